"""Random servers, logins and policies, judged by a model that knows nothing of the collection's order or routes.

Hypothesis derives a test's seed from its name and code, so any edit to those draws other examples.
"""

import copy

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_permissions
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from simulator.model import PERMISSIONS
from support.rig import PASSWORD, difference, keyed

USERS = ["me", "Ann", "joann", "ops"]
GROUPS = ["ops", "Ops", "ALL_USERS"]
PROJECTS = ["ssb", "sales"]
SIDS = [("user", name) for name in USERS] + [("group", name) for name in GROUPS]
# The entries through which the user me may be ADMIN.
MINE = [("user", "me"), ("group", "ops"), ("group", "ALL_USERS")]

entries = st.dictionaries(st.sampled_from(SIDS), st.tuples(st.sampled_from(PERMISSIONS), st.booleans()))
requested_entries = st.dictionaries(
    st.sampled_from(SIDS), st.none() | st.tuples(st.sampled_from(PERMISSIONS), st.none() | st.booleans())
)
servers = st.fixed_dictionaries(
    {
        "default_data_query": st.booleans(),
        "members": st.fixed_dictionaries({name: st.sets(st.sampled_from(GROUPS)) for name in USERS}),
        "entries": st.fixed_dictionaries(dict.fromkeys(PROJECTS, entries)),
    }
)
seeded = settings(derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck))


def build(rig, server):
    """Reset the rig to a server that was drawn from `servers`."""
    rig.reset(server["default_data_query"])
    rig.kylin.groups.update(GROUPS)
    rig.kylin.add_project("sales")
    for name, groups in server["members"].items():
        rig.add(name, groups=sorted(groups))
    for project, held in server["entries"].items():
        rig.entries(project).update(held)
        rig.kylin.project(project).records.update({sid: {} for sid in held})
        rig.kylin.project(project).owner = ("user", "ADMIN")


def as_option(project, requested, exclusive):
    """Return one item of `projects`. `requested` maps each sid to its permission and data_query, or to None."""
    items = []
    for (kind, name), entry in requested.items():
        item = {"type": kind, "name": name.swapcase() if kind == "user" else name}
        if entry:
            item["permission"], item["data_query"] = entry
        else:
            item["state"] = "absent"
        items.append(item)
    if exclusive and not any(requested.values()):
        items = []
    return {"name": project, "entries": items, "exclusive": exclusive}


def expected(held, requested, exclusive, default_data_query):
    """Return the entries that a project must have after the run."""
    after = {}
    if not exclusive:
        after = {sid: entry for sid, entry in held.items() if sid not in requested}
    for sid, entry in requested.items():
        if entry is None:
            continue
        permission, data_query = entry
        if data_query is None and sid in held:
            old_permission, data_query = held[sid]
        elif data_query is None:
            data_query = default_data_query
        after[sid] = (permission, data_query)
    return after


def rights(kylin, project_name):
    """Return whether the user me is ADMIN of the project, and whether they have data_query there."""
    me = kylin.users["me"]
    project = kylin.project(project_name)
    return kylin.permission(project, me.sids) == "ADMIN", kylin.data_query(project, me)


def with_data_query_filled_in(changes, default_data_query):
    """Return the changes by key. A data_query that is left to the server is null in a prediction or a lockout."""
    filled_in = {}
    for key, (was, now) in keyed(changes).items():
        if now and now["data_query"] is None:
            now = {**now, "data_query": default_data_query}
        filled_in[key] = (was, now)
    return filled_in


