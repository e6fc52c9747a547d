# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out what a user may do and see in a project, by Kylin's rules for combining their entries.

An entry is the permission of one user or group, its holder, in a project. A user's profile says which entries count
for them. A `View`, which has nothing to do with a view in SQL, is what the queries of all users with one profile
return. `Views` makes and caches the views of one project, which share one `Evaluator`.

An `Access` is what is visible of one table. Its `rows` is a row filter, so None there means all rows. Its `only_if`
rules each show a column's value only on the rows where another column has an allowed value.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from .._model.entries import Entry, Permission
from .._model.filters import Filter, Term
from .._model.names import Principal
from .._model.tables import Access, Mask, OnlyIf, all_tables
from .._spec.tables import column_name
from .enforcement import EnforcedRestrictions, enforced
from .model import AccessProfile, Project

MOVE_FILTER = "put that filter on a column that the entry shows"
MOVE_ONLY_IF = "make that only_if depend on a column that the entry shows, and that has no only_if"


class Evaluator:
    """Works out what the entries of one project give of a table, alone and together, as Kylin would.

    `applied` says which kinds of restriction are taken to apply.

    Entries with the same restrictions mostly share one Access object. So the results of `combined` and `as_enforced`
    are cached by the `id` of those objects, which is cheaper than hashing their content. The project keeps them alive,
    so an evaluator must not be used any more once the project's entries have been altered.
    """

    def __init__(self, project: Project, applied: EnforcedRestrictions) -> None:
        self.project = project
        self.applied = applied
        self.everything = all_tables(project.catalogue).listed  # every table, unrestricted
        self._combined: dict[tuple[int, ...], Access] = {}
        self._as_enforced: dict[tuple[str, int], Access] = {}

    def given_by(self, entry: Entry) -> Mapping[str, Access]:
        """Return one entry's stored access to each of its tables.

        Kylin never restricts an ADMIN. An entry whose restrictions are unknown counts as unrestricted too.
        """
        if entry.tables is None or entry.permission is Permission.ADMIN:
            return self.everything
        return entry.tables.listed

    def combined(self, accesses: Sequence[Access]) -> Access:
        """Return what several entries' accesses to one table add up to."""
        distinct_ids = tuple(dict.fromkeys(map(id, accesses)))
        if distinct_ids not in self._combined:
            self._combined[distinct_ids] = accesses[0] if len(distinct_ids) == 1 else _combine(accesses)
        return self._combined[distinct_ids]

    def as_enforced(self, table: str, stored: Access) -> Access:
        """Return the stored access to a table without the restrictions that Kylin doesn't apply."""
        key = table, id(stored)
        if key not in self._as_enforced:
            access = stored
            if not self.applied.tables:
                access = replace(access, columns=self.everything[table].columns, hidden=frozenset())
            if not self.applied.masks:
                access = replace(access, masks=frozenset(), only_if=frozenset())
            if not self.applied.rows:
                access = replace(access, rows=None)
            self._as_enforced[key] = access
        return self._as_enforced[key]


class Views:
    """The views of one project, each worked out once.

    By default, the kinds of restriction that are `applied` are those that Kylin enforces under the project's settings.

    A view refers to the evaluator, and not back to this object. A large plan makes and drops millions of views and
    their parts, and in a cycle they would all have to wait for the garbage collector.
    """

    def __init__(self, project: Project, applied: EnforcedRestrictions | None = None) -> None:
        self.project = project
        self.applied = enforced(project.gaps) if applied is None else applied
        self.evaluator = Evaluator(project, self.applied)
        self._views: dict[AccessProfile, View] = {}

    def of(self, profile: AccessProfile) -> View:
        """Return the view of the users who have this profile."""
        if profile not in self._views:
            entries = tuple(self.project.entries[who] for who in profile.holders)
            self._views[profile] = View(self.evaluator, profile, entries)
        return self._views[profile]


class Fault(NamedTuple):
    """A restriction that Kylin can't evaluate."""

    table: str
    holder: Principal  # of the entry that has the restriction
    cause: str
    correction: str  # what to do about it in that entry
    failing: Collection[str]  # the tables on which the user's queries fail because of it


