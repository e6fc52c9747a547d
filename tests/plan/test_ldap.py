"""With LDAP or SAML, accounts are only read, and that is known before the first write."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import group_policy, user_policy
from simulator.server import Reply, failure
from simulator.settings import PROFILE
from support.faults import instead
from support.hr import merge
from support.rig import group, names, user

pytestmark = pytest.mark.usefixtures("here")
MASK = merge(masks={"SALARY": "AS_NULL"})
RULE = [{"project": "hr", "columns": ["*.SALARY"], "by": "mask", "allow": [{"type": "group", "name": "finance"}]}]
JOIN = [{"name": "bob", "groups": ["finance"]}]


@pytest.fixture
def ldap(hr):
    hr.add("boss", groups=["kylin-admins", "ROLE_ADMIN"])
    hr.add("rita", groups=["R&D/Labs", "finance"])
    hr.kylin.ldap = True
    return hr


def hr_with(*entries):
    return [{"name": "hr", "entries": list(entries)}]


@pytest.mark.parametrize(("job", "policy"), [("adopt", "access"), ("backup", "kylin-backup.yml")])
def test_what_is_adopted_or_backed_up_has_no_accounts_and_no_drift(ldap, here, job, policy):
    ldap.give("group", "team", "QUERY", MASK)
    ldap.give("user", "carl")
    assert ldap.job(job)["warnings"] == []
    files = list(here.rglob("*.yml"))
    assert files
    assert not any("kylin_acl_users" in file.read_text() for file in files)
    assert [ldap.job(name, policy=policy)["status"] for name in ("audit", "plan", "apply")] == ["ok"] * 3


def test_accounts_that_an_earlier_release_adopted_are_no_drift(ldap):
    users = [{"name": "boss", "groups": ["ROLE_ADMIN", "kylin-admins"], "exclusive": True}]
    assert ldap.job("audit", users=users, groups=[{"names": ["ROLE_ADMIN", "team"]}])["status"] == "ok"


@pytest.mark.parametrize("sign", ["settings", "groups", "saml"])
@pytest.mark.parametrize("enforcement", ["require", "assume"])
def test_a_join_beside_a_grant_is_refused_before_any_write(ldap, sign, enforcement):
    if sign == "groups":
        ldap.server.switch_off(lambda request: request.path == "config")
    elif sign == "saml":
        ldap.kylin.ldap = False
        ldap.kylin.settings[PROFILE] = "saml"
    result = ldap.run(users=JOIN, projects=hr_with(user("bob", "QUERY")), enforcement=enforcement)
    assert "user 'bob' can't be changed here" in result["msg"] and ldap.server.writes == []


def test_the_audit_calls_a_join_drift_and_rules_go_by_the_directory(ldap):
    ldap.give("user", "bob", "QUERY", MASK)
    result = ldap.job("audit", users=JOIN, projects=hr_with(user("bob", "QUERY", tables="all")), protect=RULE)
    assert (result["status"], names(result["account_changes"]), result["changes"]) == ("drift", ["bob"], [])


def test_all_users_cannot_be_granted(ldap):
    for policy in ({}, {"users": [{"name": "bob"}]}):
        assert "'ALL_USERS' doesn't exist" in ldap.run(projects=hr_with(group("ALL_USERS", "QUERY")), **policy)["msg"]
    assert ldap.server.writes == []


@pytest.mark.parametrize("others", [[], [group("finance", "QUERY")]])
def test_a_grant_to_a_name_with_a_slash_is_refused(ldap, others):
    result = ldap.apply(hr_with(group("R&D/Labs", "QUERY"), *others))
    assert "would break its users' queries" in result["msg"] and ldap.server.writes == []


def test_an_entry_with_a_slash_is_a_finding_and_can_be_revoked(ldap):
    ldap.entries("hr")["group", "R&D/Labs"] = ("QUERY", True)
    audit = ldap.job("audit", projects=hr_with(group("R&D/Labs", "QUERY")))
    assert [(finding["kind"], finding["users"]) for finding in audit["findings"]] == [("broken", ["rita"])]
    result = ldap.apply(hr_with(group("R&D/Labs")))
    assert (result["msg"], result["changed"], ldap.entries("hr"), len(ldap.server.writes)) == (None, True, {}, 1)


def test_a_listing_that_fails_while_the_cache_loads_is_waited_out(ldap):
    not_cached = failure(None, "User u02 not found in directory.")
    ldap.server.inject(instead(not_cached), lambda request: request.path == "access/project" and ldap.time < 3)
    assert ldap.apply(hr_with(user("bob", "QUERY")))["changed"] and ldap.time >= 3


def test_a_group_is_not_deleted_while_a_user_of_its_name_has_restrictions(hr):
    hr.add("team")
    hr.give("user", "team", "QUERY", MASK)
    result = hr.run(group_policy, name="team", state="absent")
    assert "would erase the restrictions of user 'team'" in result["msg"] and hr.server.writes == []
    hr.give("user", "team")
    assert hr.run(group_policy, name="team", state="absent")["changed"]


def test_kylin_4_is_named_by_adopt_and_by_an_account_module(rig):
    rig.server.inject(instead(Reply(200, "{}")), lambda request: request.path == "admin/version")
    rig.server.switch_off(lambda request: True)
    assert "Kylin 3 or 4" in rig.job("adopt")["msg"] and "Kylin 3 or 4" in rig.run(user_policy, name="ann")["msg"]
