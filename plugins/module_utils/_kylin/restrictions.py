# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The routes for an entry's tables, columns, rows and masks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

from .._core.errors import HolderIsAdmin, RequestFailed, RouteAbsent
from .._core.names import Principal
from .._restrictions.filters import Clause, Condition, Filter, Test
from .._restrictions.merges import WHOLE, Merge
from .._restrictions.model import Access, Catalogue, Mask, OnlyIf, Reading, Tables
from .client import Client, listed, text
from .http import Http


class RestrictionRoutes(Client):
    def __init__(self, http: Http) -> None:
        super().__init__(http)
        # Every reply repeats the whole catalogue, so readings share what is equal.
        self._catalogues: dict[str, Catalogue] = {}
        self._shared: dict[object, Access] = {}

    def read(self, project: str, who: Principal) -> Reading:
        """An ADMIN reads as unrestricted. authorized_only would be shorter, but fails once a column is dropped."""
        purpose = f"read the restrictions of {who} in project {project!r}"
        try:
            return self._get(purpose, _path(who), lambda data: self._reading(project, data), {"project": project})
        except RouteAbsent:
            raise RouteAbsent(
                f"Couldn't {purpose}: the server doesn't offer the routes for restrictions. Open acl/ in the gateway."
            ) from None

    def may_write(self, project: str) -> bool:
        purpose = f"ask whether the login may restrict in project {project!r}"
        return self._get(purpose, "acl/updatable", lambda data: data is True, {"project": project})

    def merge(self, project: str, who: Principal, merge: Merge, catalogue: Catalogue) -> None:
        """All or nothing. What it doesn't name stays."""
        if not merge:
            return  # an empty merge would store "unrestricted"
        databases: dict[str, list[dict[str, Any]]] = {}
        for name, access in merge.items():
            database, table = name.split(".", 1)
            databases.setdefault(database, []).append({"table_name": table, **_request(access, catalogue[name])})
        body = [{"database_name": name, "tables": tables} for name, tables in databases.items()]
        try:
            self._call(f"restrict {who} in project {project!r}", "PUT", _path(who), {"project": project}, body)
        except RequestFailed as error:
            if "Admin is not supported" in str(error):
                raise HolderIsAdmin(str(error)) from None
            raise

    def _reading(self, project: str, data: Any) -> Reading:
        tables = {
            f"{text(database['database_name'])}.{text(table['table_name'])}".upper(): table
            for database in listed(data)
            for table in database["tables"]
        }
        catalogue: Catalogue = {
            name: {column["column_name"].upper(): text(column["datatype"]) for column in table["columns"]}
            for name, table in tables.items()
        }
        if catalogue and self._catalogues.get(project) != catalogue:
            self._catalogues[project] = catalogue
        given = {name: self._access(table, catalogue[name]) for name, table in tables.items() if table["authorized"]}
        is_all = len(given) == len(tables) > 0 and all(access.is_full for access in given.values())
        return Reading(Tables(given, is_all), catalogue and self._catalogues[project])

    def _access(self, table: Any, types: Mapping[str, str]) -> Access:
        shown = {name: column for name, column in zip(types, table["columns"]) if column["authorized"]}
        access = Access(
            frozenset(shown),
            frozenset(types.keys() - shown.keys()),
            frozenset((name, Mask(c["data_mask_type"])) for name, c in shown.items() if c.get("data_mask_type")),
            frozenset(rule for name, c in shown.items() if c.get("dependent_columns") for rule in _only_if(name, c)),
            _filter(table.get("row_filter") or {}, types),
        )
        key = access.columns, access.hidden, access.masks, access.only_if, access.rows and access.rows.terms
        return self._shared.setdefault(key, access)


def _path(who: Principal) -> str:
    return f"acl/{who.kind.value}/{quote(who.name, safe='', errors='replace')}"


def _only_if(name: str, column: Any) -> Iterator[OnlyIf]:
    values: dict[str, set[str]] = {}
    for rule in column["dependent_columns"]:
        values.setdefault(text(rule["column_identity"]).upper(), set()).update(map(text, rule["values"]))
    return (OnlyIf(name, on, frozenset(found)) for on, found in values.items())


def _filter(row_filter: Any, types: Mapping[str, str]) -> Filter | None:
    groups = [_clauses(group, types) for group in row_filter.get("filter_groups") or () if group.get("filters")]
    if not groups:
        return None
    return Filter.of(groups if row_filter["type"] == "OR" else [[clause for group in groups for clause in group]])


def _clauses(group: Any, types: Mapping[str, str]) -> list[Clause]:
    """Kylin skips a condition without values, and its SQL breaks if that leaves none in the group."""
    conditions = [_condition(one, types) for one in group["filters"]]
    clauses = [one.tests for one in conditions if one.tests] or [frozenset([Test(conditions[0].column, "", "")])]
    return [frozenset().union(*clauses)] if group.get("type") == "OR" else clauses


def _condition(stored: Any, types: Mapping[str, str]) -> Condition:
    column = text(stored["column_name"]).upper()
    values, patterns = (tuple(map(text, stored.get(key) or ())) for key in ("in_items", "like_items"))
    return Condition(column, tuple(map(str.lower, values)) if types.get(column) == "boolean" else values, patterns)


def _request(access: Access | None, types: Mapping[str, str]) -> dict[str, Any]:
    if access is None or access is WHOLE:
        return {"authorized": access is WHOLE}
    columns: dict[str, dict[str, Any]] = {n: {"column_name": n, "authorized": n in access.columns} for n in types}
    for name, mask in access.masks:
        columns[name]["data_mask_type"] = mask.value
    for rule in sorted(access.only_if):
        dependency = {"column_identity": rule.on, "values": sorted(rule.values)}
        columns[rule.column].setdefault("dependent_columns", []).append(dependency)
    return {"authorized": True, "columns": list(columns.values()), "row_filter": _row_filter(access.rows)}


def _row_filter(rows: Filter | None) -> dict[str, Any]:
    """Conditions on one column that aren't in groups of their own become their union, even under AND."""
    is_any, groups = rows.layout() if rows else (False, [])
    alone = [group[0].column for group in groups if len(group) == 1]
    return {
        "type": "OR" if is_any else "AND",
        "filter_groups": [
            {
                "type": "AND" if is_any or len(group) == 1 else "OR",
                "is_group": len(group) > 1 or alone.count(group[0].column) > 1,
                "filters": [{"column_name": c.column, "in_items": c.values, "like_items": c.patterns} for c in group],
            }
            for group in groups
        ],
    }
