# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""One reading of the server. Whatever it wasn't asked, or wouldn't tell, is None."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ._model import ROLE_ADMIN, Entries, Kind, Principal, User, fold


@dataclass(frozen=True)
class Directory:
    """Who exists. It is complete for the types that the task has doubts about."""

    ordinary: Collection[Principal]
    system_admins: Collection[Principal]


@dataclass(frozen=True)
class Snapshot:
    entries: Mapping[str, Entries]  # of each project that could be read, under the task's spelling
    login: User
    missing_projects: Collection[str] = ()
    forbidden_projects: Collection[str] = ()
    uuids: Mapping[str, str] = field(default_factory=dict)  # by folded name
    directory: Directory | None = None
    admin_flag: bool | None = None  # of a login that is a system administrator
    users: Mapping[Principal, User] = field(default_factory=dict)
    unchecked: tuple[str, ...] = ()  # the checks for which the server has no route

    def uuid(self, project: str) -> str | None:
        return self.uuids.get(fold(project))

    @cached_property
    def known(self) -> dict[Principal, Principal]:
        """Everyone who is known to exist, mapped to their stored spelling."""
        groups: list[Iterable[Principal]] = [[ROLE_ADMIN], *self.entries.values()]
        if self.directory:
            groups += [self.directory.system_admins, self.directory.ordinary]
        return {principal: principal for group in groups for principal in group}

    @cached_property
    def _groups_by_folded_name(self) -> dict[str, Principal]:
        return {fold(group.name): group for group in self.known if group.kind is Kind.GROUP}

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
        if principal.kind is Kind.USER or principal in self.known:
            return None
        return self._groups_by_folded_name.get(fold(principal.name))
