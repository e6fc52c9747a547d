"""A run that is stopped begins no further project."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.commands import policy, role
from support.rig import group

PROJECTS = 40


@pytest.fixture
def projects(site):
    """Each write takes a second, so that the whole would take five."""
    site.server.inject(lambda request, proceed: (time.sleep(1), proceed())[1], lambda request: request.is_write)
    return [
        {"name": site.kylin.add_project(f"p{n}").name, "entries": [group("ROLE_ANALYST", "QUERY")]}
        for n in range(PROJECTS)
    ]


def writes_once_all_is_quiet(site):
    seen = -1
    while seen != (seen := len(site.server.log)):
        time.sleep(2)
    return len(site.server.writes)


@pytest.mark.parametrize("way", ["module", "role"])
def test_the_tasks_timeout_stops_the_run(site, ansible, projects, way):
    site.server.faults.insert(0, [lambda request, proceed: (time.sleep(9), proceed())[1], lambda r: r.is_write, 8])
    task = policy(projects=projects) if way == "module" else role(vars={"kylin_acl_projects": projects})
    ansible.play({**task, "timeout": 8}).failed("8")
    time.sleep(5)
    assert writes_once_all_is_quiet(site) <= 8


@pytest.mark.parametrize("way", ["module", "role"])
@pytest.mark.parametrize(
    "stop",
    [lambda pid: os.killpg(pid, signal.SIGINT), lambda pid: os.kill(pid, signal.SIGKILL)],
    ids=["Ctrl-C", "SIGKILL"],
)
def test_a_signal_stops_the_run(site, ansible, projects, way, stop):
    task = policy(projects=projects) if way == "module" else role(vars={"kylin_acl_projects": projects})
    play = ansible.write("play.yml", [{"hosts": "localhost", "gather_facts": False, "tasks": [task]}])
    with subprocess.Popen(
        [Path(sys.executable).parent / "ansible-playbook", play],
        cwd=ansible.directory,
        env={**os.environ, **ansible.environment},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as running:
        while not site.server.writes and running.poll() is None:
            time.sleep(0.02)
        stop(running.pid)
    assert 0 < writes_once_all_is_quiet(site) <= 16
