# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A plan, which is all that a run will change and why it may not, and what became of it. Plain data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from .._accounts.model import AccountChange
from .._core.fate import Fate, Outcome
from .._core.names import Principal
from .._entries.guards import Case
from .._entries.model import Change
from .wishes import Policy

if TYPE_CHECKING:
    from .._access.impact import Effect
    from .._access.protection import Breach
    from .._access.world import World
    from .._accounts.order import AccountStep
    from .._accounts.plan import AccountPlan


@dataclass(frozen=True)
class Changes:
    entries: tuple[Change, ...] = ()
    accounts: tuple[AccountChange, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.entries or self.accounts)

    def __add__(self, other: Changes) -> Changes:
        return Changes(self.entries + other.entries, self.accounts + other.accounts)

    @property
    def revocations(self) -> int:
        left = sum(len(change.left) + (change.after is None) for change in self.accounts)
        return left + sum(change.after is None for change in self.entries)


@dataclass(frozen=True)
class Plan:
    policy: Policy
    entries: Case
    accounts: AccountPlan | None = None
    account_steps: tuple[AccountStep, ...] = ()
    cascades: Mapping[Principal, tuple[Change, ...]] = field(default_factory=dict)  # what goes with each deletion
    world: World | None = None  # of the projects that it can affect, if any option asks
    effects: list[Effect] | None = None
    breaches: tuple[Breach, ...] = ()  # those that it leaves
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @cached_property
    def changes(self) -> Changes:
        cascades = [change for each in self.cascades.values() for change in each]
        entries = (*(step.change for step in self.entries.steps), *cascades)
        return Changes(entries, self.accounts.changes if self.accounts else ())

    @property
    def missing(self) -> list[tuple[str, str]]:
        """Each with its type."""
        names = sorted({*self.entries.missing, *(self.accounts.missing if self.accounts else ())})
        data = {item for plan in self.entries.plans for resolved in plan.resolved for item in resolved.missing}
        projects = [("project", name) for name in sorted(self.entries.state.missing_projects)]
        return [*projects, *((who.kind.value, who.name) for who in names), *sorted(data)]


@dataclass(frozen=True)
class Applied:
    entries: Sequence[Outcome[Change]] = ()
    accounts: Sequence[Outcome[AccountChange]] = ()
    errors: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def all_as(cls, fate: Fate, changes: Changes) -> Applied:
        return cls([Outcome(c, fate) for c in changes.entries], [Outcome(c, fate) for c in changes.accounts])

    def changes(self, fate: Fate) -> Changes:
        entries = tuple(outcome.change for outcome in self.entries if outcome.fate is fate)
        return Changes(entries, tuple(outcome.change for outcome in self.accounts if outcome.fate is fate))
