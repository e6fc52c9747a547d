# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the data that a plan would show to users although its input doesn't ask for that, or because of a gap.

After a plan, a user may see what they saw before, plus what Kylin makes of the entries that the input asks for. (An
entry is the permission of one user or group, its holder, in a project.) Anything more is an unasked gain. For example,
Ann's group filters a table to EU rows, and the input adds an entry for Ann with no `tables` key. Kylin shows a row if
any entry does, so the new entry would lift the filter, which means that the filter would no longer apply to her.

A gap is a setting under which Kylin stores a restriction and doesn't enforce it. Even a gain that the input asks for
is recorded if it comes from an entry whose restrictions a gap bypasses.

`impact` also works out who gains. It lists every gain and loss, asked for or not, and needs the whole access model,
which only a system administrator can read. This module finds only the gains for which a plan can be refused. It needs
only the entries of the users concerned, so it also works when Ansible's account can't see who is in which group.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from .._model.entries import Entry, Permission
from .._model.gaps import affecting
from .._model.names import Principal, in_order
from .._model.projects import Gap
from .._model.tables import Access, Tables, gains
from .cells import Seen, tables_beyond
from .comparison import Perspective, ProfilePair
from .enforcement import AS_STORED, Basis, enforced
from .impact import Effect, surely_seen
from .model import AccessProfile, Project
from .views import View, Views


@dataclass(frozen=True)
class Requested:
    """What the input says about one project's entries. Each field is a set of holders."""

    # The input says what these entries show, whether or not they change: it has their `tables`, makes them ADMIN, or
    # lets a change of permission erase their restrictions.
    with_stated_access: frozenset[Principal]
    new_without_tables_key: frozenset[Principal]  # the other new entries, which get Kylin's default tables
    given_data_query: frozenset[Principal]  # the plan turns their data_query on
    changed: frozenset[Principal]  # the plan changes their entries in any way


class AssumedEntries(NamedTuple):
    """The entries that a user is assumed to have, when Ansible's account can't see who is in which group.

    If the plan changes the entry of group sales, and group hr has an entry too, someone may be in both groups. That
    case has changed=(sales,) and others=(hr,). A field lists several holders if their entries are alike, so that one
    check answers for all of them.
    """

    changed: tuple[Principal, ...]  # the user has the entry of one of these holders, and is affected by the plan
    # The user is assumed to have the entry of one of these too. If this is empty, a gain counts as certain.
    others: tuple[Principal, ...]


class ProfileChange(NamedTuple):
    """Which entries count for some users before and after a plan. All of these users have the same two profiles."""

    users: Collection[Principal]  # in no order, since sorting a whole company is worthwhile only for a message
    before: AccessProfile
    after: AccessProfile
    joined: frozenset[Principal] = frozenset()  # the groups that the plan puts them in
    # This is set if the memberships are unknown. `users` then has the holders in `guess.changed`, which may be groups.
    guess: AssumedEntries | None = None


class UnaskedGain(NamedTuple):
    """Data that users would see, and that the input doesn't ask for."""

    effect: Effect  # its `only` is ENFORCED if the gain exists only because of a gap
    lifting: tuple[Principal, ...]  # the holders of new entries that have no `tables` key and lift a restriction
    lacks_data_query: bool  # the requested entries have no data_query, and another of the users' entries has it
    assumes_default_settings: bool  # the gain needs a gap that Kylin has by default, and the settings are unknown
    guess: AssumedEntries | None  # as in ProfileChange


class GainThroughGap(NamedTuple):
    """An entry that shows users more than before, and the gaps that let them get past its restrictions."""

    project: str
    holder: Principal  # of that entry
    gaps: frozenset[Gap]


@dataclass(frozen=True)
class Exposure:
    """All that the search for gains found in a plan."""

    unasked: list[UnaskedGain] = field(default_factory=list)
    through_gaps: list[GainThroughGap] = field(default_factory=list)
    # The project and the holder of each entry whose restrictions a gateway kept us from reading, and whose users the
    # plan may give more access. Nobody can tell whether the plan lifts those restrictions.
    unreadable: list[tuple[str, Principal]] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)  # warnings about what couldn't be checked


