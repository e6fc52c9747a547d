"""What a run costs the server, in requests and rows."""

import json

from ansible_collections.olap.kylin.plugins.module_utils._apply.apply import apply
from ansible_collections.olap.kylin.plugins.module_utils._client.server import Server
from ansible_collections.olap.kylin.plugins.module_utils._model.status import Status
from ansible_collections.olap.kylin.plugins.module_utils._plan.checks.verdict import check
from ansible_collections.olap.kylin.plugins.module_utils._plan.make import make_plan
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import whole_policy
from support.rig import group, user


def test_rows_read_grow_in_line_with_the_entries(rig):
    row_counts = []

    def count_rows(request, proceed):
        reply = proceed()
        row_counts.append(len(json.loads(reply.body)["data"]["value"]))
        return reply

    everyone = [f"user{number}" for number in range(300)]
    rig.add(*everyone)
    rig.server.inject(count_rows, lambda request: (request.method, request.path) == ("GET", "access/project"))
    assert rig.policy(*(user(name, "QUERY", False) for name in everyone))["msg"] is None
    assert set(rig.entries().values()) == {("QUERY", False)}
    assert len(everyone) <= sum(row_counts) <= 30 * len(everyone)


def test_grants_of_several_kinds_share_a_request_and_fall_back_behind_a_gateway(hr):
    entries = [user("ann", "QUERY"), user("bob", "ADMIN"), group("team", "QUERY")]
    hr.policy(*entries, project="hr")
    assert len(hr.server.writes) == 1

    hr.server.switch_off(lambda request: "batch" in request.path)
    hr.server.log.clear()
    assert hr.policy(*entries, user("carl", "QUERY", True), project="ssb")["msg"] is None
    assert hr.entries("ssb") == hr.entries("hr") | {("user", "carl"): ("QUERY", True)}
    assert [request.path.split("/")[1] for request in hr.server.writes] == ["batch", "project", "project", "project"]


def test_a_policy_without_tables_or_accounts_only_looks_at_what_one_new_entry_got(hr):
    hr.give("user", "ann", "OPERATION")
    assert hr.policy(user("ann", "QUERY"), user("bob", "QUERY"), user("carl", "QUERY"), project="hr")["changed"]
    paths = [request.path for request in hr.server.log]
    assert [path for path in paths if path.startswith(("acl/", "user_group"))] == ["acl/user/carl"]


def test_a_plan_is_made_apart_from_its_application_and_each_change_gets_one_status(hr):
    policy = whole_policy({"projects": [{"name": "ssb", "entries": [user("ann", "QUERY"), user("bob", "QUERY")]}]})
    server = Server(hr.api())
    plan = make_plan(policy, server)
    verdict = check(plan, server)
    assert hr.server.writes == []
    hr.entries()["user", "bob"] = ("QUERY", True)
    result = apply(plan, verdict, server)
    assert [change.principal.name for change in result.changes(Status.MADE).entries] == ["ann"]
    assert [change.principal.name for change in result.changes(Status.FOUND_DONE).entries] == ["bob"]


def test_a_leave_reads_only_the_restrictions_that_concern_the_leaver(hr):
    others = [f"user{number}" for number in range(20)]
    hr.add(*others)
    for name in ["ann", *others]:
        hr.give("user", name, "OPERATION")
    hr.give("group", "team")
    lowered = [user(name, "QUERY") for name in ["ann", *others]]
    result = hr.policy(*lowered, project="hr", users=[{"name": "ann", "remove_groups": ["team"]}], check_mode=True)
    assert (len(result["changes"]), len(result["account_changes"])) == (21, 1)
    assert {request.path for request in hr.server.log if "acl/" in request.path} == {"acl/user/ann", "acl/group/team"}
