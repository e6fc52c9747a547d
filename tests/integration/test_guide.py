"""The guide's steps, as they are printed."""

import pytest
import yaml
from simulator.model import Kylin
from simulator.queries import sees
from support.pages import block, blocks, run_lines, shell

GUIDE = "docs/guide.md"


@pytest.fixture(autouse=True)
def adopted(example_company, site, ansible):
    site.kylin.settings.update(Kylin(enforcing=True).settings)
    site.user("fay", ["finance"])
    for kind, name in (("group", "analysts"), ("group", "finance"), ("user", "carl")):
        site.give("hr", kind, name, "QUERY")
    assert [run.writes for run in run_lines(ansible, GUIDE, "olap.kylin.adopt")] == [[], []]
    ansible.write("settings.yml", block(GUIDE, "yaml", "kylin_acl_max_revocations"))


def make_a_change(ansible):
    validated, planned, applied = run_lines(ansible, GUIDE, "olap.kylin.validate")
    assert (validated.requests, planned.writes) == ([], []) and applied.writes


def edit(path, diff):
    text = path.read_text()
    for line in diff.splitlines(keepends=True):
        assert line[0] == "+" or line[1:] in text
        text = text + line[1:] if line[0] == "+" else text.replace(line[1:], "")
    path.write_text(text)


def passes(ansible, name, **more):
    jobs = [job for text in blocks(GUIDE, "yaml") for job in yaml.safe_load(text).get("jobs", {}).values()]
    (script,) = [step["run"] for job in jobs for step in job["steps"] if step.get("name") == name]
    return shell(ansible, script, GITHUB_STEP_SUMMARY="summary.md", RUNNER_TEMP="runner", **more)


def test_it_leads_from_adopt_over_people_and_rules_to_the_nightly_job(site, ansible):
    def seen_by(name):
        return sees(site.kylin, site.kylin.project("hr"), site.kylin.users[name])

    groups, people = [], ansible.directory / "access/people.yml"
    for diff in blocks(GUIDE, "diff"):
        edit(people, diff)
        make_a_change(ansible)
        groups.append("dora" in site.kylin.users and site.kylin.users["dora"].groups)
    assert groups == [["analysts", "ALL_USERS"], ["finance", "ALL_USERS"], False]

    ansible.write("access/rules/salary.yml", block(GUIDE, "yaml", "by: hide"))
    make_a_change(ansible)
    assert ["HR.EMP.SALARY" in seen_by(name)["columns"] for name in ("bob", "carl", "fay")] == [False, False, True]
    ansible.write("access/rules/regions.yml", block(GUIDE, "yaml", "by: filter"))
    make_a_change(ansible)
    assert "'EU', 'UK'" in seen_by("bob")["where"]["HR.EMP"]
    assert (seen_by("carl")["tables"], seen_by("fay")["where"]) == (["HR.DEPT"], {})

    assert shell(ansible, block(GUIDE, "sh", "mkdir"))
    with (ansible.directory / "settings.yml").open("a") as settings:
        settings.write(block(GUIDE, "yaml", "kylin_acl_scopes"))
    assert passes(ansible, "Audit")
    people.write_text(people.read_text().replace("{name: bob,", "{name: bob, expires: 2020-01-31,"))
    edit(people, blocks(GUIDE, "diff")[0].replace("dora", "unreviewed"))
    assert passes(ansible, "End what has expired") and not passes(ansible, "Audit")
    assert site.kylin.users["bob"].disabled and "unreviewed" not in site.kylin.users


def test_the_workflows_steps_pass_only_on_their_result_files(site, ansible):
    edit(ansible.directory / "access/people.yml", blocks(GUIDE, "diff")[0])
    assert not passes(ansible, "Check the files", ANSIBLE_SKIP_TAGS="always")
    assert passes(ansible, "Check the files") and passes(ansible, "Plan")
    assert "## Gains" in (ansible.directory / "summary.md").read_text()


# GitHub's answers: the pull request's last commit, the run that planned it, and that run's file.
GH = """#!/bin/sh
case "$*" in
api*) echo "$HEAD" ;;
"run list"*) echo "$RUN" ;;
"run download 7 --name plan --dir runner") mkdir -p runner && mv kylin-plan.json runner ;;
*) exit 1 ;;
esac
"""


def test_the_merge_applies_the_reviewed_plan_and_no_other(site, ansible):
    people = ansible.directory / "access/people.yml"
    (ansible.directory / ansible.write("bin/gh", GH)).chmod(0o755)
    edit(people, blocks(GUIDE, "diff")[0])
    assert passes(ansible, "Plan")
    edit(people, blocks(GUIDE, "diff")[0].replace("dora", "unreviewed"))

    assert not passes(ansible, "Fetch the reviewed plan", HEAD="", RUN="7")
    assert not passes(ansible, "Fetch the reviewed plan", HEAD="abc", RUN="")
    assert not passes(ansible, "Apply")
    assert passes(ansible, "Fetch the reviewed plan", HEAD="abc", RUN="7")
    assert passes(ansible, "Apply")
    assert "dora" in site.kylin.users and "unreviewed" not in site.kylin.users


def test_the_workflows_that_write_wait_for_each_other():
    writing = [yaml.safe_load(text) for text in blocks(GUIDE, "yaml") if "olap.kylin.apply" in text]
    assert [workflow["concurrency"] for workflow in writing] == ["kylin-writes"] * 2
