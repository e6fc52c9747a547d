# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A plan: what is to change, and in which steps. It is plain data, and can't reach the server.

A user gains if they can see or do something afterwards that they couldn't before. The guards are the options that
limit gains and losses: `protect`, `allow_widening: false`, `max_users_losing` and `revoke_only`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from .._access.enforcement import Basis
from .._access.exposure import Exposure
from .._access.impact import Effect, impact
from .._access.model import AccessModel
from .._access.protection import Breaches, breaches
from .._model.accounts import AdminDataQuery
from .._model.changes import Changes
from .._model.errors import Problem
from .._model.names import KnownNames, Principal, fold
from .._model.tables import Tables
from .._spec.entries import DesiredEntry
from .._spec.policy import Policy
from .._spec.protect import Protection, by_project
from .changes.accounts import AccountPlan
from .changes.entries import ProjectPlan
from .order.steps import Step
from .rewind import rewound


class ResumedPlan(NamedTuple):
    """What a saved plan has recorded, which its apply needs beside the desired state."""

    changes: Changes  # all of them, though an earlier apply may have made some by now
    # Gains are measured on the restrictions as stored or as enforced. The saved plan lists its gains on these bases,
    # so those gains count as reviewed.
    approved_bases: Sequence[Basis]
    former_admins: Mapping[Principal, AdminDataQuery]  # once out of ROLE_ADMIN, their data_query can't be read
    ruled_out: frozenset[tuple[str, Principal]] = frozenset()  # the hidden entries that must not come back


@dataclass(frozen=True)
class Plan:
    """The changes that a policy asks for, the steps that make them, and what the checks need to judge them."""

    policy: Policy
    names: KnownNames  # who exists once the accounts are made, as far as the login can tell
    projects: Sequence[ProjectPlan]
    accounts: AccountPlan | None  # None if the run needs no list of all accounts
    changes: Changes
    rules: Sequence[Protection]  # the rules of `protect`, each for one project
    are_accounts_fixed: bool = False  # accounts are to change, but can't, because LDAP or SAML manages them
    steps: Sequence[Step] = ()
    # Who sees what now in the projects that the plan can affect. It is read only if an option needs it.
    model: AccessModel | None = None

    exposure: Exposure = field(default_factory=Exposure)  # what anyone would gain beyond what the input asks for
    # The input's values of `tables` that restrict an entry, by project.
    restrictions: Mapping[str, Sequence[Tables]] = field(default_factory=dict)

    # What planning noticed, which goes into the verdict.
    problems: Sequence[Problem] = ()  # these refuse the plan
    unmet: Sequence[str] = ()  # desired and not achievable: the run makes its other changes, and then fails
    warnings: Sequence[str] = ()
    remarks: Sequence[str] = ()  # on the columns that a rule with `by` leaves as they are
    going_without: frozenset[Principal] = frozenset()  # the disabled users who don't get all that the policy gives
    held_back: Changes = field(default_factory=Changes)  # all that `revoke_only` leaves undone, grants included
    blocked_removals: Changes = field(default_factory=Changes)  # the removals that can't be made, or would cause a gain

    saved: ResumedPlan | None = None  # set if the plan resumes a saved one

    @property
    def all_changes(self) -> Changes:
        """Return the changes that the guards count: for a saved plan, also those that an earlier apply has made."""
        if self.saved is None:
            return self.changes
        return self.saved.changes

    @property
    def deleted_accounts(self) -> frozenset[Principal]:
        """Return the users and groups that the plan deletes."""
        if self.accounts is None:
            return frozenset()
        return self.accounts.deleted

    @cached_property
    def without_entry(self) -> list[DesiredEntry]:
        """Return the desired entries whose holders have no entry now.

        Only these names need to be checked. An entry that Kylin already lists can be changed, whatever its name.
        """
        desired_entries = []
        for project in self.projects:
            for desired in project.desired.entries:
                if desired.principal not in project.current:
                    desired_entries.append(desired)
        return desired_entries

    @cached_property
    def missing(self) -> dict[Principal, list[str]]:
        """Return the users and groups that are to get an entry and don't exist, each with its places in the input."""
        places: dict[Principal, list[str]] = {}
        for desired in self.without_entry:
            if desired.permission and self.names.is_missing(desired.principal):
                places.setdefault(desired.principal, []).append(desired.place)
        return places

    @cached_property
    def start(self) -> AccessModel | None:
        """Return the access model from which gains count: today's, or that before a saved plan's first request."""
        if self.model is None or self.saved is None:
            return self.model
        return rewound(self.model, self.saved.changes, self.saved.former_admins)

    @cached_property
    def end(self) -> AccessModel | None:
        """Return the access model as the changes leave it."""
        if self.model is None:
            return None
        return self.model.after(self.changes.entries, self.changes.accounts, self.policy.keep_restrictions)

    @cached_property
    def effects(self) -> list[Effect] | None:
        """Return who gains and who loses what by the plan, or None unless an option asks for the impact."""
        if self.start is None or self.end is None or not self.policy.needs_impact:
            return None
        return impact(self.start, self.end)

    @cached_property
    def breaches(self) -> Breaches:
        """Return the breaches of `protect` that the plan adds, and those that it leaves standing."""
        if self.start is None or self.end is None:
            return Breaches([], [])
        return breaches(self.rules, self.start, self.end)

    @cached_property
    def groups_with_entries(self) -> dict[str, set[Principal]]:
        """Return the groups that have an entry before or after the run, by the folded name of each listed project."""
        groups_by_project = {}
        for project in self.projects:
            holders = set(project.current)
            holders.update(change.principal for change in project.changes)
            groups_by_project[fold(project.name)] = {who for who in holders if not who.is_user}
        # A project's `current` leaves out the entries of the groups that are to be deleted.
        for cascade in self.changes.cascades:
            key = fold(cascade.project)
            if not cascade.principal.is_user and key in groups_by_project:
                groups_by_project[key].add(cascade.principal)
        return groups_by_project

    def rules_of(self, project: str) -> Sequence[Protection]:
        """Return the rules of `protect` that cover the project."""
        return self._rules_by_project.get(fold(project), ())

    @cached_property
    def _rules_by_project(self) -> dict[str, list[Protection]]:
        return by_project(self.rules)

    @cached_property
    def ruled_projects(self) -> set[str]:
        """Return the folded names of the projects that the policy lists, and that a rule with `by` covers."""
        listed = {fold(project.name) for project in self.policy.projects}
        covered = {rule.project_key for rule in self.rules if rule.by}
        return listed & covered
