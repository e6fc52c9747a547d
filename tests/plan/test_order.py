"""Each rule of the order, and each check before a write. Take one out of the source, and its test fails."""

import pytest
from simulator.server import Reply, failure
from support.faults import instead
from support.hr import EU, merge
from support.rig import group, names, user

MASK = merge(masks={"SALARY": "AS_NULL"})
MASKED = [{"name": "*", "masks": {"SALARY": "AS_NULL"}}]
HIDDEN = [{"name": "*", "hide": ["SALARY"]}]
PROTECTED = [{"project": "hr", "columns": ["*.SALARY"]}]
LEAVES = [{"name": "ann", "remove_groups": ["team"]}]
REJECTED = instead(failure("KE-000000042", "No.", 400))


def watch_salary(rig, name="ann"):
    """Return a list that gains one item after each write: whether the user then sees SALARY unmasked."""
    return rig.after_each_write(lambda: sees_salary_unmasked(rig, name))


def sees_salary_unmasked(rig, name):
    if name not in rig.kylin.users or rig.kylin.users[name].disabled:
        return False
    seen = rig.sees(name)
    return bool(seen["data_query"]) and "HR.EMP.SALARY" in seen["columns"] and not seen["masks"]


def written(rig):
    """Return the method and path of each write, without the project's UUID that some paths end in."""
    return [f"{request.method} {request.path.split('/ProjectInstance')[0]}" for request in rig.server.writes]


@pytest.mark.parametrize("guards", [{}, {"protect": PROTECTED}, {"allow_widening": False}], ids=str)
@pytest.mark.parametrize("desired", [user("ann", "QUERY", tables=HIDDEN), user("ann")], ids=["hides", "revoked"])
def test_a_change_by_which_nobody_gains_goes_before_a_leave_that_would_unmask(hr, guards, desired):
    hr.give("group", "team", "QUERY", MASK)
    hr.give("user", "ann")
    unmasked = watch_salary(hr)
    assert hr.policy(desired, project="hr", users=LEAVES, **guards)["msg"] is None
    assert unmasked == [False, False]


def test_a_leave_goes_before_the_group_gains(hr):
    hr.give("group", "team", "QUERY", MASK)
    hr.give("user", "carl")
    unmasked = watch_salary(hr)
    hr.policy(group("team", "QUERY", tables="all"), user("carl", "QUERY", tables=HIDDEN), project="hr", users=LEAVES)
    assert written(hr)[:2] == ["PUT acl/user/carl", "PUT user"] and not any(unmasked)


def test_disabling_goes_first_and_enabling_last(hr):
    hr.kylin.users["bob"].disabled = True
    hr.give("user", "carl")
    users = [{"name": "ann", "disabled": True}, {"name": "bob", "disabled": False}]
    hr.policy(group("team", "QUERY"), user("carl", "QUERY", tables=HIDDEN), project="hr", users=users)
    first, restriction, grant, last = hr.server.writes
    assert (first.body["disabled"], last.body["disabled"]) == (True, False)


def test_a_system_administrator_stops_being_one_before_any_entry_changes(hr):
    hr.add("root", groups=["ROLE_ADMIN", "team"])
    hr.give("user", "carl")
    users = [{"name": "root", "groups": [], "exclusive": True}]
    hr.policy(user("carl", "QUERY", tables=HIDDEN), project="hr", users=users)
    assert written(hr) == ["PUT user", "PUT acl/user/carl", "PUT user"]
    assert hr.server.writes[0].body["authorities"] == ["team", "ALL_USERS"]


