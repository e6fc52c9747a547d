"""Users, groups and membership."""

import base64
import json

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import group_policy, user_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.account_info import list_groups, list_users
from simulator.server import failure
from support.hr import merge
from support.policies import groups_of
from support.rig import PASSWORD, group, keyed, names, user, warned

NEW_PASSWORD = "An0ther#one"


def test_the_same_user_task_twice_writes_once_and_never_tries_the_password(hr):
    first = hr.run(user_policy, name="Dora", groups=["team"], new_password=NEW_PASSWORD)
    second = hr.run(user_policy, name="Dora", groups=["team"], new_password=NEW_PASSWORD)
    assert keyed(first["account_changes"]) == {("user", "Dora"): (None, {"groups": ["team"], "disabled": False})}
    assert (second["changed"], len(hr.server.writes), hr.kylin.users["dora"].password) == (False, 1, NEW_PASSWORD)
    assert {request.login for request in hr.server.log} == {("ADMIN", PASSWORD)}


def test_a_user_without_a_password_gets_a_random_one_and_a_warning(hr):
    result = hr.run(user_policy, names=["dora", "eve"])
    passwords = {hr.kylin.users[name].password for name in ("dora", "eve")}
    assert len(passwords) == 2 and warned(result, "a random one")
    assert not any(password in json.dumps(result) for password in passwords)


def test_joining_keeps_the_other_groups_the_other_members_and_the_disabling(hr):
    hr.add("dora", groups=["finance"])
    hr.kylin.users["dora"].disabled = True
    hr.run(group_policy, name="team", members=["DORA"])
    assert hr.accounts()["user", "dora"] == {"groups": ["finance", "team"], "disabled": True}
    assert groups_of(hr, "ann") == ["team"]


def test_an_exclusive_list_holds_although_kylin_adds_all_users(hr):
    results = [
        hr.run(user_policy, name="ann", groups=["ROLE_ANALYST", "ALL_USERS"], exclusive=True) for _run in range(2)
    ]
    assert ([result["changed"] for result in results], groups_of(hr, "ann")) == ([True, False], ["ROLE_ANALYST"])


def test_the_logins_own_password_changes_last_without_a_failed_login(hr):
    options = {"names": ["admin", "ann", "bob"], "new_password": NEW_PASSWORD, "update_password": "always"}
    result = hr.run(user_policy, **options)
    assert (result["msg"], names(result["account_changes"])) == (None, ["ADMIN", "ann", "bob"])
    assert {hr.kylin.users[name].password for name in options["names"]} == {NEW_PASSWORD}
    assert hr.kylin.failed_logins == 0
    hr.options["password"] = NEW_PASSWORD
    assert names(hr.run(user_policy, **options)["account_changes"]) == ["ann", "bob"]


def test_check_mode_foretells_new_accounts_and_their_entries(hr):
    policy = {
        "users": [{"name": "dora", "groups": ["new"]}],
        "groups": [{"name": "new", "members": ["carl"]}],
        "projects": [{"name": "hr", "entries": [user("dora", "QUERY", True), group("new", "QUERY", True, tables=[])]}],
    }
    foretold = hr.run(check_mode=True, diff=True, **policy)
    real = hr.run(diff=True, **policy)
    assert foretold == real
    assert real["diff"]["prepared"].splitlines()[:3] == [
        "+ group new: created",
        "~ user carl: joins new",
        "+ user dora: created; joins new",
    ]


@pytest.mark.parametrize("joins", [[], ["ROLE_ANALYST"]])
def test_someone_who_leaves_an_admin_group_gets_their_tables_in_the_same_plan(hr, joins):
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    users = [{"name": "ann", "groups": joins, "exclusive": True}]
    result = hr.policy(user("ann", "QUERY", tables=[{"name": "HR.DEPT"}]), project="hr", users=users)
    assert (result["msg"], hr.sees("ann")["tables"], groups_of(hr, "ann")) == (None, ["HR.DEPT"], joins)


