# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads entries' restrictions side by side. Kylin has no bulk read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from .._core.names import Principal
from .._kylin.api import Api
from .model import Catalogue, Readings, is_reachable


def read_restrictions(
    api: Api, wanted: Mapping[str, Iterable[Principal]], known: Mapping[str, Readings]
) -> dict[str, Readings]:
    """Adds to what is known. An ADMIN reads as unrestricted, so the login's own reading is the catalogue."""
    tables = {project: dict(known[project].tables) if project in known else {} for project in wanted}
    catalogues: dict[str, Catalogue] = {project: known[project].catalogue for project in wanted if project in known}
    pairs = [(p, who) for p, holders in wanted.items() for who in holders if who not in tables[p] and is_reachable(who)]
    for (project, who), reading in zip(pairs, api.each(lambda pair: api.restrictions.read(*pair), pairs)):
        tables[project][who] = reading.tables
        catalogues.update({project: reading.catalogue} if reading.catalogue else {})
    lacking = [project for project in wanted if project not in catalogues]
    catalogues.update(zip(lacking, api.each(lambda p: api.restrictions.read(p, api.login).catalogue, lacking)))
    return {**known, **{project: Readings(catalogues[project], tables[project]) for project in wanted}}
