# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Restrictions in words, for a reviewer who doesn't know Kylin."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from .._core.words import counted, legible, some
from .filters import Condition, Filter
from .model import NO_TABLES, Access, Mask, OnlyIf, Tables

MASK_WORDS = {Mask.AS_NULL: "as null", Mask.DEFAULT: "as a default value"}
MOST_COLUMNS = 12


def extent(tables: Tables) -> str:
    if tables.is_all:
        return "all tables"
    return counted(len(tables.listed), "table") if tables.listed else "no table"


def table_lines(before: Tables | None, after: Tables | None) -> Iterator[tuple[str, str]]:
    """A sign and a text for each table that changes. "All tables" says enough for a new or a revoked entry."""
    if (before is None or after is None) and (before or after or NO_TABLES).is_all:
        return
    old, new = (before or NO_TABLES).listed, (after or NO_TABLES).listed
    for name in sorted({*old, *new}):
        if name not in new:
            was = "" if after or old[name].is_full else f" (was: {described(old[name])})"
            yield "-", f"table {legible(name)}: no longer given{was}"
        elif name not in old:
            yield "+", f"table {legible(name)}: {described(new[name])}"
        elif old[name] != new[name]:
            yield "~", f"table {legible(name)}: {'; '.join(_differences(old[name], new[name]))}"


def described(access: Access) -> str:
    parts = []
    if access.hidden and len(access.hidden) <= len(access.columns):
        parts.append(f"hides {_columns(access.hidden)}")
    elif access.hidden:
        parts.append(f"shows only {_columns(access.columns)}" if access.columns else "shows no column")
    parts += _masks(access.masks)
    parts += [f"shows {only_if_words(rule)}" for rule in sorted(access.only_if)]
    parts += [f"only rows where {filter_words(access.rows)}"] if access.rows else []
    return "; ".join(parts) or "every column and row"


def filter_words(rows: Filter) -> str:
    is_any, groups = rows.layout()
    outer, inner = (" or ", " and ") if is_any else (" and ", " or ")
    texts = [inner.join(map(_condition, group)) for group in groups]
    return outer.join(f"({text})" if len(groups) > 1 < len(group) else text for text, group in zip(texts, groups))


def only_if_words(rule: OnlyIf) -> str:
    return f"{legible(rule.column)} only where {_condition(Condition(rule.on, tuple(sorted(rule.values)), ()))}"


def _differences(old: Access, new: Access) -> Iterator[str]:
    """What is given anew comes first."""
    if shown := new.columns - old.columns:
        yield f"now shows {_columns(shown)}"
    if unmasked := (old.masked - new.masked) & new.columns:
        yield f"no longer masks {_columns(unmasked)}"
    for rule in sorted(rule for rule in old.only_if - new.only_if if rule.column in new.columns):
        yield f"no longer shows {only_if_words(rule)}"
    if old.rows != new.rows:
        was = f"only where {filter_words(old.rows)}" if old.rows else "all rows"
        yield f"now {f'only rows where {filter_words(new.rows)}' if new.rows else 'all rows'} (was {was})"
    if hidden := old.columns - new.columns:
        yield f"now hides {_columns(hidden)}"
    yield from (f"now {words}" for words in _masks(new.masks - old.masks))
    yield from (f"now shows {only_if_words(rule)}" for rule in sorted(new.only_if - old.only_if))


def _masks(masks: frozenset[tuple[str, Mask]]) -> list[str]:
    by_mask = {mask: [column for column, other in masks if other is mask] for mask in Mask}
    return [f"masks {_columns(columns)} {MASK_WORDS[mask]}" for mask, columns in by_mask.items() if columns]


def _columns(names: Iterable[str]) -> str:
    return some(list(map(legible, sorted(names))), MOST_COLUMNS)


def _condition(condition: Condition) -> str:
    column, values = legible(condition.column), ", ".join(map(repr, condition.values))
    parts = [f"{column} is {'one of ' * (len(condition.values) > 1)}{values}"] if values else []
    parts += [f"{column} is like {pattern!r}" for pattern in condition.patterns]
    return f"({' or '.join(parts)})" if len(parts) > 1 else parts[0] if parts else f"{column} has no value to match"
