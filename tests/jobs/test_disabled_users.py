"""A disabled user's session may still be open, so a policy gives them nothing, and a leaver can't come back."""

from pathlib import Path

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy, user_policy
from simulator.server import failure
from support.faults import instead
from support.hr import merge
from support.outcomes import compare, snapshot
from support.policies import COMPLETE, disabled_users, groups_of, warnings_with, write_people, write_policy
from support.rig import group, names, user, warned
from support.sessions import log_in, set_end_sessions

pytestmark = pytest.mark.usefixtures("here")
# Words by which two warnings are recognised.
WITHHELD = "gives nothing to a user who stays disabled"
SESSION = "an open session of"

QUERY = "select * from HR.EMP"
ENDED = "2020-01-01"


@pytest.fixture
def stock(hr):
    """The project hr with sample rows, on a server that ends no session."""
    hr.use_defaults()
    snapshot(hr.kylin)
    return hr


def disable(rig, name):
    rig.kylin.users[name].disabled = True


GIVING_CARL = {
    "his own item": {"users": [{"name": "carl", "groups": ["team"]}]},
    "the group's members": {"groups": [{"name": "team", "members": ["carl"]}]},
    "an entry": {"projects": [{"name": "hr", "entries": [user("CARL", "QUERY")]}]},
    "a pattern": {"projects": [{"name": "*", "entries": [user("carl", "QUERY")]}, {"name": "hr", "entries": []}]},
    "beside disabled": {"users": [{"name": "carl", "groups": ["team"], "disabled": True}]},
}


@pytest.mark.parametrize("policy", GIVING_CARL.values(), ids=GIVING_CARL)
def test_a_policy_gives_a_disabled_user_nothing_and_that_is_neither_drift_nor_unmet(stock, policy):
    stock.give("group", "team")
    session = log_in(stock, "carl")
    disable(stock, "carl")

    for result in (stock.run(**policy), stock.job("plan", **policy), stock.job("apply", **policy)):
        assert (result["msg"], result["changed"]) == (None, False)
        (warning,) = warnings_with(result, WITHHELD)
        assert "user 'carl'" in warning
    assert stock.job("audit", exclusive=False, **policy)["status"] == "ok"
    assert stock.server.writes == []
    assert session.query(QUERY) is None


def test_what_was_withheld_comes_when_the_user_is_enabled(stock):
    disable(stock, "carl")
    projects = [{"name": "hr", "entries": [user("carl", "QUERY")]}]

    result = stock.run(projects=projects, users=[{"name": "carl", "groups": ["team"], "disabled": False}])

    assert result["msg"] is None and not warned(result, WITHHELD)
    assert groups_of(stock, "carl") == ["team"]
    assert log_in(stock, "carl").query(QUERY)


