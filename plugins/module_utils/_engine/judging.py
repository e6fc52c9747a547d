# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out what a plan does to people, from the projects that it can affect, and runs those guards."""

from __future__ import annotations

from dataclasses import replace

from .._access import guards, rules
from .._access.impact import impact
from .._access.protection import breaches
from .._access.world import World
from .._accounts.model import AccountChange
from .._core.names import ALL_USERS, ROLE_ADMIN, Principal, fold
from .._entries import reading
from .._entries.model import Change
from .._entries.state import State
from .._kylin.api import Api
from .._restrictions.model import all_tables
from .plan import Changes, Plan
from .world import admin_flags, with_restrictions, world_of


def judged(api: Api, plan: Plan, state: State, begun: Changes | None) -> Plan:
    limits, changes, notes = plan.policy.limits, begun or plan.changes, list[str]()
    if plan.accounts is None:
        return plan
    names = {fold(rule.project) for rule in limits.protect}
    state = reading.with_projects(api, state, [rule.project for rule in limits.protect], or_fail=False)
    if limits.needs_impact:
        touched = {who for change in changes.accounts for who in _touched(change)}
        if touched:
            state = reading.with_named_projects(api, state, None)
        names.update(fold(change.project) for change in changes.entries)
        names.update(
            fold(p) for p, held in state.entries.items() if ROLE_ADMIN in touched or touched.intersection(held)
        )
    projects = [project for project in state.rows if fold(project) in names]
    state = with_restrictions(api, state, projects)

    now = world_of(state, plan.accounts.now, admin_flags(api, notes) if projects else {}, projects)
    before = _rewound(now, begun) if begun else now
    after = now.after(plan.changes.entries, plan.changes.accounts, plan.policy.rules.keep_restrictions)
    effects = impact(before, after) if limits.needs_impact else None
    added, kept = breaches(limits.protect, before, after)
    problems = [
        *rules.problems(limits.protect, now, is_narrowed=False),
        *guards.widening(limits, effects or []),
        *guards.too_many_losing(limits, effects or []),
        *guards.new_breaches(added),
    ]
    return replace(
        plan,
        world=now,
        effects=effects,
        breaches=tuple(kept),
        problems=(*plan.problems, *map(str, problems)),
        warnings=(*plan.warnings, *notes, *guards.old_breaches(kept)),
    )


def _touched(change: AccountChange) -> set[Principal]:
    """Those whose entries count for more or less afterwards."""
    before, after = change.before, change.after
    if not change.principal.is_user:
        return set()  # its entries and its members are changes of their own
    if before and after and before.disabled == after.disabled:
        return set(change.joined | change.left)
    return {change.principal, ALL_USERS, *(before.groups if before else ()), *(after.groups if after else ())}


def _rewound(now: World, begun: Changes) -> World:
    """The world before any of a saved plan's requests. An entry that it hasn't touched yet counts as it is."""
    back = []
    for change in begun.entries:
        project, before = now.projects.get(fold(change.project)), change.before
        held = project.entries.get(change.principal) if project else None
        if before and held and held.level is before.level and not (change.after and change.after.tables):
            before = before.with_tables(held.tables)
        elif before and before.tables and before.tables.is_all and project:
            before = before.with_tables(all_tables(project.catalogue))
        back.append(Change(change.project, change.principal, held, before))
    return now.after(back, [AccountChange(c.principal, c.after, c.before) for c in begun.accounts])
