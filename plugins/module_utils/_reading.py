# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Takes a snapshot, asking the server no more than the task needs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from ._api import Api
from ._errors import NoRights, NoSuchProject, Refusal, RouteAbsent
from ._model import Entries, Kind, Principal, User, by_principal, fold
from ._snapshot import Directory, Snapshot

T = TypeVar("T")


@dataclass(frozen=True)
class Questions:
    """What a task needs to know beyond the entries."""

    names: Collection[Principal]  # do they exist, and are they system administrators?
    login: bool
    uuids: bool
    admin_flag: bool
    memberships: bool


def if_offered(ask: Callable[[], T]) -> T | None:
    try:
        return ask()
    except RouteAbsent:
        return None


def every_project(api: Api) -> list[str]:
    projects = if_offered(api.projects)
    if projects is None:
        raise Refusal([
            f"Can't work on every project: {api.http.connection.url} doesn't offer the route that lists them. "
            "Check url, and then name the projects or open that route in the gateway."
        ])  # fmt: skip
    return sorted(projects, key=fold)


def incomplete_list(login: User | None) -> list[str]:
    """The warning that "every project" may need."""
    if login and login.is_system_admin:
        return []
    return [
        "Only the projects that the login administers are covered, which may not be all. "
        "A system administrator's login covers every project."
    ]


def read_entries(api: Api, projects: Sequence[str]) -> Snapshot:
    def read(project: str) -> Entries | Exception:
        try:
            return by_principal(api.entries(project))
        except (NoSuchProject, NoRights) as error:
            return error

    answers = dict(zip(projects, api.http.each(read, projects)))
    return Snapshot(
        entries={project: answer for project, answer in answers.items() if isinstance(answer, dict)},
        login=User(Principal(Kind.USER, api.http.connection.username)),
        missing_projects={project for project, answer in answers.items() if isinstance(answer, NoSuchProject)},
        forbidden_projects={project for project, answer in answers.items() if isinstance(answer, NoRights)},
    )


def look_up(api: Api, snapshot: Snapshot, questions: Questions) -> Snapshot:
    unchecked: list[str] = []

    def ask(question: Callable[[], T], check: str) -> T | None:
        answer = if_offered(question)
        if answer is None:
            unchecked.append(check)
        return answer

    if questions.login:
        snapshot = replace(snapshot, login=ask(api.login, "what the login holds through groups") or snapshot.login)
    if questions.uuids or questions.names:
        projects = if_offered(api.projects)
        snapshot = replace(snapshot, uuids={fold(name): uuid for name, uuid in (projects or {}).items()})
        # A login that administers no project can look nobody up, and can write nothing either.
        if questions.names and projects != {}:
            directory = ask(
                lambda: _directory(api, snapshot, questions.names), "who exists or is a system administrator"
            )
            snapshot = replace(snapshot, directory=directory)
    if questions.admin_flag and snapshot.login.is_system_admin:
        snapshot = replace(
            snapshot, admin_flag=ask(lambda: _admin_flag(api, snapshot), "whether the login may set flags")
        )
    if questions.memberships and snapshot.login.is_system_admin:
        users = ask(api.users, "who keeps access through a group") or []
        snapshot = replace(snapshot, users={user.principal: user for user in users})
    return replace(snapshot, unchecked=tuple(unchecked))


def _directory(api: Api, snapshot: Snapshot, names: Collection[Principal]) -> Directory | None:
    """A project ADMIN may not list users, but any one project's "with" and "without an entry" add up to everyone."""
    project = next((name for name in [*snapshot.entries, *snapshot.uuids] if snapshot.uuid(name)), None)
    if project is None:
        return None
    uuid = snapshot.uuids[fold(project)]
    ordinary = set(snapshot.entries.get(project, ()))
    for kind in sorted({name.kind for name in names}):
        ordinary.update(api.without_entry(uuid, kind))
    others = set(api.with_entry_or_admin(uuid)) - ordinary
    if not others.isdisjoint(name.trimmed() for name in names):
        # Someone who got an entry a moment ago, from another fork perhaps, looks just like a system administrator.
        ordinary.update(entry.principal for entry in api.entries(project))
    admins = {principal for principal in others - ordinary if principal.kind is Kind.USER}
    return Directory(ordinary | (others - admins), admins)


def _admin_flag(api: Api, snapshot: Snapshot) -> bool:
    flags = if_offered(api.admin_flags)
    if flags is None:
        return api.own_flag(next(iter(snapshot.entries)))
    flag = flags.get(snapshot.login.principal)
    return bool(flag and flag.everywhere)
