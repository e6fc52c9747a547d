# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Makes the planned changes, settles unknown outcomes, and reads back."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from ._api import Api
from ._errors import Failure, NoRights, RequestFailed, Transient, some
from ._model import Change, Entry, Principal, by_principal, satisfies
from ._plan import ProjectPlan, Step
from ._snapshot import Snapshot

LAG = 6  # in a cluster, a read may trail a write by 5 seconds
NAMES_A_REQUEST = 500


@dataclass
class Report:
    changes: list[Change] = field(default_factory=list)
    not_applied: list[Change] = field(default_factory=list)
    unconfirmed: list[Change] = field(default_factory=list)  # sent, and never read back
    found_done: list[Change] = field(default_factory=list)  # by someone else, before it was our turn
    flags_wrong: list[Change] = field(default_factory=list)  # or possibly so
    errors: list[str] = field(default_factory=list)


def apply(api: Api, plans: Sequence[ProjectPlan], snapshot: Snapshot, keep_restrictions: bool) -> Report:
    """After a failure no further project is begun. Those under way finish, so that none is left with a flag reset."""
    writers = [_Writer(api, plan, snapshot, keep_restrictions) for plan in plans if plan.stages]
    failed = threading.Event()

    def run(writer: _Writer) -> str | None:
        try:
            if not failed.is_set():
                writer.run()
        except Failure as error:
            failed.set()
            writer.take_stock()
            return str(error)
        return None

    report = Report(errors=list(dict.fromkeys(filter(None, api.http.each(run, writers)))))
    for writer in writers:
        writer.add_to(report)
    return report


