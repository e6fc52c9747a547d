"""No entry ever gives more than it did or is meant to, with random policies and each fault at each request."""

import itertools
from random import Random

import pytest
from simulator.server import failure
from support.chance import build_server, desired_cells, has_hidden_masks, random_entries, stored_cells
from support.faults import FAULTS, after_acting, instead

KINDS = {
    **{name: FAULTS[name] for name in ("dropped before", "dropped after", "503", "504 after", "200 without acting")},
    "rejected": instead(failure("KE-000000042", "No.", 400)),
    "500 after": after_acting(instead(failure(None, "Oops."))),
}
EVERYTHING = stored_cells(None)


class Watcher:
    """Builds a seed's server and policy, and notes in `excesses` each write after which an entry gives too much."""

    def __init__(self, rig, seed):
        random = Random(seed)
        build_server(rig, random)
        for account in rig.kylin.users.values():
            account.disabled = False  # or the policy would give them nothing
        self.rig = rig
        self.project = rig.kylin.project("hr")
        self.entries = random_entries(random)
        self.desired = {(entry["type"], entry["name"]): entry for entry in self.entries}
        self.entries_before = dict(self.project.entries)
        self.cells_before = {sid: self.given(sid) for sid in self.entries_before}
        self.excesses = []
        self.backend = rig.server.backend
        rig.server.backend = self.answer_and_check

    def given(self, sid):
        """Return the cells that the entry gives, whatever its data_query."""
        if sid not in self.project.entries:
            return set()
        permission, data_query = self.project.entries[sid]
        if permission == "ADMIN":
            return EVERYTHING
        return stored_cells(self.project.records.get(sid, {}))

    def may_give(self, sid):
        """Return the cells that the entry may give at this moment: those that it gave, and those that it is to give."""
        desired = self.desired.get(sid, {})
        if "permission" in desired and "tables" not in desired:
            return EVERYTHING
        old_permission, had_data_query = self.entries_before.get(sid, (None, False))
        if old_permission == "ADMIN":
            return EVERYTHING
        goal = desired_cells(desired.get("tables", []))
        permission, has_data_query = self.project.entries[sid]
        # A change of permission resets data_query, so only without one is it the run that turned it on.
        is_turned_on = has_data_query and not had_data_query and permission == old_permission
        if is_turned_on and not self.is_admin(sid):
            return goal  # it gave nothing without data_query
        return self.cells_before.get(sid, set()) | goal

    def answer_and_check(self, request):
        reply = self.backend(request)
        if request.is_write:
            for sid in self.project.entries:
                excess = self.given(sid) - self.may_give(sid)
                if excess:
                    self.excesses.append((sid, request.path, min(excess)))
        return reply

    def is_admin(self, sid):
        """Return whether they are ADMIN, even through a group. Kylin then neither shows nor takes their tables."""
        return self.rig.kylin.administers(self.project, sid)

    def run(self, **options):
        return self.rig.policy(*self.entries, project="hr", allow_widening=True, **options)

    def check_that_a_rerun_converges(self):
        """Check that a run without faults reaches the stated tables, and that the next one changes nothing."""
        self.rig.server.faults.clear()
        assert self.run()["msg"] is None
        self.rig.server.log.clear()
        assert (self.run()["changed"], self.rig.server.writes, self.excesses) == (False, [], [])
        for sid, entry in self.desired.items():
            if "tables" not in entry or self.is_admin(sid):
                continue
            if has_hidden_masks(self.project.records.get(sid)):
                assert self.given(sid) <= desired_cells(entry["tables"])
            else:
                assert self.given(sid) == desired_cells(entry["tables"])


@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in range(0, 300, 50)], ids=str)
@pytest.mark.usefixtures("overlooking_group_admins")
def test_a_run_never_gives_more_and_does_what_check_mode_foretold(rig, seeds):
    for seed in seeds:
        watcher = Watcher(rig, seed)
        foretold = watcher.run(check_mode=True)
        assert rig.server.writes == [], seed
        result = watcher.run()
        assert (result["msg"], watcher.excesses) == (None, []), seed
        made = {(change["type"], change["name"]): change for change in result["changes"]}
        for change in foretold["changes"]:
            real = made.pop((change["type"], change["name"]), None)
            if real:
                assert (real["after"] or {}).get("tables") == (change["after"] or {}).get("tables"), seed
            else:
                assert "tables" not in change["before"], seed  # Kylin hid them, and they were right
        assert made == {}, seed
        watcher.check_that_a_rerun_converges()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("times", [1, float("inf")], ids=["once", "lasting"])
@pytest.mark.usefixtures("overlooking_group_admins")
def test_no_fault_at_any_request_makes_an_entry_wider_and_a_rerun_converges(rig, kind, times):
    # Each case has three seeds of its own.
    first_seed = 1000 + 10 * list(KINDS).index(kind)
    if times == 1:
        first_seed += 5
    for seed in range(first_seed, first_seed + 3):
        for position in itertools.count(1):
            watcher = Watcher(rig, seed)
            rig.server.inject(KINDS[kind], lambda request, at=position: len(rig.server.log) >= at, times)
            watcher.run()
            if len(rig.server.log) < position:
                break
            assert watcher.excesses == [], (seed, position)
            watcher.check_that_a_rerun_converges()
