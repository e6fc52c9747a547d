"""Whole runs of apply and audit with nothing to change."""

from functools import partial

from .servers import entries_of, holding, policy_of


def measure(bench):
    projects = policy_of(500, 1000)
    file = bench.write("policy.yml", {"kylin_acl_projects": projects})
    kylin = holding(entries_of(projects))
    for _round in bench.rounds():
        for job in ("apply", "audit"):
            bench.time(job, partial(bench.shipped, job, policy=file), kylin)
    bench.target("`apply` of 10,000 entries: times the floor", bench["apply"] / bench["Floor"], 2.5)
    bench.target("`apply` of 10,000 entries: requests", bench.requests["apply"], 501)
    bench.target("`apply` of 10,000 entries: peak MB", bench.peak("apply", kylin, policy=file), 150)
    bench.target("`audit` of them: times `apply`", bench["audit"] / bench["apply"], 1.5)
