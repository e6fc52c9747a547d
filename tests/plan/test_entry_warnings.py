"""Input that is valid, and probably not what was meant."""

from datetime import timedelta

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import today
from ansible_collections.olap.kylin.plugins.module_utils._task.entry_info import list_entries
from support.rig import names, user, warned


def test_an_unknown_user_is_absent_with_a_warning(hr):
    result = hr.policy(user("c.arl"), user("carl"))
    assert (result["msg"], result["changed"]) == (None, False)
    (warning,) = result["warnings"]
    assert warning.startswith(
        "Kylin has no user 'c.arl', so there was nothing to revoke. Check that the name is no typo."
    )


def test_with_ldap_the_warning_tells_of_the_hidden_entry_and_its_remedy_ends_it(hr):
    hr.kylin.ldap = True
    hr.give("user", "carl")
    del hr.kylin.users["carl"]
    assert warned(hr.policy(user("carl"), project="hr"), "may keep a hidden entry, which returns with the name")
    hr.add("carl")
    assert hr.policy(user("carl"), project="hr")["changed"]
    assert hr.entries("hr") == {}


def test_exclusive_warns_of_a_group_that_still_gives_access(hr):
    hr.entries().update({("user", "ann"): ("QUERY", True), ("group", "team"): ("OPERATION", True)})
    result = hr.policy(exclusive=True, unmanaged=[{"type": "group", "name": "team"}])
    assert result["warnings"] == ["User 'ann' still has access to project 'ssb' through group 'team' (OPERATION)."]


def test_a_pattern_that_spares_nobody_is_named_if_the_plan_revokes(hr):
    options = {"exclusive": True, "unmanaged": [{"type": "user", "name": "svc_*,bob"}], "check_mode": True}
    assert hr.policy(**options)["warnings"] == []
    hr.entries()["user", "bob"] = ("QUERY", True)
    assert warned(hr.policy(**options), "user 'svc_*,bob' matches nobody")


def test_a_refused_plan_shows_as_lines_and_an_unchanged_data_query_does_not(hr):
    hr.entries().update({("user", "ann"): ("OPERATION", True), ("user", "bob"): ("QUERY", False)})
    result = hr.policy(user("ann", "QUERY"), exclusive=True, max_revocations=0, check_mode=True, diff=True)
    assert result["msg"].splitlines()[1:] == [
        "The refused plan:",
        "~ ssb  user  ann  OPERATION -> QUERY",
        "- ssb  user  bob  QUERY, data_query off",
    ]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("ann,bob", "never split"),
        ("nobody", "no such group or user"),
        ("Team", "Did you mean 'team'?"),
        ("admin", "have no entries"),
    ],
)
def test_an_empty_list_says_why(hr, name, words):
    result = hr.ask(list_entries, project="ssb", name=name)
    assert result["entries"] == [] and warned(result, words)


def test_someone_who_merely_has_no_entry_causes_no_warning(hr):
    assert hr.ask(list_entries, project="ssb", name="carl")["warnings"] == []


@pytest.mark.parametrize(("days", "stays"), [(1, True), (0, True), (-1, False)])
def test_an_entry_holds_through_its_last_day_even_as_the_only_one_of_an_exclusive_project(hr, days, stays):
    hr.entries()["user", "ann"] = ("QUERY", True)
    day = str(today() + timedelta(days))
    result = hr.policy(user("ann", "QUERY", expires=day, comment="Ticket 4711"), exclusive=True)
    assert result["msg"] is None
    assert names(result["changes"]) == ([] if stays else ["ann"])
    assert bool(hr.entries()) == stays


@pytest.mark.parametrize("day", ["31.03.2027", "2027-02-30", "", 20270331, "2027-03-31T10:00:00"])
def test_a_day_in_another_form_is_refused(hr, day):
    assert "it must be a day such as" in hr.policy(user("ann", "QUERY", expires=day))["msg"]


def test_names_lists_several_and_says_why_one_matches_nothing(hr):
    for name in ("ann", "bob", "carl"):
        hr.give("user", name)
    hr.give("group", "team")
    result = hr.ask(list_entries, project="hr", names="ANN, team, nobody")
    assert names(result["entries"]) == ["team", "ann"]
    assert result["warnings"] == ["Nothing matches 'nobody': Kylin has no such group or user."]
    assert hr.ask(list_entries, project="hr", names=[])["entries"] == []
    assert "names is null" in hr.ask(list_entries, project="hr", names=None)["msg"]
    assert "keep one" in hr.ask(list_entries, project="hr", name="ann", names=["bob"])["msg"]
