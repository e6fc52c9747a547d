# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The tables, columns and rows that an entry, which is a user's or group's permission in a project, gives access to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import NamedTuple

from .filters import Filter
from .names import Principal

Catalogue = Mapping[str, Mapping[str, str]]  # DB.TABLE: {column: datatype}


class Mask(str, Enum):
    """What a masked column shows in place of its values: null, or its type's default."""

    AS_NULL = "AS_NULL"
    DEFAULT = "DEFAULT"


class OnlyIf(NamedTuple):
    """A rule that shows a column only on rows where another column has one of the values."""

    column: str
    on: str  # the other column, as DB.TABLE.COLUMN
    values: frozenset[str]

    @property
    def on_table(self) -> str:
        """Return the other column's table, as DB.TABLE."""
        return self.on.rpartition(".")[0]


@dataclass(frozen=True)
class Access:
    """What an entry gives of one table."""

    columns: frozenset[str]  # those that it shows
    hidden: frozenset[str] = field(default=frozenset(), compare=False)  # the table's other columns, where known
    masks: frozenset[tuple[str, Mask]] = frozenset()  # each with its column
    only_if: frozenset[OnlyIf] = frozenset()
    rows: Filter | None = None
    lists_columns: bool = field(default=False, compare=False)  # a column that is loaded later is to stay hidden

    @property
    def masked(self) -> set[str]:
        """Return the columns that have a mask."""
        return {column for column, mask in self.masks}

    @property
    def conditional(self) -> set[str]:
        """Return the columns that have an only_if."""
        return {rule.column for rule in self.only_if}

    @property
    def masked_or_conditional(self) -> set[str]:
        """Return the columns that have a mask or an only_if."""
        return self.masked | self.conditional

    @property
    def limits_columns(self) -> bool:
        """Return whether a column is hidden, is masked, or has an only_if."""
        return bool(self.hidden or self.masks or self.only_if)

    @property
    def has_mask_or_filter(self) -> bool:
        """Return whether the table has a mask, an `only_if` or a row filter.

        Removing such a table removes those too, so a user who has the table through another entry may see more.
        """
        return bool(self.masks or self.only_if or self.rows)

    @property
    def is_full(self) -> bool:
        """Return whether it gives the whole table, with no restriction."""
        return not (self.limits_columns or self.rows)


@dataclass(frozen=True)
class Tables:
    """What an entry gives of a project's tables."""

    listed: Mapping[str, Access]  # by DB.TABLE; with `is_all`, it normally has every table of the project
    is_all: bool = False  # every table in full, or an input that says `all`

    def satisfies(self, desired: Tables) -> bool:
        """Return whether these tables are the desired ones."""
        return self.is_all if desired.is_all else self.listed == desired.listed

    def is_like(self, other: Tables) -> bool:
        """Return whether two readings agree. Two unrestricted ones do, even if a table was loaded between them."""
        return (self.is_all and other.is_all) or self.listed == other.listed

    def in_catalogue(self, catalogue: Catalogue) -> Tables:
        """Return tables from a file with what a file lacks: the list behind `all`, and the hidden columns."""
        if self.is_all:
            return all_tables(catalogue)
        listed = {}
        for name, access in self.listed.items():
            hidden = frozenset(catalogue.get(name, ())) - access.columns
            listed[name] = replace(access, hidden=hidden, lists_columns=True)
        return Tables(listed)

    def without(self, names: set[str]) -> Tables:
        """Return the tables that are left when those are taken away."""
        return Tables({name: access for name, access in self.listed.items() if name not in names})


NO_TABLES = Tables({})


def all_tables(catalogue: Catalogue) -> Tables:
    """Return the tables of an unrestricted entry."""
    return Tables({name: Access(frozenset(columns)) for name, columns in catalogue.items()}, is_all=True)


def is_reachable(who: Principal) -> bool:
    """Return whether the holder's restrictions can be read and written.

    The user's or group's name is part of the URL's path, where Kylin's server rejects some characters.
    """
    return not any(sign in who.name for sign in "/\\%;")


class Reading(NamedTuple):
    """An entry's tables as Kylin returns them. The catalogue is empty if Kylin stores no restrictions for the entry."""

    tables: Tables
    catalogue: Catalogue


class Gain(NamedTuple):
    """One thing that a change gives. A loss is expressed as the gain of the reverse change."""

    what: str  # level (a higher permission), data_query, table, column, unmasked, only_if or rows
    table: str | None = None
    column: str | None = None


def only_adds_limits(before: Tables, after: Tables) -> bool:
    """Return whether each mask, only_if and filter stays, and nothing is given.

    Then no combination of entries can gain by the change.
    """
    for table, old in before.listed.items():
        new = after.listed.get(table)
        if new is None:
            if old.has_mask_or_filter:
                return False
        elif new.columns - old.columns or old.masks - new.masks or new.only_if != old.only_if:
            return False
        elif old.rows and new.rows != old.rows:
            return False
    return after.listed.keys() <= before.listed.keys()


def gains(before: Mapping[str, Access], after: Mapping[str, Access]) -> Iterator[Gain]:
    """Yield what `after` gives and `before` doesn't. Whatever isn't provably narrower counts as a gain."""
    for table in sorted(after):
        old = before.get(table)
        new = after[table]
        if old is None:
            yield Gain("table", table)
        elif old is not new:  # most tables share one object before and after, which spares comparing them
            yield from _gains_in_table(table, old, new)


def _gains_in_table(table: str, old: Access, new: Access) -> Iterator[Gain]:
    for column in sorted(new.columns - old.columns):
        yield Gain("column", table, column)

    kept_columns = old.columns & new.columns
    unmasked = old.masked - new.masked
    for column in sorted(kept_columns & unmasked):
        yield Gain("unmasked", table, column)

    loosened = {rule.column for rule in old.only_if if not _still_holds(rule, new.only_if)}
    for column in sorted(kept_columns & loosened):
        yield Gain("only_if", table, column)

    if old.rows and not (new.rows and new.rows.implies(old.rows)):
        yield Gain("rows", table)


def _still_holds(old: OnlyIf, new_rules: frozenset[OnlyIf]) -> bool:
    """Return whether one of the new rules is the old one, or the old one with fewer values."""
    return any(new.column == old.column and new.on == old.on and new.values <= old.values for new in new_rules)
