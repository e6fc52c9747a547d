# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Entries, levels and identity."""

from __future__ import annotations

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from enum import Enum, IntEnum


def fold(name: str) -> str:
    """The key under which project and user names match: as in Java, letter by letter, so that ß isn't ss."""
    if name.isascii():
        return name.lower()
    return "".join((letter.upper() if len(letter.upper()) == 1 else letter).lower()[0] for letter in name)


class Kind(str, Enum):
    USER = "user"
    GROUP = "group"


class Level(IntEnum):
    QUERY = 1
    OPERATION = 2
    MANAGEMENT = 3
    ADMIN = 4


@dataclass(frozen=True, order=True)
class Principal:
    """A user or a group. Two are equal if Kylin takes them for the same, however they are spelt."""

    kind: Kind
    name: str = field(compare=False)
    key: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "key", fold(self.name) if self.kind is Kind.USER else self.name)

    def __str__(self) -> str:
        return f"{self.kind.value} {self.name!r}"

    def trimmed(self, stored: Container[Principal] = ()) -> Principal:
        """Spaces around a name are dropped, unless Kylin stores it with them."""
        return self if self in stored else Principal(self.kind, self.name.strip())


ROLE_ADMIN = Principal(Kind.GROUP, "ROLE_ADMIN")
ALL_USERS = Principal(Kind.GROUP, "ALL_USERS")


@dataclass(frozen=True)
class Entry:
    """What a principal holds in one project. A flag of None is unknown, or the server's to choose."""

    principal: Principal
    level: Level
    flag: bool | None


Entries = dict[Principal, Entry]


def by_principal(entries: Iterable[Entry]) -> Entries:
    return {entry.principal: entry for entry in entries}


def satisfies(held: Entry | None, goal: Entry | None) -> bool:
    if held is None or goal is None:
        return held is goal
    return held.level is goal.level and goal.flag in (None, held.flag)


@dataclass(frozen=True)
class Change:
    project: str
    principal: Principal
    before: Entry | None
    after: Entry | None

    @property
    def action(self) -> str:
        return "revoke" if self.after is None else "update" if self.before else "grant"

    @property
    def changes_level(self) -> bool:
        return bool(self.before and self.after and self.before.level is not self.after.level)

    @property
    def is_loss(self) -> bool:
        if self.before is None or self.after is None:
            return self.after is None
        return self.after.level < self.before.level if self.changes_level else not self.after.flag

    @property
    def may_set_flag(self) -> bool:
        """Every grant and level change resets the flag, so any change that cares about it may have to set it."""
        return self.after is not None and self.after.flag is not None


@dataclass(frozen=True)
class User:
    """Groups of None are unknown."""

    principal: Principal
    groups: frozenset[Principal] | None = None
    disabled: bool = False

    @property
    def is_system_admin(self) -> bool:
        return ROLE_ADMIN in (self.groups or ())


@dataclass(frozen=True)
class AdminFlag:
    """A system administrator's flag, which Kylin keeps apart from the entries."""

    everywhere: bool
    projects: frozenset[str] = frozenset()
