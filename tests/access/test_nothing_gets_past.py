"""Random servers, policies, scopes and rules. The simulator judges what a run that passed its guards has done."""

import copy
import json
from random import Random

import pytest
from support.cells import cells_seen
from support.chance import GROUPS, USERS, accepting, build_server, random_policy, some
from support.rig import difference

PROJECTS = ("hr", "sales")


def within(policy, scope):
    """Return a policy file with only the parts of the policy that the scope lets a team state."""

    def in_scope(groups):
        return [name for name in groups if name in scope["groups"]]

    users = [item for item in policy["users"] if item["name"] in scope["users"]]
    for item in users:
        if item.get("state") != "absent":
            item.update(groups=in_scope(item["groups"]), exclusive=False)
            item["remove_groups"] = [name for name in in_scope(GROUPS) if name not in item["groups"]]
    return {
        "kylin_acl_projects": [item for item in policy["projects"] if item["name"] in scope["projects"]],
        "kylin_acl_groups": [item for item in policy["groups"] if item["name"] in scope["groups"]],
        "kylin_acl_users": users,
    }


def held(kylin):
    """Return each entry with its record of tables, by project and sid."""
    return {
        (project.name, sid): (entry, project.records.get(sid, {}))
        for project in kylin.projects.values()
        for sid, entry in project.entries.items()
    }


def is_between_changes(moment, start, end):
    """Return whether no change is half made at this moment: each entry is as at the start, or as at the end."""
    now = held(moment)
    first = held(start)
    last = held(end)
    return all(now.get(key) in (first.get(key), last.get(key)) for key in {*now, *first, *last})


def record_each_write(rig):
    """Return a list that gains a copy of the server after each write."""

    def copy_the_server():
        with rig.server.backend.lock:
            return copy.deepcopy(rig.kylin)

    return rig.after_each_write(copy_the_server)


def is_allowed(name, allowed_group, moment, end):
    """Return whether the user is in the allowed group or a system administrator, at this moment or at the end."""
    groups = set(moment.users[name].groups)
    if name in end.users:
        groups.update(end.users[name].groups)
    return allowed_group in groups or "ROLE_ADMIN" in groups


def columns_shown_anew(start, moment, name):
    """Return the table and column of each cell that the user sees plainly at this moment, and didn't at the start."""
    columns = set()
    for project in PROJECTS:
        new_cells = cells_seen(moment, project, name) - cells_seen(start, project, name)
        columns |= {(table, column) for table, column, row, how in new_cells if how == "plainly"}
    return columns


def check_that_accounts_changed_within(scope, changes, seed):
    """Check that only the scope's groups gained or lost members, and that only its accounts changed otherwise."""
    for (kind, name), (before, after) in changes.items():
        old_groups = set((before or {}).get("groups", ()))
        new_groups = set((after or {}).get("groups", ()))
        assert old_groups ^ new_groups <= set(scope["groups"]), seed
        is_only_a_move = before and after and before["disabled"] == after["disabled"]
        if not is_only_a_move:
            assert name in scope[f"{kind}s"], seed


@pytest.mark.parametrize("is_stock", [False, True], ids=["enforcing", "stock"])
@pytest.mark.parametrize("seeds", [range(start, start + 120) for start in (0, 120)], ids=str)
@pytest.mark.usefixtures("overlooking_group_admins")
def test_a_run_that_passes_shows_no_protected_cell_anew_and_stays_within_its_scope(rig, here, is_stock, seeds):
    passed = 0
    for seed in seeds:
        random = Random(seed)
        build_server(rig, random, PROJECTS, admins=0.05, hidden_masks=False)
        if is_stock:
            rig.use_defaults()
        scope = {
            "projects": some(random, PROJECTS),
            "groups": [*some(random, GROUPS), "g_new"],
            "users": [*some(random, USERS), "u_new"],
        }
        (here / "team.json").write_text(json.dumps(within(random_policy(random, PROJECTS), scope)))
        table = random.choice(["A.ONE", "A.TWO"])
        allowed_group = random.choice(GROUPS)
        allow = [{"type": "group", "name": allowed_group}]
        guards = {"protect": [{"project": list(PROJECTS), "columns": [f"{table}.X"], "allow": allow}]}
        start = copy.deepcopy(rig.kylin)
        accounts = rig.accounts()
        moments = record_each_write(rig)

        result = rig.job("apply", policy="team.json", scopes=[{"path": "team.json", **scope}], **accepting(guards))

        if result["msg"]:
            assert rig.server.writes == [], seed
            continue
        passed += 1

        end = rig.kylin
        for moment in moments:
            if not is_between_changes(moment, start, end):
                continue
            for name in moment.users:
                if not is_allowed(name, allowed_group, moment, end):
                    assert (table, "X") not in columns_shown_anew(start, moment, name), seed

        changed_projects = {project for project, sid in difference(held(start), held(end))}
        assert changed_projects <= set(scope["projects"]), seed
        check_that_accounts_changed_within(scope, difference(accounts, rig.accounts()), seed)
    assert passed > 30
