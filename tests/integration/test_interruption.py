"""A run that is stopped begins no further project."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.commands import acl, policy, role
from support.faults import delayed
from support.rig import group, user

PROJECTS = 40
AT_ONCE = 8  # how many projects the collection writes side by side


def is_write(request):
    return request.is_write


@pytest.fixture
def projects(site):
    """A policy's projects, with one grant in each. A write takes a second, so that the whole would take five."""
    site.server.inject(delayed(1), is_write)
    names = [f"p{number}" for number in range(PROJECTS)]
    for name in names:
        site.kylin.add_project(name)
    return [{"name": name, "entries": [group("ROLE_ANALYST", "QUERY")]} for name in names]


def writes_once_all_is_quiet(site):
    """Wait until no request has come for two seconds, and return the number of writes."""
    while True:
        requests_so_far = len(site.server.log)
        time.sleep(2)
        if len(site.server.log) == requests_so_far:
            return len(site.server.writes)


@pytest.mark.parametrize("way", ["module", "role"])
def test_the_tasks_timeout_stops_the_run(site, ansible, projects, way):
    # The first writes outlast the timeout, and any later ones would be as quick as in the other tests.
    site.server.faults.clear()
    site.server.inject(delayed(9), is_write, times=AT_ONCE)
    site.server.inject(delayed(1), is_write)
    ansible.play({**as_task(way, projects), "timeout": 8}).timed_out(8)
    time.sleep(5)
    assert 0 < writes_once_all_is_quiet(site) <= AT_ONCE


def press_ctrl_c(pid):
    os.killpg(pid, signal.SIGINT)


def kill(pid):
    os.kill(pid, signal.SIGKILL)


def stop_at_the_first_write(site, ansible, task, stop):
    """Start a play with this task, and call `stop` with its process id as soon as the server gets a write."""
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


def as_task(way, projects):
    return policy(projects=projects) if way == "module" else role(vars={"kylin_acl_projects": projects})


@pytest.mark.parametrize("way", ["module", "role"])
@pytest.mark.parametrize("stop", [press_ctrl_c, kill])
def test_a_signal_stops_the_run(site, ansible, projects, way, stop):
    stop_at_the_first_write(site, ansible, as_task(way, projects), stop)
    assert 0 < writes_once_all_is_quiet(site) <= 2 * AT_ONCE


@pytest.mark.releases
@pytest.mark.parametrize("way", ["module", "role"])
def test_ctrl_c_finishes_lowering_a_user_so_that_she_still_lacks_data_query(site, ansible, projects, way):
    site.give("ssb", "user", site.user("ann"), "MANAGEMENT", data_query=False)
    task = as_task(way, [{"name": "ssb", "entries": [user("ann", "QUERY")]}])
    stop_at_the_first_write(site, ansible, task, press_ctrl_c)
    writes_once_all_is_quiet(site)
    assert site.entries("ssb") == {("user", "ann"): ("QUERY", False)}


def test_a_loop_writes_no_later_item_once_ansible_is_killed(site, ansible, projects):
    task = acl(project="{{ item }}", type="group", name="ROLE_ANALYST", permission="QUERY")
    stop_at_the_first_write(site, ansible, {**task, "loop": ["p0", "p1", "p2"]}, kill)
    assert writes_once_all_is_quiet(site) == 1
