# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""A result's changes as lines to read, for the diff and the audit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

SIGNS = {"grant": "+", "update": "~", "revoke": "-"}


def change_lines(changes: Sequence[Mapping[str, Any]], signs: bool = True) -> list[str]:
    """One line for each change. It stands on its own, so that grep finds all there is to say about a name."""
    names = [
        name if name.isprintable() and name == name.strip() else repr(name) for name in (c["name"] for c in changes)
    ]
    project_width = min(30, max((len(change["project"]) for change in changes), default=0))
    name_width = min(30, max(map(len, names), default=0))
    marks = [SIGNS.get(change["action"], "?") if signs else change["action"].ljust(6) for change in changes]
    return [
        f"{mark} {change['project']:{project_width}}  "
        f"{change['type']:5} {name:{name_width}}  {_transition(change['before'], change['after'])}"
        for mark, change, name in zip(marks, changes, names)
    ]


def total(changes: Sequence[Mapping[str, Any]]) -> str:
    actions = [change["action"] for change in changes]
    counts = [counted(actions.count(action), action) for action in ("grant", "update", "revoke") if action in actions]
    return f"{', '.join(counts)} in {counted(len({change['project'] for change in changes}), 'project')}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _transition(before: Mapping[str, Any] | None, after: Mapping[str, Any] | None) -> str:
    words = {True: "on", False: "off", None: "default"}
    old, new = before or after or {}, after or before or {}
    level = " -> ".join(dict.fromkeys([old["permission"], new["permission"]]))
    flag = " -> ".join(dict.fromkeys([words.get(old["data_query"], "?"), words.get(new["data_query"], "?")]))
    return level if flag == "default" else f"{level}, data_query {flag}"
