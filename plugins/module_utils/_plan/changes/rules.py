# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Turns the rules of `protect` that have `by` into ordinary desired entries, by narrowing the entries' tables.

An entry is a user's or group's permission in one project, and its holder is that user or group.

A rule never gives anyone anything, but narrowing an entry can. If a table is removed from the entry of Ann's group,
that entry's masks and filter are lifted: they no longer apply to Ann, who may have the table through her own entry.
In such a case the rule leaves the column as it is, and says so in a remark.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Optional

from ..._access.coverage import Values, matching_columns, rows_of, values_of_entry
from ..._access.enforcement import enforced
from ..._access.impact import Effect, impact
from ..._access.model import AccessModel
from ..._access.narrowing import NeededColumns, Unfit, drops_a_limit, narrowed
from ..._access.remedies import only_the_enforcer
from ..._client.server import UNKNOWN
from ..._model.entries import Change, Entries, Permission, admin_groups, satisfies
from ..._model.errors import Problem
from ..._model.names import Principal, fold
from ..._model.projects import Enforcement
from ..._model.tables import Access, Tables, is_reachable
from ..._model.words import at, some, some_names
from ..._spec.entries import DesiredEntry, DesiredProject
from ..._spec.protect import By, Protection, by_project
from ..._spec.tables import DesiredTables
from .. import load
from .context import PlanningContext
from .culprits import drop_until_nobody_gains
from .entries import plan_project

MAX_NAMED_USERS = 20  # in one remark


class NarrowedProjects(NamedTuple):
    """The desired projects as the rules narrow them."""

    projects: list[DesiredProject]
    problems: list[Problem]  # for the entries that a rule must narrow, and whose tables are unknown
    remarks: list[str]  # on what the rules had to leave as it is


class _EntryTable(NamedTuple):
    """One table of one holder's entry."""

    holder: Principal
    table: str


class _ProtectedColumn(NamedTuple):
    """A column that a rule protects, in one table of one holder's entry."""

    rule: Protection
    holder: Principal
    table: str
    column: str


# What each table of an entry is to give once it is narrowed. None removes the table from the entry.
Narrowings = dict[_EntryTable, Optional[Access]]
# The narrowings by which someone would gain, each with those users.
Culprits = dict[_EntryTable, set[Principal]]


def narrow_by_rules(
    projects: Sequence[DesiredProject], rules: Sequence[Protection], context: PlanningContext
) -> NarrowedProjects:
    """Narrow the desired entries of each project that can be read, and that has a rule with `by`."""
    rules_by_project = by_project(rule for rule in rules if rule.by)
    names_to_narrow = [
        project.name
        for project in projects
        if fold(project.name) in rules_by_project and not context.server.denial(project.name)
    ]
    if not names_to_narrow:
        return NarrowedProjects(list(projects), problems=[], remarks=[])

    account_changes = context.accounts.changes if context.accounts else ()
    model = load.access_model(context.server, names_to_narrow, context.policy.enforcement)
    model = model.after([], account_changes)

    result = NarrowedProjects(projects=[], problems=[], remarks=[])
    for project in projects:
        if project.name not in names_to_narrow:
            result.projects.append(project)
            continue
        narrower = Narrower(project, rules_by_project[fold(project.name)], context, model.only([project.name]))
        result.projects.append(narrower.narrow())
        result.problems.extend(narrower.problems())
        result.remarks.extend(narrower.remarks_on_changed_entries())
    return result


