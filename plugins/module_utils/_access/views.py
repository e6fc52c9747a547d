# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a holding lets a user do and see, by Kylin's rules for combining entries. Pure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .._core.names import Principal
from .._entries.model import Entry, Level
from .._restrictions.filters import Filter
from .._restrictions.model import Access, Mask, OnlyIf, all_tables
from .world import Holding, Project


class Views:
    """Of one project. Each distinct holding is worked out once."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.everything = all_tables(project.catalogue).listed
        self._views: dict[Holding, View] = {}
        self._combined: dict[tuple[int, ...], Access] = {}

    def of(self, holding: Holding) -> View:
        if holding not in self._views:
            self._views[holding] = View(self, holding, tuple(self.project.entries[who] for who in holding.holders))
        return self._views[holding]

    def given_by(self, entry: Entry) -> Mapping[str, Access]:
        return self.everything if entry.tables is None or entry.level is Level.ADMIN else entry.tables.listed

    def combined(self, each: Sequence[Access]) -> Access:
        key = tuple(dict.fromkeys(map(id, each)))
        if key not in self._combined:
            self._combined[key] = each[0] if len(key) == 1 else _combine(each)
        return self._combined[key]


@dataclass(frozen=True, eq=False)
class View:
    views: Views
    holding: Holding
    entries: tuple[Entry, ...]

    @cached_property
    def level(self) -> Level | None:
        return Level.ADMIN if self.holding.is_system_admin else max((e.level for e in self.entries), default=None)

    @cached_property
    def flag(self) -> bool | None:
        flags = [entry.flag for entry in self.entries]
        flags += [self.holding.admin_flag] if self.holding.is_system_admin else []
        return True if True in flags else None if None in flags else False

    @property
    def may_query(self) -> bool:
        """An unknown flag counts as on."""
        return self.flag is not False and not self.holding.disabled

    @cached_property
    def sources(self) -> dict[str, list[tuple[Principal, Access]]]:
        """For each table, what each entry gives of it."""
        sources: dict[str, list[tuple[Principal, Access]]] = {}
        for entry in self.entries:
            for name, access in self.views.given_by(entry).items():
                sources.setdefault(name, []).append((entry.principal, access))
        return sources

    @cached_property
    def tables(self) -> Mapping[str, Access]:
        """Whether or not the user may query."""
        if self.level is Level.ADMIN:
            return self.views.everything
        if len(self.entries) == 1:
            return self.views.given_by(self.entries[0])
        return {name: self.views.combined([access for who, access in each]) for name, each in self.sources.items()}

    def filters(self, table: str) -> list[Filter]:
        """Those of which one must hold; none if all rows are seen."""
        each = [access.rows for who, access in self.sources[table]] if self.tables[table].rows else []
        return list(dict.fromkeys(filter(None, each)))

    @cached_property
    def faults(self) -> list[tuple[str, Principal, str]]:
        """What Kylin can't evaluate: the table, the entry, and the cause."""
        catalogue, faults = self.views.project.catalogue, []
        limited = {name: access for name, access in self.tables.items() if access.rows or access.only_if}
        dependent = {f"{name}.{rule.column}" for name, access in limited.items() for rule in access.only_if}
        for name in sorted(limited):
            for who, access in self.sources[name]:
                tests = access.rows.tests if access.rows and limited[name].rows else ()
                causes = {
                    f"its filter is on {t.column}, which doesn't exist"
                    for t in tests
                    if t.column not in catalogue[name]
                }
                causes |= {"its filter has no value" for test in tests if not test.operator}
                for rule in access.only_if:
                    if rule.on in dependent:
                        causes.add(f"its only_if rests on {rule.on}, which has an only_if too")
                    elif rule.on.rpartition(".")[2] not in catalogue.get(rule.on_table, ()):
                        causes.add(f"its only_if rests on {rule.on}, which doesn't exist")
                faults += [(name, who, cause) for cause in sorted(causes)]
        return faults


def _combine(each: Sequence[Access]) -> Access:
    """Columns are the union, and one entry without a filter lifts all. Masks apply whichever entry has them."""
    columns = frozenset[str]().union(*(access.columns for access in each))
    masks = dict(sorted((pair for access in each for pair in access.masks), key=lambda pair: pair[1] is Mask.DEFAULT))
    values: dict[tuple[str, str], frozenset[str]] = {}
    for rule in (rule for access in each for rule in access.only_if):
        values[rule[:2]] = values.get(rule[:2], frozenset()) | rule.values
    filters = [access.rows for access in each if access.rows]
    return Access(
        columns,
        frozenset[str]().union(*(access.hidden for access in each)) - columns,
        frozenset(masks.items()),
        frozenset(OnlyIf(column, on, found) for (column, on), found in values.items()),
        Filter.of(term for rows in filters for term in rows.terms) if len(filters) == len(each) else None,
    )
