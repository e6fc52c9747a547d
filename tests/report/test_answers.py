"""The page's answers are true, its remedies are safe, and its paper can be read."""

import csv
from pathlib import Path
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from simulator.settings import PUSHDOWN
from support.browser import choose, findings, printed, table
from support.chance import build_server
from support.hr import TABLES as HR_TABLES
from support.hr import merge
from support.report_output import LAST_QUERY, SEES, USER
from support.rig import group

UNDONE = "Restrictions that another entry undoes"
LINES_AT_ONCE = 20  # a longer list of findings ends in a button that shows more


@pytest.mark.parametrize("is_stock", [False, True])
def test_each_finding_has_the_remedy_that_the_module_returns(rig, open_report, is_stock):
    """The tests in tests/remedies follow the module's remedies."""
    compared = 0
    for seed in range(6):
        build_server(rig, Random(seed), hidden_masks=False)
        if is_stock:
            rig.use_defaults()
        remedies = [row["remedy"] for row in rig.ask(list_data_access)["findings"] if row["by"]]
        lines = findings(open_report(report_dir=str(seed))).get(UNDONE, [])
        shown_lines = lines[:LINES_AT_ONCE]
        shown_remedies = remedies[:LINES_AT_ONCE]
        assert len(shown_lines) == len(shown_remedies), seed
        for line, remedy in zip(shown_lines, shown_remedies):
            assert line.endswith(remedy), seed
        compared += len(lines)
    assert compared > 10