class Narrower:
    """Narrows the desired entries of one project, as far as that is possible without anyone gaining."""

    def __init__(
        self, project: DesiredProject, rules: Sequence[Protection], context: PlanningContext, model: AccessModel
    ) -> None:
        """Prepare to narrow. `model` has the project as it is now, and the accounts as the plan will leave them."""
        self.project = project
        self.rules = rules
        self.context = context
        self.key = fold(project.name)
        self.catalogue = model.projects[self.key].catalogue
        self.current_entries = model.projects[self.key].entries
        self.desired_entries = {
            context.names.resolve(desired.principal): desired for desired in project.entries if desired.permission
        }

        # From here on the model has the project as the plan would leave it, with the narrowings so far.
        changes_without_rules = plan_project(project, context).changes
        self.model = model.after(changes_without_rules, [], context.policy.keep_restrictions)
        self.admin_groups = admin_groups(self._planned_entries) - context.deleted_accounts

        self.notes: dict[Principal, list[str]] = {}  # for a reviewer: which rules have narrowed each entry
        self.remarks: dict[_ProtectedColumn, str] = {}  # why a rule leaves a column as it is
        self.with_unknown_tables: set[Principal] = set()  # it can't be told which tables these holders will have
        self.tables: dict[Principal, Tables] = {}  # of each entry that can be narrowed, with the narrowings so far

        starting_tables = {}
        for who, desired in self.desired_entries.items():
            tables = self._starting_tables(who, desired)
            if tables is not None:
                starting_tables[who] = tables
        self._set_tables(starting_tables)

    def narrow(self) -> DesiredProject:
        """Return the project with its entries as the rules narrow them."""
        # A column that had to stay as it is may become safe to narrow after another narrowing. So while any column
        # is left, the rules are applied again, until a round narrows nothing.
        while True:
            has_narrowed = self._apply_each_rule()
            if not has_narrowed or not self.remarks:
                break
        entries = tuple(self._narrowed_entry(desired) for desired in self.project.entries)
        return replace(self.project, entries=entries, remarks_of_rules=tuple(self.remarks.values()))

    def problems(self) -> list[Problem]:
        """Return a problem for each entry that a rule must narrow, and whose tables are unknown.

        Writing guessed tables could add one that the entry would otherwise lack.
        """
        problems = []
        for who in sorted(self.with_unknown_tables):
            if any(self._must_narrow(rule, who) for rule in self.rules):
                text = f"a rule must narrow {who} in project {self.project.name!r}, whose tables are unknown"
                problems.append(Problem(self.desired_entries[who].place, f"{text}; state its tables."))
        return problems

    def remarks_on_changed_entries(self) -> list[str]:
        """Return the remarks on the entries that the plan changes. The audit reports the others."""
        return [
            remark
            for protected, remark in self.remarks.items()
            if not satisfies(self.current_entries.get(protected.holder), self._planned_entries[protected.holder])
        ]

    @property
    def _planned_entries(self) -> Entries:
        """Return the project's entries as the plan would leave them, with the narrowings so far."""
        return self.model.projects[self.key].entries

    @property
    def _kylin_enforces_tables(self) -> bool:
        """Return whether Kylin keeps from a user the tables and columns that their entries don't give."""
        return enforced(self.model.projects[self.key].gaps).tables

    def _starting_tables(self, who: Principal, desired: DesiredEntry) -> Tables | None:
        """Return the tables that the rules start from, or None for an entry that no rule can narrow.

        If that is because its tables are unknown, note the holder for `problems`.
        """
        planned = self._planned_entries.get(who)
        if planned is None or planned.permission is Permission.ADMIN or not is_reachable(who):
            return None
        if self.admin_groups & self.context.groups_afterwards(who):
            return None

        resolver = self.context.resolver(self.project.name)
        if desired.tables:
            resolved = resolver.resolve(desired.tables)
            return None if resolved.problems else resolved.tables

        # A new entry with no `tables` key gets every table or none, as the server's settings say.
        policy = self.context.policy
        current = self.current_entries.get(who)
        if current is None:
            gets_tables = UNKNOWN if policy.enforcement is Enforcement.ASSUME else self.context.server.gives_tables()
            if gets_tables is UNKNOWN and not policy.revoke_only:
                self.with_unknown_tables.add(who)
            return resolver.everything if gets_tables is True else None

        keeps_its_tables = policy.keep_restrictions or current.permission is planned.permission
        if current.tables and keeps_its_tables:
            return current.tables
        self.with_unknown_tables.add(who)  # an ADMIN's tables can't be read, or the change erases them
        return None

    def _protected_columns(self, rule: Protection) -> list[dict[str, str]]:
        """Return, for each name of a column that the rule protects, a mapping from its tables to that name.

        The rule is applied to one name at a time, so that a column which must stay holds up no other.
        """
        by_name: dict[str, dict[str, str]] = {}
        for table, columns in matching_columns(rule.columns, self.catalogue).items():
            for column in columns:
                by_name.setdefault(column, {})[table] = column
        return [by_name[name] for name in sorted(by_name)]

    def _allowed_values(self, rule: Protection, who: Principal) -> Values:
        """Return the values of a protected column that the rule allows the holder. None allows them all."""
        return values_of_entry(rule.allow, who, self.model.accounts)

    def _must_narrow(self, rule: Protection, who: Principal) -> bool:
        """Return whether the project has a column that the rule protects, and doesn't wholly allow the holder."""
        return bool(self._protected_columns(rule)) and self._allowed_values(rule, who) is not None

    def _apply_each_rule(self) -> bool:
        """Apply each rule once to each of its columns, and return whether that has narrowed any entry."""
        has_narrowed = False
        for rule in self.rules:
            for column_by_table in self._protected_columns(rule):
                narrowings = self._harmless_narrowings(rule, column_by_table)
                narrowed_tables = self._tables_after(narrowings)
                self._set_tables(narrowed_tables)
                for who in narrowed_tables:
                    self.notes.setdefault(who, []).append(self._note_for_reviewer(rule, who))
                    has_narrowed = True
        return has_narrowed

    def _harmless_narrowings(self, rule: Protection, column_by_table: Mapping[str, str]) -> Narrowings:
        """Return how one protected column narrows the entries, without the narrowings by which someone would gain."""
        narrowings: Narrowings = {}
        needed = NeededColumns(self._planned_entries if rule.by is By.HIDE else {})
        for who, tables in self.tables.items():
            allowed = self._allowed_values(rule, who)
            for table in column_by_table.keys() & tables.listed.keys():
                protected = _ProtectedColumn(rule, who, table, column_by_table[table])
                narrowings.update(self._narrow_table(protected, allowed, needed))
        return drop_until_nobody_gains(
            narrowings,
            find_gains=self._culprits_among,
            drop_culprits=partial(self._without_culprits, rule, column_by_table),
        )

    def _narrow_table(self, protected: _ProtectedColumn, allowed: Values, needed: NeededColumns) -> Narrowings:
        """Return the narrowing of one table of one entry, or nothing if it needs none or must stay as it is."""
        rule, holder, table, column = protected
        self.remarks.pop(protected, None)  # what an earlier round has found may no longer hold
        listed = self.tables[holder].listed
        datatypes = {column: self.catalogue[table][column]}

        has_tables_key = self.desired_entries[holder].tables is not None
        if not has_tables_key and _is_narrower_than_allowed(listed[table], rule, column, datatypes[column], allowed):
            self.remarks[protected] = at(
                rule.place,
                f"{holder} states no tables in project {self.project.name!r}, so the rule can't undo an earlier "
                f"narrowing of {table}. To undo it, state the entry's tables as they are now, without that narrowing.",
            )
        if allowed is None or rule.by is None:
            return {}

        must_stay = needed.by(listed, holder, table) if rule.by is By.HIDE else {}
        try:
            access = narrowed(listed, table, rule.by, datatypes, allowed, must_stay)
        except Unfit as unfit:
            remedy = f"To protect it, {unfit.remedy(holder)}."
            if rule.by is By.MASK and not self._kylin_enforces_tables:
                remedy += " " + only_the_enforcer("hides a column")
            self._remark_on_unprotected_column(protected, reason=str(unfit), remedy=remedy)
            return {}
        if access is listed[table]:
            return {}
        return {_EntryTable(holder, table): access}

    def _culprits_among(self, narrowings: Narrowings) -> Culprits:
        """Return the narrowings by which someone would gain, each with those users."""
        suspects = self._dropping_a_limit(narrowings)
        if not suspects:
            return {}

        affected_users: set[Principal] = set()
        for suspect in suspects:
            affected_users.update(self.model.accounts.users_of(suspect.holder))
        narrowed_model = self._model_with(self._tables_after(narrowings))
        effects = impact(self.model, narrowed_model, affected_users)

        culprits = _blame_by_table(suspects, effects)
        if culprits:
            return culprits
        # Any gain that is left is on some other table. That happens only if Kylin couldn't evaluate the user's
        # restrictions at all before, so any suspect in one of the user's entries may be the cause.
        return _blame_by_holder(suspects, effects)

    def _dropping_a_limit(self, narrowings: Narrowings) -> list[_EntryTable]:
        """Return the narrowings that remove a mask, an only_if or a whole filter. Nobody can gain by any other."""
        dropping = []
        for entry_table, narrowed_access in narrowings.items():
            access_so_far = self.tables[entry_table.holder].listed[entry_table.table]
            if drops_a_limit(access_so_far, narrowed_access):
                dropping.append(entry_table)
        return dropping

    def _without_culprits(
        self, rule: Protection, column_by_table: Mapping[str, str], narrowings: Narrowings, culprits: Culprits
    ) -> Narrowings:
        """Return the narrowings without the culprits, and remark on each column that is left as it is for that."""
        for culprit, users in culprits.items():
            holder, table = culprit
            names = some_names(sorted(users), MAX_NAMED_USERS)
            removes_the_table = narrowings[culprit] is None
            if removes_the_table and not self._kylin_enforces_tables:
                remedy = only_the_enforcer("keeps a table from a user")
            else:
                remedy = (
                    f"To protect it, give {table} this entry's masks and only_if in the own entry of {names}, "
                    "with no more columns and rows than they see now."
                )
            self._remark_on_unprotected_column(
                _ProtectedColumn(rule, holder, table, column_by_table[table]),
                reason=f"someone would gain by it, as it lifts a mask or a filter for {names}",
                remedy=remedy,
            )
        return {key: access for key, access in narrowings.items() if key not in culprits}

    def _tables_after(self, narrowings: Narrowings) -> dict[Principal, Tables]:
        """Return all the tables of each entry that these narrowings concern, as they would leave them."""
        listed_by_holder: dict[Principal, dict[str, Access]] = {}
        for (holder, table), access in narrowings.items():
            if holder not in listed_by_holder:
                listed_by_holder[holder] = dict(self.tables[holder].listed)
            if access is None:
                del listed_by_holder[holder][table]
            else:
                listed_by_holder[holder][table] = access
        return {holder: Tables(listed) for holder, listed in listed_by_holder.items()}

    def _model_with(self, tables_by_holder: Mapping[Principal, Tables]) -> AccessModel:
        """Return the access model in which these holders' entries have these tables."""
        entries = self._planned_entries
        changes = [
            Change(self.project.name, who, before=entries[who], after=entries[who].with_tables(tables))
            for who, tables in tables_by_holder.items()
        ]
        return self.model.after(changes, [])

    def _set_tables(self, tables_by_holder: Mapping[Principal, Tables]) -> None:
        """Make these the holders' tables, from which further narrowing starts."""
        self.model = self._model_with(tables_by_holder)
        self.tables.update(tables_by_holder)

    def _remark_on_unprotected_column(self, protected: _ProtectedColumn, *, reason: str, remedy: str) -> None:
        """Remark that a rule leaves a column as it is."""
        self.remarks[protected] = at(
            protected.rule.place,
            f"the rule leaves {protected.table}.{protected.column} as it is for {protected.holder} in project "
            f"{self.project.name!r}, because {reason}. {remedy}",
        )

    def _note_for_reviewer(self, rule: Protection, who: Principal) -> str:
        """Return the note which says that the rule has narrowed this entry, and what follows from that."""
        note = f"narrowed by the rule at {rule.place}"
        if self.desired_entries[who].tables is None:
            note += ", which can't undo that while the entry states no tables"
        if rule.by is By.MASK:
            names = self._allowed_users_of(who, rule)
            if names:
                note += f"; the mask also reaches {some(names, MAX_NAMED_USERS)}, whom the rule allows"
        return note

    def _allowed_users_of(self, holder: Principal, rule: Protection) -> list[str]:
        """Return the sorted names of the users for whom the holder's entry counts, and whom the rule allows."""
        accounts = self.model.accounts
        names: set[str] = set()
        for allowance in rule.allow:
            users = accounts.users_of_as_set(allowance.holder) & accounts.users_of_as_set(holder)
            names.update(user.name for user in users)
        return sorted(names)

    def _narrowed_entry(self, desired: DesiredEntry) -> DesiredEntry:
        """Return the desired entry with its narrowed tables and their notes, if a rule has narrowed it."""
        who = self.context.names.resolve(desired.principal)
        if who not in self.notes:
            return desired
        if desired.tables:
            tables = replace(desired.tables, resolved_tables=self.tables[who])
        else:
            tables = DesiredTables((), is_from_rules=True, resolved_tables=self.tables[who])
        distinct_notes = tuple(dict.fromkeys(self.notes[who]))
        return replace(desired, tables=tables, notes=distinct_notes)


