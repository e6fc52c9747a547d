"""The order of a plan's changes to entries, and the checks that keep the login from losing its own rights."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._client.server import Server
from ansible_collections.olap.kylin.plugins.module_utils._plan.checks.verdict import check
from ansible_collections.olap.kylin.plugins.module_utils._plan.make import make_plan
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import whole_policy
from support.rig import group, user


def planned(rig, held, *desired, **options):
    """Return the plan and its verdict. The login is the user me, in the group owners.

    `held` gives the permission and data_query of each existing entry by its name. All but owners are users.
    """
    rig.add("me", groups=["owners"])
    rig.add("ann", "bob", "zed", *(name for name in held if name not in ("me", "owners")))
    for name, entry in held.items():
        kind = "group" if name == "owners" else "user"
        rig.entries()[kind, name] = entry
    rig.options["username"] = "me"
    server = Server(rig.api())
    plan = make_plan(whole_policy({"projects": [{"name": "ssb", "entries": list(desired)}], **options}), server)
    return plan, check(plan, server)


def test_gains_go_before_losses_and_the_logins_admin_goes_last(rig):
    held = {"me": ("ADMIN", True), "owners": ("QUERY", False), "ann": ("QUERY", True), "bob": ("QUERY", True)}

    plan, verdict = planned(rig, held, user("bob", "ADMIN"), user("zed", "QUERY"), exclusive=True)

    assert [change.principal.name for change in plan.changes.entries] == ["zed", "bob", "ann", "owners", "me"]


def test_spaces_around_a_name_are_dropped_unless_kylin_stores_them(rig):
    held = {"me": ("ADMIN", True), " ann": ("QUERY", True), "bob": ("QUERY", True)}

    plan, verdict = planned(rig, held, user(" ann"), user(" bob"))

    assert [change.principal.name for change in plan.changes.entries] == [" ann", "bob"]


@pytest.mark.parametrize(
    ("held", "desired", "words"),
    [
        ({"owners": ("ADMIN", True)}, [group("owners")], "would lock the login 'me' out"),
        ({"owners": ("ADMIN", True), "me": ("ADMIN", True)}, [user("me")], None),
        ({"owners": ("ADMIN", True), "me": ("ADMIN", True)}, [user("me"), group("owners")], "would lock"),
        ({"me": ("ADMIN", True)}, [user("me"), group("owners", "ADMIN", True)], None),
        ({"me": ("ADMIN", True)}, [user("me", "ADMIN", False)], "last data_query of the login 'me'; make this"),
        (
            {"me": ("ADMIN", False), "owners": ("QUERY", True)},
            [group("owners", "OPERATION")],
            "resets it; first set data_query: true on the login's own entry",
        ),
        ({"me": ("ADMIN", False)}, [user("ann", "QUERY")], None),
        ({"me": ("ADMIN", False)}, [user("ann", "QUERY", False)], "doesn't have data_query itself"),
        ({"me": ("ADMIN", False), "ann": ("QUERY", True)}, [user("ann", "ADMIN")], "doesn't have data_query"),
        ({"me": ("ADMIN", True)}, [user("ann", "QUERY"), user(" ann", "ADMIN")], "is listed differently"),
    ],
)
def test_the_guards_count_what_the_login_holds_through_groups(rig, held, desired, words):
    plan, verdict = planned(rig, held, *desired)

    if words:
        (problem,) = verdict.errors
        assert words in problem.text
    else:
        assert list(verdict.errors) == []
