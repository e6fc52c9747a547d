# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out the changes to one project's entries, by comparing each desired entry with the current one.

An entry is a user's or group's permission in one project, and its holder is that user or group. Its tables, with
their hidden columns, masks and row filters, are its restrictions. Kylin stores those apart from the entry.

With `skip_missing`, a user, group or table that the input names and that doesn't exist is skipped: the run ignores
the name and goes on. The name may be a typo, so some removals are then left out too.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..._client.server import UNKNOWN, Server, Unknown
from ..._model.entries import Change, Entries, Entry, Permission, TablesReadable, admin_groups, satisfies
from ..._model.errors import Problem
from ..._model.names import Principal
from ..._model.tables import NO_TABLES, Tables, is_reachable
from ..._spec.entries import DesiredEntry, DesiredProject
from ..._spec.resolve import Resolved
from ..._spec.tables import DesiredTables
from ..order.entry_stages import LoginLosses, Stages, arrange_in_stages
from .context import PlanningContext


class StaleRestriction(NamedTuple):
    """A sign that a restricted column was renamed.

    For example, the input masks SALARY, the table no longer has that column, and it now has PAY. The entry's stored
    list of columns lacks PAY, so PAY reads as hidden.
    """

    holder: Principal
    table: str
    gone: list[str]  # the columns that the input restricts, and the table lacks
    possible_new_names: list[str]  # columns that the entry hides today, such as PAY
    input_reveals_them: bool  # whether applying the input would make those columns visible


class _TablesChange(NamedTuple):
    """The part of a change that concerns the entry's tables. If `start` satisfies `end`, they count as unchanged."""

    start: Tables | None  # None for a new entry or unknown tables, which never count as unchanged
    end: Tables
    readable: TablesReadable


@dataclass
class ProjectPlan:
    """One project's changes, and what planning noticed on the way to them, which the checks report."""

    desired: DesiredProject  # with the stored spelling of each name
    current: Entries  # without those of the accounts that are to be deleted
    stages: Stages = ()  # the changes, in the order in which they are made
    login_losses: LoginLosses = field(default_factory=LoginLosses)

    # Each value of `tables` in the input, matched with the project's catalogue.
    resolved: list[Resolved] = field(default_factory=list)
    # The values of `tables` that restrict an entry, and that can be written.
    restrictions: list[Tables] = field(default_factory=list)
    # The values of `tables` that Kylin would reject, by holder.
    unwritable: dict[Principal, Tables] = field(default_factory=dict)
    # The problems in the values of `tables`, for the entries that exist already.
    problems_of_existing_entries: list[Problem] = field(default_factory=list)
    # The holders whom `exclusive` would revoke, and who are kept because a skipped name may be a typo for theirs.
    spared: list[Principal] = field(default_factory=list)
    # The holders whom `exclusive` would revoke, if `unmanaged` didn't cover them.
    unmanaged: list[Principal] = field(default_factory=list)
    # The tables that an entry keeps because a skipped name may be a typo for theirs, each as "TABLE for HOLDER".
    kept_tables: list[str] = field(default_factory=list)
    stale_restrictions: list[StaleRestriction] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.desired.name

    @property
    def changes(self) -> list[Change]:
        """Return the changes of all stages, in order."""
        return [change for stage in self.stages for change in stage]

    @property
    def entries_afterwards(self) -> Entries:
        """Return the project's entries after the changes. Their `tables` is None unless a change sets it."""
        entries = dict(self.current)
        for change in self.changes:
            if change.after is None:
                entries.pop(change.principal, None)
            else:
                entries[change.principal] = change.after
        return entries

    def tables_afterwards(self, who: Principal, server: Server) -> Tables | Unknown:
        """Return the holder's tables after the changes, or UNKNOWN for a new entry with no `tables` key."""
        entry = self.entries_afterwards.get(who)
        if entry is None:
            return NO_TABLES
        if entry.tables:
            return entry.tables
        if who in self.current:
            return server.tables(self.name, who)
        return UNKNOWN


def plan_project(desired_project: DesiredProject, context: PlanningContext) -> ProjectPlan:
    """Return the changes that lead to the desired entries. The plan is empty if the project can't be read."""
    entries = tuple(_with_stored_name(desired, context) for desired in desired_project.entries)
    plan = ProjectPlan(
        desired=replace(desired_project, entries=entries), current=context.current_entries(desired_project.name)
    )
    if context.server.denial(plan.name):
        return plan

    comparer = _EntryComparer(plan, context)
    changes = []
    for desired in comparer.desired_entries.values():
        change = comparer.change_for(desired)
        if change is not None:
            changes.append(change)
    if changes:
        plan.stages, plan.login_losses = arrange_in_stages(plan.name, changes, comparer.desired_entries, context)
    return plan


