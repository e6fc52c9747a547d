# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Work out what the remedy of a breach must know about its users, and about those who share their entries.

A breach is when users see what a rule of `protect` keeps from them. An entry is the permission of one user or group,
its holder, in a project, and a profile says which entries count for a user.

Users are counted by cohorts, in each of which all have the same profile and are allowed the same values. A breach may
be that of a company-wide group, so a loop over its users in each project would make the time grow with their product.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import cached_property
from itertools import chain

from .._model.names import Principal, in_order
from .._model.values import Value
from .._spec.protect import Protection
from .cohorts import Cohort, any_user, cohorts
from .coverage import Values, allowed_values
from .enforcement import EnforcedRestrictions, enforced
from .model import AccessModel, AccessProfile
from .narrowing import NeededColumns
from .views import Views

NO_VALUES: frozenset[Value] = frozenset()

# For each profile, how many of its users the rule allows which values. Values of None allow everything.
Headcount = dict[AccessProfile, Counter[Values]]


class OtherUsers(Enum):
    """Who shares a profile with the users in breach."""

    NONE = auto()
    MAY_LOSE_TOO = auto()  # the rule allows them nothing, or just what it allows the first user in breach
    MUST_NOT_LOSE = auto()  # it allows some of them other values, or everything


class RuleInProject:
    """One rule in one project. All of its breaches there share this object, so each part is worked out once."""

    def __init__(self, model: AccessModel, rule: Protection) -> None:
        self.model = model
        self.rule = rule
        self.project = model.projects[rule.project_key]
        self.applied = enforced(self.project.gaps)
        self._views: dict[EnforcedRestrictions, Views] = {}

    def views(self, applied: EnforcedRestrictions) -> Views:
        """Return the project's views as they are if Kylin applies these kinds of restriction."""
        if applied not in self._views:
            self._views[applied] = Views(self.project, applied)
        return self._views[applied]

    @cached_property
    def needed_columns(self) -> NeededColumns:
        """Return the columns that the project's entries can't hide."""
        return NeededColumns(self.project.entries)

    def values_of(self, cohort: Cohort) -> Values:
        """Return what the rule allows each user of the cohort."""
        return allowed_values(self.rule.allow, any_user(cohort), self.model.accounts)

    def count(self, their_cohorts: Iterable[Cohort]) -> Headcount:
        """Count the users of these cohorts by their profile, and by what the rule allows them."""
        headcount: Headcount = {}
        for cohort in their_cohorts:
            profile = self.model.profile(self.project, any_user(cohort))
            users_by_values = headcount.setdefault(profile, Counter())
            users_by_values[self.values_of(cohort)] += len(cohort)
        return headcount

    @cached_property
    def everyone(self) -> Headcount:
        """Return all users who have access to the project, counted by profile and by what they are allowed."""
        allowed_holders = [allowance.holder for allowance in self.rule.allow]
        return self.count(cohorts([self.model.accounts], self.project.entries, also_by=allowed_holders))

    @cached_property
    def profiles_by_holder(self) -> dict[Principal, list[AccessProfile]]:
        """Return the profiles for which each entry counts. No entry restricts a system administrator."""
        by_holder: dict[Principal, list[AccessProfile]] = {}
        for profile in self.everyone:
            if profile.is_system_admin:
                continue
            for holder in profile.holders:
                by_holder.setdefault(holder, []).append(profile)
        return by_holder


class UsersInBreach:
    """The users of one breach. Their cohorts must be in the order of each cohort's first user.

    Each part is worked out when it is first asked for, and kept, since a report asks for a remedy for each table.
    """

    def __init__(self, context: RuleInProject, their_cohorts: Sequence[Cohort]) -> None:
        self.context = context
        self._cohorts = their_cohorts
        self._others_by_profile: dict[AccessProfile, OtherUsers] = {}

    @cached_property
    def principals(self) -> tuple[Principal, ...]:
        """Return the users, ordered by name."""
        return tuple(in_order(chain.from_iterable(self._cohorts)))

    @cached_property
    def headcount(self) -> Headcount:
        """Return these users, counted by profile and by what they are allowed."""
        return self.context.count(self._cohorts)

    @cached_property
    def _first_values(self) -> Values:
        """Return what the rule allows the first of the users."""
        return self.context.values_of(self._cohorts[0])

    @property
    def are_allowed_the_same(self) -> bool:
        """Return whether the rule allows all of these users the same values."""
        return all(users_by_values.keys() == {self._first_values} for users_by_values in self.headcount.values())

    @cached_property
    def like_the_first(self) -> UsersInBreach:
        """Return the first user, together with those whom the rule allows the same values."""
        alike = [cohort for cohort in self._cohorts if self.context.values_of(cohort) == self._first_values]
        return UsersInBreach(self.context, alike)

    @cached_property
    def values_by_holder(self) -> dict[Principal, frozenset[Value]]:
        """Return the holders of these users' entries, each with the values whose rows the entry may go on showing.

        If Ann is allowed EU and US, and Bob only EU, then the entry of a group that has both may show only EU.
        """
        common: dict[Principal, frozenset[Value]] = {}
        for profile, users_by_values in self.headcount.items():
            for allowed in users_by_values:
                # `allowed` can't be None, since whoever may see every row is in no breach.
                values = NO_VALUES if allowed is None else allowed
                for holder in profile.holders:
                    common[holder] = common.get(holder, values) & values
        return dict(sorted(common.items()))

    def others_with(self, profile: AccessProfile) -> OtherUsers:
        """Return who else, beside these users, has the profile."""
        if profile not in self._others_by_profile:
            self._others_by_profile[profile] = self._find_others_with(profile)
        return self._others_by_profile[profile]

    def _find_others_with(self, profile: AccessProfile) -> OtherUsers:
        """Work out `others_with` by subtracting these users' counts from everyone's."""
        others_by_values = self.context.everyone[profile] - self.headcount.get(profile, Counter())
        if not others_by_values:
            return OtherUsers.NONE
        if others_by_values.keys() <= {NO_VALUES, self._first_values}:
            return OtherUsers.MAY_LOSE_TOO
        return OtherUsers.MUST_NOT_LOSE
