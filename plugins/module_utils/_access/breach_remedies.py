# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Say how to fix a breach, which is when users see what a rule of `protect` keeps from them.

Each restriction is tried on the access model before it is advised. That shows what must be done first, and which
groups must be split so that their other members neither gain nor lose.

An entry is the permission of one user or group, its holder, in a project. A profile says which entries count for a
user, and a view is what that profile's queries return. The enforcer is this collection's plugin for Kylin, without
which Kylin shows hidden tables and columns.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from .._model.entries import Entry, Permission
from .._model.names import Principal
from .._model.tables import Access, Tables, gains, is_reachable
from .._model.values import Value
from .._model.words import legible, some, some_names
from .._spec.protect import By
from .breach_users import OtherUsers, UsersInBreach
from .coverage import rows_of, shows_too_much
from .enforcement import AS_STORED, EnforcedRestrictions
from .model import AccessProfile
from .narrowing import Unfit, drops_a_limit, narrowed
from .remedies import APPLY_FILTERS, SWITCH_ON, only_the_enforcer, split_words
from .views import View, Views

OR_ALLOW = "If they are meant to see it, add them to the rule's allow."
AGAIN = "Then run this again."
MOST_NAMED = 10
# The kinds of restriction that apply once the enforcer is installed, and not only those that apply today.
WITH_THE_ENFORCER = AS_STORED._replace(fails_on_hidden_filter=True)

Columns = Mapping[str, Collection[str]]  # by table


@dataclass
class _Trial:
    """One way to end a breach, with what trying it has shown."""

    by: By
    columns: Columns
    views: Views  # of the project as it is, under the kinds of restriction that this remedy needs
    entries: dict[Principal, Entry] = field(default_factory=dict)  # the edited entries, by holder
    edits: dict[str, list[Principal]] = field(default_factory=dict)  # each edit in words, with the entries that get it
    prerequisites: list[str] = field(default_factory=list)  # what must be done before the edits are possible
    to_split: set[Principal] = field(default_factory=set)  # the groups whose other members would gain or lose
    removes_a_table: bool = False
    drops_a_limit: bool = False  # it removes a mask, an only_if or a filter; only then can anyone gain

    @property
    def needs_only_edits(self) -> bool:
        """Tell whether the edits alone end the breach, with nothing to do first and no group to split."""
        return bool(self.edits) and not self.prerequisites and not self.to_split

    @property
    def words(self) -> str:
        """Return the steps in their order, as a part of a sentence."""
        steps = list(dict.fromkeys(self.prerequisites))
        steps += [split_words(group) for group in sorted(self.to_split)]
        for edit, holders in list(self.edits.items())[:MOST_NAMED]:
            unsplit = [holder for holder in holders if holder not in self.to_split]
            places = [f"the entry of {some(unsplit, MOST_NAMED)}"] if unsplit else []
            places += [f"these users' copy of the entry of {holder}" for holder in holders if holder in self.to_split]
            steps.append(f"{edit} in {' and '.join(places)}")
        if len(self.edits) > MOST_NAMED:
            steps.append("run this again for the other entries")
        return "; then ".join(steps)


