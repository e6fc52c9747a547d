# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Looks after the accounts that a run leaves out when kylin_acl_only narrows it to some projects.

The run warns of the changes to accounts that it doesn't make. It is refused if leaving one out would expose data. Say
the policy grants Ann a table, and also puts her into a group whose entry masks SALARY. A narrowed run would make the
grant and not the membership, so she would see SALARY unmasked.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...module_utils._client.server import UNKNOWN, Server
from ...module_utils._model.accounts import AccountChange
from ...module_utils._model.errors import Problem
from ...module_utils._model.names import Principal
from ...module_utils._model.words import some
from ...module_utils._plan.changes.accounts import plan_accounts
from ...module_utils._plan.changes.entries import ProjectPlan
from ...module_utils._plan.order.entry_stages import Stage, stage_of
from ...module_utils._plan.plan import Plan
from ...module_utils._render.accounts import account_lines
from ...module_utils._spec.accounts import DesiredAccount


def accounts_left_out(excluded: Sequence[DesiredAccount], plan: Plan, server: Server) -> Iterator[str]:
    """Yield a warning that names the excluded changes to accounts, if the run changes something else."""
    if not excluded or not plan.changes or server.users() is UNKNOWN:
        return
    changes = _account_changes(excluded, plan, server)
    if changes:
        yield f"kylin_acl_only left these changes to accounts out: {some(account_lines(changes), 10)}."


def masks_left_out(excluded: Sequence[DesiredAccount], plan: Plan, server: Server) -> Iterator[Problem]:
    """Refuse to give a user data that the whole policy would mask, through a group that they are yet to join."""
    if not excluded or not plan.changes:
        return
    if plan.policy.allow_widening or plan.policy.revoke_only:
        return
    memberships = _memberships_to_come(excluded, plan, server)
    for project in plan.projects:
        for group, users in _gainers_by_group_to_join(project, memberships, server).items():
            masked = _masked_columns(project, group, server)
            if masked:
                text = f"kylin_acl_only leaves out the membership of {some(users)} in {group}, which would mask"
                yield Problem("", f"{text} {some(masked)} in project {project.name!r}; apply the whole policy.")


def _account_changes(excluded: Sequence[DesiredAccount], plan: Plan, server: Server) -> Sequence[AccountChange]:
    """Return the changes to accounts that a run of the whole policy would make."""
    policy = replace(plan.policy, accounts=tuple(excluded))
    return plan_accounts(policy, server.accounts(), server.login().principal).changes


def _memberships_to_come(
    excluded: Sequence[DesiredAccount], plan: Plan, server: Server
) -> list[tuple[Principal, Principal]]:
    """Return the user and the group of each membership that the whole policy would add."""
    memberships: set[tuple[Principal, Principal]] = set()
    if server.users() is UNKNOWN:
        # This login can't see which memberships exist, so each one counts as still to come.
        for desired in excluded:
            memberships.update(desired.membership(other) for other in desired.added)
    else:
        for change in _account_changes(excluded, plan, server):
            memberships.update((change.principal, group) for group in change.joined)
    return sorted(memberships)


def _gainers_by_group_to_join(
    project: ProjectPlan, memberships: Sequence[tuple[Principal, Principal]], server: Server
) -> dict[Principal, list[Principal]]:
    """Return, for each group, its future members to whom the run gives something in the project by another entry."""
    getting_more = {
        change.principal for change in project.changes if stage_of(change) in (Stage.GIVE, Stage.CHANGE_PERMISSION)
    }
    if not getting_more:
        return {}
    gainers: dict[Principal, list[Principal]] = {}
    for who, group in memberships:
        other_holders = {who, *server.groups_of(who)} - {group}
        if other_holders & getting_more:
            gainers.setdefault(group, []).append(who)
    return gainers


def _masked_columns(project: ProjectPlan, group: Principal, server: Server) -> list[str]:
    """Return the columns that the group's entry masks, or shows only on some rows, once the plan is made."""
    tables = project.tables_afterwards(group, server)
    if tables is UNKNOWN:
        return []
    masked = []
    for table, access in tables.listed.items():
        masked += [f"{table}.{column}" for column in access.masked_or_conditional]
    return sorted(masked)
