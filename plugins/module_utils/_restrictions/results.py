# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Restrictions in the shape of a policy."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .filters import Condition, Filter
from .model import Access, OnlyIf, Tables


def tables_result(tables: Tables) -> str | list[dict[str, Any]]:
    return "all" if tables.is_all else [table_result(name, tables.listed[name]) for name in sorted(tables.listed)]


def table_result(name: str, access: Access) -> dict[str, Any]:
    """It lists the columns even if it has them all, so that applying it never shows one that is loaded later."""
    result: dict[str, Any] = {"name": name}
    result.update({"columns": sorted(access.columns)} if access.columns else {"hide": ["*"]})
    if access.masks:
        result["masks"] = masks_result(access)
    if access.only_if:
        result["only_if"] = only_if_result(access.only_if)
    if access.rows:
        result["rows"] = rows_result(access.rows)
    return result


def masks_result(access: Access) -> dict[str, str]:
    return {column: mask.value for column, mask in sorted(access.masks)}


def only_if_result(rules: Iterable[OnlyIf]) -> dict[str, dict[str, list[str]]]:
    result: dict[str, dict[str, list[str]]] = {}
    for rule in sorted(rules):
        result.setdefault(rule.column, {})[rule.on] = sorted(rule.values)
    return result


def rows_result(rows: Filter) -> list[dict[str, Any]]:
    is_any, groups = rows.layout()
    inner = "all" if is_any else "any"
    items = [_condition(group[0]) if len(group) == 1 else {inner: list(map(_condition, group))} for group in groups]
    return [{"any": items}] if is_any else items


def _condition(condition: Condition) -> dict[str, Any]:
    lists = {"in": list(condition.values), "like": list(condition.patterns)}
    return {"column": condition.column, **{key: values for key, values in lists.items() if values}}