class BreachRemedy:
    """Words the remedies for some users who see what a rule keeps from them."""

    def __init__(self, users: UsersInBreach) -> None:
        self.users = users
        self.context = users.context
        self.project = self.context.project
        self.rule = self.context.rule

    def words(self, columns: Columns) -> str:
        """Return whole sentences that say how to end the breach of these protected columns."""
        if self.project.is_switched_off:
            sentences = [SWITCH_ON, AGAIN]
        elif self.rule.is_of_rows and not self.context.applied.rows:
            sentences = [APPLY_FILTERS, AGAIN]
        elif self.rule.is_of_rows:
            sentences = list(self._for_rows(columns))
        else:
            sentences = list(self._for_columns(columns))
        return " ".join([*sentences, OR_ALLOW])

    def _for_rows(self, columns: Columns) -> Iterator[str]:
        """Yield the sentences for a rule that protects rows."""
        if not self.users.are_allowed_the_same:
            holders = self._entries_to_narrow(columns, WITH_THE_ENFORCER)
            if not all(holder.is_user for holder in holders):
                # A group's entry has one filter, which can't suit users who are allowed different values.
                first_users = self.users.like_the_first
                names = some_names(first_users.principals, MOST_NAMED)
                yield f"They are allowed different values, so begin with these users: {names}."
                yield from BreachRemedy(first_users)._for_rows(columns)
                yield AGAIN
                return
        trial = self._try(By.FILTER, columns, WITH_THE_ENFORCER)
        if not self.context.applied.tables and self._must_keep_a_table_away(trial):
            yield only_the_enforcer("keeps a table from a user")
            if trial.edits:
                yield f"Then {trial.words}."
        else:
            yield f"To end it, {trial.words}."

    def _must_keep_a_table_away(self, trial: _Trial) -> bool:
        """Tell whether filters alone can't end the breach, since a user must not see some table at all."""
        return trial.removes_a_table or not trial.edits or self._sees_an_ungranted_table(trial.columns)

    def _for_columns(self, columns: Columns) -> Iterator[str]:
        """Yield the sentences for a rule that protects columns, which advise hiding them or masking them."""
        applied = self.context.applied
        hiding = self._try(By.HIDE, columns, WITH_THE_ENFORCER)
        if applied.tables:
            # Hiding is the stronger of the two, so masking is advised only if it spares a split or a prerequisite.
            best = hiding
            if not hiding.needs_only_edits:
                masking = self._try(By.MASK, columns, applied)
                if masking.needs_only_edits or (hiding.prerequisites and not masking.prerequisites):
                    best = masking
            yield f"To end it, {best.words}."
            return
        yield only_the_enforcer("hides a column")
        if hiding.edits:
            yield f"Then {hiding.words}."
        masking = self._try(By.MASK, columns, applied)
        if masking.needs_only_edits and not self._sees_an_ungranted_table(columns):
            yield f"To keep it from ordinary queries without the enforcer, {masking.words}."

    def _sees_an_ungranted_table(self, columns: Columns) -> bool:
        """Tell whether a user's entries all lack one of these tables, so that only a gap shows it to them."""
        views = self.context.views(AS_STORED)
        return any(columns.keys() - views.of(profile).tables.keys() for profile in self.users.headcount)

    def _try(self, by: By, columns: Columns, applied: EnforcedRestrictions) -> _Trial:
        """Narrow each entry through which the users see too much, and find out whom else that reaches."""
        trial = _Trial(by, columns, self.context.views(applied))
        for holder in self._entries_to_narrow(columns, applied):
            self._narrow(trial, self.project.entries[holder])
        for holder in trial.entries:
            # Kylin's routes can't restrict a name with a slash, so such a group must be replaced in any case.
            if not holder.is_user and (not is_reachable(holder) or self._affects_others(trial, holder)):
                trial.to_split.add(holder)
        return trial

    def _entries_to_narrow(self, columns: Columns, applied: EnforcedRestrictions) -> list[Principal]:
        """Return the holders of the entries that show too much."""
        views = self.context.views(applied)
        return [holder for holder in self.users.values_by_holder if self._shows_too_much(holder, columns, views)]

    def _shows_too_much(self, holder: Principal, columns: Columns, views: Views) -> bool:
        """Tell whether the holder's entry shows more of these columns than the users in breach are allowed."""
        entry_tables = views.evaluator.given_by(self.project.entries[holder])
        values = self.users.values_by_holder[holder]
        for table in columns:
            if table not in entry_tables:
                continue
            for column in columns[table]:
                allowed = rows_of(column, self.project.catalogue[table][column], values)
                if shows_too_much(self.rule, views.evaluator.as_enforced(table, entry_tables[table]), column, allowed):
                    return True
        return False

    def _narrow(self, trial: _Trial, entry: Entry) -> None:
        """Add the narrowing of one entry to the trial."""
        holder = entry.principal
        edits = []
        permission = entry.permission
        if permission is Permission.ADMIN:
            permission = Permission.OPERATION
            edits.append("set permission: OPERATION and tables: all")
        listed = dict(trial.views.evaluator.given_by(entry))
        for table in sorted(trial.columns.keys() & listed.keys()):
            edit = self._narrow_table(trial, holder, listed, table)
            if edit is not None:
                edits.append(edit)
        trial.entries[holder] = Entry(holder, permission, entry.data_query, Tables(listed))
        trial.edits.setdefault(", and ".join(edits), []).append(holder)

    def _narrow_table(self, trial: _Trial, holder: Principal, listed: dict[str, Access], table: str) -> str | None:
        """Narrow or remove one of the tables in `listed`, and return that edit in words, or None if it needs none."""
        values = self.users.values_by_holder[holder]
        types = {column: self.project.catalogue[table][column] for column in sorted(trial.columns[table])}
        if trial.by is By.MASK:
            # Where Kylin ignores hiding, a hidden column needs the mask too.
            enforced_access = trial.views.evaluator.as_enforced(table, listed[table])
            listed[table] = replace(listed[table], columns=enforced_access.columns)
        before = listed[table]
        needed = self.context.needed_columns.by(listed, holder, table)
        try:
            after = narrowed(listed, table, trial.by, types, values, needed)
        except Unfit as unfit:
            # The edit can't be tried, but is advised for after its prerequisite.
            trial.prerequisites.append(f"as {unfit}, {unfit.remedy(holder)}")
            may_show_no_row = trial.by is By.FILTER and not values
            return _edit_words(trial.by, table, types, values, is_removed=may_show_no_row)

        if after is before:  # the very same object comes back if the rule changes nothing
            return None
        trial.drops_a_limit |= drops_a_limit(before, after)
        if after is None:
            trial.removes_a_table = True
            del listed[table]
        else:
            listed[table] = after
        return _edit_words(trial.by, table, types, values, is_removed=after is None)

    def _affects_others(self, trial: _Trial, group: Principal) -> bool:
        """Tell whether a member of the group who isn't in breach would gain, or lose what the rule allows them."""
        for profile in self.context.profiles_by_holder.get(group, ()):
            others = self.users.others_with(profile)
            if others is OtherUsers.NONE or (others is OtherUsers.MAY_LOSE_TOO and not trial.drops_a_limit):
                continue
            old = self._view(trial, profile, {})
            new = self._view(trial, profile, trial.entries)
            if any(gains(old.tables, new.tables)):
                return True
            loses_data = any(gains(new.tables, old.tables))  # a loss is what undoing the edits would gain
            # An edit that needs another step first couldn't be tried, so it counts as a loss.
            has_loss = loses_data or old.permission != new.permission or bool(trial.prerequisites)
            if has_loss and others is OtherUsers.MUST_NOT_LOSE:
                return True
        return False

    def _view(self, trial: _Trial, profile: AccessProfile, changed: Mapping[Principal, Entry]) -> View:
        """Return what a profile sees of the trial's tables alone, which is far less to work out than the project."""
        entries = {}
        for holder in profile.holders:
            entry = changed.get(holder, self.project.entries[holder])
            entry_tables = trial.views.evaluator.given_by(entry)
            entries[holder] = entry.with_tables(
                Tables({name: entry_tables[name] for name in trial.columns if name in entry_tables})
            )
        catalogue = {name: self.project.catalogue[name] for name in trial.columns}
        return Views(replace(self.project, entries=entries, catalogue=catalogue), trial.views.applied).of(profile)


def _edit_words(by: By, table: str, types: Mapping[str, str], values: frozenset[Value], *, is_removed: bool) -> str:
    """Say what to do to one table of an entry. `types` has the protected columns, and `is_removed` drops the table."""
    if is_removed:
        return f"leave out {legible(table)}"
    columns = ", ".join(legible(f"{table}.{column}") for column in types)
    if by is By.FILTER:
        return f"keep only the rows where {columns} is in {sorted(map(str, values))}"
    return f"{by.value} {columns}"
