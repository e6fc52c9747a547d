# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The options that judge a plan by who gains and loses. Nothing here knows the server."""

from __future__ import annotations

from dataclasses import dataclass, field

from .._core.checking import Item
from .._core.names import Principal, is_pattern

PROTECT_KEYS = ("project", "columns", "allow")


@dataclass(frozen=True)
class Protection:
    project: str
    columns: tuple[str, ...]  # patterns of DB.TABLE.COLUMN, in capitals
    allow: tuple[Principal, ...]
    place: str = field(default="", compare=False)


@dataclass(frozen=True)
class Limits:
    impact: bool = False
    allow_widening: bool = True
    max_users_losing: int | None = None
    protect: tuple[Protection, ...] = ()

    @property
    def needs_impact(self) -> bool:
        return self.impact or not self.allow_widening or self.max_users_losing is not None

    @property
    def are_set(self) -> bool:
        return self.needs_impact or bool(self.protect)


def read_limits(options: Item) -> Limits:
    """A null gets the safe value."""
    rules = options.items("protect", PROTECT_KEYS, "write [] for none") if "protect" in options else ()
    return Limits(
        impact=bool(options.get("impact")),
        allow_widening=bool(options.values.get("allow_widening", True)),
        max_users_losing=options.limit("max_users_losing"),
        protect=tuple(protection for item in rules for protection in _protections(item)),
    )


def column_patterns(item: Item, key: str) -> tuple[str, ...]:
    patterns = tuple(name.strip().upper() for name in item.names(key))
    for name in patterns:
        if name and name.count(".") < 2 and not is_pattern(name):
            item.refuse(f"the column {name!r} lacks its table; write DATABASE.TABLE.COLUMN, or '*.{name}'.", key)
    return patterns


def _protections(item: Item) -> list[Protection]:
    projects, columns = item.projects(), column_patterns(item, "columns")
    if not (projects and columns):
        item.refuse("the rule names no project or no column, so it protects nothing; fill it, or remove it.")
    allow = item.principals("allow") if "allow" in item else ()
    return [Protection(project, columns, allow, item.place()) for project in projects]
