"""A task runs in one of two ways: in Ansible's worker, or packed as a module usually is.

Both give the same results, and a task for which they could differ is packed.
"""

import getpass
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from support.commands import Ansible, acl, checking, info, module, policy
from support.faults import delayed
from support.network import unused_port
from support.rig import user
from support.site import SimulatedSite

pytestmark = pytest.mark.releases
PACKED = "Using module file"  # what Ansible says at -vvv when it packs a module
GRANT = {"project": "ssb", "type": "user", "name": "ann", "permission": "QUERY"}
SECRET = "pässwörd-4711"
SSHD = shutil.which("sshd", path="/usr/sbin:/usr/bin:/usr/local/sbin")


@pytest.fixture
def other_python(tmp_path):
    """A program that starts this same Python. Ansible takes it for another interpreter, and so packs each module."""
    wrapper = tmp_path / "other-python"
    wrapper.write_text(f'#!/bin/sh\nexec {sys.executable} "$@"\n')
    wrapper.chmod(0o755)
    return str(wrapper)


@pytest.fixture
def dead_url():
    """A URL at which connections are refused."""
    with unused_port() as held:
        _host, port = held.getsockname()
        yield f"http://127.0.0.1:{port}/kylin"


def tasks(url, password, dead_url):
    """Return tasks that use as many of Ansible's features as possible. Some of them fail."""
    url_as_default = {"group/olap.kylin.kylin": {"url": url}}
    nowhere = {"KYLIN_URL": dead_url}
    return [
        {**checking(acl(**GRANT)), "diff": True},
        {**acl(**GRANT), "diff": True},
        {**acl(**{**GRANT, "name": "{{ item }}"}), "loop": ["bob", "nobody", "010", "ann"], "register": "looped"},
        {**acl(project="ssb", type="user", name="{{ item }}", state="absent"), "loop": ["ghost", "bob"]},
        {**info(project="ssb", name="{{ nothing | default(omit) }}"), "register": "listed"},
        {"debug": {"var": "listed.entries"}},
        {**info(project="ssb"), "environment": nowhere, "module_defaults": url_as_default},
        {**info(project="ssb", retries=0), "environment": nowhere},
        {**info(project="ssb"), "environment": {"KYLIN_PASSWORD": "{{ item }}"}, "loop": ["wrong-one", password]},
        {**acl(**{**GRANT, "permission": "ADMIN"}), "no_log": True},
        module("user", name="dora", new_password="{{ vaulted }}"),
        info(project="ssb", username="dora", password="{{ vaulted }}"),
        info(project="ssb", ca_path="beside.pem"),
        info(project="ssb", ca_path="missing.pem"),
        info(project="ssb", name=None),
        acl(**GRANT, colour="red"),
        acl(project="ssb", name="ann"),
        policy(projects=[{"name": "ssb", "entries": [user("ann", "OPERATION")]}], impact=True),
        module("effective_access_info", user="ann"),
        {**info(project="ssb"), "delegate_to": "localhost"},
    ]


def run_with(python, folder, dead_url):
    """Run the tasks against a fresh simulator, and return the run and what is to be compared of it."""
    with SimulatedSite() as site:
        site.user("ann")
        site.user("bob")
        site.user("010")
        folder.mkdir()
        ansible = Ansible(site.server, folder, site.admin)
        ansible.write("key", "the vault's password")
        ansible.write("plays/beside.pem", "")
        printed = ansible.command("ansible-vault", "encrypt_string", "--vault-password-file", "key", SECRET).output
        encrypted = re.search(r"!vault \|(\n +\S+)+", printed.replace("Encryption successful", "")).group()
        ansible.write("plays/vault.yml", f"vaulted: {encrypted}\n")
        play = {"hosts": "localhost", "gather_facts": False, "ignore_errors": True, "vars_files": ["vault.yml"]}
        ansible.write("plays/play.yml", [{**play, "tasks": tasks(site.server.url, site.admin[1], dead_url)}])
        interpreter = f"ansible_python_interpreter={python}"
        run = ansible.playbook("plays/play.yml", "-vvvv", "--vault-password-file", "key", "-e", interpreter)

        def normalized(value):
            """Return the value as text, without durations, memory addresses, line numbers, UUIDs and places."""
            text = re.sub(r"\d+ ms|0x\w+|line_num=\d+|\w{8}(-\w{4}){3}-\w{12}", "", str(value))
            return text.replace(site.server.url, "URL").replace(str(folder), "FOLDER")

        requests = [(request.method, request.path, request.query, request.is_write) for request in run.requests]
        return run, {
            "results": [normalized(json.dumps(result, sort_keys=True)) for result in run.results],
            "warnings": re.findall(r"\[(?:DEPRECATION )?WARNING\].*", normalized(run.output)),
            "requests": sorted(normalized(request) for request in requests),
            "entries": site.entries("ssb"),
        }


