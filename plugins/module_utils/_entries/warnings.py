# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a user should hear about a plan's entries. Pure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .._core.names import Principal
from .._core.words import some
from .._restrictions.model import is_reachable
from .guards import Case
from .lines import strays
from .model import Change
from .state import State


def about_the_plan(case: Case) -> list[str]:
    names = {plan.project.name for plan in case.plans}
    return [
        *skipped(case),
        *spared(case),
        *unknown_absentees(case),
        *system_admins(case),
        *unwritable_tables(case),
        *strays({name: listing for name, listing in case.state.listings.items() if name in names}),
    ]


def about_the_changes(case: Case, made: Sequence[Change]) -> list[str]:
    return [*lost_rights(case, made), *access_through_groups(case, made)]


def unchecked(state: State) -> Iterator[str]:
    if checks := list(dict.fromkeys(state.unchecked)):
        yield f"The server doesn't offer the routes to check {', or '.join(checks)}, so that was skipped."


def skipped(case: Case) -> Iterator[str]:
    if not case.rules.skip_missing:
        return
    names = [f"project {name!r}" for name in sorted(case.state.missing_projects)] + list(map(str, case.missing))
    for plan in case.plans:
        lacking = sorted({item for resolved in plan.resolved for item in resolved.missing})
        names += [f"{kind} {name!r} in project {plan.project.name!r}" for kind, name in lacking]
    if names:
        yield f"Skipped what doesn't exist in Kylin: {some(names, 50)}."


def spared(case: Case) -> Iterator[str]:
    for plan in case.plans:
        if plan.spared:
            yield (
                f"exclusive revoked nothing in project {plan.project.name!r}, because a skipped name may be a typo "
                f"for one of those it kept: {some(plan.spared)}."
            )


def unknown_absentees(case: Case) -> Iterator[str]:
    absent = (wish.principal for wish in case.without_entry if not wish.level and not wish.expires)
    state = case.state
    unknown = sorted({who for who in absent if state.is_missing(who) and who not in state.departing})
    if unknown:
        yield f"Kylin has no {some(unknown, 20)}, so there was nothing to revoke. Check that the name is no typo."


def system_admins(case: Case) -> Iterator[str]:
    for wish in case.without_entry:
        if not wish.level and case.state.is_system_admin(wish.principal):
            yield (
                f"There is no entry to revoke for {wish.principal}, but system administrators "
                "(the members of ROLE_ADMIN) still hold every right in every project."
            )


def unwritable_tables(case: Case) -> Iterator[str]:
    for plan in (plan for plan in case.plans if plan.unwritable):
        if slashed := [who for who in plan.unwritable if not is_reachable(who)]:
            yield f"Kylin's routes take no name with a slash, so the restrictions of {some(slashed)} stay as they are."
        if plan.catalogue and (admins := list(filter(is_reachable, plan.unwritable))):
            yield admin_through_a_group(plan.project.name, admins)
        if not plan.catalogue:
            yield (
                f"Project {plan.project.name!r} has no table, so Kylin neither shows nor takes the restrictions of "
                f"{some(plan.unwritable)}. They may see the first tables that are loaded; apply again then."
            )


def admin_through_a_group(project: str, users: Sequence[Principal]) -> str:
    return (
        f"Kylin doesn't restrict those who are ADMIN through a group, so tables has no effect for {some(users)} in "
        f"project {project!r}. An existing entry keeps what it has, and a new one gets no table."
    )


def lost_rights(case: Case, made: Sequence[Change]) -> Iterator[str]:
    login, done = case.state.login.principal.name, {change.key for change in made}
    for step in (step for step in case.steps if step.change.key in done):
        if step.takes_admin:
            yield (
                f"This takes the ADMIN of the login {login!r} in project {step.change.project!r}, so a rerun will fail."
            )
        if step.abandons_flag:
            yield f"The login can't set the flag of {step.change}; it is left at Kylin's default."


def access_through_groups(case: Case, made: Sequence[Change]) -> Iterator[str]:
    state = case.state
    after = {(change.project, change.principal): change.after for change in made}
    for plan in case.plans:
        project, held = plan.project.name, state.entries.get(plan.project.name, {})
        leaving = [wish.principal for wish in plan.project.wishes if not wish.level]
        leaving += [
            step.change.principal for step in plan.steps if after.get((project, step.change.principal), 1) is None
        ]
        for who in dict.fromkeys(leaving):
            if not who.is_user or who not in state.known or state.is_system_admin(who):
                continue
            groups = sorted(state.groups_of(who, in_future=True))
            entries = filter(None, (after.get((project, group), held.get(group)) for group in groups))
            if sources := [f"{entry.principal} ({entry.level.name})" for entry in entries]:
                yield f"User {who.name!r} still has access to project {project!r} through {some(sources, 20)}."
