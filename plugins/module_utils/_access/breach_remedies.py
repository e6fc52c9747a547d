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

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

from .._model.entries import Entry, Permission
from .._model.names import Principal, first_in_order, in_order
from .._model.tables import Tables, gains, is_reachable
from .._model.values import Value
from .._model.words import legible, some, some_names
from .._spec.protect import By, Protection
from .coverage import Values, allowed_values, rows_of, shows_too_much
from .enforcement import AS_STORED, EnforcedRestrictions, enforced
from .model import AccessModel, AccessProfile
from .narrowing import NeededColumns, Unfit, drops_a_limit, narrowed
from .remedies import APPLY_FILTERS, SWITCH_ON, only_the_enforcer, split_words
from .views import View, Views

OR_ALLOW = "If they are meant to see it, add them to the rule's allow."
AGAIN = "Then run this again."
MOST_NAMED = 10
NO_VALUES: Values = frozenset()
WITH_THE_ENFORCER = AS_STORED._replace(fails_on_hidden_filter=True)

Columns = Mapping[str, Collection[str]]  # by table


class _OtherUsers(Enum):
    """Who shares a profile with the users in breach."""

    NONE = auto()
    NOT_ALLOWED = auto()  # the rule allows them no more than the users in breach, so they may lose as much
    ALLOWED_MORE = auto()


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


class RuleInProject:
    """Works out once what the remedies of all of a rule's breaches in one project need."""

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

    def values(self, user: Principal) -> Values:
        """Return what the rule allows the user."""
        return self._values_by_allowed_user.get(user, NO_VALUES)

    @cached_property
    def _values_by_allowed_user(self) -> dict[Principal, Values]:
        """Return what the rule allows each of the users whom it lists, by name or through a group."""
        accounts = self.model.accounts
        users: set[Principal] = set()
        for allowance in self.rule.allow:
            users |= accounts.users_of_as_set(allowance.holder)
        return {user: allowed_values(self.rule.allow, user, accounts) for user in users}

    @cached_property
    def needed(self) -> NeededColumns:
        """Return the columns that the project's entries can't hide."""
        return NeededColumns(self.project.entries)

    @cached_property
    def users_by_profile(self) -> dict[AccessProfile, list[Principal]]:
        """Return the users who have access to the project, by their profile."""
        return self.model.users_by_profile(self.project)

    @cached_property
    def profile_by_user(self) -> dict[Principal, AccessProfile]:
        """Return the profile of each user who has access to the project."""
        by_user: dict[Principal, AccessProfile] = {}
        for profile, users in self.users_by_profile.items():
            by_user.update(dict.fromkeys(users, profile))
        return by_user

    @cached_property
    def allowances_by_profile(self) -> dict[AccessProfile, Counter[Values]]:
        """Return how many users of each profile the rule allows which values."""
        return {profile: Counter(map(self.values, users)) for profile, users in self.users_by_profile.items()}

    @cached_property
    def profiles_by_holder(self) -> dict[Principal, list[AccessProfile]]:
        """Return the profiles for which each entry counts. No entry restricts a system administrator."""
        by_holder: dict[Principal, list[AccessProfile]] = {}
        for profile in self.users_by_profile:
            if not profile.is_system_admin:
                for holder in profile.holders:
                    by_holder.setdefault(holder, []).append(profile)
        return by_holder


