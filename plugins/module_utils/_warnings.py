# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""What a user should hear about a plan that was let through. Pure."""

from __future__ import annotations

from collections.abc import Iterator

from ._errors import some
from ._guards import Case
from ._model import ALL_USERS, Change, Kind, Principal
from ._snapshot import Snapshot


def warnings(case: Case, made: list[Change]) -> list[str]:
    found = [*skipped(case), *system_admins(case), *lost_rights(case, made), *access_through_groups(case, made)]
    return list(dict.fromkeys(found))


def unchecked(snapshot: Snapshot) -> Iterator[str]:
    if snapshot.unchecked:
        yield f"The server doesn't offer the routes to check {', or '.join(snapshot.unchecked)}, so that was skipped."


def skipped(case: Case) -> Iterator[str]:
    names = [f"project {name!r}" for name in sorted(case.snapshot.missing_projects)] + list(map(str, case.missing))
    if names:
        yield f"Skipped what doesn't exist in Kylin: {some(names, 50)}."
    for plan in case.plans:
        if plan.spared:
            yield (
                f"exclusive revoked nothing in project {plan.project.name!r}, because a skipped name may be a typo "
                f"for one of those it kept: {some(plan.spared)}."
            )


def system_admins(case: Case) -> Iterator[str]:
    for wish in case.without_entry:
        if case.snapshot.is_system_admin(wish.principal):
            yield (
                f"There is no entry to revoke for {wish.principal}, but system administrators "
                "(the members of ROLE_ADMIN) still hold every right in every project."
            )


def lost_rights(case: Case, made: list[Change]) -> Iterator[str]:
    login, done = case.snapshot.login.principal.name, {(change.project, change.principal) for change in made}
    for step in case.steps:
        project, principal = step.change.project, step.change.principal
        if (project, principal) not in done:
            continue
        if step.takes_admin:
            yield f"This takes the ADMIN of the login {login!r} in project {project!r}, so a rerun will fail."
        if step.abandons_flag:
            yield f"The login can't set the flag of {principal} in project {project!r}; it is left at Kylin's default."


def access_through_groups(case: Case, made: list[Change]) -> Iterator[str]:
    """Any login knows that every user is in ALL_USERS, and its own groups. A system administrator knows all."""
    snapshot = case.snapshot
    users = {snapshot.login.principal: snapshot.login, **snapshot.users}
    after = {(change.project, change.principal): change.after for change in made}
    for plan in case.plans:
        project, held = plan.project.name, snapshot.entries.get(plan.project.name, {})
        for wish in plan.project.wishes:
            who = wish.principal
            if wish.level or who.kind is not Kind.USER or who not in snapshot.known or snapshot.is_system_admin(who):
                continue
            groups: set[Principal] = {ALL_USERS, *((users[who].groups or ()) if who in users else ())}
            entries = filter(None, (after.get((project, group), held.get(group)) for group in sorted(groups)))
            sources = [f"{entry.principal} ({entry.level.name})" for entry in entries]
            if sources:
                yield f"User {who.name!r} still has access to project {project!r} through {some(sources, 20)}."
