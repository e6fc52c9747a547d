# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turn who sees what, and who gains and loses, into the dictionaries that the modules return.

A view is what a user's queries return. A gap is a setting under which Kylin stores a restriction and doesn't enforce
it. Because of gaps, a gain or a loss may hold on one basis only: by what is stored, or by what is enforced.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from .._access.enforcement import Basis
from .._access.impact import Effect
from .._access.reasons import Reason
from .._access.views import View
from .._access.weaknesses import Finding
from .._model.entries import Permission
from .._model.names import ROLE_ADMIN, Principal, in_order
from .._model.projects import Gap
from .._model.table_data import masks_result, only_if_result, rows_result
from .._model.tables import Gain

SYSTEM_ADMIN = {"type": "system_admin", "name": ROLE_ADMIN.name}


class _LabelledGain(NamedTuple):
    """A gain or a loss, and the basis on which it holds, if it doesn't hold on all."""

    gain: Gain
    only: Basis | None


class _Outcome(NamedTuple):
    """All that some users gain and lose in one project."""

    project: str
    gains: tuple[_LabelledGain, ...]
    losses: tuple[_LabelledGain, ...]


def impact_rows(effects: Sequence[Effect]) -> list[dict[str, Any]]:
    """Return one row for all the users who gain and lose the same in a project."""
    # The same users have one effect for each basis.
    effects_by_users: dict[tuple[str, Principal], list[Effect]] = {}
    for effect in effects:
        effects_by_users.setdefault(effect.audience, []).append(effect)

    users_by_outcome: dict[_Outcome, list[Principal]] = {}
    for their_effects in effects_by_users.values():
        project = their_effects[0].project
        users = their_effects[0].users
        gained = []
        lost = []
        for effect in their_effects:
            gained += [_LabelledGain(gain, effect.only) for gain in effect.gains]
            lost += [_LabelledGain(loss, effect.only) for loss in effect.losses]
        users_by_outcome.setdefault(_Outcome(project, tuple(gained), tuple(lost)), []).extend(users)

    return [
        {
            "project": outcome.project,
            "users": _names(in_order(users)),
            "gains": [_labelled_row(gain) for gain in outcome.gains],
            "losses": [_labelled_row(loss) for loss in outcome.losses],
        }
        for outcome, users in users_by_outcome.items()
    ]


def _labelled_row(labelled: _LabelledGain) -> dict[str, Any]:
    row = labelled.gain._asdict()
    if labelled.only is not None:
        row["only"] = labelled.only.value
    return row


def gain_rows(gains: Sequence[Gain]) -> list[dict[str, Any]]:
    """Return a row for each gain, with its kind, table and column."""
    return [gain._asdict() for gain in gains]


def permission_row(project: str, user: Principal, view: View) -> dict[str, Any]:
    """Return what the user may do in the project, and through which entries."""
    via = [
        {**entry.principal.as_result(), "permission": entry.permission.name, "data_query": entry.data_query}
        for entry in view.entries
    ]
    if view.profile.is_system_admin:
        via.append({**SYSTEM_ADMIN, "permission": Permission.ADMIN.name, "data_query": view.profile.admin_data_query})
    return {
        "project": project,
        "user": user.name,
        "permission": None if view.permission is None else view.permission.name,
        "data_query": view.data_query,
        "disabled": view.profile.disabled,
        "via": via,
    }


def table_row(view: View, table: str) -> dict[str, Any]:
    """Return what a view shows of one table, and through which entries and gaps."""
    access = view.tables[table]
    filters = [rows_result(rows) for rows in view.filters(table)]
    via = [holder.as_result() for holder, _given in view.sources.get(table, ())]
    if view.profile.is_system_admin:
        via.append(SYSTEM_ADMIN)
    return {
        "table": table,
        "columns": sorted(access.columns),
        "masks": masks_result(access),
        "only_if": only_if_result(access.only_if),
        "rows": filters if filters else None,
        "via": via,
        "gaps": [kind.value for kind in _widening_gaps(view, table)],
    }


def _widening_gaps(view: View, table: str) -> list[Gap]:
    """Return the gaps by which the user sees more of the table than the entries give."""
    effective = view.tables[table]
    stored = view.stored.get(table)
    if effective == stored:
        return []
    if view.project.is_switched_off:
        return [Gap.DISABLED]
    if stored is None:
        return [Gap.TABLES_AND_COLUMNS]
    gaps = []
    if effective.columns != stored.columns:
        gaps.append(Gap.TABLES_AND_COLUMNS)
    if effective.rows != stored.rows:
        gaps.append(Gap.TRANSFORMERS)
    return gaps


def denied_row(project: str, user: Principal, table: str, reason: Reason) -> dict[str, Any]:
    """Return the row for one reason why the user doesn't see a table in full."""
    return {
        "project": project,
        "user": user.name,
        "table": table,
        "column": reason.column,
        "reason": reason.kind,
        "entries": [who.as_result() for who in reason.entries],
        "msg": reason.words,
    }


def finding_row(project: str, finding: Finding, users: Sequence[Principal], remedy: str) -> dict[str, Any]:
    """Return the row for one restriction that doesn't work as it seems to for these users."""
    return {
        "kind": finding.kind,
        "project": project,
        "table": finding.table,
        "users": _names(users),
        "entry": finding.entry.as_result(),
        "by": finding.by.as_result() if finding.by else None,
        "remedy": remedy,
    }


def _names(users: Sequence[Principal]) -> list[str]:
    return [who.name for who in users]
