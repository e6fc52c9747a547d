# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The entries that match a filter, flat and in the shape of a policy."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from .._core.checking import Checker, Item
from .._core.names import Kind, Principal
from .._core.words import some
from .._kylin.api import Api
from .._restrictions.model import is_reachable
from .._restrictions.reading import read_restrictions
from . import reading
from .lines import strays
from .model import Entry, Level, admin_groups
from .results import entry_row, entry_rows
from .state import State


def list_entries(api: Api, values: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    options = Item(Checker(), values)
    projects = None if options.get("project") is None else options.projects()
    kinds = list(Kind) if options.get("type") is None else [options.choice("type", Kind)]
    levels = list(Level) if options.get("permission") is None else [options.choice("permission", Level)]
    name = None if options.get("name") is None else options.name("name")
    options.check.done()

    state, notes = reading.nothing_read(api), []
    if projects is None:
        state, projects = reading.every_project(api, state)
        state = reading.with_login(api, state)
        notes += reading.incomplete_list(state.login)
    state = reading.with_named_projects(api, state, projects)
    state = reading.with_spellings(api, state, [p for p, listing in state.listings.items() if listing.in_doubt])
    named = None if name is None else {Principal(kind, name).trimmed(state.known) for kind in kinds}

    def is_wanted(entry: Entry) -> bool:
        return entry.principal.kind in kinds and entry.level in levels and (named is None or entry.principal in named)

    found = {
        p: sorted(filter(is_wanted, held.values()), key=lambda e: e.principal) for p, held in state.entries.items()
    }
    notes += strays(state.listings)
    if name and named and projects and named.isdisjoint(state.known):
        notes += _why_empty(reading.with_directory(api, state, named), name, named)
    if options.get("restrictions"):
        found = _with_tables(api, state, found, notes)
    return {
        "entries": entry_rows((project, entry) for project, entries in found.items() for entry in entries),
        "policy": [{"name": project, "entries": list(map(entry_row, entries))} for project, entries in found.items()],
    }, notes


def _why_empty(state: State, name: str, named: set[Principal]) -> Iterator[str]:
    if twin := next(filter(None, map(state.case_twin, named)), None):
        yield f"Nothing matches {name!r}: groups match in their exact case. Did you mean {twin.name!r}?"
    elif "," in name and named.isdisjoint(state.known):
        yield f"Nothing matches {name!r}: name takes one whole name, and is never split at commas."
    elif any(map(state.is_system_admin, named)):
        yield f"Nothing matches {name!r}: system administrators have no entries, and hold every right."
    elif all(map(state.is_missing, named)):
        yield f"Nothing matches {name!r}: Kylin has no such {' or '.join(sorted(who.kind.value for who in named))}."


def _with_tables(api: Api, state: State, found: dict[str, list[Entry]], notes: list[str]) -> dict[str, list[Entry]]:
    wanted = {p: [e.principal for e in entries if e.level is not Level.ADMIN] for p, entries in found.items()}
    state = replace(state, readings=read_restrictions(api, {p: names for p, names in wanted.items() if names}, {}))
    if any(admin_groups(state.entries[project]) for project in state.readings):
        state = reading.with_users(api, state)
    shown = {}
    for project, entries in found.items():
        hidden = concealed(state, project, wanted[project])
        tables = state.readings[project].tables if project in state.readings else {}
        shown[project] = [e if e.principal in hidden else e.with_tables(tables.get(e.principal)) for e in entries]
        for reason in dict.fromkeys(hidden.values()):
            names = some([who for who in hidden if hidden[who] == reason])
            notes.append(
                f"Kylin may be hiding restrictions of {names} in project {project!r} ({reason}), so tables is left out."
            )
    return shown


def concealed(state: State, project: str, holders: list[Principal]) -> dict[Principal, str]:
    """Those, among entries below ADMIN that were read, whose reading can't be believed, each with the reason."""
    admins, found = admin_groups(state.entries[project]), {}
    for who in holders:
        readings = state.readings[project]
        if not readings.catalogue:
            found[who] = "the project has no table"
        elif not is_reachable(who):
            found[who] = "the name holds a slash"
        elif admins & state.groups_of(who):
            found[who] = "ADMIN through a group"
        elif admins and who.is_user and state.users is None and readings.tables[who].is_all:
            found[who] = "perhaps ADMIN through a group, which only a system administrator can see"
    return found