@pytest.mark.parametrize("allow_self_lockout", [False, True])
@pytest.mark.parametrize("login", ["ADMIN", "me"])
@settings(seeded, max_examples=120)
@given(
    server=servers,
    admin_by=st.sampled_from(MINE),
    admin_data_query=st.sampled_from([True, True, False]),
    policy=st.dictionaries(st.sampled_from(PROJECTS), st.tuples(requested_entries, st.booleans()), min_size=1),
)
def test_a_run_does_what_check_mode_foretold_and_a_rerun_changes_nothing(
    rig, login, allow_self_lockout, server, admin_by, admin_data_query, policy
):
    build(rig, server)
    kylin = rig.kylin
    rig.options["username"] = login
    kylin.users["admin"].admin_data_query = admin_data_query
    holder_kind, holder_name = admin_by
    if holder_kind == "group":
        kylin.users["me"].groups.append(holder_name)
    for project in PROJECTS:
        rig.entries(project)[admin_by] = ("ADMIN", admin_data_query)
    old = copy.deepcopy(kylin)
    before = rig.state()
    default_data_query = server["default_data_query"]
    projects = [as_option(project, *options) for project, options in policy.items()]

    predicted = rig.apply(projects, check_mode=True, allow_self_lockout=allow_self_lockout, allow_widening=True)
    assert rig.server.writes == []
    real = rig.apply(projects, allow_self_lockout=allow_self_lockout, allow_widening=True)

    for key in ("msg", "changed", "not_applied", "missing"):
        assert predicted[key] == real[key]
    # Only a real grant shows what the server gives a new entry.
    assert predicted["warnings"] == [text for text in real["warnings"] if "creates entries without" not in text]
    if real["msg"]:
        assert rig.server.writes == []
        may_do_anything = login == "ADMIN" and admin_data_query
        assert not may_do_anything
        return

    changes = with_data_query_filled_in(real["changes"], default_data_query)
    assert with_data_query_filled_in(predicted["changes"], default_data_query) == changes
    assert changes == difference(before, rig.state())
    # After a lockout, the login can't set the data_query of these entries, so they have the server's default.
    given_up = {key for key, (was, now) in keyed(real["changes"]).items() if now and now["data_query"] is None}
    assert allow_self_lockout or not given_up
    for project in PROJECTS:
        old_project = old.project(project)
        requested, exclusive = policy.get(project, ({}, False))
        goal = expected(old_project.entries, requested, exclusive, default_data_query)
        for sid, (permission, _data_query) in goal.items():
            if (project, *sid) in given_up:
                goal[sid] = (permission, default_data_query)
        assert rig.entries(project) == goal
        kept = {sid: value for sid, value in old_project.records.items() if sid in goal}
        granted = goal.keys() - old_project.entries.keys()
        assert kylin.project(project).records == kept | dict.fromkeys(granted)
        if login == "me" and not allow_self_lockout:
            assert rights(kylin, project) in {(True, True), rights(old, project)}

    rig.server.log.clear()
    again = rig.apply(projects, allow_self_lockout=allow_self_lockout, allow_widening=True)
    assert (rig.server.writes, again["changed"]) == ([], False)
    assert again["msg"] is None or any("a rerun will fail" in warning for warning in real["warnings"])


@settings(seeded, max_examples=60)
@given(server=servers, admins=st.sets(st.sampled_from(USERS), max_size=2))
def test_effective_access_agrees_with_kylins_own_answer_for_each_user(rig, server, admins):
    build(rig, server)
    for name in admins:
        rig.kylin.users[name.lower()].groups.append("ROLE_ADMIN")
    api = rig.api()

    rows = list_permissions(api, {})[0]["access"]

    kylins_answer = {}
    for name in ["ADMIN", *USERS]:
        for row in api._http.request("ask", "GET", "access/acls", {"type": "user", "name": name}):
            kylins_answer[name, row["project_name"]] = row["project_permission"]
    assert {(row["user"], row["project"]): row["permission"] for row in rows} == kylins_answer
    rig.server.log.clear()  # of a route that only this test uses
    for row in rows:
        who = rig.kylin.users[row["user"].lower()]
        project = rig.kylin.project(row["project"])
        sources = set(who.sids) & set(rig.kylin.listed(project))
        if who.is_admin:
            sources.add(("system_admin", "ROLE_ADMIN"))
            assert row["data_query"] is not False  # Kylin may know of a data_query that it doesn't show
        else:
            assert row["data_query"] == rig.kylin.data_query(project, who)
        assert {(via["type"], via["name"]) for via in row["via"]} == sources


def test_effective_access_asks_once_for_each_project_and_never_for_each_user(rig):
    for number in range(5000):
        rig.kylin.add_user(f"user{number}", PASSWORD)
    for number in range(9):
        rig.kylin.add_project(f"p{number}")
    rig.entries()["group", "ALL_USERS"] = ("QUERY", True)

    rows = list_permissions(rig.api(), {})[0]["access"]

    project_count = len(rig.kylin.projects)
    assert project_count == 10
    assert len(rows) == 5000 + project_count  # each user in ssb, and the system administrator in every project
    assert len(rig.server.log) == 4 + project_count
