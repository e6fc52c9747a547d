# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Walks through a plan's steps on an access model, which says who sees what. Nothing here asks the server.

`protect` and `allow_widening: false` must hold after each whole change, and not only at the end of the run.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from ..._access.impact import Effect, impact
from ..._access.model import AccessModel
from ..._access.protection import Breach, breaches
from ..._model.accounts import Account, AccountChange, Accounts
from ..._model.entries import Change
from ..._model.names import Principal, fold
from ..plan import Plan
from .account_requests import AccountStepKind
from .steps import AccountStep, DeleteStep, EntryStep, Step, changes_in

ACCOUNT_STEPS_IN_WORDS = {
    AccountStepKind.CREATE: "creating the users",
    AccountStepKind.DISABLE_AND_DEMOTE: "taking users out of their groups",
    AccountStepKind.LEAVE: "taking users out of their groups",
    AccountStepKind.JOIN: "joining and enabling",
    AccountStepKind.CREATE_LAST: "creating the users",
}


class IntermediateState(NamedTuple):
    """Who sees what at one moment of a run."""

    model: AccessModel
    after: str  # what has just been done, in words
    users: Collection[Principal]  # who may have gained by that
    change: Change | None = None  # what has just been done, if it was a change to an entry

    @property
    def concerned(self) -> AccessModel:
        """Return the part of the model that may just have changed. A change to an entry concerns one project."""
        if self.change is None:
            return self.model
        return self.model.only([self.change.project])


def simulate(model: AccessModel, steps: Iterable[Step], plan: Plan) -> Iterator[IntermediateState]:
    """Yield each state that the steps pass through, starting from the model."""
    for step in steps:
        for state in _states_in_step(model, step, plan):
            model = state.model
            yield state


def after_steps(model: AccessModel, steps: Iterable[Step], plan: Plan) -> AccessModel:
    """Return the model as the steps leave it."""
    for state in simulate(model, steps, plan):
        model = state.model
    return model


def gains_in(state: IntermediateState, plan: Plan) -> list[Effect]:
    """Return what the state's users have gained since the start, if the policy allows no gain at all."""
    if not state.users or plan.start is None or not plan.policy.forbids_gains:
        return []
    now = state.concerned
    start = plan.start.only(now.projects)
    return [effect for effect in impact(start, now, state.users) if effect.gains]


def breaches_in(state: IntermediateState, plan: Plan, also_allowed: Accounts | None = None) -> list[Breach]:
    """Return the breaches of `protect` that the state's users have, and didn't have at the start.

    A user whom a rule allows through their groups in `also_allowed` counts as allowed too.
    """
    if not state.users or plan.start is None:
        return []
    now = state.concerned
    start = plan.start.only(now.projects)
    return breaches(plan.rules, start, now, state.users, also_allowed).added


def first_gains_on_the_way(plan: Plan) -> list[Effect]:
    """Return the forbidden gains in the first state of the run that has any."""
    if plan.model is None:
        return []
    for state in simulate(plan.model, plan.steps, plan):
        effects = gains_in(state, plan)
        if effects:
            return effects
    return []


def _states_in_step(model: AccessModel, step: Step, plan: Plan) -> Iterator[IntermediateState]:
    """Yield the states of one step. A step of passwords has none, since it doesn't change who sees what."""
    if isinstance(step, AccountStep):
        yield from _states_in_account_step(model, step)
    elif isinstance(step, EntryStep):
        yield from _states_in_entry_step(model, step, plan)
    elif isinstance(step, DeleteStep):
        yield from _states_in_delete_step(model, step, plan)


def _states_in_account_step(model: AccessModel, step: AccountStep) -> Iterator[IntermediateState]:
    """Yield one state for the whole step, since each of its requests concerns only that request's user."""
    changes = []
    for who, request in step.requests.items():
        account = model.accounts.get(who)
        if account is None:
            account = Account()
        changes.append(AccountChange(who, before=None, after=request.after(account)))
    if changes:
        words = ACCOUNT_STEPS_IN_WORDS[step.kind]
        yield IntermediateState(model.after([], changes), after=words, users=set(step.requests))


def _states_in_entry_step(model: AccessModel, step: EntryStep, plan: Plan) -> Iterator[IntermediateState]:
    """Yield the state after each change to an entry of a project that the model has."""
    for change in changes_in(step.stages):
        if fold(change.project) not in model.projects:
            continue
        model = model.after([change], [], plan.policy.keep_restrictions)
        users = () if change.key in step.harmless else model.accounts.users_of_as_set(change.principal)
        yield IntermediateState(model, after=f"the change to the entry of {change}", users=users, change=change)


def _states_in_delete_step(model: AccessModel, step: DeleteStep, plan: Plan) -> Iterator[IntermediateState]:
    """Yield the state after deleting all the users, by which nobody gains, and then after deleting each group."""
    deleted_users = [AccountChange(who, before=None, after=None) for who in step.accounts if who.is_user]
    if deleted_users:
        model = model.after([], deleted_users)
        yield IntermediateState(model, after="deleting the users", users=())

    cascades = plan.changes.cascades
    groups = [who for who in step.accounts if not who.is_user]
    for group in groups:
        lost_entries = [change for change in cascades if change.principal == group]
        model = model.after(lost_entries, [])
        yield IntermediateState(model, after=f"deleting {group}", users=model.accounts.users_of_as_set(group))
