# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads entries, and looks up no more than a task needs to know beyond them."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from .._accounts.model import User
from .._core.errors import Failure, NoRights, NoSuchProject, Refusal
from .._core.names import Kind, Principal, fold
from .._kylin.api import Api, if_offered
from .model import Entry
from .state import Directory, State

MOST_PROJECTS_ASKED = 5  # for one spelling


def nothing_read(api: Api) -> State:
    return State({}, User(api.login))


def with_projects(api: Api, state: State, projects: Iterable[str], or_fail: bool = True) -> State:
    """Reads the entries of those that haven't been read yet."""

    def read(project: str) -> list[Entry] | Failure:
        try:
            return api.entries.read(project)
        except (NoSuchProject, NoRights) as error:
            if or_fail:
                raise
            return error

    asked = set(map(fold, [*state.rows, *state.missing_projects, *state.forbidden_projects]))
    names = list({fold(name): name for name in projects if fold(name) not in asked}.values())
    answers = dict(zip(names, api.each(read, names)))
    return replace(
        state,
        rows={**state.rows, **{name: answer for name, answer in answers.items() if isinstance(answer, list)}},
        missing_projects={*state.missing_projects, *(n for n in names if isinstance(answers[n], NoSuchProject))},
        forbidden_projects={*state.forbidden_projects, *(n for n in names if isinstance(answers[n], NoRights))},
    )


def with_login(api: Api, state: State) -> State:
    if state.is_login_known:
        return state
    login = if_offered(api.accounts.login)
    return replace(state, login=login or state.login, is_login_known=True)


def with_uuids(api: Api, state: State) -> State:
    return state if state.uuids is not None else replace(state, uuids=if_offered(api.entries.projects))


def every_project(api: Api, state: State) -> tuple[State, list[str]]:
    state = with_uuids(api, state)
    if state.uuids is None:
        raise Refusal([
            f"Can't work on every project: {api.url} doesn't offer the route that lists them. "
            "Check url, and then name the projects or open that route in the gateway."
        ])  # fmt: skip
    return state, sorted(state.uuids, key=fold)


def with_named_projects(api: Api, state: State, projects: Iterable[str] | None) -> State:
    """None is every project."""
    if projects is None:
        state, projects = every_project(api, state)
    return with_projects(api, state, sorted(projects, key=fold))


def incomplete_list(login: User) -> list[str]:
    """The warning that "every project" may need."""
    if login.is_system_admin:
        return []
    return [
        "Only the projects that the login administers are covered, which may not be all. "
        "A system administrator's login covers every project."
    ]


def unchecked(state: State, check: str) -> State:
    return replace(state, unchecked=(*state.unchecked, check))


def with_users(api: Api, state: State) -> State:
    """Only a system administrator may ask."""
    state = with_login(api, state)
    if state.users is not None or not state.login.is_system_admin:
        return state
    users = if_offered(api.accounts.users)
    return unchecked(state, "who is in which group") if users is None else state.with_users(users)


def with_spellings(api: Api, state: State, projects: Collection[str]) -> State:
    """Tells working entries from strays. Any project shows the spelling of those without a working entry in it."""
    state = with_users(api, state) if projects else state
    if state.users is not None or not projects:
        return state
    state = with_uuids(api, state)

    def spellings(project: str) -> dict[Principal, str]:
        uuid = state.uuid(project)
        found = if_offered(lambda: api.entries.without_entry(uuid, Kind.USER)) if uuid else None
        return {who: who.name for who in found or ()}

    known = {who: name for found in api.each(spellings, list(projects)) for who, name in found.items()}
    doubted = {who for listing in state.listings.values() for who in listing.in_doubt}
    for project in [name for name in state.uuids or () if name not in projects][:MOST_PROJECTS_ASKED]:
        if doubted - known.keys():
            known.update(spellings(project))
    return replace(state, spellings={**state.spellings, **known})


def with_directory(api: Api, state: State, names: Collection[Principal]) -> State:
    if state.directory or not names:
        return state
    state = with_uuids(api, state)
    if state.uuids == {}:  # a login that administers no project can look nobody up, and can write nothing either
        return state
    found = if_offered(lambda: _directory(api, state, names))
    if found is None:
        return unchecked(state, "who exists or is a system administrator")
    return replace(state, directory=found[0], spellings={**state.spellings, **found[1]})


def with_admin_flag(api: Api, state: State) -> State:
    def ask() -> bool:
        flags = if_offered(api.accounts.admin_flags)
        if flags is None:
            return api.entries.own_flag(next(iter(state.rows)))
        return state.login.principal in flags and flags[state.login.principal].everywhere

    if not state.login.is_system_admin:
        return state
    flag = if_offered(ask)
    return unchecked(state, "whether the login may set flags") if flag is None else replace(state, admin_flag=flag)


def _directory(api: Api, state: State, names: Collection[Principal]) -> tuple[Directory, dict[Principal, str]] | None:
    """A project ADMIN may not list users, but any one project's "with" and "without an entry" add up to everyone."""
    project = next((name for name in [*state.rows, *(state.uuids or ())] if state.uuid(name)), "")
    uuid = state.uuid(project)
    if uuid is None:
        return None
    free = [who for kind in sorted({name.kind for name in names}) for who in api.entries.without_entry(uuid, kind)]
    ordinary = {*free, *state.entries.get(project, ())}
    others = set(api.entries.with_entry_or_admin(uuid)) - ordinary
    if not others.isdisjoint(name.trimmed() for name in names):
        # Someone who got an entry a moment ago, from another fork perhaps, looks just like a system administrator.
        ordinary.update(entry.principal for entry in api.entries.read(project))
    admins = {principal for principal in others - ordinary if principal.is_user}
    return Directory(ordinary | (others - admins), admins), {who: who.name for who in free if who.is_user}
