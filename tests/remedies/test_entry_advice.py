"""Each remedy that a refusal or a warning about entries gives, followed to the letter and judged by queries."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy, user_policy
from simulator.server import failure
from simulator.settings import ENFORCING
from support.faults import after_acting, instead
from support.hr import EU, merge
from support.outcomes import columns_of, compare, readers, rows_of, snapshot
from support.rig import group, user, warned

MASK = merge(masks={"SALARY": "AS_NULL"})
FILTER = merge(rows={"REGION": ["EU"]})
HIDE = merge(hide=["SSN"])
EU_ONLY = [{"name": "HR.EMP", "rows": EU}]
REJECTION = failure("KE-000000042", "No.", 400)


@pytest.fixture(params=["stock", "enforcing"])
def either(hr, request):
    """Give `hr` with Kylin's default settings, and then with those of the enforcer."""
    if request.param == "stock":
        hr.use_defaults()
    return hr


def task(rig, entry, **options):
    """Run kylin_project_acl on the project hr, and return its result."""
    return rig.run(entry_policy, project="hr", **entry, **options)


def succeeds(result):
    """Return True if the run succeeded. Otherwise fail the test with the run's whole message."""
    assert result["msg"] is None, result["msg"]
    return True


def who_gained_and_lost(rig, before):
    """Return the users who have gained anything since that snapshot, and those who have lost anything."""
    outcome = compare(before, snapshot(rig.kylin))
    return sorted(outcome.gained), sorted(outcome.lost)


def log_in_as_project_admin(rig, data_query=True):
    rig.add("deploy", groups=["owners"])
    rig.give("user", "deploy", "ADMIN", data_query=data_query)
    rig.kylin.project("hr").owner = ("user", "ADMIN")
    rig.options["username"] = "deploy"


@pytest.mark.parametrize(
    ("advice", "entry", "options", "gaining", "bobs_rows"),
    [
        ("Leave the new entry out", user("carl", "QUERY"), {}, ["carl"], {0}),
        ("state its tables", user("bob", "OPERATION", tables=EU_ONLY), {"enforcement": "report"}, [], {0}),
        ("write tables: all on it", user("bob", "QUERY", tables="all"), {}, ["bob"], {0, 1, 2}),
    ],
)
def test_each_remedy_for_a_new_entry_that_lifts_a_filter_gives_only_what_it_says(
    either, advice, entry, options, gaining, bobs_rows
):
    either.give("group", "team", "QUERY", FILTER)
    before = snapshot(either.kylin)
    assert advice in task(either, {"type": "user", "names": ["bob", "carl"], "permission": "QUERY"})["msg"]
    assert succeeds(task(either, entry, **options))
    assert who_gained_and_lost(either, before) == (gaining, [])
    assert rows_of(snapshot(either.kylin)["bob"], "HR.EMP") == bobs_rows


def test_a_task_that_also_covers_a_restricted_entry_is_told_to_split(either):
    either.add("bob", groups=["team", "finance"])
    either.give("group", "team", "QUERY", merge(masks={"SALARY": "AS_NULL"}, rows={"REGION": ["EU"]}))
    before = snapshot(either.kylin)

    refusal = task(either, {"type": "group", "names": ["team", "finance"], "permission": "QUERY"})["msg"]

    assert "make it in a task of its own" in refusal and "tables: all" not in refusal
    assert succeeds(task(either, group("finance", "QUERY"), allow_widening=True))
    assert who_gained_and_lost(either, before) == (["bob"], [])
    assert readers(snapshot(either.kylin), "HR.EMP.SALARY") == {"ADMIN"}


def test_a_revoke_that_would_unmask_works_once_the_other_access_has_ended(either):
    either.give("group", "team")
    either.give("user", "ann", "QUERY", MASK)
    before = snapshot(either.kylin)
    assert "through group 'team'. Keep it for them, or first end that other access" in task(either, user("ann"))["msg"]

    assert succeeds(either.run(user_policy, name="ann", remove_groups=["team"]))
    assert succeeds(task(either, user("ann")))

    assert who_gained_and_lost(either, before) == ([], ["ann"])
    assert snapshot(either.kylin)["ann"] == set()


