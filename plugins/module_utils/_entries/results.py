# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Entries and their changes as Ansible's dictionaries."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._core.names import fold
from .._restrictions.results import tables_result
from .model import Change, Entry


def entry_row(entry: Entry) -> dict[str, Any]:
    return {**entry.principal.as_result(), **_access(entry)}


def entry_rows(entries: Iterable[tuple[str, Entry]]) -> list[dict[str, Any]]:
    ordered = sorted(entries, key=lambda pair: (fold(pair[0]), pair[1].principal))
    return [{"project": project, **entry_row(entry)} for project, entry in ordered]


def change_rows(changes: Iterable[Change]) -> list[dict[str, Any]]:
    return [
        {
            "project": change.project,
            **change.principal.as_result(),
            "action": change.action,
            "before": _access(change.before) if change.before else None,
            "after": _access(change.after) if change.after else None,
        }
        for change in sorted(changes, key=lambda change: change.key)
    ]


def _access(entry: Entry) -> dict[str, Any]:
    tables = {"tables": tables_result(entry.tables)} if entry.tables else {}
    return {"permission": entry.level.name, "data_query": entry.flag, **tables}
