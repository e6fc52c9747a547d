# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Puts a plan's changes in the order in which they are written.

A run has six phases, which docs/guarantees.md lists with an example under "While it writes". A phase consists of one
or more steps, and a step does one kind of work, such as deleting accounts. Within a step that changes entries, each
project's changes come in stages, and each stage is read back before the next begins.

The order matters because Kylin combines all of a user's entries. If Ann leaves a group that masks SALARY, and her own
entry has that column, she gains: she sees salaries. The guards `protect`, `allow_widening: false` and `revoke_only`
must hold after every single change, and not only at the end.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from ..._client.server import Server
from ..._model.entries import Change, Permission, TablesReadable, admin_groups
from ..._model.names import Principal
from ..plan import Plan
from .account_requests import NO_GROUPS, AccountRequest, AccountStepKind, Groups, requests_for_account
from .entry_stages import Stage, stage_of
from .harmless import split_off_harmless
from .simulate import IntermediateState, after_steps, breaches_in, gains_in
from .steps import AccountStep, DeleteStep, EntryStep, PasswordStep, StagesByProject, Step, changes_in


class _AccountSteps(NamedTuple):
    """All the steps that change accounts. Any of them may be empty."""

    create: AccountStep  # phase 1
    disable_and_demote: AccountStep  # phase 2: also leaves the groups that needn't wait for phase 3
    delete_users_first: DeleteStep  # phase 2, and only under a guard
    leave_groups: AccountStep  # phase 3
    join_and_enable: AccountStep  # phase 5: also moves users from one group to another
    create_last: AccountStep  # phase 5: the new users who wait for the changes to their groups' entries
    delete: DeleteStep  # phase 5


class _SplitAtJoining(NamedTuple):
    """Changes to entries, split by whether they go before or after phase 5, in which users join groups."""

    before_joining: StagesByProject
    after_joining: StagesByProject


def order_steps(plan: Plan, server: Server) -> list[Step]:
    """Return the steps that make the plan's changes, ordered so that, if possible, nobody gains on the way."""
    # A user who leaves a group loses its masks. So users leave their groups only after the harmless changes to entries,
    # by which nobody gains, and which may hide the same columns.
    accounts = _account_steps(plan, server, leave_after_harmless=True)
    entries = split_off_harmless(plan, server, steps_before=_first_steps(accounts), leave_groups=accounts.leave_groups)
    if not any(entries.harmless.values()):
        # There is nothing to wait for, so a user can leave all their groups in one request, in phase 2. The split still
        # holds, since it has put no change first.
        accounts = _account_steps(plan, server, leave_after_harmless=False)
    harmless_keys = frozenset(change.key for change in changes_in(entries.harmless))

    # 1. New groups, and the new users who don't wait for phase 5.
    # 2. Disabling, leaving ROLE_ADMIN, and new passwords.
    phases_1_and_2 = _first_steps(accounts)

    # 3. The changes to entries by which nobody gains. After them, users leave their groups.
    phase_3: list[Step] = [EntryStep(entries.harmless, harmless_keys), accounts.leave_groups]

    # 4. The other changes to entries. The stages already put the entries of the account that we connect as last.
    others = _split_at_joining(plan, entries.others, accounts, steps_before=[*phases_1_and_2, *phase_3])
    phase_4 = EntryStep(others.before_joining)

    # 5. Joining, moving and enabling, then the other new users, and then deleting.
    phase_5: list[Step] = [accounts.join_and_enable, accounts.create_last, accounts.delete]

    # 6. The changes that depend on phase 5, such as an entry that a `protect` rule widens for a new member.
    phase_6 = EntryStep(others.after_joining)

    if accounts.leave_groups.requests:
        return [*phases_1_and_2, *phase_3, phase_4, *phase_5, phase_6]

    # Nobody leaves a group between phases 3 and 4, so they become one step, and no project has to wait for another.
    stages = {project: [*entries.harmless[project], *others.before_joining[project]] for project in entries.harmless}
    phases_3_and_4 = EntryStep(stages, harmless_keys)
    return [*phases_1_and_2, phases_3_and_4, *phase_5, phase_6]


def _first_steps(accounts: _AccountSteps) -> list[Step]:
    """Return the steps of phases 1 and 2, which go before any change to an entry."""
    # New passwords precede the entries, so that someone who knows an old one can't use the access that the plan adds.
    return [accounts.create, accounts.disable_and_demote, PasswordStep(), accounts.delete_users_first]


