# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""What a reviewer should look at first."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ._effective import Access, Row, Source
from ._errors import some
from ._model import ALL_USERS, fold


class Finding(NamedTuple):
    title: str
    why: str
    items: list[tuple[str, str]]  # a name, and what there is to say about it


def findings(rows: Sequence[Row]) -> list[Finding]:
    admins = {row.user: row.disabled for row in rows if any(s.type == "system_admin" for s in row.access.sources)}
    disabled: dict[str, list[str]] = {}
    for row in rows:
        if row.disabled:
            disabled.setdefault(row.user, []).append(row.project)
    everyone = {row.project: s.level.name for row in rows for s in row.access.sources if s.group == ALL_USERS.name}
    covered = [
        (row.user, f"{row.access.sources[0].level.name} in {row.project}, covered by {by.group} ({by.level.name})")
        for row in rows
        if (by := _covering_group(row.access))
    ]
    return [
        Finding(
            "System administrators",
            "They are ADMIN of every project, and no project lists them.",
            _by_name((user, "disabled" if is_disabled else "") for user, is_disabled in admins.items()),
        ),
        Finding(
            "Disabled users who still have access",
            "They can't log in today, and get all of it back when they are enabled.",
            _by_name((user, some(projects)) for user, projects in disabled.items()),
        ),
        Finding("Grants to ALL_USERS", "Every account has this access, future ones too.", _by_name(everyone.items())),
        Finding(
            "Own entries that a group already covers",
            "They outlast the membership. Compare their restrictions with the group's before you revoke them.",
            _by_name(covered),
        ),
    ]


def _covering_group(access: Access) -> Source | None:
    """A group whose level is at least that of the user's own entry, if the flag doesn't hang on that entry."""
    own, *others = access.sources
    if own.type != "user":
        return None
    groups = [source for source in others if source.type == "group"]
    if own.flag and not any(group.flag for group in groups):
        return None
    return next((group for group in groups if group.level >= own.level), None)


def _by_name(items: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return sorted(items, key=lambda item: fold(item[0]))