class _RequestedAccess(NamedTuple):
    """What the input asks that some users see."""

    view: View  # what they would see if they had only the entries that the input asks for
    lifting: tuple[Principal, ...]  # as in UnaskedGain


class GainFinder:
    """Finds the gains in one project.

    `old` and `new` are the project before and after the plan. They need only the entries of the users to be checked.
    """

    def __init__(self, old: Project, new: Project, requested: Requested) -> None:
        self.name = new.name
        self.requested = requested
        self.gaps = frozenset() if new.gaps is None else new.gaps
        if Gap.UNKNOWN in self.gaps:
            # By default Kylin shows every table and column, so assume that where its settings are unknown.
            applied = enforced(self.gaps | {Gap.TABLES_AND_COLUMNS})
        else:
            applied = enforced(new.gaps)
        self.as_stored = Perspective(Basis.STORED, Views(old, AS_STORED), Views(new, AS_STORED))
        self.as_enforced = Perspective(Basis.ENFORCED, Views(old, applied), Views(new, applied))

    def unasked(self, change: ProfileChange) -> UnaskedGain | None:
        """Return what these users would gain although the input doesn't ask for it, if anything.

        The first look assumes that Kylin enforces every stored restriction. If only the second look, at what Kylin
        really enforces, finds a gain, then a gap is its cause.
        """
        gain = self._unasked_from(self.as_stored, change)
        if gain is None:
            gain = self._unasked_from(self.as_enforced, change)
        return gain

    def _unasked_from(self, perspective: Perspective, change: ProfileChange) -> UnaskedGain | None:
        """Return the users' unasked gain under one assumption about which restrictions apply, if they have one."""
        old, new = _views(perspective, change)
        if not new.may_query:
            return None
        requested = self._requested_access(change, old, new)
        visible_before = surely_seen(old, new)
        if perspective.after.applied.tables:
            allowed = [visible_before, _queryable_tables(requested.view)]
            tables_with_a_gain = set(tables_beyond(new.tables, allowed))
        else:
            tables_with_a_gain = set(_tables_that_lose_a_restriction(old, new, requested.view))
        if not tables_with_a_gain:
            return None

        is_caused_by_a_gap = perspective.basis is Basis.ENFORCED
        effect = Effect(
            self.name,
            tuple(in_order(change.users)),
            gains=tuple(gain for gain in gains(visible_before, new.tables) if gain.table in tables_with_a_gain),
            losses=(),
            before=old,
            after=new,
            only=Basis.ENFORCED if is_caused_by_a_gap else None,
        )
        return UnaskedGain(
            effect,
            requested.lifting,
            lacks_data_query=bool(requested.view.entries) and not requested.view.may_query,
            assumes_default_settings=is_caused_by_a_gap and Gap.UNKNOWN in self.gaps,
            guess=change.guess,
        )

    def through_gaps(self, change: ProfileChange) -> Iterator[GainThroughGap]:
        """Yield each entry that shows these users more than before, and whose restrictions a gap bypasses."""
        old, new = _views(self.as_stored, change)
        if not self.gaps or not new.may_query or new.permission is Permission.ADMIN:
            return
        changed_or_joined = self.requested.changed | change.joined
        activates_all_entries = self._activates_all_entries(old, new)
        for entry in new.entries:
            takes_effect_now = activates_all_entries or entry.principal in changed_or_joined
            if entry.tables is None or not takes_effect_now:
                continue
            gaps = self.gaps & affecting([entry.tables], new.project.catalogue)
            if not gaps:
                continue
            if _adds_to_a_gain(entry, change, self.as_stored) or _adds_to_a_gain(entry, change, self.as_enforced):
                yield GainThroughGap(self.name, entry.principal, gaps)

    def _activates_all_entries(self, old: View, new: View) -> bool:
        """Return whether the input enables the user, or turns on the data_query that they lacked.

        Either lets the user query through all of their entries, so the input then counts as asking for all of them.
        """
        gets_data_query = not self.requested.given_data_query.isdisjoint(new.profile.holders)
        return old.profile.disabled or (gets_data_query and not old.may_query)

    def _requested_access(self, change: ProfileChange, old: View, new: View) -> _RequestedAccess:
        """Return what the input asks that these users see."""
        activates_all_entries = self._activates_all_entries(old, new)
        entries = []
        lifting = []
        for entry in new.entries:
            who = entry.principal
            if who in self.requested.new_without_tables_key:
                # Such an entry usually shows every table in full. Whoever leaves out `tables` hasn't asked to undo
                # another entry's restrictions, so the tables in which that would happen don't count as requested.
                tables = new.evaluator.given_by(entry)
                harmless = {table: access for table, access in tables.items() if not _lifts(access, table, new)}
                entries.append(entry.with_tables(Tables(harmless)))
                if len(harmless) < len(tables):
                    lifting.append(who)
            elif activates_all_entries or who in self.requested.with_stated_access or who in change.joined:
                entries.append(entry)
        return _RequestedAccess(View(new.evaluator, AccessProfile(), tuple(entries)), tuple(lifting))