def test_what_gives_an_admin_a_column_is_the_admin_entry_or_being_a_system_administrator(hr, open_report):
    hr.add("root", groups=["ROLE_ADMIN", "team"])
    hr.give("group", "team", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.give("user", "ann", "ADMIN")
    page = open_report()
    choose(page, column="SALARY", shown="unmasked", group="team")
    assert table(page, USER, SEES) == [
        ("ann", "HR.EMP.SALARY: plainly. Given by own entry"),
        ("root", "HR.EMP.SALARY: plainly. Given by being a system administrator"),
    ]


def test_restrictions_that_kylin_will_not_show_are_unknown(hr, open_report):
    hr.add("dora", groups=["50%"])
    hr.give("group", "50%", "QUERY", merge(hide=["SSN"]))
    page = open_report()
    choose(page, user="dora")
    assert table(page, SEES) == [("unknown Kylin doesn't show the restrictions of group 50%",)]
    _header, *rows = csv.reader(Path("kylin-restrictions.csv").read_text("utf-8-sig").splitlines())
    assert rows == [["dora", "hr", "*", "unknown", "unknown", "unknown", "unknown", "group 50%"]]


def test_can_query_means_that_some_query_works_and_gives_its_reason(hr, open_report):
    hr.give("user", "ann", "QUERY", *(merge(name, given=False) for name in HR_TABLES))
    hr.give("user", "bob", "QUERY", merge(hide=["REGION"], rows={"REGION": ["EU"]}))
    page = open_report()
    choose(page, query="no")
    assert table(page, USER, SEES) == [("ann", "no table can't query now: no table is given")]
    choose(page, query="yes", user="bob")
    [(seen,)] = table(page, SEES)
    assert seen.endswith("can query, but not HR.EMP: a restriction is broken")


def test_choosing_a_user_and_a_table_shows_why_the_user_does_not_see_all_of_it(hr, open_report):
    hr.give("user", "ann", "QUERY", merge("HR.DEPT", given=False), merge(hide=["SSN"]))
    page = open_report()
    for name, reason in (
        ("HR.DEPT", "The table is not given by the user's own"),
        ("HR.EMP", "SSN: The column is hidden"),
    ):
        choose(page, user="ann", table=name)
        (line,) = page.locator("#reasons li li").all_inner_texts()
        assert line.startswith(reason)


def test_a_comparison_says_what_happened_to_whom_the_gravest_first(hr, open_report):
    hr.add(*(f"u{number}" for number in range(30)), groups=["crowd"])
    hr.give("user", "ann", "ADMIN")
    hr.give("user", "bob", "ADMIN")
    hr.job("report", report_dir="first")
    hr.kylin.users["ann"].disabled = True
    hr.kylin.users["bob"].groups.append("ROLE_ADMIN")
    hr.give("group", "crowd")
    hr.give("group", "crowd", project="ssb")
    page = open_report(report_since="first")
    found = findings(page, "changes")
    assert page.locator("#changes summary").all_inner_texts() == ["Gains 31 users", "Losses 1 user"]
    gravest, crowd = found["Gains"]
    assert gravest.startswith("bob: became a system administrator")
    assert crowd.startswith("u0, u1, u2, u3, u4, u5, u6, u7 Show")
    assert found["Losses"][0].startswith("ann: was disabled\nhr: can't use the permission ADMIN while disabled")
    assert '"ann","","loss","login"' in Path("kylin-changes.csv").read_text("utf-8")


def test_the_open_legend_never_covers_the_focus_and_explains_entries_and_pushdown(hr, open_report):
    hr.add(*(f"u{number}" for number in range(45)), groups=["team"])
    hr.give("group", "team")
    page = open_report()
    page.get_by_text("What the words mean").click()
    assert {"Entry", "Pushdown"} <= set(page.locator("#legend dt").all_inner_texts())
    page.locator("#access a").first.focus()
    for _step in range(60):
        page.keyboard.press("Tab")
        assert page.evaluate(
            "document.activeElement.getBoundingClientRect().bottom <= byId('at-hand').getBoundingClientRect().top"
        )


def test_paper_has_one_project_alone_with_alike_users_together_and_nothing_off_the_sheet(hr, open_report):
    project = "finance_emea_consolidated_reporting_2027xx"
    team = "regional-controllers-central-and-eastern-eu"
    people = [f"maximiliane.von-hohenberg_{number:03}" for number in range(170)]
    hr.kylin.add_project(project).tables.update(HR_TABLES)
    hr.add(*people, groups=[team])
    limits = merge(hide=["SSN"], masks={"SALARY": "AS_NULL"}, rows={"REGION": ["EU"]})
    hr.give("group", team, "QUERY", limits, project=project)
    for name in people[:50]:
        hr.give("user", name, "QUERY", limits, project=project)
    hr.unlock()
    hr.kylin.project("hr").override({PUSHDOWN: True})
    hr.give("user", "ann", "QUERY", limits)
    page = open_report()
    assert "project hr" in printed(page)
    choose(page, project=project)
    paper = printed(page)
    assert "project hr" not in paper and all(name in paper for name in people)
    assert paper.count("HR.EMP: hidden: SSN; SALARY masked as null; only rows where REGION is 'EU'") == 1
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 without its margins
    page.emulate_media(media="print")
    page.evaluate("beforePrinting()")
    assert page.evaluate(
        "[...document.querySelectorAll('#access *')].every(element => element.getBoundingClientRect().right <= 680)"
    )


def test_what_a_rule_allows_is_no_finding(hr, open_report):
    hr.add("dora", groups=["team", "finance"])
    hr.add("emil", groups=["team", "other"])
    rules = [
        {"project": "*", "columns": ["*.SALARY"], "by": "hide", "allow": [{"type": "group", "name": "finance"}]},
        {
            "project": "hr",
            "rows": "HR.EMP.REGION",
            "by": "filter",
            "allow": [{"type": "group", "name": "finance"}, {"type": "group", "name": "team", "values": ["EU"]}],
        },
    ]
    projects = [{"name": "hr", "entries": [group(name, "QUERY", tables="all") for name in ("team", "finance")]}]
    assert hr.job("apply", projects=projects, protect=rules)["msg"] is None
    assert UNDONE in findings(open_report())
    assert UNDONE not in findings(open_report(protect=rules))
    assert hr.job("audit", projects=projects, protect=rules)["findings"] == []
    hr.give("group", "other")
    lines = findings(open_report(protect=rules))[UNDONE]
    users = [line.split(" in ")[0] for line in lines]
    assert users == ["emil", "emil"]


def test_one_choice_finds_those_without_a_query(hr, open_report):
    hr.give("group", "team")
    hr.kylin.project("hr").remember_query("ann", "select 1", when=1772452800)
    page = open_report()
    choose(page, project="hr", group="team", usage="none")
    assert table(page, USER, LAST_QUERY) == [("bob", "none since 2026-03-02")]
    choose(page, usage="any day")
    assert table(page, USER, LAST_QUERY) == [("ann", "2026-03-02")]
