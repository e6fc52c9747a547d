"""The page as an auditor uses it: asking why, following links, paging, printing and comparing."""

from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from playwright.sync_api import expect
from simulator.records import gives_column
from support.browser import choose, findings, printed, table
from support.chance import TABLES, USERS, build_server, upset
from support.hr import merge
from support.report_output import SEES, USER

# Chooses each user and column in turn, and returns the page's reasons and the lines of its column "Sees".
ASK_ALL = """questions => questions.map(([user, column]) => {
    goTo(addressOf({project: "hr", user, column}));
    const texts = selector => [...document.querySelectorAll(selector)].map(element => element.textContent);
    return [texts("#reasons li li"), texts("#access td[data-label=Sees] li")];
})"""

CROWD = [f"maximiliane.von-hohenberg_{number:03}" for number in range(120)]
RULES = [
    {"project": "hr", "columns": ["*.X"], "by": "mask", "allow": [{"type": "group", "name": "g1"}]},
    {"project": "h*", "rows": "A.TWO.N", "allow": [{"type": "user", "name": "u1"}]},
]


def shows(project, sid, table_name, column):
    """Return whether the simulator's entry for that user or group shows the column of that table."""
    permission, _data_query = project.entries[sid]
    return permission == "ADMIN" or gives_column(project.records.get(sid, {}), f"{table_name}.{column}")


def source_words(sid):
    """Return what the page calls the entry of that user or group."""
    kind, name = sid
    return "own entry" if kind == "user" else f"group {name}"


def true_givers(kylin, user, table_name, column):
    """Return the entries that give the user a column in the project hr. Of an ADMIN, only the ADMIN entries count."""
    project = kylin.project("hr")
    sids = [sid for sid in kylin.users[user].sids if sid in project.entries]
    admins = {source_words(sid) for sid in sids if project.entries[sid][0] == "ADMIN"}
    if admins:
        return admins
    return {source_words(sid) for sid in sids if shows(project, sid, table_name, column)}


def test_on_random_servers_it_gives_the_modules_reasons_and_names_only_entries_that_show_the_column(rig, open_report):
    questions = [(user, column) for user in USERS for column in "KXY"]
    named = 0
    for seed in range(30):
        random = Random(seed)
        build_server(rig, random, hidden_masks=False)
        upset(rig, random)
        if seed % 3 == 0:
            rig.use_defaults()
        rules = {"protect": RULES} if seed % 2 else {}
        denied = rig.ask(list_data_access, project="hr", user=USERS, column="*", explain=True, **rules)["denied"]
        page = open_report(report_dir=str(seed), **rules)
        for (user, column), (reasons, seen) in zip(questions, page.evaluate(ASK_ALL, questions)):
            assert reasons == [row["msg"] for row in denied if (row["user"], row["column"]) == (user, column)], seed
            for line in seen:
                if "Given by " not in line:
                    continue
                table_name = next(name for name in TABLES if line.startswith(name))
                named_givers = set(line.split("Given by ")[1].split(", "))
                assert named_givers == true_givers(rig.kylin, user, table_name, column), seed
                named += 1
    assert named > 50


def test_an_entry_whose_restrictions_kylin_hides_is_not_said_to_give_a_column(hr, open_report):
    hr.give("user", "ann", "QUERY", merge(hide=["SSN"]))
    hr.give("group", "team", "ADMIN")
    page = open_report()
    choose(page, user="ann", column="SSN")
    assert table(page, SEES) == [("HR.EMP.SSN: plainly. Given by group team",)]


def test_one_choice_finds_who_sees_a_column_unmasked_and_one_who_cannot_query(people, open_report):
    people.kylin.users["zoë"].locked_until = float("inf")
    page = open_report()
    for choices, expected in [
        ({"column": "SALARY", "shown": "unmasked"}, ["<b>gone</b>", "ADMIN", "root"]),
        ({"column": "SALARY", "shown": "masked"}, ["ann", "bob"]),
        ({"query": "no"}, ["<b>gone</b>", "admin_assistant", "carl", "zoë"]),
        ({"query": "yes", "project": "hr"}, ["ADMIN", "ann", "bob", "root"]),
    ]:
        choose(page, **choices)
        assert [user.removesuffix(" disabled") for (user,) in table(page, USER)] == expected