def _blame_by_table(suspects: Sequence[_EntryTable], effects: Sequence[Effect]) -> Culprits:
    """Return each suspect in whose table some users of its entry gain, with those users."""
    gaining_users: dict[_EntryTable, set[Principal]] = {}
    for effect in effects:
        tables_with_gains = {gain.table for gain in effect.gains if gain.table is not None}
        for table in tables_with_gains:
            for holder in effect.before.profile.holders:
                gaining_users.setdefault(_EntryTable(holder, table), set()).update(effect.users)
    return {suspect: gaining_users[suspect] for suspect in suspects if suspect in gaining_users}


def _blame_by_holder(suspects: Sequence[_EntryTable], effects: Sequence[Effect]) -> Culprits:
    """Return each suspect whose entry counts for some users who gain anything at all, with those users."""
    gaining_users: dict[Principal, set[Principal]] = {}
    for effect in effects:
        if effect.gains:
            for holder in effect.before.profile.holders:
                gaining_users.setdefault(holder, set()).update(effect.users)
    return {suspect: gaining_users[suspect.holder] for suspect in suspects if suspect.holder in gaining_users}


def _is_narrower_than_allowed(access: Access, rule: Protection, column: str, datatype: str, allowed: Values) -> bool:
    """Return whether the column is restricted in the way in which the rule would do it, and more than the rule asks."""
    if not rule.is_of_rows:
        restricted_columns = access.hidden if rule.by is By.HIDE else access.masked
        return allowed is None and column in restricted_columns

    if access.rows is None:
        return False
    current_tests = {test for test in access.rows.tests if test.column == column}
    if not current_tests:
        return False
    if allowed is None:
        return True
    allowed_rows = rows_of(column, datatype, allowed)
    return allowed_rows is not None and bool(allowed_rows.tests - current_tests)
