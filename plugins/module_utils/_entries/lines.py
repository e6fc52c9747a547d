# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Entries and their changes as lines to read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence

from .._core.words import counted, legible, some
from .._restrictions.lines import extent, table_lines
from .model import Change, Entry, Listing, tables_of

SIGNS = {"grant": "+", "update": "~", "revoke": "-"}
FLAG_WORDS = {True: "on", False: "off", None: "default"}


def change_lines(changes: Iterable[Change], signs: bool = True) -> list[str]:
    """One line for each change, and below it one for each table that changes."""
    changes = sorted(changes, key=lambda change: change.key)
    names = [legible(change.principal.name) for change in changes]
    project_width = min(30, max((len(change.project) for change in changes), default=0))
    name_width = min(30, max(map(len, names), default=0))
    lines = []
    for change, name in zip(changes, names):
        mark = SIGNS[change.action] if signs else change.action.ljust(6)
        who = f"{change.principal.kind.value:5} {name:{name_width}}"
        lines.append(f"{mark} {legible(change.project):{project_width}}  {who}  {_transition(change)}")
        lines += [f"    # {legible(remark)}" for remark in change.remarks]
        tables = table_lines(tables_of(change.before), tables_of(change.after))
        if change.after is None or change.after.tables:
            lines += [f"    {sign} {text}" for sign, text in tables]
    return lines


def total(changes: Sequence[Change]) -> str:
    actions = [change.action for change in changes]
    counts = [counted(actions.count(action), action) for action in SIGNS if action in actions]
    return f"{', '.join(counts)} in {counted(len({change.project for change in changes}), 'project')}"


def strays(listings: Mapping[str, Listing]) -> Iterator[str]:
    found = [
        f"{row.principal} in project {project!r}"
        for project, listing in listings.items()
        for rows in listing.strays.values()
        for row in rows
    ]
    if found:
        yield (
            f"Kylin honours an entry only in the account's exact spelling, so these don't count: {some(found, 20)}. "
            "To be rid of one, revoke that user there, and grant anew."
        )


def _transition(change: Change) -> str:
    sides: list[Entry] = [entry for entry in (change.before, change.after) if entry]
    parts = [" -> ".join(dict.fromkeys(entry.level.name for entry in sides))]
    flags = list(dict.fromkeys(FLAG_WORDS[entry.flag] for entry in sides))
    if len(flags) == len(sides) and flags != ["default"]:
        parts.append(f"data_query {' -> '.join(flags)}")
    extents = list(dict.fromkeys(extent(entry.tables) for entry in sides if entry.tables))
    if extents and (change.changes_tables or change.after is None):
        parts.append(" -> ".join(extents))
    return ", ".join(parts)
