"""The report's page in headless Chromium."""

import io
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from benchmark.servers import company_of
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader
from simulator.routes import Routes
from support.browser import launch
from support.hr import merge
from support.rig import PASSWORD

SCRIPT = "</script><script>document.title='run'</script>"
LONG = "a_very_long_name_" * 8


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def open_report(browser, rig, here):
    """Nothing may be fetched, and no script may fail."""
    page, trouble = browser.new_page(offline=True), []
    page.on("request", lambda request: "/kylin-access.html" in request.url or trouble.append(request.url))
    page.on("pageerror", lambda error: trouble.append(error.message))
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))

    def write_and_open(**settings):
        assert rig.job("report", **settings)["msg"] is None
        page.goto((here / "kylin-access.html").as_uri())
        return page

    yield write_and_open
    page.close()
    assert trouble == []


@pytest.fixture
def company(hr):
    (
        hr.add("admin_assistant", "carla.1", "carla.10", "zoë", LONG),
        hr.add("<b>gone</b>", groups=[SCRIPT]),
        hr.add(groups=["nobody"]),
    )
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.kylin.users["root"].admin_flag, hr.kylin.users["<b>gone</b>"].disabled = False, True
    for name in ("sales", "sales_eu", "proj_10", "proj_2"):
        hr.kylin.add_project(name)
    for project, kind, name, level, flag in [
        ("sales", "user", "admin_assistant", "QUERY", False),
        ("sales", "user", "carla.1", "ADMIN", True),
        ("sales", "user", LONG, "QUERY", True),
        ("sales_eu", "user", "carla.10", "ADMIN", True),
        ("proj_2", "user", "zoë", "OPERATION", True),
        ("proj_10", "group", "nobody", "ADMIN", True),
        ("hr", "group", SCRIPT, "MANAGEMENT", True),
    ]:
        hr.give(kind, name, level, flag=flag, project=project)
    hr.give("group", "team", "QUERY", merge(hide=["SSN"], masks={"SALARY": "AS_NULL"}, rows={"REGION": ["<i>EU</i>"]}))
    hr.give("user", "ann")
    hr.give("user", "carl", "QUERY", merge(hide=["SALARY"], rows={"GONE": ["x"]}))
    return hr


def choose(page, **choices):
    page.get_by_role("button", name="Show everything").click()
    for key, value in choices.items():
        page.locator(f"#{key}").fill(value) if key == "search" else page.locator(f"#{key}").select_option(value)


def table(page, *columns):
    cells = page.locator("#access tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(c => c.innerText))"
    )
    return [tuple(" ".join(row[column].split()) for column in columns) for row in cells]


def findings(page, section="findings"):
    for summary in page.locator(f"#{section} details:not([open]) > summary").element_handles():
        summary.click()
    expect(page.locator(f"#{section} details:not(:has(li))")).to_have_count(0)
    topics = page.locator(f"#{section} details").all()
    return {t.locator("summary").inner_text().rsplit(" ", 1)[0]: t.locator("li").all_inner_texts() for t in topics}


def printed(page):
    return " ".join(" ".join(sheet.extract_text() for sheet in PdfReader(io.BytesIO(page.pdf())).pages).split())


def test_choices_are_exact_and_the_search_ignores_accents(company, open_report):
    page = open_report()
    for choices, expected in [
        ({"project": "sales", "level": "ADMIN"}, ["ADMIN", "carla.1", "root"]),
        ({"flag": "off"}, ["admin_assistant"]),
        ({"flag": "unknown", "project": "ssb"}, ["root"]),
        ({"user": "carla.1"}, ["carla.1"]),
        ({"group": "team"}, ["ann", "bob"]),
        ({"search": "ZOE"}, ["zoë"]),
    ]:
        choose(page, **choices)
        assert [user for (user,) in table(page, 0)] == expected
    choose(page)
    assert page.locator("#project option").all_inner_texts() == [
        "Any",
        "hr",
        "proj_2",
        "proj_10",
        "sales",
        "sales_eu",
        "ssb",
    ]
    assert re.search(
        rf"{re.escape(company.server.url)}, as read on \S+ \d\d:\d\d UTC", page.locator("header").inner_text()
    )


