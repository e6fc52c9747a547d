# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What the files at or under a path may speak of."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...module_utils._accounts.wishes import read_account
from ...module_utils._core.checking import Checker, Item
from ...module_utils._core.names import Kind, Principal, fold, matches
from .policy_files import PolicyFile

SUBJECTS = ("projects", "groups", "users")


@dataclass(frozen=True)
class Scope:
    path: str
    patterns: dict[str, list[str]]  # by subject

    def covers(self, file: str) -> bool:
        """By the path at which the file was found, so that a link gains no rights."""
        return os.path.commonpath([self.path, os.path.abspath(file)]) == self.path


def read_scopes(options: Item) -> list[Scope]:
    return [
        Scope(
            os.path.abspath(os.path.expanduser(item.name("path") or "?")),
            {key: [name.strip() for name in item.names(key)] if key in item else [] for key in SUBJECTS},
        )
        for item in options.items("scopes", ("path", *SUBJECTS), "start each scope with '- path:'")
    ]


def check_scopes(files: Sequence[PolicyFile], scopes: Sequence[Scope], check: Checker) -> None:
    for file in files:
        own = [scope for scope in scopes if scope.covers(file.path)]
        if not own:
            check.refuse(f"{file.path}, line 1", "no scope covers this file; move it, or add one to kylin_acl_scopes.")
            continue
        allowed = {key: [pattern for scope in own for pattern in scope.patterns[key]] for key in SUBJECTS}
        for place, subject, name in _spoken_of(file):
            if name is None and "*" not in allowed[subject]:
                problem = "an exclusive list of a user's groups speaks of every group"
                check.refuse(place, f"{problem}, which is beyond this file's scopes; use remove_groups.")
            elif name and not any(_matches(subject, name, pattern) for pattern in allowed[subject]):
                remedy = "move it to its owner's file, or widen kylin_acl_scopes."
                check.refuse(place, f"{subject[:-1]} {name!r} is beyond this file's scopes; {remedy}")


def _matches(subject: str, name: str, pattern: str) -> bool:
    return matches(name, pattern) if subject == "groups" else matches(fold(name), fold(pattern))


def _spoken_of(file: PolicyFile) -> Iterator[tuple[str, str, str | None]]:
    """A place, a subject and a name, where None is every name. The policy's own check reports what is malformed."""
    for values in file.lists.get("projects", ()):
        yield values.place("name"), "projects", Item(Checker(), values).name("name").strip()
    for values in file.lists.get("protect", ()):
        yield from ((values.place("project"), "projects", name) for name in Item(Checker(), values).projects())
    for key, kind in (("groups", Kind.GROUP), ("users", Kind.USER)):
        for values in file.lists.get(key, ()):
            for wish in read_account(Item(Checker(), values), kind):
                groups: Sequence[Principal] = (*wish.added, *wish.removed) if kind is Kind.USER else ()
                yield wish.place, key, wish.principal.name.strip()
                yield from ((wish.place, "groups", group.name.strip()) for group in groups)
                yield from [(wish.place, "groups", None)] if wish.exclusive and kind is Kind.USER else []
