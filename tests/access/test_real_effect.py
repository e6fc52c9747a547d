"""A guard judges what a change really does, and takes nothing that Kylin won't show for harmless."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy, user_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from simulator.server import Reply
from support.faults import instead
from support.hr import EU, merge
from support.rig import PASSWORD, group, names, user, warned

MASK = merge(masks={"SALARY": "AS_NULL"})
PROTECTED = [{"project": "hr", "columns": ["*.SALARY"]}]
ALLOWING_TEAM = [{**PROTECTED[0], "allow": [{"type": "group", "name": "team"}]}]


def emp(**limits):
    """Return `tables` with HR.EMP alone."""
    return [{"name": "HR.EMP", **limits}]


@pytest.mark.parametrize(
    ("held", "wider", "narrower"),
    [
        (merge(rows={"REGION": ["EU", "UK"]}), emp(), emp(rows=EU)),
        (
            merge(rows={"REGION": ["EU", "UK"]}),
            emp(rows=[{"column": "REGION", "in": ["US"]}]),
            emp(rows=EU, hide=["SSN"]),
        ),
        (
            merge(only_if={"SALARY": {"HR.EMP.GRADE": ["A", "B"]}}),
            emp(only_if={"SALARY": {"HR.EMP.GRADE": ["A", "C"]}}),
            emp(only_if={"SALARY": {"HR.EMP.GRADE": ["A"]}}),
        ),
    ],
)
def test_a_breach_may_shrink_and_never_grow(hr, held, wider, narrower):
    hr.give("user", "ann", "QUERY", held)
    assert "protect forbids" in hr.policy(user("ann", "QUERY", tables=wider), project="hr", protect=PROTECTED)["msg"]
    result = hr.policy(user("ann", "QUERY", tables=narrower), project="hr", protect=PROTECTED)
    assert result["changed"] and warned(result, "access that exists already")


@pytest.mark.parametrize("left", ["team", "ROLE_ADMIN"])
def test_someone_who_merely_stops_being_allowed_leaves_with_a_warning(hr, left):
    hr.add("dora", groups=[left])
    hr.give("group", "ALL_USERS")
    result = hr.run(users=[{"name": "dora", "remove_groups": [left]}], protect=ALLOWING_TEAM)
    assert result["changed"] and warned(result, "access that exists already: 'carl', 'dora' can see")


def test_an_entry_that_comes_back_is_named_with_what_it_gives(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.give("user", "root", "OPERATION", MASK)
    demotion = {"users": [{"name": "root", "remove_groups": ["ROLE_ADMIN"]}], "impact": True, "diff": True}
    assert warned(hr.run(check_mode=True, **demotion), "any such entry comes back")
    result = hr.run(**demotion)
    assert warned(result, "has come back. It gives OPERATION, with data_query, 4 tables, HR.EMP masks SALARY as null")
    assert "Loss in hr: root will have the permission OPERATION" in result["diff"]["prepared"]


def test_a_skipped_typo_unmasks_nothing(hr):
    hr.give("group", "team", "QUERY", MASK)
    hr.give("user", "ann")
    tables = [{"name": "HR.EMPP", "masks": {"SALARY": "AS_NULL"}}, {"name": "HR.DEPT"}]
    result = hr.policy(group("team", "QUERY", tables=tables), project="hr", on_missing="skip")
    assert warned(result, "these tables stay with their masks") and hr.sees("ann")["masks"] == ["HR.EMP.SALARY AS_NULL"]
    assert hr.sees("bob")["tables"] == ["HR.DEPT", "HR.EMP"]


def test_an_allowed_name_that_does_not_exist_is_named(hr):
    rules = [{**PROTECTED[0], "allow": [{"type": "group", "name": name} for name in ("finanse", "ROLE_MODELER")]}]
    assert warned(hr.run(protect=rules), "protect allows group 'finanse', which")
    assert hr.run(protect=rules, groups=[{"name": "finanse"}])["warnings"] == []


def test_an_old_password_never_opens_an_account_that_is_being_enabled(hr):
    ann = hr.kylin.users["ann"]
    ann.disabled = True
    states = hr.after_each_write(lambda: {"disabled": ann.disabled, "old_password": ann.password == PASSWORD})
    hr.run(user_policy, name="ann", disabled=False, new_password="An0ther#one", update_password="always")
    assert states == [{"disabled": True, "old_password": False}, {"disabled": False, "old_password": False}]


@pytest.mark.parametrize("guard", [{"protect": PROTECTED}, {"allow_widening": False}], ids=str)
@pytest.mark.parametrize(
    "change",
    [
        {"projects": [{"name": "hr", "entries": [user("dora", "QUERY")]}]},
        {"projects": [{"name": "hr", "entries": [user("dora", "QUERY", tables=emp(hide=["SALARY"]))]}]},
        {"projects": [{"name": "hr", "entries": [group("ou/hr", "QUERY")]}], "keep_restrictions": False},
    ],
    ids=["a plain grant", "more rows", "erasing"],
)
def test_an_entry_whose_restrictions_cannot_be_read_is_not_taken_to_give_everything_already(hr, guard, change):
    hr.add("dora", groups=["ou/hr"])
    hr.give("group", "ou/hr", "OPERATION", merge(hide=["SALARY"]))
    assert "'dora'" in hr.run(**change, **guard)["msg"] and hr.server.writes == []


def test_beside_unknown_restrictions_access_can_be_taken_away_and_an_answer_says_so(hr):
    hr.add("dora", groups=["ou/hr"])
    hr.give("group", "ou/hr", "OPERATION", merge(hide=["SALARY"]))
    hr.give("user", "dora")
    assert warned(hr.ask(list_data_access, project="hr"), "doesn't show the restrictions of group 'ou/hr'")
    assert hr.policy(user("dora"), group("ou/hr", "QUERY"), project="hr", allow_widening=False)["changed"]


@pytest.mark.parametrize(
    ("modes", "stated"), [({"default_data_query": False}, {}), ({"locked_down": True}, {"data_query": True})]
)
def test_a_possible_loss_counts_toward_max_users_losing(rig, modes, stated):
    rig.reset(**modes)
    rig.add("ann", groups=["team"])
    rig.give("group", "team", project="ssb")
    result = rig.policy(user("ann", "QUERY", **stated), group("team"), max_users_losing=0)
    assert "max_users_losing is 0; a new entry may lack" in result["msg"]
    assert rig.policy(user("ann", "QUERY", True, tables="all"), group("team"), max_users_losing=0)["msg"] is None


@pytest.mark.parametrize(
    ("limits", "words"), [({"rows": EU}, "the filter of user 'ann'"), ({"hide": ["SSN"]}, "what user 'ann' hides")]
)
def test_a_single_task_refuses_what_the_entry_of_all_users_lifts(hr, limits, words):
    hr.give("group", "ALL_USERS")
    result = hr.run(entry_policy, project="hr", **user("ann", "QUERY", tables=emp(**limits)))
    assert f"ALL_USERS lifts {words}" in result["msg"] and hr.server.writes == []
    assert hr.policy(user("bob", "QUERY", tables=emp(**limits)), group("ALL_USERS"), project="hr")["warnings"] == []


def test_the_members_of_a_group_whose_deletion_is_unconfirmed_are_unconfirmed_too(hr):
    hr.server.inject(instead(Reply(503)), lambda request: not request.is_write and hr.server.writes)
    result = hr.run(groups=[{"name": "team", "state": "absent"}])
    assert (names(result["account_unconfirmed"]), result["account_not_applied"]) == (["team", "ann", "bob"], [])