def test_a_column_shows_who_sees_it_and_how_and_a_user_shows_their_restrictions(company, open_report):
    page = open_report()
    choose(page, column="SALARY", level="QUERY")
    assert table(page, 0, 5) == [
        ("ann", "HR.EMP.SALARY: masked as null (group team). Given by own entry, group team"),
        ("bob", "HR.EMP.SALARY: masked as null, on some rows: where REGION is '<i>EU</i>'"),
    ]
    choose(page, column="SSN", group="team")
    assert table(page, 0, 5) == [("ann", "HR.EMP.SSN: plainly. Given by own entry")]
    choose(page, user="bob")
    assert "HR.EMP: hidden: SSN; SALARY masked as null; only rows where REGION is '<i>EU</i>'" in table(page, 5)[0][0]


def test_findings_are_true_can_be_followed_and_keep_names_as_text(company, open_report):
    page = open_report()
    assert findings(page) == {
        "Restrictions that another entry undoes": [
            "ann in hr, HR.EMP: the user's own entry shows SSN, which the entry of group team restricts",
            "ann in hr, HR.EMP: the user's own entry lifts the row filter of the entry of group team",
        ],
        "Restrictions that Kylin can't evaluate": [
            "carl in hr, HR.EMP: in the user's own entry, its filter is on GONE, which doesn't exist"
        ],
        "System administrators": ["ADMIN", "root"],
        "Disabled users who still have access": ["<b>gone</b> in hr: MANAGEMENT"],
        "Groups without members that hold an entry": ["proj_10, group nobody: ADMIN"],
        "Own entries that a group already covers": ["ann in hr: QUERY, covered by team (QUERY)"],
    }
    page.locator("#findings").get_by_role("link", name="<b>gone</b>").click()
    expect(page.locator("#user")).to_have_value("<b>gone</b>")
    assert table(page, 1, 4) == [("hr", f"group {SCRIPT}")] and page.title().startswith("Kylin access review")


@pytest.mark.parametrize(
    ("level", "flag", "is_covered"), [("ADMIN", True, True), ("QUERY", True, False), ("ADMIN", False, False)]
)
def test_an_own_entry_is_covered_only_if_neither_level_nor_flag_hangs_on_it(hr, open_report, level, flag, is_covered):
    hr.give("user", "ann", "OPERATION"), hr.give("group", "team", level, flag=flag)
    assert ("Own entries that a group already covers" in findings(open_report())) == is_covered


def test_screen_address_and_paper_show_the_same_selection_also_after_back(company, open_report):
    page = open_report()
    choose(page, project="hr", user="ann")
    paper = printed(page)
    assert "Only project hr, user ann." in paper and "lifts the row filter" in paper
    assert [name for name in ("bob", "carl", "sales", "root", "nobody") if name in paper] == []
    page.locator("#search").fill("zzz")
    page.go_back()
    page.goto("about:blank")
    page.go_back()
    assert page.url.endswith("#project=hr&user=ann") and page.locator("#search").input_value() == ""
    assert (table(page, 0, 1), printed(page)) == ([("ann", "hr")], paper)


def test_changes_follow_the_selection_and_name_those_who_are_gone(company, open_report):
    company.job("report", report_dir="first")
    company.kylin.remove(("user", "zoë"))
    company.kylin.users["ann"].groups.remove("team")
    page = open_report(report_since="first")
    assert findings(page, "changes") == {
        "Gains": ["ann in hr, HR.EMP: now sees SALARY unmasked"],
        "Losses": ["zoë in proj_2: level none (was OPERATION)", "zoë in proj_2: can no longer run queries"],
    }
    choose(page, column="SALARY")
    assert list(findings(page, "changes")) == ["Gains"]


@pytest.mark.parametrize("width", [1280, 360])
def test_nothing_sits_off_screen_and_axe_finds_no_fault(company, open_report, width):
    page = open_report()
    page.set_viewport_size({"width": width, "height": 800})
    for choices in ({}, {"user": "ann"}, {"column": "SALARY"}, {"user": LONG}):
        choose(page, **choices)
        findings(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert [violation["id"] for violation in Axe().run(page).response["violations"]] == []


def test_five_thousand_users_are_paged_found_and_all_printed_from_a_page_under_5_mb(rig, here, open_report):
    rig.server.backend = Routes(company_of(5000, 50, PASSWORD)[0])
    page = open_report()
    assert (here / "kylin-access.html").stat().st_size < 5 * 10**6
    choose(page, project="project000")
    assert {f"user{number:04}" for number in range(5000)} <= set(re.findall(r"user\d+", printed(page)))

    choose(page, project="project001", level="QUERY")
    page.get_by_role("button", name="Next").focus()
    for _page in range(10):
        page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Next")).to_be_focused()
    expect(page.locator("#range")).to_have_text(re.compile(r"to (\d+) of \1$"))
