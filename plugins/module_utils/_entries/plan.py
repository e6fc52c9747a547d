# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The changes to entries that a policy asks for. Pure."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from .._core.names import Principal
from .._core.rules import Rules
from .._restrictions.model import NO_TABLES, Catalogue, is_reachable
from .._restrictions.plan import Resolved, Resolver
from .model import Change, Entry, Level, admin_groups, satisfies
from .order import Step, stages
from .state import State
from .wishes import ProjectWishes, Wish


@dataclass(frozen=True)
class ProjectPlan:
    project: ProjectWishes  # with the stored spelling of each name
    stages: tuple[tuple[Step, ...], ...] = ()  # each is read back before the next begins
    uuid: str | None = None
    size: int = 0  # how long its list of entries may get
    catalogue: Catalogue = field(default_factory=dict)
    resolved: tuple[Resolved, ...] = ()  # each wish for tables
    unwritable: tuple[Principal, ...] = ()  # those whose list of tables Kylin wouldn't take
    spared: tuple[Principal, ...] = ()  # those whom `exclusive` would revoke, had no name been skipped
    unmanaged: tuple[Principal, ...] = ()  # and those whom `unmanaged` saves from it

    @property
    def steps(self) -> list[Step]:
        return [step for stage in self.stages for step in stage]


def plan_project(typed: ProjectWishes, rules: Rules, state: State) -> ProjectPlan:
    project = replace(typed, wishes=tuple(_respelt(wish, state) for wish in typed.wishes))
    if project.name not in state.rows:
        return ProjectPlan(project)
    held, strays = state.entries[project.name], state.listings[project.name].strays

    wished = {wish.principal: wish for wish in project.wishes}
    unlisted = [who for who in {**held, **strays} if who not in wished] if project.exclusive else []
    unmanaged = {who for who in unlisted if rules.leaves_alone(who)}
    revoked, spared = [who for who in unlisted if who not in unmanaged], list[Principal]()
    if (
        rules.skip_missing
        and rules.spares_typos
        and any(w.level and state.is_missing(w.principal) for w in wished.values())
    ):
        revoked, spared = [], revoked  # the skipped name may be a typo for one of them
    wished.update({who: Wish(who, None, place=project.place) for who in revoked})

    tables = _TablesPlanner(project.name, wished, state)
    steps = []
    for who, wish in wished.items():
        before = held.get(who) or (strays[who][0] if who in strays and not wish.level else None)
        if not before and (state.is_missing(who) or state.is_system_admin(who)):
            continue
        after = _goal(wish, before, rules.keep_restrictions)
        if wish.tables is None and satisfies(before, after):
            continue
        change = Change(project.name, before.principal if before else who, before, after)
        spelling = state.spellings.get(who) or (before.principal.name if before else None)
        step = tables.add_to(Step(change, wish.place, spelling, has_stray=who in strays), wish)
        if step and not satisfies(step.change.before, step.change.after):
            steps.append(step)
    return ProjectPlan(
        project,
        stages(steps, wished, held, state),
        state.uuid(project.name),
        len({*held, *wished}),
        tables.resolver.catalogue,
        tuple(tables.resolved),
        tuple(tables.unwritable),
        tuple(spared),
        tuple(sorted(unmanaged)),
    )


def _respelt(wish: Wish, state: State) -> Wish:
    stored = state.resolve(wish.principal)
    return wish if stored.name == wish.principal.name else replace(wish, principal=stored)


def _goal(wish: Wish, before: Entry | None, keep_restrictions: bool) -> Entry | None:
    if wish.level is None:
        return None
    if before is None:
        return Entry(wish.principal, wish.level, wish.flag)
    return Entry(before.principal, wish.level, before.flag if wish.flag is None and keep_restrictions else wish.flag)


class _TablesPlanner:
    """Kylin neither shows nor takes the restrictions of an ADMIN, and nobody's in a project without tables."""

    def __init__(self, project: str, wished: Mapping[Principal, Wish], state: State) -> None:
        self.state, self.readings = state, state.readings.get(project)
        self.resolver = Resolver(project, self.readings.catalogue if self.readings else {})
        self.admins_now = admin_groups(state.entries[project]) | set(state.departing_admins.get(project, ()))
        self.admins_then = {who for who in admin_groups(state.entries[project]) if who not in wished}
        self.admins_then |= {who for who, wish in wished.items() if wish.level is Level.ADMIN and not who.is_user}
        self.resolved: list[Resolved] = []
        self.unwritable: list[Principal] = []

    def add_to(self, step: Step, wish: Wish) -> Step | None:
        """None if the wish for tables has a problem."""
        who, before, after = step.change.principal, step.change.before, step.change.after
        if wish.tables is None or after is None or self.readings is None:
            return step
        resolved = self.resolver.resolve(wish.tables)
        self.resolved.append(resolved)
        if resolved.problems:
            return None
        goal = resolved.tables
        was_admin = bool(before and before.level is Level.ADMIN)
        held = self.resolver.everything if was_admin else self.readings.tables.get(who)

        if after.level is Level.ADMIN:
            step = replace(step, is_opaque=True)
            held = held if step.change.changes_level else goal
        elif not (self.readings.catalogue and is_reachable(who)) or self.admins_then & self.state.groups_of(
            who, in_future=True
        ):
            self.unwritable += [] if goal.is_all or not (before or goal.listed) else [who]
            if before:
                return step
            step, goal = replace(step, is_opaque=True), goal if goal.is_all else NO_TABLES
        else:
            ending = self.admins_now & self.state.groups_of(who)
            unknown = who.is_user and self.state.users is None and bool(self.admins_now - self.admins_then)
            is_late = bool(ending) or (unknown and (held is None or held.is_all))
            step = replace(step, is_blind=was_admin or is_late, is_late=is_late, ending=frozenset(ending))
            held = None if ending and held and held.satisfies(goal) else held  # it only reads as wished
        change = replace(step.change, before=before and before.with_tables(held), after=after.with_tables(goal))
        return replace(step, change=change)