def test_a_disabled_users_entry_is_narrowed_but_neither_raised_nor_revoked(hr):
    hr.give("user", "carl", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.give("user", "bob", "QUERY", merge(hide=["SSN"]))
    disable(hr, "carl")
    disable(hr, "bob")
    entries = [user("carl", "ADMIN"), user("bob", "OPERATION", tables=[{"name": "HR.EMP", "hide": ["BONUS"]}])]

    result = hr.policy(*entries, project="hr", exclusive=True)

    assert (result["msg"], names(result["changes"])) == (None, ["bob"])
    assert "user 'bob', user 'carl'" in warnings_with(result, WITHHELD)[0]
    assert {permission for permission, data_query in hr.entries("hr").values()} == {"QUERY"}
    assert hr.sees("carl")["masks"] == ["HR.EMP.SALARY AS_NULL"]
    assert hr.sees("bob")["tables"] == ["HR.EMP"]
    assert {"HR.EMP.SSN", "HR.EMP.BONUS"}.isdisjoint(hr.sees("bob")["columns"])
    assert not hr.policy(*entries, project="hr", exclusive=True)["changed"]


def test_what_is_withheld_from_a_disabled_user_does_not_hold_up_a_grant_to_his_group(hr):
    hr.give("user", "bob", data_query=False)
    disable(hr, "bob")
    team = group("team", "QUERY", tables=[{"name": "HR.DEPT"}])
    result = hr.policy(user("bob", "OPERATION", tables="all"), team, project="hr")
    assert (result["msg"], names(result["changes"])) == (None, ["team"])


def test_a_policy_still_takes_from_a_disabled_user(hr):
    hr.give("user", "bob")
    disable(hr, "bob")
    result = hr.policy(user("bob"), project="hr", users=[{"name": "bob", "groups": [], "exclusive": True}])
    assert (result["msg"], result["warnings"]) == (None, [])
    assert hr.entries("hr") == {}
    assert groups_of(hr, "bob") == []


def test_a_plan_gives_nothing_to_someone_who_was_disabled_after_it_was_made(stock):
    stock.job("plan", projects=[{"name": "hr", "entries": [user("ann", "QUERY"), user("carl", "QUERY")]}])
    disable(stock, "carl")
    result = stock.job("apply", from_plan="kylin-plan.json")
    assert result["msg"] is None and warned(result, WITHHELD)
    assert list(stock.entries("hr")) == [("user", "ann")]


def test_a_restore_creates_a_disabled_user_with_her_groups_and_entries(hr):
    users = [{"name": "dora", "groups": ["team"], "disabled": True}]
    assert hr.policy(user("dora", "QUERY"), project="hr", users=users)["msg"] is None
    assert (groups_of(hr, "dora"), list(hr.entries("hr"))) == (["team"], [("user", "dora")])


def test_a_task_for_one_entry_or_one_user_still_gives_to_a_disabled_user(hr):
    disable(hr, "carl")
    assert hr.run(entry_policy, project="hr", type="user", name="carl", permission="QUERY")["changed"]
    assert hr.run(user_policy, name="carl", groups=["team"])["changed"]
    assert (groups_of(hr, "carl"), list(hr.entries("hr"))) == (["team"], [("user", "carl")])


# The list of people, and the item under kylin_acl_users, by which Bob is a leaver.
LEAVING = {
    "deleted from the list": (["user", "ann", "carl"], []),
    "called disabled": (["user,disabled", "ann,", "bob,true", "carl,"], []),
    "expired in the list": (["user,expires", "ann,", f"bob,{ENDED}", "carl,"], []),
    "expired in his item": (["user", "ann", "carl"], [{"name": "bob", "groups": ["ROLE_ADMIN"], "expires": ENDED}]),
}


def write_leaver(people, users):
    """Write a complete policy in which Bob is a leaver, although ROLE_ADMIN still lists him."""
    administrators = {"name": "ROLE_ADMIN", "members": ["ADMIN", "bob"], "exclusive": True}
    write_policy("access/policy.yml", **COMPLETE, groups=[administrators], users=users)
    write_policy("access/projects.yml", projects=[{"name": "hr", "entries": []}, {"name": "ssb", "entries": []}])
    write_people(*people)


@pytest.mark.parametrize("ends_sessions", [False, True])
@pytest.mark.parametrize("way", ["apply", "revoke_only", "saved plan"])
@pytest.mark.parametrize(("people", "users"), LEAVING.values(), ids=LEAVING)
def test_a_system_administrator_who_leaves_cannot_enable_himself(stock, people, users, way, ends_sessions):
    set_end_sessions(stock.kylin, ends_sessions)
    stock.kylin.users["bob"].groups.append("ROLE_ADMIN")
    session = log_in(stock, "bob")
    write_leaver(people, users)
    settings = {"revoke_only": way == "revoke_only"}
    if way == "saved plan":
        stock.job("plan", policy="access")
        settings = {"from_plan": "kylin-plan.json"}

    assert stock.job("apply", policy="access", **settings)["msg"] is None

    (request,) = stock.server.writes
    assert request.body == {"username": "bob", "authorities": ["team", "ALL_USERS"], "disabled": True}
    assert not session.enable_own_account()
    assert disabled_users(stock) == ["bob"]
    assert not stock.job("apply", policy="access")["changed"]
    assert stock.job("audit", policy="access")["status"] == "ok"


@pytest.mark.parametrize(("people", "users"), LEAVING.values(), ids=LEAVING)
def test_a_leaver_who_was_disabled_earlier_leaves_role_admin_too(stock, people, users):
    stock.kylin.users["bob"].groups.append("ROLE_ADMIN")
    session = log_in(stock, "bob")
    disable(stock, "bob")
    write_leaver(people, users)
    assert stock.job("apply", policy="access")["msg"] is None
    assert not session.enable_own_account()


def test_a_leaver_who_also_joins_a_group_leaves_role_admin_in_the_request_that_disables_him(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.run(users=[{"name": "root", "groups": ["team"], "expires": ENDED}], max_revocations=0)
    assert hr.server.writes[0].body == {"username": "root", "authorities": ["ALL_USERS"], "disabled": True}


def test_someone_whom_an_item_disables_by_name_is_no_leaver(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.run(users=[{"name": "root", "disabled": True}])
    assert (disabled_users(hr), groups_of(hr, "root")) == (["root"], ["ROLE_ADMIN"])


def test_a_file_needs_role_admin_in_its_scope_to_make_a_disabled_administrator_a_leaver(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    disable(hr, "root")
    write_people("user,disabled", "root,true")
    result = hr.job("apply", policy="access", scopes=[{"path": "access", "users": ["*"]}])
    assert "would also change group 'ROLE_ADMIN'" in result["msg"] and hr.server.writes == []


@pytest.mark.parametrize("holder", [("user", "bob"), ("group", "team"), ("group", "ALL_USERS")])
@pytest.mark.parametrize("check_mode", [False, True])
def test_disabling_someone_who_keeps_access_warns_once_of_the_open_session(stock, holder, check_mode):
    stock.give(*holder)
    session = log_in(stock, "bob")
    result = stock.run(user_policy, names=["ann", "bob"], disabled=True, check_mode=check_mode)
    (warning,) = warnings_with(result, SESSION)
    assert "user 'bob'" in warning and "olap.kylin.cut_off" in warning and "kylin_enforcer" in warning
    assert session.query(QUERY)


def test_there_is_no_warning_where_the_enforcer_ends_sessions(stock):
    set_end_sessions(stock.kylin, True)
    stock.give("user", "bob")
    session = log_in(stock, "bob")
    assert stock.run(user_policy, name="bob", disabled=True)["warnings"] == []
    assert session.query(QUERY) is None


def test_there_is_no_warning_for_someone_whom_the_run_leaves_nothing(stock):
    stock.give("user", "bob")
    stock.give("group", "team")
    session = log_in(stock, "bob")
    result = stock.policy(user("bob"), group("team"), project="hr", users=[{"name": "bob", "disabled": True}])
    assert (result["msg"], result["warnings"]) == (None, [])
    assert session.query(QUERY) is None


def test_the_plans_summary_has_the_warning(stock):
    stock.give("user", "bob")
    stock.job("plan", users=[{"name": "bob", "disabled": True}])
    assert f"{SESSION} user 'bob'" in Path("kylin-plan.md").read_text()


def test_a_project_that_cannot_be_read_keeps_nobody_from_being_disabled(stock):
    stock.server.inject(instead(failure(None, "Oops.")), lambda request: request.path == "access/project")
    result = stock.run(user_policy, name="carl", disabled=True, enforcement="assume", allow_widening=True)
    assert (result["msg"], disabled_users(stock)) == (None, ["carl"])
    assert warned(result, SESSION)


def test_cut_off_does_not_point_to_itself(stock):
    stock.give("group", "ALL_USERS")
    result = stock.job("cut_off", cut_off="bob")
    assert disabled_users(stock) == ["bob"]
    assert not warned(result, "run the playbook olap.kylin.cut_off")


def test_disabling_takes_nothing_from_anyone_else(hr):
    hr.give("group", "team")
    before = snapshot(hr.kylin)
    write_policy("access/policy.yml", **COMPLETE)
    write_people("user", "ann", "carl")
    hr.job("apply", policy="access")
    outcome = compare(before, snapshot(hr.kylin))
    assert outcome.gained == {} and outcome.lost.keys() == {"bob"}
    assert (disabled_users(hr), groups_of(hr, "bob")) == (["bob"], ["team"])
