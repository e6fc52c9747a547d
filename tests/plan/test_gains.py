"""With no option set, nobody gains more than the input says, and a restriction holds or the run fails."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy, user_policy
from simulator.server import Reply
from support.faults import instead
from support.hr import EU, TABLES, merge
from support.rig import group, names, user, warned

MASK = merge(masks={"SALARY": "AS_NULL"})
FILTER = merge(rows={"REGION": ["EU"]})
HIDE = merge(hide=["SSN"])
MASKING = [{"name": "HR.EMP", "masks": {"SALARY": "AS_NULL"}}]
UNASKED = "The input doesn't ask for that"


def task(rig, entry, **options):
    """Run kylin_project_acl for one entry in the project hr."""
    return rig.run(entry_policy, project="hr", **entry, **options)


def refused(rig, result, *phrases):
    """Return whether the run failed before any write, with all the phrases in its message."""
    if rig.server.writes or result["msg"] is None:
        return False
    return all(phrase in result["msg"] for phrase in phrases)


def as_project_admin(rig):
    rig.add("deploy")
    rig.give("user", "deploy", "ADMIN")
    rig.options["username"] = "deploy"


@pytest.fixture
def stock(hr):
    hr.use_defaults()
    return hr


@pytest.mark.parametrize("check_mode", [False, True])
@pytest.mark.parametrize("tables", [[{"name": "*", "hide": ["SALARY"]}], [{"name": "HR.EMP", "rows": EU}], []])
def test_a_stock_kylin_gets_no_new_restricted_entry(stock, tables, check_mode):
    result = task(stock, user("ann", "QUERY", tables=tables), check_mode=check_mode)
    assert refused(stock, result, "kylin_enforcer")
    assert result["msg"].index("kylin_enforcer") < result["msg"].index("enforcement: report")


def test_a_mask_is_added_on_a_stock_kylin_and_then_each_run_fails(stock):
    stock.give("user", "ann")
    entry = user("ann", "QUERY", tables=MASKING)
    foretold = task(stock, entry, check_mode=True)
    first = task(stock, entry)
    second = task(stock, entry)
    assert (foretold["changed"], first["changed"], second["changed"]) == (True, True, False)
    for result in (foretold, first, second):
        assert "can't be counted on" in result["msg"]
    assert stock.sees("ann")["masks"] == ["HR.EMP.SALARY AS_NULL"]


@pytest.mark.parametrize(
    "policy",
    [
        {"users": [{"name": "carl", "groups": ["team"]}]},
        {"users": [{"name": "dora", "groups": ["team"]}]},
        {"users": [{"name": "bob", "disabled": False}]},
    ],
    ids=["a join", "a hire", "enabling"],
)
def test_nobody_is_let_into_a_restricted_entry_on_a_stock_kylin(stock, policy):
    stock.give("group", "team", "QUERY", HIDE)
    stock.kylin.users["bob"].disabled = True
    assert refused(stock, stock.run(**policy), "group 'team' in project 'hr' would give data")
    assert len(stock.run(**policy, enforcement="report")["warnings"]) >= 1 and stock.server.writes


def test_data_query_is_not_turned_on_for_a_restricted_entry_on_a_stock_kylin(stock):
    stock.give("user", "ann", "QUERY", HIDE, data_query=False)
    assert refused(stock, task(stock, user("ann", "QUERY", True)), "would give data")


def test_a_gap_never_stops_a_removal_or_a_task_that_touches_no_restricted_entry(stock):
    stock.give("group", "team", "QUERY", HIDE)
    stock.give("user", "ann", "OPERATION", HIDE)
    for entry in (user("carl", "QUERY"), user("ann", "QUERY"), group("team"), user("ann")):
        result = task(stock, entry)
        assert (result["msg"], result["changed"], result["warnings"]) == (None, True, [])


@pytest.mark.parametrize("login", ["system administrator", "project's ADMIN"])
def test_the_plain_tasks_are_quiet_on_a_stock_kylin_without_restrictions(stock, login):
    stock.give("group", "ROLE_ANALYST")
    if login == "project's ADMIN":
        as_project_admin(stock)
    for entry in (user("ann", "QUERY"), group("team", "QUERY"), user("ann", "OPERATION"), group("team"), user("ann")):
        result = task(stock, entry)
        assert (result["msg"], result["changed"], result["warnings"]) == (None, True, [])
    assert [request.path for request in stock.server.log if "config" in request.path] == []


@pytest.mark.parametrize("login", ["system administrator", "project's ADMIN"])
def test_a_loop_that_states_one_table_in_each_task_does_not_lift_the_first_tables_mask(stock, login):
    if login == "project's ADMIN":
        as_project_admin(stock)
    first = task(stock, user("ann", "QUERY", tables=MASKING), enforcement="report")
    assert (first["msg"], len(first["warnings"])) == (None, 1)
    stock.server.log.clear()
    second = task(stock, user("ann", "QUERY", tables=[{"name": "HR.DEPT"}]), enforcement="report")
    assert refused(stock, second, "see HR.EMP.SALARY unmasked", "Keep the table")


def test_with_gaps_accepted_a_mask_does_not_become_a_hide_and_a_filter_may_be_widened(stock):
    stock.give("user", "ann", "QUERY", merge(masks={"SALARY": "AS_NULL"}, hide=["SSN"], rows={"REGION": ["EU"]}))
    hiding = [{"name": "HR.EMP", "hide": ["SSN", "SALARY"], "rows": EU}]
    assert refused(stock, task(stock, user("ann", "QUERY", tables=hiding), enforcement="report"), "SALARY unmasked")
    wider = [{**MASKING[0], "hide": ["SSN"], "rows": [{"column": "REGION", "in": ["EU", "US"]}]}]
    assert task(stock, user("ann", "QUERY", tables=wider), enforcement="report")["msg"] is None


@pytest.mark.parametrize("restriction", [FILTER, HIDE], ids=["filter", "hide"])
@pytest.mark.parametrize("grant", [user("bob", "QUERY"), group("leads", "QUERY")], ids=["him", "his other group"])
def test_a_plain_grant_that_lifts_a_restriction_must_say_tables_all(hr, restriction, grant):
    hr.add("bob", groups=["team", "leads"])
    hr.give("group", "team", "QUERY", restriction)
    assert refused(hr, task(hr, grant), "'bob' would see", UNASKED, "tables: all")
    assert task(hr, {**grant, "tables": "all"})["msg"] is None and hr.sees("bob")["filtered"] == []


def test_a_plain_grant_passes_where_the_other_entry_only_masks_or_lacks_a_table(hr):
    hr.give("group", "team", "QUERY", MASK, merge("HR.DEPT", given=False))
    assert task(hr, user("bob", "QUERY"))["msg"] is None
    assert hr.sees("bob")["masks"] and "HR.DEPT" in hr.sees("bob")["tables"]


def test_a_plain_grant_passes_where_the_filter_is_lifted_already(hr):
    hr.give("group", "team", "QUERY", FILTER)
    hr.give("group", "ALL_USERS")
    assert task(hr, user("bob", "QUERY"))["msg"] is None


def test_one_entrys_columns_are_not_shown_on_anothers_rows(hr):
    hr.give("group", "team", "QUERY", HIDE)
    own = user("bob", "QUERY", tables=[{"name": "HR.EMP", "rows": EU}])
    assert refused(hr, task(hr, own), "see HR.EMP.SSN", "adds up the entries of user 'bob', group 'team'")
    stated = group("team", "QUERY", tables=[{"name": "*", "hide": ["SSN"]}])
    assert names(hr.policy(own, stated, project="hr")["changes"]) == ["bob"]


def test_an_entry_without_data_query_may_not_give_data_through_the_data_query_of_another(hr):
    hr.give("group", "team", "QUERY", HIDE)
    assert refused(hr, task(hr, user("bob", "ADMIN", False)), "see HR.EMP.SSN", "data_query: true")


@pytest.mark.parametrize(
    "policy",
    [
        {"projects": [{"name": "hr", "entries": [group("masks")]}]},
        {"users": [{"name": "bob", "remove_groups": ["masks"]}]},
        {"groups": [{"name": "masks", "state": "absent"}]},
    ],
    ids=["revoke", "leave", "delete"],
)
def test_a_removal_that_unmasks_needs_allow_widening(hr, policy):
    hr.add("bob", groups=["team", "masks"])
    hr.give("group", "team")
    hr.give("group", "masks", "QUERY", MASK)
    assert refused(hr, hr.run(**policy), "'bob' would see HR.EMP.SALARY unmasked", "allow_widening: true")
    assert hr.run(**policy, allow_widening=True)["msg"] is None and hr.sees("bob")["masks"] == []


def test_a_move_from_a_masked_group_to_an_unmasked_one_is_made(stock):
    stock.add(groups=["finance"])
    stock.give("group", "team", "QUERY", MASK)
    stock.give("group", "finance")
    assert stock.run(user_policy, name="bob", groups=["finance"], exclusive=True)["msg"] is None
    assert stock.sees("bob")["masks"] == []


def test_a_filter_that_all_users_lifts_is_refused_in_a_task_and_a_finding_in_a_policy(hr, here):
    hr.give("group", "ALL_USERS")
    entry = user("ann", "QUERY", tables=[{"name": "HR.EMP", "rows": EU}])
    assert refused(hr, task(hr, entry), "the entry of ALL_USERS lifts the filter of user 'ann'")
    assert hr.policy(entry, project="hr")["msg"] is None
    audit = hr.job("audit", projects=[{"name": "hr", "entries": [entry, group("ALL_USERS", "QUERY")]}])
    assert (audit["status"], [finding["kind"] for finding in audit["findings"]]) == ("ok", ["filter_lifted"])
    assert any("group 'ALL_USERS' lifts the filter of user 'ann' on HR.EMP" in line for line in audit["lines"])


def test_the_mask_stays_where_a_project_under_a_pattern_renames_the_filters_column(stock):
    stock.kylin.add_project("hr2").tables.update({name: dict(columns) for name, columns in TABLES.items()})
    entry = user("ann", "QUERY", tables=[{**MASKING[0], "rows": EU}])
    projects = [{"name": "hr*", "entries": [entry]}, {"name": "hr", "entries": []}, {"name": "hr2", "entries": []}]
    assert stock.apply(projects, enforcement="report")["msg"] is None
    columns = stock.kylin.project("hr2").tables["HR.EMP"]
    columns["AREA"] = columns.pop("REGION")
    for is_new in (False, True):
        if is_new:
            stock.kylin.revoke(stock.kylin.project("hr2"), ("user", "ann"))
        assert stock.apply(projects, enforcement="report")["msg"] is None
        seen = stock.sees("ann", "hr2")
        assert (seen["masks"], seen["filtered"], seen["broken"]) == (["HR.EMP.SALARY AS_NULL"], ["HR.EMP"], False)


def test_a_leavers_revoke_holds_back_only_the_removal_that_would_give(hr):
    hr.give("group", "team")
    hr.give("user", "ann", "QUERY", MASK)
    hr.give("user", "ann", project="ssb")
    result = hr.run(entry_policy, all_projects=True, **user("ann"))
    assert "remains for user 'ann' in project 'hr'" in result["msg"]
    assert [change["project"] for change in result["changes"]] == ["ssb"]
    assert [change["project"] for change in result["not_applied"]] == ["hr"]
    assert (hr.entries("ssb"), hr.sees("ann")["masks"]) == ({}, ["HR.EMP.SALARY AS_NULL"])


@pytest.mark.parametrize("grant", [user("bob", "QUERY"), group("leads", "QUERY")], ids=["him", "his other group"])
def test_a_disabled_user_is_given_nothing_that_an_enabled_one_would_be_refused(hr, grant):
    hr.add("bob", groups=["team", "leads"])
    hr.give("group", "team", "QUERY", FILTER)
    hr.kylin.users["bob"].disabled = True
    assert refused(hr, task(hr, grant), "'bob' would see all rows")


def test_a_disabled_users_entry_is_revoked_even_if_it_masks(hr):
    hr.give("group", "team")
    hr.give("user", "bob", "QUERY", MASK)
    hr.kylin.users["bob"].disabled = True
    assert names(task(hr, user("bob"))["changes"]) == ["bob"]


def test_a_disabled_system_administrator_is_enabled_and_demoted_like_any_other_user(stock):
    stock.add("root", groups=["ROLE_ADMIN", "team"])
    stock.kylin.users["root"].disabled = True
    stock.give("group", "team", "QUERY", HIDE)
    result = stock.run(user_policy, name="root", disabled=False, remove_groups=["ROLE_ADMIN"])
    assert refused(stock, result, "group 'team' in project 'hr' would give data")


def test_joining_an_unrestricted_group_without_data_query_is_refused_if_another_entry_has_data_query(hr):
    hr.add(groups=["modellers"])
    hr.give("group", "team", "QUERY", HIDE)
    hr.give("group", "modellers", "MANAGEMENT", data_query=False)
    assert refused(hr, hr.run(user_policy, name="bob", groups=["modellers"]), "'bob' would see HR.EMP.SSN")


@pytest.mark.parametrize("is_project_admin", [False, True])
def test_one_entry_whose_restrictions_are_blocked_stops_a_grant_and_no_revoke(hr, is_project_admin):
    hr.give("group", "team", "QUERY", FILTER)
    hr.give("user", "ann", "QUERY", MASK)
    if is_project_admin:
        as_project_admin(hr)
    hr.server.switch_off(lambda request: request.path == "acl/group/team", 403)

    assert refused(hr, task(hr, user("bob", "QUERY")), "restrictions of group 'team'", "GET acl/group/*")
    for revoke in (user("ann"), group("team")):
        result = task(hr, revoke, enforcement="assume")
        assert result["changed"] and warned(result, "group 'team' in project 'hr' couldn't be read")


def test_a_project_admin_is_told_first_that_restricting_needs_enforcement_report_or_assume(hr):
    as_project_admin(hr)
    result = task(hr, user("ann", "QUERY", tables=MASKING))
    assert refused(hr, result) and result["msg"].startswith("Only a system administrator can read what Kylin enforces")
    assert task(hr, user("ann", "QUERY", tables=MASKING), enforcement="assume")["msg"] is None


def test_restrictions_that_a_gateway_or_a_name_hides_are_left_out_with_a_warning(hr):
    hr.add("bob", groups=["team", "R&D/Labs"])
    hr.give("group", "R&D/Labs", "QUERY", FILTER)
    result = task(hr, user("bob", "QUERY"))
    assert result["msg"] is None and warned(result, "left out of the check")

    hr.give("group", "team", "QUERY", FILTER)
    hr.server.switch_off(lambda request: request.path.startswith("acl/"))
    result = task(hr, user("ann", "QUERY"))
    assert result["msg"] is None and warned(result, "whether anyone gains more")


def test_restrictions_that_fail_to_load_are_not_taken_for_no_restrictions(hr):
    hr.give("group", "team", "QUERY", FILTER)
    hr.server.inject(instead(Reply(503)), lambda request: request.path.startswith("acl/"))
    assert refused(hr, task(hr, user("bob", "QUERY")), "Couldn't read the restrictions")


def requests_of(rig, entry, **options):
    """Return the paths that the task requests in check mode."""
    rig.server.log.clear()
    assert task(rig, entry, check_mode=True, **options)["msg"] is None
    return [request.path for request in rig.server.log]


@pytest.mark.parametrize("is_project_admin", [False, True])
def test_a_plain_grant_reads_only_the_entries_that_may_share_its_user(hr, is_project_admin):
    for number in range(20):
        hr.add(f"u{number}", groups=[f"g{number}"])
        hr.give("user", f"u{number}", "QUERY", FILTER)
        hr.give("group", f"g{number}", "QUERY", MASK)
    hr.give("group", "team", "QUERY", MASK)
    hr.give("group", "ROLE_MODELER", "ADMIN")
    if is_project_admin:
        as_project_admin(hr)
    unchecked = requests_of(hr, user("bob", "QUERY"), allow_widening=True, enforcement="report")
    checked = requests_of(hr, user("bob", "QUERY"))
    # A project's ADMIN can't see Bob's groups, so it reads team and the twenty others. An ADMIN entry needs no reading.
    groups_read = 21 if is_project_admin else 1
    assert sum(path.startswith("acl/") for path in checked) == groups_read
    assert len(checked) - len(unchecked) <= 4 + groups_read


def test_a_revoke_stops_reading_at_an_own_entry_that_limits_nothing(hr):
    hr.give("group", "team", "QUERY", MASK)
    hr.give("user", "bob", "QUERY", HIDE)
    assert [path for path in requests_of(hr, user("bob")) if path.startswith("acl/")] == ["acl/user/bob"]


def test_nothing_to_change_takes_one_request(hr):
    hr.give("group", "team", "QUERY", FILTER)
    hr.give("user", "bob")
    assert requests_of(hr, user("bob", "QUERY")) == ["access/project"]
