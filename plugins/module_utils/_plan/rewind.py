# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out who saw what before the first request of a saved plan. Nothing here asks the server.

An earlier apply may have made a part of the plan. The plan's gains still count from how things were before that.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from .._access.model import AccessModel, Project
from .._model.accounts import Account, AccountChange, AdminDataQuery
from .._model.changes import Changes
from .._model.entries import Change, Entry, tables_of
from .._model.names import Principal, fold
from .._model.tables import Catalogue


def rewound(now: AccessModel, saved: Changes, former_admins: Mapping[Principal, AdminDataQuery]) -> AccessModel:
    """Return the access model with the saved plan's own changes undone.

    `former_admins` has the data_query of the users whom the plan removes from ROLE_ADMIN, which then can't be read.
    """
    undoing_entries = []
    for change in saved.entries:
        project = now.projects.get(fold(change.project))
        if project is None:
            continue
        current = project.entries.get(change.principal)
        original = _original_entry(change, project)
        undoing_entries.append(Change(change.project, change.principal, before=current, after=original))

    undoing_accounts = []
    for account_change in saved.accounts:
        who = account_change.principal
        original_account = _original_account(account_change, now.accounts.get(who))
        undoing_accounts.append(AccountChange(who, before=None, after=original_account))

    model = now.after(undoing_entries, undoing_accounts)
    return replace(model, admins_data_query={**former_admins, **now.admins_data_query})


def in_catalogue(change: Change, catalogue: Catalogue) -> Change:
    """Return the change with what a plan's file leaves out: the list of tables behind `all`, and the hidden columns."""

    def completed(entry: Entry | None) -> Entry | None:
        if entry is None or entry.tables is None:
            return entry
        return entry.with_tables(entry.tables.in_catalogue(catalogue))

    return replace(change, before=completed(change.before), after=completed(change.after))


def _original_entry(change: Change, project: Project) -> Entry | None:
    """Return the entry as it was before the saved change."""
    before = in_catalogue(change, project.catalogue).before
    if before is not None and before.tables is not None:
        # A table that has been unloaded since the plan was made can't be seen, and so can't be gained or lost.
        unloaded = before.tables.listed.keys() - project.catalogue.keys()
        if unloaded:
            before = before.with_tables(before.tables.without(unloaded))
    current = project.entries.get(change.principal)
    if before is None or current is None:
        return before
    if current.permission is before.permission and tables_of(change.after) is None:
        return before.with_tables(current.tables)  # the plan hasn't touched its tables, so they count as they are
    return before


def _original_account(change: AccountChange, current: Account | None) -> Account | None:
    """Return the account with only the saved change undone. Someone else's later changes to it are kept."""
    if change.before is None or change.after is None or current is None:
        return change.before
    disabled = current.disabled
    if change.before.disabled != change.after.disabled:
        disabled = change.before.disabled
    groups = (current.groups - change.joined) | change.left
    return Account(groups, disabled)
