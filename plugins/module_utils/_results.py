# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The model as Ansible's dictionaries."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ._engine import Outcome
from ._lines import change_lines, total
from ._model import Change, Entry, fold

LINES_WITHOUT_A_TOTAL = 10


def outcome_result(outcome: Outcome, diff: bool, with_entries: bool) -> dict[str, Any]:
    report = outcome.report
    changes = _changes(report.changes)
    result = {
        "changed": bool(changes or report.unconfirmed),
        "changes": changes,
        "not_applied": _changes(report.not_applied),
        "unconfirmed": _changes(report.unconfirmed),
        "missing": [{"type": "project", "name": name} for name in outcome.missing_projects]
        + [{"type": principal.kind.value, "name": principal.name} for principal in outcome.missing],
    }
    if with_entries:
        result["entries"] = entry_rows(outcome.entries)
    if diff and changes:
        lines = change_lines(changes) + ([total(changes)] if len(changes) > LINES_WITHOUT_A_TOTAL else [])
        result["diff"] = {"prepared": "\n".join(lines) + "\n"}
    return result


def entry_row(entry: Entry) -> dict[str, Any]:
    return {"type": entry.principal.kind.value, "name": entry.principal.name, **_access(entry)}


def entry_rows(entries: Iterable[tuple[str, Entry]]) -> list[dict[str, Any]]:
    ordered = sorted(entries, key=lambda pair: (fold(pair[0]), pair[1].principal))
    return [{"project": project, **entry_row(entry)} for project, entry in ordered]


def _access(entry: Entry) -> dict[str, Any]:
    return {"permission": entry.level.name, "data_query": entry.flag}


def _changes(changes: Iterable[Change]) -> list[dict[str, Any]]:
    return [
        {
            "project": change.project,
            "type": change.principal.kind.value,
            "name": change.principal.name,
            "action": change.action,
            "before": _access(change.before) if change.before else None,
            "after": _access(change.after) if change.after else None,
        }
        for change in sorted(changes, key=lambda change: (fold(change.project), change.principal))
    ]
