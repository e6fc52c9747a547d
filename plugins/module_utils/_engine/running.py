# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The one way through: a policy, the decision on it, and what became of that."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from .._access.guards import old_breaches
from .._access.impact import Effect, impact
from .._accounts import warnings as account_warnings
from .._accounts.wishes import Passwords
from .._core.errors import Refusal
from .._core.fate import Fate
from .._entries import warnings
from .._kylin.api import Api
from .._projects.lines import gap_lines
from .._reader.reader import Reader
from .applying import apply
from .plan import Applied, Plan
from .planning import Decision, decide
from .wishes import Policy


@dataclass(frozen=True)
class Run:
    decision: Decision | None = None
    applied: Applied = field(default_factory=Applied)
    effects: list[Effect] | None = None  # of what was made, or of a plan that was refused
    warnings: Sequence[str] = ()
    failure: str | None = None


def reconcile(api: Api, policy: Policy, check_mode: bool) -> Run:
    """Raises a Failure only before there is a plan."""
    return carry_out(decide(Reader(api), with_secrets(api, policy)), check_mode)


def with_secrets(api: Api, policy: Policy) -> Policy:
    """Keeps the passwords out of every message. The login's own needs no write if it is the one in use."""
    given = policy.passwords.by_user
    api.keep_secret(filter(None, given.values()))
    needed = {who: password for who, password in given.items() if who != api.login or not api.is_own_password(password)}
    return replace(policy, passwords=Passwords(needed, policy.passwords.always))


def carry_out(decision: Decision, check_mode: bool) -> Run:
    case, plan, verdict = decision.case, decision.plan, decision.verdict
    skipped = () if verdict.problems else warnings.skipped(case)  # nothing is skipped where nothing is applied
    notes = [*gap_lines(verdict.bearing_gaps), *skipped, *verdict.warnings, *old_breaches(verdict.breaches)]
    if verdict.problems:
        return Run(
            decision, Applied.all_as(Fate.NOT_MADE, plan), verdict.effects, notes, str(Refusal(verdict.problems))
        )

    applied = apply(decision) if plan and not check_mode else Applied.all_as(Fate.MADE, plan)
    made, effects = applied.changes(Fate.MADE), verdict.effects
    notes += [*applied.warnings, *_about_what_was_made(decision, made, check_mode)]
    if verdict.world and effects is not None and not check_mode:
        possibly = Plan(tuple(applied.returned)) + made + applied.changes(Fate.UNCONFIRMED)
        effects = impact(
            verdict.world, verdict.world.after(possibly.entries, possibly.accounts, case.scene.rules.keep_restrictions)
        )
    errors = applied.errors
    return Run(decision, applied, effects, list(dict.fromkeys(notes)), "\n".join(errors) or None)


def _about_what_was_made(decision: Decision, made: Plan, is_foretold: bool) -> Iterator[str]:
    case = decision.case
    yield from warnings.lost_rights(case, made.entries)
    yield from warnings.access_through_groups(case, made.entries)
    if case.scene.accounts:
        yield from account_warnings.skipped(case.scene.accounts, case.scene.rules)
        yield from account_warnings.about_the_changes(made.accounts, decision.policy.passwords, is_foretold)