def test_allow_widening_gives_just_the_gain_that_the_refusal_named(either):
    either.give("group", "team")
    either.give("user", "ann", "QUERY", MASK)
    before = snapshot(either.kylin)
    assert "'ann' would see HR.EMP.SALARY unmasked" in task(either, user("ann"))["msg"]
    assert succeeds(task(either, user("ann"), allow_widening=True))
    outcome = compare(before, snapshot(either.kylin))
    assert list(outcome.gained) == ["ann"]
    assert columns_of(outcome.gained["ann"]) == {"HR.EMP.SALARY"}
    assert outcome.lost == {}


@pytest.mark.parametrize("way", ["Keep the table with its masks", "close the gap"])
def test_neither_remedy_for_taking_away_a_masked_table_on_a_stock_server_gives_anyone_anything(hr, way):
    hr.use_defaults()
    hr.give("user", "ann", "QUERY", MASK)
    before = snapshot(hr.kylin)
    tables = [{"name": "HR.DEPT"}]
    assert way in task(hr, user("ann", "QUERY", tables=tables), enforcement="report")["msg"]

    if way == "close the gap":
        hr.kylin.settings.update(ENFORCING)
    else:
        tables.append({"name": "HR.EMP", "masks": {"SALARY": "AS_NULL"}})

    assert succeeds(task(hr, user("ann", "QUERY", tables=tables), enforcement="report"))
    assert compare(before, snapshot(hr.kylin)).gained == {}


def test_data_query_on_the_entry_that_changes_gives_only_its_user_the_data(hr):
    hr.give("group", "team", "QUERY", HIDE)
    before = snapshot(hr.kylin)
    assert "set data_query: true on the entry that changes" in task(hr, user("bob", "ADMIN", False))["msg"]
    assert succeeds(task(hr, user("bob", "ADMIN", True)))
    assert who_gained_and_lost(hr, before) == (["bob"], [])


@pytest.mark.parametrize("way", ["Restrict the one that changes", "state the tables of all of them in one policy"])
def test_entries_that_add_up_give_more_only_once_one_policy_states_them_all(hr, way):
    hr.give("group", "team", "QUERY", HIDE)
    before = snapshot(hr.kylin)
    assert way in task(hr, user("bob", "QUERY", tables=EU_ONLY))["msg"]

    if way.startswith("Restrict"):
        assert succeeds(task(hr, user("bob", "QUERY", tables=[{"name": "HR.EMP", "rows": EU, "hide": ["SSN"]}])))
        assert who_gained_and_lost(hr, before) == ([], [])
    else:
        team = group("team", "QUERY", tables=[{"name": "*", "hide": ["SSN"]}])
        assert succeeds(hr.policy(user("bob", "QUERY", tables=EU_ONLY), team, project="hr"))
        assert who_gained_and_lost(hr, before) == (["bob"], [])


def test_a_filter_that_all_users_lifts_is_set_once_the_others_have_entries_of_their_own(either):
    either.give("group", "ALL_USERS")
    before = snapshot(either.kylin)
    ann = user("ann", "QUERY", tables=EU_ONLY)
    assert "Then revoke ALL_USERS, and run this task again" in task(either, ann, enforcement="report")["msg"]

    assert succeeds(task(either, {"type": "user", "names": ["bob", "carl"], "permission": "QUERY", "tables": "all"}))
    assert succeeds(task(either, group("ALL_USERS")))
    assert succeeds(task(either, ann, enforcement="report"))

    assert who_gained_and_lost(either, before) == ([], ["ann"])
    assert rows_of(snapshot(either.kylin)["ann"], "HR.EMP") == {0}


