# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""Effective access as the two report files read it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from ._masks import unmasked


class Source(NamedTuple):
    type: str
    group: str  # empty unless the type is group, so that users with the same access share their sources
    level: str
    flag: bool | None

    def __str__(self) -> str:
        return {"user": "own entry", "group": f"group {self.group}", "system_admin": "system administrator"}[self.type]


class Access(NamedTuple):
    level: str
    flag: bool | None
    sources: tuple[Source, ...]


class Row(NamedTuple):
    user: str
    project: str
    disabled: bool
    access: Access


def rows(access: Iterable[Mapping[str, Any]]) -> list[Row]:
    text = cache(unmasked)

    def switch(value: object) -> bool | None:
        return None if value is None else text(value) == "True"

    def source(via: Mapping[str, Any]) -> Source:
        kind = text(via["type"])
        group = text(via["name"]) if kind == "group" else ""
        return Source(kind, group, text(via["permission"]), switch(via["data_query"]))

    return [
        Row(
            text(row["user"]),
            text(row["project"]),
            bool(switch(row["disabled"])),
            Access(text(row["permission"]), switch(row["data_query"]), tuple(map(source, row["via"]))),
        )
        for row in access
    ]
