"""Doing what the audit says ends the drift. Agreeing with Kylin changes nobody's access."""

import re

import pytest
import yaml
from support.company import EMP, only
from support.hr import merge
from support.outcomes import readers, rows_of
from support.rig import group, user

SSN = "HR.EMP.SSN"


def pasted(audit):
    """Return the item that the audit offers, as someone would paste it from the lines after "write this for"."""
    lines = audit["lines"]
    offer = next(number for number, line in enumerate(lines) if "write this for" in line)
    yaml_lines = [line for line in lines[offer + 1 :] if re.match(r"    (- |  )", line)]
    return yaml.safe_load("\n".join(yaml_lines))[0]


def has_line_with(audit, words):
    return any(words in line for line in audit["lines"])


def assert_agrees(company, **options):
    """Assert that the audit finds no drift, that an apply changes nothing, and that nobody's access has changed."""
    options = {**company.options, **options}
    assert company.rig.job("audit", **options)["msg"] is None
    assert company.rig.job("apply", **options)["changed"] is False
    assert company.cells() == company.before


@pytest.fixture
def team(company):
    """Give a company whose analysts, Ann and Bob, see only the rows of the EU. Fred, of finance, has no access."""
    company.people(ann="analysts", bob="analysts", fred="finance")
    company.grant("analysts", rows=only("REGION", "EU"))
    company.start()
    return company


@pytest.mark.parametrize("says_exclusive", [None, False])
def test_applying_as_the_audit_says_takes_back_what_someone_clicked(team, says_exclusive):
    team.rig.give("user", "ann")
    projects = team.projects
    options = {"enforcement": "report", "projects": projects}
    if says_exclusive is False:
        projects[0]["exclusive"] = False
        projects.append({"name": "ssb", "entries": []})
        options["complete"] = True

    advice = team.rig.job("audit", **options)["msg"]
    if "until exclusive: false is removed there" in advice:
        del projects[0]["exclusive"]
    if "with kylin_acl_exclusive=true" in advice:
        options["exclusive"] = True
    assert team.rig.job("apply", **options)["msg"] is None
    assert_agrees(team, **options)


@pytest.mark.parametrize("holder", [("group", "analysts"), ("user", "fred")], ids=["differing", "surplus"])
def test_pasting_the_item_ends_the_drift_and_changes_nobodys_access(team, holder):
    types = team.rig.kylin.project("hr").tables[EMP]
    team.rig.give(*holder, "OPERATION", merge(hide=["SSN"], masks={"SALARY": "DEFAULT"}, types=types))
    team.remember()

    item = pasted(team.audit())
    others = [entry for entry in team.projects[0]["entries"] if entry["name"] != item["name"]]
    assert_agrees(team, projects=[{"name": "hr", "entries": [*others, item]}])


def test_removing_a_missing_entry_ends_the_drift(team):
    team.grant("fred")
    assert has_line_with(team.audit(), "remove user 'fred' in project 'hr'")
    del team.entries["user", "fred"]
    assert_agrees(team)


def test_an_entry_of_a_pattern_is_left_to_the_other_projects(company):
    company.people(fred="finance")
    company.rig.give("group", "finance", project="ssb")
    company.remember()
    pattern = {"name": "*", "entries": [group("finance", "QUERY")]}
    hr = {"name": "hr", "entries": []}
    projects = [pattern, hr, {"name": "ssb", "entries": []}]
    hr["entries"].append(pasted(company.rig.job("audit", projects=projects)))
    assert_agrees(company, projects=projects)

    company.rig.give("group", "finance", "OPERATION")
    company.remember()
    hr["entries"].clear()
    audit = company.rig.job("audit", projects=projects)
    assert has_line_with(audit, "move the item of the pattern '*' to the other projects")
    moved = [{"name": "hr", "entries": [pasted(audit)]}, {"name": "ssb", "entries": pattern["entries"]}]
    assert_agrees(company, projects=moved)


@pytest.mark.parametrize(
    ("expires", "words"), [("2999-01-31", "Keep its expires: 2999-01-31."), ("2001-01-31", "give it a new expires")]
)
def test_agreeing_with_kylin_does_not_make_a_temporary_entry_permanent(company, expires, words):
    company.people(fred="")
    company.rig.give("user", "fred", "OPERATION")
    audit = company.rig.job("audit", projects=[{"name": "hr", "entries": [user("fred", "QUERY", expires=expires)]}])
    assert has_line_with(audit, words)