def test_a_count_counts_what_its_label_says(hr, open_report):
    hr.kylin.users["ann"].disabled = True
    hr.kylin.users["bob"].disabled = True
    hr.add("dora", "emil", groups=["staff"])
    hr.add(groups=["nobody"])
    for project in ("hr", "ssb"):
        hr.give("group", "team", project=project)
        hr.give("group", "nobody", project=project)
    hr.give("user", "ann")
    hr.give("user", "dora")
    hr.give("user", "emil")
    hr.give("group", "staff", "QUERY", merge(hide=["SSN"]))
    assert open_report().locator("#findings summary").all_inner_texts() == [
        "Restrictions that another entry undoes 1 restriction",
        "System administrators 1 user",
        "Disabled users who still have access 2 users",
        "Groups without members that hold an entry 1 group",
        "Own entries that a group already covers 3 entries",
    ]


@pytest.fixture
def crowd(hr):
    """Give a server whose table takes several pages, and where the own entries of 40 users undo a restriction."""
    hr.add(*CROWD, groups=["team"])
    hr.give("group", "team", "QUERY", merge(hide=["SSN"]))
    for name in CROWD[:40]:
        hr.give("user", name)
    return hr


def test_a_link_brings_its_rows_into_view_and_back_returns_to_the_same_place(crowd, open_report):
    page = open_report()
    findings(page)  # opens each list
    page.get_by_role("button", name="Show 20 more").first.click()
    link = page.locator("#findings").get_by_role("link", name="hohenberg_033").first
    link.scroll_into_view_if_needed()
    place = link.bounding_box()
    link.click()
    expect(page.locator("#access tbody tr").first).to_be_in_viewport()
    page.go_back()
    expect(link).to_be_focused()
    assert link.bounding_box() == place and page.evaluate("scrollY") > 0


def test_the_pager_and_the_legend_are_at_hand_all_through_the_table(crowd, open_report):
    page = open_report()
    for row in (5, 25, 49):
        page.locator("#access tbody tr").nth(row).scroll_into_view_if_needed()
        expect(page.get_by_role("button", name="Next")).to_be_in_viewport()
        expect(page.get_by_text("What the words mean")).to_be_in_viewport()
    page.get_by_role("button", name="Next").click()
    expect(page.locator("#access tbody tr").first).to_be_in_viewport()
    page.get_by_text("What the words mean").click()
    expect(page.get_by_text("May query the project's data.")).to_be_in_viewport()


def test_paper_keeps_names_whole_and_has_the_legend(crowd, open_report):
    paper = printed(open_report()).split(" Access ")[1]
    assert all(name in paper for name in CROWD)
    assert "May query the project's data." in paper


def test_a_loss_is_listed_whatever_is_left_of_the_access(people, open_report):
    people.job("report", report_dir="first")
    del people.kylin.projects["proj_2"]
    del people.entries("hr")["group", "team"]
    page = open_report(report_since="first")
    for choices, who, loss in [
        ({"project": "proj_2", "user": "zoë"}, "zoë", "proj_2: permission none (was OPERATION)"),
        ({"project": "hr", "user": "bob"}, "bob", "hr: permission none (was QUERY)"),
        ({"project": "hr", "permission": "QUERY", "dataQuery": "on"}, "bob", "hr: permission none (was QUERY)"),
        ({"project": "hr", "group": "team"}, "bob", "hr: permission none (was QUERY)"),
    ]:
        choose(page, **choices)
        assert any(line.startswith(who) and loss in line for line in findings(page, "changes")["Losses"])


@pytest.mark.parametrize(
    ("regions", "title", "words"),
    [
        (["EU"], "Losses", "now sees fewer rows: only those where REGION is 'EU'"),
        (["EU", "UK", "US"], "Gains", "now sees more rows: those where REGION is one of 'EU', 'UK', 'US'"),
    ],
)
def test_a_changed_filter_is_worded_as_what_it_is(hr, open_report, regions, title, words):
    hr.give("user", "carl", "QUERY", merge(rows={"REGION": ["EU", "UK"]}))
    hr.job("report", report_dir="first")
    hr.give("user", "carl", "QUERY", merge(rows={"REGION": regions}))
    found = findings(open_report(report_since="first"), "changes")
    assert found == {title: [f"carl in hr, HR.EMP: {words}"]}
