"""Memberships and users that end on a day."""

import json
from datetime import timedelta

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import today
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import group_policy, user_policy
from support.policies import groups_of
from support.rig import user

YESTERDAY = str(today() - timedelta(days=1))
TODAY = str(today())
SOON = str(today() + timedelta(days=14))  # the last day that the audit lists by default
LATER = str(today() + timedelta(days=15))


def test_a_membership_lasts_through_its_day_and_ends_on_the_next(hr):
    members = ["ann", {"name": "bob", "expires": YESTERDAY}, {"name": "carl", "expires": TODAY, "comment": "T-4711"}]
    result = hr.run(group_policy, name="team", members=members, diff=True)
    assert [groups_of(hr, name) for name in ("ann", "bob", "carl")] == [["team"], [], ["team"]]
    assert f"# in team: until {TODAY}; comment: T-4711" in result["diff"]["prepared"]
    assert not hr.run(group_policy, name="team", members=members)["changed"]


def test_a_users_own_list_takes_the_same_items(hr):
    hr.run(user_policy, name="ann", groups=[{"name": "team", "expires": YESTERDAY}])
    assert groups_of(hr, "ann") == []


@pytest.mark.parametrize(("day", "disabled"), [(YESTERDAY, True), (TODAY, False)])
def test_a_user_is_disabled_from_the_next_day_on(hr, day, disabled):
    hr.run(user_policy, name="ann", expires=day, disabled=False)
    assert hr.accounts()["user", "ann"] == {"groups": ["team"], "disabled": disabled}


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ({"groups": [{"name": "team", "members": [{"name": "bob", "expires": "31.3.2027"}]}]}, "expires is '31.3"),
        ({"groups": [{"name": "team", "members": [{"name": "bob", "expire": TODAY}]}]}, "unknown key 'expire'"),
        ({"groups": [{"name": "team", "members": [{"expires": TODAY}]}]}, "name is missing"),
        ({"users": [{"name": "bob", "groups": [{"name": "ALL_USERS", "expires": TODAY}]}]}, "nobody can leave"),
        (
            {
                "groups": [{"name": "team", "members": [{"name": "bob", "expires": LATER}]}],
                "users": [{"name": "bob", "groups": ["team"]}],
            },
            f"until {LATER} at groups[0], and not here",
        ),
    ],
)
def test_a_mistake_is_refused_offline(rig, policy, words):
    assert words in rig.run(**policy)["msg"] and rig.server.log == []


def test_the_audit_lists_what_expires_soon_which_is_no_drift(hr):
    hr.give("user", "carl")
    policy = {
        "groups": [{"name": "team", "members": [{"name": "ann", "expires": LATER}, {"name": "bob", "expires": SOON}]}],
        "users": [{"name": "carl", "expires": TODAY, "comment": "Contractor"}],
        "projects": [{"name": "hr", "entries": [user("carl", "QUERY", expires=SOON)]}],
    }
    result = hr.job("audit", **policy)
    assert result["status"] == "ok"
    assert [(row["expires"], row["what"]) for row in result["expiring"]] == [
        (TODAY, "user 'carl'"),
        (SOON, "the entry of user 'carl' in project 'hr'"),
        (SOON, "the membership of user 'bob' in group 'team'"),
    ]
    assert f"Expires after {TODAY}: user 'carl' (Contractor)" in result["lines"]
    assert len(hr.job("audit", expiry_days=15, **policy)["expiring"]) == 4


def test_a_plan_is_valid_until_the_first_membership_that_it_gives_ends(hr, here):
    members = [{"name": "carl", "expires": LATER}, {"name": "ann", "expires": TODAY}]
    hr.job("plan", plan_days=99, groups=[{"name": "team", "members": members}])
    assert json.loads((here / "kylin-plan.json").read_text())["valid_until"] == LATER
    assert f"until {LATER}" in (here / "kylin-plan.md").read_text()