def test_a_move_between_two_masked_groups_is_one_request(hr):
    hr.add(groups=["other"])
    hr.give("user", "ann")
    for name in ("team", "other"):
        hr.give("group", name, "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.run(groups=[{"name": "team", "remove_members": ["ann"]}, {"name": "other", "members": ["ann"]}])
    assert [request.body["authorities"] for request in hr.server.writes] == [["other", "ALL_USERS"]]


def test_only_a_lists_own_item_makes_it_exclusive_and_unmanaged_spares_users(hr):
    item = {"name": "team", "members": ["carl"]}
    assert names(hr.run(groups=[item], exclusive=True)["account_changes"]) == ["carl"]
    result = hr.run(groups=[{**item, "exclusive": True}], unmanaged=[{"type": "user", "name": "a*"}])
    assert (names(result["account_changes"]), groups_of(hr, "ann")) == (["bob"], ["team"])


def test_a_skipped_typo_removes_nobody(hr):
    result = hr.run(group_policy, name="team", members=["ann", "bbo"], exclusive=True, on_missing="skip")
    assert (result["changed"], result["missing"]) == (False, [{"type": "user", "name": "bbo"}])
    assert warned(result, "may be a typo")


def test_one_bad_password_among_a_hundred_creates_nobody_and_is_not_shown(hr):
    passwords = {f"new{number:02}": NEW_PASSWORD for number in range(99)} | {"new99": "tooweak"}
    result = hr.run(users=[{"names": list(passwords)}], initial_passwords=passwords)
    assert "rejects the password for user 'new99'" in result["msg"] and "tooweak" not in json.dumps(result)
    assert hr.server.writes == []


@pytest.mark.parametrize("password", ["Sh0rt#1", "no#digit#here", "1234#5678", "n0special1", "Two#1\nlines"])
def test_a_password_that_breaks_any_one_of_kylins_rules_is_refused_before_any_write(hr, password):
    assert "rejects the password" in hr.run(users=[{"name": "new"}], initial_passwords={"new": password})["msg"]
    assert hr.server.writes == []


def test_a_password_that_the_server_echoes_is_not_shown_in_any_form(hr):
    def echo(request, proceed):
        return failure(None, f"{request.body} {NEW_PASSWORD}", 400)

    encoded = base64.b64encode(NEW_PASSWORD.encode()).decode()
    hr.server.inject(echo, lambda request: request.is_write)
    message = hr.run(user_policy, name="dora", new_password=NEW_PASSWORD)["msg"]
    assert "Couldn't create user 'dora'" in message and NEW_PASSWORD not in message and encoded not in message


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        *(({"users": [{"name": name}]}, "Kylin rejects the name") for name in ("a/b", ".a", "张伟", "a" * 181)),
        ({"groups": [{"name": "Team"}]}, "did you mean 'team'?"),
        ({"groups": [{"names": ["new", "NEW"]}]}, "did you mean 'NEW'?"),
        ({"users": [{"name": "ann", "remove_groups": ["Team"]}]}, "did you mean 'team'?"),
        ({"users": [{"name": "ann", "groups": ["nowhere"]}]}, "group 'nowhere' doesn't exist"),
        ({"users": [{"name": "ann", "groups": None}]}, "groups must be a list, not null"),
        ({"users": [{"name": "ann", "exclusive": True}]}, "exclusive needs groups"),
        ({"users": [{"name": "ann", "password": NEW_PASSWORD}]}, "unknown key 'password'"),
        ({"users": [{"name": "ann", "remove_groups": ["ALL_USERS"]}]}, "nobody can leave ALL_USERS"),
        ({"groups": [{"name": "ROLE_ADMIN", "state": "absent"}]}, "be deleted"),
        ({"users": [{"name": "root", "disabled": True}]}, "can't delete or disable itself"),
        ({"users": [{"name": "root", "groups": ["team"]}]}, "change its own groups"),
        ({"groups": [{"name": "ROLE_ADMIN", "remove_members": ["ADMIN"]}]}, "built-in user 'ADMIN'"),
        (
            {"users": [{"name": "ann"}, {"name": "ANN", "state": "absent"}]},
            "users[1]: user 'ANN' has a different state at users[0]",
        ),
        (
            {
                "users": [{"name": "carl", "groups": ["team"]}],
                "groups": [{"name": "team", "members": [], "exclusive": True}],
            },
            "users[0]: user 'carl' is listed in group 'team', and that is ruled out at groups[0]",
        ),
        (
            {
                "users": [{"name": "ann", "state": "absent"}],
                "projects": [{"name": "hr", "entries": [user("ann", "QUERY")]}],
            },
            "is ruled out at users[0]",
        ),
        (
            {
                "users": [{"name": "ann", "groups": ["ROLE_ADMIN"]}],
                "projects": [{"name": "hr", "entries": [user("ann", "QUERY")]}],
            },
            "can't be given an entry",
        ),
        ({"groups": [{"name": "team", "state": "absent"}], "max_revocations": 2}, "3 revocations"),
    ],
)
def test_what_can_be_known_to_fail_is_refused_before_any_write(hr, policy, words):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.options["username"] = "root"
    assert words in hr.run(**policy)["msg"]
    assert hr.server.writes == []


