"""Whole runs of apply and audit with nothing to change, from policy files and from vars files."""

import subprocess

from support.commands import CHECKOUT

from .servers import entries_of, holding, policy_of

FIRST_RELEASE = "be968e0"


def measure(bench):
    small, large = policy_of(50, 1000), policy_of(500, 1000)
    for project in large:
        bench.write(f"teams/{project['name']}.yml", {"kylin_acl_projects": [project]})
    sources = {
        "1,000 entries": (bench.write("small.yml", {"kylin_acl_projects": small}), holding(entries_of(small)), 1.5),
        "10,000 entries in one file": (
            bench.write("large.yml", {"kylin_acl_projects": large}),
            holding(entries_of(large)),
            2.5,
        ),
        "10,000 entries in 500 files": ("teams", holding(entries_of(large)), 2.5),
    }
    cases = [(job, size, *source) for job in ("apply", "audit") for size, source in sources.items()]
    as_vars = [case for case in cases if case[2].endswith(".yml")]
    releases = {"now": bench.directory / "installed", **first_release(bench)}

    for _round in bench.rounds():
        for job, size, path, kylin, _bound in cases:
            bench.time(f"{job}, {size}", lambda job=job, path=path: bench.shipped(job, policy=path), kylin)
        for job, size, path, kylin, _bound in as_vars:
            for release, installed in reversed(releases.items()):
                bench.ansible.environment["ANSIBLE_COLLECTIONS_PATH"] = str(installed)
                bench.time(
                    f"{job}, {size}, as vars, {release}",
                    lambda job=job, path=path: bench.shipped(job, "-e", f"@{path}"),
                    kylin,
                )

    for job, size, path, kylin, bound in cases:
        bench.target(f"{job}, {size}: times the floor", bench[f"{job}, {size}"] / bench["Floor"], bound)
        if "10,000" in size:
            bench.target(f"{job}, {size}: peak MB", bench.peak(job, kylin, policy=path), 150)
    for job, size, *_rest in as_vars if len(releases) > 1 else ():
        ratio = bench[f"{job}, {size}, as vars, now"] / bench[f"{job}, {size}, as vars, 1.0.0"]
        bench.target(f"{job}, {size}, as vars: against 1.0.0", ratio, 1)


def first_release(bench):
    """From git's history, where there is one."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=CHECKOUT, capture_output=True, check=False)
    if archive.returncode:
        print("The comparison with 1.0.0 is skipped, since git's history lacks it.")
        return {}
    folder = bench.directory / "first/ansible_collections/olap/kylin"
    folder.mkdir(parents=True)
    subprocess.run(["tar", "-x"], cwd=folder, input=archive.stdout, check=True)
    return {"1.0.0": bench.directory / "first"}
