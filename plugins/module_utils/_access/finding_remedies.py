# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Say how to fix a finding of `weaknesses`, without removing access from the users whom it doesn't concern.

A finding is a restriction that is broken, or that another entry of the same user undoes. `finding.entry` is the user
or group whose entry has the restriction, and `by` is the one whose entry undoes it. A filter is lifted when the other
entry has no filter, since Kylin then shows all rows. The enforcer is this collection's plugin for Kylin, without
which Kylin shows hidden tables and columns.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cached_property

from .._model.entries import Permission
from .._model.names import ALL_USERS, ROLE_ADMIN, Principal
from .._model.tables import Access
from .._model.values import is_maskable
from .._model.words import legible
from .model import AccessModel
from .narrowing import NeededColumns
from .remedies import APPLY_FILTERS, SWITCH_ON, entry_words, only_the_enforcer, split_words
from .views import Views
from .weaknesses import Finding

LOOK_AGAIN = "If it isn't, look at this finding again once the gap is closed."


class FindingRemedies:
    """Words the remedies for the findings of one access model."""

    def __init__(self, model: AccessModel, has_every_project: bool) -> None:
        self.model = model
        self.has_every_project = has_every_project
        self._needed: dict[str, NeededColumns] = {}  # by project, worked out once for all its findings

    def remedy(self, views: Views, finding: Finding, users: Collection[Principal]) -> str:
        """Return the sentences that say what to do about a finding in the project of these views."""
        if finding.by is None:
            return f"To correct {entry_words(finding.entry)}, {', and '.join(finding.corrections)}."
        if views.project.is_switched_off:
            return f"{SWITCH_ON} {_if_meant(finding, finding.by)} {LOOK_AGAIN}"
        if finding.kind == "filter_lifted":
            return self._for_lifted_filter(views, finding, finding.by, users)
        if finding.kind == "column_shown":
            return self._for_shown_columns(views, finding, finding.by, users)
        return self._how_to_keep(views, finding.by, users, edits=[])

    def _for_lifted_filter(self, views: Views, finding: Finding, by: Principal, users: Collection[Principal]) -> str:
        """Return the remedy for a filter that the entry of `by` lifts."""
        if not views.applied.rows:
            return f"{APPLY_FILTERS} {_if_meant(finding, by)} {LOOK_AGAIN}"
        remedy = self._how_to_keep(views, by, users, [f"give {legible(finding.table)} the same filter"])

        # Kylin doesn't evaluate a lifted filter. If it is faulty, queries would start to fail once the remedy is made.
        restricted = _entry_access(views, finding.entry, finding.table)
        tests = restricted.rows.tests if restricted.rows else set()
        filterable_columns = set(views.project.catalogue[finding.table])
        if views.applied.fails_on_hidden_filter:
            filterable_columns = set(restricted.columns | _entry_access(views, by, finding.table).columns)
        faulty = {test.column for test in tests if test.column not in filterable_columns or not test.operator}
        if faulty:
            return (
                f"The filter on {_names(faulty)} would make queries fail, so first replace it in "
                f"{entry_words(finding.entry)} with one on a column that the entry shows. {remedy}"
            )
        return remedy

    def _for_shown_columns(self, views: Views, finding: Finding, by: Principal, users: Collection[Principal]) -> str:
        """Return the remedy for hidden or masked columns that the entry of `by` shows."""
        hidden = _entry_access(views, finding.entry, finding.table).hidden.intersection(finding.detail)
        if not hidden or views.applied.tables:
            return self._how_to_keep(views, by, users, self._column_edits(views, by, finding.table, hidden))

        sentences = [only_the_enforcer(f"hides {_names(hidden)}"), _if_meant(finding, by), LOOK_AGAIN]
        if len(hidden) < len(finding.detail):
            # The other columns are masked, and visible because `by` is ADMIN. Masks work without the enforcer.
            masked = _names(set(finding.detail) - hidden)
            sentences.append(self._how_to_keep(views, by, users, edits=[], what=f"the restriction of {masked}"))
        return " ".join(sentences)

    def _column_edits(self, views: Views, by: Principal, table: str, columns: frozenset[str]) -> list[str]:
        """Return the edits after which an entry no longer shows the columns, and no query fails."""
        project = views.project
        if project.name not in self._needed:
            self._needed[project.name] = NeededColumns(project.entries)
        needed = self._needed[project.name].by(views.evaluator.given_by(project.entries[by]), by, table)
        # An only_if applies whichever entry has it, and hiding a column drops its only_if. If a third entry shows the
        # column, it would then be visible on every row.
        conditional = _entry_access(views, by, table).conditional
        must_stay = columns & (needed.keys() | conditional)
        to_mask = {column for column in must_stay if is_maskable(project.catalogue[table][column])}

        edits = []
        for column in sorted((must_stay - to_mask) & needed.keys()):
            edits.append(
                f"put the filter or only_if of {needed[column]} that depends on {legible(column)} on another column"
            )
        if to_mask:
            edits.append(f"mask {_names(to_mask)}")
        if columns - to_mask:
            edits.append(f"hide {_names(columns - to_mask)}")
        return edits

    def _how_to_keep(
        self,
        views: Views,
        holder: Principal,
        users: Collection[Principal],
        edits: list[str],
        what: str = "the restriction",
    ) -> str:
        """Say how to keep the restriction for these users, by editing the holder's entry without affecting others.

        If `edits` is empty, the entry's permission (ADMIN or MANAGEMENT) undoes the restriction, and must be lowered.
        """
        if views.project.entries[holder].permission is Permission.ADMIN:
            edits = ["set permission: OPERATION and tables: all", *edits]
        elif not edits:
            edits = ["set permission: OPERATION"]
        steps = ", and ".join(edits)

        if not self._counts_for_others(holder, users):
            return f"To keep {what}, change {entry_words(holder)}: {steps}."
        if self._is_safe_to_leave(holder):
            return (
                f"To keep {what}, take these users out of group {legible(holder.name)}, whose other members need its "
                "entry. They lose all that the group gives them."
            )
        return f"To keep {what}, {split_words(holder)}. Then change the first copy: {steps}."

    def _counts_for_others(self, holder: Principal, users: Collection[Principal]) -> bool:
        """Tell whether the holder's entry counts for anyone but these users and the system administrators."""
        accounts = self.model.accounts
        members = accounts.users_of_as_set(holder)
        admins = accounts.users_of_as_set(ROLE_ADMIN)
        if len(members) > len(users) + len(admins):
            return True  # comparing the sizes spares a loop over a company-wide group for each finding
        return bool(members.difference(users, admins))

    def _is_safe_to_leave(self, group: Principal) -> bool:
        """Tell whether a user can leave the group without losing a mask or a filter in any project."""
        return self.has_every_project and group != ALL_USERS and group not in self._groups_with_mask_or_filter

    @cached_property
    def _groups_with_mask_or_filter(self) -> set[Principal]:
        """Return the groups that have, or may have, a mask, an only_if or a filter in some project."""
        holders = set()
        for project in self.model.projects.values():
            for holder, entry in project.entries.items():
                if holder.is_user or entry.permission is Permission.ADMIN or not project.catalogue:
                    continue
                if entry.tables is None:
                    holders.add(holder)
                elif any(access.has_mask_or_filter for access in entry.tables.listed.values()):
                    holders.add(holder)
        return holders


def _if_meant(finding: Finding, by: Principal) -> str:
    """Say how to make the finding go away if the users are meant to see what they see."""
    subject = _names(finding.detail) if finding.detail else f"the rows of {legible(finding.table)}"
    return (
        f"These users will still see that through {entry_words(by)}. "
        f"If that is meant, allow {by.kind.value} {legible(by.name)} in a rule of protect for {subject}."
    )


def _entry_access(views: Views, holder: Principal, table: str) -> Access:
    """Return the stored access of the holder's entry to the table."""
    return views.evaluator.given_by(views.project.entries[holder])[table]


def _names(columns: Iterable[str]) -> str:
    return ", ".join(legible(column) for column in sorted(columns))
