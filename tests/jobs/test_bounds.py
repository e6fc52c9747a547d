"""A job touches only what it was asked to, and a scope bounds what a file can do."""

import json
from pathlib import Path

import pytest
from support.hr import merge
from support.policies import write_policy
from support.rig import user, warned

pytestmark = pytest.mark.usefixtures("here")
SALES = {"path": "access/sales", "projects": ["ssb"], "groups": ["sales_*"], "users": ["sales_*"]}
PEOPLE = {"path": "access/people.yml", "users": ["*"], "groups": ["*"]}
HR = [{"name": "hr", "entries": [user("ann", "QUERY")]}]


def policy_file(path, **keys):
    """Write a policy file, and return its path."""
    write_policy(path, **keys)
    return path


@pytest.mark.parametrize(
    ("lists", "beyond"),
    [
        ({"groups": [{"name": "sales_eu", "state": "absent"}]}, "project 'hr'"),
        ({"users": [{"name": "sales_al", "state": "absent"}]}, "project 'hr', group 'team'"),
        ({"users": [{"name": "sales_bo", "state": "absent"}]}, "group 'ROLE_ADMIN'"),
        ({"users": [{"name": "sales_bo", "disabled": True}]}, "group 'ROLE_ADMIN'"),
    ],
)
def test_a_file_takes_nothing_along_that_is_beyond_its_scope(hr, lists, beyond):
    hr.add("sales_al", groups=["sales_eu", "team"])
    hr.add("sales_bo", groups=["ROLE_ADMIN"])
    hr.give("group", "sales_eu")
    hr.give("user", "sales_al")
    for job in ("plan", "apply"):
        message = hr.job(job, policy=policy_file("access/sales/a.yml", **lists), scopes=[SALES])["msg"]
        assert "access/sales/a.yml, line 2" in message
        assert f"would also change {beyond}, which" in message
    assert hr.server.writes == []
    assert hr.job("apply", policy=policy_file("access/people.yml", **lists), scopes=[PEOPLE])["status"] == "changed"


def test_a_team_deletes_what_lies_within_its_scope(hr):
    hr.add("sales_al", groups=["sales_eu"])
    hr.give("user", "sales_al", project="ssb")
    policy = policy_file("access/sales/a.yml", users=[{"name": "sales_al", "state": "absent"}])
    assert hr.job("apply", policy=policy, scopes=[SALES])["status"] == "changed"


@pytest.mark.parametrize("job", ["plan", "audit"])
def test_a_teams_exclusive_false_is_named_with_what_it_spares(hr, job):
    hr.give("user", "bob", project="ssb")
    policy = policy_file("access/sales/a.yml", projects=[{"name": "ssb", "exclusive": False, "entries": []}])
    result = hr.job(job, policy=policy, scopes=[SALES], exclusive=True)
    assert warned(result, "access/sales/a.yml, line 3: exclusive: false overrides")
    assert warned(result, "spares user 'bob'")


def test_an_empty_scope_or_path_is_named_at_the_top_of_the_summary(hr):
    write_policy("access/people.yml", users=[{"name": "dora"}])
    write_policy("access/sales/a.yml")
    assert warned(hr.job("plan", policy="access", scopes=[SALES, PEOPLE]), "The scope access/sales holds no policy")
    _title, _heading, first_paragraph, *_rest = Path("kylin-plan.md").read_text().split("\n\n")
    assert "access/sales" in first_paragraph
    assert warned(hr.job("validate", policy=["access/people.yml", "access/sales"]), "access/sales has nothing in it")
    assert hr.job("validate", policy="access/people.yml", scopes=[SALES, PEOPLE])["warnings"] == []


@pytest.mark.parametrize("login", ["ADMIN", "bob"])
def test_a_narrowed_run_does_not_give_what_a_membership_that_it_excludes_would_mask(hr, login):
    hr.add(groups=["masked"])
    hr.give("group", "masked", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.give("user", "bob", "ADMIN")
    hr.options["username"] = login
    result = hr.job("apply", projects=HR, users=[{"name": "ann", "groups": ["masked"]}], only="hr")
    assert "user 'ann' in group 'masked', which would mask HR.EMP.SALARY" in result["msg"] and hr.server.writes == []


@pytest.mark.parametrize(
    ("job", "variable"),
    [
        ("audit", "result_file"),
        ("validate", "result_file"),
        ("plan", "plan_file"),
        ("backup", "backup_file"),
        ("export", "export_file"),
    ],
)
def test_no_file_of_the_policy_is_written_over(hr, job, variable):
    path = Path(policy_file("access/hr.yml", projects=HR))
    before = path.read_text()
    assert "which is a file of the policy" in hr.job(job, policy="access", **{variable: "./access/hr.yml"})["msg"]
    assert path.read_text() == before


def test_a_backup_refreshes_an_earlier_one_and_a_result_spares_the_plan(hr):
    for _run in range(2):
        assert hr.job("backup", policy=".")["msg"] is None
    assert "a file of the policy" in hr.job("export", policy=".", export_file="kylin-backup.yml")["msg"]
    hr.job("plan", projects=HR)
    assert "the plan to apply" in hr.job("apply", from_plan="kylin-plan.json", result_file="kylin-plan.json")["msg"]
    assert "written for kylin_acl_plan_file" in hr.job("plan", projects=HR, result_file="kylin-plan.json")["msg"]


def test_a_policy_in_the_working_directory_passes_over_the_jobs_own_files(hr):
    write_policy("hr.yml", projects=HR)
    for _run in range(2):
        assert hr.job("plan", policy=".", result_file="result.json")["warnings"] == []
        hr.job("apply", from_plan="kylin-plan.json")
        hr.job("report")
        assert json.loads(Path("result.json").read_text())["status"] != "failed"
    assert hr.job("validate", policy=".")["files"] == ["hr.yml"]


def test_with_ldap_the_message_says_how_to_restore_the_entries(hr):
    hr.give("group", "team")
    hr.job("backup")
    hr.entries("hr").clear()
    hr.kylin.users["carl"].groups.append("team")
    hr.kylin.ldap = True
    assert "set kylin_acl_only to '*'" in hr.job("apply", policy="kylin-backup.yml")["msg"]
    assert hr.job("apply", policy="kylin-backup.yml", only="*")["msg"] is None
    assert ("group", "team") in hr.entries("hr")


@pytest.mark.parametrize(
    "rows",
    [
        'hr,user,bob,QUERY,"\nhr,user,carl,QUERY,"\n',
        '",user,bob,QUERY,\n",user,carl,QUERY,\n',
        'hr,user,bob,QUERY,"\nhr,user,carl,QUERY,\n',
    ],
)
def test_a_lone_quote_used_as_a_ditto_mark_is_refused_and_swallows_no_row(hr, rows):
    Path("a.csv").write_text(
        f'project,type,name,permission,comment\nhr,user,ann,QUERY,"Two, \nlines, and more"\n{rows}'
    )
    assert hr.job("validate", policy="a.csv")["msg"].startswith("a.csv, line 4: this isn't CSV")