def _with_stored_name(desired: DesiredEntry, context: PlanningContext) -> DesiredEntry:
    """Return the desired entry with its holder's name spelt as Kylin stores it."""
    stored = context.names.resolve(desired.principal)
    if stored.name == desired.principal.name:
        return desired
    return replace(desired, principal=stored)


class _EntryComparer:
    """Compares a project's desired entries with the current ones, and writes what it notices into the plan."""

    def __init__(self, plan: ProjectPlan, context: PlanningContext) -> None:
        self.plan = plan
        self.context = context
        self.server = context.server
        self.project = plan.name
        self.current = plan.current
        # The entries that are stored in another case than their account, such as ann for Ann. Kylin ignores them.
        self.mismatched = self.server.listing(plan.name).mismatched

        # The listed entries, and an absent one for each holder whom `exclusive` revokes.
        self.desired_entries = {desired.principal: desired for desired in plan.desired.entries}
        if plan.desired.exclusive:
            self._revoke_unlisted()

        # The members of these groups are ADMINs, whose stored tables can be neither read nor written.
        self.admin_groups_now = admin_groups(self.server.entries(plan.name))
        self.admin_groups_afterwards = admin_groups(self.current) - self.desired_entries.keys()
        for who, desired in self.desired_entries.items():
            if desired.permission is Permission.ADMIN and not who.is_user:
                self.admin_groups_afterwards.add(who)

    def change_for(self, desired: DesiredEntry) -> Change | None:
        """Return the change that the desired entry needs, or None if it needs none or can't be made.

        The checks report an entry that can't be made.
        """
        who = desired.principal
        before = self._current_entry(desired)
        names = self.context.names
        if before is None and (names.is_missing(who) or who in names.system_admins):
            return None

        holder = before.principal if before else who  # an existing entry is changed in its own spelling
        after = self._target_entry(desired, before)
        change = Change(self.project, holder, before, after, place=desired.place)

        if desired.tables and after:
            tables = self._resolve_tables(who, desired.tables, before)
            if tables is None:
                return None
            change = self._with_tables(change, after, tables)
            self._note_restriction(change, tables)
        if satisfies(change.before, change.after):
            return None

        remarks = list(desired.remarks)
        if change.after and change.erases_tables(self.context.policy.keep_restrictions):
            remarks.append("its restrictions are erased, since keep_restrictions is false")
        distinct_remarks = tuple(dict.fromkeys(remarks))
        return replace(change, expires=desired.expires, remarks=distinct_remarks)

    def _revoke_unlisted(self) -> None:
        """Add an absent desired entry for each holder whom `exclusive` revokes, and note whom it leaves alone."""
        policy = self.context.policy
        holders = {**self.current, **self.mismatched}
        unlisted = [who for who in holders if who not in self.desired_entries]
        self.plan.unmanaged = sorted(who for who in unlisted if policy.leaves_alone(who))
        to_revoke = [who for who in unlisted if not policy.leaves_alone(who)]

        grants_to_a_missing_name = any(
            desired.permission and self.context.names.is_missing(who) for who, desired in self.desired_entries.items()
        )
        if grants_to_a_missing_name and policy.skip_missing and policy.spares_possible_typos:
            self.plan.spared = to_revoke  # the skipped name may be a typo for one of them
            return
        for who in to_revoke:
            self.desired_entries[who] = DesiredEntry(who, permission=None, place=self.plan.desired.place)

    def _current_entry(self, desired: DesiredEntry) -> Entry | None:
        """Return the holder's current entry. For a revoke, an entry that is stored in the wrong case counts too."""
        who = desired.principal
        if who in self.current:
            return self.current[who]
        is_revoke = desired.permission is None
        if is_revoke and who in self.mismatched and who not in self.context.deleted_accounts:
            return self.mismatched[who][0]  # any will do, since a revoke removes every spelling
        return None

    def _target_entry(self, desired: DesiredEntry, before: Entry | None) -> Entry | None:
        """Return the entry as it is to be, or None for a revoke. `_with_tables` adds its tables later."""
        if desired.permission is None:
            return None
        if before is None:
            return Entry(desired.principal, desired.permission, desired.data_query)
        data_query = desired.data_query
        if data_query is None and self.context.policy.keep_restrictions:
            data_query = before.data_query
        return Entry(before.principal, desired.permission, data_query)

    def _resolve_tables(self, who: Principal, desired: DesiredTables, before: Entry | None) -> Tables | None:
        """Match the desired tables with the project's catalogue. Return None if the input has a problem."""
        current = self._current_tables(before)
        if current is None:
            current = NO_TABLES
        resolved = self.context.resolver(self.project).resolve(desired)
        self.plan.resolved.append(resolved)
        self._note_stale_restrictions(who, resolved, current)
        if resolved.problems:
            if who in self.current:
                self.plan.problems_of_existing_entries += resolved.problems
            return None
        names_a_missing_table = any(kind == "table" for kind, _name in resolved.missing)
        if names_a_missing_table:
            return self._with_restricted_tables_kept(who, resolved.tables, current)
        return resolved.tables

    def _note_stale_restrictions(self, who: Principal, resolved: Resolved, current: Tables) -> None:
        """Note each of the entry's tables in which a column that the input restricts may have been renamed."""
        for table in resolved.lacking.keys() & current.listed.keys():
            gone = sorted(resolved.lacking[table])
            hidden_now = current.listed[table].hidden
            newly_visible = hidden_now & resolved.tables.listed[table].columns
            if newly_visible:
                stale = StaleRestriction(
                    who, table, gone, possible_new_names=sorted(newly_visible), input_reveals_them=True
                )
                self.plan.stale_restrictions.append(stale)
            elif resolved.problems:
                stale = StaleRestriction(
                    who, table, gone, possible_new_names=sorted(hidden_now), input_reveals_them=False
                )
                self.plan.stale_restrictions.append(stale)

    def _note_restriction(self, change: Change, tables: Tables) -> None:
        """Add the desired tables to the plan's restrictions, if they restrict the entry and Kylin accepts them."""
        if tables.is_all or change.principal in self.plan.unwritable:
            return
        if change.tables_readable is not TablesReadable.NOT_AFTER_THE_CHANGE:
            self.plan.restrictions.append(tables)

    def _with_restricted_tables_kept(self, who: Principal, desired: Tables, current: Tables) -> Tables:
        """Return the desired tables together with each current one that has a mask or a filter.

        Suppose that the input says HR.EMPP for HR.EMP. Removing HR.EMP from the entry would also remove its masks and
        its filter, and a user who has that table through another entry could then see more.
        """
        dropped = current.listed.keys() - desired.listed.keys()
        restricted = {name for name in dropped if current.listed[name].has_mask_or_filter}
        # An `only_if` makes a column depend on another column, so that column's table has to stay too.
        supporting: set[str] = set()
        for name in restricted:
            supporting.update(condition.on_table for condition in current.listed[name].only_if)

        listed = dict(desired.listed)
        for name in sorted(restricted | (supporting & dropped)):
            listed[name] = current.listed[name]
            self.plan.kept_tables.append(f"{name} for {who}")
        return Tables(listed)

    def _with_tables(self, change: Change, after: Entry, desired: Tables) -> Change:
        """Return the change with its current and desired tables, and with when those can be read and written."""
        tables_change = self._compare_tables(change, after, desired)
        if tables_change is None:
            return change
        before = change.before
        if before is not None:
            before = before.with_tables(tables_change.start)
        after = after.with_tables(tables_change.end)
        return replace(change, before=before, after=after, tables_readable=tables_change.readable)

    def _compare_tables(self, change: Change, after: Entry, desired: Tables) -> _TablesChange | None:
        """Return how the entry's tables change, or None if the change is to leave them alone.

        Kylin reports every table for an ADMIN, whatever is stored, and rejects a write of their tables. That also
        holds for a user who is ADMIN through a group. What is stored applies again once they are no longer ADMIN.
        """
        current = self._current_tables(change.before)

        if after.permission is Permission.ADMIN:
            # No tables will be written. But a promotion starts from the current ones, so that it reports what it adds.
            # An entry that is ADMIN already starts from the desired ones, and so counts as unchanged.
            start = current if change.changes_permission else desired
            return _TablesChange(start=start, end=desired, readable=TablesReadable.NOT_AFTER_THE_CHANGE)

        reads_as_desired = current is not None and current.satisfies(desired)
        if reads_as_desired and change.keeps_permission_and_data_query and self._can_rely_on_readings():
            return None
        if not self._kylin_accepts_tables_of(change.principal):
            return self._unwritable_tables_change(change, desired)
        return self._writable_tables_change(change, current, desired, reads_as_desired=reads_as_desired)

    def _can_rely_on_readings(self) -> bool:
        """Return whether an entry whose tables read as desired now will still have them after the run."""
        if not self.server.catalogue(self.project):
            return False  # in a project without tables, a reading shows nothing
        # A reading might be an ADMIN's, with other tables stored behind it. That doesn't matter as long as nobody
        # stops being ADMIN through a group.
        return self._admins_stay_the_same

    def _unwritable_tables_change(self, change: Change, desired: Tables) -> _TablesChange | None:
        """Return how the tables change if Kylin rejects a write of them, and note for the checks what is left unmet."""
        who = change.principal
        if change.before is not None:
            if not desired.is_all:
                self.plan.unwritable[who] = desired
            return None  # an existing entry keeps what it has

        # The grant itself can give a new entry either every table or access to no table.
        if desired.is_all:
            return _TablesChange(start=None, end=desired, readable=TablesReadable.NOT_AFTER_THE_CHANGE)
        if desired.listed:
            self.plan.unwritable[who] = desired
        return _TablesChange(start=None, end=NO_TABLES, readable=TablesReadable.NOT_AFTER_THE_CHANGE)

    def _writable_tables_change(
        self, change: Change, current: Tables | None, desired: Tables, *, reads_as_desired: bool
    ) -> _TablesChange:
        """Return how the tables change for a holder who isn't ADMIN after the run, and what the write must wait for."""
        who = change.principal
        if self._is_admin_through_a_group(who):
            # Ann reads as having every table even if her stored entry hides SALARY. So a reading that equals the
            # desired tables proves nothing. One that differs can stay as the start, since it leads to a write anyway.
            start = None if reads_as_desired else current
            return _TablesChange(start=start, end=desired, readable=TablesReadable.AFTER_GROUP_ADMIN_IS_LOST)

        # An ADMIN's reading is never restricted, so a restricted one proves that the user is in no group that is ADMIN.
        may_be_an_admins_reading = current is None or current.is_all
        if self._may_lose_a_groups_admin(who) and may_be_an_admins_reading:
            readable = TablesReadable.AFTER_GROUP_ADMIN_IS_LOST
        elif change.before is not None and change.before.permission is Permission.ADMIN:
            readable = TablesReadable.AFTER_OWN_ADMIN_IS_LOST
        else:
            readable = TablesReadable.ALWAYS
        return _TablesChange(start=current, end=desired, readable=readable)

    def _current_tables(self, before: Entry | None) -> Tables | None:
        """Return the entry's tables as Kylin reports them, or None if there is no entry or they can't be read."""
        if before is None:
            return None
        if before.permission is Permission.ADMIN:
            return self.context.resolver(self.project).everything
        tables = self.server.tables(self.project, before.principal)
        return None if tables is UNKNOWN else tables

    @property
    def _admins_stay_the_same(self) -> bool:
        """Return whether the ADMIN groups and their members certainly stay the same. This needs no request."""
        return self.context.accounts is None and self.admin_groups_now == self.admin_groups_afterwards

    def _kylin_accepts_tables_of(self, who: Principal) -> bool:
        """Return whether Kylin will accept a list of tables for this holder, once the other changes are made."""
        if not self.server.catalogue(self.project) or not is_reachable(who):
            return False
        if not self.admin_groups_afterwards:
            return True  # this saves a request for the user's groups
        return self.admin_groups_afterwards.isdisjoint(self.context.groups_afterwards(who))

    def _is_admin_through_a_group(self, who: Principal) -> bool:
        """Return whether the user is known to be in a group that is the project's ADMIN now."""
        if not self.admin_groups_now:
            return False  # this saves a request for the user's groups
        user = self.server.find_user(who) if who.is_user else UNKNOWN
        groups = self.server.groups_of(who) if user is UNKNOWN else user.groups
        return not self.admin_groups_now.isdisjoint(groups)

    def _may_lose_a_groups_admin(self, who: Principal) -> bool:
        """Return whether a group stops being ADMIN, and the login may not read whether this user is in it."""
        if not who.is_user or self.admin_groups_now <= self.admin_groups_afterwards:
            return False
        return self.server.find_user(who) is UNKNOWN