def test_the_same_tasks_give_the_same_results_warnings_and_requests(tmp_path, other_python, dead_url):
    in_worker, seen = run_with(sys.executable, tmp_path / "a", dead_url)
    packed, expected = run_with(other_python, tmp_path / "b", dead_url)
    assert PACKED not in in_worker.output
    assert PACKED in packed.output
    assert len(seen["results"]) == len(tasks("", "", "")), in_worker.output
    assert seen["warnings"] and seen["entries"], in_worker.output
    for key, value in expected.items():
        assert seen[key] == value, key
    assert SECRET not in in_worker.output


def test_a_timeout_lets_the_module_finish_the_change_that_it_is_making(site, ansible):
    site.give("ssb", "user", site.user("ann"), "OPERATION", data_query=False)
    site.server.inject(delayed(4), lambda request: request.is_write)
    ansible.play({**acl(**GRANT), "timeout": 3}).timed_out(3)
    deadline = time.monotonic() + 30
    while site.entries("ssb") != {("user", "ann"): ("QUERY", False)} and time.monotonic() < deadline:
        time.sleep(0.2)
    assert site.entries("ssb") == {("user", "ann"): ("QUERY", False)}


def test_a_task_with_async_become_or_pythons_own_variables_is_packed(site, ansible):
    site.user("ann")
    fake_sudo = ansible.directory / "sudo"
    fake_sudo.write_text('#!/bin/sh\nwhile [ "$1" != /bin/sh ]; do shift; done\nexec "$@"\n')
    fake_sudo.chmod(0o755)
    ansible.environment["ANSIBLE_BECOME_ALLOW_SAME_USER"] = "1"

    run = ansible.play(
        {**acl(**GRANT), "async": 60, "poll": 1},
        {**acl(**GRANT), "become": True, "become_user": getpass.getuser(), "become_exe": str(fake_sudo)},
        {**acl(**GRANT), "environment": {"PYTHONPATH": "/nowhere"}},
        arguments=["-vvv"],
    ).ok()

    _heading, *task_outputs = run.output.split("TASK [")
    assert [PACKED in output for output in task_outputs] == [True] * 3
    assert list(site.entries("ssb")) == [("user", "ann")]


@pytest.fixture
def bastion(tmp_path):
    """A real sshd on loopback, as the site that its sessions' KYLIN_URL names, and the host's inventory variables."""
    for name in ("host_key", "key"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / name], check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)
    with SimulatedSite() as behind:
        settings = [
            f"ListenAddress 127.0.0.1:{port}",
            f"HostKey {tmp_path}/host_key",
            f"AuthorizedKeysFile {tmp_path}/key.pub",
            f"SetEnv KYLIN_URL={behind.server.url} KYLIN_USERNAME=ADMIN KYLIN_PASSWORD={behind.admin[1]}",
            "StrictModes no",
            "PidFile none",
        ]
        (tmp_path / "sshd_config").write_text("\n".join(settings))
        with subprocess.Popen([SSHD, "-De", "-f", tmp_path / "sshd_config"], stderr=subprocess.PIPE, text=True) as sshd:
            assert "listening" in sshd.stderr.readline()
            options = "-F none -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null -o ControlPath=none"
            variables = {
                "ansible_host": "127.0.0.1",
                "ansible_port": port,
                "ansible_connection": "ssh",
                "ansible_ssh_private_key_file": f"{tmp_path}/key",
                "ansible_ssh_args": options,
                "ansible_python_interpreter": sys.executable,
            }
            yield behind, variables
            sshd.terminate()


@pytest.mark.skipif(not SSHD, reason="needs OpenSSH's server")
def test_a_delegated_task_writes_to_the_kylin_of_the_host_that_it_is_delegated_to(site, ansible, bastion):
    behind, variables = bastion
    site.user("ann")
    behind.user("ann")
    hosts = ansible.write("hosts.yml", {"all": {"hosts": {"bastion": variables}}})
    run = ansible.play({**acl(**GRANT), "delegate_to": "bastion"}, arguments=["-i", hosts]).ok()
    assert run.requests == []
    assert list(behind.entries("ssb")) == [("user", "ann")]
