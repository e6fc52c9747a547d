"""A service account onboards and offboards thirty people, with nothing but the README and the messages."""

import re

import yaml
from support.commands import acl, info
from support.hr import TABLES, merge
from support.outcomes import compare, rows_of, snapshot
from support.pages import block

PROJECTS = ["sales", "hr", "finance", "ops", "web"]
PEOPLE = [f"hire{number:02}" for number in range(30)]
MEMBERS = PEOPLE[:3]  # of the group analysts, which has a row filter in hr
OTHERS = PEOPLE[3:]


def warnings_of(run):
    return re.findall(r"\[WARNING\]: (.*?)(?= ok: | changed: | \[WARNING\]|$)", run.text)


def rows_in_hr(cells):
    return rows_of([cell for cell in cells if cell.project == "hr"], "HR.EMP")


def test_thirty_people_are_onboarded_into_five_projects_and_offboarded_again(site, ansible):
    site.group("analysts")
    for name in PEOPLE:
        site.user(name, ["analysts"] if name in MEMBERS else [])
    for name in PROJECTS:
        site.kylin.add_project(name).tables.update({table: dict(columns) for table, columns in TABLES.items()})
    site.give("hr", "group", "analysts", "QUERY")
    site.call("PUT", "acl/group/analysts", merge(rows={"REGION": ["EU"]}), project="hr")
    ansible.log_in(site.login_as("ADMIN of the projects", *PROJECTS))
    at_first = snapshot(site.kylin)
    grant = {"type": "user", "permission": "QUERY"}

    refused = ansible.play(acl(project=PROJECTS, names=PEOPLE, **grant))
    refused.failed(
        "In project 'hr'",
        "Grant all names in the other projects",
        "Leave out the group's members",
        "only those names and that project",
    )
    assert refused.writes == []

    onboarded = ansible.play(
        acl(project=[name for name in PROJECTS if name != "hr"], names=PEOPLE, **grant),
        acl(project="hr", names=OTHERS, allow_widening=True, **grant),
        info(project=PROJECTS, names=PEOPLE),
    ).ok()
    (warning,) = warnings_of(onboarded)
    assert "group 'analysts'" in warning and "undo the change" in warning
    assert len(onboarded.result["entries"]) == len(PROJECTS) * len(PEOPLE) - len(MEMBERS)
    cells = snapshot(site.kylin)
    for name in MEMBERS:
        assert rows_in_hr(cells[name]) == {0}
    for name in OTHERS:
        assert rows_in_hr(cells[name]) == {0, 1, 2}

    offboarded = ansible.play(acl(project=PROJECTS, type="user", names=PEOPLE, state="absent")).ok()
    assert [(item["name"], item["certain"]) for item in offboarded.result["remaining_access"]] == [
        (name, True) for name in MEMBERS
    ]
    assert warnings_of(offboarded) == [
        f"User '{name}' still has access to project 'hr' through group 'analysts' (QUERY)." for name in MEMBERS
    ]
    outcome = compare(at_first, snapshot(site.kylin))
    assert outcome.gained == {}
    assert outcome.lost == {}


def test_the_readmes_exactly_these_people_works_for_a_service_account(site, ansible):
    site.project("sales")
    site.group("analysts")
    for name in ("ann", "bob", "carl"):
        site.give("sales", "user", site.user(name), "QUERY")
    ansible.log_in(site.login_as("ADMIN of the projects", "sales"))

    run = ansible.play(*yaml.safe_load(block("README.md", "yaml", "exclusive"))).ok()

    assert sorted(name for kind, name in site.entries("sales")) == ["analysts", "ann", "bob", "deploy"]
    assert warnings_of(run) == []
