"""A company of 300 projects, 100 teams and 6,000 users, which is run from a few rules."""

from functools import partial
from random import Random

from .servers import catalogue, empty_server

RULES = """\
kylin_acl_projects:
  - name: "*"
    entries:
      - {type: group, name: auditors, permission: QUERY, data_query: false, tables: []}
kylin_acl_protect:
  - project: "*"
    columns: ["*.SALARY", "*.SECRET"]
    by: hide
    allow: [{type: group, name: finance}]
  - project: "sales_*"
    rows: REGION
    by: filter
    allow:
      - {type: group, name: region_eu, values: [EU, UK]}
      - {type: group, name: region_us, values: [US, CA]}
      - {type: group, name: region_asia, values: [JP, IN]}
      - {type: group, name: finance}
"""
REGIONS = ["region_eu", "region_us", "region_asia"]


def company(scale):
    """Return a server on which everyone sees all that they are granted. Each team has 60 users and three projects."""
    kylin = empty_server()
    chance = Random(4)
    teams = [f"team{number:03}" for number in range(10 * scale)]
    kylin.groups.update([*teams, *REGIONS, "finance", "auditors"])
    for team in teams:
        users = [f"{team}_{number:02}" for number in range(60)]
        for name in users:
            (company_wide,) = chance.choices([*REGIONS, "finance", "auditors"], [30, 30, 30, 7, 3])
            kylin.add_user(name, "", [team, company_wide])
        for kind in ("sales", "stock", "staff"):
            project = kylin.add_project(f"{kind}_{team}")
            project.tables.update(catalogue(10, 12))
            guests = REGIONS if kind == "sales" else chance.sample(teams, 2)
            sids = [("group", name) for name in (team, "finance", *guests)]
            sids += [("user", name) for name in chance.sample(users, 6)]
            for sid in sids:
                project.entries[sid] = (chance.choice(["QUERY", "OPERATION"]), True)
                project.records[sid] = None
    return kylin


def without_entries(kylin):
    for project in kylin.projects.values():
        project.entries.clear()
        project.records.clear()
    return kylin


def measure(bench):
    bench.write("rules.yml", RULES)
    policy = ["adopted", "rules.yml"]
    kylin = without_entries(company(10))
    bench.serve(company(10))
    bench.shipped("adopt", adopt_dir="adopted")
    bench.target("`plan` that makes all of a company: peak MB", bench.peak("plan", kylin, policy=policy), 500)
    bench.target("`apply` of that plan: peak MB", bench.peak("apply", kylin, from_plan="kylin-plan.json"), 400)
    bench.shipped("audit", policy=policy)
    bench.target("`report` of that company: peak MB", bench.peak("report", kylin), 400)
    _measure_stars(bench, kylin)


def _measure_stars(bench, kylin):
    """Match a pattern of many stars against names that it almost fits, which would stall a matcher that backtracks."""
    long_name = "a" * 60
    projects = [{"name": name, "entries": []} for name in (long_name, f"{long_name}*")]
    bench.write("team/access.yml", {"kylin_acl_projects": projects})
    scopes = {stars: [{"path": "team", "projects": ["*a" * stars + "*b", "a*"]}] for stars in (1, 11)}
    for _round in bench.rounds():
        for stars, scope in scopes.items():
            bench.time(f"{stars + 1} stars", partial(bench.shipped, "validate", policy="team", scopes=scope), kylin)
    bench.target("`validate` with 12 stars in a scope: times that with 2", bench["12 stars"] / bench["2 stars"], 1.3)
