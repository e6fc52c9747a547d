"""Each test trips a guard or a scope, does what the refusal says, and compares what everyone's queries return."""

from pathlib import Path

import pytest
from support.hr import merge
from support.outcomes import columns_of, compare, snapshot
from support.policies import replace_in, write_policy
from support.rig import group, user

MASKED = merge(masks={"SALARY": "AS_NULL"})
SALARY = {"HR.EMP.SALARY"}


def run(rig, *entries, **options):
    """Apply these entries to the project hr. A stock server's gaps aren't the subject here, so they only warn."""
    return rig.policy(*entries, project="hr", enforcement="report", **options)


def gained_and_lost(before, rig):
    """Return the users who have gained anything since that snapshot, and those who have lost anything."""
    outcome = compare(before, snapshot(rig.kylin))
    return sorted(outcome.gained), sorted(outcome.lost)


@pytest.mark.parametrize("limit", ["max_revocations", "max_users_losing"])
def test_raising_a_limit_makes_just_the_reviewed_changes(either, limit):
    for name in ("ann", "bob", "carl"):
        either.give("user", name)
    before = snapshot(either.kylin)
    refused = run(either, user("ann"), user("bob"), **{limit: 1})
    assert "raise the limit" in refused["msg"] and len(refused["not_applied"]) == 2
    assert run(either, user("ann"), user("bob"), **{limit: 2})["msg"] is None
    assert gained_and_lost(before, either) == ([], ["ann", "bob"])


def test_stating_a_new_entrys_data_query_and_tables_shows_that_nobody_loses(either):
    either.give("user", "ann")
    before = snapshot(either.kylin)
    refused = run(either, user("ann"), group("team", "QUERY"), max_users_losing=0)
    assert "state its data_query and tables" in refused["msg"]
    assert run(either, user("ann"), group("team", "QUERY", True, tables="all"), max_users_losing=0)["msg"] is None
    assert gained_and_lost(before, either) == (["bob"], [])


def test_without_the_limit_on_widening_only_those_gain_whom_the_input_names(either):
    before = snapshot(either.kylin)
    assert "without that limit" in run(either, user("carl", "QUERY"), allow_widening=False)["msg"]
    assert run(either, user("carl", "QUERY"))["msg"] is None
    assert gained_and_lost(before, either) == (["carl"], [])


@pytest.mark.parametrize(("row", "losing"), [("QUERY,present", ["ann"]), (",absent", ["ann", "bob"])])
def test_listing_the_others_settles_a_spreadsheet_of_absent_entries(either, row, losing):
    either.give("user", "ann")
    either.give("user", "bob")
    before = snapshot(either.kylin)
    sheet = "project,type,name,permission,state\nhr,user,ann,,absent\n"
    Path("a.csv").write_text(sheet)
    assert "list them, as present or as absent" in either.job("apply", policy="a.csv", exclusive=True)["msg"]
    Path("a.csv").write_text(f"{sheet}hr,user,bob,{row}\n")
    assert either.job("apply", policy="a.csv", exclusive=True)["msg"] is None
    assert gained_and_lost(before, either) == ([], losing)


def test_one_name_for_each_item_of_unmanaged_spares_those_who_were_meant(either):
    for name in ("ann", "bob", "carl"):
        either.give("user", name)
    before = snapshot(either.kylin)
    refused = run(either, exclusive=True, unmanaged=[{"type": "user", "name": "ann,bob"}])
    assert "give each item one name" in refused["msg"]
    unmanaged = [{"type": "user", "name": name} for name in ("ann", "bob")]
    assert run(either, exclusive=True, unmanaged=unmanaged)["msg"] is None
    assert gained_and_lost(before, either) == ([], ["carl"])


def test_correcting_the_name_that_a_rule_allows_leaves_that_group_its_column(either):
    either.give("group", "team")
    either.give("user", "carl")
    before = snapshot(either.kylin)

    def run_allowing(name):
        rule = {"project": "hr", "columns": ["*.SALARY"], "by": "mask", "allow": [{"type": "group", "name": name}]}
        return run(either, group("team", "QUERY"), user("carl", "QUERY"), protect=[rule])

    assert "protect allows group 'taem', which doesn't exist in Kylin; correct the name" in run_allowing("taem")["msg"]
    assert run_allowing("team")["msg"] is None
    outcome = compare(before, snapshot(either.kylin))
    assert outcome.gained == {}
    assert {name: columns_of(cells) for name, cells in outcome.lost.items()} == {"carl": SALARY}


