"""The seeded servers and policies that the benchmark works on."""

import random

from simulator.model import LEVELS, Kylin

LOGIN = "ADMIN", "Adm1n#secret"


def fresh(projects, users):
    """Each user is in two of 100 groups."""
    kylin, chance = Kylin(), random.Random(1)
    kylin.users["admin"].password = LOGIN[1]
    groups = [f"team{number:03}" for number in range(100)]
    kylin.groups.update(groups)
    for number in range(users):
        kylin.add_user(f"user{number:04}", "", chance.sample(groups, 2), disabled=number % 100 == 99)
    kylin.projects.clear()
    for number in range(projects):
        kylin.add_project(f"project{number:03}")
    return kylin


def policy_of(projects, users):
    """Twenty entries a project, fifteen of users and five of groups, at random levels."""
    chance = random.Random(2)
    return [
        {
            "name": f"project{project:03}",
            "entries": [
                {"type": kind, "name": pattern.format(number), "permission": chance.choice(LEVELS)}
                for kind, pattern, among, count in (("user", "user{:04}", users, 15), ("group", "team{:03}", 100, 5))
                for number in chance.sample(range(among), count)
            ],
        }
        for project in range(projects)
    ]


def entries_of(policy, change_every=None):
    """What a server holds once the policy is applied. With `change_every`, each such entry has another level."""

    def level(index, entry):
        shift = bool(change_every and index % change_every == 0)
        return LEVELS[LEVELS.index(entry["permission"]) - shift]

    return {
        project["name"]: {(e["type"], e["name"]): (level(index, e), True) for index, e in enumerate(project["entries"])}
        for project in policy
    }
