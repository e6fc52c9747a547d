# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Sorts the mistakes in a policy for a run with revoke_only.

Such a run must make its removals whatever is wrong elsewhere in the policy. So a mistake in a grant is only a warning.
A mistake in a removal is reported as unmet, which means that the run makes its other changes and then fails.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..._client.server import Server
from ..._model.errors import Problem
from ..._model.words import OR_SKIP
from ..plan import Plan
from . import account_checks, account_warnings, entry_checks, entry_warnings


class Mistakes(NamedTuple):
    """The mistakes in a policy, by what follows from them. The fields mean the same as those of `Verdict`."""

    errors: list[Problem]
    unmet: list[str]
    warnings: list[str]


def mistakes_under_revoke_only(full_plan: Plan, server: Server) -> Mistakes:
    """Return the policy's mistakes. `full_plan` is its plan without revoke_only, with unknown names left out."""
    errors: list[Problem] = []
    if full_plan.accounts:
        errors += account_checks.deletions_beside_a_list(full_plan.accounts)

    in_removals = list(_problems_in_removals(full_plan, server))
    unmet = [f"Not checked or not removed: {problem}" for problem in in_removals]
    unmet += entry_warnings.unwritable_tables(full_plan, server, are_unmet=True)

    plan_that_skips = replace(full_plan, policy=replace(full_plan.policy, skip_missing=True))
    warnings = list(entry_warnings.skipped_names(plan_that_skips, server))
    for problem in entry_checks.invalid_tables(plan_that_skips, server):
        if problem not in in_removals:
            warnings.append(f"Held back: {problem}")

    # An unknown name may be a typo for a real one, so exclusive keeps what it would otherwise remove. That is a removal
    # that isn't made, and it fails the run unless the user has set on_missing: skip.
    spared = list(entry_warnings.spared_for_a_skipped_name(plan_that_skips))
    if full_plan.accounts:
        spared += account_warnings.spared_for_a_skipped_name(full_plan.accounts)
    if full_plan.policy.skip_missing:
        warnings += spared
    else:
        unmet += spared
    return Mistakes(errors, unmet, warnings)


def _problems_in_removals(full_plan: Plan, server: Server) -> Iterator[Problem]:
    """Yield the problems by which someone may keep access that the policy means to take away."""
    yield from full_plan.problems
    for project in full_plan.projects:
        yield from project.problems_of_existing_entries

    places_of_revokes = {desired.place for desired in full_plan.without_entry if not desired.permission}
    for problem in entry_checks.groups_in_the_wrong_case(full_plan, server):
        if problem.place in places_of_revokes:
            yield problem
    yield from entry_checks.revokes_of_mangled_names(full_plan, server)

    for project in entry_checks.missing_projects(full_plan, server):
        takes_away = project.desired.exclusive or any(not desired.permission for desired in project.desired.entries)
        if takes_away and not full_plan.policy.skip_missing:
            yield Problem(project.desired.place, f"project {project.name!r} doesn't exist in Kylin; {OR_SKIP}")
    if full_plan.accounts:
        yield from account_checks.misspelt_removals(full_plan.accounts, full_plan.policy)
