"""The policy module, against a loop of uri calls and a bare script."""

import json

from simulator.routes import PUBLIC
from support.commands import effective, policy

from .servers import LOGIN, entries_of, holding, policy_of

URI_ENTRIES = 50
URI_LOOP = {
    "ansible.builtin.uri": {
        "url": "{{ lookup('env', 'KYLIN_URL') }}/api/access/project",
        "method": "PUT",
        "url_username": LOGIN[0],
        "url_password": LOGIN[1],
        "force_basic_auth": True,
        "headers": {"Accept": PUBLIC},
        "body_format": "json",
        "body": "{{ item }}",
    }
}


def situations(projects):
    return {
        "from nothing": {project["name"]: {} for project in projects},
        "nothing to change": entries_of(projects),
        "a tenth changed": entries_of(projects, change_every=10),
    }


def measure(bench):
    small, large, company = policy_of(50, 1000), policy_of(500, 1000), entries_of(policy_of(50, 5000))
    for project in list(company)[::5]:
        company[project]["group", "ALL_USERS"] = ("QUERY", True)
    goal, bare = entries_of(small), bench.write("policy.json", json.dumps(small))
    bench.serve(holding(goal))
    bench.shipped("export")

    for _round in bench.rounds():
        for name, before in situations(small).items():
            bench.floor()
            for title, run in {
                "Bare script, 1,000 entries": lambda: bench.script("bare.py", bare),
                "Policy module, 1,000 entries": lambda: bench.play(policy(projects=small)),
                "`olap.kylin.apply` of their export": lambda: bench.shipped(
                    "apply", policy="kylin-acl.yml", exclusive=True
                ),
            }.items():
                bench.time(f"{title}, {name}", run, holding(before), goal)
        for name, before in situations(large).items():
            title = f"Policy module, 10,000 entries, {name}"
            bench.time(title, lambda: bench.play(policy(projects=large)), holding(before), entries_of(large))
        bench.time(
            "Effective access in one project",
            lambda: bench.play(effective(project="project000")),
            holding(company, 5000),
        )

    first = [{"project": project["name"], **project["entries"][0]} for project in small[:URI_ENTRIES]]
    granted = entries_of([{**project, "entries": project["entries"][:1]} for project in small])
    empty = situations(small)["from nothing"]
    bench.time("A `uri` loop, 50 entries", lambda: bench.play({**URI_LOOP, "loop": first}), holding(empty), granted)
    peaks = [bench.module_peak(policy(projects=large), holding(before)) for before in situations(large).values()]
    judge(bench, max(peaks))


def judge(bench, peak):
    small, floor = "Policy module, 1,000 entries", bench["Floor"]
    loop = floor + (bench["A `uri` loop, 50 entries"] - floor) * 1000 / URI_ENTRIES
    for name in situations([]):
        bench.target(f"Module: times faster than the `uri` loop, {name}", loop / bench[f"{small}, {name}"], least=100)
    bench.target("Module: requests, nothing to change", bench.requests[f"{small}, nothing to change"], 51)
    baseline = floor + bench["Bare script, 1,000 entries, from nothing"]
    bench.target("Module: times floor + bare script, from nothing", bench[f"{small}, from nothing"] / baseline, 1)
    for name in situations([]):
        growth = bench[f"Policy module, 10,000 entries, {name}"] / bench[f"{small}, {name}"]
        bench.target(f"Module: 10,000 entries against 1,000, {name}", growth, 12)
    bench.target("Module: peak MB, 10,000 entries", peak, 150)
    bench.target(
        "Effective access in one project: times the floor", bench["Effective access in one project"] / floor, 5
    )
