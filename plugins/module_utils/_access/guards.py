# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The reasons to refuse a plan for what it does to people. Pure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .._core.words import at, counted, some
from .impact import Effect, gaining_and_losing
from .protection import Breach
from .wishes import Limits


def problems(limits: Limits, effects: Sequence[Effect], added: Sequence[Breach]) -> Iterator[str]:
    gaining, losing = gaining_and_losing(effects)
    if gaining and not limits.allow_widening:
        yield (
            f"{counted(len(gaining), 'user')} would gain access ({some([repr(who.name) for who in gaining])}), "
            "and allow_widening is false; review the impact, then apply the plan without that limit."
        )
    if limits.max_users_losing is not None and len(losing) > limits.max_users_losing:
        yield (
            f"{counted(len(losing), 'user')} would lose access ({some([repr(who.name) for who in losing])}), and "
            f"max_users_losing is {limits.max_users_losing}; review the impact, then correct the input or "
            "raise the limit."
        )
    for breach in added:
        yield at(
            breach.rule.place, f"protect forbids that {breach.words('would see')}; mask or hide it, or allow them."
        )


def warnings(kept: Sequence[Breach]) -> Iterator[str]:
    for breach in kept:
        yield at(
            breach.rule.place,
            f"protect is already breached: {breach.words('can see')}. Mask or hide it, or allow them.",
        )