def _account_steps(plan: Plan, server: Server, *, leave_after_harmless: bool) -> _AccountSteps:
    """Sort the requests for all accounts into steps.

    With `leave_after_harmless`, users leave ordinary groups in phase 3. Otherwise they do so in phase 2.
    """
    # The changes to entries matter only if an account changes. Those that a deletion brings along need no request.
    entry_changes = plan.changes.without_accounts().entries if plan.changes.accounts else ()
    changing_holders = {change.principal for change in entry_changes}
    # Kylin lets us neither read nor write the restrictions of a user who is ADMIN through a group. These are those
    # groups, for each user whose restrictions are to change.
    admin_groups_by_user: dict[Principal, Groups] = {}
    for change in entry_changes:
        if change.tables_readable is TablesReadable.AFTER_GROUP_ADMIN_IS_LOST:
            groups = admin_groups(server.entries(change.project)) & server.groups_of(change.principal)
            admin_groups_by_user[change.principal] = admin_groups_by_user.get(change.principal, NO_GROUPS) | groups

    deleted = plan.deleted_accounts
    requests: dict[AccountStepKind, dict[Principal, AccountRequest]] = {kind: {} for kind in AccountStepKind}
    deleted_first = []
    deleted_last = []
    for account_change in plan.changes.accounts:
        who = account_change.principal
        if account_change.after is None:
            # The run may remove a mask from this user's groups, and until the user is deleted they would gain by that.
            # A guard forbids such a gain, so the user is deleted first.
            if who.is_user and plan.policy.is_strict:
                deleted_first.append(who)
            else:
                deleted_last.append(who)
            continue
        own_requests = requests_for_account(
            account_change,
            deleted=deleted,
            changing_holders=changing_holders,
            admin_groups=admin_groups_by_user.get(who, NO_GROUPS),
            leave_after_harmless=leave_after_harmless,
        )
        for kind, request in own_requests.items():
            requests[kind][who] = request

    return _AccountSteps(
        create=AccountStep(AccountStepKind.CREATE, requests[AccountStepKind.CREATE]),
        disable_and_demote=AccountStep(
            AccountStepKind.DISABLE_AND_DEMOTE, requests[AccountStepKind.DISABLE_AND_DEMOTE]
        ),
        delete_users_first=DeleteStep(tuple(deleted_first)),
        leave_groups=AccountStep(AccountStepKind.LEAVE, requests[AccountStepKind.LEAVE]),
        join_and_enable=AccountStep(AccountStepKind.JOIN, requests[AccountStepKind.JOIN]),
        create_last=AccountStep(AccountStepKind.CREATE_LAST, requests[AccountStepKind.CREATE_LAST]),
        delete=DeleteStep(tuple(deleted_last)),
    )


def _split_at_joining(
    plan: Plan, stages_by_project: StagesByProject, accounts: _AccountSteps, *, steps_before: Sequence[Step]
) -> _SplitAtJoining:
    """Split changes to entries into those that can go before phase 5, and those that a guard allows only after it.

    It tries each change in turn, and looks only at the users whose accounts or groups phase 5 changes.
    """
    changing_accounts = {*accounts.join_and_enable.requests, *accounts.delete.accounts}
    if not plan.policy.is_strict or plan.model is None or not changing_accounts:
        return _SplitAtJoining(before_joining=dict(stages_by_project), after_joining={})

    model = after_steps(plan.model, steps_before, plan)
    changing_users: set[Principal] = set()
    for who in changing_accounts:
        changing_users.update(model.accounts.users_of_as_set(who))

    allowed_keys = set()
    postponed_keys = set()
    with_a_late_demotion = set()  # the projects in which a group stays ADMIN until after phase 5
    for change in changes_in(stages_by_project):
        if change.project in with_a_late_demotion and stage_of(change) is Stage.AFTER_GROUP_ADMIN_IS_LOST:
            postponed_keys.add(change.key)  # Kylin would reject these tables until then
            continue
        changed_model = model.after([change], [], plan.policy.keep_restrictions)
        users = changed_model.accounts.users_of_as_set(change.principal) & changing_users
        state = IntermediateState(changed_model, after="", users=users, change=change)
        if gains_in(state, plan) or breaches_in(state, plan):
            postponed_keys.add(change.key)
            if _ends_a_groups_admin(change):
                with_a_late_demotion.add(change.project)
        else:
            allowed_keys.add(change.key)
            model = changed_model
    return _SplitAtJoining(
        before_joining=_only(stages_by_project, allowed_keys), after_joining=_only(stages_by_project, postponed_keys)
    )


def _ends_a_groups_admin(change: Change) -> bool:
    """Return whether the change revokes or lowers the entry of a group that is ADMIN."""
    was_admin = change.before is not None and change.before.permission is Permission.ADMIN
    stays_admin = change.after is not None and change.after.permission is Permission.ADMIN
    return was_admin and not stays_admin and not change.principal.is_user


def _only(stages_by_project: StagesByProject, keys: set[tuple[str, Principal]]) -> StagesByProject:
    """Return each project's stages with only the changes that have these keys, and without empty stages."""
    selected = {}
    for project, stages in stages_by_project.items():
        selected_stages = []
        for stage in stages:
            changes = [change for change in stage if change.key in keys]
            if changes:
                selected_stages.append(changes)
        selected[project] = selected_stages
    return selected
