"""The example workflows' own steps, against two simulators and a real git repository."""

import re
from datetime import timedelta
from pathlib import Path

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import today
from support.github import WORKFLOWS, GitHub, git
from support.site import SimulatedSite

NEWEST = "Stop unless this is the newest commit of main"
FETCH = "Fetch the reviewed plan"
END = "End what has expired"
SERVERS = ("staging", "production")
YESTERDAY = str(today() - timedelta(days=1))
ANN = {"type": "user", "name": "ann", "permission": "QUERY"}
DORA = {"type": "user", "name": "dora", "permission": "QUERY"}


def policy(*entries, hired=()):
    """Return the shared file of a complete policy with these entries in sales."""
    content = {
        "kylin_acl_exclusive": True,
        "kylin_acl_complete": True,
        "kylin_acl_projects": [{"name": "sales", "entries": list(entries)}, {"name": "ssb", "entries": []}],
        "kylin_acl_users": [{"names": ["ann", "bob", "deploy", *hired]}],
    }
    return {"access/shared/policy.yml": yaml.safe_dump(content)}


def holders(site):
    """Return the names that have an entry in sales."""
    return sorted(name for kind, name in site.entries("sales"))


def writes(github):
    """Return the writes that both servers have got so far."""
    return github.sites["staging"].server.writes + github.sites["production"].server.writes


@pytest.fixture
def github(site, ansible, tmp_path):
    """A repository whose policy both servers match. `site` is production."""
    with SimulatedSite() as staging:
        sites = {"staging": staging, "production": site}
        for server in sites.values():
            server.project("sales")
            server.user("deploy", ["ROLE_ADMIN"])
            server.user("bob")
            server.give("sales", "user", server.user("ann"), "QUERY")
        environment = {name: value for name, value in ansible.environment.items() if not name.startswith("KYLIN_")}
        github = GitHub(tmp_path, sites, environment)
        own_files = {f"access/{server}/own.yml": "kylin_acl_users: [{name: deploy}]" for server in SERVERS}
        github.commit({**policy(ANN), **own_files})
        yield github


def passed(job):
    assert job.failed_steps == [], job.log
    return job


def test_a_merge_applies_its_plans_and_no_old_job_changes_anything(github, site):
    last_night = git(github.repository, "rev-parse", "main")
    hire = github.open_pull_request(policy(ANN, DORA, hired=["dora"]))
    for server in SERVERS:
        job = passed(github.run("plan", server, pull=hire))
        assert "dora" in (job.folder / "summary.md").read_text()
    assert writes(github) == []
    github.review(hire)
    hired = github.merge(hire)

    passed(github.run("apply", "staging"))
    assert holders(github.sites["staging"]) == ["ann", "dora"]
    assert holders(site) == ["ann"]
    passed(github.run("apply", "production"))
    assert holders(site) == ["ann", "dora"]

    # Last night's policy doesn't list Dora, so its job would disable her.
    written = writes(github)
    assert github.run("nightly", "production", last_night).failed_steps == [NEWEST]
    assert github.run("plan", "production", last_night, pull=hire).failed_steps == [NEWEST]
    assert writes(github) == written

    revert = github.open_pull_request(policy(ANN, hired=["dora"]))
    passed(github.run("plan", "production", pull=revert))
    github.review(revert)
    github.merge(revert)
    passed(github.run("apply", "production"))
    assert holders(site) == ["ann"]

    # The old plan and the old policy agree with each other, and a fresh runner has no receipt.
    written = writes(github)
    for server in SERVERS:
        assert github.run("apply", server, hired).failed_steps == [NEWEST]
    assert writes(github) == written


def test_a_pull_request_brings_only_its_policy_to_the_plan(github):
    files = {"settings/production.yml": "kylin_acl_url: elsewhere", "access/README": Path("../settings/staging.yml")}
    pull = github.open_pull_request({**files, **policy()})

    work = passed(github.run("plan", "production", pull=pull)).folder / "work"

    assert "elsewhere" not in (work / "settings/production.yml").read_text()
    assert not (work / "access/README").is_symlink()
    assert "ann" in (work / "kylin-plan.md").read_text()

    # What reaches main without a plan of its own is not applied with this one.
    github.review(pull)
    pull.update(merged_at=github.now(), merged_as=github.commit(policy(ANN, {**ANN, "name": "bob"})))
    job = github.run("apply", "production")
    assert job.failed_steps == ["Apply"]
    assert "another policy" in " ".join(job.log.split())
    assert writes(github) == []