def test_a_membership_that_someone_adds_during_the_run_survives(hr):
    hr.after_first_write(lambda: hr.kylin.users["ann"].groups.append("ROLE_MODELER"))
    result = hr.run(users=[{"name": "ann", "groups": ["new"], "exclusive": True}], groups=[{"name": "new"}])
    assert (result["msg"], groups_of(hr, "ann")) == (None, ["ROLE_MODELER", "new"])
    before, after = keyed(result["account_changes"])["user", "ann"]
    assert before["groups"] == ["ROLE_MODELER", "team"]


@pytest.mark.parametrize("what", ["member", "entry"])
def test_a_deletion_never_takes_along_what_the_plan_did_not_show(hr, what):
    if what == "member":
        hr.after_first_write(lambda: hr.kylin.users["carl"].groups.append("team"))
    else:
        hr.after_first_write(lambda: hr.give("group", "team"))
    result = hr.run(groups=[{"name": "new"}, {"name": "team", "state": "absent"}])
    assert "Someone else has just changed" in result["msg"] and "team" in hr.kylin.groups


def test_a_deletion_shows_the_entries_and_restrictions_that_go_with_it(hr):
    without_other_tables = [merge(table, given=False) for table in ("HR.DEPT", "SALES.ORDERS", "SALES.REFUNDS")]
    hr.give("user", "carl", "QUERY", *without_other_tables, merge(hide=["SSN"]))
    foretold = hr.run(user_policy, name="carl", state="absent", diff=True, check_mode=True)
    real = hr.run(user_policy, name="carl", state="absent", diff=True)
    assert foretold == real and len(hr.server.writes) == 1
    assert real["diff"]["prepared"].splitlines() == [
        "- user carl: deleted",
        "- hr  user  carl  QUERY, data_query on, 1 table",
        "    - table HR.EMP: no longer given (was: hides SSN)",
    ]


def test_with_ldap_an_account_that_matches_is_ok_and_a_change_is_told_where_to_make_it(hr):
    hr.kylin.ldap = True
    assert hr.run(user_policy, name="ann", groups=["team"])["msg"] is None
    for policy, options in (
        (user_policy, {"name": "dora"}),
        (group_policy, {"name": "new"}),
        (group_policy, {"name": "team", "members": ["carl"]}),
    ):
        result = hr.run(policy, **options)
        assert "in LDAP or at the identity provider" in result["msg"] and not result["changed"]


def test_an_ordinary_login_is_told_that_accounts_need_a_system_administrator(hr):
    hr.options["username"] = "ann"
    assert "isn't a system administrator" in hr.run(user_policy, name="dora")["msg"]


def test_thousands_of_accounts_cost_three_requests_and_are_created_in_batches(rig):
    policy = {
        "users": [{"name": f"u{n}", "groups": [f"g{n % 20}"]} for n in range(2000)],
        "groups": [{"name": f"g{n}"} for n in range(20)],
    }
    assert (rig.run(**policy)["msg"], len(rig.server.writes)) == (None, 201)
    rig.server.log.clear()
    assert (rig.run(**policy)["changed"], len(rig.server.log)) == (False, 3)


def test_the_info_modules_match_whole_names_and_say_why_they_are_empty(hr):
    hr.add("joann")
    assert hr.ask(list_users, name="ANN")["users"] == [
        {"name": "ann", "groups": ["team"], "disabled": False, "locked": False}
    ]
    assert names(hr.ask(list_users, group="team")["users"]) == ["ann", "bob"]
    assert hr.ask(list_groups, name="team")["groups"] == [{"name": "team", "members": ["ann", "bob"]}]
    assert "ALL_USERS" not in names(hr.ask(list_groups)["groups"])
    for empty in (hr.ask(list_users, group="Team"), hr.ask(list_groups, name="Team")):
        assert not (empty.get("users") or empty.get("groups")) and warned(empty, "Did you mean 'team'?")
