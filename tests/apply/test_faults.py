"""Each fault at each request in turn, for a plan with every kind of change."""

import copy
import itertools
from typing import NamedTuple

import pytest
from simulator.server import failure
from support.faults import FAULTS, after_acting, instead, stall
from support.rig import difference, group, keyed, names, user

LAG = 5  # the seconds by which a read may trail a write in a cluster
ABSENT = ()  # without a permission, `user` gives state: absent


class Case(NamedTuple):
    """One user's part in the scenario. An entry is a permission and a data_query, or None if there is none."""

    before: tuple
    stated: tuple  # the arguments of `user` after the name, or None if the policy doesn't list the user
    after: tuple


class Scenario:
    """A project and a policy for it, with one user for each kind of change."""

    def __init__(self, rig, default_data_query):
        self.rig = rig
        self.default_data_query = default_data_query
        usual = default_data_query
        odd = not default_data_query
        self.cases = {
            "plain": Case(None, ("QUERY",), ("QUERY", usual)),
            "odd": Case(None, ("QUERY", odd), ("QUERY", odd)),
            "usual1": Case(None, ("OPERATION", usual), ("OPERATION", usual)),
            "usual2": Case(None, ("OPERATION", usual), ("OPERATION", usual)),
            "raised": Case(("QUERY", usual), ("MANAGEMENT",), ("MANAGEMENT", usual)),
            "lowered": Case(("MANAGEMENT", odd), ("QUERY",), ("QUERY", odd)),
            "gains_data_query": Case(("QUERY", False), ("QUERY", True), ("QUERY", True)),
            "leaver": Case(("QUERY", True), ABSENT, None),
            "bystander": Case(("OPERATION", odd), None, ("OPERATION", odd)),
            "deploy": Case(("ADMIN", True), ("QUERY",), ("QUERY", True)),
        }
        self.entries = [user(name, *case.stated) for name, case in self.cases.items() if case.stated is not None]
        self.entries_in_full = [user(name, *(case.after or ABSENT)) for name, case in self.cases.items()]

    def start(self):
        """Reset the server to its state before the run."""
        rig = self.rig
        rig.reset(self.default_data_query)
        rig.add(*self.cases)
        rig.add("deploy", groups=["owners"])
        rig.options["username"] = "ADMIN" if self.default_data_query else "deploy"
        rig.entries().update({("user", name): case.before for name, case in self.cases.items() if case.before})
        rig.kylin.project("ssb").records.update({sid: {} for sid in rig.entries()})
        rig.entries()["group", "owners"] = ("ADMIN", True)
        self.before = rig.state()
        self.records_to_keep = copy.deepcopy(rig.kylin.project("ssb").records)
        del self.records_to_keep["user", "leaver"]

    def unfinished(self):
        """Return the users whose entry isn't yet as it must end."""
        return {name for name, case in self.cases.items() if self.rig.entries().get(("user", name)) != case.after}

    def check(self, result):
        """Check that the result tells the truth, and that a rerun which states each data_query finishes the job."""
        rig = self.rig
        unconfirmed = set(names(result["unconfirmed"]))

        def confirmed(changes):
            return {
                (project, kind, name): change
                for (project, kind, name), change in changes.items()
                if name not in unconfirmed
            }

        happened = difference(self.before, rig.state())
        assert confirmed(keyed(result["changes"])) == confirmed(happened)
        assert result["changed"] == bool(happened or unconfirmed)
        assert ("ssb", "user", "bystander") not in happened
        if result["msg"] is None:
            assert not (self.unfinished() or unconfirmed or result["not_applied"])
        elif rig.server.writes or result["not_applied"]:
            assert set(names(result["not_applied"])) == self.unfinished() - unconfirmed
        half_done = self.unfinished() & {name for project, kind, name in happened}
        for name in half_done:
            assert f"The data_query of user '{name}' in project 'ssb'" in result["msg"]

        rig.server.faults.clear()
        rig.sleep(LAG)
        if result["msg"]:
            assert rig.policy(*self.entries_in_full, enforcement="assume")["msg"] is None
        assert self.unfinished() == set()
        assert self.records_to_keep.items() <= rig.kylin.project("ssb").records.items()

    def at_each_request(self, fault, times, **options):
        """Run the policy with the fault at each request in turn, and yield each result after checking it."""
        for position in itertools.count(1):
            self.start()
            self.rig.options.update(options)
            server = self.rig.server
            server.inject(fault, lambda request, log=server.log, first=position: len(log) >= first, times)
            result = self.rig.policy(*self.entries, enforcement="assume")
            if len(server.log) < position:  # the run ended before the fault's turn
                assert position > 20
                return
            self.check(result)
            yield result