def test_a_restricted_grant_on_a_stock_server_holds_once_the_gaps_are_closed_as_advised(hr):
    hr.use_defaults()
    entry = user("carl", "QUERY", tables=[{"name": "HR.EMP", "rows": EU, "hide": ["SSN"]}])
    refusal = task(hr, entry)["msg"]
    assert "kylin_enforcer" in refusal and "pushdown: false" in refusal

    hr.kylin.settings.update(ENFORCING)
    hr.kylin.project("hr").override({"kylin.query.pushdown-enabled": False})

    assert succeeds(task(hr, entry))
    seen = snapshot(hr.kylin, with_tricks=True)["carl"]
    assert rows_of(seen, "HR.EMP") == {0} and "HR.EMP.SSN" not in columns_of(seen)


def test_a_login_keeps_its_data_query_through_its_own_entry_and_not_a_groups(either):
    log_in_as_project_admin(either, data_query=False)
    either.give("group", "owners")
    before = snapshot(either.kylin)
    assert "first set data_query: true on the login's own entry" in task(either, group("owners"))["msg"]
    assert succeeds(task(either, user("deploy", "ADMIN", True)))
    assert succeeds(task(either, group("owners")))
    assert who_gained_and_lost(either, before) == ([], [])


def test_a_login_keeps_an_admin_entry_before_its_group_is_revoked(either):
    either.add("deploy", groups=["owners"])
    either.give("group", "owners", "ADMIN")
    either.options["username"] = "deploy"
    before = snapshot(either.kylin)
    assert "keep an ADMIN entry for it" in task(either, group("owners"))["msg"]
    assert succeeds(either.policy(user("deploy", "ADMIN", True), project="hr"))
    assert succeeds(task(either, group("owners")))
    assert who_gained_and_lost(either, before) == ([], [])


def test_a_change_that_needs_data_query_is_made_by_a_login_that_has_it(either):
    log_in_as_project_admin(either, data_query=False)
    either.give("user", "ann", "OPERATION", data_query=False)
    before = snapshot(either.kylin)
    assert "with a login that has data_query" in task(either, user("ann", "QUERY"))["msg"]
    either.options["username"] = "ADMIN"
    assert succeeds(task(either, user("ann", "QUERY")))
    assert who_gained_and_lost(either, before) == ([], [])


def test_the_tables_of_an_admin_through_a_group_hold_once_that_admin_has_ended(hr):
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    before = snapshot(hr.kylin)
    assert "End that ADMIN" in task(hr, user("ann", "QUERY", tables=EU_ONLY))["msg"]
    assert succeeds(hr.run(user_policy, name="ann", remove_groups=["team"]))
    assert succeeds(task(hr, user("ann", "QUERY", tables=EU_ONLY)))
    assert who_gained_and_lost(hr, before) == ([], ["ann"])


def test_an_entry_in_a_wrong_spelling_goes_and_the_right_one_keeps_its_restrictions(either):
    either.give("user", "ann", "QUERY", FILTER)
    either.entries("hr")["user", "ANN"] = ("ADMIN", True)
    before = snapshot(either.kylin)
    assert warned(task(either, user("bob")), "grant it anew with the tables and the data_query that it had")

    assert succeeds(task(either, user("ann")))
    as_it_was = [{"name": "*"}, *EU_ONLY]
    assert succeeds(task(either, user("ann", "QUERY", True, tables=as_it_was), enforcement="report"))

    assert list(either.entries("hr")) == [("user", "ann")]
    assert who_gained_and_lost(either, before) == ([], [])


def test_restrictions_that_a_failed_revoke_left_behind_go_without_giving_anything_on_the_way(hr):
    hr.give("group", "team", "QUERY", merge(given=False))
    hr.give("user", "ann")
    hr.server.inject(instead(REJECTION), lambda request: request.path.endswith("/deletion"), times=1)

    def leave_the_record(request, proceed):
        del hr.entries("hr")["user", "ann"]
        return failure(None, "The store failed.")

    hr.server.inject(leave_the_record, lambda request: request.method == "DELETE", times=1)
    assert "with tables: [] and data_query: false" in task(hr, user("ann"))["msg"]
    assert "ann" in readers(snapshot(hr.kylin), "HR.EMP.SSN")

    assert succeeds(task(hr, user("ann", "QUERY", False, tables=[])))
    assert "ann" not in readers(snapshot(hr.kylin), "HR.EMP.SSN")
    assert succeeds(task(hr, user("ann")))
    assert ("user", "ann") not in hr.kylin.project("hr").records