class BreachRemedy:
    """Words the remedies for some users who see what a rule keeps from them."""

    def __init__(self, context: RuleInProject, users: Iterable[Principal]) -> None:
        self.context = context
        self.project = context.project
        self.rule = context.rule
        self.users = frozenset(users)
        self._other_users: dict[AccessProfile, _OtherUsers] = {}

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
        if self._for_first_allowance is not self:
            holders = self._entries_to_narrow(columns, WITH_THE_ENFORCER)
            if not all(holder.is_user for holder in holders):
                # A group's entry has one filter, which can't suit users who are allowed different values.
                names = some_names(in_order(self._for_first_allowance.users), MOST_NAMED)
                yield f"They are allowed different values, so begin with these users: {names}."
                yield from self._for_first_allowance._for_rows(columns)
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
        return trial.removes_a_table or not trial.edits or self._lacks_a_table(trial.columns)

    def _for_columns(self, columns: Columns) -> Iterator[str]:
        """Yield the sentences for a rule that protects columns, which advise hiding them or masking them."""
        applied = self.context.applied
        hiding = self._try(By.HIDE, columns, WITH_THE_ENFORCER)
        if applied.tables:
            # Hiding is the stronger of the two, so masking is advised only if it needs fewer steps.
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
        if masking.needs_only_edits and not self._lacks_a_table(columns):
            yield f"To keep it from ordinary queries without the enforcer, {masking.words}."

    @cached_property
    def _first_values(self) -> Values:
        """Return what the rule allows the first of the users, by name."""
        return self.context.values(first_in_order(self.users))

    @cached_property
    def _for_first_allowance(self) -> BreachRemedy:
        """Return the remedy for the first user and those who are allowed the same values. It is self if all are."""
        alike = [user for user in self.users if self.context.values(user) == self._first_values]
        return self if len(alike) == len(self.users) else BreachRemedy(self.context, alike)

    @cached_property
    def _allowances_by_profile(self) -> dict[AccessProfile, Counter[Values]]:
        """Return how many of the users in breach have each profile, and are allowed which values."""
        counts: dict[AccessProfile, Counter[Values]] = {}
        for user in self.users:
            profile = self.context.profile_by_user[user]
            if profile not in counts:
                counts[profile] = Counter()
            counts[profile][self.context.values(user)] += 1
        return counts

    @cached_property
    def _values_by_profile(self) -> dict[AccessProfile, frozenset[Value]]:
        """Return the profiles of the users in breach, each with the values that all of those users are allowed."""
        common: dict[AccessProfile, frozenset[Value]] = {}
        for profile, allowances in self._allowances_by_profile.items():
            for allowance in allowances:
                values = frozenset() if allowance is None else allowance
                common[profile] = common.get(profile, values) & values
        return common

    @cached_property
    def _values_by_holder(self) -> dict[Principal, frozenset[Value]]:
        """Return the holders of these users' entries, each with the values that all of its users here are allowed."""
        common: dict[Principal, frozenset[Value]] = {}
        for profile, values in self._values_by_profile.items():
            for holder in profile.holders:
                common[holder] = common.get(holder, values) & values
        return dict(sorted(common.items()))

    def _lacks_a_table(self, columns: Columns) -> bool:
        """Tell whether a user sees one of these tables although none of their entries includes it."""
        views = self.context.views(AS_STORED)
        return any(columns.keys() - views.of(profile).tables.keys() for profile in self._values_by_profile)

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
        return [holder for holder in self._values_by_holder if self._shows_too_much(holder, columns, views)]

    def _shows_too_much(self, holder: Principal, columns: Columns, views: Views) -> bool:
        """Tell whether the holder's entry shows more of these columns than the users in breach are allowed."""
        entry_tables = views.given_by(self.project.entries[holder])
        for table in columns:
            if table not in entry_tables:
                continue
            for column in columns[table]:
                allowed = rows_of(column, self.project.catalogue[table][column], self._values_by_holder[holder])
                if shows_too_much(self.rule, views.as_enforced(table, entry_tables[table]), column, allowed):
                    return True
        return False

    def _narrow(self, trial: _Trial, entry: Entry) -> None:
        """Add the narrowing of one entry to the trial."""
        holder = entry.principal
        values = self._values_by_holder[holder]
        edits = []
        permission = entry.permission
        if permission is Permission.ADMIN:
            permission = Permission.OPERATION
            edits.append("set permission: OPERATION and tables: all")
        listed = dict(trial.views.given_by(entry))
        for table in sorted(trial.columns.keys() & listed.keys()):
            types = {column: self.project.catalogue[table][column] for column in sorted(trial.columns[table])}
            if trial.by is By.MASK:
                # Where Kylin ignores hiding, a hidden column needs the mask too.
                listed[table] = replace(listed[table], columns=trial.views.as_enforced(table, listed[table]).columns)
            before = listed[table]
            needed = self.context.needed.by(listed, holder, table)
            try:
                after = narrowed(listed, table, trial.by, types, values, needed)
            except Unfit as unfit:
                trial.prerequisites.append(f"as {unfit}, {unfit.remedy(holder)}")
                edits.append(
                    _edit_words(trial.by, table, types, values, is_removed=trial.by is By.FILTER and not values)
                )
                continue
            if after is before:
                continue
            edits.append(_edit_words(trial.by, table, types, values, is_removed=after is None))
            trial.drops_a_limit |= drops_a_limit(before, after)
            if after is None:
                trial.removes_a_table = True
                del listed[table]
            else:
                listed[table] = after
        trial.entries[holder] = Entry(holder, permission, entry.data_query, Tables(listed))
        trial.edits.setdefault(", and ".join(edits), []).append(holder)

    def _affects_others(self, trial: _Trial, group: Principal) -> bool:
        """Tell whether a member of the group who isn't in breach would gain, or lose what the rule allows them."""
        for profile in self.context.profiles_by_holder.get(group, ()):
            others = self._others_with(profile)
            if others is _OtherUsers.NONE or (others is _OtherUsers.NOT_ALLOWED and not trial.drops_a_limit):
                continue
            old = self._view(trial, profile, {})
            new = self._view(trial, profile, trial.entries)
            if any(gains(old.tables, new.tables)):
                return True
            # An edit that needs another step first couldn't be tried, so it counts as a loss.
            has_loss = (
                old.permission != new.permission or any(gains(new.tables, old.tables)) or bool(trial.prerequisites)
            )
            if has_loss and others is _OtherUsers.ALLOWED_MORE:
                return True
        return False

    def _view(self, trial: _Trial, profile: AccessProfile, changed: Mapping[Principal, Entry]) -> View:
        """Return what a profile sees of the trial's tables alone, which is far less to work out than the project."""
        entries = {}
        for holder in profile.holders:
            entry = changed.get(holder, self.project.entries[holder])
            entry_tables = trial.views.given_by(entry)
            entries[holder] = entry.with_tables(
                Tables({name: entry_tables[name] for name in trial.columns if name in entry_tables})
            )
        catalogue = {name: self.project.catalogue[name] for name in trial.columns}
        return Views(replace(self.project, entries=entries, catalogue=catalogue), trial.views.applied).of(profile)

    def _others_with(self, profile: AccessProfile) -> _OtherUsers:
        """Tell who else, beside the users in breach, has this profile."""
        if profile not in self._other_users:
            # Counting spares each breach a loop over a profile that may hold the whole company.
            in_breach = self._allowances_by_profile.get(profile, Counter())
            allowances = set(self.context.allowances_by_profile[profile] - in_breach)
            if not allowances:
                self._other_users[profile] = _OtherUsers.NONE
            elif allowances <= {frozenset(), self._first_values}:
                self._other_users[profile] = _OtherUsers.NOT_ALLOWED
            else:
                self._other_users[profile] = _OtherUsers.ALLOWED_MORE
        return self._other_users[profile]


def _edit_words(by: By, table: str, types: Mapping[str, str], values: frozenset[Value], *, is_removed: bool) -> str:
    """Say what to do to one table of an entry. `types` has the protected columns, and `is_removed` drops the table."""
    if is_removed:
        return f"leave out {legible(table)}"
    columns = ", ".join(legible(f"{table}.{column}") for column in types)
    if by is By.FILTER:
        return f"keep only the rows where {columns} is in {sorted(map(str, values))}"
    return f"{by.value} {columns}"
