"""What a saved plan records of its policy and its limits, in each version that users may have stored."""

import shutil
from pathlib import Path

import pytest
from support.commands import TESTS
from support.hr import merge
from support.policies import COMPLETE, disabled_users, groups_of, write_people, write_policy
from support.rig import user, warned

pytestmark = pytest.mark.usefixtures("here")
EMPTY_HR = [{"name": "hr", "entries": []}]


def apply(rig, **settings):
    return rig.job("apply", from_plan="kylin-plan.json", **settings)


def summary():
    return Path("kylin-plan.md").read_text()


@pytest.fixture
def stored(hr, monkeypatch):
    """The server for which the stored plans were made. Kylin hides the entry of root, a system administrator."""
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.give("user", "root")
    monkeypatch.setenv("http_proxy", hr.server.origin)  # so that the plan's address leads to the simulator
    hr.options["url"] = "http://kylin.example.com/kylin"
    return hr


def test_a_stored_plan_of_version_4_is_applied_with_all_that_it_recorded(stored):
    shutil.copy(TESTS / "fixtures/plan-4.json", "kylin-plan.json")
    write_policy("access/policy.yml", **COMPLETE, projects=EMPTY_HR)
    write_people("user,disabled", "ann,", "carl,true")
    stored.add("svc_etl", "mallory", groups=["ROLE_ADMIN"])
    assert "disable 3 of 7 users" in apply(stored, max_users_disabled=2)["msg"]

    message = apply(stored, policy="access")["msg"]

    assert (disabled_users(stored), groups_of(stored, "root")) == (["bob", "carl", "root"], [])
    assert "The entry of user 'root' in project 'hr', which Kylin hid" in message
    assert "no file states that user 'mallory' is a system administrator" in message


def test_a_plan_of_version_3_is_compared_by_its_own_digest_and_needs_a_complete_policy_to_disable(stored):
    shutil.copy(TESTS / "fixtures/plan-3-unlisted.json", "kylin-plan.json")
    write_people("user", "ann", "carl", "root")
    write_policy("access/policy.yml", exclusive=True, projects=EMPTY_HR)
    assert "made from another policy" in apply(stored, policy="access")["msg"]
    assert stored.server.writes == []

    write_policy("access/policy.yml", **COMPLETE, projects=EMPTY_HR)
    assert apply(stored, policy="access")["msg"] is None
    assert disabled_users(stored) == ["bob"]


@pytest.mark.parametrize("people", [["ann", "carl"], ["ann", "bob", "carl"]], ids=["disables Bob", "disables nobody"])
@pytest.mark.parametrize("variable", [{}, {"complete": True}], ids=["gone", "now a variable"])
def test_a_plan_no_longer_matches_its_policy_once_complete_is_taken_out(hr, people, variable):
    write_people("user", *people)
    write_policy("access/policy.yml", **COMPLETE)
    hr.job("plan", policy="access")
    write_policy("access/policy.yml", exclusive=True)
    assert "made from another policy" in apply(hr, policy="access", **variable)["msg"]
    assert hr.server.writes == []


def test_a_plan_made_without_impact_keeps_its_own_rules_although_the_apply_allows_widening(hr):
    hr.give("group", "team", "QUERY", merge(rows={"REGION": ["EU"]}))
    projects = [{"name": "hr", "entries": [user("carl", "QUERY")]}]
    hr.job("plan", projects=projects, impact=False)
    hr.kylin.users["carl"].groups.append("team")

    result = apply(hr, allow_widening=True)

    assert "The input doesn't ask for that" in result["msg"] and warned(result, "To use it, plan again")
    assert hr.sees("carl")["filtered"] == ["HR.EMP"]
    hr.job("plan", projects=projects, impact=False, allow_widening=True)
    assert apply(hr)["msg"] is None and hr.sees("carl")["filtered"] == []


def test_the_recorded_limit_on_disabling_holds_for_the_apply(rig):
    everyone = [f"u{number}" for number in range(10)]
    rig.add(*everyone)
    write_policy("access/policy.yml", **COMPLETE)
    write_people("user", *everyone[:2])
    assert rig.job("plan", policy="access", max_users_disabled=8)["msg"] is None
    assert "max_users_disabled is 7" in apply(rig, max_users_disabled=7)["msg"]
    assert apply(rig)["msg"] is None
    assert len(disabled_users(rig)) == 8


STORES = [f"the store with the number {number}" for number in range(60)]
CATCH_ALLS = {
    "in the same condition": [{"column": "REGION", "in": STORES, "like": ["%"]}],
    "in another": [{"any": [{"column": "GRADE", "in": STORES}, {"column": "REGION", "like": ["%"]}]}],
    "among patterns": [{"column": "REGION", "like": [*(f"#{store}%" for store in STORES), "%"]}],
}


@pytest.mark.parametrize("rows", CATCH_ALLS.values(), ids=CATCH_ALLS)
def test_the_summary_shows_a_catch_all_beside_sixty_stores(hr, rows):
    entry = user("carl", "QUERY", tables=[{"name": "HR.EMP", "rows": rows}])
    hr.job("plan", projects=[{"name": "hr", "entries": [entry]}])
    gains, changes = summary().split("## Gains")[1].split("## Changes")
    for section in (gains, changes):
        assert "REGION is like '%'" in section or "REGION is like one of '%'" in section
        assert " more" in section


@pytest.mark.parametrize(
    ("text", "words"),
    [("kylin_acl_users: [", "access.yml, line"), ("kylin_acl_users: [{name: ann, grups: []}]", "unknown key 'grups'")],
)
def test_the_summary_says_why_an_invalid_policy_has_no_plan(hr, text, words):
    hr.job("plan", projects=EMPTY_HR)
    Path("access.yml").write_text(text)

    assert hr.job("plan", policy="access.yml")["status"] == "failed"

    _title, first_heading, *_rest = summary().split("\n\n")
    assert first_heading == "## Refused"
    assert words in summary()
    assert not Path("kylin-plan.json").exists()


def test_the_summary_of_a_hire_promises_no_random_password(hr):
    hr.job("plan", users=[{"name": "dora"}])
    assert "random" not in summary() and "Give the apply one for user 'dora'" in summary()
    result = apply(hr, initial_passwords={"dora": "F1rst#day"})
    assert (result["warnings"], hr.kylin.users["dora"].password) == ([], "F1rst#day")
