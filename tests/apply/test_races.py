"""Another writer acts between two of the task's requests."""

import itertools

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import whole_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.run import reconcile
from simulator.server import Reply, failure
from support.hr import TABLES, merge
from support.rig import names, user


def meddle(rig, position, act):
    """Let someone else act just before the request at this position, counted from 1."""
    rig.meddle(act, lambda request: len(rig.server.log) == position)


@pytest.mark.parametrize("default_data_query", [True, False])
def test_entries_that_someone_else_adds_or_removes_are_neither_touched_nor_reported(rig, default_data_query):
    def shift_every_position():
        del rig.entries()["user", "aaron"]
        rig.entries().update({("group", "ROLE_ANALYST"): ("ADMIN", False), ("user", "abby"): ("OPERATION", True)})

    for position in itertools.count(1):
        rig.reset(default_data_query)
        rig.add("aaron", "abby", "ann", "bob", "cy", "zed")
        rig.entries().update({("user", name): ("MANAGEMENT", False) for name in ("aaron", "ann", "bob", "zed")})
        meddle(rig, position, shift_every_position)

        result = rig.policy(user("ann", "QUERY"), user("bob"), user("cy", "QUERY", True))

        if len(rig.server.log) < position:
            break
        assert (result["msg"], names(result["changes"])) == (None, ["ann", "bob", "cy"])
        assert rig.entries() == {
            ("group", "ROLE_ANALYST"): ("ADMIN", False),
            ("user", "abby"): ("OPERATION", True),
            ("user", "ann"): ("QUERY", False),
            ("user", "cy"): ("QUERY", True),
            ("user", "zed"): ("MANAGEMENT", False),
        }
    assert position > 10


def test_exclusive_leaves_an_entry_that_appeared_after_the_plan(rig):
    rig.add("ann", "bob")
    rig.entries()["user", "ann"] = ("QUERY", True)
    meddle(rig, 2, lambda: rig.entries().update({("user", "bob"): ("QUERY", True)}))

    assert names(rig.policy(exclusive=True)["changes"]) == ["ann"]
    assert list(rig.entries()) == [("user", "bob")]


@pytest.mark.parametrize("permission", ["QUERY", "MANAGEMENT"])
def test_an_entry_that_appears_during_the_look_ups_is_never_granted_over(rig, permission):
    rig.add("ann")
    meddle(rig, 2, lambda: rig.entries().update({("user", "ann"): (permission, False)}))

    result = rig.policy(user("ann", "QUERY"))

    assert (rig.server.writes, result["changed"]) == ([], False)
    if permission == "QUERY":
        assert result["msg"] is None
    else:
        assert "Someone else has just changed the entry" in result["msg"]


def test_an_entry_that_is_already_gone_counts_as_revoked(rig):
    rig.add("ann")
    rig.entries()["user", "ann"] = ("QUERY", True)
    meddle(rig, 2, rig.entries().clear)

    assert rig.policy(user("ann"))["msg"] is None
    assert rig.server.writes == []


def test_a_data_query_that_another_writer_has_corrected_is_not_taken_for_the_default(rig):
    def grant_and_correct(request, proceed):
        reply = proceed()
        rig.entries()["user", "ann"] = ("QUERY", False)
        return reply

    rig.add("ann", "bob", "cy")
    rig.server.inject(grant_and_correct, lambda request: request.is_write, times=1)

    assert rig.policy(*(user(name, "QUERY", False) for name in ("ann", "bob", "cy")))["msg"] is None
    assert list(rig.entries().values()) == [("QUERY", False)] * 3


def test_a_row_filter_that_someone_sets_during_the_run_survives_a_planned_grant(hr):
    everyone = [f"user{number:02}" for number in range(31)]
    hr.add(*everyone)
    hr.after_first_write(lambda: hr.give("user", "user30", "QUERY", merge(rows={"REGION": ["EU"]})))

    result = hr.policy(*(user(name, "QUERY", False) for name in everyone), project="hr")

    assert "Someone else has just changed the entry of user 'user30' in project 'hr'" in result["msg"]
    assert hr.sees("user30")["filtered"] == ["HR.EMP"]
    assert (names(result["changes"]), names(result["not_applied"])) == (everyone[:30], ["user30"])


