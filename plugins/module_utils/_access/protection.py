# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the breaches of the rules of `protect`: the users who see what a rule keeps from them.

A breach that a plan adds or enlarges is told apart from one that was there before and stays.

A cohort is a set of users for whom the same entries count, so that one check answers for all. Each cohort is checked
on each `Basis`: by the restrictions that Kylin stores, by those that it enforces, and by assumed ones where the real
ones can't be read.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._model.accounts import Accounts
from .._model.filters import Filter
from .._model.names import Principal, first_in_order
from .._model.tables import Access, gains
from .._model.values import Value
from .._model.words import some, some_names
from .._spec.protect import Protection, by_project
from .breach_remedies import BreachRemedy, Columns
from .breach_users import RuleInProject, UsersInBreach
from .cohorts import Cohort, any_user, cohorts
from .comparison import Comparison, ProfilePair
from .coverage import allowed_values, matching_columns, rows_of, shows_too_much
from .enforcement import Basis
from .impact import surely_seen
from .model import AccessModel, AccessProfile
from .views import View

MOST_NAMED = 10


class Breach(NamedTuple):
    """Users who see the same protected columns, or too many of their rows, against one rule."""

    rule: Protection
    users: tuple[Principal, ...]
    columns: tuple[str, ...]  # as DB.TABLE.COLUMN
    basis: Basis  # the first basis on which the breach was found
    entries: tuple[Principal, ...]  # the users and groups whose entries count for those users
    columns_by_table: Columns
    remedies: BreachRemedy  # it does its costly work only when `remedy` is read

    @property
    def remedy(self) -> str:
        """Say how to fix the breach, starting in lower case so that it can follow a semicolon."""
        words = self.remedies.words(self.columns_by_table)
        if self.basis is Basis.UNKNOWN:
            return f"what they saw is unknown, since a group's name holds a slash. {words}"
        return words[0].lower() + words[1:]

    def words(self, verb: str) -> str:
        """Say who sees what, with a verb such as "see" or "would see"."""
        users = some_names(self.users, MOST_NAMED)
        columns = some(self.columns, MOST_NAMED)
        what = f"rows beyond their values of {columns}" if self.rule.is_of_rows else f"{columns} unmasked"
        return f"{users} {verb} {what} in project {self.rule.project!r}"


class Breaches(NamedTuple):
    """The breaches after a change, by whether the change causes them."""

    added: list[Breach]  # or made larger
    persisting: list[Breach]


def breaches(
    rules: Sequence[Protection],
    before: AccessModel,
    after: AccessModel,
    among: Collection[Principal] | None = None,
    final: Accounts | None = None,
) -> Breaches:
    """Return the breaches that the change from `before` to `after` adds or enlarges, and those that stay.

    `final` has the accounts at the end of the run, if `after` is a state on the way there. A user whom a rule allows
    by their final groups counts as allowed already.
    """
    rules_by_project = by_project(rule for rule in rules if rule.project_key in after.projects)
    states = [after.accounts, final] if final else [after.accounts]

    added: list[Breach] = []
    persisting: list[Breach] = []
    for key, project_rules in rules_by_project.items():
        comparison = Comparison(before, after, key)
        # The users of a cohort must also agree on what the rules allow them.
        allowed: set[Principal] = set()
        for rule in project_rules:
            allowed.update(allowance.holder for allowance in rule.allow)
        alike = cohorts([before.accounts, *states], comparison.holders, among, also_by=allowed)
        profiles = {cohort: comparison.profiles_of(any_user(cohort)) for cohort in alike}
        for rule in project_rules:
            check = _RuleCheck(rule, comparison)
            check.record_breaches(profiles, states)
            context = RuleInProject(after, rule)
            added += check.added.breaches(context, check.protected)
            persisting += check.persisting.breaches(context, check.protected)
    return Breaches(added, persisting)


