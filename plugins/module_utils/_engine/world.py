# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads what decides who sees what."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from .._access.world import Project, World
from .._accounts.model import Accounts, AdminFlag
from .._accounts.reading import read_accounts, system_admin
from .._core.names import Principal, fold
from .._entries import reading
from .._entries.model import Level, admin_groups
from .._entries.state import State
from .._kylin.api import Api, if_offered
from .._restrictions.reading import read_restrictions

NO_FLAGS = "The server doesn't offer the route that shows system administrators' flags, so those are null."


def as_system_admin(api: Api, with_groups: bool = True) -> tuple[State, Accounts]:
    """Who sees what needs no list of the groups, since each user names their own."""
    login = system_admin(api)
    accounts = read_accounts(api) if with_groups else Accounts(api.accounts.users(), frozenset())
    return replace(reading.nothing_read(api), login=login, is_login_known=True).with_users(accounts.users), accounts


def with_restrictions(api: Api, state: State, projects: Iterable[str]) -> State:
    """Of every entry that can have any."""
    wanted = {project: visible(state, project) for project in projects}
    return replace(state, readings=read_restrictions(api, wanted, state.readings))


def visible(state: State, project: str) -> list[Principal]:
    """Those whose restrictions Kylin shows."""
    entries = state.entries[project]
    admins = admin_groups(entries)
    return [who for who, e in entries.items() if e.level is not Level.ADMIN and not admins & state.groups_of(who)]


def admin_flags(api: Api, notes: list[str]) -> dict[Principal, AdminFlag]:
    flags = if_offered(api.accounts.admin_flags)
    notes += [NO_FLAGS] if flags is None else []
    return flags or {}


def world_of(state: State, accounts: Accounts, flags: dict[Principal, AdminFlag], projects: Collection[str]) -> World:
    found = {}
    for name in projects:
        readings = state.readings.get(name)
        tables = {who: readings.tables.get(who) for who in visible(state, name)} if readings else {}
        entries = {who: entry.with_tables(tables.get(who)) for who, entry in state.entries[name].items()}
        found[fold(name)] = Project(name, entries, readings.catalogue if readings else {})
    return World(accounts, found, flags)