@pytest.mark.parametrize("remedy", ["empty the group", "revoke that user first"])
def test_both_remedies_for_deleting_a_group_that_has_a_users_name_leave_everyone_else_as_they_are(either, remedy):
    either.add("team")
    either.give("user", "team", "QUERY", MASKED)
    either.give("group", "team")
    before = snapshot(either.kylin)
    deleting = {"groups": [{"name": "team", "state": "absent"}]}
    assert remedy in either.run(**deleting)["msg"]
    if remedy == "empty the group":
        assert either.run(groups=[{"name": "team", "members": [], "exclusive": True}])["msg"] is None
        assert gained_and_lost(before, either) == ([], ["ann", "bob"])
    else:
        assert run(either, user("team"))["msg"] is None
        assert either.run(**deleting)["msg"] is None
        assert gained_and_lost(before, either) == ([], ["ann", "bob", "team"])


def test_a_removal_that_is_held_back_for_its_mask_is_made_once_the_other_entry_has_the_mask(either):
    either.give("group", "team", "QUERY", MASKED)
    either.give("user", "ann")
    before = snapshot(either.kylin)
    message = run(either, group("team"), revoke_only=True)["msg"]
    assert "Make a plan without revoke_only to see who would gain what" in message
    planned = either.job("plan", projects=[{"name": "hr", "entries": [group("team")]}], enforcement="report")
    assert "'ann' would see HR.EMP.SALARY unmasked" in planned["msg"]

    assert "restrict their other entries" in message
    masking = user("ann", "QUERY", tables=[{"name": "*", "masks": {"SALARY": "AS_NULL"}}])
    assert run(either, group("team"), masking, revoke_only=True)["msg"] is None
    assert gained_and_lost(before, either) == ([], ["bob"])


@pytest.mark.parametrize("remedy", ["move it to its owner's file", "widen kylin_acl_scopes"])
def test_both_remedies_for_a_file_beyond_its_scope_give_just_what_the_file_says(either, remedy):
    before = snapshot(either.kylin)
    scopes = [{"path": "access/sales.yml", "projects": ["ssb"]}, {"path": "access/hr.yml", "projects": ["hr"]}]
    write_policy("access/sales.yml", projects=[{"name": "hr", "entries": [user("carl", "QUERY")]}])
    assert remedy in either.job("apply", policy="access", scopes=scopes)["msg"]
    if remedy.startswith("move"):
        Path("access/sales.yml").rename("access/hr.yml")
    else:
        scopes[0]["projects"].append("hr")
    assert either.job("apply", policy="access", scopes=scopes)["msg"] is None
    assert gained_and_lost(before, either) == (["carl"], [])


def test_remove_groups_ends_a_membership_within_a_scope(either):
    either.give("group", "team")
    before = snapshot(either.kylin)
    scopes = [{"path": "access", "users": ["*"], "groups": ["team"]}]
    write_policy("access/a.yml", users=[{"name": "ann", "groups": [], "exclusive": True}])
    assert "use remove_groups" in either.job("apply", policy="access", scopes=scopes)["msg"]
    write_policy("access/a.yml", users=[{"name": "ann", "remove_groups": ["team"]}])
    assert either.job("apply", policy="access", scopes=scopes)["msg"] is None
    assert gained_and_lost(before, either) == ([], ["ann"])


def test_exclusive_on_its_projects_keeps_a_teams_file_within_its_scope(either):
    either.give("user", "ann")
    either.give("user", "bob", project="ssb")
    before = snapshot(either.kylin)
    scopes = [{"path": "access/hr.yml", "projects": ["hr"]}, {"path": "access/ssb.yml", "projects": ["ssb"]}]
    write_policy("access/ssb.yml", projects=[{"name": "ssb", "entries": []}])
    write_policy("access/hr.yml", exclusive=True, projects=[{"name": "hr", "entries": []}])
    assert "set exclusive on its projects" in either.job("apply", policy="access", scopes=scopes)["msg"]
    replace_in("access/hr.yml", "kylin_acl_exclusive: true\n", "")
    replace_in("access/hr.yml", "  name: hr\n", "  name: hr\n  exclusive: true\n")
    assert either.job("apply", policy="access", scopes=scopes)["msg"] is None
    assert gained_and_lost(before, either) == ([], ["ann"])


def test_splitting_a_plan_at_the_change_that_is_named_keeps_the_guard_all_the_way(either):
    either.add("dora", groups=["a_masks", "b_shows"])
    either.give("group", "a_masks", "QUERY", MASKED)
    either.give("group", "b_shows")
    before = snapshot(either.kylin)

    def delete(*names):
        return either.run(groups=[{"names": list(names), "state": "absent"}], allow_widening=False)["msg"]

    message = delete("a_masks", "b_shows")
    assert "after deleting group 'a_masks'" in message.lower()
    assert "first apply it without that one change" in message
    assert delete("b_shows") is None
    assert gained_and_lost(before, either) == ([], [])
    assert delete("a_masks", "b_shows") is None
    assert gained_and_lost(before, either) == ([], ["dora"])
