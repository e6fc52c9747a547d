# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Read the option `protect` into rules, each of which keeps columns or rows from all but some users.

Nothing here knows the server. `Item.refuse` records a problem and goes on, so that one run reports every problem.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import NamedTuple

from .._model.names import Kind, Principal, fold, is_pattern
from .._model.values import Value
from .checking import Item
from .tables import column_name, read_values

PROTECT_KEYS = ("project", "columns", "rows", "allow", "by", "optional")
ALLOW_KEYS = ("type", "name", "values")


class By(Enum):
    """How a rule narrows the entries that would break it. A rule without `by` only refuses."""

    HIDE = "hide"
    MASK = "mask"
    FILTER = "filter"


class Allowance(NamedTuple):
    """An item of a rule's `allow`: a user or group that may see what the rule protects."""

    holder: Principal
    values: frozenset[Value] | None = None  # None is every row


@dataclass(frozen=True)
class Protection:
    """One rule of `protect`, for one project or pattern of projects."""

    project: str  # or a pattern
    columns: tuple[str, ...]  # patterns of DB.TABLE.COLUMN, in capitals
    allow: tuple[Allowance, ...]
    is_of_rows: bool = False  # it protects the rows, by the values in that column
    by: By | None = None
    is_optional: bool = False  # it may match no project or column
    place: str = field(default="", compare=False)

    @cached_property
    def project_key(self) -> str:
        """Return the project's folded name. It is kept, since every project that is checked asks every rule for it."""
        return fold(self.project)

    def as_guard(self) -> dict[str, object]:
        """Return the rule as an item of `protect` for a saved plan.

        The plan's entries have been narrowed already, so the item has no `by`. Its names have been checked for typos
        too, so a pattern of projects is marked `optional` and may match nothing.
        """
        guard: dict[str, object] = {"project": self.project}
        if self.is_of_rows:
            guard["rows"] = self.columns[0]  # a rule for rows has only one
        else:
            guard["columns"] = list(self.columns)
        guard["allow"] = [_allowance_as_item(allowance) for allowance in self.allow]
        if self.is_optional or is_pattern(self.project):
            guard["optional"] = True
        return guard


def by_project(rules: Iterable[Protection]) -> dict[str, list[Protection]]:
    """Return rules that each name one project, and no pattern, by that project's folded name."""
    rules_by_project: dict[str, list[Protection]] = {}
    for rule in rules:
        rules_by_project.setdefault(rule.project_key, []).append(rule)
    return rules_by_project


def _allowance_as_item(allowance: Allowance) -> dict[str, object]:
    item: dict[str, object] = {**allowance.holder.as_result()}
    if allowance.values:
        item["values"] = sorted(allowance.values, key=str)
    return item


def read_protect(options: Item) -> tuple[Protection, ...]:
    """Return the rules of the option `protect`, one for each project that an item names."""
    if "protect" not in options:
        return ()
    rules = []
    for item in options.items("protect", PROTECT_KEYS, "write [] for none"):
        rules += _protections(item)
    return tuple(rules)


def column_patterns(item: Item, key: str) -> tuple[str, ...]:
    """Return the full names or patterns of columns under the key, in capitals."""
    patterns = tuple(name.strip().upper() for name in item.names(key))
    for name in patterns:
        if name and name.count(".") < 2 and not is_pattern(name):
            item.refuse(f"the column {name!r} lacks its table; write DATABASE.TABLE.COLUMN, or '*.{name}'.", key)
    return patterns


def _protections(item: Item) -> list[Protection]:
    """Return the rule of one item, once for each of its projects."""
    projects = item.projects()
    is_of_rows = "rows" in item
    if is_of_rows and "columns" in item:
        item.refuse("columns and rows are both set; write a rule for each.")
    columns = (_rows_column(item),) if is_of_rows else column_patterns(item, "columns")
    if not projects or not columns:
        item.refuse("the rule names no project or no column, so it protects nothing; fill it, or remove it.")
    by = _by(item, is_of_rows=is_of_rows)
    allow: tuple[Allowance, ...] = ()
    if "allow" in item:
        allow_items = item.items("allow", ALLOW_KEYS, "write [] for none")
        allow = tuple(_allowance(allowed, is_of_rows=is_of_rows) for allowed in allow_items)
    is_optional = bool(item.switch("optional"))
    return [Protection(project, columns, allow, is_of_rows, by, is_optional, item.place()) for project in projects]


def _by(item: Item, *, is_of_rows: bool) -> By | None:
    """Return the rule's `by`, and refuse one that doesn't suit what the rule protects."""
    if "by" not in item:
        return None
    problems_before = len(item.check.problems)
    by = item.choice("by", By)
    is_valid = len(item.check.problems) == problems_before
    suits_rows = by is By.FILTER
    if is_valid and suits_rows != is_of_rows:
        item.refuse("by: hide and by: mask go with columns, and by: filter with rows; change one.", "by")
    return by


def _rows_column(item: Item) -> str:
    """Return the pattern of the column under `rows`. A name with no table stands for that column in every table."""
    name = item.name("rows").strip().upper()
    if is_pattern(column_name(name)):
        item.refuse("rows takes the name of one column, such as REGION; write a rule for each.", "rows")
    return name if "." in name else f"*.{name}"


def _allowance(item: Item, *, is_of_rows: bool) -> Allowance:
    """Read one item of a rule's `allow`."""
    if "values" in item and not is_of_rows:
        item.refuse("values goes with rows, and a rule for columns allows every row; leave it out.", "values")
    holder = Principal(item.choice("type", Kind), item.name("name").strip())
    return Allowance(holder, read_values(item, "values") if "values" in item else None)
