"""Entries with tables and nothing to change, against a script that only fetches and parses the same replies."""

import json

from .servers import company_of, fresh, restricted


def measure(bench):
    kylin, projects = company_of(1000, 50, with_everyone=False)
    file = bench.write("policy.yml", {"kylin_acl_projects": projects})
    listed = bench.write("policy.json", json.dumps(projects))
    for _round in bench.rounds():
        bench.time("Bare script on 8 threads", lambda: bench.script("fetch.py", listed), kylin)
        bench.time("apply, 1,000 entries with tables", lambda: bench.shipped("apply", policy=file), kylin)

    name = "apply, 1,000 entries with tables"
    bench.target("`apply` of 1,000 entries with tables: requests", bench.requests[name], 1000 + 2 * 50)
    bench.target(
        "The same: times the floor plus a script that only fetches",
        bench[name] / (bench["Floor"] + bench["Bare script on 8 threads"]),
        1.5,
    )

    wide = fresh(1, 1000)
    entries = [{"type": "user", "name": f"user{number:04}", "permission": "QUERY"} for number in range(200)]
    stated = restricted(wide, [{"name": "project000", "entries": entries}], tables=500, columns=40)
    file = bench.write("wide.json", json.dumps({"kylin_acl_projects": stated}))
    bench.time("apply, 200 entries on 500 tables", lambda: bench.shipped("apply", policy=file), wide)
    bench.target("`apply` of 200 entries on 500 tables: peak MB", bench.peak("apply", wide, policy=file), 150)