class _Writer:
    """Writes one project. It believes nothing that it hasn't read."""

    def __init__(self, api: Api, plan: ProjectPlan, snapshot: Snapshot, keep_restrictions: bool) -> None:
        self.api = api
        self.plan = plan
        self.project = plan.project.name
        self.uuid = snapshot.uuid(self.project) or ""
        self.keep_restrictions = keep_restrictions
        self.held = {step.change.principal: step.change.before for step in plan.steps}  # as last confirmed
        self.awaited: dict[Principal, Entry | None] = {}  # what the writes that aren't read back yet should show
        self.written: set[Principal] = set()
        self.default_flag: bool | None = None
        self.locking_out = False

    def run(self) -> None:
        if None in self.held.values():
            # A grant overwrites, and the snapshot is as old as the look-ups and the other projects have made it.
            now = by_principal(self.api.entries(self.project))
            self.held.update({who: now.get(who) for who, entry in self.held.items() if entry is None})
        for stage in self.plan.stages:
            self.locking_out = any(step.takes_admin for step in stage)
            self._run_stage(stage)

    def take_stock(self) -> None:
        """After a failure, find out what became of the writes before it. What stays awaited is unconfirmed."""
        try:
            self._settle()
        except Failure:
            pass

    def add_to(self, report: Report) -> None:
        for step in self.plan.steps:
            change, who = step.change, step.change.principal
            held = self.held[who]
            done = satisfies(held, change.after) and who not in self.awaited
            if held != change.before and (done or who in self.written):
                after = replace(held, flag=None) if held and done and step.abandons_flag else held
                made = Change(self.project, held.principal if held else who, change.before, after)
                (report.changes if who in self.written else report.found_done).append(made)
            if not done:
                (report.unconfirmed if who in self.awaited else report.not_applied).append(replace(change, before=held))
                was_reset = who in self.written and (change.changes_level or not change.before)
                if was_reset and change.may_set_flag and (who in self.awaited or held != change.before):
                    report.flags_wrong.append(change)

    def _run_stage(self, stage: Sequence[Step]) -> None:
        goals = [step.change.after for step in stage if step.change.after]
        grants = {step.change.principal for step in stage if not step.change.before}
        waiting = [goal for goal in goals if not self._has_level(goal)]
        while waiting:
            batch = self._next_batch(waiting, grants)
            self._write_levels(batch, is_grant=batch[0].principal in grants)
            sent = set(batch)
            waiting = [goal for goal in waiting if goal not in sent]
        self._set_flags(goals)
        for step in stage:
            if step.change.after is None:
                self._revoke(step.change.principal)
        self._confirm()

    def _has_level(self, goal: Entry) -> bool:
        return satisfies(self.held[goal.principal], replace(goal, flag=None))

    def _next_batch(self, waiting: Sequence[Entry], grants: set[Principal]) -> list[Entry]:
        """An entry that cares about its flag goes alone, until the server has shown that its default suits it."""

        def request(goal: Entry) -> object:
            if goal.flag not in (None, self.default_flag):
                return goal
            if goal.principal in grants:
                return goal.principal.kind, goal.level
            return "levels" if self.keep_restrictions else goal

        first = request(waiting[0])
        return [goal for goal in waiting if request(goal) == first][:NAMES_A_REQUEST]

    def _write_levels(self, batch: Sequence[Entry], is_grant: bool) -> None:
        def send(principals: Sequence[Principal]) -> None:
            entries = [goals[who] for who in principals]
            if is_grant:
                self._refuse_to_overwrite(principals)
                self.api.grant(self.project, entries)
            elif self.keep_restrictions:
                self.api.set_levels(self.project, self.uuid, entries)
            else:
                self.api.overwrite(self.project, entries[0])

        goals = {goal.principal: replace(goal, flag=None) for goal in batch}
        self._write(dict(goals), send)
        if all(goal.flag is None for goal in batch):
            return
        # Read even if the default is known: what looked like it may have been another writer's mend.
        late = self._settle()
        shown = [(goal, held) for goal in batch if goal.principal not in late and (held := self.held[goal.principal])]
        wrong = [(goal, held) for goal, held in shown if not satisfies(held, goal)]
        if shown:
            self.default_flag = (wrong or shown)[0][1].flag
        self._set_flags([goal for goal, held in wrong])
        self._confirm(late)

    def _refuse_to_overwrite(self, principals: Sequence[Principal]) -> None:
        taken = [who for who in principals if self.held[who]]
        if taken:
            raise Failure(
                f"Someone else has just given {some(taken)} another level in project {self.project!r}, "
                "and a grant would erase its restrictions. Run the task again."
            )

    def _set_flags(self, goals: Sequence[Entry]) -> None:
        for goal in goals:
            held = self.held[goal.principal]
            if held and goal.flag not in (None, held.flag):
                self._set_flag(replace(goal, principal=held.principal))

    def _set_flag(self, goal: Entry) -> None:
        self._write({goal.principal: goal}, lambda principals: self.api.set_flag(self.project, self.uuid, goal))

    def _revoke(self, principal: Principal) -> None:
        self._write({principal: None}, lambda principals: self.api.revoke(self.project, principal))

    def _write(self, goals: dict[Principal, Entry | None], send: Callable[[Sequence[Principal]], None]) -> None:
        """If the outcome is unknown, read first, and send again only what didn't happen."""
        http = self.api.http
        for attempt in itertools.count():
            try:
                send(list(goals))
            except RequestFailed as error:
                if not error.may_have_acted:
                    raise
                self._expect(goals)
                late = self._settle_after(error)
                goals = {who: goal for who, goal in goals.items() if who in late}
                if goals and (not isinstance(error, Transient) or attempt >= http.connection.retries):
                    raise
                self._confirm([who for who in late if who not in goals])
                if not goals:
                    return
                if isinstance(error, Transient) and error.retry_after > LAG:
                    http.clock.pause(error.retry_after - LAG, str(error))
            else:
                self._expect(goals)
                return

    def _expect(self, goals: dict[Principal, Entry | None]) -> None:
        self.awaited.update(goals)
        self.written.update(goals)

    def _settle_after(self, error: RequestFailed) -> list[Principal]:
        try:
            return self._settle()
        except Failure:
            raise error from None  # the first fault explains more than the read that it also broke

    def _confirm(self, late: Sequence[Principal] = ()) -> None:
        late = [*late, *self._settle()]
        if late:
            raise Failure(
                f"Kylin accepted the change for {some(late)} in project {self.project!r}, but {LAG} seconds later "
                "it doesn't show. Check that nobody else is changing it, look in Kylin's log, and run the task again."
            )

    def _settle(self) -> list[Principal]:
        """Read until every awaited write shows, and return those that don't in time."""
        clock = self.api.http.clock
        deadline, pause = clock.now() + LAG, 0.05
        while self.awaited:
            is_last = clock.now() >= deadline
            try:
                now = by_principal(self.api.entries(self.project))
            except NoRights:
                if not self.locking_out:
                    raise
                now = by_principal(filter(None, self.awaited.values()))  # being shut out is the proof
            except Transient:
                if is_last:
                    raise
                clock.pause(1, "Run it again when Kylin is well.")
                continue
            shown = [who for who, goal in self.awaited.items() if satisfies(now.get(who), goal)]
            late = sorted(self.awaited.keys() - shown)
            for who in [*shown, *late] if is_last else shown:
                self.held[who] = now.get(who)
                del self.awaited[who]
            if is_last:
                return late
            if late:
                clock.pause(pause, "Run it again to finish the job.")
                pause = min(2 * pause, 0.5)
        return []