@pytest.fixture(params=[True, False], ids=["system-admin-data_query-on", "project-admin-data_query-off"])
def scenario(request, rig):
    return Scenario(rig, request.param)


@pytest.mark.parametrize("name", FAULTS)
def test_a_passing_fault_is_overcome_unless_kylin_lied(scenario, name):
    results = list(scenario.at_each_request(FAULTS[name], times=1))

    assert not any(result["unconfirmed"] for result in results)
    assert any(result["msg"] for result in results) == (name == "200 without acting")


def test_a_rejected_request_leaves_no_earlier_write_unconfirmed(scenario):
    results = list(scenario.at_each_request(instead(failure("KE-000000042", "No.", 400)), times=1))

    assert not any(result["unconfirmed"] for result in results)
    failed = [result for result in results if result["msg"]]
    assert all("KE-000000042" in result["msg"] for result in failed)
    assert 0 < len(failed) < len(results)  # a read-back is tried twice


@pytest.mark.parametrize("name", ["dropped before", "dropped after", "503", "429", "200 without acting"])
def test_a_lasting_fault_ends_in_a_failure_that_says_what_was_and_was_not_done(scenario, name):
    results = list(scenario.at_each_request(FAULTS[name], times=float("inf")))

    assert any(result["msg"] and result["changes"] and result["not_applied"] for result in results)


@pytest.mark.parametrize("name", ["dropped before", "dropped after"])
def test_without_retries_the_result_is_still_true(scenario, name):
    assert any(result["msg"] for result in scenario.at_each_request(FAULTS[name], times=1, retries=0))


@pytest.mark.parametrize(
    ("fault", "default_data_query"), [(stall, True), (after_acting(stall), False)], ids=["before", "after"]
)
def test_a_time_out_is_overcome(rig, fault, default_data_query):
    assert {result["msg"] for result in Scenario(rig, default_data_query).at_each_request(fault, times=1)} == {None}


def test_reads_that_lag_are_waited_for_and_cause_no_second_write(scenario, rig):
    scenario.start()
    rig.policy(*scenario.entries, enforcement="assume")
    writes = len(rig.server.writes)

    def begin_to_lag(request, proceed):
        rig.kylin.lag = LAG
        return proceed()

    for result in scenario.at_each_request(begin_to_lag, times=1):
        assert (result["msg"], len(rig.server.writes)) == (None, writes)


def test_a_lost_reply_and_a_lagging_read_together_cause_no_second_grant(rig):
    rig.add("ann")
    rig.kylin.lag = LAG
    rig.server.inject(FAULTS["dropped after"], lambda request: request.is_write, times=1)

    assert names(rig.policy(user("ann", "QUERY"))["changes"]) == ["ann"]
    assert len(rig.server.writes) == 1


def test_retry_after_is_honoured(rig):
    rig.server.inject(FAULTS["429"], times=1)

    assert (rig.policy()["msg"], rig.time) == (None, 7)


def test_after_a_failure_no_further_project_is_begun_and_all_are_accounted_for(rig):
    def writes_to_p03(request):
        return request.is_write and request.body["project"] == "p03"

    projects = [rig.kylin.add_project(f"p{number:02}").name for number in range(40)]
    rig.server.delay = 0.005
    rig.server.inject(instead(failure(None, "No.", 400)), writes_to_p03)

    result = rig.apply([{"name": name, "entries": [group("ROLE_ANALYST", "QUERY")]} for name in projects])

    assert "project 'p03'" in result["msg"]
    assert keyed(result["changes"]) == difference({}, rig.state())
    untouched = [project for project in projects if not rig.entries(project)]
    assert [change["project"] for change in result["not_applied"]] == untouched
    assert len(result["not_applied"]) > 1


def test_a_missing_route_for_data_query_shows_only_when_tried_and_leaves_one_named_entry_wrong(rig):
    rig.add("ann", "bob")
    rig.server.switch_off(lambda request: "extension" in request.path)

    result = rig.policy(user("ann", "QUERY", False), user("bob", "QUERY", False))

    assert rig.entries() == {("user", "ann"): ("QUERY", True)}
    assert keyed(result["changes"]) == difference({}, rig.state())
    assert names(result["not_applied"]) == ["ann", "bob"]
    assert "The data_query of user 'ann' in project 'ssb' is left wrong; rerun with data_query: false" in result["msg"]
