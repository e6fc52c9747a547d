# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The kinds of reason for which a plan is refused."""

from __future__ import annotations

from dataclasses import dataclass

from .words import at


@dataclass(frozen=True)
class Problem:
    """Its text names the cause and the remedy. Its place is in the input, if it has one."""

    place: str
    text: str

    def __str__(self) -> str:
        return at(self.place, self.text)


class UnknownName(Problem):
    """Kylin has no such project, account, table or column."""


class Contradiction(Problem):
    """Two wishes can't both hold."""


class Unacceptable(Problem):
    """Kylin would reject the wish, or misread it."""


class OutOfReach(Problem):
    """The login lacks the right, or the server the route."""


class Lockout(Problem):
    """The login would lose its own ADMIN or flag."""


class OverLimit(Problem):
    """More would be revoked or lost than a guard allows."""


class Widening(Problem):
    """Someone would gain what a guard forbids."""


class BeyondScope(Problem):
    """A file's wish would change what belongs to others."""


class Outdated(Problem):
    """A saved plan no longer fits the server, or the day."""
