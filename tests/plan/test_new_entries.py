"""Servers whose new entries lack data_query, or have no table."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy
from simulator.server import Reply
from support.faults import instead
from support.hr import add_hr
from support.outcomes import compare, snapshot
from support.rig import user


def start(rig, login, **server):
    """Reset the rig to that kind of server, with the project hr and its ADMIN deploy, and choose the login."""
    rig.reset(**server)
    add_hr(rig.kylin)
    rig.add("ann", "bob", "deploy")
    rig.give("user", "deploy", "ADMIN")
    rig.options["username"] = login


def grant(rig, name="ann", permission="QUERY", project="hr", **options):
    """Make a grant that must succeed, and return its warnings."""
    result = rig.run(entry_policy, project=project, **user(name, permission, **options))
    assert result["msg"] is None
    return result["warnings"]


@pytest.mark.parametrize("login", ["ADMIN", "deploy"])
def test_an_entry_without_data_query_gets_one_warning_whose_remedy_works(rig, login):
    start(rig, login, default_data_query=False)
    before = snapshot(rig.kylin)

    (warning,) = grant(rig)

    assert "without data_query" in warning and "set data_query: true" in warning
    assert grant(rig, "bob") == [warning]  # so a loop prints it once
    assert grant(rig) == []
    assert grant(rig, data_query=True) == []
    assert list(compare(before, snapshot(rig.kylin)).gained) == ["ann"]


@pytest.mark.parametrize("login", ["ADMIN", "deploy"])
def test_a_login_without_data_query_is_sent_to_a_system_administrator(rig, login):
    start(rig, login, default_data_query=False)
    rig.give("user", "deploy", "ADMIN", data_query=False)
    rig.kylin.users["admin"].admin_data_query = False
    (warning,) = grant(rig)
    assert "ask a system administrator" in warning and "data_query: true" not in warning


def test_an_entry_without_a_table_gets_one_warning_whose_remedy_works(rig):
    start(rig, "ADMIN", locked_down=True)
    before = snapshot(rig.kylin)

    (warning,) = grant(rig)

    assert "without any table" in warning and "set tables" in warning
    assert grant(rig, "bob") == [warning]
    assert grant(rig, tables="all") == []
    assert list(compare(before, snapshot(rig.kylin)).gained) == ["ann"]


def test_a_login_that_may_not_restrict_is_sent_to_a_system_administrator(rig):
    start(rig, "deploy", locked_down=True)
    (warning,) = grant(rig)
    assert "ask a system administrator" in warning and "set tables" not in warning


def test_a_project_without_tables_causes_no_warning_and_does_not_hide_that_of_the_next(rig):
    start(rig, "ADMIN", locked_down=True)
    rig.kylin.add_project("empty")
    assert grant(rig, project="empty") == []
    assert len(grant(rig, "bob", project=["empty", "hr"])) == 1


def test_what_the_task_states_is_not_warned_of(rig):
    start(rig, "ADMIN", default_data_query=False, locked_down=True)
    assert grant(rig, data_query=False, tables=[]) == []
    assert grant(rig, "bob", "ADMIN", data_query=True) == []


def test_a_fault_in_looking_at_the_new_entry_does_not_fail_the_grant(rig):
    start(rig, "ADMIN")
    rig.server.inject(instead(Reply(400, "No.")), lambda request: request.path.startswith("acl/"))
    assert grant(rig) == []
    assert ("user", "ann") in rig.entries("hr")
