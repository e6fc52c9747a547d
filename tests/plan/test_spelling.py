"""Kylin honours a user's entry only in the account's exact spelling."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_permissions
from ansible_collections.olap.kylin.plugins.module_utils._task.entry_info import list_entries
from support.rig import names, user, warned

DAN = ("user", "dan")
STRAY = ("user", "DAN")  # an entry in another spelling than the account's, which Kylin ignores


@pytest.fixture(params=["ADMIN", "deploy"])
def twins(request, rig):
    """The rig with an entry for Dan in each spelling. The login deploy also administers a project without them."""
    rig.add("dan", "deploy")
    rig.kylin.add_project("other").entries["user", "deploy"] = ("ADMIN", True)
    rig.entries().update({DAN: ("ADMIN", True), STRAY: ("QUERY", True), ("user", "deploy"): ("ADMIN", True)})
    rig.options["username"] = request.param
    return rig


def test_the_working_entry_is_the_one_that_is_judged_and_written(twins):
    audit = twins.job("audit", projects=[{"name": "ssb", "entries": [user("dan", "QUERY")]}], exclusive=False)
    assert audit["status"] == "drift"
    result = twins.policy(user("dan", "OPERATION"))
    assert [(change["name"], change["before"]["permission"]) for change in result["changes"]] == [("dan", "ADMIN")]
    assert (twins.entries()[DAN], twins.entries()[STRAY]) == (("OPERATION", True), ("QUERY", True))
    assert warned(result, "these don't count: user 'DAN' in project 'ssb'")


def test_a_revoke_takes_every_spelling(twins):
    assert names(twins.policy(user("dan"))["changes"]) == ["dan"]
    assert list(twins.entries()) == [("user", "deploy")]


def test_a_lone_stray_does_not_pass_for_the_desired_entry(twins):
    del twins.entries()[DAN]
    result = twins.policy(user("dan", "QUERY"))
    assert (result["msg"], twins.entries()[DAN]) == (None, ("QUERY", True))
    assert not twins.policy(user("dan", "QUERY"))["changed"]


def test_lists_and_exports_have_the_working_entry(twins, here):
    listed = twins.ask(list_entries, project="ssb", name="dan")["entries"]
    assert [(entry["name"], entry["permission"]) for entry in listed] == [("dan", "ADMIN")]
    del twins.entries()[DAN]
    assert warned(twins.job("export"), "exact spelling")
    assert "DAN" not in (here / "kylin-acl.yml").read_text()


def test_effective_access_ignores_a_stray(rig):
    rig.add("dan", "eve")
    rig.entries().update({DAN: ("ADMIN", True), STRAY: ("QUERY", True), ("user", "EVE"): ("QUERY", True)})
    rows = rig.ask(list_permissions, user=["dan", "eve"])["access"]
    assert [(row["user"], row["permission"]) for row in rows] == [("dan", "ADMIN")]


def test_a_login_that_cannot_tell_the_two_apart_is_refused(rig):
    rig.add("dan", "deploy")
    rig.entries().update({DAN: ("ADMIN", True), STRAY: ("QUERY", True), ("user", "deploy"): ("ADMIN", True)})
    rig.options["username"] = "deploy"
    assert "entries in several spellings" in rig.policy(user("dan", "QUERY"))["msg"]
    assert rig.server.writes == []
