"""A server that offers only the four documented routes."""

import re
from fnmatch import fnmatch

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Refusal
from ansible_collections.olap.kylin.plugins.module_utils._task.entry_info import list_entries
from simulator.server import failure
from support.faults import instead
from support.rig import group, names, user


@pytest.fixture(params=[403, 404, 405, 406, 501])
def gateway(rig, request):
    rig.add("ann", "bob", "deploy")
    rig.entries().update({("user", "ann"): ("QUERY", True), ("user", "deploy"): ("ADMIN", True)})
    rig.server.keep_documented_routes_only(request.param)
    return rig


def test_grants_and_revokes_work_without_a_warning_where_nothing_needed_a_check(gateway):
    result = gateway.policy(user("ann"), user("bob", "QUERY"))
    assert (result["msg"], result["warnings"]) == (None, [])
    assert set(gateway.entries()) == {("user", "bob"), ("user", "deploy")}


def test_a_check_that_a_revoke_needed_is_named_with_the_routes_that_bring_it_back(gateway):
    gateway.entries()["group", "ROLE_ANALYST"] = ("QUERY", True)
    (warning,) = gateway.policy(user("ann"))["warnings"]
    assert warning.endswith(
        "check whether anyone gains more than the input says. "
        "To have that checked, let the gateway pass GET acl/user/*, GET acl/group/*."
    )
    assert ("user", "ann") not in gateway.entries()


@pytest.mark.parametrize(("kind", "known"), [("user", "bob"), ("group", "ROLE_ANALYST")])
def test_skip_grants_the_other_names_when_kylin_says_that_one_does_not_exist(gateway, kind, known):
    entry = {"type": kind, "names": ["aaa", known, "nobody"], "permission": "QUERY"}
    result = gateway.policy(entry, on_missing="skip")
    assert (result["msg"], names(result["changes"]), result["not_applied"]) == (None, [known], [])
    assert result["missing"] == [{"type": kind, "name": "aaa"}, {"type": kind, "name": "nobody"}]
    assert f"Skipped what doesn't exist in Kylin: {kind} 'aaa', {kind} 'nobody'." in result["warnings"]
    assert (kind, known) in gateway.entries()
    assert gateway.time == 0  # it waited for no write that Kylin had rejected


@pytest.mark.parametrize("message", ["The metadata store is full.", "User 'somebody else' not found."])
def test_skip_does_not_pass_over_another_fault(gateway, message):
    gateway.server.inject(instead(failure(None, message)), lambda request: request.is_write)
    result = gateway.policy(user("bob", "QUERY"), on_missing="skip")
    assert message in result["msg"] and result["missing"] == []


def test_skip_does_not_pass_over_a_group_in_another_letter_case(gateway):
    gateway.entries()["group", "ROLE_ANALYST"] = ("QUERY", True)
    assert "KE-010043220" in gateway.policy(group("Role_Analyst", "QUERY"), on_missing="skip")["msg"]


def test_stated_tables_are_refused_for_their_entry_with_the_routes_that_make_them_work(gateway):
    gateway.options["username"] = "deploy"
    refusal = gateway.policy(user("bob", "QUERY", tables="all"))["msg"]
    assert "user 'bob'" in refusal and "deploy" not in refusal

    routes = re.findall(r"(GET|PUT|POST) ([\w/*]+)", refusal)

    def is_still_blocked(request):
        is_named = any(request.method == method and fnmatch(request.path, path) for method, path in routes)
        return request.path != "access/project" and not is_named

    gateway.server.faults.clear()
    gateway.server.switch_off(is_still_blocked)
    assert gateway.policy(user("bob", "QUERY", tables="all"))["msg"] is None
    assert gateway.sees("bob", "ssb")["tables"] == ["SSB.SUPPLIER"]


def test_a_name_that_kylin_rejects_fails_an_exclusive_project_before_the_revocations_even_with_skip(gateway):
    result = gateway.policy(user("anne", "QUERY"), user("deploy", "ADMIN"), exclusive=True, on_missing="skip")

    assert "User 'anne' not found" in result["msg"]
    assert names(result["not_applied"]) == ["ann", "anne"]
    assert [request.method for request in gateway.server.writes] == ["POST"]


def test_the_lockout_guard_still_knows_the_username(gateway):
    gateway.options["username"] = "DEPLOY"

    assert "would lock the login" in gateway.policy(user("deploy"))["msg"]
    assert gateway.server.writes == []


def test_data_query_and_every_project_are_refused(gateway):
    assert "leave data_query out" in gateway.policy(user("bob", "QUERY", True))["msg"]
    with pytest.raises(Refusal, match="Can't work on every project"):
        list_entries(gateway.api(), {})
    assert gateway.server.writes == []


def test_a_missing_route_for_permissions_never_falls_back_to_the_overwrite(rig):
    rig.add("ann")
    rig.entries()["user", "ann"] = ("ADMIN", True)
    rig.server.switch_off(lambda request: "batch" in request.path)

    result = rig.policy(user("ann", "QUERY"))

    assert "keep_restrictions: false" in result["msg"]
    assert (result["changed"], len(rig.server.writes)) == (False, 1)
