# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The accounts' part of a plan, which begins before the entries' and ends after it."""

from __future__ import annotations

from dataclasses import replace

from .._accounts import guards
from .._accounts.order import account_steps
from .._accounts.plan import AccountPlan, plan_accounts
from .._core.names import Principal
from .._entries import reading
from .._entries.model import Change
from .._entries.state import State
from .._kylin.api import Api, if_offered
from .._restrictions.reading import read_restrictions
from .plan import Plan
from .wishes import Policy
from .world import as_system_admin, visible


def begin(api: Api, policy: Policy) -> tuple[State, AccountPlan]:
    state, now = as_system_admin(api)
    return state, plan_accounts(policy.accounts, policy.passwords, policy.rules, now)


def complete(api: Api, state: State, plan: Plan, accounts: AccountPlan) -> tuple[State, Plan]:
    """The order of the accounts' requests depends on the entries that change."""
    state, cascades = _with_cascades(api, state, accounts)
    ending: dict[Principal, frozenset[Principal]] = {}
    for step in plan.entries.steps:
        ending[step.change.principal] = ending.get(step.change.principal, frozenset()) | step.ending
    steps = account_steps(accounts, ending.keys(), ending)
    problems = guards.problems(accounts, plan.policy.passwords, plan.policy.rules, state.login.principal)
    return state, replace(
        plan, accounts=accounts, account_steps=steps, cascades=cascades, problems=(*plan.problems, *problems)
    )


def _with_cascades(api: Api, state: State, accounts: AccountPlan) -> tuple[State, dict[Principal, tuple[Change, ...]]]:
    """Deleting an account destroys its entries in every project, with their restrictions."""
    doomed = {change.principal for change in accounts.changes if change.after is None}
    if not doomed:
        return state, {}
    state = reading.with_named_projects(api, state, None)
    wanted = {p: found for p in state.rows if (found := [who for who in visible(state, p) if who in doomed])}
    state = replace(
        state, readings=if_offered(lambda: read_restrictions(api, wanted, state.readings)) or state.readings
    )
    cascades: dict[Principal, tuple[Change, ...]] = dict.fromkeys(doomed, ())
    for project, entries in state.entries.items():
        readings = state.readings.get(project)
        for who in doomed.intersection(entries):
            is_shown = readings and readings.catalogue and who in wanted.get(project, ())
            entry = entries[who].with_tables(readings.tables.get(who) if readings and is_shown else None)
            cascades[who] += (Change(project, entry.principal, entry, None),)
    return state, cascades
