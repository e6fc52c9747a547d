# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Describes, for the audit, the restrictions whose column is gone, and who sees the column that may replace it.

Kylin stores a mask by the column's name. If SALARY is renamed to PAY, the mask is stale, and doesn't apply to PAY.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...module_utils._access.views import Views
from ...module_utils._client.server import UNKNOWN, Server
from ...module_utils._model.projects import Enforcement
from ...module_utils._model.words import some, some_names
from ...module_utils._plan import load
from ...module_utils._plan.changes.entries import ProjectPlan, StaleRestriction


def stale_lines(server: Server, projects: Sequence[ProjectPlan], enforcement: Enforcement) -> Iterator[str]:
    """Yield a line for each restriction whose column is gone. If it may have been renamed, say who sees it now."""
    for project in projects:
        for stale in project.stale_restrictions:
            line = (
                f"the mask or other restriction of {stale.holder} on {some(stale.gone)} of {stale.table} in project "
                f"{project.name!r} is stale, as the column is gone"
            )
            if stale.possible_new_names:
                who_sees = _who_sees(server, project.name, stale, enforcement)
                line += f". If it is now {some(stale.possible_new_names)}: {who_sees}"
            yield line


def _who_sees(server: Server, project_name: str, stale: StaleRestriction, enforcement: Enforcement) -> str:
    """Return the words for who sees the table's new columns unmasked, among those whom the entry was to restrict."""
    if server.users() is UNKNOWN:
        return "only a system administrator can tell who sees that"
    model = load.permissions(server, [project_name], [])
    model = load.with_restrictions(server, model)
    model = load.as_enforced(server, model, enforcement)
    (project,) = model.projects.values()

    views = Views(project)
    restricted_users = set(model.accounts.users_of(stale.holder))
    seeing = []
    for profile, users in model.users_by_profile(project, restricted_users).items():
        view = views.of(profile)
        access = view.tables.get(stale.table)
        if not view.may_query or not access:
            continue
        unmasked = access.columns - access.masked
        if unmasked.intersection(stale.possible_new_names):
            seeing += users

    if seeing:
        return f"{some_names(sorted(seeing), 10)} can see that unmasked"
    if stale.input_reveals_them:
        return "none of its users sees that yet, but an apply would show it"
    return "none of its users sees that yet"
