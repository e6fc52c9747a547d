# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What was read of the server. Whatever it wasn't asked, or wouldn't tell, is None."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from .._accounts.model import Accounts, User, Users
from .._core.names import ALL_USERS, ROLE_ADMIN, Principal, fold
from .._restrictions.model import Readings
from .model import Entries, Entry, Listing, admin_groups, sort_out


@dataclass(frozen=True)
class Directory:
    """Who exists. It is complete for the types that the task has doubts about."""

    ordinary: Collection[Principal]
    system_admins: Collection[Principal]


@dataclass(frozen=True)
class State:
    rows: Mapping[str, Sequence[Entry]]  # of each project that could be read, under the task's spelling
    login: User
    missing_projects: Collection[str] = ()
    forbidden_projects: Collection[str] = ()
    spellings: Mapping[Principal, str] = field(default_factory=dict)  # of users' accounts
    readings: Mapping[str, Readings] = field(default_factory=dict)
    uuids: Mapping[str, str] | None = None  # by the name of each project that the login administers
    directory: Directory | None = None
    admin_flag: bool | None = None  # of a login that is a system administrator
    may_restrict: Mapping[str, bool] = field(default_factory=dict)
    users: Users | None = None
    future_users: Users | None = None  # as the plan's account changes will leave them
    departing: Collection[Principal] = ()  # the accounts that it deletes
    departing_admins: Mapping[str, Collection[Principal]] = field(default_factory=dict)  # its ADMIN groups, by project
    is_login_known: bool = False
    unchecked: tuple[str, ...] = ()  # the checks for which the server has no route

    def uuid(self, project: str) -> str | None:
        return self._uuids_by_folded_name.get(fold(project))

    @cached_property
    def listings(self) -> dict[str, Listing]:
        return {project: sort_out(rows, self.spellings.get) for project, rows in self.rows.items()}

    @cached_property
    def entries(self) -> dict[str, Entries]:
        return {project: listing.entries for project, listing in self.listings.items()}

    @cached_property
    def known(self) -> dict[Principal, Principal]:
        """Everyone who is known to exist, mapped to their stored spelling."""
        groups: list[Iterable[Principal]] = [[ROLE_ADMIN], *self.entries.values()]
        if self.directory:
            groups += [self.directory.system_admins, self.directory.ordinary]
        known = {principal: principal for group in groups for principal in group}
        known.update({who: Principal(who.kind, name) for who, name in self.spellings.items()})
        return known

    def resolve(self, typed: Principal) -> Principal:
        """The stored spelling."""
        who = typed.trimmed(self.known)
        return self.known.get(who, who)

    def is_missing(self, principal: Principal) -> bool:
        return self.directory is not None and principal not in self.known

    def is_system_admin(self, principal: Principal) -> bool:
        return principal == ROLE_ADMIN or bool(self.directory and principal in self.directory.system_admins)

    def case_twin(self, principal: Principal) -> Principal | None:
        """The existing group from which an unknown one differs only in case."""
        if principal.is_user or principal in self.known:
            return None
        return self._groups_by_folded_name.get(fold(principal.name))

    def groups_of(self, who: Principal, in_future: bool = False) -> frozenset[Principal]:
        """Those that are known. Any login knows that every user is in ALL_USERS, and its own groups."""
        users = (self.future_users if in_future else None) or self.users or {self.login.principal: self.login}
        return users[who].groups if who in users else frozenset([ALL_USERS] if who.is_user else [])

    def with_users(self, users: Users) -> State:
        return replace(self, users=users, spellings={who: who.name for who in users})

    def with_accounts(self, now: Accounts, then: Accounts) -> State:
        """As the entries will find the server. Those of an account that is to be deleted go with it."""
        gone = {who for who in [*now.users, *now.groups] if who not in then}
        rows = {project: [row for row in rows if row.principal not in gone] for project, rows in self.rows.items()}
        admins = {who for who, user in then.users.items() if user.is_system_admin}
        directory = Directory({*then.users, *then.groups} - admins, admins)
        departing_admins = {project: admin_groups(held) & gone for project, held in self.entries.items()}
        return replace(
            self.with_users(then.users),  # for their spellings
            rows=rows,
            directory=directory,
            users=now.users,
            future_users=then.users,
            departing=gone,
            departing_admins=departing_admins,
        )

    @cached_property
    def _uuids_by_folded_name(self) -> dict[str, str]:
        return {fold(name): uuid for name, uuid in (self.uuids or {}).items()}

    @cached_property
    def _groups_by_folded_name(self) -> dict[str, Principal]:
        return {fold(group.name): group for group in self.known if not group.is_user}
