# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Everything that decides who sees what, and how changes alter it. Pure."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from .._accounts.model import AccountChange, Accounts, AdminFlag, User, changed
from .._core.names import Principal, fold
from .._entries.model import Change, Entries, Entry
from .._restrictions.model import Catalogue


@dataclass(frozen=True)
class Project:
    """An entry's tables are None where Kylin hides them, and then count as all."""

    name: str
    entries: Entries
    catalogue: Catalogue = field(default_factory=dict)


class Holding(NamedTuple):
    """What a user has in one project. Those with the same holding see the same."""

    holders: tuple[Principal, ...] = ()  # of the entries that count, the user's own first
    is_system_admin: bool = False
    admin_flag: bool | None = None  # Kylin can show that one holds the flag, and never that one doesn't
    disabled: bool = False


@dataclass(frozen=True)
class World:
    accounts: Accounts
    projects: Mapping[str, Project]  # by folded name
    admin_flags: Mapping[Principal, AdminFlag] = field(default_factory=dict)

    @cached_property
    def system_admins(self) -> list[User]:
        return [user for user in self.accounts.users.values() if user.is_system_admin]

    def holdings(self, project: Project) -> dict[Principal, Holding]:
        """For each user with any access."""
        users, members = self.accounts.users, self.accounts.members
        held: dict[Principal, list[Principal]] = {user.principal: [] for user in self.system_admins}
        for who in sorted(project.entries, key=lambda who: (not who.is_user, who)):
            for user in ([users[who].principal] if who in users else []) if who.is_user else members.get(who, ()):
                held.setdefault(user, []).append(who)
        holdings = {who: Holding(tuple(found), False, None, users[who].disabled) for who, found in held.items()}
        for who in (user.principal for user in self.system_admins):
            flag = self.admin_flags.get(who)
            has_flag = flag is not None and (flag.everywhere or fold(project.name) in flag.projects)
            holdings[who] = holdings[who]._replace(is_system_admin=True, admin_flag=has_flag or None)
        return holdings

    def by_holding(self, project: Project) -> dict[Holding, list[Principal]]:
        alike: dict[Holding, list[Principal]] = {}
        for who, holding in self.holdings(project).items():
            alike.setdefault(holding, []).append(who)
        return alike

    def after(self, changes: Iterable[Change], accounts: Iterable[AccountChange], keeps_tables: bool = True) -> World:
        """Without `keeps_tables`, a level change erases the restrictions."""
        projects = dict(self.projects)
        copied = set()
        for change in (change for change in changes if fold(change.project) in projects):
            key = fold(change.project)
            if key not in copied:
                projects[key] = replace(projects[key], entries=dict(projects[key].entries))
                copied.add(key)
            _alter(projects[key].entries, change, keeps_tables)
        states = {change.principal: change.after for change in accounts}
        return World(changed(self.accounts, states) if states else self.accounts, projects, self.admin_flags)


def _alter(entries: Entries, change: Change, keeps_tables: bool) -> None:
    old: Entry | None = entries.pop(change.principal, None)
    if change.after:
        is_kept = old is not None and change.after.tables is None and (keeps_tables or not change.changes_level)
        entries[change.principal] = change.after.with_tables(old.tables) if old and is_kept else change.after