def test_data_query_that_a_fault_left_on_is_mended_by_the_advised_rerun(either):
    either.give("user", "ann", "OPERATION", data_query=False)
    before = snapshot(either.kylin)
    either.server.inject(instead(REJECTION), lambda request: "extension" in request.path, times=1)
    assert "rerun with data_query: false" in task(either, user("ann", "QUERY"))["msg"]
    assert succeeds(task(either, user("ann", "QUERY", False)))
    assert who_gained_and_lost(either, before) == ([], [])


def test_an_entry_whose_data_query_a_fault_left_off_is_restricted_and_gets_it_back_by_the_advised_rerun(hr):
    hr.use_defaults()
    hr.give("user", "ann", "QUERY", FILTER)
    before = snapshot(hr.kylin)
    entry = user("ann", "QUERY", tables=[{"name": "HR.EMP", "rows": EU, "masks": {"SALARY": "AS_NULL"}}])

    def is_second_write(request):
        return request.is_write and len(hr.server.writes) == 2  # the log has the request already

    hr.server.inject(instead(REJECTION), is_second_write, times=1)
    assert "with data_query: true" in task(hr, entry, enforcement="report")["msg"]
    assert succeeds(task(hr, {**entry, "data_query": True}, enforcement="report"))
    outcome = compare(before, snapshot(hr.kylin))
    assert outcome.gained == {}
    assert columns_of(outcome.lost["ann"]) == {"HR.EMP.SALARY"}


@pytest.mark.parametrize(
    ("fault", "leaves_the_group"),
    [(instead(REJECTION), True), (after_acting(instead(None)), False)],
    ids=["rejected", "unanswered"],
)
def test_a_move_whose_old_group_could_not_be_deleted_is_finished_by_a_rerun(either, fault, leaves_the_group):
    either.add("carl", groups=["masked"])
    either.add(groups=["open"])
    either.give("group", "masked", "QUERY", MASK)
    either.give("group", "open")
    policy = {"groups": [{"name": "open", "members": ["carl"]}, {"name": "masked", "state": "absent"}]}

    def deletes_a_group(request):
        return request.method == "DELETE" and request.path == "user_group"

    either.server.inject(fault, deletes_a_group, times=1)
    either.run(**policy)
    assert any(deletes_a_group(request) for request in either.server.log)
    assert ("masked" in either.kylin.groups) == leaves_the_group

    assert succeeds(either.run(**policy))
    assert "masked" not in either.kylin.groups and "carl" in readers(snapshot(either.kylin), "HR.EMP.SALARY")


def test_a_membership_that_exists_never_counts_as_asked_for(either):
    either.add("carl", groups=["masked", "open"])
    either.give("group", "masked", "QUERY", MASK)
    either.give("group", "open")
    result = either.run(groups=[{"name": "open", "members": ["carl"]}, {"name": "masked", "state": "absent"}])
    assert "'carl' would see HR.EMP.SALARY unmasked" in result["msg"] and either.server.writes == []


def test_a_saved_plan_does_not_cover_a_gain_that_arose_after_it_was_made(hr, here):
    hr.give("user", "ann", "QUERY", MASK)
    assert succeeds(hr.job("plan", projects=[{"name": "hr", "entries": [user("ann")]}], impact=False))
    hr.give("group", "team")
    assert "'ann' would see HR.EMP.SALARY unmasked" in hr.job("apply", from_plan="kylin-plan.json")["msg"]
    assert hr.server.writes == []


def test_a_run_that_writes_and_then_fails_shows_its_diff_in_the_message(hr):
    hr.use_defaults()
    hr.give("user", "ann")
    result = task(hr, user("ann", "QUERY", tables=[{"name": "*", "hide": ["SSN"]}]), diff=True)
    assert result["changed"]
    diff = result["diff"]["prepared"].removesuffix("\n")
    assert result["msg"].endswith(f"The changes of this run:\n{diff}")