def test_a_plan_that_ansible_skipped_fails_its_check(github):
    job = github.run("plan", "production", pull=github.open_pull_request({}), ANSIBLE_SKIP_TAGS="always")
    assert "Plan" in job.failed_steps
    assert github.state["artifacts"] == []


def upload_plan(github, pull, text, **run):
    name = f"plan-production-{pull['number']}-{pull['head']['sha']}"
    return github.upload(name, {"kylin-plan.json": text}, **run)


def test_the_apply_takes_the_last_real_plan_from_before_the_approval(github):
    pull = github.open_pull_request({})
    github.review(pull)
    upload_plan(github, pull, "outdated")
    upload_plan(github, pull, "reviewed")
    upload_plan(github, pull, "from the branch's own plan.yml", event="push")
    upload_plan(github, pull, "from another workflow", workflow="labels")
    upload_plan(github, {**pull, "number": 2}, "of another pull request")
    github.review(pull)
    upload_plan(github, pull, "made again, and never seen")
    github.review(pull, "COMMENTED")
    github.merge(pull)

    job = passed(github.run("apply", "production", only=FETCH))

    assert (job.folder / "temp/kylin-plan.json").read_text() == "reviewed"


@pytest.mark.parametrize(
    ("events", "words"),
    [
        ("plan approve push", "No pull request brought this commit"),
        ("plan merge", "Nobody has approved"),
        ("approve plan merge", "from before its approval"),
        ("plan amend approve merge", "of its last commit"),
        ("plan approve expire merge", "no longer has"),
    ],
)
def test_without_a_reviewed_plan_the_apply_stops_and_says_what_to_do(github, events, words):
    pull = github.open_pull_request({})
    actions = {
        "plan": lambda: upload_plan(github, pull, "{}"),
        "approve": lambda: github.review(pull),
        "amend": lambda: pull.update(head=github.open_pull_request(policy())["head"]),
        "expire": lambda: github.state["artifacts"][0].update(expired=True),
        "merge": lambda: github.merge(pull),
        "push": lambda: github.commit({}),
    }
    for event in events.split():
        actions[event]()

    job = github.run("apply", "production")

    assert job.failed_steps == [FETCH]
    assert words in job.log
    assert "Open another pull request" in job.log


def test_the_nightly_job_passes_after_an_expiry_and_fails_after_undoing_a_grant_by_hand(github, site):
    github.commit(policy({**ANN, "expires": YESTERDAY}))
    github.state["last_clean_day"] = YESTERDAY
    passed(github.run("nightly", "production"))
    assert holders(site) == []

    # Someone gives Bob access, and gives Ann hers back.
    github.state["last_clean_day"] = str(today())
    site.give("sales", "user", "bob", "ADMIN")
    site.give("sales", "user", "ann", "QUERY")
    job = github.run("nightly", "production")
    assert job.failed_steps == [END]
    assert "No drift" in job.log
    message = job.log.split("Kylin had drifted from the policy")[1]
    assert re.search(r"sales +user +bob +ADMIN", message)
    assert re.search(r"sales +user +ann +QUERY", message)
    assert holders(site) == []


def test_the_first_nightly_job_fails_for_drift_that_it_may_not_mend(github, site):
    site.project("shadow")
    job = github.run("nightly", "production")
    assert job.failed_steps == ["Audit"]
    assert "project 'shadow' is not in the policy" in job.log
    assert writes(github) == []


def test_production_waits_for_staging_and_the_workflows_that_write_share_one_queue():
    assert WORKFLOWS["apply"]["jobs"]["production"]["needs"] == "staging"
    for name in ("apply", "nightly"):
        assert WORKFLOWS[name]["concurrency"] == {"group": "kylin-writes", "queue": "max"}


def test_no_workflow_runs_a_branchs_own_code_with_the_password():
    assert WORKFLOWS["plan"]["on"] == {"pull_request_target": {"branches": ["main"]}}
    assert WORKFLOWS["apply"]["on"] == {"push": {"branches": ["main"]}}
    for workflow in WORKFLOWS.values():
        for job in workflow["jobs"].values():
            assert [step for step in job["steps"] if "checkout" in step.get("uses", "") and "with" in step] == []
