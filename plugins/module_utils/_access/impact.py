# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Who gains and loses what between two worlds. Pure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .._core.names import Principal
from .._entries.model import Level
from .._restrictions.model import Gain, gains
from .views import View, Views
from .world import Holding, Project, World

NOTHING = Holding()


@dataclass(frozen=True)
class Effect:
    """On users who had the same and will have the same."""

    project: str
    users: tuple[Principal, ...]
    gains: tuple[Gain, ...]
    losses: tuple[Gain, ...]
    before: View
    after: View


def impact(before: World, after: World) -> list[Effect]:
    keys = sorted({*before.projects, *after.projects})
    return [effect for key in keys for effect in _effects(before, after, key)]


def merged(effects: list[Effect]) -> list[tuple[str, list[Principal], tuple[Gain, ...], tuple[Gain, ...]]]:
    """Users with the same gains and losses together."""
    alike: dict[tuple[str, tuple[Gain, ...], tuple[Gain, ...]], list[Principal]] = {}
    for effect in effects:
        alike.setdefault((effect.project, effect.gains, effect.losses), []).extend(effect.users)
    return [(project, sorted(users), gained, lost) for (project, gained, lost), users in alike.items()]


def gaining_and_losing(effects: Sequence[Effect]) -> tuple[list[Principal], list[Principal]]:
    gaining = {who for effect in effects if effect.gains for who in effect.users}
    losing = {who for effect in effects if effect.losses for who in effect.users}
    return sorted(gaining), sorted(losing)


def _effects(before: World, after: World, key: str) -> Iterator[Effect]:
    name = (after.projects.get(key) or before.projects[key]).name
    old, new = (world.projects.get(key) or Project(name, {}) for world in (before, after))
    if old is new and before.accounts is after.accounts:
        return
    had = before.holdings(old) if key in before.projects else {}
    has = after.holdings(new) if key in after.projects else {}
    altered = {who for who in {*old.entries, *new.entries} if old.entries.get(who) != new.entries.get(who)}
    alike: dict[tuple[Holding, Holding], list[Principal]] = {}
    for who in {**had, **has}:
        alike.setdefault((had.get(who, NOTHING), has.get(who, NOTHING)), []).append(who)
    old_views, new_views = Views(old), Views(new)
    effects, has_other_tables = [], old.catalogue != new.catalogue
    for (was, now), users in alike.items():
        if was != now or altered.intersection(now.holders) or has_other_tables:
            first, second = old_views.of(was), new_views.of(now)
            gained, lost = _difference(first, second)
            if gained or lost:
                effects.append(Effect(name, tuple(sorted(users)), gained, lost, first, second))
    yield from sorted(effects, key=lambda effect: effect.users)


def _difference(old: View, new: View) -> tuple[tuple[Gain, ...], tuple[Gain, ...]]:
    """An unknown flag is on, except that one which becomes known to be on is a gain."""
    could, can = old.may_query, new.may_query
    surely_could = could and not (old.flag is None and new.flag is True)
    # While Kylin can't evaluate a user's restrictions, their queries fail.
    saw = old.tables if surely_could and not (old.faults and not new.faults) else {}
    sees = new.tables if can and not (new.faults and not old.faults) else {}
    gained = [Gain("level")] if usable_level(new) > usable_level(old) else []
    lost = [Gain("level")] if usable_level(new) < usable_level(old) else []
    gained += [Gain("data_query")] if can and not surely_could else []
    lost += [Gain("data_query")] if could and not can else []
    gained += gains(saw, new.tables) if can else []
    lost += gains(sees, old.tables) if could else []
    return tuple(gained), tuple(lost)


def usable_level(view: View) -> Level | int:
    """0 for someone without access, or who can't log in."""
    return 0 if view.holding.disabled or view.level is None else view.level