def _views(perspective: Perspective, change: ProfileChange) -> tuple[View, View]:
    """Return what the users see before and after."""
    return perspective.of(ProfilePair(change.before, change.after))


def _queryable_tables(view: View) -> Seen:
    """Return the tables that the view shows, which are none if its users can't query."""
    return view.tables if view.may_query else {}


def _lifts(access: Access, table: str, view: View) -> bool:
    """Return whether the access shows a row or a column that another of the user's entries filters or hides."""
    for _holder, other in view.sources[table]:
        if other.hidden & access.columns:
            return True
        if other.rows and (access.rows is None or not access.rows.implies(other.rows)):
            return True
    return False


def _tables_that_lose_a_restriction(old: View, new: View, requested: View) -> Iterator[str]:
    """Yield the tables with an unasked gain, in a project where Kylin shows every table and column anyway.

    In such a project, the only gain that counts is the loss of a mask, an only_if or a filter that applies today.
    For example, Ann's entry masks SALARY, and the input replaces the mask by hiding the column. Kylin ignores the
    hiding, so Ann would see the real salaries, which the input didn't ask for.
    """
    requested_tables = requested.stored if requested.may_query else {}
    visible_before = _queryable_tables(old)  # including those on which a broken filter made queries fail
    for table, before in visible_before.items():
        if before.is_full or table not in new.tables:
            continue
        allowed = [visible_before]
        if table in requested_tables:
            # As Kylin enforces it, the requested access has every column, even those that the input hides. Leave out
            # the hidden ones that had a mask or an only_if (SALARY above), so that seeing them plainly is a gain.
            meant_to_be_hidden = before.masked_or_conditional - requested_tables[table].columns
            access = new.evaluator.as_enforced(table, requested_tables[table])
            allowed.append({table: replace(access, columns=access.columns - meant_to_be_hidden)})
        yield from tables_beyond({table: new.tables[table]}, allowed)


def _adds_to_a_gain(entry: Entry, change: ProfileChange, perspective: Perspective) -> bool:
    """Return whether there is a table for which both of these hold.

    1. With all of their entries, the users see more of the table after the plan than before.
    2. This entry, taken alone, shows something of the table that they didn't see before.

    The second without the first is no gain: the entry may show SALARY while another entry's mask still applies.
    """
    old, new = _views(perspective, change)
    visible_before = surely_seen(old, new)
    entry_alone = View(perspective.after.evaluator, AccessProfile(), (entry,))
    tables_with_a_gain = {gain.table for gain in gains(visible_before, new.tables)}
    return any(gain.table in tables_with_a_gain for gain in gains(visible_before, entry_alone.tables))
