# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out which entries may count for the same user, as far as the login can see who is in which group.

An entry is the permission that a user or a group, its holder, has in one project. A user's profile is the set of
entries that count for them there. The login is the account that Ansible connects as.

A system administrator can read every user's groups. A project's ADMIN can read at most those of the users who have an
entry. For all other users this guesses the worst: that someone has a changed entry together with any other entry.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._access.cohorts import cohorts
from ..._access.exposure import AssumedEntries, ProfileChange, Requested
from ..._access.model import AccessModel, AccessProfile, Project
from ..._client.server import UNKNOWN, Server
from ..._model.accounts import Accounts, User, changed
from ..._model.entries import content_of
from ..._model.names import ALL_USERS, Principal, first_in_order
from ..plan import Plan
from .risky_changes import RiskyChange


@dataclass(frozen=True)
class Memberships:
    """The users whose groups are known, at three moments."""

    start: Accounts  # before any of the plan's requests; it differs from `now` only if a saved plan is partly made
    now: Accounts
    end: Accounts  # after all of the plan's requests
    knows_all_concerned: bool  # of the users whom the changes concern; false unless the login is a system administrator

    def users_concerned(self, risks: Sequence[RiskyChange]) -> set[Principal]:
        """Return the known users for whom the entries of the risky changes count, now or in the end."""
        users: set[Principal] = set()
        for who in {risk.user or risk.holder for risk in risks}:
            users |= self.now.users_of_as_set(who)
            users |= self.end.users_of_as_set(who)
        return users

    def holders_concerned(self, risks: Sequence[RiskyChange], holders: Collection[Principal]) -> set[Principal]:
        """Return the holders of the risky changes, and those of `holders` who may share a user with one of them."""
        concerned = {risk.holder for risk in risks}
        in_doubt = [holder for holder in concerned if self.has_unknown_users(holder)]
        if in_doubt:
            # A user whose groups are unknown may be in any group.
            concerned.update(holder for holder in holders if not holder.is_user)
        if any(not holder.is_user for holder in in_doubt):
            # A group whose members are unknown may contain any user whose groups are unknown.
            concerned.update(holder for holder in holders if self.has_unknown_users(holder))

        users = self.users_concerned(risks)
        for holder in holders:
            if users & self.now.users_of_as_set(holder) or users & self.end.users_of_as_set(holder):
                concerned.add(holder)
        return concerned

    def has_unknown_users(self, holder: Principal) -> bool:
        """Return whether the holder's entry may count for someone whose groups are unknown."""
        return not self.knows_all_concerned and holder not in self.now.users


class _AlikeHolders(NamedTuple):
    """Users, or groups, whose entries are alike before and after, so that what holds for one holds for all."""

    holders: tuple[Principal, ...]

    @property
    def example(self) -> Principal:
        """Return the holder who stands for them all."""
        return self.holders[0]


def read_memberships(plan: Plan, server: Server, risks_in: Mapping[str, Sequence[RiskyChange]]) -> Memberships:
    """Read the groups of the users whom the risky changes, which are listed by project, may concern."""
    if plan.accounts:
        start = plan.accounts.before
        if plan.saved and plan.saved.changes.accounts:
            start = changed(start, {change.principal: change.before for change in plan.saved.changes.accounts})
        return Memberships(start, plan.accounts.before, plan.accounts.after, knows_all_concerned=True)

    holders: set[Principal] = set()
    for risks in risks_in.values():
        holders.update(risk.holder for risk in risks)
    holder = next(iter(holders))
    if len(holders) == 1 and holder.is_user:
        listed = server.users_like(holder)  # a change for one user needs no list of the whole company
    else:
        listed = server.users()

    users = _visible_users(server, risks_in) if listed is UNKNOWN else listed
    accounts = Accounts(users, frozenset())
    return Memberships(start=accounts, now=accounts, end=accounts, knows_all_concerned=listed is not UNKNOWN)


def _visible_users(server: Server, risks_in: Mapping[str, Sequence[RiskyChange]]) -> dict[Principal, User]:
    """Return the concerned users whose groups a project's ADMIN can see, which are those who have an entry."""
    wanted: set[Principal] = set()
    for project, risks in risks_in.items():
        holders = {risk.holder for risk in risks}
        if any(not holder.is_user for holder in holders):
            holders.update(server.entries(project))  # any of them may be a member of a group that changes
        groups = {holder for holder in (*holders, *server.entries(project)) if not holder.is_user}
        if groups - {ALL_USERS}:  # every user is in ALL_USERS, so that membership needs no request
            wanted.update(holder for holder in holders if holder.is_user)

    users = {}
    for who in wanted:
        user = server.find_user(who)
        if user is not UNKNOWN:
            users[who] = user
    return users


def known_profile_changes(
    old: Project, new: Project, risks: Sequence[RiskyChange], memberships: Memberships
) -> Iterator[ProfileChange]:
    """Yield the profiles, before and after, of the concerned users whose groups are known. Alike users share one."""
    start = memberships.start
    now = memberships.now
    end = memberships.end
    users = memberships.users_concerned(risks)
    for cohort in cohorts([start, now, end], {*old.entries, *new.entries}, users):
        who = first_in_order(cohort)  # any one of them stands for all
        if who not in end.users:
            continue
        before = AccessModel(now, {}).profile(old, who)
        after = AccessModel(end, {}).profile(new, who)
        if after.is_system_admin or (before.is_system_admin and not before.disabled):
            continue  # nothing restricts a system administrator
        former_groups = start.users[who].groups if who in start.users else frozenset()
        yield ProfileChange(cohort, before, after, joined=end.users[who].groups - former_groups)


