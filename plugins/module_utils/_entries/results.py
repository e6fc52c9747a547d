# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Entries and their changes as Ansible's dictionaries."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._core.names import Principal, fold
from .keys import KEYS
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


def stored_entry(who: Principal, row: Any) -> Entry | None:
    """Reads back a row of these results."""
    if row is None:
        return None
    fields: dict[str, Any] = {key.field: key.restore(row.get(key.name)) for key in KEYS if key.restore}
    return Entry(who, **fields)


def _access(entry: Entry) -> dict[str, Any]:
    """An unknown flag is null, and unknown tables are left out."""
    row = {key.name: key.store(getattr(entry, key.field)) for key in KEYS if key.store}
    return {name: value for name, value in row.items() if value is not None or name == "data_query"}
