# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Say why a user doesn't see a table or a column in full, and how to give it to that user alone.

An entry is the permission of one user or group, its holder, in a project. A view is what a user's queries return.

The report's page chooses among the same sentences in reasons.js, and a test compares the two.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from .._model.accounts import Accounts, User
from .._model.names import Principal
from .._spec.protect import By
from .coverage import Cover
from .remedies import SPLIT
from .views import View
from .weaknesses import faults_of

WORDS = {
    # The causes, by the kind of reason.
    "disabled": "The account is disabled. Set disabled: false with kylin_user, which brings back all of the user's "
    "access, and their old password.",
    "locked": "The account is locked after wrong passwords. Unless the lock has run out, set a new_password with "
    "kylin_user and update_password: always.",
    "no_entry": "Neither the user nor any of their groups has an entry in the project.",
    "no_flag": "The user can't query, because data_query is off in {entries}.",
    "flag_unknown": "Kylin doesn't show whether the user has data_query, so that may be the reason.",
    "table_not_given": "The table is not given by {entries}.",
    "column_hidden": "The column is hidden by {entries}.",
    "masked": "The column is masked by {entries}.",
    "only_if": "The column shows only on some rows, by an only_if of {entries}.",
    "filtered": "Only some rows show, by the filter of {entries}.",
    "broken": "Queries fail, because Kylin can't evaluate a restriction of {entries}. The findings say how to "
    "correct it.",
    # The remedies.
    "grant": "Give the user an entry with permission: QUERY, data_query: true and only {subject}.",
    "set_data_query": "Set data_query: true in the user's own entry, which lets them query all that their "
    "entries give.",
    "grant_data_query": "Give the user an entry with permission: QUERY, data_query: true and tables: [], which lets "
    "them query all that their other entries give.",
    "give": "Add only {subject} to {own_entry}.",
    "show": "Show {column} in the user's own entry.",
    "give_column": "Add {table} to {own_entry}, with only {column} and the columns that their other entries show.",
    "keep_rows": "Give it the same rows there as in {first_entry}, or it would lift that filter.",
    "lift_filter": "Remove the rows of {table} from the user's own entry, which shows every row of all the columns "
    "that they see.",
    "give_rows": "Add {table} to {own_entry}, without rows and with only the columns that their other entries show.",
    "remove": "That applies whichever entry has it, so remove it from {column} in each.",
    "split": f"But first {SPLIT}. Change only the first copy.",
    "rule": "The rule at {place} keeps this from the user, so add each user or group whose entry you change to its "
    "allow. That allows them all that the rule protects.",
    "gap": "Until the gaps are closed, that shows the user every table, and it needs enforcement: report.",
    # What stands for the placeholders.
    "own_entry": "the user's own entry",
    "new_entry": "a new entry of the user that has permission: QUERY and no other table",
}
# The kinds of reason that a rule of protect can cause, by what the rule protects.
KEPT_BY_RULES_FOR_ROWS = ("no_entry", "table_not_given", "filtered")
KEPT_BY_RULES_FOR_COLUMNS = ("no_entry", "table_not_given", "column_hidden", "masked", "only_if")


class _Cause(NamedTuple):
    """A reason that has no words yet."""

    kind: str
    column: str | None
    entries: tuple[Principal, ...] = ()


class Reason(NamedTuple):
    """One reason why a user doesn't see something. Its kind is a key of WORDS."""

    kind: str
    column: str | None
    entries: tuple[Principal, ...]  # the holders of the entries that cause it
    words: str  # the cause and the remedy


