# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""When each part of a change to an account is made. Pure."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from .._core.names import ROLE_ADMIN, Principal
from .model import AccountChange
from .plan import AccountPlan

NONE: frozenset[Principal] = frozenset()


@dataclass(frozen=True)
class AccountStep:
    change: AccountChange
    starts_in: frozenset[Principal] = NONE  # the groups that a new user is created with
    leaves_early: frozenset[Principal] = NONE  # before the entries
    leaves_late: frozenset[Principal] = NONE  # with the joining; any others go when they are deleted


def account_steps(
    plan: AccountPlan, busy: Collection[Principal], ending: Mapping[Principal, frozenset[Principal]]
) -> tuple[AccountStep, ...]:
    """`busy` are those whose entries change, and `ending` the groups whose ADMIN hides a user's restrictions."""
    return tuple(_step(change, plan.then.groups, busy, ending.get(change.principal, NONE)) for change in plan.changes)


def _step(
    change: AccountChange, groups: frozenset[Principal], busy: Collection[Principal], ending: frozenset[Principal]
) -> AccountStep:
    who = change.principal
    if change.before is None:
        # A user who began in a group would see what the plan is yet to restrict.
        waits = who in busy or any(group in busy for group in change.joined)
        return AccountStep(change, starts_in=NONE if waits else change.joined)
    leaves = change.left & (groups | ending)
    if not change.joined:
        return AccountStep(change, leaves_early=leaves)
    # Leaving one masked group before joining another would unmask, so a mover does both in one request.
    early = leaves & (ending | {ROLE_ADMIN} if who in busy else NONE)
    return AccountStep(change, leaves_early=early, leaves_late=leaves - early)
