# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Sort a project's users into cohorts, which are sets of users whom nothing about their access tells apart.

An entry is the permission of one user or group, its holder, in a project.

What holds for one user of a cohort holds for all, so each question is asked of one. The cohorts are made by operations
on whole sets, since a company-wide group would otherwise cost a loop over all its members in each project.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from .._model.accounts import Accounts
from .._model.names import ROLE_ADMIN, Principal

Cohort = frozenset[Principal]


def cohorts(
    states: Sequence[Accounts],
    holders: Collection[Principal],
    among: Collection[Principal] | None = None,
    also_by: Iterable[Principal] = (),
) -> list[Cohort]:
    """Return, in cohorts, the system administrators and the users for whom the entry of any of `holders` counts.

    `states` are the accounts at several moments, such as before and after a plan. In each of them, the users of one
    cohort agree on being disabled, and on being or belonging to each of `holders` and `also_by`. With `among`, only
    those users are returned.
    """
    admins = Cohort().union(*(state.users_of(ROLE_ADMIN) for state in states))
    users_of_holders = _users_of_each(holders, states)
    # A trait is a set of users who differ in some way from those outside it. Each of `users_of_holders` is one. The
    # other traits tell users apart too, but give nobody access. Splitting by one set twice would be wasted work.
    other_traits = {state.disabled for state in states} | _users_of_each(also_by, states)
    other_traits -= users_of_holders
    if among is not None:
        selected = Cohort(among)
        admins &= selected
        users_of_holders = {users & selected for users in users_of_holders}

    # A system administrator has a data_query of their own, and so is a cohort of one. So is the only user of a trait,
    # such as a user with their own entry. Setting them aside at once spares a pass over all cohorts for each.
    only_users_of_a_trait = Cohort().union(*(users for users in (*users_of_holders, *other_traits) if len(users) == 1))
    of_those_with_access = [users & only_users_of_a_trait for users in users_of_holders]
    alone = admins.union(*of_those_with_access)

    # Splitting a cohort copies it. So the small groups go first, and a large one is copied once, without their users.
    shared: list[Cohort] = []
    for users in sorted(users_of_holders, key=len):
        if len(users) > 1:
            shared = _extended(shared, users, leaving_out=alone)
    for users in other_traits:
        if len(users) > 1:
            shared = _split(shared, users)
    return shared + [Cohort([who]) for who in alone]


def any_user(cohort: Cohort) -> Principal:
    """Return one user of the cohort, who stands for all of them."""
    return next(iter(cohort))


def _users_of_each(holders: Iterable[Principal], states: Sequence[Accounts]) -> set[Cohort]:
    """Return the different sets of users for whom the entry of one holder counts in one state."""
    user_sets: set[Cohort] = set()
    for holder in holders:
        for state in states:
            user_sets.add(state.users_of_as_set(holder))
    return user_sets


def _extended(so_far: Iterable[Cohort], users: Cohort, *, leaving_out: Cohort) -> list[Cohort]:
    """Return the cohorts split by these users, and one more for the users who were in none, except `leaving_out`."""
    parts = _split(so_far, users)
    # Each part now lies wholly inside the users or wholly outside, so one of its users tells which.
    parts_inside = [part for part in parts if any_user(part) in users]
    newcomers = users.difference(leaving_out, *parts_inside)
    if newcomers:
        parts.append(newcomers)
    return parts


def _split(unsplit: Iterable[Cohort], users: Cohort) -> list[Cohort]:
    """Return the cohorts, with each that has users both inside and outside the set cut in two."""
    parts = []
    for cohort in unsplit:
        inside = cohort & users
        if inside and len(inside) < len(cohort):
            parts += [inside, cohort - inside]
        else:
            parts.append(cohort)
    return parts
