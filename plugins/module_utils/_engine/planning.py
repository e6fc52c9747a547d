# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""From a policy to a plan: reads no more than it needs, and writes nothing."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING

from .._core.names import Principal
from .._core.words import some
from .._entries import guards, reading, warnings
from .._entries.guards import Case
from .._entries.model import Level, admin_groups
from .._entries.plan import plan_project
from .._entries.state import State
from .._entries.wishes import ProjectWishes
from .._kylin.api import Api, if_offered
from .._restrictions.reading import read_restrictions
from .plan import Changes, Plan
from .wishes import Policy

if TYPE_CHECKING:
    from .._accounts.plan import AccountPlan


def make_plan(api: Api, policy: Policy, checks_spelling: bool = False, begun: Changes | None = None) -> Plan:
    """`begun` is a saved plan, of which a part may have been made. The guards judge the whole of it."""
    state, accounts, notes = reading.nothing_read(api), None, []
    if policy.accounts or policy.limits.are_set:
        from . import account_planning

        state, accounts = account_planning.begin(api, policy)
    if policy.everywhere:
        state, names = reading.every_project(api, state)
        state = reading.with_login(api, state)
        policy = replace(policy, projects=tuple(ProjectWishes(name, policy.everywhere) for name in names))
        notes += reading.incomplete_list(state.login)

    state = reading.with_projects(api, state, [project.name for project in policy.projects], or_fail=False)
    state = reading.with_spellings(api, state, list(state.rows) if checks_spelling else _spelt_otherwise(policy, state))
    state = _with_wished_tables(api, policy, state)
    case = _case(policy, state, accounts)
    if (fuller := _looked_up(api, case, state)) is not state:
        state, case = fuller, _case(policy, fuller, accounts)

    notes += [*warnings.unchecked(state), *warnings.about_the_plan(case)]
    plan = Plan(policy, case, problems=tuple(guards.problems(case)), warnings=tuple(notes))
    if accounts:
        state, plan = account_planning.complete(api, state, plan, accounts)
    problems = dict.fromkeys([*plan.problems, *_too_many_revocations(policy, begun or plan.changes)])
    plan = replace(plan, problems=tuple(problems), warnings=(*plan.warnings, *_idle_patterns(plan)))
    if not policy.limits.are_set:
        return plan
    from .judging import judged

    return judged(api, plan, state, begun)


def _case(policy: Policy, state: State, accounts: AccountPlan | None) -> Case:
    state = state.with_accounts(accounts.now, accounts.then) if accounts else state
    return Case(policy.rules, state, [plan_project(project, policy.rules, state) for project in policy.projects])


def _spelt_otherwise(policy: Policy, state: State) -> list[str]:
    """The projects in which an entry that the policy speaks of may be a stray."""
    found = []
    for project in (project for project in policy.projects if project.name in state.rows):
        entries, strays, in_doubt = state.listings[project.name]
        names = (wish.principal.trimmed(entries) for wish in project.wishes if wish.level)
        if in_doubt or any(who in entries and entries[who].principal.name != who.name for who in names):
            found.append(project.name)
    return found


def _with_wished_tables(api: Api, policy: Policy, state: State) -> State:
    wanted = {}
    for project in (project for project in policy.projects if project.name in state.rows):
        held = state.entries[project.name]
        if stated := {wish.principal.trimmed(held) for wish in project.wishes if wish.level and wish.tables}:
            wanted[project.name] = [who for who, e in held.items() if who in stated and e.level is not Level.ADMIN]
    return replace(state, readings=read_restrictions(api, wanted, {})) if wanted else state


def _looked_up(api: Api, draft: Case, state: State) -> State:
    """Nothing is looked up unless there is something to change or to warn of."""
    changes = [step.change for step in draft.steps]
    needs_users = _needs_memberships(draft)
    if changes or needs_users:
        state = reading.with_login(api, state)
        state = state if state.login.account else reading.unchecked(state, "what the login holds through groups")
    if any(s.change.changes_level or s.change.may_set_flag or s.starts_bare or s.has_stray for s in draft.steps):
        state = reading.with_uuids(api, state)
    if not draft.state.directory:
        state = reading.with_directory(api, state, {wish.principal for wish in draft.without_entry})
    if any(change.may_set_flag for change in changes):
        state = reading.with_admin_flag(api, state)
    if needs_users:
        state = reading.with_users(api, state)
    if asked := list({step.change.project: None for step in draft.steps if step.may_merge}):
        answers = api.each(lambda project: if_offered(lambda: api.restrictions.may_write(project)), asked)
        state = replace(state, may_restrict={p: answer for p, answer in zip(asked, answers) if answer is not None})
    return state


def _needs_memberships(draft: Case) -> bool:
    """To say who keeps access through a group, or to know who is ADMIN through one."""
    for plan in (plan for plan in draft.plans if plan.project.name in draft.state.rows):
        held, wishes = draft.state.entries[plan.project.name], plan.project.wishes
        leaving = [w.principal for w in wishes if not w.level] + [
            s.change.principal for s in plan.steps if not s.change.after
        ]
        if any(who.is_user for who in leaving) and any(not who.is_user for who in held):
            return True
        has_admins = admin_groups(held) or any(w.level is Level.ADMIN and not w.principal.is_user for w in wishes)
        if plan.steps and has_admins and any(wish.tables and wish.principal.is_user for wish in wishes):
            return True
    return False


def _too_many_revocations(policy: Policy, changes: Changes) -> list[str]:
    limit, count = policy.rules.max_revocations, changes.revocations
    if limit is None or count <= limit:
        return []
    remedy = "review them in not_applied, then correct the input or raise the limit"
    return [f"The plan has {count} revocations and max_revocations is {limit}; {remedy}."]


def _idle_patterns(plan: Plan) -> list[str]:
    """A slip in `unmanaged` matters only when something is taken away."""
    if not plan.policy.rules.unmanaged or not plan.changes.revocations:
        return []
    seen: Collection[Principal] = {
        *(who for entries in plan.entries.state.entries.values() for who in entries),
        *(plan.accounts.now.users if plan.accounts else ()),
    }
    idle = [pattern for pattern in plan.policy.rules.unmanaged if not any(who.matches(pattern) for who in seen)]
    remedy = "Each item takes one name, in which only * and ? are wildcards."
    return [f"In unmanaged, {some(idle)} matches nobody, so it spares nobody. {remedy}"] if idle else []
