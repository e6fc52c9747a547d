# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The entries that match a filter, flat and in the shape of a policy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ._api import Api
from ._model import Entry, Kind, Level, Principal, fold
from ._reading import every_project, if_offered, incomplete_list
from ._results import entry_row, entry_rows
from ._wishes import Checker


def list_entries(api: Api, options: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    check = Checker()
    projects = None if options["project"] is None else check.projects(options["project"])
    kinds = list(Kind) if options["type"] is None else [check.choice("", "type", options["type"], Kind)]
    levels = (
        list(Level) if options["permission"] is None else [check.choice("", "permission", options["permission"], Level)]
    )
    name = None if options["name"] is None else check.name("", "name", options["name"])
    check.done()

    warnings = []
    if projects is None:
        projects = every_project(api)
        warnings = incomplete_list(if_offered(api.login))
    held = read_all(api, projects)
    named = None
    if name is not None:
        listed = {entry.principal for entries in held.values() for entry in entries}
        named = {Principal(kind, name).trimmed(listed) for kind in kinds}

    def matches(entry: Entry) -> bool:
        return entry.principal.kind in kinds and entry.level in levels and (named is None or entry.principal in named)

    found = {project: sorted(filter(matches, held[project]), key=lambda entry: entry.principal) for project in held}
    return {
        "entries": entry_rows((project, entry) for project, entries in found.items() for entry in entries),
        "policy": [{"name": project, "entries": list(map(entry_row, entries))} for project, entries in found.items()],
    }, warnings


def read_all(api: Api, projects: Sequence[str]) -> dict[str, list[Entry]]:
    """The entries by project, in order. A project that can't be read is a failure."""
    projects = sorted(projects, key=fold)
    return dict(zip(projects, api.http.each(api.entries, projects)))
