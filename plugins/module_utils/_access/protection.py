# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Who sees a protected column unmasked. Pure."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from .._core.names import Principal, fold, matches
from .._core.words import at, closest, some
from .._restrictions.model import Catalogue
from .views import Views
from .wishes import Protection
from .world import World


class Breach(NamedTuple):
    rule: Protection
    users: tuple[Principal, ...]
    columns: tuple[str, ...]

    def words(self, verb: str) -> str:
        users = some([repr(who.name) for who in self.users], 10)
        return f"{users} {verb} {some(self.columns, 10)} unmasked in project {self.rule.project!r}"


def matching_columns(patterns: Iterable[str], catalogue: Catalogue) -> dict[str, set[str]]:
    """By table."""
    found: dict[str, set[str]] = {}
    for pattern in patterns:
        for table, columns in catalogue.items():
            if matched := {column for column in columns if matches(f"{table}.{column}", pattern)}:
                found.setdefault(table, set()).update(matched)
    return found


def empty_rules(rules: Sequence[Protection], world: World) -> Iterator[str]:
    """Each pattern must match, or a typo in one would leave its column unprotected."""
    for rule in rules:
        project = world.projects.get(fold(rule.project))
        if project is None:
            yield at(rule.place, f"protect names project {rule.project!r}, which doesn't exist; correct the name.")
            continue
        for pattern in (one for one in rule.columns if not matching_columns([one], project.catalogue)):
            close = closest(pattern, (f"{table}.{c}" for table, columns in project.catalogue.items() for c in columns))
            remedy = f"did you mean {close!r}?" if close else "correct it."
            yield at(rule.place, f"{pattern!r} in protect matches no column of project {rule.project!r}; {remedy}")


def breaches(rules: Sequence[Protection], before: World, after: World) -> tuple[list[Breach], list[Breach]]:
    """Those that the way from one world to the other adds, and those that were there and stay."""
    added, kept = [], []
    for rule in (rule for rule in rules if fold(rule.project) in after.projects):
        old = _exposed(rule, before)
        new = old if after is before else _exposed(rule, after)
        added += _grouped(rule, {who: columns - old.get(who, frozenset()) for who, columns in new.items()})
        kept += _grouped(rule, {who: columns & old.get(who, frozenset()) for who, columns in new.items()})
    return added, kept


def _exposed(rule: Protection, world: World) -> dict[Principal, frozenset[str]]:
    project = world.projects[fold(rule.project)]
    views, protected = Views(project), matching_columns(rule.columns, project.catalogue)
    allowed = {*rule.allow, *(who for group in rule.allow for who in world.accounts.members.get(group, ()))}
    exposed = {}
    for holding, users in world.by_holding(project).items():
        view = views.of(holding)
        if view.may_query and not holding.is_system_admin:
            seen = {table: view.tables[table] for table in protected if table in view.tables}
            plain = frozenset(
                f"{t}.{c}" for t, access in seen.items() for c in protected[t] & access.columns - access.masked
            )
            exposed.update({who: plain for who in users if plain and who not in allowed})
    return exposed


def _grouped(rule: Protection, exposed: dict[Principal, frozenset[str]]) -> list[Breach]:
    alike: dict[frozenset[str], list[Principal]] = {}
    for who in sorted(exposed):
        alike.setdefault(exposed[who], []).append(who)
    return [Breach(rule, tuple(users), tuple(sorted(columns))) for columns, users in alike.items() if columns]
