"""Grants and revokes by a login that is ADMIN of its projects, and no system administrator."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.results import entry_task_result
from ansible_collections.olap.kylin.plugins.module_utils._task.run import reconcile
from simulator.server import Reply
from support.faults import instead
from support.hr import merge
from support.outcomes import columns_of, compare, readers, rows_of, snapshot
from support.rig import group, names, user

MASK = merge(masks={"SALARY": "AS_NULL"})
FILTER = merge(rows={"REGION": ["EU"]})
FILTER_AND_MASK = merge(masks={"SALARY": "AS_NULL"}, rows={"REGION": ["EU"]})
GROUPS_ROUTE = "access/all/users"
PEOPLE = [f"hire{number:02}" for number in range(29)]


@pytest.fixture(params=["stock", "enforcing"])
def service(hr, request):
    """The project hr with its ADMIN deploy as the login. Ann and Bob are in the group team."""
    if request.param == "stock":
        hr.use_defaults()
    hr.add("deploy")
    hr.give("user", "deploy", "ADMIN")
    hr.options["username"] = "deploy"
    return hr


def task(rig, check_mode=False, **options):
    """Return what kylin_project_acl returns, with a fresh request log."""
    rig.server.log.clear()
    if "all_projects" not in options:
        options.setdefault("project", "hr")
    run = reconcile(rig.api(), entry_policy(options), check_mode)
    return {"msg": None, **entry_task_result(run, diff=False), "warnings": list(run.warnings)}


def paths(rig):
    return [request.path for request in rig.server.log]


def remaining(result):
    """Return the project, name, group and certainty of each item of remaining_access."""
    return [(item["project"], item["name"], item["group"], item["certain"]) for item in result["remaining_access"]]


def close_the_route_for_groups(rig):
    rig.server.switch_off(lambda request: request.path == GROUPS_ROUTE)


def test_thirty_people_are_granted_by_following_the_refusal_and_the_member_keeps_her_filter(service):
    service.add(*PEOPLE)
    service.give("group", "team", "QUERY", FILTER)
    before = snapshot(service.kylin)

    refusal = task(service, type="user", names=["ann", *PEOPLE], permission="QUERY")["msg"]

    assert service.server.writes == []
    cause, *remedies = refusal.splitlines()
    assert "can't see who is in group 'team', and a member among these names would see all rows of HR.EMP" in cause
    assert all(repr(name) in cause for name in ["ann", *PEOPLE])
    assert [remedy.strip() for remedy in remedies] == [
        "1. Leave out the group's members, who have access already.",
        "2. For names that you know are not members, set allow_widening: true on a task with only those names and "
        "that project.",
        "3. Or use a system administrator's login, which can tell.",
        "Nothing was changed.",
    ]

    granted = task(service, type="user", names=PEOPLE, permission="QUERY", allow_widening=True)

    (warning,) = granted["warnings"]
    assert "group 'team'" in warning and "all rows of HR.EMP" in warning and "'hire28'" in warning
    after = snapshot(service.kylin)
    outcome = compare(before, after)
    assert (sorted(outcome.gained), outcome.lost) == (PEOPLE, {})
    assert rows_of(after["ann"], "HR.EMP") == {0}
    assert task(service, type="user", names=PEOPLE, permission="QUERY", allow_widening=True)["warnings"] == []


@pytest.mark.parametrize("enforcement", ["require", "report", "assume"])
def test_allow_widening_says_what_it_may_have_lifted_under_every_enforcement(service, enforcement):
    service.give("group", "team", "QUERY", FILTER)
    result = task(service, **user("carl", "QUERY"), allow_widening=True, enforcement=enforcement)
    (warning,) = result["warnings"]
    assert "user 'carl'" in warning and "group 'team'" in warning


def test_a_grant_to_a_filtered_group_and_a_new_one_keeps_the_filter_and_the_mask(service):
    service.add("dora", groups=["finance"])
    service.give("group", "team", "QUERY", FILTER_AND_MASK)
    before = snapshot(service.kylin)

    refusal = task(service, type="group", names=["team", "finance"], permission="QUERY")["msg"]

    assert "can't see whether anyone is in both group 'finance' and group 'team'" in refusal
    assert "allow_widening: true on a task with only the group that changes and that project" in refusal
    assert "tables" not in refusal
    assert task(service, **group("finance", "QUERY"), allow_widening=True)["changed"]
    outcome = compare(before, snapshot(service.kylin))
    assert (list(outcome.gained), outcome.lost) == (["dora"], {})


def test_a_policy_is_told_to_write_tables_all_on_the_new_entries_of_those_who_are_no_members(service):
    service.give("group", "team", "QUERY", FILTER)
    before = snapshot(service.kylin)
    refusal = service.policy(group("team", "QUERY"), user("ann", "QUERY"), user("carl", "QUERY"), project="hr")["msg"]
    assert "users 'ann', 'carl'" in refusal and "write tables: all on their new entries" in refusal

    followed = service.policy(group("team", "QUERY"), user("carl", "QUERY", tables="all"), project="hr")

    outcome = compare(before, snapshot(service.kylin))
    assert (followed["msg"], list(outcome.gained), outcome.lost) == (None, ["carl"], {})


def test_a_member_gets_a_higher_permission_and_keeps_her_filter_as_the_refusal_says(service):
    service.give("group", "team", "QUERY", FILTER)
    before = snapshot(service.kylin)
    assert "repeat the group's tables on their entry" in task(service, **user("ann", "OPERATION"))["msg"]

    tables = [{"name": "*"}, {"name": "HR.EMP", "rows": [{"column": "REGION", "in": ["EU"]}]}]
    assert task(service, **user("ann", "OPERATION", tables=tables), enforcement="report")["msg"] is None

    outcome = compare(before, snapshot(service.kylin))
    assert (service.entries("hr")["user", "ann"], outcome.gained, outcome.lost) == (("OPERATION", True), {}, {})


def test_a_login_that_may_not_restrict_is_never_told_to_state_tables(service):
    service.give("group", "team", "QUERY", FILTER)
    service.kylin.locked_down = True
    refusal = service.policy(user("carl", "QUERY"), project="hr")["msg"]
    assert "tables: all" not in refusal and "allow_widening: true" in refusal


def test_a_grant_needs_no_guess_for_someone_who_has_an_entry_in_another_project_of_the_task(service):
    service.give("group", "team", "QUERY", FILTER)
    for name, permission in (("deploy", "ADMIN"), ("carl", "QUERY")):
        service.give("user", name, permission, project="ssb")
    result = task(service, **user("carl", "QUERY"), project=["hr", "ssb"])
    assert (result["msg"], result["warnings"], names(result["changes"])) == (None, [], ["carl"])


def test_a_new_group_entry_is_judged_exactly_for_users_who_have_an_entry(service):
    service.give("user", "carl", "QUERY", FILTER)
    assert task(service, **group("team", "QUERY"), check_mode=True)["msg"] is None
    service.give("user", "ann", "QUERY", FILTER)
    assert "'ann' would see all rows of HR.EMP" in task(service, **group("team", "QUERY"))["msg"]
    assert (service.server.writes, paths(service).count(GROUPS_ROUTE)) == ([], 1)


def test_a_revoke_names_the_group_through_which_access_remains(service):
    service.give("group", "team", "OPERATION")
    service.give("group", "ROLE_ANALYST")
    service.give("user", "ann")

    result = task(service, **user("ann"))

    assert result["warnings"] == ["User 'ann' still has access to project 'hr' through group 'team' (OPERATION)."]
    assert result["remaining_access"] == [
        {"project": "hr", "name": "ann", "group": "team", "permission": "OPERATION", "certain": True}
    ]
    (asked,) = [request for request in service.server.log if request.path == GROUPS_ROUTE]
    assert set(asked.query) == {"project", "pageSize"}


def test_unknown_groups_list_every_group_entry_and_warn_only_of_all_users(service):
    service.give("group", "team")
    result = task(service, **user("carl"))
    assert (remaining(result), result["warnings"]) == ([("hr", "carl", "team", False)], [])
    assert GROUPS_ROUTE not in paths(service)

    service.give("group", "ALL_USERS")
    result = task(service, **user("carl"))
    assert remaining(result) == [("hr", "carl", "ALL_USERS", True), ("hr", "carl", "team", False)]
    assert result["warnings"] == ["User 'carl' still has access to project 'hr' through group 'ALL_USERS' (QUERY)."]


def test_a_revoked_system_administrator_remains_through_role_admin(service):
    service.add("root", groups=["ROLE_ADMIN"])
    result = task(service, **user("root"))
    assert remaining(result) == [("hr", "root", "ROLE_ADMIN", True)]
    assert len(result["warnings"]) == 1


def test_no_access_remains_for_an_unknown_name_or_a_revoked_group(service):
    service.give("group", "team")
    service.give("group", "ALL_USERS")
    assert task(service, **user("nobody"))["remaining_access"] == []
    assert task(service, **group("team"))["remaining_access"] == []


def test_a_leavers_revoke_finds_her_groups_access_in_a_project_where_she_had_no_entry(service):
    service.give("user", "deploy", "ADMIN", project="ssb")
    service.give("group", "team", project="ssb")
    service.give("user", "ann")
    service.kylin.add_project("foreign")
    result = task(service, **user("ann"), all_projects=True)
    assert (result["projects"], remaining(result)) == (["hr", "ssb"], [("ssb", "ann", "team", True)])


def test_a_skipped_project_is_not_among_those_covered(service):
    assert task(service, **user("ann"), project=["nowhere", "hr"], on_missing="skip")["projects"] == ["hr"]


@pytest.mark.parametrize("check_mode", [False, True])
def test_all_projects_fails_for_a_login_that_administers_none(service, check_mode):
    service.options["username"] = "carl"
    assert "administers no project" in task(service, **user("ann"), all_projects=True, check_mode=check_mode)["msg"]


@pytest.mark.parametrize(
    "options",
    [user("carl", "QUERY"), user("ann", "OPERATION"), user("ann", "QUERY"), group("team", "QUERY")],
    ids=["a grant", "a change", "nothing to change", "nothing to change for a group"],
)
def test_groups_are_not_asked_for_where_nothing_depends_on_them(service, options):
    service.give("group", "team")
    service.give("user", "ann")
    assert task(service, **options)["msg"] is None
    assert GROUPS_ROUTE not in paths(service)


def test_a_revoke_that_would_unmask_is_refused_and_one_that_would_not_is_made(service):
    service.give("group", "team")
    service.give("user", "ann", "QUERY", MASK)
    service.give("user", "carl", "QUERY", MASK)

    assert "'ann' would see HR.EMP.SALARY unmasked" in task(service, **user("ann"))["msg"]
    assert service.server.writes == []
    result = task(service, **user("carl"))
    assert (result["changed"], result["warnings"], result["remaining_access"]) == (True, [], [])
    assert "ann" not in readers(snapshot(service.kylin), "HR.EMP.SALARY")


@pytest.mark.parametrize("reply", [Reply(404), Reply(500, "{}")], ids=["blocked", "broken"])
def test_without_the_route_a_revoke_assumes_the_worst_and_names_the_remedies(service, reply):
    service.give("group", "team")
    service.give("user", "carl", "QUERY", MASK)
    service.server.inject(instead(reply), lambda request: request.path == GROUPS_ROUTE)
    before = snapshot(service.kylin)

    refusal = task(service, **user("carl"))["msg"]

    assert service.server.writes == []
    assert "revoking user 'carl' may lift a restriction. This login can't see who is in group 'team'" in refusal
    for remedy in (f"GET {GROUPS_ROUTE}", "allow_widening: true on a task with only those", "system administrator"):
        assert remedy in refusal
    assert task(service, **user("carl"), allow_widening=True)["changed"]
    outcome = compare(before, snapshot(service.kylin))
    assert (outcome.gained, list(outcome.lost)) == ({}, ["carl"])


def test_the_assumed_worst_case_includes_the_data_query_of_a_third_entry(service):
    service.add("ann", groups=["team", "plain", "queries"])
    service.give("group", "team", "QUERY", MASK, data_query=False)
    service.give("group", "plain", data_query=False)
    service.give("group", "queries", "QUERY", merge(given=False))
    assert "SALARY unmasked" in task(service, **group("team"), enforcement="assume")["msg"]
    assert service.server.writes == []


def test_everyone_is_in_all_users_so_that_is_no_guess(service):
    service.give("user", "ann", "QUERY", FILTER)
    close_the_route_for_groups(service)
    refusal = task(service, **group("ALL_USERS", "QUERY"))["msg"]
    assert "'ann' would see all rows" in refusal and "can't see" not in refusal


def test_a_refusal_that_assumes_default_settings_says_so(hr):
    hr.add("deploy")
    hr.give("user", "deploy", "ADMIN")
    hr.options["username"] = "deploy"
    hr.give("group", "team", "QUERY", merge(given=False))
    hr.give("user", "ann", "QUERY", MASK)
    before = snapshot(hr.kylin)

    assert "can't read Kylin's settings, so this assumes the default ones" in task(hr, **user("ann"))["msg"]

    assert task(hr, **user("ann"), enforcement="assume")["changed"]
    outcome = compare(before, snapshot(hr.kylin))
    assert outcome.gained == {} and "HR.EMP.SSN" in columns_of(outcome.lost["ann"])


def test_check_mode_knows_that_an_admin_through_a_group_cannot_be_restricted(service):
    service.give("group", "team", "ADMIN")
    service.give("user", "ann")
    result = task(service, **user("ann", "QUERY", tables=[{"name": "HR.DEPT"}]), enforcement="assume", check_mode=True)
    assert not result["changed"] and "ADMIN through a group" in result["msg"]
