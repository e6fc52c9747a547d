# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Who can really do what: own entries, groups' entries and system administration together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from ._api import Api
from ._errors import Failure, some
from ._info import read_all
from ._model import ROLE_ADMIN, AdminFlag, Entry, Kind, Level, Principal, User, by_principal, fold
from ._reading import every_project, if_offered
from ._results import entry_row
from ._wishes import Checker


def list_access(api: Api, options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    check = Checker()
    projects = None if options["project"] is None else check.projects(options["project"])
    names = None if options["user"] is None else check.names("", "user", options["user"], split=False)
    check.done()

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
    rows = [row for project, entries in held.items() for row in effective_access(project, entries, users, flags)]
    unknown = "The server doesn't offer the route that shows system administrators' flags, so those are null."
    return {"access": rows}, [unknown] if flags is None else []


def effective_access(
    project: str, entries: Iterable[Entry], users: Sequence[User], admin_flags: Mapping[Principal, AdminFlag] | None
) -> Iterator[dict[str, Any]]:
    """A row for each user with any access. The level is the highest of the sources, and any source's flag counts."""
    held = by_principal(entries)
    groups = frozenset(principal for principal in held if principal.kind is Kind.GROUP)
    for user in users:
        sources = [held[user.principal]] if user.principal in held else []
        sources += [held[group] for group in sorted(groups.intersection(user.groups or ()))]
        via = list(map(entry_row, sources))
        if user.is_system_admin:
            sources.append(Entry(ROLE_ADMIN, Level.ADMIN, _admin_flag(admin_flags, user, project)))
            via.append({**entry_row(sources[-1]), "type": "system_admin"})
        if sources:
            flags = {source.flag for source in sources}
            yield {
                "project": project,
                "user": user.principal.name,
                "permission": max(source.level for source in sources).name,
                "data_query": True if True in flags else None if None in flags else False,
                "disabled": user.disabled,
                "via": via,
            }


def _admin_flag(flags: Mapping[Principal, AdminFlag] | None, user: User, project: str) -> bool | None:
    if flags is None:
        return None
    flag = flags.get(user.principal, AdminFlag(everywhere=False))
    return flag.everywhere or fold(project) in flag.projects


def _named(users: Iterable[User], names: Iterable[str]) -> list[User]:
    """An unknown name fails: an empty answer would pass a typo off as "has no access"."""
    known = {user.principal: user for user in users}
    found = {
        name: known.get(Principal(Kind.USER, name)) or known.get(Principal(Kind.USER, name.strip())) for name in names
    }
    if unknown := [repr(name) for name, user in found.items() if user is None]:
        raise Failure(f"Kylin has no user {some(unknown, 50)}. Correct the name, or leave it out.")
    return list(set(filter(None, found.values())))
