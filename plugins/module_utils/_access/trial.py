# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Try the changes to one project's entries one after the other, to tell which of them widen nobody's access.

An entry is the permission of one user or group, its holder, in a project. Even a removal can widen access: revoking
the entry that masks SALARY unmasks it for a user who also has another entry.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from .._model.entries import Change, content_of
from .._model.names import Principal, fold
from .impact import anyone_gains
from .model import AccessModel, alter


class Trial:
    """A copy of one project to try changes on. Each check looks only at the entries of the users concerned."""

    def __init__(self, model: AccessModel, project: str, keep_restrictions: bool) -> None:
        self._model = model
        self._key = fold(project)
        self._project = replace(model.projects[self._key], entries=dict(model.projects[self._key].entries))
        self._keep_restrictions = keep_restrictions
        self._groups = {who for who in self._project.entries if not who.is_user}  # that have, or had, an entry
        # The answers of is_harmless for users' own entries. They hold only until a group's entry changes.
        self._harmless_by_situation: dict[Hashable, bool] = {}

    def make(self, change: Change) -> None:
        """Apply the change to the copy, so that later checks build on it."""
        alter(self._project, change, self._keep_restrictions)
        if not change.principal.is_user:
            self._groups.add(change.principal)
            self._harmless_by_situation.clear()

    def is_harmless(self, change: Change) -> bool:
        """Return whether nobody would gain anything if this change were the next one."""
        if change.keeps_permission_and_data_query and not change.was_hidden and change.only_adds_limits:
            return True
        if not change.principal.is_user:
            return self._nobody_gains(change)

        # A large policy makes the same change for many users in the same groups, so the answer is cached.
        profile = self._model.profile(self._project, change.principal)
        groups = tuple(holder for holder in profile.holders if not holder.is_user)
        user = self._model.accounts.users.get(change.principal)
        situation = (
            profile._replace(holders=groups, disabled=user is None or user.disabled),
            content_of(self._project.entries.get(change.principal)),
            content_of(change.after),
        )
        if situation not in self._harmless_by_situation:
            self._harmless_by_situation[situation] = self._nobody_gains(change)
        return self._harmless_by_situation[situation]

    def _nobody_gains(self, change: Change) -> bool:
        """Return whether nobody gains by the change, judging by only the entries of the users whom it concerns."""
        users = self._model.accounts.users_of_as_set(change.principal)
        all_entries = self._project.entries
        related_holders = all_entries.keys() & self._related_holders(change.principal)
        entries = {who: all_entries[who] for who in related_holders}

        before = replace(self._model, projects={self._key: replace(self._project, entries=entries)})
        after = before.after([change], [], keeps_tables=self._keep_restrictions)
        return not anyone_gains(before, after, users)

    def _related_holders(self, holder: Principal) -> set[Principal]:
        """Return the holder, its users, and the groups whose entries here count for any of those users."""
        accounts = self._model.accounts
        users = accounts.users_of_as_set(holder)
        if holder.is_user and users:
            return {holder, *accounts.users[holder].groups}
        # Comparing whole sets spares a loop over the members of a company-wide group.
        holders = {holder} | users
        for group in self._groups:
            if not users.isdisjoint(accounts.users_of_as_set(group)):
                holders.add(group)
        return holders
