"""The simulator's cookie sessions do what was measured on Kylin 5.0.2. No recording holds a cookie, so this pins it."""

import pytest
from support.rig import PASSWORD
from support.sessions import log_in, log_in_over_http, set_end_sessions

SQL = "select ID from SSB.PAY"
NEW_PASSWORD = "Other#456"


@pytest.fixture
def bob(rig):
    """Bob's session on a stock server, where his group gives him a table."""
    rig.reset(enforcing=False)
    rig.kylin.project("ssb").load("SSB.PAY", {"ID": "integer"}, [[5]], "snapshot")
    rig.add("bob", groups=["team"])
    rig.give("group", "team", project="ssb")
    return log_in(rig, "bob")


def status_of_query(session):
    return session.call("POST", "query", {"project": "ssb", "sql": SQL}).status


def administer(rig, method, path, **body):
    """Change Bob's account as the system administrator."""
    assert log_in(rig, "ADMIN").call(method, path, {"username": "bob", **body}).status == 200


SET_PASSWORD = ("PUT", "user/password", {"new_password": NEW_PASSWORD})
DISABLE = ("PUT", "user", {"disabled": True})
ENABLE = ("PUT", "user", {"disabled": False})
LEAVE = ("PUT", "user", {"authorities": ["ALL_USERS"]})
JOIN = ("PUT", "user", {"authorities": ["team"]})
DELETE = ("DELETE", "user", {})
CREATE = ("POST", "user", {"password": NEW_PASSWORD, "disabled": False, "authorities": ["team"]})


@pytest.mark.parametrize(
    ("steps", "on_stock", "with_end_sessions"),
    [
        ([], 200, 200),
        ([SET_PASSWORD], 200, 401),
        ([DISABLE], 200, 401),
        ([DISABLE, LEAVE], 400, 401),
        ([DISABLE, LEAVE, JOIN], 200, 401),
        ([DELETE], 400, 400),
        ([DELETE, CREATE], 200, 200),
        ([DISABLE, SET_PASSWORD, ENABLE], 200, 401),
    ],
)
@pytest.mark.parametrize("ends_sessions", [False, True])
def test_a_query_with_the_cookie_gets_the_measured_status(rig, bob, steps, on_stock, with_end_sessions, ends_sessions):
    set_end_sessions(rig.kylin, ends_sessions)
    for method, path, body in steps:
        administer(rig, method, path, **body)
    assert status_of_query(bob) == (with_end_sessions if ends_sessions else on_stock)


def test_a_session_that_has_ended_stays_over(rig, bob):
    set_end_sessions(rig.kylin, True)
    rig.kylin.users["bob"].disabled = True
    assert status_of_query(bob) == 401
    rig.kylin.users["bob"].disabled = False
    assert status_of_query(bob) == 401

    again = log_in(rig, "bob")
    administer(rig, "DELETE", "user")
    assert status_of_query(again) == 400
    rig.add("bob", groups=["team"])
    assert status_of_query(again) == 401


def test_a_session_lasts_while_it_is_used_and_ends_after_ten_idle_minutes(rig, bob):
    for _use in range(3):
        rig.sleep(599)
        assert bob.query(SQL, "ssb") == [["5"]]
    rig.sleep(600)
    assert status_of_query(bob) == 401


def test_check_queries_alone_refuses_a_disabled_users_query_and_no_other_route(rig):
    rig.reset(ends_sessions=False)
    rig.kylin.project("ssb").load("SSB.PAY", {"ID": "integer"}, [[5]], "snapshot")
    rig.add("bob", groups=["ROLE_ADMIN"])
    rig.add("carl")
    session = log_in_over_http(rig.server.url, "bob", PASSWORD)
    rig.kylin.users["bob"].disabled = True

    assert session.query(SQL, "ssb") is None
    assert session.grant("carl", "ssb")
    assert session.enable_own_account()
    assert session.query(SQL, "ssb") == [["5"]]
    rig.server.log.clear()  # these were not the collection's requests
