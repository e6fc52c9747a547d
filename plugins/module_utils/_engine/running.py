# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The one way through: a policy, its plan, and what became of it.

Ansible compiles a module's code anew for each task, so the engine imports the writers, the accounts and the impact
only when a task needs them.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from .._accounts.wishes import Passwords
from .._core.errors import Refusal
from .._core.fate import Fate
from .._entries.warnings import about_the_changes, skipped
from .._kylin.api import Api
from .plan import Applied, Plan
from .planning import make_plan
from .wishes import Policy

if TYPE_CHECKING:
    from .._access.impact import Effect


@dataclass(frozen=True)
class Run:
    plan: Plan | None = None
    applied: Applied = field(default_factory=Applied)
    effects: list[Effect] | None = None  # of what was made, or of a plan that was refused
    warnings: Sequence[str] = ()
    failure: str | None = None


def reconcile(api: Api, policy: Policy, check_mode: bool) -> Run:
    """Raises a Failure only before there is a plan."""
    return carry_out(api, make_plan(api, with_secrets(api, policy)), check_mode)


def with_secrets(api: Api, policy: Policy) -> Policy:
    """Keeps the passwords out of every message. The login's own needs no write if it is the one in use."""
    given = policy.passwords.by_user
    api.keep_secret(filter(None, given.values()))
    needed = {who: password for who, password in given.items() if who != api.login or not api.is_own_password(password)}
    return replace(policy, passwords=Passwords(needed, policy.passwords.always))


def carry_out(api: Api, plan: Plan, check_mode: bool) -> Run:
    if plan.problems:
        refused = Applied.all_as(Fate.NOT_MADE, plan.changes)
        untrue = set(skipped(plan.entries))  # nothing is skipped where nothing is applied
        notes = [note for note in plan.warnings if note not in untrue]
        return Run(plan, refused, plan.effects, notes, str(Refusal(plan.problems)))
    applied = Applied.all_as(Fate.MADE, plan.changes)
    if plan.changes and not check_mode:
        from .applying import apply

        applied = apply(api, plan)
    made, policy, effects = applied.changes(Fate.MADE), plan.policy, plan.effects
    notes = [*plan.warnings, *applied.warnings, *about_the_changes(plan.entries, made.entries)]
    if plan.accounts:
        from .._accounts import guards as account_guards

        notes += account_guards.warnings(plan.accounts, policy.passwords, policy.rules, made.accounts)
    if plan.world and effects is not None and not check_mode:
        from .._access.impact import impact

        possibly = made + applied.changes(Fate.UNCONFIRMED)
        effects = impact(
            plan.world, plan.world.after(possibly.entries, possibly.accounts, policy.rules.keep_restrictions)
        )
    return Run(plan, applied, effects, list(dict.fromkeys(notes)), "\n".join(applied.errors) or None)