@dataclass(frozen=True, eq=False)
class View:
    """What the users of one profile may do and see. Each part is worked out when it is first asked for."""

    evaluator: Evaluator
    profile: AccessProfile
    entries: tuple[Entry, ...]

    @property
    def project(self) -> Project:
        return self.evaluator.project

    @property
    def applied(self) -> EnforcedRestrictions:
        """Return the kinds of restriction that are taken to apply."""
        return self.evaluator.applied

    @cached_property
    def permission(self) -> Permission | None:
        """Return the highest permission of the user's entries, or None if the user has no access."""
        if self.profile.is_system_admin:
            return Permission.ADMIN
        return max((entry.permission for entry in self.entries), default=None)

    @cached_property
    def data_query(self) -> bool | None:
        """Return whether the user has data_query from any source, or None if Kylin's API doesn't say."""
        values = [entry.data_query for entry in self.entries]
        if self.profile.is_system_admin:
            values.append(self.profile.admin_data_query)
        if True in values:
            return True
        if None in values:
            return None
        return False

    @property
    def may_query(self) -> bool:
        """Return whether the user can run queries. An unknown data_query counts as on."""
        return self.data_query is not False and not self.profile.disabled

    @cached_property
    def sources(self) -> dict[str, list[tuple[Principal, Access]]]:
        """Return, for each table, the holder and the stored access of each entry that includes the table."""
        sources: dict[str, list[tuple[Principal, Access]]] = {}
        for entry in self.entries:
            for name, access in self.evaluator.given_by(entry).items():
                sources.setdefault(name, []).append((entry.principal, access))
        return sources

    @cached_property
    def tables(self) -> Mapping[str, Access]:
        """Return what queries would really show of each table, whether or not the user may run any.

        This is `stored` without the kinds of restriction that don't apply in the project.
        """
        applied = self.applied
        everything = self.evaluator.everything
        applies_all = applied.tables and applied.masks and applied.rows
        if applies_all or self.permission in (None, Permission.ADMIN):
            return self.stored
        granted = {}
        for name, access in self.stored.items():
            if name in everything:
                granted[name] = self.evaluator.as_enforced(name, access)
        if applied.tables:
            return granted
        # Kylin doesn't check access to tables here, so it also shows those that no entry includes.
        return {**everything, **granted}

    @cached_property
    def stored(self) -> Mapping[str, Access]:
        """Return what the entries add up to, by table, as if Kylin enforced all of it."""
        if self.permission is Permission.ADMIN:
            return self.evaluator.everything
        if len(self.entries) == 1:
            return self.evaluator.given_by(self.entries[0])
        combined = {}
        for table, sources in self.sources.items():
            combined[table] = self.evaluator.combined([access for holder, access in sources])
        return combined

    def filters(self, table: str) -> list[Filter]:
        """Return the entries' distinct filters. A row is visible if it matches any, or if the list is empty."""
        is_filtered = bool(self.tables[table].rows)
        if not is_filtered:
            return []
        filters = [access.rows for holder, access in self.sources[table] if access.rows]
        return list(dict.fromkeys(filters))

    @cached_property
    def faults(self) -> list[Fault]:
        """Return the restrictions that apply to the user, and that Kylin can't evaluate."""
        faults: list[Fault] = []
        for table, effective in sorted(self.tables.items()):
            if not effective.rows and not effective.only_if:
                continue
            for holder, entry_access in self.sources[table]:
                # An entry's filter does no harm while the user's rows are unfiltered, as when another entry has none.
                if effective.rows and entry_access.rows:
                    faults += self._filter_faults(table, holder, entry_access.rows)
                if effective.only_if:
                    faults += self._only_if_faults(table, holder, entry_access)
        return faults

    @cached_property
    def failing(self) -> frozenset[str]:
        """Return the tables on which every query of the user fails."""
        return frozenset().union(*(fault.failing for fault in self.faults))

    def _filter_faults(self, table: str, who: Principal, rows: Filter) -> Iterator[Fault]:
        """Yield the faults of one entry's filter. A filter on a missing column makes queries on every table fail."""
        catalogue = self.project.catalogue
        if any(not test.operator for test in rows.tests):
            yield Fault(table, who, "its filter has no value", "give that filter a value", failing=[table])
        for column in sorted({test.column for test in rows.tests}):
            if column not in catalogue[table]:
                cause = f"its filter is on {column}, which doesn't exist"
                yield Fault(table, who, cause, MOVE_FILTER, failing=catalogue.keys())
            elif column not in self.tables[table].columns and self.applied.fails_on_hidden_filter:
                cause = f"its filter is on {column}, which the user doesn't see"
                correction = f"{MOVE_FILTER}, or else show {column} to all of its users"
                yield Fault(table, who, cause, correction, failing=[table])

    def _only_if_faults(self, table: str, who: Principal, entry_access: Access) -> Iterator[Fault]:
        """Yield the faults of one entry's only_if rules.

        Kylin can't nest them: if a rule depends on a column that has an only_if too, queries on every table fail.
        """
        catalogue = self.project.catalogue
        for rule in sorted(entry_access.only_if):
            column = column_name(rule.on)
            tested_table = self.tables.get(rule.on_table)
            if tested_table and column in tested_table.conditional:
                cause = f"its only_if depends on {rule.on}, which has an only_if too"
                yield Fault(table, who, cause, MOVE_ONLY_IF, failing=catalogue.keys())
            elif column not in catalogue.get(rule.on_table, ()):
                cause = f"its only_if depends on {rule.on}, which doesn't exist, so {rule.column} is always null"
                yield Fault(table, who, cause, MOVE_ONLY_IF, failing=[])


def _combine(accesses: Sequence[Access]) -> Access:
    """Return what Kylin makes of several entries' accesses to one table."""
    columns: set[str] = set()
    hidden: set[str] = set()
    masks: dict[str, Mask] = {}
    only_if_values: dict[tuple[str, str], set[str]] = {}  # by the column, and the column that it depends on
    terms: list[Term] = []
    for access in accesses:
        # A column is visible if any entry shows it.
        columns |= access.columns
        hidden |= access.hidden
        # A mask applies whichever entry has it, and DEFAULT wins over AS_NULL.
        for column, mask in access.masks:
            if masks.get(column) is not Mask.DEFAULT:
                masks[column] = mask
        # An only_if also applies whichever entry has it, and allows the values of all entries together.
        for rule in access.only_if:
            only_if_values.setdefault((rule.column, rule.on), set()).update(rule.values)
        if access.rows:
            terms += access.rows.terms

    # A row is visible if it matches any entry's filter, so one entry without a filter makes all rows visible.
    is_filtered = all(access.rows for access in accesses)
    return Access(
        columns=frozenset(columns),
        hidden=frozenset(hidden - columns),
        masks=frozenset(masks.items()),
        only_if=frozenset(OnlyIf(column, on, frozenset(values)) for (column, on), values in only_if_values.items()),
        rows=Filter.of(terms) if is_filtered else None,
    )
