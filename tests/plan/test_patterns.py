"""An item whose name is a pattern adds its entries to the projects that the policy names."""

import pytest
from support.hr import EU
from support.rig import group, user


@pytest.fixture
def company(hr):
    hr.kylin.add_project("sales").tables["SALES.ORDERS"] = {"ID": "bigint", "TOTAL": "double"}
    return hr


def policy(*shared, pattern="*"):
    """Return `projects` with the shared entries under the pattern, and with hr and sales named exactly."""
    return [
        {"name": pattern, "entries": list(shared)},
        {"name": "hr", "entries": []},
        {"name": "sales", "entries": []},
    ]


def test_a_pattern_reaches_only_the_projects_that_are_named_exactly(company):
    company.entries("ssb")["user", "carl"] = ("QUERY", True)
    assert company.apply(policy(group("team", "QUERY")), exclusive=True)["msg"] is None
    assert set(company.state()) == {("hr", "group", "team"), ("sales", "group", "team"), ("ssb", "user", "carl")}


def test_a_pattern_matches_without_regard_to_case(company):
    company.apply(policy(group("team", "QUERY"), pattern="S?L*"))
    assert set(company.state()) == {("sales", "group", "team")}


@pytest.mark.parametrize(
    ("projects", "words"),
    [
        (policy(user("ann", "QUERY"), pattern="x*"), "'x*' matches no project that the policy names exactly"),
        ([{"name": "*", "entries": [], "exclusive": True}, {"name": "hr", "entries": []}], "can't set exclusive"),
        (policy(user("ann", "QUERY", tables=[{"name": "HR.EMPS"}])), "has the table 'HR.EMPS'"),
        (policy(user("ann", "QUERY", tables=[{"name": "*", "hide": ["SSM"]}])), "has the column 'SSM'"),
    ],
)
def test_a_mistake_is_refused_before_any_write(company, projects, words):
    assert words in company.apply(projects)["msg"]
    assert company.server.writes == []


def test_an_entry_that_disagrees_with_a_project_is_refused_with_both_places(company, here):
    (here / "all.yml").write_text(
        "kylin_acl_projects:\n  - name: '*'\n    entries:\n      - {type: user, name: ann, permission: QUERY}\n"
    )
    (here / "hr.yml").write_text(
        "kylin_acl_projects:\n  - name: hr\n    entries:\n\n      - {type: user, name: ann, permission: ADMIN}\n"
    )
    msg = company.job("validate", policy=["all.yml", "hr.yml"])["msg"]
    assert "all.yml, line 4" in msg and "hr.yml, line 5" in msg
    assert company.server.log == []


def test_a_missing_table_is_passed_over_and_one_that_cannot_be_filtered_is_not_given(company):
    tables = [{"name": "HR.EMP", "hide": ["SSN"]}, {"name": "SALES.*", "rows": EU}]
    projects = policy(user("carl", "QUERY", tables=tables))
    assert company.apply(projects)["msg"] is None
    seen = company.sees("carl")
    assert seen["tables"] == ["HR.EMP", "SALES.ORDERS", "SALES.REFUNDS"] and "HR.EMP.SSN" not in seen["columns"]
    assert company.sees("carl", "sales")["tables"] == []
    assert not company.apply(projects)["changed"]


def test_a_run_limited_by_only_expands_patterns_first_and_accepts_one_that_matches_other_projects(company):
    projects = [
        {"name": "h*", "entries": [user("ann", "QUERY")]},
        *policy(user("carl", "QUERY", tables=[{"name": "HR.EMP"}, {"name": "SALES.ORDERS"}])),
    ]
    assert company.job("apply", projects=projects, only="sales")["msg"] is None
    assert set(company.state()) == {("sales", "user", "carl")}
    assert company.sees("carl", "sales")["tables"] == ["SALES.ORDERS"]


@pytest.mark.parametrize(
    ("pattern", "is_covered"), [("sales_e*", True), ("sales_?u", True), ("*_eu", False), ("sales?eu", False)]
)
@pytest.mark.parametrize(
    "text",
    [
        "kylin_acl_projects: [{name: sales_eu, entries: []}, {name: '%s', entries: []}]",
        "kylin_acl_protect: [{project: '%s', columns: ['*.SSN']}]",
    ],
)
def test_a_scope_must_cover_all_that_a_pattern_could_match(rig, here, text, pattern, is_covered):
    (here / "team.yml").write_text(text % pattern)
    scopes = [{"path": "team.yml", "projects": ["sales_*"]}]
    msg = rig.job("validate", policy="team.yml", scopes=scopes)["msg"]
    if is_covered:
        assert msg is None
    else:
        assert repr(pattern) in msg
