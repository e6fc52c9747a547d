"""Each limit gives a quick, clear refusal. The module runs under caps on its memory and its time."""

import itertools
import json
import os
import resource
import subprocess
import sys
import time
import zlib

import pytest
from simulator.server import Reply, success
from support.rig import user

MEGABYTE = 2**20
MEMORY = 400 * MEGABYTE
SECONDS = 60
MODULE = "ansible_collections.olap.kylin.plugins.modules.kylin_project_acl_policy"


@pytest.fixture
def refusal(rig, tmp_path):
    """A function that runs the module in its own process, checks that it fails before any write, and returns why."""

    def cap_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))

    def run(*entries, **options):
        arguments = {**rig.options, "projects": [{"name": "ssb", "entries": entries}], **options}
        (tmp_path / "arguments").write_text(json.dumps({"ANSIBLE_MODULE_ARGS": arguments}))
        done = subprocess.run(
            [sys.executable, "-m", MODULE, tmp_path / "arguments"],
            env={**os.environ, "PYTHONPATH": os.environ["ANSIBLE_COLLECTIONS_PATH"]},
            preexec_fn=cap_memory,
            capture_output=True,
            timeout=SECONDS,
            check=False,
        )
        result = json.loads(done.stdout)
        assert (result["failed"], result["changed"], rig.server.writes) == (True, False, [])
        return result["msg"]

    return run


def two_gigabytes():
    return itertools.repeat(b" " * 2**16, 2**15)


def two_gigabytes_as_gzip():
    packer = zlib.compressobj(wbits=31)  # 31 chooses the gzip format
    for _megabyte in range(2000):
        yield packer.compress(bytes(MEGABYTE)) + packer.flush(zlib.Z_SYNC_FLUSH)


@pytest.mark.parametrize(
    "reply",
    [
        lambda: Reply(200, two_gigabytes()),
        lambda: Reply(302, two_gigabytes(), {"Location": "/elsewhere"}),
        lambda: Reply(200, two_gigabytes_as_gzip(), {"Content-Encoding": "gzip"}),
    ],
    ids=["plain", "redirect", "compressed"],
)
def test_a_reply_of_gigabytes_is_cut_off(rig, refusal, reply):
    rig.server.inject(lambda request, proceed: reply())

    assert "the reply is over the limit of 32 MB" in refusal()


def test_a_reply_that_trickles_ends_at_the_timeout(rig, refusal):
    def trickle():
        for _tick in range(10 * SECONDS):
            time.sleep(0.1)
            yield b" "

    rig.server.inject(lambda request, proceed: Reply(200, trickle()))

    assert "didn't answer in 0.5 seconds" in refusal(timeout=0.5, retries=0)


def test_a_list_that_announces_millions_of_rows_is_not_paged_through(rig, refusal):
    row = {"type": "user", "name": "ann", "permission": "QUERY"}
    rig.server.inject(lambda request, proceed: success({"value": [row], "total_size": 10**9}))

    assert "are over the limit of 200000 rows" in refusal()
    assert len(rig.server.log) == 1


def test_too_many_entries_are_refused_before_any_request(rig, refusal):
    entry = {"type": "user", "names": [f"user{number}" for number in range(100_001)], "permission": "QUERY"}

    assert "more entries and accounts than the limit of 100000" in refusal(entry)
    assert rig.server.log == []


def test_a_name_of_a_megabyte_is_refused_and_not_repeated(refusal):
    message = refusal(user("a" * MEGABYTE, "QUERY"))

    assert "longer than the limit of 1000 characters" in message and len(message) < 200


def test_a_wait_of_a_day_is_refused(rig, refusal):
    rig.server.inject(lambda request, proceed: Reply(429, "Later", {"Retry-After": "86400"}))

    assert "asked for a wait of 86400 seconds, over the limit of 120" in refusal()


def test_waiting_ends_after_half_an_hour_whatever_retries_says(rig):
    rig.options["retries"] = 10**6
    rig.server.inject(lambda request, proceed: Reply(429, "Later", {"Retry-After": "100"}))

    assert "its limit of 30 minutes of waiting" in rig.policy()["msg"]
    assert rig.time == 1800
