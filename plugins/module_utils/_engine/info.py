# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Answers who can do what, and who sees what."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from .._access.findings import findings
from .._access.results import finding_row, level_row, table_row
from .._access.rules import matching_columns
from .._access.views import Views
from .._access.wishes import column_patterns
from .._access.world import Project, World
from .._accounts.model import Accounts
from .._core.checking import Checker, Item
from .._core.errors import Failure
from .._core.names import Principal, matches, user
from .._core.words import some
from .._entries.lines import strays
from .._entries.reading import with_named_projects
from .._kylin.api import Api
from .world import admin_flags, as_system_admin, with_restrictions, world_of

MAX_NAMES = 500_000  # of users, tables and columns in one answer; Ansible takes minutes to pass on more

Answer = tuple[dict[str, Any], list[str]]


def list_levels(api: Api, values: Mapping[str, Any]) -> Answer:
    world, is_named, notes = _read(api, Item(Checker(), values), with_tables=False)
    rows = []
    for project in world.projects.values():
        views, holdings = Views(project), world.holdings(project)
        rows += [level_row(project.name, who, views.of(holdings[who])) for who in sorted(holdings) if is_named(who)]
    return {"access": rows}, notes


def list_data_access(api: Api, values: Mapping[str, Any]) -> Answer:
    options = Item(Checker(), values)
    tables = None if options.get("table") is None else [name.strip().upper() for name in options.names("table")]
    columns = None if options.get("column") is None else column_patterns(options, "column")
    world, is_named, notes = _read(api, options, with_tables=True)
    _refuse_unmatched(world, tables or (), columns or ())

    access: list[dict[str, Any]] = []
    found: list[dict[str, Any]] = []
    size = 0
    for project in world.projects.values():
        wanted, views = _wanted(project, tables, columns), Views(project)
        alike = {
            holding: named
            for holding, users in world.by_holding(project).items()
            if (named := list(filter(is_named, users)))
        }
        rows: dict[Principal, list[dict[str, Any]]] = {}
        for view, users in ((views.of(holding), users) for holding, users in alike.items()):
            seen = [name for name in wanted if view.may_query and name in view.tables]
            seen = [name for name in seen if columns is None or wanted[name] & view.tables[name].columns]
            size += len(users) * sum(len(view.tables[name].columns) + 10 for name in seen)
            if size > MAX_NAMES:
                raise Failure(
                    "The answer is too large to return. Narrow it with project, user, table or column, or "
                    "write the report."
                )
            rows.update(dict.fromkeys(users, [table_row(view, name) for name in seen]))
        access += [{"project": project.name, "user": who.name, **row} for who in sorted(rows) for row in rows[who]]
        found += [
            finding_row(project.name, *pair) for pair in findings(views, alike).items() if pair[0].table in wanted
        ]
    return {"access": access, "findings": found}, notes


def _read(api: Api, options: Item, with_tables: bool) -> tuple[World, Callable[[Principal], bool], list[str]]:
    projects = None if options.get("project") is None else options.projects()
    names = None if options.get("user") is None else options.names("user", split=False)
    options.check.done()
    state, accounts = as_system_admin(api, with_groups=False)
    named = set(accounts.users) if names is None else _named(accounts, names)
    notes: list[str] = []
    flags, state = admin_flags(api, notes), with_named_projects(api, state, projects)
    state = with_restrictions(api, state, state.rows) if with_tables else state
    return world_of(state, accounts, flags, state.rows), named.__contains__, [*notes, *strays(state.listings)]


def _named(accounts: Accounts, names: Iterable[str]) -> set[Principal]:
    """An unknown name fails: an empty answer would pass a typo off as "has no access"."""
    found = {name: user(name).trimmed(accounts.users) for name in names}
    if unknown := [repr(name) for name, who in found.items() if who not in accounts.users]:
        raise Failure(f"Kylin has no user {some(unknown, 50)}. Correct the name, or leave it out.")
    return set(found.values())


def _refuse_unmatched(world: World, tables: Sequence[str], columns: Sequence[str]) -> None:
    """An empty answer would pass a typo off as "nobody sees it"."""
    catalogues = [project.catalogue for project in world.projects.values()]
    unknown = [f"table {one!r}" for one in tables if not any(matches(t, one) for c in catalogues for t in c)]
    unknown += [f"column {one!r}" for one in columns if not any(matching_columns([one], c) for c in catalogues)]
    if unknown and catalogues:
        raise Failure(f"None of the projects has a {some(unknown, 50)}. Correct the name, or leave it out.")


def _wanted(project: Project, tables: Sequence[str] | None, columns: Sequence[str] | None) -> dict[str, set[str]]:
    """The tables asked for, in order, each with the columns asked for."""
    matched = (
        {name: set[str]() for name in project.catalogue}
        if columns is None
        else matching_columns(columns, project.catalogue)
    )
    return {name: matched[name] for name in sorted(matched) if tables is None or any(matches(name, t) for t in tables)}
