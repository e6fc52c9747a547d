# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""Who can really do what: own entries, groups' entries and system administration together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ._api import Api
from ._errors import Failure, some
from ._info import read_all
from ._model import ROLE_ADMIN, AdminFlag, Entry, Kind, Level, Principal, User, fold
from ._reading import every_project, if_offered
from ._wishes import Checker


class Source(NamedTuple):
    type: str
    group: str  # empty for a user's own entry, so that users with the same access have equal sources
    level: Level
    flag: bool | None

    def __str__(self) -> str:
        return {"user": "own entry", "group": f"group {self.group}", "system_admin": "system administrator"}[self.type]

    @property
    def with_level(self) -> str:
        return f"{self} ({self.level.name})"


class Access(NamedTuple):
    """The level is the highest of the sources, and any source's flag counts."""

    sources: tuple[Source, ...]  # the user's own entry first

    @property
    def level(self) -> Level:
        return max(source.level for source in self.sources)

    @property
    def flag(self) -> bool | None:
        flags = {source.flag for source in self.sources}
        return True if True in flags else None if None in flags else False


class Row(NamedTuple):
    project: str
    user: str
    disabled: bool
    access: Access


def list_access(api: Api, options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    check = Checker()
    projects = None if options["project"] is None else check.projects(options["project"])
    names = None if options["user"] is None else check.names("", "user", options["user"], split=False)
    check.done()
    rows, warnings = read_access(api, projects, names)
    return {"access": list(map(_as_result, rows))}, warnings


def read_access(
    api: Api, projects: Sequence[str] | None = None, names: Sequence[str] | None = None
) -> tuple[list[Row], list[str]]:
    """A row for each project and each user with any access to it, and the warnings."""
    login = api.login()
    if not login.is_system_admin:
        raise Failure(
            f"The login {login.principal.name!r} isn't a system administrator, and only those may see who is in which "
            "group. Use one, or olap.kylin.kylin_project_acl_info for the entries of the projects that it administers."
        )
    users = api.users() if names is None else _named(api.users(), names)
    users.sort(key=lambda user: user.principal)
    flags = if_offered(api.admin_flags)
    held = read_all(api, every_project(api) if projects is None else projects)
    rows = [row for project, entries in held.items() for row in _rows(project, entries, users, flags)]
    unknown = "The server doesn't offer the route that shows system administrators' flags, so those are null."
    return rows, [unknown] if flags is None else []


def _rows(
    project: str, entries: Iterable[Entry], users: Sequence[User], admin_flags: Mapping[Principal, AdminFlag] | None
) -> Iterator[Row]:
    held = {entry.principal: _source(entry) for entry in entries}
    groups = frozenset(principal for principal in held if principal.kind is Kind.GROUP)
    for user in users:
        sources = [held[user.principal]] if user.principal in held else []
        sources += [held[group] for group in sorted(groups.intersection(user.groups or ()))]
        if user.is_system_admin:
            flag = _admin_flag(admin_flags, user, project)
            sources.append(Source("system_admin", ROLE_ADMIN.name, Level.ADMIN, flag))
        if sources:
            yield Row(project, user.principal.name, user.disabled, Access(tuple(sources)))


def _source(entry: Entry) -> Source:
    who = entry.principal
    return Source(who.kind.value, who.name if who.kind is Kind.GROUP else "", entry.level, entry.flag)


def _as_result(row: Row) -> dict[str, Any]:
    return {
        "project": row.project,
        "user": row.user,
        "permission": row.access.level.name,
        "data_query": row.access.flag,
        "disabled": row.disabled,
        "via": [
            {"type": via.type, "name": via.group or row.user, "permission": via.level.name, "data_query": via.flag}
            for via in row.access.sources
        ],
    }


def _admin_flag(flags: Mapping[Principal, AdminFlag] | None, user: User, project: str) -> bool | None:
    if flags is None:
        return None
    flag = flags.get(user.principal, AdminFlag(everywhere=False))
    return flag.everywhere or fold(project) in flag.projects


def _named(users: Iterable[User], names: Iterable[str]) -> list[User]:
    """An unknown name fails: an empty answer would pass a typo off as "has no access"."""
    known = {user.principal: user for user in users}
    found = {name: known.get(Principal(Kind.USER, name).trimmed(known)) for name in names}
    if unknown := [repr(name) for name, user in found.items() if user is None]:
        raise Failure(f"Kylin has no user {some(unknown, 50)}. Correct the name, or leave it out.")
    return list(set(filter(None, found.values())))
