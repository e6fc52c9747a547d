# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The order of a project's changes, and what each means for the login at its turn. Pure."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from .._core.names import Principal
from .._restrictions.model import gains
from .model import Change, Entries, Entry, Level, tables_of
from .state import State
from .wishes import Wish


@dataclass(frozen=True)
class Step:
    change: Change
    place: str = ""
    spelling: str | None = None  # the only one in which the entry works, if it is known
    has_stray: bool = False
    is_opaque: bool = False  # afterwards, Kylin won't show the entry's tables
    is_blind: bool = False  # until its ADMIN ends, Kylin doesn't show them
    is_late: bool = False  # and that ADMIN is a group's
    ending: frozenset[Principal] = frozenset()  # the groups that are known to give it
    may_set_flags: bool | None = None  # None is unknown
    takes_admin: bool = False
    takes_flag: bool = False

    @property
    def abandons_flag(self) -> bool:
        """The level change resets the entry's flag, and leaves the login unable to put it right."""
        return self.change.changes_level and (self.takes_admin or self.takes_flag)

    @property
    def starts_bare(self) -> bool:
        """A new entry that begins without any table, where the documented grant would give them all."""
        goal = tables_of(self.change.after)
        return self.change.before is None and goal is not None and not (self.is_opaque and goal.is_all)

    @property
    def may_merge(self) -> bool:
        goal = tables_of(self.change.after)
        if goal is None or self.is_opaque:
            return False
        return self.is_blind or self.change.changes_tables if self.change.before else bool(goal.listed)


def stages(
    steps: Sequence[Step], wished: Mapping[Principal, Wish], held: Entries, state: State
) -> tuple[tuple[Step, ...], ...]:
    login = state.login
    own = set() if login.is_system_admin else {login.principal, *(login.groups if login.account else ())}
    rights = _Rights({who: held[who] for who in own if who in held}, state)
    steps = sorted(steps, key=_turn)
    others: dict[int, list[Step]] = {}
    for step in steps:
        if step.change.principal not in own:
            others.setdefault(_stage(step), []).append(replace(step, may_set_flags=rights.may_set_flags))
    last = _own_steps([step for step in steps if step.change.principal in own], wished, rights)
    return (*(tuple(others[number]) for number in sorted(others)), *((step,) for step in last))


def _turn(step: Step) -> tuple[bool, bool, Principal]:
    """An ADMIN entry goes late, for it may be the login's, if the server won't tell its groups."""
    change = step.change
    return change.is_loss, bool(change.before and change.before.level is Level.ADMIN), change.principal


def _stage(step: Step) -> int:
    """Restrictions tighten first. Revokes come after grants, so that someone who moves never loses a mask."""
    change = step.change
    if step.is_late:
        return 4
    if change.after is None:
        return 3
    if change.changes_level or change.is_loss:
        return 2
    held, goal = tables_of(change.before), change.after.tables
    only_narrows = change.changes_tables_only and held and goal and not any(gains(held.listed, goal.listed))
    return 0 if only_narrows else 1


def _own_steps(waiting: list[Step], wished: Mapping[Principal, Wish], rights: _Rights) -> Iterator[Step]:
    """What touches the login goes one change at a time, the least harmful first."""
    while waiting:
        steps = [rights.judge(step, wished[step.change.principal]) for step in waiting]
        first = min(steps, key=lambda step: (step.takes_admin, step.takes_flag))
        yield first
        waiting = [step for step in waiting if step.change.principal != first.change.principal]
        rights = rights.with_entry(first.change.principal, first.change.after)


@dataclass(frozen=True)
class _Rights:
    """What the login holds in one project, through its own entry and its groups'."""

    entries: Entries
    state: State

    @property
    def admin(self) -> bool:
        return any(entry.level is Level.ADMIN for entry in self.entries.values())

    @property
    def flag(self) -> bool:
        return any(entry.flag for entry in self.entries.values())

    @property
    def may_set_flags(self) -> bool | None:
        if self.state.login.is_system_admin:
            return self.state.admin_flag
        return self.flag or (False if self.state.login.account else None)

    def with_entry(self, principal: Principal, entry: Entry | None) -> _Rights:
        others = {other: held for other, held in self.entries.items() if other != principal}
        return replace(self, entries={**others, principal: entry} if entry else others)

    def judge(self, step: Step, wish: Wish) -> Step:
        change = step.change
        # A level change resets the entry's flag, so it counts as losing it.
        reset = replace(change.after, flag=None) if change.after and change.changes_level else change.after
        then = self.with_entry(change.principal, reset)
        takes_admin, takes_flag = self.admin and not then.admin, self.flag and not then.flag
        step = replace(step, may_set_flags=self.may_set_flags, takes_admin=takes_admin, takes_flag=takes_flag)
        if not step.abandons_flag:
            return step
        return replace(step, change=replace(change, after=reset) if wish.flag is None else change, may_set_flags=False)