@dataclass(frozen=True)
class Explainer:
    """Explains what one user doesn't see in one project."""

    user: User
    view: View
    accounts: Accounts
    covers: Sequence[Cover]  # what each rule of protect protects in the project

    def reasons(self, table: str, column: str | None) -> Iterator[Reason]:
        """Yield every reason, by what Kylin enforces. If `column` is None, each restricted column gets a reason."""
        for cause in self._causes(table, column):
            yield Reason(cause.kind, cause.column, cause.entries, self._words(cause, table))

    def _causes(self, table: str, column: str | None) -> Iterator[_Cause]:
        """Yield the causes from the outside in: the account, the project, the table, and its restrictions."""
        view = self.view
        holders = view.profile.holders
        if view.profile.disabled:
            yield _Cause("disabled", column)
        if self.user.locked:
            yield _Cause("locked", column)
        if view.permission is None:
            yield _Cause("no_entry", column)
            return
        if view.data_query is False:
            yield _Cause("no_flag", column, holders)
        if view.data_query is None:
            yield _Cause("flag_unknown", column)
        if table in view.tables:
            yield from self._restrictions(table, column)
        else:
            yield _Cause("table_not_given", column, holders)
        faulty = {fault.holder for fault in faults_of(view) if table in fault.failing}
        if faulty:
            yield _Cause("broken", column, tuple(holder for holder in holders if holder in faulty))

    def _restrictions(self, table: str, column: str | None) -> Iterator[_Cause]:
        """Yield the restrictions of a table that the user sees, on the column or else on all its columns."""

        def asked_about(columns: Iterable[str]) -> list[str]:
            return sorted({name for name in columns if column in (None, name)})

        effective = self.view.tables[table]
        sources = self.view.sources.get(table, [])
        holders = tuple(holder for holder, access in sources)
        for name in asked_about(effective.hidden):
            yield _Cause("column_hidden", name, holders)
        for name in asked_about(effective.masked):
            yield _Cause("masked", name, tuple(holder for holder, access in sources if name in access.masked))
        for name in asked_about(only_if.column for only_if in effective.only_if):
            limiting = []
            for holder, access in sources:
                if any(rule.column == name for rule in access.only_if):
                    limiting.append(holder)
            yield _Cause("only_if", name, tuple(limiting))
        if effective.rows:
            yield _Cause("filtered", column, holders)

    @property
    def _has_own_entry(self) -> bool:
        return self.user.principal in self.view.profile.holders

    def _words(self, cause: _Cause, table: str) -> str:
        """Return the sentences of a reason: its cause, its remedy, and what stands in the way of that remedy."""
        kind, column, entries = cause
        names = [WORDS["own_entry"] if holder.is_user else f"the entry of group {holder.name}" for holder in entries]
        values = {
            "entries": " and ".join(names),
            "first_entry": names[0] if names else "",
            "own_entry": WORDS["own_entry" if self._has_own_entry else "new_entry"],
            "table": table,
            "column": column,
            "subject": f"the column {column} of {table}" if column else f"the table {table}",
        }
        sentences = [WORDS[key].format(**values) for key in (kind, *self._remedy(kind, table))]
        if kind in ("masked", "only_if"):
            for holder in entries:
                if len(self.accounts.users_of(holder)) > 1:
                    sentences.append(WORDS["split"].format(group=holder.name, concerned="this user"))
        for cover in self.covers:
            if self._is_kept_by(cover, kind, table, column):
                sentences.append(WORDS["rule"].format(place=cover.rule.place))
        return " ".join(sentences)

    def _remedy(self, kind: str, table: str) -> list[str]:
        """Return the keys of the remedy's sentences. They prefer the user's own entry, which affects nobody else."""
        own_entry_gives_table = any(holder.is_user for holder, access in self.view.sources.get(table, ()))
        caveats = [] if self.view.applied.tables else ["gap"]
        if kind == "no_entry":
            return ["grant", *caveats]
        if kind == "no_flag":
            return ["set_data_query" if self._has_own_entry else "grant_data_query", *caveats]
        if kind == "table_not_given":
            return ["give"]
        if kind == "column_hidden" and own_entry_gives_table:
            return ["show"]
        if kind == "column_hidden":
            return ["give_column", "keep_rows"] if self.view.tables[table].rows else ["give_column"]
        if kind == "filtered":
            return ["lift_filter" if own_entry_gives_table else "give_rows"]
        if kind in ("masked", "only_if"):
            return ["remove"]
        return []

    def _is_kept_by(self, cover: Cover, kind: str, table: str, column: str | None) -> bool:
        """Tell whether the rule causes the reason, or would refuse or undo its remedy."""
        protected = cover.columns.get(table)
        if not protected:
            return False
        is_allowed = self.user.principal in cover.allowed_in_full
        if cover.rule.is_of_rows:
            return kind in KEPT_BY_RULES_FOR_ROWS and not is_allowed
        if kind not in KEPT_BY_RULES_FOR_COLUMNS or (column and column not in protected):
            return False
        # A mask applies whichever entry has it, so a rule's mask on a group's entry also affects allowed members.
        return not is_allowed or (kind == "masked" and cover.rule.by is By.MASK)
