"""Results say what happened, in the right direction, and what wasn't checked."""

import copy
from pathlib import Path

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec import resolve
from support.hr import EMP, merge
from support.rig import group, user, warned

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("padded", [{}, {"masks": {"SALARY ": "AS_NULL"}}, {"rows": {"SALARY ": ["1"]}}], ids=str)
def test_a_stored_name_is_never_trimmed(hr, padded):
    project = hr.kylin.project("hr")
    project.tables["HR.EMP"]["SALARY "] = "integer"
    project.tables["HR.DEPT "] = {"ID": "integer"}
    hides_salary = merge(hide=["SALARY"], types=[*EMP, "SALARY "], **padded)
    hr.give("user", "ann", "QUERY", hides_salary, merge("HR.DEPT", given=False))
    before = copy.deepcopy(hr.sees("ann"))
    assert hr.job("backup")["warnings"] == []
    project.entries.clear()
    project.records.clear()
    assert hr.job("apply", policy="kylin-backup.yml")["msg"] is None
    assert hr.sees("ann") == before


def test_spaces_that_kylin_does_not_store_are_still_dropped(hr):
    hr.policy(
        user("ann", "QUERY", tables=[{"name": " hr.emp ", "hide": ["ssn "], "masks": {" SALARY": "AS_NULL"}}]),
        project="hr",
    )
    assert hr.sees("ann")["masks"] == ["HR.EMP.SALARY AS_NULL"] and "HR.EMP.SSN" not in hr.sees("ann")["columns"]


def test_a_backup_warns_of_a_system_administrator_without_data_query(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.kylin.users["root"].admin_data_query = False
    assert warned(hr.job("backup"), "'root' lacks data_query, so a restore may give it")


def test_the_audit_says_how_accounts_are_and_gives_the_applys_warnings(hr):
    users = [{"name": "dora"}, {"name": "ann", "disabled": True}, {"names": ["bbo", "carl"], "state": "absent"}]
    result = hr.job("audit", users=users)
    assert "1 missing account, 1 differing account, 1 surplus account" in result["msg"]
    assert result["lines"][:3] == [
        "user 'ann' should be disabled",
        "user 'carl' should be gone",
        "user 'dora' is missing",
    ]
    assert warned(result, "Kylin has no user 'bbo'")


def test_an_audit_that_cannot_list_the_projects_warns_of_just_that(hr):
    hr.server.switch_off(lambda request: request.path == "projects")
    result = hr.job("audit", projects=[{"name": "hr", "entries": []}])
    assert warned(result, "Couldn't look for projects that the policy doesn't list")
    # Only a complete policy fills the result's `unlisted`, so nothing is missing from it.
    assert not warned(result, "unlisted")


def test_the_audit_of_a_complete_policy_fails_if_it_cannot_list_the_projects(hr):
    hr.server.switch_off(lambda request: request.path == "projects")
    result = hr.job("audit", projects=[{"name": "hr", "entries": []}], complete=True)
    assert result["status"] == "failed"


@pytest.mark.parametrize(
    ("is_stock", "words"), [(True, "'ann', 'bob' can see that unmasked"), (False, "none of its users sees")]
)
def test_the_audit_says_that_a_mask_is_stale_and_who_sees_the_new_column(hr, is_stock, words):
    entry = group("team", "QUERY", tables=[{"name": "HR.EMP", "masks": {"SALARY": "AS_NULL"}}])
    projects = [{"name": "hr", "entries": [entry]}]
    hr.apply(projects)
    columns = hr.kylin.project("hr").tables["HR.EMP"]
    columns["PAY"] = columns.pop("SALARY")
    if is_stock:
        hr.use_defaults()
    (line,) = [line for line in hr.job("audit", projects=projects)["lines"] if "is stale" in line]
    assert "on SALARY of HR.EMP" in line and f"If it is now PAY: {words}" in line


def test_a_users_filter_beside_a_groups_is_not_multiplied_out_in_the_files(hr):
    """Twelve conditions with two alternatives each would multiply out to 4,096 combinations."""
    rows = [{"any": [{"column": "REGION", "in": [f"r{n}"]}, {"column": "NAME", "in": [f"n{n}"]}]} for n in range(12)]
    hr.give("group", "team", "QUERY", merge(rows={"GRADE": ["A"]}))
    entry = user("ann", "QUERY", tables=[{"name": "HR.EMP", "rows": rows}])
    hr.job("plan", projects=[{"name": "hr", "entries": [entry]}])
    assert hr.job("apply", from_plan="kylin-plan.json")["status"] == "changed"
    hr.job("report")
    assert "'n11'" in Path("kylin-restrictions.csv").read_text()
    assert Path("kylin-restrictions.csv").stat().st_size < 9000
    assert Path("kylin-plan.json").stat().st_size < 9000


def test_of_many_unknown_tables_only_five_cause_a_search_for_a_similar_name(hr, monkeypatch):
    searches = []
    monkeypatch.setattr(resolve, "closest", lambda name, known: searches.append(name))
    result = hr.policy(user("ann", "QUERY", tables=[{"names": [f"HR.X{n}" for n in range(120)]}]), project="hr")
    assert (len(result["missing"]), len(searches)) == (120, 5)


def test_an_apply_that_writes_and_then_fails_prints_what_it_changed(hr):
    hr.use_defaults()
    hr.give("user", "ann")
    entry = user("ann", "QUERY", tables=[{"name": "*", "hide": ["SSN"]}])
    result = hr.job("apply", projects=[{"name": "hr", "entries": [entry]}])
    assert (result["status"], result["changed"]) == ("failed", True)
    assert "Made these changes:" in hr.said and any("HR.EMP: now hides SSN" in line for line in hr.said)


@pytest.mark.parametrize(
    ("job", "variable", "words"),
    [
        ("validate", "from_plan", "is for apply alone"),
        ("plan", "from_plan", "is for apply alone"),
        ("audit", "from_plan", "is for apply alone"),
        ("review", "only", "review can't be narrowed"),
        ("backup", "only", "a backup says that it is complete"),
        ("adopt", "only", "adopt writes the whole server"),
    ],
)
def test_a_job_refuses_another_jobs_variable_that_it_would_be_wrong_to_ignore(hr, job, variable, words):
    result = hr.job(job, **{variable: "hr"})
    assert result["status"] == "failed" and words in result["msg"]
    assert result["server"] is None
    if job == "plan":
        assert words in Path("kylin-plan.md").read_text()
