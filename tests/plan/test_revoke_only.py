"""revoke_only takes access away, and holds back all that would give any."""

from random import Random

import pytest
from support.cells import cells_seen
from support.chance import USERS, accepting, build_server, random_policy
from support.hr import EU, merge
from support.rig import group, names, user, warned

ENDED = "2020-01-31"


def revoke(rig, *entries, **options):
    return rig.policy(*entries, project="hr", revoke_only=True, **options)


def test_revoke_only_ends_what_has_expired_and_holds_back_the_grants(hr):
    hr.give("user", "ann")
    policy = {
        "users": [{"name": "carl", "expires": ENDED}, {"name": "dora"}],
        "groups": [{"name": "team", "members": [{"name": "bob", "expires": ENDED}, "carl"]}],
    }
    entries = user("ann", "QUERY", expires=ENDED), user("bob", "ADMIN"), user("dora", "QUERY")
    foretold = revoke(hr, *entries, check_mode=True, **policy)
    result = revoke(hr, *entries, **policy)
    assert result["msg"] is None and warned(result, "revoke_only held back 4 changes")
    assert hr.state() == {} and "dora" not in hr.kylin.users
    assert hr.accounts()["user", "bob"] == {"groups": [], "disabled": False}
    assert hr.accounts()["user", "carl"] == {"groups": [], "disabled": True}
    assert (names(result["held_back"]), names(result["account_held_back"])) == (["bob", "dora"], ["carl", "dora"])
    assert all(foretold[key] == result[key] for key in ("changes", "account_changes", "held_back", "account_held_back"))
    assert not revoke(hr, *entries, **policy)["changed"]


def test_only_the_part_of_a_mixed_change_that_takes_away_is_made(hr):
    hr.give("user", "carl", "OPERATION", merge(rows={"REGION": ["EU"]}))
    result = revoke(hr, user("carl", "QUERY", tables=[{"name": "HR.EMP"}, {"name": "SALES.ORDERS", "rows": EU}]))
    seen = hr.sees("carl")
    assert hr.state()["hr", "user", "carl"]["permission"] == "QUERY"
    assert seen["tables"] == ["HR.EMP", "SALES.ORDERS"]
    assert seen["filtered"] == ["HR.EMP", "SALES.ORDERS"]
    assert names(result["held_back"]) == ["carl"]


def test_a_removal_by_which_someone_gains_stops_no_other_and_fails_the_task(hr):
    hr.give("group", "team", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.give("user", "ann")
    hr.give("user", "carl")
    result = revoke(hr, group("team"), user("carl"))
    assert "Access that should end remains for group 'team'" in result["msg"]
    assert (result["changed"], names(result["changes"]), names(result["held_back"])) == (True, ["carl"], ["team"])
    assert hr.sees("ann")["masks"] == ["HR.EMP.SALARY AS_NULL"] and ("user", "carl") not in hr.entries("hr")


def test_removals_are_judged_together(hr):
    hr.give("group", "team", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    hr.give("user", "ann")
    assert revoke(hr, group("team"), user("ann"))["msg"] is None and hr.state() == {}


def test_what_ldap_refuses_stops_no_other_removal(hr):
    hr.kylin.ldap = True
    hr.give("user", "carl")
    users = [{"name": "ann", "expires": ENDED}, {"name": "bob", "groups": [], "exclusive": True}]
    result = revoke(hr, user("carl"), users=users)
    assert "LDAP" in result["msg"] and hr.state() == {}
    assert (names(result["changes"]), names(result["account_held_back"])) == (["carl"], ["ann", "bob"])


def test_a_mistake_in_a_grant_stops_no_removal(hr):
    hr.give("user", "carl")
    result = revoke(hr, user("carl"), user("anne", "QUERY"), user("bob", "QUERY", tables=[{"name": "HR.EMPS"}]))
    assert result["msg"] is None and hr.state() == {} and warned(result, "anne") and warned(result, "HR.EMPS")


def test_a_rule_of_protect_still_narrows_an_entry(hr):
    hr.give("user", "carl")
    revoke(hr, user("carl", "QUERY"), protect=[{"project": "*", "columns": ["*.SSN"], "by": "hide"}])
    columns = hr.sees("carl")["columns"]
    assert "HR.EMP.SSN" not in columns and "HR.EMP.NAME" in columns


def test_a_saved_plan_holds_only_the_removals_and_says_so(hr, here):
    hr.give("user", "carl")
    projects = [{"name": "hr", "entries": [user("carl"), user("ann", "QUERY")]}]
    assert hr.job("plan", projects=projects, revoke_only=True)["msg"] is None
    assert "held back 1 change" in (here / "kylin-plan.md").read_text()
    assert hr.job("apply", from_plan="kylin-plan.json")["msg"] is None and hr.state() == {}


def test_revoke_only_holds_back_a_saved_plans_grants_which_can_be_applied_later(hr, here):
    hr.job("plan", projects=[{"name": "hr", "entries": [user("ann", "QUERY")]}])
    assert names(hr.job("apply", from_plan="kylin-plan.json", revoke_only=True)["held_back"]) == ["ann"]
    assert hr.state() == {}
    assert hr.job("apply", from_plan="kylin-plan.json")["changed"]


@pytest.mark.parametrize("is_stock", [False, True])
@pytest.mark.usefixtures("overlooking_group_admins")
def test_on_random_servers_nobody_has_gained_in_the_end_and_a_full_apply_does_the_rest(rig, is_stock):
    runs_that_changed = 0
    for seed in range(80):
        random = Random(seed)
        build_server(rig, random, hidden_masks=False)
        if is_stock:
            rig.use_defaults()
        policy = accepting(random_policy(random))
        accounts = rig.accounts()
        entries = rig.state()
        before = {name: cells_seen(rig.kylin, "hr", name) for name in USERS}

        result = rig.run(revoke_only=True, **policy)

        assert result["msg"] is None or result["msg"].startswith("Access that should end"), seed
        assert [name for name in USERS if cells_seen(rig.kylin, "hr", name) - before[name]] == [], seed
        assert rig.accounts().keys() <= accounts.keys() and rig.state().keys() <= entries.keys(), seed
        if result["changed"]:
            runs_that_changed += 1

        full_apply = rig.run(**policy)

        # Those whom the first run disabled get nothing from the second.
        disabled = {name for name, account in rig.kylin.users.items() if account.disabled}
        for changes_key, held_back_key in (("account_changes", "account_held_back"), ("changes", "held_back")):
            made = set(names(full_apply[changes_key]))
            held_back = set(names(result[held_back_key]))
            assert made <= held_back, seed
            assert held_back - made <= disabled, seed
    assert runs_that_changed > 40
