"""The seeded servers and policies that the benchmark works on."""

import random

from simulator.model import PERMISSIONS, Kylin
from simulator.records import Group, Limits
from simulator.settings import PUSHDOWN

LOGIN = "ADMIN", "Adm1n#secret"


def empty_server():
    """Return a server without projects, which enforces all that it stores."""
    kylin = Kylin(enforcing=True)
    kylin.settings[PUSHDOWN] = "false"
    kylin.users["admin"].password = LOGIN[1]
    kylin.projects.clear()
    return kylin


def fresh(projects, users, groups=100):
    """Return a server with that many of each, and no entries. Each user is in two of the groups."""
    kylin = empty_server()
    chance = random.Random(1)
    group_names = [f"team{number:03}" for number in range(groups)]
    kylin.groups.update(group_names)
    for number in range(users):
        kylin.add_user(f"user{number:04}", "", chance.sample(group_names, 2), disabled=number % 100 == 99)
    for number in range(projects):
        kylin.add_project(f"project{number:03}")
    return kylin


def policy_of(projects, users):
    """Return projects with twenty entries each, fifteen of users and five of groups, at random permissions."""
    chance = random.Random(2)
    policy = []
    for project in range(projects):
        entries = []
        for number in chance.sample(range(users), 15):
            entries.append({"type": "user", "name": f"user{number:04}", "permission": chance.choice(PERMISSIONS)})
        for number in chance.sample(range(100), 5):
            entries.append({"type": "group", "name": f"team{number:03}", "permission": chance.choice(PERMISSIONS)})
        policy.append({"name": f"project{project:03}", "entries": entries})
    return policy


def entries_of(policy):
    """Return the entries that a server holds once the policy is applied."""
    return {
        project["name"]: {(entry["type"], entry["name"]): (entry["permission"], True) for entry in project["entries"]}
        for project in policy
    }


def catalogue(tables, columns):
    """Return that many tables, each with a REGION, a SALARY and a SECRET among its columns."""
    names = ["REGION", "SALARY", "SECRET", *(f"COLUMN_{number:02}" for number in range(columns - 3))]
    return {f"DB.TABLE_{number:03}": dict.fromkeys(names, "varchar(256)") for number in range(tables)}


def restricted(kylin, policy, tables=20, columns=20):
    """Load the tables, store the entries with restrictions, and return the policy that states them.

    No entry is ADMIN. Each gets a random half of the tables, and a quarter of those have
    a hidden column, a mask and a filter.
    """
    chance = random.Random(3)
    stated = []
    for desired in policy:
        project = kylin.project(desired["name"])
        project.tables.update(catalogue(tables, columns))
        entries = [_store_restricted(project, entry, chance) for entry in desired["entries"]]
        stated.append({"name": project.name, "entries": entries})
    return stated


def _store_restricted(project, entry, chance):
    """Store the entry with random restrictions, and return the item of a policy that states it."""
    permission = "QUERY" if entry["permission"] == "ADMIN" else entry["permission"]
    given = chance.sample(sorted(project.tables), len(project.tables) // 2)
    region = f"region {chance.randrange(1000)}"
    limited = given[: len(given) // 4]
    plain = given[len(limited) :]

    shown_columns = set(project.tables[given[0]]) - {"SECRET"}  # all tables have the same columns
    rows = [Group(False, "AND", {"REGION": ({region}, set())})]
    limits = Limits(shown_columns, {"SALARY": "AS_NULL"}, {}, "AND", rows)
    sid = (entry["type"], entry["name"])
    project.entries[sid] = (permission, True)
    project.records[sid] = dict.fromkeys(plain) | dict.fromkeys(limited, limits)

    keys = {"hide": ["SECRET"], "masks": {"SALARY": "AS_NULL"}, "rows": [{"column": "REGION", "in": [region]}]}
    return {**entry, "permission": permission, "tables": [{"names": plain}, {"names": limited, **keys}]}


def company_of(users, projects, password=LOGIN[1], with_everyone=True):
    """Return a server and its policy, with 200 groups, and 20 restricted entries a project.

    With `with_everyone`, one entry of every fifth project is that of ALL_USERS.
    """
    kylin = fresh(projects, users, groups=200)
    kylin.users["admin"].password = password
    policy = policy_of(projects, users)
    if with_everyone:
        for project in policy[::5]:
            project["entries"][-1]["name"] = "ALL_USERS"
    return kylin, restricted(kylin, policy)


def holding(entries, users=1000):
    """Return a server that has these entries, which are given by project."""
    kylin = fresh(len(entries), users)
    for project, held in entries.items():
        kylin.project(project).entries.update(held)
    return kylin
