# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Refuses a plan that takes away or gives more than the options allow, such as max_revocations or allow_widening."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..._access.impact import impact, users_gaining, users_losing
from ..._client.server import Server
from ..._model.accounts import Leaver
from ..._model.entries import Change
from ..._model.errors import Problem
from ..._model.projects import Enforcement
from ..._model.tables import NO_TABLES
from ..._model.words import counted, some, some_names
from ..._spec.policy import Policy
from ..order.simulate import breaches_in, gains_in, simulate
from ..plan import Plan

# A leaver is a user whom the plan disables because they have left the company. Without max_users_disabled, a plan is
# refused if its leavers exceed both of these.
MOST_LEAVERS = 5
LARGEST_SHARE_OF_LEAVERS = 1 / 5

SPLIT_PLAN = "The end would pass. Split the plan: first apply it without that one change, and then apply all of it."


def too_many_revocations(plan: Plan, server: Server) -> Iterator[Problem]:
    """Refuse a plan that has more revocations than max_revocations."""
    limit = plan.policy.max_revocations
    count = plan.all_changes.revocations
    if limit is not None and count > limit:
        remedy = "review them in not_applied, then correct the input or raise the limit"
        yield Problem("", f"the plan has {count} revocations and max_revocations is {limit}; {remedy}.")


def too_many_users_disabled(plan: Plan, server: Server) -> Iterator[Problem]:
    """Refuse to disable the company because a list of people is missing, cut off or wrong.

    A user who is disabled because their expiry date has come never counts. That date was reviewed when it was written.
    """
    disabling = [
        change for change in plan.all_changes.accounts if change.disables and change.leaver is not Leaver.EXPIRED
    ]
    if not disabling or plan.accounts is None:
        return
    users = {change.principal for change in disabling}
    current = plan.accounts.before
    # A saved plan may have disabled some of them already.
    enabled = (current.users.keys() - current.disabled) | users

    limit = plan.policy.max_users_disabled
    if limit is None:
        leavers = sum(1 for change in disabling if change.leaver)
        is_refused = leavers > MOST_LEAVERS and leavers > len(enabled) * LARGEST_SHARE_OF_LEAVERS
        reason = "which is more than a fifth"
    else:
        is_refused = len(disabling) > limit
        reason = f"and max_users_disabled is {limit}"
    if is_refused:
        names = some_names(sorted(users))
        yield Problem(
            "",
            f"the policy would disable {len(disabling)} of {len(enabled)} users ({names}), {reason}; "
            f"check that the list of users is whole and right, or set max_users_disabled to {len(disabling)} for "
            "this run.",
        )


def projects_emptied_by_accident(plan: Plan, server: Server) -> Iterator[Problem]:
    """Refuse to let exclusive revoke everyone else in a project whose listed entries are all absent.

    A spreadsheet that names a project only to revoke someone may not be meant to manage all of it.
    """
    for project in plan.projects:
        listed = {desired.principal for desired in project.desired.entries}
        others = [change.principal for change in project.changes if change.principal not in listed]
        if project.desired.is_all_absent and others:
            text = f"the entries of project {project.name!r} are all absent, so exclusive would revoke {some(others)}"
            yield Problem(project.desired.place, f"{text}; list them, as present or as absent.")


def gains_that_allow_widening_forbids(plan: Plan, server: Server) -> Iterator[Problem]:
    """Refuse any gain under allow_widening: false, even one that the input asks for."""
    if plan.policy.allow_widening is not False:
        return
    gaining = users_gaining(plan.effects or ())
    if gaining:
        text = f"{counted(len(gaining), 'user')} would gain access ({some_names(gaining)}), and allow_widening is false"
        yield Problem("", f"{text}; review the impact, then apply the plan without that limit.")


def too_many_users_losing(plan: Plan, server: Server) -> Iterator[Problem]:
    """Refuse a plan by which more users than max_users_losing would lose access, or might.

    Where the input omits data_query or `tables`, a new entry gets Kylin's defaults, which may give no access. Such a
    possible loss counts too.
    """
    limit = plan.policy.max_users_losing
    if limit is None or plan.start is None or plan.model is None:
        return
    expected_effects = plan.effects or []
    worst_changes = tuple(_at_worst(change, server, plan.policy) for change in plan.changes.entries)
    worst_effects = []
    if worst_changes != plan.changes.entries:
        worst_effects = impact(plan.start, plan.model.after(worst_changes, plan.changes.accounts))

    losing = users_losing([*expected_effects, *worst_effects])
    if len(losing) <= limit:
        return
    if len(users_losing(expected_effects)) > limit:
        remedy = "review the impact, then correct the input or raise the limit."
    else:
        remedy = "a new entry may lack data_query or the tables, so state its data_query and tables."
    text = f"{counted(len(losing), 'user')} would lose access ({some_names(losing)}), and max_users_losing is {limit}"
    yield Problem("", f"{text}; {remedy}")


def _at_worst(change: Change, server: Server, policy: Policy) -> Change:
    """Return the change as it turns out if Kylin's defaults give a new entry as little as they can.

    Kylin's settings tell whether a new entry gets all tables, but not whether it gets data_query.
    """
    after = change.after
    if after is None:
        return change
    if change.before and not change.erases_tables(policy.keep_restrictions):
        return change

    gets_tables = policy.enforcement is not Enforcement.ASSUME and server.gives_tables() is True
    tables = after.tables
    if tables is None and not gets_tables:
        tables = NO_TABLES
    return replace(change, after=replace(after, data_query=bool(after.data_query), tables=tables))


def first_problem_on_the_way(plan: Plan) -> Problem | None:
    """Return the first state between the plan's steps that breaks protect or allow_widening: false, as a problem.

    Each state is judged by the group memberships at the plan's end. If protect allows the group HR, and Ann joins it
    in a later step, she counts as allowed all along, since a change that depends on her joining has been postponed.
    """
    if not (plan.policy.is_strict and plan.model and plan.end):
        return None
    for state in simulate(plan.model, plan.steps, plan):
        when = f"after {state.after}, and until a later change"
        breach = next(iter(breaches_in(state, plan, plan.end.accounts)), None)
        if breach is not None:
            text = f"{when}, {breach.words('would see')}, which protect forbids."
            return Problem(breach.rule.place, f"{text} {SPLIT_PLAN}")
        if plan.policy.allow_widening is False:
            gaining = users_gaining(gains_in(state, plan))
            if gaining:
                text = f"{when}, {some_names(gaining)} would gain access, and allow_widening is false."
                return Problem("", f"{text} {SPLIT_PLAN}")
    return None
