# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads back what this collection wrote in the shapes of its results. Whatever doesn't fit raises one of DAMAGE."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...module_utils._accounts.model import Account
from ...module_utils._core.checking import text
from ...module_utils._core.names import Kind, Principal, group
from ...module_utils._entries.model import Entry, Level
from ...module_utils._restrictions.filters import Clause, Condition, Filter, Test
from ...module_utils._restrictions.model import Access, Mask, OnlyIf, Tables

DAMAGE = (AttributeError, IndexError, KeyError, RecursionError, TypeError, ValueError)


def principal(row: Any) -> Principal:
    return Principal(Kind(row["type"]), text(row["name"]))


def account(row: Any) -> Account | None:
    if row is None:
        return None
    return Account(frozenset(group(text(name)) for name in row.get("groups", ())), bool(row.get("disabled")))


def entry(who: Principal, row: Any) -> Entry | None:
    if row is None:
        return None
    return Entry(
        who,
        Level[row["permission"]],
        {True: True, False: False, None: None}[row["data_query"]],
        tables(row.get("tables")),
    )


def tables(value: Any) -> Tables | None:
    """`all` comes back without its list, which only a catalogue can fill."""
    if value is None:
        return None
    return Tables({}, is_all=True) if value == "all" else Tables({text(row["name"]): access(row) for row in value})


def access(row: Any) -> Access:
    rules = row.get("only_if", {}).items()
    return Access(
        columns=frozenset(map(text, row.get("columns", ()))),
        masks=frozenset((column, Mask(mask)) for column, mask in row.get("masks", {}).items()),
        only_if=frozenset(
            OnlyIf(c, on, frozenset(map(text, values))) for c, each in rules for on, values in each.items()
        ),
        rows=Filter.of(_terms(row["rows"])) if "rows" in row else None,
    )


def _terms(rows: Any) -> Iterator[list[Clause]]:
    if len(rows) == 1 and "any" in rows[0]:
        yield from (list(map(_clause, part.get("all", [part]))) for part in rows[0]["any"])
    else:
        yield [frozenset[Test]().union(*map(_clause, item.get("any", [item]))) for item in rows]


def _clause(row: Any) -> Clause:
    values, patterns = (tuple(map(text, row.get(key, ()))) for key in ("in", "like"))
    return Condition(text(row["column"]), values, patterns).tests or frozenset([Test(row["column"], "", "")])
