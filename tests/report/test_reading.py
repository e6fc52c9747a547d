"""What an auditor needs of the page: to search for data, see the policy's breaches, get short answers, and print."""

import pytest
from playwright.sync_api import expect
from support.browser import choose, findings, printed, table
from support.hr import TABLES, merge
from support.report_output import SEES, USER

BREACHED = "Rules of the policy that are breached"

# Returns the names on the page that take more than one line.
BROKEN_NAMES = """() => [...document.querySelectorAll("main bdi")]
    .filter(name => {
        const range = document.createRange();
        range.selectNodeContents(name);
        return range.getClientRects().length > 1;
    })
    .map(name => name.textContent)"""


@pytest.fixture
def team(hr):
    """Give a server where Carl sees everything, and the group team neither HR.EMP.SSN nor SALES.REFUNDS."""
    hr.give("group", "team", "QUERY", merge(hide=["SSN"]), merge("SALES.REFUNDS", given=False))
    hr.give("user", "carl")
    return hr


@pytest.mark.parametrize(
    ("search", "users", "seen"),
    [
        ("ssn", ["ADMIN", "carl"], "HR.EMP.SSN: plainly"),
        ("HR.EMP.SSN", ["ADMIN", "carl"], "HR.EMP.SSN: plainly"),
        ("emp sala", ["ADMIN", "ann", "bob", "carl"], "HR.EMP.SALARY: plainly"),
        ("refunds", ["ADMIN", "carl"], "SALES.REFUNDS: every column and row"),
        ("bob salary", ["bob"], "HR.EMP.SALARY: plainly"),
    ],
)
def test_the_search_finds_those_who_see_a_column_or_a_table(team, open_report, search, users, seen):
    page = open_report()
    choose(page, search=search)
    assert table(page, USER, SEES) == [(user, seen) for user in users]


def test_a_search_for_a_person_ignores_columns_that_contain_the_name_and_a_miss_claims_nothing(team, open_report):
    team.kylin.project("hr").tables["HR.DEPT"]["CHANNEL"] = "varchar(9)"
    page = open_report()
    choose(page, search="ann")
    assert table(page, USER) == [("ann",)]
    for search, words in [("salery", 'table or column has "salery" in its name'), ("bob ssn", "No row matches")]:
        choose(page, search=search)
        expect(page.locator("#selection")).to_contain_text(words)


def test_the_search_finds_the_findings_about_a_column(team, open_report):
    team.give("user", "ann")
    page = open_report()
    choose(page, search="ssn")
    topics = list(findings(page).values())
    assert len(topics) == 1
    lines = topics[0]
    (line,) = lines
    assert line.startswith("ann in hr,")


def test_the_page_shows_a_breach_with_its_remedy_and_says_that_it_used_the_policy(team, open_report, here):
    page = open_report()
    assert "used no policy" in page.locator("header").inner_text() and BREACHED not in findings(page)

    (here / "rules.yml").write_text("kylin_acl_protect:\n  - {project: '*', columns: ['*.SSN', '*.SALERY']}\n")
    page = open_report(policy="rules.yml", report_dir="with")
    header = page.locator("header").inner_text()
    assert "The report used the policy (1 file)." in header and "did you mean '*.SALARY'?" in header
    (line,) = findings(page)[BREACHED]
    assert line.startswith("carl in hr, HR.EMP: can see SSN unmasked, which the rule at rules.yml, line 2 forbids")
    assert "\nTo end it, hide HR.EMP.SSN in the entry of user 'carl'." in line
    choose(page, column="SSN")
    assert findings(page)[BREACHED] == [line]

    (here / "rules.yml").write_text("kylin_acl_protect: [")
    page = open_report(policy="rules.yml", report_dir="bad")
    assert "The policy couldn't be read" in page.locator("header").inner_text()