def guessed_profile_changes(
    old: Project, new: Project, requested: Requested, risks: Sequence[RiskyChange], memberships: Memberships
) -> Iterator[ProfileChange]:
    """Yield the profiles, before and after, that a user with unknown groups may have.

    For each entry with a risky change, it guesses a user who has:

    1. that entry alone;
    2. that entry and one other, for each other entry that can count for the same user;
    3. those two and the entry of a third group that has data_query, if the user would otherwise lack it.

    Each of these users is also in ALL_USERS.
    """
    alike_holders = _alike_holders(old, new, requested, memberships)
    groups = [alike.example for alike in alike_holders if not alike.example.is_user]
    groups_with_data_query = [group for group in groups if _gives_data_query(new, group)]
    everyone_has_data_query = _gives_data_query(new, ALL_USERS)

    # If both entries of a pair change, the pair comes up twice.
    seen_pairs: set[frozenset[Principal]] = set()
    for changing in _changing_holders(alike_holders, risks, requested):
        alone = AssumedEntries(changed=changing.holders, others=())
        yield _guessed_change(old, new, alone)

        for companions in _possible_companions(changing.example, alike_holders):
            pair = frozenset([changing.example, companions.example])
            if pair in seen_pairs:
                continue
            seen_pairs.add(pair)
            together = _assume_both(changing, companions)
            yield _guessed_change(old, new, together)

            # Kylin lets a user query the tables of all their entries if any one of them has data_query.
            if everyone_has_data_query or any(_gives_data_query(new, holder) for holder in pair):
                continue
            for group in groups_with_data_query:
                yield _guessed_change(old, new, together, third_group=group)


def _assume_both(changing: _AlikeHolders, companions: _AlikeHolders) -> AssumedEntries:
    """Return the guess that a user has both a changing entry and a companion's."""
    if changing.example == ALL_USERS:
        # Everyone is in ALL_USERS, so whoever has a companion's entry certainly has both. An empty `others` says so.
        return AssumedEntries(changed=companions.holders, others=())
    return AssumedEntries(changed=changing.holders, others=companions.holders)


def _alike_holders(old: Project, new: Project, requested: Requested, memberships: Memberships) -> list[_AlikeHolders]:
    """Sort the holders that may have unknown users by what their entries are, before and after.

    Pairs are then formed of these few sorts, and not of every two holders.
    """
    by_likeness: dict[object, list[Principal]] = {}
    for who in sorted({*old.entries, *new.entries}):
        if memberships.has_unknown_users(who):
            likeness = (
                who.kind,
                who == ALL_USERS,
                who in requested.with_stated_access,
                who in requested.new_without_tables_key,
                content_of(old.entries.get(who)),
                content_of(new.entries.get(who)),
            )
            by_likeness.setdefault(likeness, []).append(who)
    return [_AlikeHolders(tuple(holders)) for holders in by_likeness.values()]


def _changing_holders(
    alike_holders: Sequence[_AlikeHolders], risks: Sequence[RiskyChange], requested: Requested
) -> list[_AlikeHolders]:
    """Return those of the holders who have a risky change."""
    at_risk = {risk.holder for risk in risks}
    changing = []
    for alike in alike_holders:
        holders = tuple(who for who in alike.holders if who in at_risk)
        if holders:
            changing.append(_AlikeHolders(holders))
    # A pair is judged once, and its refusal blames whichever holder comes first. A new entry with no `tables` key is
    # the likeliest cause, so those go first.
    return sorted(changing, key=lambda alike: alike.example not in requested.new_without_tables_key)


def _possible_companions(who: Principal, alike_holders: Sequence[_AlikeHolders]) -> Iterator[_AlikeHolders]:
    """Yield the other holders, except ALL_USERS, whose entry may count for the same user as the entry of `who`."""
    for alike in alike_holders:
        if who.is_user and alike.example.is_user:
            continue  # nobody has the entries of two users
        others = tuple(other for other in alike.holders if other not in (who, ALL_USERS))
        if others:
            yield _AlikeHolders(others)


def _gives_data_query(project: Project, who: Principal) -> bool:
    """Return whether the holder has an entry whose data_query is on, or unknown."""
    return who in project.entries and project.entries[who].data_query is not False


def _guessed_change(
    old: Project, new: Project, guess: AssumedEntries, third_group: Principal | None = None
) -> ProfileChange:
    """Return what changes for a user who has the guessed entries, that of any third group, and that of ALL_USERS."""
    # The holders in one field of the guess are alike, so the first stands for them all.
    holders = [guess.changed[0]]
    if guess.others:
        holders.append(guess.others[0])
    if third_group is not None:
        holders.append(third_group)
    holders.append(ALL_USERS)

    distinct_holders = dict.fromkeys(holders)
    before = AccessProfile(tuple(who for who in distinct_holders if who in old.entries))
    after = AccessProfile(tuple(who for who in distinct_holders if who in new.entries))
    return ProfileChange(guess.changed, before, after, guess=guess)