@pytest.mark.parametrize("left", [None, ("MANAGEMENT", False)], ids=["revoked", "data_query turned off"])
def test_a_change_of_permission_never_undoes_what_someone_did_during_the_run(rig, left):
    rig.add("bob")
    projects = [rig.kylin.add_project(f"p{number:02}").name for number in range(50)]
    for project in projects:
        rig.entries(project)["user", "bob"] = ("MANAGEMENT", True)
    rig.after_first_write(lambda: rig.kylin.put(rig.kylin.project("p49"), ("user", "bob"), left))

    result = rig.apply([{"name": project, "entries": [user("bob", "QUERY")]} for project in projects])

    assert rig.entries("p49").get(("user", "bob")) == left
    assert "changed the entry of user 'bob' in project 'p49'" in result["msg"]
    assert [(change["project"], change["action"]) for change in result["not_applied"]] == [("p49", "update")]


def test_a_write_that_may_still_land_is_unconfirmed_and_never_called_not_applied(rig):
    rig.add("ann")
    rig.entries()["user", "ann"] = ("MANAGEMENT", True)
    rig.server.inject(lambda request, proceed: Reply(504, "Gateway Timeout"), lambda request: request.is_write)
    result = rig.policy(user("ann", "QUERY"))
    assert (result["changed"], result["not_applied"], names(result["unconfirmed"])) == (True, [], ["ann"])
    assert "It is unknown whether" in result["msg"]


@pytest.mark.parametrize("can_purge", [True, False])
def test_a_revoke_that_takes_the_entry_and_then_fails_is_no_plain_success(hr, can_purge):
    def remove_only_the_entry(request, proceed):
        hr.entries("hr").clear()
        return failure(None, "The second transaction failed.")

    hr.give("user", "carl")
    hr.server.inject(remove_only_the_entry, lambda request: request.method == "DELETE")
    if not can_purge:
        hr.server.switch_off(lambda request: "deletion" in request.path)
    result = hr.policy(user("carl"), project="hr")
    assert (hr.sees("carl")["tables"] == []) == can_purge
    if can_purge:
        assert result["msg"] is None
    else:
        assert "its restrictions may remain" in result["msg"]


def test_one_stray_answer_of_a_gateway_does_not_switch_the_lockout_guard_off(rig):
    rig.add("deploy", groups=["owners"])
    rig.entries()["group", "owners"] = ("ADMIN", True)
    rig.options["username"] = "deploy"
    rig.server.inject(
        lambda request, proceed: Reply(404), lambda request: request.path == "user/authentication", times=1
    )
    assert "would lock the login" in rig.policy(exclusive=True)["msg"]
    assert rig.server.writes == []


@pytest.mark.parametrize("code", [None, "KE-010021006"])
def test_a_first_listing_that_fails_as_with_a_cold_ldap_cache_is_repeated(rig, code):
    rig.server.inject(lambda request, proceed: failure(code, "null"), times=1)
    assert (rig.policy()["msg"], len(rig.server.log)) == (None, 2)


def test_a_run_waits_for_another_that_is_halfway_through_the_same_change(hr, monkeypatch):
    """The other run has lowered an ADMIN, whose restrictions Kylin hid until then, and is about to restrict them."""
    hr.give("user", "carl", "ADMIN")
    hr.meddle(lambda: hr.give("user", "carl"), lambda request: request.path == "acl/updatable")
    without_other_tables = [merge(table, given=False) for table in TABLES if table != "HR.EMP"]
    pause = hr.sleep

    def finish_and_pause(seconds):
        hr.give("user", "carl", "QUERY", *without_other_tables)
        pause(seconds)

    monkeypatch.setattr(hr, "sleep", finish_and_pause)

    result = hr.policy(user("carl", "QUERY", tables=[{"name": "HR.EMP"}]), project="hr")

    assert (result["msg"], result["changed"], hr.server.writes) == (None, False, [])
    assert hr.sees("carl")["tables"] == ["HR.EMP"]


def test_an_interrupted_run_restricts_no_further_entry_of_those_that_shared_a_request(hr):
    everyone = [f"u{number}" for number in range(60)]
    hr.add(*everyone)
    api = hr.api()
    hr.after_first_write(api.clock.interrupt)
    entries = [user(name, "QUERY", tables=[{"name": "HR.DEPT"}]) for name in everyone]
    result = reconcile(api, whole_policy({"projects": [{"name": "hr", "entries": entries}]}), check_mode=False)
    assert "interrupted" in result.failure and len(hr.server.writes) == 2
    assert [name for name in everyone if hr.sees(name)["tables"]] == ["u0"]
    assert hr.policy(*entries, project="hr")["msg"] is None and hr.sees("u59")["tables"] == ["HR.DEPT"]
