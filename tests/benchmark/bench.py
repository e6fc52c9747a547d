"""Runs and times Ansible against the simulator, and keeps the figures."""

import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

from simulator.model import Kylin
from simulator.routes import Routes
from support.commands import CHECKOUT, Ansible

from .servers import LOGIN

HERE = Path(__file__).resolve().parent
DELAY = 0.01


class Bench:
    def __init__(self, server, directory, rounds):
        self.server = server
        self.directory = directory
        self.round_count = rounds
        server.delay = DELAY
        self.ansible = Ansible(server, directory, LOGIN)
        self.write = self.ansible.write
        for name in ("ANSIBLE_PIPELINING", "ANSIBLE_CALLBACK_PLUGINS"):  # Ansible as it comes
            del self.ansible.environment[name]
        self.ansible.environment.update(ANSIBLE_COLLECTIONS_PATH=str(directory / "installed"), no_proxy="127.0.0.1")
        self.ansible.command("ansible-galaxy", "collection", "install", str(CHECKOUT)).ok()
        self.seconds = {}  # those of each round, by the name of the run
        self.requests = {}
        self.targets = []

    def __getitem__(self, name):
        """Return the median seconds of the runs with this name."""
        return statistics.median(self.seconds[name])

    def rounds(self):
        """Yield each round's number, and time the floor around it, so that a slow minute slows the baseline too."""
        for number in range(self.round_count):
            self.floor()
            yield number
            self.floor()

    def floor(self):
        self.time("Floor", lambda: self.play({"ansible.builtin.ping": None}), Kylin())

    def serve(self, kylin):
        self.server.backend = Routes(kylin)
        self.server.log.clear()

    def time(self, name, run, kylin, goal=None):
        """Keep the seconds that `run` returns. It must leave the entries at the goal, or without one, write nothing."""
        self.serve(kylin)
        self.seconds.setdefault(name, []).append(run())
        self.requests[name] = len(self.server.log)
        held = {project.name: project.entries for project in kylin.projects.values()}
        if goal:
            assert held == goal, f"{name} left the server wrong"
        else:
            assert not self.server.writes, f"{name} wrote to the server"
        print(".", end="", file=sys.stderr, flush=True)

    def playbook(self, *arguments):
        start = time.perf_counter()
        self.ansible.playbook(*arguments).ok()
        return time.perf_counter() - start

    def shipped(self, name, *arguments, **variables):
        """Run one of the collection's playbooks, and return its seconds."""
        return self.playbook(f"olap.kylin.{name}", *arguments, *self.extra(variables))

    def extra(self, variables):
        return "-e", json.dumps({f"kylin_acl_{key}": value for key, value in variables.items()})

    def play(self, task, **keywords):
        return self.playbook(
            self.write("play.yml", [{"hosts": "localhost", "gather_facts": False, **keywords, "tasks": [task]}])
        )

    def script(self, name, *arguments):
        """Run a script of this folder, and return the number that it prints last."""
        environment = {**os.environ, **self.ansible.environment}
        command = [sys.executable, HERE / name, *arguments]
        output = subprocess.check_output(
            command, cwd=self.directory, env=environment, stdin=subprocess.DEVNULL, stderr=subprocess.STDOUT
        )
        return float(output.split()[-1])

    def cpu(self, name, job, kylin, check_mode=False, **settings):
        """Run one of the role's jobs without Ansible, keep its CPU seconds under the name, and return its result."""
        self.serve(kylin)
        self.server.delay = 0  # waiting costs no CPU
        arguments = {"job": job, "check_mode": check_mode, "settings": settings}
        self.seconds.setdefault(name, []).append(self.script("job.py", json.dumps(arguments), "cpu.json"))
        self.server.delay = DELAY
        self.requests[name] = len(self.server.log)
        print(".", end="", file=sys.stderr, flush=True)
        return json.loads((self.directory / "cpu.json").read_text("utf-8"))

    def peak(self, name, kylin, **variables):
        """Run one of the collection's playbooks, and return the MB in its largest process."""
        self.serve(kylin)
        ansible_playbook = Path(sys.executable).parent / "ansible-playbook"
        peak_bytes = self.script("peak.py", ansible_playbook, f"olap.kylin.{name}", *self.extra(variables))
        return peak_bytes / 1e6

    def target(self, what, value, most):
        is_met = value <= most
        shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        self.targets.append((what, shown, f"at most {most:,}", "met" if is_met else "MISSED"))

    def show(self, title):
        """Print the runs and the targets, and return how many targets were missed."""
        print(f"\n\n## {title.capitalize()}\n\n| Run | Seconds | Requests |\n|---|---|---|")
        for name in self.seconds:
            print(f"| {name} | {self[name]:.2f} | {self.requests.get(name, 0):,} |")
        print("\n| Target | Measured | Bound | |\n|---|---|---|---|")
        for row in self.targets:
            print("|", " | ".join(row), "|", flush=True)
        return sum(row[-1] == "MISSED" for row in self.targets)
