# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Gaps and changes to projects as Ansible's dictionaries."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from .._core.fate import KEYS, Fate, Outcome
from .lines import REMEDIES, by_kind, change_line, effect
from .model import Gaps, ProjectChange


def gap_rows(gaps: Gaps) -> list[dict[str, Any]]:
    return [
        {"kind": kind.value, "projects": projects, "msg": effect(kind, projects), "remedy": REMEDIES[kind]}
        for kind, projects in by_kind(gaps)
    ]


def project_result(outcomes: Sequence[Outcome[ProjectChange]], diff: bool) -> dict[str, Any]:
    result: dict[str, Any] = {"changed": any(outcome.fate is not Fate.NOT_MADE for outcome in outcomes)}
    for fate, key in KEYS.items():
        result[key] = [_change_row(outcome.change) for outcome in outcomes if outcome.fate is fate]
    lines = [change_line(outcome.change) + "\n" for outcome in outcomes if outcome.fate is Fate.MADE]
    if diff and lines:
        result["diff"] = {"prepared": "".join(lines)}
    return result


def _change_row(change: ProjectChange) -> dict[str, Any]:
    return {
        "name": change.name,
        "action": "update" if change.before else "create",
        "before": asdict(change.before) if change.before else None,
        "after": asdict(change.after),
    }
