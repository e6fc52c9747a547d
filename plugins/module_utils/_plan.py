# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The changes that a policy asks for, and their order. Pure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ._model import Change, Entries, Entry, Level, Principal, satisfies
from ._snapshot import Snapshot
from ._wishes import Policy, ProjectWishes, Wish


@dataclass(frozen=True)
class Step:
    """A change, and what it means for the login at its turn."""

    change: Change
    place: str
    may_set_flags: bool | None  # None is unknown
    takes_admin: bool = False
    takes_flag: bool = False

    @property
    def abandons_flag(self) -> bool:
        """The level change resets the entry's flag, and leaves the login unable to put it right."""
        return self.change.changes_level and (self.takes_admin or self.takes_flag)


@dataclass(frozen=True)
class ProjectPlan:
    project: ProjectWishes  # with the stored spelling of each name
    stages: tuple[tuple[Step, ...], ...]  # each is read back before the next begins
    spared: tuple[Principal, ...]  # those whom `exclusive` would revoke, had no name been skipped

    @property
    def steps(self) -> list[Step]:
        return [step for stage in self.stages for step in stage]


def make_plan(policy: Policy, snapshot: Snapshot) -> list[ProjectPlan]:
    return [_plan_project(project, policy, snapshot) for project in policy.projects]


def _plan_project(typed: ProjectWishes, policy: Policy, snapshot: Snapshot) -> ProjectPlan:
    wishes = (Wish(snapshot.resolve(w.principal), w.level, w.flag, w.place) for w in typed.wishes)
    project = replace(typed, wishes=tuple(wishes))
    held = snapshot.entries.get(project.name)
    if held is None:
        return ProjectPlan(project, (), ())

    wished = {wish.principal: wish for wish in project.wishes}
    unlisted = tuple(p for p in held if p not in wished and not policy.leaves_alone(p)) if project.exclusive else ()
    spared: tuple[Principal, ...] = ()
    if policy.skip_missing and any(wish.level and snapshot.is_missing(wish.principal) for wish in project.wishes):
        unlisted, spared = (), unlisted  # the skipped name may be a typo for one of them
    wished.update({principal: Wish(principal, None, place=project.place) for principal in unlisted})

    changes = []
    for principal, wish in wished.items():
        before = held.get(principal)
        after = _goal(wish, before, policy.keep_restrictions)
        can_have_entry = before or not (snapshot.is_missing(principal) or snapshot.is_system_admin(principal))
        if can_have_entry and not satisfies(before, after):
            changes.append(Change(project.name, before.principal if before else principal, before, after))
    return ProjectPlan(project, tuple(filter(None, _stages(changes, wished, held, snapshot))), spared)


def _goal(wish: Wish, before: Entry | None, keep_restrictions: bool) -> Entry | None:
    if wish.level is None:
        return None
    if before is None:
        return Entry(wish.principal, wish.level, wish.flag)
    return Entry(before.principal, wish.level, before.flag if wish.flag is None and keep_restrictions else wish.flag)


def _stages(
    changes: list[Change], wished: Mapping[Principal, Wish], held: Entries, snapshot: Snapshot
) -> Iterator[tuple[Step, ...]]:
    """Gains, then losses, then what touches the login: one change at a time, the least harmful first."""
    login = snapshot.login
    own = set() if login.is_system_admin else {login.principal, *(login.groups or ())}
    rights = _Rights({principal: held[principal] for principal in own if principal in held}, snapshot)
    # An ADMIN entry goes late, for it may be the login's, if the server won't tell its groups.
    changes = sorted(changes, key=lambda c: (c.is_loss, bool(c.before and c.before.level is Level.ADMIN), c.principal))

    others = [Step(c, wished[c.principal].place, rights.may_set_flags) for c in changes if c.principal not in own]
    yield tuple(step for step in others if not step.change.is_loss)
    yield tuple(step for step in others if step.change.is_loss)

    waiting = [change for change in changes if change.principal in own]
    while waiting:
        steps = [rights.step(change, wished[change.principal]) for change in waiting]
        step = min(steps, key=lambda step: (step.takes_admin, step.takes_flag))
        yield (step,)
        waiting = [change for change in waiting if change.principal != step.change.principal]
        rights = rights.with_entry(step.change.principal, step.change.after)


@dataclass(frozen=True)
class _Rights:
    """What the login holds in one project, through its own entry and its groups'."""

    entries: Entries
    snapshot: Snapshot

    @property
    def admin(self) -> bool:
        return any(entry.level is Level.ADMIN for entry in self.entries.values())

    @property
    def flag(self) -> bool:
        return any(entry.flag for entry in self.entries.values())

    @property
    def may_set_flags(self) -> bool | None:
        if self.snapshot.login.is_system_admin:
            return self.snapshot.admin_flag
        return self.flag or (None if self.snapshot.login.groups is None else False)

    def with_entry(self, principal: Principal, entry: Entry | None) -> _Rights:
        others = {other: held for other, held in self.entries.items() if other != principal}
        return replace(self, entries={**others, principal: entry} if entry else others)

    def step(self, change: Change, wish: Wish) -> Step:
        # A level change resets the entry's flag, so it counts as losing it.
        reset = replace(change.after, flag=None) if change.after and change.changes_level else change.after
        then = self.with_entry(change.principal, reset)
        step = Step(change, wish.place, self.may_set_flags, self.admin and not then.admin, self.flag and not then.flag)
        if not step.abandons_flag:
            return step
        return replace(step, change=replace(change, after=reset) if wish.flag is None else change, may_set_flags=False)