def test_a_system_administrator_who_also_joins_a_group_stops_being_one_even_if_an_entrys_write_fails(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.give("group", "team")
    hr.server.inject(REJECTED, lambda request: request.is_write and request.path.startswith("acl/"))
    users = [{"name": "root", "groups": ["team"], "exclusive": True}]
    assert hr.policy(group("team", "QUERY", tables=MASKED), project="hr", users=users)["msg"]
    assert hr.kylin.users["root"].groups == ["ALL_USERS"]

    hr.server.faults.clear()
    assert hr.policy(group("team", "QUERY", tables=MASKED), project="hr", users=users)["msg"] is None
    assert set(hr.kylin.users["root"].groups) == {"team", "ALL_USERS"}


@pytest.mark.parametrize("guards", [{}, {"protect": PROTECTED}], ids=str)
@pytest.mark.parametrize("desired", [{"permission": "QUERY", "tables": MASKED}, {}], ids=["masked", "revoked"])
@pytest.mark.parametrize("group_name", ["team", "ALL_USERS"])
def test_a_new_user_is_created_only_once_their_groups_are_restricted(hr, group_name, desired, guards):
    hr.give("group", group_name)
    unmasked = watch_salary(hr, "dora")
    users = [{"name": "dora", "groups": ["team"]}]
    assert hr.policy(group(group_name, **desired), project="hr", users=users, **guards)["msg"] is None
    assert unmasked == [False, False]
    assert "team" in hr.kylin.users["dora"].groups


def test_a_new_user_is_not_created_while_all_users_cannot_be_restricted_and_a_rerun_creates_them(hr):
    hr.give("group", "ALL_USERS")
    everyone = group("ALL_USERS", "QUERY", tables=MASKED)
    hr.server.inject(REJECTED, lambda request: request.is_write and request.path.startswith("acl/"))
    result = hr.policy(everyone, project="hr", users=[{"name": "dora"}])
    assert names(result["account_not_applied"]) == ["dora"]
    assert "dora" not in hr.kylin.users

    hr.server.faults.clear()
    assert hr.policy(everyone, project="hr", users=[{"name": "dora"}])["msg"] is None
    assert not hr.kylin.users["dora"].disabled
    assert hr.sees("dora")["masks"]


def test_a_new_group_is_created_first_although_its_new_member_is_created_last(hr):
    hr.give("group", "ALL_USERS")
    accounts = {"groups": [{"name": "interns"}], "users": [{"name": "dora", "groups": ["interns"]}]}
    assert hr.policy(group("ALL_USERS", "QUERY", tables=MASKED), project="hr", **accounts)["msg"] is None
    assert written(hr) == ["POST user_group", "PUT acl/group/ALL_USERS", "POST user"]


def test_a_new_user_who_gets_an_entry_is_created_first_and_joins_a_group_only_once_it_is_restricted(hr):
    hr.give("group", "team")
    unmasked = watch_salary(hr, "dora")
    entries = [group("team", "QUERY", tables=MASKED), user("dora", "QUERY", tables=HIDDEN)]
    assert hr.policy(*entries, project="hr", users=[{"name": "dora", "groups": ["team"]}])["msg"] is None
    assert (written(hr)[0], written(hr)[-1]) == ("POST user", "PUT user")
    assert not any(unmasked)


def test_protect_refuses_a_new_user_who_must_exist_for_their_entry_before_all_users_is_restricted(hr):
    hr.give("group", "ALL_USERS")
    entries = [group("ALL_USERS", "QUERY", tables=MASKED), user("dora", "QUERY", tables=HIDDEN)]
    result = hr.policy(*entries, project="hr", users=[{"name": "dora"}], protect=PROTECTED)
    assert "after creating the users, and until a later change, 'dora' would see HR.EMP.SALARY" in result["msg"]
    assert hr.server.writes == []


def test_tables_that_wait_for_a_group_to_lose_admin_also_wait_if_that_loss_must_follow_a_move(hr):
    """The group's new data_query would show Ann the salaries, so it waits for her move. Bob is ADMIN until then."""
    hr.kylin.groups.add("other")
    hr.give("group", "team", "ADMIN", data_query=False)
    hr.give("user", "bob")
    entries = [
        group("team", "QUERY", data_query=True, tables="all"),
        user("bob", "QUERY", tables=[{"name": "HR.DEPT"}]),
    ]
    move = [{"name": "ann", "groups": ["other"], "exclusive": True}]
    only_bob = [{**PROTECTED[0], "allow": [{"type": "user", "name": "bob"}]}]

    assert hr.policy(*entries, project="hr", users=move, protect=only_bob)["msg"] is None
    assert (written(hr)[0], written(hr)[-1]) == ("PUT user", "PUT acl/user/bob")
    assert list(hr.kylin.project("hr").records["user", "bob"]) == ["HR.DEPT"]


def test_nobody_joins_and_nothing_is_deleted_after_an_entrys_write_has_failed(hr):
    hr.give("group", "team")
    hr.server.inject(REJECTED, lambda request: request.is_write and request.path.startswith("acl/"))
    users = [{"name": "carl", "groups": ["team"]}, {"name": "bob", "state": "absent"}]
    result = hr.policy(group("team", "QUERY", tables=MASKED), project="hr", users=users)
    assert (names(result["account_not_applied"]), written(hr)) == (["bob", "carl"], ["PUT acl/group/team"])


def test_in_a_project_tightening_goes_first_then_grants_then_permissions_then_revokes(hr):
    hr.add("dora")
    hr.give("user", "ann")
    hr.give("user", "bob", "OPERATION")
    hr.give("user", "dora")
    hr.policy(
        user("ann"), user("bob", "QUERY"), user("carl", "QUERY"), user("dora", "QUERY", tables=HIDDEN), project="hr"
    )
    assert written(hr) == ["PUT acl/user/dora", "POST access/project", "POST access/batch", "DELETE access/project"]


@pytest.mark.parametrize("permission", ["QUERY", "ADMIN"])
def test_a_data_query_that_comes_on_waits_for_the_new_tables(hr, permission):
    hr.give("user", "ann", permission, data_query=False)
    hr.kylin.default_data_query = False
    unmasked = watch_salary(hr)
    assert hr.policy(user("ann", "QUERY", True, tables=MASKED), project="hr")["msg"] is None
    assert not any(unmasked) and written(hr)[-1] == "PUT access/extension"


@pytest.mark.parametrize("guard", [{"protect": PROTECTED}, {"allow_widening": False}], ids=str)
def test_a_plan_that_passes_only_at_its_end_is_refused_with_the_way_to_split_it(hr, guard):
    hr.add("dora", groups=["a_masks", "b_shows"])
    hr.give("group", "a_masks", "QUERY", MASK)
    hr.give("group", "b_shows")
    result = hr.run(groups=[{"names": ["a_masks", "b_shows"], "state": "absent"}], **guard)
    assert "after deleting group 'a_masks'" in result["msg"].lower()
    assert "Split the plan" in result["msg"]
    assert hr.server.writes == []
    assert hr.run(groups=[{"name": "b_shows", "state": "absent"}], **guard)["msg"] is None


def test_under_a_guard_a_leaver_is_deleted_before_their_groups_mask_goes(hr):
    hr.add("dora", groups=["masks"])
    hr.give("group", "masks", "QUERY", MASK)
    hr.give("user", "dora")
    unmasked = watch_salary(hr, "dora")
    result = hr.policy(group("masks"), project="hr", users=[{"name": "dora", "state": "absent"}], allow_widening=False)
    assert (result["msg"], unmasked) == (None, [False, False])


def test_someone_whom_the_plan_allows_counts_as_allowed_on_the_way(hr):
    rules = [{**PROTECTED[0], "allow": [{"type": "group", "name": "team"}]}]
    users = [{"name": "carl", "groups": ["team"]}]
    assert hr.policy(user("carl", "QUERY"), project="hr", users=users, protect=rules)["msg"] is None


@pytest.mark.parametrize(
    ("held", "desired"),
    [(None, user("ann", "QUERY")), ("QUERY", user("ann")), ("OPERATION", user("ann", "QUERY"))],
    ids=["grant", "revoke", "permission"],
)
def test_a_lost_write_is_never_sent_again_over_what_someone_else_wrote_meanwhile(hr, held, desired):
    def lose_it_while_someone_writes(request, proceed):
        hr.give("user", "ann", "MANAGEMENT", MASK)
        return Reply(503)

    if held:
        hr.give("user", "ann", held)
    hr.server.inject(lose_it_while_someone_writes, lambda request: request.is_write, times=1)
    assert "Someone else has just changed" in hr.policy(desired, project="hr")["msg"]
    assert len(hr.server.writes) == 1
    assert hr.entries("hr")["user", "ann"] == ("MANAGEMENT", True) and hr.sees("ann")["masks"]


def test_a_lost_merge_is_never_sent_again_over_someone_elses(hr):
    def lose_it_while_someone_masks(request, proceed):
        hr.give("user", "ann", "QUERY", MASK)
        return Reply(503)

    hr.give("user", "ann")
    hr.server.inject(lose_it_while_someone_masks, lambda request: request.is_write, times=1)
    result = hr.policy(user("ann", "QUERY", tables=[{"name": "HR.EMP", "rows": EU}]), project="hr")
    assert "Someone else" in result["msg"]
    assert len(hr.server.writes) == 1 and hr.sees("ann")["masks"]


def test_data_query_is_never_set_on_an_entry_that_someone_has_replaced(hr):
    def replace_it(request, proceed):
        hr.give("user", "ann", "MANAGEMENT", data_query=False)
        return Reply(503)

    hr.give("user", "ann", data_query=False)
    hr.server.inject(replace_it, lambda request: request.is_write, times=1)
    assert "Someone else" in hr.policy(user("ann", "QUERY", True), project="hr")["msg"]
    assert hr.entries("hr")["user", "ann"] == ("MANAGEMENT", False)


def test_a_user_whom_someone_has_changed_is_not_deleted(hr):
    def lose_it_while_carl_joins_a_group(request, proceed):
        hr.add("carl", groups=["team"])
        return Reply(503)

    hr.server.inject(lose_it_while_carl_joins_a_group, lambda request: request.is_write, times=1)
    assert "Someone else" in hr.run(users=[{"name": "carl", "state": "absent"}])["msg"] and "carl" in hr.kylin.users


def test_a_new_entry_never_starts_from_an_earlier_ones_record(hr):
    hr.give("user", "ann")
    hr.entries("hr").clear()  # the record of her tables stays behind
    unmasked = watch_salary(hr)
    assert hr.policy(user("ann", "QUERY", tables=MASKED), project="hr")["msg"] is None
    assert set(unmasked) == {False}


def test_a_lowered_admins_old_open_table_is_taken_away_before_it_gets_a_hidden_column(hr):
    hr.give("user", "ann", "ADMIN", merge(rows={"REGION": ["EU"]}))
    assert hr.policy(user("ann", "QUERY", tables=HIDDEN), project="hr")["msg"] is None
    assert "HR.EMP.SALARY" not in hr.sees("ann")["columns"]
