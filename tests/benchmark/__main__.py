"""Measures the collection beside its baselines, all in one run. docs/performance.md explains the figures."""

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[0] = str(HERE.parent)

from benchmark.servers import LOGIN, entries_of, fresh, policy_of  # noqa: E402
from simulator.routes import PUBLIC, Routes  # noqa: E402
from simulator.server import Server  # noqa: E402
from support.ansible import CHECKOUT, Ansible, effective, policy  # noqa: E402

DELAY, USERS, URI_ENTRIES = 0.01, 1000, 50
PING = {"ansible.builtin.ping": None}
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


class Bench:
    def __init__(self, server, directory):
        self.server, self.directory = server, directory
        self.ansible = Ansible(server, directory, LOGIN)
        for name in ("ANSIBLE_PIPELINING", "ANSIBLE_CALLBACK_PLUGINS"):  # Ansible as it comes
            del self.ansible.environment[name]
        self.ansible.environment.update(ANSIBLE_COLLECTIONS_PATH=str(directory), no_proxy="127.0.0.1")
        self.ansible.command("ansible-galaxy", "collection", "install", str(CHECKOUT)).ok()
        self.seconds, self.requests = {}, {}

    def serve(self, entries, users=USERS):
        self.kylin = fresh(len(entries), users)
        for project, held in entries.items():
            self.kylin.project(project).entries.update(held)
        self.server.backend = Routes(self.kylin)
        self.server.log.clear()

    def playbook(self, *arguments):
        start = time.perf_counter()
        self.ansible.playbook(*arguments).ok()
        return time.perf_counter() - start

    def play(self, task, **keywords):
        return self.playbook(
            self.ansible.write("play.yml", [{"hosts": "localhost", "gather_facts": False, **keywords, "tasks": [task]}])
        )

    def bare(self, projects):
        command = [sys.executable, HERE / "bare.py", self.ansible.write("policy.json", json.dumps(projects))]
        environment = {**os.environ, **self.ansible.environment}
        return float(subprocess.check_output(command, cwd=self.directory, env=environment))

    def exported(self, entries):
        """The arguments that apply the export of a server with these entries."""
        self.serve(entries)
        self.playbook("olap.kylin.export")
        return "olap.kylin.apply", "-e", "@kylin-acl.yml", "-e", "kylin_acl_exclusive=true"

    def peak_memory(self, task, before):
        self.serve(before)
        python = self.directory / self.ansible.write(
            "python", f'#!/bin/sh\nexec "{sys.executable}" "{HERE}/peak.py" "$@"\n'
        )
        python.chmod(0o755)
        peak = self.directory / "peak"
        self.play(task, vars={"ansible_python_interpreter": str(python)}, environment={"PEAK_TO": str(peak)})
        return int(peak.read_text()) / 1e6

    def time(self, name, run, before, after=None, users=USERS):
        """A run counts only if it leaves the server as it should."""
        self.serve(before, users)
        self.seconds.setdefault(name, []).append(run())
        self.requests[name] = len(self.server.log)
        held = {project.name: project.entries for project in self.kylin.projects.values()}
        assert held == (after or before), f"{name} left the server wrong"
        print(".", end="", file=sys.stderr, flush=True)


def situations(projects):
    return {
        "from nothing": {project["name"]: {} for project in projects},
        "nothing to change": entries_of(projects),
        "a tenth changed": entries_of(projects, change_every=10),
    }