def test_on_a_stock_server_a_row_marks_what_is_meant_to_be_hidden(team, open_report):
    # A locator searches anew each time, so this one also serves for the second report.
    marks = open_report(report_dir="enforcing").locator("#access .mark")
    expect(marks).to_have_count(0)

    team.use_defaults()
    page = open_report()
    for choices, expected in [
        ({"user": "ann"}, ["HR.EMP.SSN, SALES.REFUNDS"]),
        ({"user": "ann", "column": "SSN"}, ["HR.EMP.SSN"]),
        ({"user": "ann", "table": "SALES.REFUNDS"}, ["SALES.REFUNDS"]),
        ({"user": "ann", "column": "SALARY"}, []),
        ({"user": "carl"}, []),
    ]:
        choose(page, **choices)
        assert marks.all_inner_texts() == [f"Meant to be hidden, but Kylin shows: {names}" for names in expected]


def test_the_reasons_count_the_projects_in_which_the_user_has_no_entry(team, open_report):
    for number in range(49):
        team.kylin.add_project(f"branch_{number}").tables.update(TABLES)
    page = open_report()
    choose(page, user="ann", column="SSN")
    answers = page.locator("#reasons > ul > li").all_inner_texts()
    in_hr, elsewhere = answers
    assert in_hr.startswith("HR.EMP.SSN in hr\nThe column")
    assert elsewhere.startswith("No entry in 49 projects ")
    assert len(" ".join(answers)) < 500

    page.locator("#reasons").get_by_role("link", name="branch_1").click()
    expect(page.locator("#reasons li li")).to_contain_text("Give the user an entry")
    expect(page.locator("#reasons li li")).to_be_in_viewport()


@pytest.mark.parametrize("choices", [{"table": "HR.DEPT"}, {"column": "TITLE"}, {"column": "SSN"}])
def test_the_finding_that_a_reason_points_to_is_in_view(hr, open_report, choices):
    hr.give("user", "ann", "QUERY", merge(rows={"GONE": ["x"]}))
    for number in range(8):  # so many other findings that none would be open
        hr.add("ann", groups=[*hr.kylin.users["ann"].groups, f"g{number}"])
        hr.give("group", f"g{number}", "MANAGEMENT", merge(masks={"SSN": "AS_NULL"}, rows={"REGION": ["EU"]}))
    page = open_report()
    choose(page, user="ann", **choices)
    expect(page.locator("#reasons")).to_contain_text("The findings say how to correct it.")
    finding = page.locator("#findings li").first
    expect(finding).to_contain_text("its filter is on GONE, which doesn't exist.")
    expect(finding).to_be_in_viewport()


def test_a_printed_project_has_its_access_first_and_the_highest_permission_first(hr, open_report):
    hr.add("dora")
    for name, permission in [("ann", "QUERY"), ("bob", "MANAGEMENT"), ("carl", "OPERATION"), ("dora", "ADMIN")]:
        hr.give("user", name, permission)
    page = open_report()
    choose(page, project="hr")
    paper = printed(page)
    parts = [" Access ", "dora", "bob", "carl", "ann", "Findings", "What the words mean"]
    assert sorted(parts, key=paper.index) == parts
    assert page.locator("main h2:visible").all_inner_texts() == ["Findings", "Access"]
    expect(page.locator("#access-section #legend")).to_have_count(1)


@pytest.mark.parametrize(
    ("project", "group", "user", "is_table"),
    [
        ("finance_emea", "controllers", "maximiliane.berg", True),
        (
            "finance_emea_consolidated_reporting_2027xx",
            "regional-controllers-central-and-eastern-eu",
            "maximiliane.von_hohenberg",
            False,
        ),
    ],
)
def test_no_name_breaks_in_a_window_of_1024_pixels(hr, open_report, project, group, user, is_table):
    hr.kylin.add_project(project).tables.update(TABLES)
    hr.add(user, groups=[group])
    hr.give("group", group, "MANAGEMENT", merge(masks={"SALARY": "AS_NULL"}), project=project)
    page = open_report()
    page.set_viewport_size({"width": 1024, "height": 768})
    for choices in ({}, {"column": "SALARY"}):
        choose(page, **choices)
        findings(page)  # opens each list
        assert page.evaluate(BROKEN_NAMES) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= 1024
        # Where the names are too long for a table, the page shows each row as a card.
        assert page.locator("#access.cards").count() == (0 if is_table else 1)
