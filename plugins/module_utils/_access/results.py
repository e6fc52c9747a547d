# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Who sees what, as Ansible's dictionaries."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._core.names import ROLE_ADMIN, Principal
from .._entries.model import Level
from .._restrictions.model import Gain
from .._restrictions.results import masks_result, only_if_result, rows_result
from .findings import Finding
from .impact import Effect, merged
from .views import View

SYSTEM_ADMIN = {"type": "system_admin", "name": ROLE_ADMIN.name}


def impact_rows(effects: list[Effect]) -> list[dict[str, Any]]:
    return [
        {"project": project, "users": _names(users), "gains": gain_rows(gained), "losses": gain_rows(lost)}
        for project, users, gained, lost in merged(effects)
    ]


def gain_rows(gains: Sequence[Gain]) -> list[dict[str, Any]]:
    return [gain._asdict() for gain in gains]


def level_row(project: str, user: Principal, view: View) -> dict[str, Any]:
    via = [{**e.principal.as_result(), "permission": e.level.name, "data_query": e.flag} for e in view.entries]
    if view.holding.is_system_admin:
        via.append({**SYSTEM_ADMIN, "permission": Level.ADMIN.name, "data_query": view.holding.admin_flag})
    return {
        "project": project,
        "user": user.name,
        "permission": view.level and view.level.name,
        "data_query": view.flag,
        "disabled": view.holding.disabled,
        "via": via,
    }


def table_row(view: View, table: str) -> dict[str, Any]:
    access = view.tables[table]
    via = [who.as_result() for who, given in view.sources.get(table, ())]
    return {
        "table": table,
        "columns": sorted(access.columns),
        "masks": masks_result(access),
        "only_if": only_if_result(access.only_if),
        "rows": list(map(rows_result, view.filters(table))) or None,
        "via": [*via, SYSTEM_ADMIN] if view.holding.is_system_admin else via,
    }


def finding_row(project: str, finding: Finding, users: Sequence[Principal]) -> dict[str, Any]:
    return {
        "kind": finding.kind,
        "project": project,
        "table": finding.table,
        "users": _names(users),
        "entry": finding.entry.as_result(),
        "by": finding.by.as_result() if finding.by else None,
    }


def _names(users: Sequence[Principal]) -> list[str]:
    return [who.name for who in users]
