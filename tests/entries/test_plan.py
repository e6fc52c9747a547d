"""The plan's order and the guards, on snapshots that no server made."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._accounts.model import Account, User
from ansible_collections.olap.kylin.plugins.module_utils._core.names import Kind, Principal
from ansible_collections.olap.kylin.plugins.module_utils._engine.wishes import whole_policy
from ansible_collections.olap.kylin.plugins.module_utils._entries.guards import Case, problems
from ansible_collections.olap.kylin.plugins.module_utils._entries.model import Entry, Level
from ansible_collections.olap.kylin.plugins.module_utils._entries.plan import plan_project
from ansible_collections.olap.kylin.plugins.module_utils._entries.state import State
from support.rig import group, user


def case(held, *wishes, **options):
    """The login is the user me, in the group owners."""
    rows = [
        Entry(Principal(Kind.GROUP if name == "owners" else Kind.USER, name), Level[level], flag)
        for name, (level, flag) in held.items()
    ]
    login = User(Principal(Kind.USER, "me"), Account(frozenset([Principal(Kind.GROUP, "owners")])))
    state = State({"ssb": rows}, login, uuids={"ssb": "1"})
    policy = whole_policy({"projects": [{"name": "ssb", "entries": list(wishes)}], **options})
    return Case(policy.rules, state, [plan_project(policy.projects[0], policy.rules, state)])


def test_gains_go_before_losses_and_the_logins_admin_goes_last():
    held = {"me": ("ADMIN", True), "owners": ("QUERY", False), "ann": ("QUERY", True), "bob": ("QUERY", True)}

    planned = case(held, user("bob", "ADMIN"), user("zed", "QUERY"), exclusive=True)

    assert [step.change.principal.name for step in planned.steps] == ["zed", "bob", "ann", "owners", "me"]


def test_spaces_around_a_name_are_dropped_unless_kylin_stores_them():
    planned = case({"me": ("ADMIN", True), " ann": ("QUERY", True), "bob": ("QUERY", True)}, user(" ann"), user(" bob"))

    assert [step.change.principal.name for step in planned.steps] == [" ann", "bob"]


@pytest.mark.parametrize(
    ("held", "wishes", "words"),
    [
        ({"owners": ("ADMIN", True)}, [group("owners")], "would lock the login 'me' out"),
        ({"owners": ("ADMIN", True), "me": ("ADMIN", True)}, [user("me")], None),
        ({"owners": ("ADMIN", True), "me": ("ADMIN", True)}, [user("me"), group("owners")], "would lock"),
        ({"me": ("ADMIN", True)}, [user("me"), group("owners", "ADMIN", True)], None),
        ({"me": ("ADMIN", True)}, [user("me", "ADMIN", False)], "last data-query flag"),
        (
            {"me": ("ADMIN", False), "owners": ("QUERY", True)},
            [group("owners", "OPERATION")],
            "first give the login's own entry the flag",
        ),
        ({"me": ("ADMIN", False)}, [user("ann", "QUERY")], None),
        ({"me": ("ADMIN", False)}, [user("ann", "QUERY", False)], "doesn't hold the data-query flag itself"),
        ({"me": ("ADMIN", False), "ann": ("QUERY", True)}, [user("ann", "ADMIN")], "doesn't hold the data-query flag"),
        ({"me": ("ADMIN", True)}, [user("ann", "QUERY"), user(" ann", "ADMIN")], "has a different wish"),
    ],
)
def test_the_guards_count_what_the_login_holds_through_groups(held, wishes, words):
    found = problems(case(held, *wishes))

    assert [words in problem for problem in found] == ([True] if words else [])
