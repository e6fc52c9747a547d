"""Another writer acts between two of the task's requests."""

import itertools

import pytest
from support.rig import names, user


def meddle(rig, position, act):
    def fault(request, proceed):
        act()
        return proceed()

    rig.server.inject(fault, lambda request: len(rig.server.log) == position)


@pytest.mark.parametrize("default_flag", [True, False])
def test_entries_that_someone_else_adds_or_removes_are_neither_touched_nor_reported(rig, default_flag):
    def shift_every_position():
        del rig.entries()["user", "aaron"]
        rig.entries().update({("group", "ROLE_ANALYST"): ("ADMIN", False), ("user", "abby"): ("OPERATION", True)})

    for position in itertools.count(1):
        rig.reset(default_flag)
        rig.add("aaron", "abby", "ann", "bob", "cy", "zed")
        rig.entries().update({("user", name): ("MANAGEMENT", False) for name in ("aaron", "ann", "bob", "zed")})
        meddle(rig, position, shift_every_position)

        result = rig.wish(user("ann", "QUERY"), user("bob"), user("cy", "QUERY", True))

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

    assert names(rig.wish(exclusive=True)["changes"]) == ["ann"]
    assert list(rig.entries()) == [("user", "bob")]


@pytest.mark.parametrize("level", ["QUERY", "MANAGEMENT"])
def test_an_entry_that_appears_during_the_look_ups_is_never_granted_over(rig, level):
    rig.add("ann")
    meddle(rig, 2, lambda: rig.entries().update({("user", "ann"): (level, False)}))

    result = rig.wish(user("ann", "QUERY"))

    assert (rig.server.writes, result["changed"]) == ([], False)
    assert result["msg"] is None if level == "QUERY" else "Someone else has just given" in result["msg"]


def test_an_entry_that_is_already_gone_counts_as_revoked(rig):
    rig.add("ann")
    rig.entries()["user", "ann"] = ("QUERY", True)
    meddle(rig, 2, rig.entries().clear)

    assert rig.wish(user("ann"))["msg"] is None
    assert len(rig.server.writes) == 1


def test_another_writers_mend_is_not_taken_for_the_default_flag(rig):
    def grant_and_mend(request, proceed):
        reply = proceed()
        rig.entries()["user", "ann"] = ("QUERY", False)
        return reply

    rig.add("ann", "bob", "cy")
    rig.server.inject(grant_and_mend, lambda request: request.is_write, times=1)

    assert rig.wish(*(user(name, "QUERY", False) for name in ("ann", "bob", "cy")))["msg"] is None
    assert list(rig.entries().values()) == [("QUERY", False)] * 3
