# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Set up the ways in which one project is compared before and after a change.

The answer to "who gains?" depends on which restrictions are taken to apply: all that Kylin stores, only those that
it enforces, or also assumed ones where its API can't return them. Each assumption is a `Perspective`, and `impact` and
`protection` ask their questions from all of them.

A profile says which entries count for a user in the project, and a view is what that profile's queries return.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import NamedTuple

from .._model.names import Principal
from .cohorts import Cohort, any_user, cohorts
from .enforcement import AS_STORED, Basis, with_filters
from .model import AccessModel, AccessProfile, Project
from .unknown_restrictions import with_assumed_restrictions
from .views import View, Views

NO_ACCESS = AccessProfile()


class ProfilePair(NamedTuple):
    """A user's profiles in one project before and after a change."""

    before: AccessProfile
    after: AccessProfile


class Perspective(NamedTuple):
    """The views of one project before and after, under one assumption about which restrictions apply."""

    basis: Basis
    before: Views
    after: Views

    def of(self, profiles: ProfilePair) -> tuple[View, View]:
        """Return what users with these profiles see before and after."""
        return self.before.of(profiles.before), self.after.of(profiles.after)


class Comparison:
    """One project in two access models, with the perspectives from which to compare it.

    `key` is the project's folded name. In a model that lacks the project, it counts as having no entries.
    """

    def __init__(self, before: AccessModel, after: AccessModel, key: str) -> None:
        self._before = before
        self._after = after
        self._key = key
        self.name = after.projects[key].name if key in after.projects else before.projects[key].name
        self.old = before.projects.get(key, Project(self.name, {}))
        self.new = after.projects.get(key, Project(self.name, {}))

        self.enforced = Perspective(Basis.ENFORCED, Views(self.old), Views(self.new))
        # Where Kylin enforces all that is stored, the two are one object, and callers work the answer out only once.
        self.stored = self.enforced
        if not self._is_enforced_as_stored:
            self.stored = Perspective(Basis.STORED, Views(self.old, AS_STORED), Views(self.new, AS_STORED))
        self.others = list(self._other_perspectives())  # they can only add to what those two find

    @property
    def _is_enforced_as_stored(self) -> bool:
        return self.enforced.before.applied == AS_STORED and self.enforced.after.applied == AS_STORED

    def _other_perspectives(self) -> Iterator[Perspective]:
        """Yield the perspectives for two kinds of doubt.

        Row filters that can't be counted on may still apply to some queries. And an entry whose restrictions can't be
        read may have any.
        """
        applied_before = self.enforced.before.applied
        applied_after = self.enforced.after.applied
        if not applied_before.rows and not applied_after.rows:
            before = Views(self.old, with_filters(applied_before))
            after = Views(self.new, with_filters(applied_after))
            yield Perspective(Basis.ENFORCED, before, after)
        for old, new in with_assumed_restrictions(self.old, self.new):
            yield Perspective(Basis.UNKNOWN, Views(old, AS_STORED), Views(new, AS_STORED))
            if not self._is_enforced_as_stored:
                yield Perspective(Basis.UNKNOWN, Views(old, applied_before), Views(new, applied_after))

    @property
    def holders(self) -> set[Principal]:
        """Return the users and groups that have an entry before or after."""
        return {*self.old.entries, *self.new.entries}

    def cohorts_by_profiles(self, among: Collection[Principal] | None) -> dict[ProfilePair, list[Cohort]]:
        """Return the cohorts of the users who have access before or after, grouped by their two profiles."""
        alike: dict[ProfilePair, list[Cohort]] = {}
        for cohort in cohorts([self._before.accounts, self._after.accounts], self.holders, among):
            alike.setdefault(self.profiles_of(any_user(cohort)), []).append(cohort)
        return alike

    def profiles_of(self, who: Principal) -> ProfilePair:
        """Return the user's profiles before and after."""
        return ProfilePair(self._profile_in(self._before, who), self._profile_in(self._after, who))

    def _profile_in(self, model: AccessModel, who: Principal) -> AccessProfile:
        if self._key not in model.projects:
            return NO_ACCESS
        return model.profile(model.projects[self._key], who)