class _BreachCollector:
    """Collects the protected columns that each cohort sees against one rule, and groups their users into breaches."""

    def __init__(self) -> None:
        self._columns: dict[Cohort, dict[Basis, set[str]]] = {}
        self._holders: dict[Cohort, tuple[Principal, ...]] = {}  # of the entries that count for the cohort

    def add(self, cohort: Cohort, columns: set[str], basis: Basis, profile: AccessProfile) -> None:
        """Record that the cohort sees these columns, each under the first basis on which it was found.

        The stored basis is checked first. If the stored entries expose a column, no other cause is reported for it.
        """
        if not columns:
            return
        by_basis = self._columns.setdefault(cohort, {})
        further_columns = columns.difference(*by_basis.values())
        if further_columns:
            by_basis.setdefault(basis, set()).update(further_columns)
            self._holders[cohort] = profile.holders

    def breaches(self, context: RuleInProject, protected: Columns) -> Iterator[Breach]:
        """Yield one breach for the users who see the same columns on the same basis, ordered by their names."""
        alike: dict[tuple[tuple[str, ...], Basis], list[Cohort]] = {}
        for cohort in sorted(self._columns, key=first_in_order):
            for basis, columns in self._columns[cohort].items():
                alike.setdefault((tuple(sorted(columns)), basis), []).append(cohort)
        parts = _by_full_name(protected)
        for (full_names, basis), their_cohorts in alike.items():
            by_table: dict[str, list[str]] = {}
            for full_name in full_names:
                table, column = parts[full_name]
                by_table.setdefault(table, []).append(column)
            holders: set[Principal] = set()
            for cohort in their_cohorts:
                holders.update(self._holders[cohort])
            users = UsersInBreach(context, their_cohorts)
            yield Breach(
                context.rule,
                users.principals,
                columns=full_names,
                basis=basis,
                entries=tuple(sorted(holders)),
                columns_by_table=by_table,
                remedies=BreachRemedy(users),
            )


def _by_full_name(protected: Columns) -> dict[str, tuple[str, str]]:
    """Return the table and the column of each protected DB.TABLE.COLUMN."""
    parts = {}
    for table, columns in protected.items():
        for column in columns:
            parts[f"{table}.{column}"] = (table, column)
    return parts


class _RuleCheck:
    """Checks one rule in one project, and collects the breaches that are added and those that persist."""

    def __init__(self, rule: Protection, comparison: Comparison) -> None:
        self.rule = rule
        self.catalogue = comparison.new.catalogue
        self.protected = matching_columns(rule.columns, self.catalogue)
        self.perspectives = [comparison.stored._replace(basis=Basis.STORED)]
        if comparison.enforced is not comparison.stored:
            self.perspectives.append(comparison.enforced)
        self.perspectives += comparison.others
        self.added = _BreachCollector()
        self.persisting = _BreachCollector()

    def record_breaches(self, profiles_by_cohort: Mapping[Cohort, ProfilePair], states: Sequence[Accounts]) -> None:
        """Record what each cohort sees beyond what the rule allows it in any of these states of the accounts."""
        if not self.protected:
            return
        for cohort, profiles in profiles_by_cohort.items():
            values = allowed_values(self.rule.allow, any_user(cohort), *states)
            if values is None or profiles.after.is_system_admin:
                continue  # they may see everything
            for perspective in self.perspectives:
                old, new = perspective.of(profiles)
                exposed, newly_exposed = self._in_breach(old, new, values)
                self.added.add(cohort, newly_exposed, perspective.basis, profiles.after)
                self.persisting.add(cohort, exposed - newly_exposed, perspective.basis, profiles.after)

    def _in_breach(self, old: View, new: View, values: frozenset[Value]) -> tuple[set[str], set[str]]:
        """Return the protected columns that are exposed, and those of them in which the change exposes a new cell."""
        exposed: set[str] = set()
        newly_exposed: set[str] = set()
        if not new.may_query:
            return exposed, newly_exposed
        for table in self.protected.keys() & new.tables.keys():
            access = new.tables[table]
            for column in self.protected[table]:
                allowed = rows_of(column, self.catalogue[table][column], values) if self.rule.is_of_rows else None
                if shows_too_much(self.rule, access, column, allowed):
                    exposed.add(f"{table}.{column}")
                    if self._shows_more(surely_seen(old, new).get(table), access, column, allowed):
                        newly_exposed.add(f"{table}.{column}")
        return exposed, newly_exposed

    def _shows_more(self, old: Access | None, new: Access, column: str, allowed: Filter | None) -> bool:
        """Return whether the new access to a table shows a protected cell that the old one didn't."""
        if old is None:
            return True
        if old.rows and allowed:
            # Gaining a row that the rule allows is no breach, so count the allowed rows as seen before.
            old = replace(old, rows=Filter.of([*old.rows.terms, *allowed.terms]))
        gained = gains({"": old}, {"": new})  # the table's name doesn't matter
        if self.rule.is_of_rows:
            return any(gained)
        # A gain without a column is one of rows, which shows more of every column.
        return any(gain.column in (None, column) for gain in gained)
