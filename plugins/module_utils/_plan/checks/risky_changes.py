# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Picks out the changes of a plan that could show someone more than the input says.

An entry is the permission that a user or a group has in one project, and Kylin adds up the entries that count for a
user. So both a grant and a revoke can lift a restriction, which then stops applying to that user. If Ann's group masks
SALARY and her own entry doesn't, revoking the group's entry unmasks it for her.

Most changes can't do that, and this tells them apart with as few requests as possible. `gain_search` checks the rest.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..._client.restrictions import with_readable_tables
from ..._client.server import Server
from ..._model.accounts import AccountChange
from ..._model.entries import Change, Entry, Permission
from ..._model.names import ALL_USERS, Principal, fold
from ..plan import Plan


class RiskyChange(NamedTuple):
    """A change by which an entry starts or stops applying to some users, or gives them more."""

    project: str
    holder: Principal  # the user or group whose entry it is
    is_removal: bool  # the entry is revoked, or a user leaves its group
    user: Principal | None = None  # for a change to an account, the only user whom it concerns
    depends_on_current_tables: bool = True  # reading the entry's current tables may prove the change harmless


def risky_changes(plan: Plan, server: Server) -> dict[str, list[RiskyChange]]:
    """Return the plan's risky changes, by the name of their project as Kylin spells it.

    First collect the candidates from the plan alone. Then read the tables of their entries, and drop the harmless.
    """
    candidates = list(_candidates(plan, server))

    to_read: dict[str, set[Principal]] = {}
    for risk in candidates:
        if risk.depends_on_current_tables:
            to_read.setdefault(risk.project, set()).add(risk.holder)
    entries_in, unreadable = with_readable_tables(server, to_read)

    by_project: dict[str, list[RiskyChange]] = {}
    for risk in candidates:
        is_read = risk.depends_on_current_tables and (risk.project, risk.holder) not in unreadable
        if is_read and _is_harmless(risk, entries_in[risk.project][risk.holder]):
            continue
        by_project.setdefault(server.readable[fold(risk.project)], []).append(risk)
    return by_project


def _candidates(plan: Plan, server: Server) -> Iterator[RiskyChange]:
    """Yield the changes that may be risky, as far as that can be told without reading any restrictions."""
    for change in plan.changes.entries:
        if change.after is None:
            risk = _risk_of_revoke(change, plan, server)
        elif change.before is None:
            risk = _risk_of_grant(change, change.after, plan)
        else:
            risk = _risk_of_update(change, change.before, change.after, plan)
        if risk is not None:
            yield risk

    account_changes = [change for change in plan.changes.accounts if _may_gain(change)]
    if account_changes:
        projects = server.read()
        changed_entries = {change.key for change in plan.changes.entries}
        for account_change in account_changes:
            yield from _risks_of_account_change(account_change, projects, changed_entries, server)


def _risk_of_revoke(change: Change, plan: Plan, server: Server) -> RiskyChange | None:
    """Return the risk of revoking an entry, or None if that can lift no restriction."""
    who = change.principal
    if who not in server.entries(change.project):
        return None  # the entry's name differs in case from its account, so it counts for nobody
    if who.is_user and who in plan.deleted_accounts:
        return None  # its only user is deleted
    if not _may_share_a_user(change, plan):
        return None  # its user is left with no entry here
    return RiskyChange(change.project, who, is_removal=True)


def _risk_of_grant(change: Change, after: Entry, plan: Plan) -> RiskyChange | None:
    """Return the risk of a new entry, or None if it can give nothing beyond the input."""
    if _leaves_unrestricted(change, after, plan) and after.data_query is not False:
        return None  # the input asks for all tables in full, so nothing can go beyond it
    if after.tables is None and not _may_share_a_user(change, plan):
        return None  # it has no `tables` key, and its user has no other entry whose restrictions it could lift
    return _definite_risk(change)


def _risk_of_update(change: Change, before: Entry, after: Entry, plan: Plan) -> RiskyChange | None:
    """Return the risk of changing an existing entry, or None if that can give nothing beyond the input."""
    may_have_data_query = after.data_query is not False  # None leaves it to the server
    if _leaves_unrestricted(change, after, plan):
        if may_have_data_query:
            return None  # the input asks for all tables in full, so nothing can go beyond it
        # A user could query all of its tables with the data_query of another entry, which the input doesn't ask for.
        return _definite_risk(change)

    turns_data_query_on = before.data_query is False and may_have_data_query
    if after.tables is None:
        # The entry keeps its tables, so they decide what its data_query can give.
        if turns_data_query_on:
            return RiskyChange(change.project, change.principal, is_removal=False, depends_on_current_tables=True)
        return None

    if change.only_adds_limits and not turns_data_query_on:
        return None
    return _definite_risk(change)


def _leaves_unrestricted(change: Change, after: Entry, plan: Plan) -> bool:
    """Return whether the change itself shows that the entry has every table in full afterwards."""
    if after.permission is Permission.ADMIN or change.erases_tables(plan.policy.keep_restrictions):
        return True
    return after.tables is not None and after.tables.is_all


def _definite_risk(change: Change) -> RiskyChange:
    """Return the risk of a grant or an update that no reading of the entry's current tables can prove harmless."""
    return RiskyChange(change.project, change.principal, is_removal=False, depends_on_current_tables=False)


def _may_share_a_user(change: Change, plan: Plan) -> bool:
    """Return whether another entry of the project may count for one of this entry's users.

    That requires a group's entry, since the entries of two users never count for the same person.
    """
    if not change.principal.is_user:
        return True
    groups = plan.groups_with_entries.get(fold(change.project))
    if groups is None:
        return True  # the policy doesn't list the project, so its groups are unknown
    return bool(groups)


def _may_gain(change: AccountChange) -> bool:
    """Return whether the change to an account can show its user more, now or once they are enabled."""
    before = change.before
    after = change.after
    if not change.principal.is_user or after is None or after.is_system_admin:
        return False
    if after.disabled:
        return bool(change.joined)
    if before is None or before.disabled:
        return True
    return before != after and not before.is_system_admin  # a system administrator saw everything already


def _risks_of_account_change(
    change: AccountChange, projects: list[str], changed_entries: set[tuple[str, Principal]], server: Server
) -> Iterator[RiskyChange]:
    """Yield each entry that starts or stops counting for the user whose account changes."""
    who = change.principal
    gained = set(change.joined)
    if change.after and (change.before is None or change.before.disabled):
        # A user who is new or was disabled had nothing, and so gains every entry that counts for them.
        gained = {who, ALL_USERS, *change.after.groups}

    for project in projects:
        entries = server.entries(project)
        for holder in gained & entries.keys():
            is_unchanged = (fold(project), holder) not in changed_entries
            yield RiskyChange(project, holder, is_removal=False, user=who, depends_on_current_tables=is_unchanged)
        for group in change.left & entries.keys():
            yield RiskyChange(project, group, is_removal=True, user=who)


def _is_harmless(risk: RiskyChange, current: Entry) -> bool:
    """Return whether the entry's current tables prove that the change gives nothing beyond the input."""
    tables = current.tables
    if risk.is_removal:
        # Losing an entry can only show more if it has a mask or a filter.
        return tables is None or not any(access.has_mask_or_filter for access in tables.listed.values())

    # If the entry alone gives everything, the input requests everything. But if it lacks data_query, the user could
    # still query its tables with the data_query of another entry, which the input doesn't request.
    gives_all_tables = tables is None or tables.is_all
    # Without a user, the risk is a change that itself turns the entry's data_query on.
    has_data_query = risk.user is None or current.data_query is not False
    return gives_all_tables and has_data_query
