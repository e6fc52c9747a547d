"""Runs the real Ansible commands, as a user would."""

import json
import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import yaml

TESTS = Path(__file__).resolve().parent.parent
CHECKOUT = TESTS.parent


def acl(**options):
    return {"olap.kylin.kylin_project_acl": options}


def info(**options):
    return {"olap.kylin.kylin_project_acl_info": options}


def policy(**options):
    return {"olap.kylin.kylin_project_acl_policy": options}


def effective(**options):
    return {"olap.kylin.kylin_effective_access_info": options}


def module(short_name, **options):
    return {f"olap.kylin.kylin_{short_name}": options}


def checking(task):
    """Return the task in check mode."""
    return {**task, "check_mode": True}


def role(entry_point="main", **keywords):
    return {"import_role": {"name": "olap.kylin.kylin_acl", "tasks_from": entry_point}, **keywords}


@dataclass
class Run:
    """What one command did."""

    status: int
    output: str
    results: list  # one for each task on each host
    requests: list  # those that the server got during the run

    @property
    def text(self):
        """The output without the line breaks that Ansible puts into warnings."""
        return " ".join(self.output.split())

    @property
    def writes(self):
        return [request for request in self.requests if request.is_write]

    @property
    def result(self):
        """The result of the last task."""
        assert self.results, self.output
        return self.results[-1]

    def ok(self):
        """Assert that the command and all of its tasks succeeded, and return the run."""
        assert self.status == 0 and not any(result["failed"] for result in self.results), self.output
        return self

    def failed(self, *phrases):
        """Assert that the command or its last task failed and that the output has each phrase, and return the run."""
        assert self.status != 0 or self.result["failed"], self.output
        for phrase in phrases:
            assert phrase in self.text, self.output
        return self

    def timed_out(self, seconds):
        """Assert that the keyword `timeout` ended a task, in the words of any release of Ansible."""
        assert re.search(rf"Timed out after {seconds} second|expected time frame \({seconds}\)", self.text), self.output
        return self.failed()


class Ansible:
    """Runs Ansible's programs in a directory, against one server. A login is a username and a password."""

    def __init__(self, server, directory, login):
        self.server = server
        self.directory = directory
        self.environment = {
            "KYLIN_URL": server.url,
            "ANSIBLE_CALLBACK_PLUGINS": str(TESTS / "support/callback_plugins"),
            "ANSIBLE_HOME": str(directory / ".ansible"),
            "ANSIBLE_NOCOLOR": "1",
            "ANSIBLE_PIPELINING": "1",
            "ANSIBLE_LOCALHOST_WARNING": "0",
            "ANSIBLE_INVENTORY_UNPARSED_WARNING": "0",
            "RECORD_TO": str(directory / ".results"),
        }
        self.log_in(login)

    def log_in(self, login):
        self.environment["KYLIN_USERNAME"], self.environment["KYLIN_PASSWORD"] = login

    def write(self, name, content):
        """Write a file into the directory, as YAML unless the content is text, and return its name."""
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else yaml.safe_dump(content, sort_keys=False), "utf-8")
        return name

    def command(self, program, *arguments):
        record = Path(self.environment["RECORD_TO"])
        record.write_text("")
        earlier_requests = len(self.server.log)
        done = subprocess.run(
            [Path(sys.executable).parent / program, *arguments],
            cwd=self.directory,
            env={**os.environ, **self.environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=600,
            check=False,
        )
        results = [json.loads(line) for line in record.read_text().splitlines()]
        return Run(done.returncode, done.stdout, results, self.server.log[earlier_requests:])

    def playbook(self, *arguments):
        return self.command("ansible-playbook", *arguments)

    def play(self, *tasks, arguments=(), **keywords):
        """Run every task, whether or not an earlier one failed."""
        play = {"hosts": "localhost", "gather_facts": False, "ignore_errors": True, **keywords, "tasks": list(tasks)}
        if python := os.environ.get("KYLIN_TEST_MODULE_PYTHON"):
            play["vars"] = {"ansible_python_interpreter": python, **play.get("vars", {})}
        return self.playbook(self.write("play.yml", [play]), *arguments)

    def shipped(self, name, *arguments, **variables):
        """Run one of the collection's playbooks. Each keyword is a role variable, without its prefix."""
        file = self.write("vars.yml", {f"kylin_acl_{key}": value for key, value in variables.items()})
        extra_vars = ["-e", f"@{file}"] if variables else []
        return self.playbook(f"olap.kylin.{name}", *extra_vars, *arguments)