def measure(bench, rounds):
    small, large, company = policy_of(50, USERS), policy_of(500, USERS), entries_of(policy_of(50, 5000))
    for project in list(company)[::5]:
        company[project]["group", "ALL_USERS"] = ("QUERY", True)
    goal, empty = entries_of(small), situations(small)["from nothing"]
    apply_file = bench.exported(goal)

    for _round in range(rounds):  # interleaved, so that a slow minute slows the baselines too
        for name, before in situations(small).items():
            bench.time("floor", lambda: bench.play(PING), before)
            bench.time(f"module, {name}", lambda: bench.play(policy(projects=small)), before, goal)
            bench.time(f"bare, {name}", lambda: bench.bare(small), before, goal)
            bench.time(f"file, {name}", lambda: bench.playbook(*apply_file), before, goal)
        for name, before in situations(large).items():
            bench.time(f"large, {name}", lambda: bench.play(policy(projects=large)), before, entries_of(large))
        bench.time("one project", lambda: bench.play(effective(project="project000")), company, users=5000)

    first = [{"project": project["name"], **project["entries"][0]} for project in small[:URI_ENTRIES]]
    granted = entries_of([{**project, "entries": project["entries"][:1]} for project in small])
    bench.time("uri", lambda: bench.play({**URI_LOOP, "loop": first}), empty, granted)
    bench.time("report", lambda: bench.playbook("olap.kylin.report"), company, users=5000)
    return max(bench.peak_memory(policy(projects=large), before) for before in situations(large).values())


def show(bench, peak, rounds):
    seconds = {name: statistics.median(times) for name, times in bench.seconds.items()}
    floor, names = seconds["floor"], list(situations([]))
    loop = floor + (seconds["uri"] - floor) * 1000 / URI_ENTRIES

    def cell(name):
        return f"{seconds[name]:.2f} s, {bench.requests[name]} requests"

    def row(*cells):
        print("|", " | ".join(cells), "|")

    def target(what, value, most=None, least=None):
        met = value <= most if most else value >= least
        row(what, f"{value:.3g}", f"at most {most}" if most else f"at least {least}", "met" if met else "MISSED")

    print(f"\n\nansible-core {version('ansible-core')}, Python {platform.python_version()}, {os.cpu_count()} cores.")
    print(f"Medians of {rounds} rounds; {DELAY * 1000:g} ms added to each request.")
    print(f"Floor, a playbook of one ping: {floor:.2f} s.")
    print(f"uri loop: {seconds['uri']:.1f} s for {URI_ENTRIES} entries, scaled to {loop:.0f} s for 1,000.\n")
    row("", *(name.capitalize() for name in names))
    row(*["---"] * 4)
    for key, title in {
        "bare": "Bare script, 1,000 entries",
        "module": "Policy module, 1,000 entries",
        "file": "`olap.kylin.apply` of their export",
        "large": "Policy module, 10,000 entries",
    }.items():
        row(title, *(cell(f"{key}, {name}") for name in names))
    print()
    row("Target", "Measured", "Bound", "")
    row(*["---"] * 4)
    for name in names:
        target(f"Times faster than the `uri` loop, {name}", loop / seconds[f"module, {name}"], least=100)
    target("Requests, nothing to change", bench.requests["module, nothing to change"], 51)
    target("Times the floor, nothing to change", seconds["module, nothing to change"] / floor, 2)
    target(
        "Times floor + bare script, from nothing",
        seconds["module, from nothing"] / (floor + seconds["bare, from nothing"]),
        1,
    )
    for name in names:
        target(f"10,000 entries against 1,000, {name}", seconds[f"large, {name}"] / seconds[f"module, {name}"], 12)
    target("Peak MB in the module, 10,000 entries", peak, 150)
    target("Times the floor, effective access in one project", seconds["one project"] / floor, 5)

    page, table = (bench.directory / f"kylin-access.{kind}" for kind in ("html", "csv"))
    rows = len(table.read_text("utf-8").splitlines()) - 1
    print(f"\nEffective access of 5,000 users in one project: {cell('one project')}.")
    print(f"The report on all 50 projects, {rows:,} rows: {cell('report')}.")
    print(f"Its page has {page.stat().st_size / 1e6:.1f} MB, and its CSV {table.stat().st_size / 1e6:.1f} MB.")


parser = argparse.ArgumentParser(prog="benchmark", description=__doc__)
parser.add_argument("--rounds", type=int, default=5)
options = parser.parse_args()
for variable in [name for name in os.environ if name.startswith(("KYLIN_", "ANSIBLE_"))]:
    del os.environ[variable]
with Server(None) as simulator, tempfile.TemporaryDirectory() as scratch:
    simulator.delay = DELAY
    made = Bench(simulator, Path(scratch))
    show(made, measure(made, options.rounds), options.rounds)
