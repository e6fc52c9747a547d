# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out the gaps that a project's settings leave, and which of them affect given restrictions.

A gap is a setting under which Kylin stores a restriction, such as a mask or a row filter, and doesn't enforce it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .projects import (
    CONVERTERS,
    DEFAULTS,
    EXECUTE_AS,
    FACTORY,
    KYLINS_FACTORY,
    KYLINS_ROW_FILTER,
    MODEL_VIEWS,
    OLD_ROW_FILTER,
    OUR_CHECK,
    OUR_FACTORY,
    PROVIDER,
    PUSHDOWN,
    RESTRICTIONS,
    TRANSFORMERS,
    Gap,
    Settings,
    classes,
    is_true,
)
from .tables import Catalogue, Tables

# The gaps that affect every kind of restriction, and those that affect only row filters.
ABOUT_ALL = {Gap.DISABLED, Gap.PUSHDOWN, Gap.EXECUTE_AS, Gap.UNKNOWN}
ABOUT_FILTERS = {Gap.TRANSFORMERS, Gap.QUOTED_NAMES, Gap.MODEL_VIEWS}
# With one of these, an entry with access to no table may still let its users query every table.
OPENING = {Gap.DISABLED, Gap.TABLES_AND_COLUMNS, Gap.UNKNOWN}


def gaps_of(server: Settings, overrides: Settings) -> frozenset[Gap]:
    """Return a project's gaps, from the server's settings and its own. A key that neither holds is unknown."""
    effective = {**server, **overrides}
    gaps = set(_of_the_switches(server, effective))
    if DEFAULTS.keys() - effective.keys():
        gaps.add(Gap.UNKNOWN)
    # Kylin loads the factory once, so a project can't override it.
    if server.get(FACTORY) == KYLINS_FACTORY:
        gaps.add(Gap.TABLES_AND_COLUMNS)
    elif server.get(FACTORY) != OUR_FACTORY:
        gaps.add(Gap.UNKNOWN)
    if TRANSFORMERS in effective:
        gaps.update(_of_the_transformers(classes(TRANSFORMERS, effective[TRANSFORMERS])))
    if Gap.PUSHDOWN in gaps and CONVERTERS in effective:
        gaps.update(_without_a_row_filter(classes(CONVERTERS, effective[CONVERTERS])))
    return frozenset(gaps)


def affecting(tables_of_entries: Iterable[Tables], catalogue: Catalogue) -> set[Gap]:
    """Return the kinds of gap that would let data past these entries' restrictions."""
    gaps = set()
    for tables in tables_of_entries:
        if tables.is_all:
            continue
        accesses = tables.listed.values()
        lacks_a_table = not accesses or len(accesses) < len(catalogue)
        if lacks_a_table or any(access.hidden for access in accesses):
            gaps.add(Gap.TABLES_AND_COLUMNS)
        if any(access.masks or access.only_if for access in accesses):
            # Kylin applies these on its defaults, so they have no gap of their own.
            gaps.update(ABOUT_ALL)
        if any(access.rows for access in accesses):
            gaps.update(ABOUT_FILTERS)
    if gaps:
        # Something is restricted. Whatever it is, a user can bypass it by asking for pushdown, or by querying as
        # another user. Nor do we count on it where restrictions are switched off, or the settings are unknown.
        gaps.update(ABOUT_ALL)
    return gaps


def _of_the_switches(server: Settings, effective: Settings) -> Iterator[Gap]:
    """Yield the gaps that a single setting opens."""
    for settings in (server, effective):  # parts of Kylin heed the server's value, whatever a project says
        if not is_true(settings.get(RESTRICTIONS, "true")) or settings.get(PROVIDER):
            yield Gap.DISABLED
        if is_true(settings.get(EXECUTE_AS, "")):
            yield Gap.EXECUTE_AS
    if is_true(effective.get(PUSHDOWN, "")):
        yield Gap.PUSHDOWN
    if is_true(effective.get(MODEL_VIEWS, "")):
        yield Gap.MODEL_VIEWS


def _of_the_transformers(names: list[str]) -> list[Gap]:
    """Return the gaps that this list of query transformers leaves in row filters."""
    # Kylin's row filter misses some spellings of a table's name, and our transformer checks each query for those. It
    # must come directly before the filter, since a transformer between the two could rewrite the query.
    neighbours = zip(names, names[1:])
    if (OUR_CHECK, KYLINS_ROW_FILTER) in neighbours:
        return []
    gaps = _without_a_row_filter(names)
    if gaps:
        return gaps
    return [Gap.QUOTED_NAMES]


def _without_a_row_filter(names: list[str]) -> list[Gap]:
    """Return the gap if none of these classes applies row filters. A third party's might, so that is unknown."""
    if KYLINS_ROW_FILTER in names or OLD_ROW_FILTER in names:
        return []
    are_known = all(name.startswith("org.apache.kylin.") or name == OUR_CHECK for name in names)
    return [Gap.TRANSFORMERS if are_known else Gap.UNKNOWN]
