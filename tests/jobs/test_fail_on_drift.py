"""An apply that mends what someone changed by hand, and fails for it."""

from datetime import timedelta

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import today
from support.rig import group, user

TODAY = str(today())
YESTERDAY = str(today() - timedelta(days=1))
LAST_WEEK = str(today() - timedelta(days=7))


def nightly(rig, *entries, **settings):
    """Apply these entries of hr as a nightly job would: only take away, and fail if there was drift."""
    projects = [{"name": "hr", "entries": list(entries)}]
    return rig.job("apply", projects=projects, exclusive=True, revoke_only=True, fail_on_drift=True, **settings)


def test_it_revokes_a_grant_that_someone_made_by_hand_and_names_only_that(hr):
    hr.give("user", "ann")
    hr.give("user", "carl", "ADMIN")

    result = nightly(hr, user("ann", "QUERY", expires=YESTERDAY))

    assert hr.state() == {}
    assert result["status"] == "failed"
    assert result["changed"]
    (line,) = result["drift"]
    assert "carl" in line
    assert f"This run has made these corrections:\n{line}\n" in result["msg"]
    assert nightly(hr, user("ann", "QUERY", expires=YESTERDAY))["status"] == "ok"


def test_without_the_variable_an_apply_mends_drift_and_succeeds(hr):
    hr.give("user", "carl")
    result = hr.job("apply", projects=[{"name": "hr", "entries": []}], exclusive=True, fail_on_drift=False)
    assert result["status"] == "changed"
    assert "drift" not in result


def test_check_mode_names_the_drift_and_leaves_it(hr):
    hr.give("user", "carl")
    result = nightly(hr, check_mode=True)
    _reason, corrections = result["msg"].split("would make these corrections")
    assert "carl" in corrections
    assert len(hr.state()) == 1


def test_what_revoke_only_holds_back_is_drift_too(hr):
    hr.give("user", "ann")
    result = nightly(hr, user("carl", "QUERY"))
    corrected, left = result["msg"].split("are left to a run without kylin_acl_revoke_only")
    assert "ann" in corrected and "ann" not in left
    assert "carl" in left and "carl" not in corrected
    assert hr.state() == {}


EXPIRING = {
    "an entry": lambda day: {"projects": [{"name": "HR", "entries": [user("CARL", "QUERY", expires=day)]}]},
    "a group's member": lambda day: {"groups": [{"name": "team", "members": [{"name": "bob", "expires": day}]}]},
    "a user's group": lambda day: {"users": [{"name": "bob", "groups": [{"name": "team", "expires": day}]}]},
    "a user": lambda day: {"users": [{"name": "bob", "expires": day}]},
    "a system administrator": lambda day: {"users": [{"name": "root", "expires": day}]},
}


@pytest.mark.parametrize("what", EXPIRING)
@pytest.mark.parametrize("revoke_only", [True, False])
@pytest.mark.parametrize(
    ("expires", "known", "status"),
    [
        (YESTERDAY, {"last_clean_day": YESTERDAY}, "changed"),
        (LAST_WEEK, {"last_clean_day": LAST_WEEK}, "changed"),
        (LAST_WEEK, {}, "changed"),
        (LAST_WEEK, {"last_clean_day": YESTERDAY}, "failed"),
        (YESTERDAY, {"last_clean_day": TODAY}, "failed"),
    ],
)
def test_expiry_is_no_drift_unless_it_had_ended_already_and_is_back(hr, what, revoke_only, expires, known, status):
    hr.give("user", "carl")
    hr.add("root", groups=["ROLE_ADMIN"])

    result = hr.job("apply", **EXPIRING[what](expires), revoke_only=revoke_only, fail_on_drift=True, **known)

    assert result["changed"]
    assert result["status"] == status, result["msg"]
    assert bool(result["drift"]) == (status == "failed")


def test_expiry_does_not_hide_a_raised_permission_or_another_group(hr):
    hr.give("user", "carl", "ADMIN")
    hr.add("dora", groups=["team"])
    users = [{"name": "dora", "groups": [], "exclusive": True, "expires": YESTERDAY}]

    result = nightly(hr, user("carl", "QUERY", expires=YESTERDAY), users=users)

    assert "user 'dora' should not be in team" in result["msg"]
    assert "carl" in result["msg"]


def test_what_a_rule_narrows_because_a_membership_expired_is_no_drift(hr):
    entries = [user("bob", "QUERY", tables="all"), group("team", "QUERY", tables="all")]
    protect = [{"project": "hr", "columns": ["*.SSN"], "by": "hide", "allow": [{"type": "group", "name": "team"}]}]
    assert hr.job("apply", projects=[{"name": "hr", "entries": entries}], protect=protect)["msg"] is None
    groups = [{"name": "team", "members": [{"name": "bob", "expires": YESTERDAY}]}]

    result = nightly(hr, *entries, protect=protect, groups=groups)

    assert [change["name"] for change in result["changes"]] == ["bob"]
    assert result["status"] == "changed"


def test_a_refused_run_names_the_drift_beside_its_own_reason(hr):
    hr.give("user", "carl")
    result = nightly(hr, max_revocations=0)
    assert "max_revocations" in result["msg"]
    _reason, corrections = result["msg"].split("may not have made these corrections")
    assert "carl" in corrections


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"fail_on_drift": None}, "kylin_acl_fail_on_drift"),
        ({"fail_on_drift": True, "last_clean_day": "last night"}, "must be a day"),
        ({"last_clean_day": TODAY}, "works only with kylin_acl_fail_on_drift"),
        ({"fail_on_drift": True, "from_plan": "kylin-plan.json"}, "keep one"),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_refused_before_any_request(rig, settings, words):
    assert words in rig.job("apply", projects=[], **settings)["msg"]
    assert rig.server.log == []