@pytest.mark.parametrize(
    "rule",
    [
        {"columns": [SSN], "by": "mask"},
        {"rows": "GRADE", "by": "filter", "allow": [{"type": "group", "name": "analysts", "values": ["A"]}]},
    ],
    ids=["columns", "rows"],
)
@pytest.mark.parametrize("is_listed", [True, False])
def test_where_a_rule_causes_the_drift_the_audit_names_it_and_offers_no_line_that_the_file_has(team, rule, is_listed):
    team.rules = [{"project": "hr", **rule}]
    entries = team.projects[0]["entries"] if is_listed else []

    audit = team.rig.job("audit", **{**team.options, "projects": [{"name": "hr", "entries": entries}]})
    if is_listed:
        assert not has_line_with(audit, "write this")
        assert len(audit["as_found"]) == 0
    else:
        assert has_line_with(audit, "write this")
        assert len(audit["as_found"]) == 1
        entries = [pasted(audit)]
    advice = "protect[0]: the rule narrows group 'analysts' in project 'hr'. To agree with Kylin instead, add group"
    assert any(line.startswith(advice) for line in audit["lines"])
    team.allow(team.rules[0], ("group", "analysts"))  # the entry has every value of GRADE
    assert_agrees(team, projects=[{"name": "hr", "entries": entries}])


def test_applying_a_rule_that_causes_the_drift_ends_it_too(team):
    team.rules = [{"project": "hr", "columns": [SSN], "by": "mask"}]
    assert "Apply the policy, or correct it." in team.audit()["msg"]
    team.apply()
    assert team.audit()["msg"] is None and readers(team.cells(), SSN) == {"ADMIN"}


@pytest.mark.parametrize("way", ["remove", "create"])
def test_a_missing_name_is_removed_or_created(team, way):
    projects = team.projects
    projects[0]["entries"].append(group("auditors", "QUERY", data_query=True, tables="all"))
    options = {**team.options, "projects": projects}
    assert "remove the names that don't exist, or create them" in team.rig.job("audit", **options)["msg"]
    if way == "remove":
        projects[0]["entries"].pop()
    else:
        options["groups"] = [{"name": "auditors"}]
        assert team.rig.job("apply", **options)["msg"] is None
    assert_agrees(team, **options)


def test_listing_what_a_complete_policy_lacks_takes_nothing_from_anyone(team, here):
    team.rig.give("group", "finance", project="ssb")
    team.remember()
    options = {"complete": True, "users": [{"names": ["ann", "bob"]}], "groups": [{"name": "analysts"}]}

    advice = team.rig.job("audit", **team.options, **options)["msg"]
    assert "delete" not in advice
    assert "with its entries, which olap.kylin.export writes" in advice
    team.rig.job("export", only="ssb", export_file="ssb.yml")
    projects = team.projects + yaml.safe_load((here / "ssb.yml").read_text())["kylin_acl_projects"]
    assert "under kylin_acl_users" in advice
    options["users"].append({"name": "fred"})
    assert "under kylin_acl_groups" in team.rig.job("audit", **{**team.options, **options, "projects": projects})["msg"]
    options["groups"].append({"name": "finance"})
    assert_agrees(team, projects=projects, **options)


def test_a_restriction_on_an_admin_through_a_group_holds_once_the_groups_entry_is_revoked(team):
    team.people(gus="owners")
    team.grant("owners", "ADMIN")
    team.start()
    team.rig.give("user", "gus")
    team.grant("gus", rows=only("REGION", "EU"))

    assert "End that ADMIN, or leave tables out." in team.audit()["msg"]
    del team.entries["group", "owners"]
    team.apply()
    assert rows_of(team.cells()["gus"], EMP) == {0}
    assert team.outcome().gained == {}
    assert list(team.outcome().lost) == ["gus"]
    assert team.audit()["msg"] is None


def test_listing_an_unlisted_leaver_as_disabled_ends_their_access_alone(team):
    projects = [*team.projects, {"name": "ssb", "entries": []}]
    options = {**team.options, "projects": projects, "complete": True, "users": [{"names": ["ann", "fred"]}]}

    assert "with disabled: true if they have left" in team.rig.job("audit", **options)["msg"]
    options["users"].append({"name": "bob", "disabled": True})
    assert team.rig.job("apply", **options)["msg"] is None
    assert team.outcome().gained == {}
    assert list(team.outcome().lost) == ["bob"]
    assert team.cells()["bob"] == set()
    assert team.rig.job("audit", **options)["msg"] is None
