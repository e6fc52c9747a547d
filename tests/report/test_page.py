"""The report's page in headless Chromium."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from benchmark.servers import company_of
from playwright.sync_api import expect
from simulator.routes import Routes
from support.browser import LONG, SCRIPT, choose, findings, printed, table
from support.report_output import PROJECT, SEES, THROUGH, USER
from support.rig import PASSWORD


def test_choices_are_exact_and_the_search_ignores_accents(people, open_report):
    page = open_report()
    for choices, expected in [
        ({"project": "sales", "permission": "ADMIN"}, ["ADMIN", "carla.1", "root"]),
        ({"dataQuery": "off"}, ["admin_assistant"]),
        ({"dataQuery": "unknown", "project": "ssb"}, ["root"]),
        ({"user": "carla.1"}, ["carla.1"]),
        ({"group": "team"}, ["ann", "bob"]),
        ({"search": "ZOE"}, ["zoë"]),
    ]:
        choose(page, **choices)
        assert [user for (user,) in table(page, USER)] == expected
    choose(page)
    projects = page.locator("#project option").all_inner_texts()
    assert projects == ["Any", "hr", "proj_2", "proj_10", "sales", "sales_eu", "ssb"]
    header = page.locator("header").inner_text()
    assert re.search(rf"{re.escape(people.server.url)}, as read on \S+ \d\d:\d\d UTC", header)


def test_a_column_shows_who_sees_it_and_how_and_a_user_shows_their_restrictions(people, open_report):
    page = open_report()
    choose(page, column="SALARY", permission="QUERY")
    assert table(page, USER, SEES) == [
        ("ann", "HR.EMP.SALARY: masked as null (group team). Given by own entry, group team"),
        ("bob", "HR.EMP.SALARY: masked as null, on some rows: where REGION is '<i>EU</i>'"),
    ]
    choose(page, column="SSN", group="team")
    assert table(page, USER, SEES) == [("ann", "HR.EMP.SSN: plainly. Given by own entry")]
    choose(page, user="bob")
    [(seen,)] = table(page, SEES)
    assert "HR.EMP: hidden: SSN; SALARY masked as null; only rows where REGION is '<i>EU</i>'" in seen


def test_findings_are_true_can_be_followed_and_keep_names_as_text(people, open_report):
    page = open_report()
    assert findings(page) == {
        "Restrictions that another entry undoes": [
            "ann in hr, HR.EMP: the user's own entry shows SSN, which the entry of group team restricts.\n"
            "To keep the restriction, change the user's own entry: hide SSN.",
            "ann in hr, HR.EMP: the user's own entry shows every row, and the entry of group team only those where "
            "REGION is '<i>EU</i>'.\n"
            "To keep the restriction, change the user's own entry: give HR.EMP the same filter.",
        ],
        "Restrictions that Kylin can't evaluate": [
            "carl in hr, HR.EMP: in the user's own entry, its filter is on GONE, which doesn't exist.\n"
            "To correct the user's own entry, put that filter on a column that the entry shows."
        ],
        "System administrators": ["ADMIN", "root"],
        "Disabled users who still have access": ["<b>gone</b> in hr: MANAGEMENT"],
        "Groups without members that hold an entry": ["proj_10, group nobody: ADMIN"],
        "Own entries that a group already covers": ["ann in hr: QUERY, covered by team (QUERY)"],
    }
    page.locator("#findings").get_by_role("link", name="<b>gone</b>").click()
    expect(page.locator("#user")).to_have_value("<b>gone</b>")
    assert table(page, PROJECT, THROUGH) == [("hr", f"group {SCRIPT}")]
    assert page.title().startswith("Kylin access review")  # the script in the group's name would have changed it


@pytest.mark.parametrize(
    ("permission", "data_query", "is_covered"), [("ADMIN", True, True), ("QUERY", True, False), ("ADMIN", False, False)]
)
def test_an_own_entry_is_covered_only_if_neither_permission_nor_data_query_needs_it(
    hr, open_report, permission, data_query, is_covered
):
    hr.give("user", "ann", "OPERATION")
    hr.give("group", "team", permission, data_query=data_query)
    assert ("Own entries that a group already covers" in findings(open_report())) == is_covered


def test_screen_address_and_paper_show_the_same_selection_also_after_back(people, open_report):
    page = open_report()
    choose(page, project="hr", user="ann")
    paper = printed(page)
    assert "Only project hr, user ann." in paper and "shows every row" in paper
    assert [name for name in ("bob", "carl", "sales", "root", "nobody") if name in paper] == []
    page.locator("#search").fill("zzz")
    page.go_back()
    page.goto("about:blank")
    page.go_back()
    assert page.url.endswith("#project=hr&user=ann") and page.locator("#search").input_value() == ""
    assert table(page, USER, PROJECT) == [("ann", "hr")]
    assert printed(page) == paper


def test_a_link_that_someone_has_kept_still_chooses_the_permission_and_data_query(people, open_report):
    page = open_report()
    page.goto(f"{page.url}#project=sales&level=QUERY&flag=off")
    expect(page.locator("#access tbody th")).to_have_text(["admin_assistant"])
    choose(page, permission="ADMIN", dataQuery="on")
    assert page.url.endswith("#level=ADMIN&flag=on")


def test_changes_follow_the_selection_and_name_those_who_are_gone(people, open_report):
    people.job("report", report_dir="first")
    people.kylin.remove(("user", "zoë"))
    people.kylin.users["ann"].groups.remove("team")
    page = open_report(report_since="first")
    assert findings(page, "changes") == {
        "Gains": ["ann in hr, HR.EMP: now sees SALARY unmasked"],
        "Losses": [
            "zoë: the account was deleted\nproj_2: permission none (was OPERATION)\nproj_2: can no longer run queries"
        ],
    }
    choose(page, column="SALARY")
    assert list(findings(page, "changes")) == ["Gains"]


@pytest.mark.parametrize("width", [1280, 360])
def test_nothing_sits_off_screen_and_axe_finds_no_fault(people, open_report, width):
    page = open_report()
    page.set_viewport_size({"width": width, "height": 800})
    page.get_by_text("What the words mean").click()
    for choices in ({}, {"user": "ann"}, {"column": "SALARY"}, {"user": LONG}, {"user": "bob", "column": "SSN"}):
        choose(page, **choices)
        findings(page)  # opens each list
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert [violation["id"] for violation in Axe().run(page).response["violations"]] == []


def test_five_thousand_users_are_paged_found_and_all_printed_from_a_page_under_5_mb(rig, here, open_report):
    kylin, _policy = company_of(users=5000, projects=50, password=PASSWORD)
    rig.server.backend = Routes(kylin)
    page = open_report()
    assert (here / "kylin-access.html").stat().st_size < 5 * 10**6
    choose(page, project="project000")
    paper = printed(page)
    assert {f"user{number:04}" for number in range(5000)} <= set(re.findall(r"user\d+", paper))
    assert re.search(r"SALARY masked as null; only rows where REGION is 'region \d+'", paper)

    choose(page, project="project001", permission="QUERY")
    page.get_by_role("button", name="Next").focus()
    for _page in range(10):
        page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Next")).to_be_focused()
    on_the_last_page = re.compile(r"to (\d+) of \1$")
    expect(page.locator("#range")).to_have_text(on_the_last_page)
