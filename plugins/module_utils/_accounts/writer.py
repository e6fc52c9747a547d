# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Makes the planned changes to users and groups. Each write rests on the latest reading, and is read back."""

from __future__ import annotations

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from .._core.errors import Failure, Overtaken, RequestFailed
from .._core.fate import Fate, Outcome, Progress
from .._core.names import Principal
from .._core.settling import Settler
from .._core.words import some
from .._kylin.api import Api
from .model import Account, AccountChange
from .order import AccountStep
from .wishes import Passwords

USERS_A_REQUEST = 10  # Kylin hashes each password, which is slow on purpose
GROUPS_A_REQUEST = 500


class AccountTrack(Progress):
    def __init__(self, step: AccountStep) -> None:
        super().__init__(str(step.change.principal))
        self.step, self.change, self.who = step, step.change, step.change.principal
        self.before = self.held = step.change.before  # `before` follows the readings up to our first write
        self.is_sent = False
        self.needs_password = step.change.sets_password

    @property
    def goal(self) -> Account | None:
        """The change on top of the latest reading, so that what someone else has added survives."""
        before, after, held = self.change.before, self.change.after, self.held
        if after is None or held is None:
            return after
        disabled = held.disabled if before and before.disabled == after.disabled else after.disabled
        return Account((held.groups - self.change.left) | self.change.joined, disabled)

    def outcomes(self) -> Iterator[Outcome[AccountChange]]:
        made = AccountChange(self.who, self.before, self.held, self.change.sets_password and not self.needs_password)
        if self.fate is Fate.NOT_MADE and self.held == self.goal and not self.needs_password:
            self.finish()
            yield Outcome(made if self.is_written else self.change, self.fate)
        elif self.is_written and self.held != self.before:
            yield Outcome(made, Fate.MADE)
            yield Outcome(replace(self.change, before=self.held, after=self.goal), self.fate)
        else:
            yield Outcome(self.change, self.fate)


Tracks = Sequence[AccountTrack]


class AccountWriter:
    def __init__(self, api: Api, settler: Settler, steps: Sequence[AccountStep], passwords: Passwords) -> None:
        self.api, self.settler, self.passwords = api, settler, passwords
        self.tracks = list(map(AccountTrack, steps))
        self.users = [track for track in self.tracks if track.who.is_user]
        self.groups = [track for track in self.tracks if not track.who.is_user]

    def create(self) -> None:
        for tracks, send, size in (
            (self.groups, self._send_groups, GROUPS_A_REQUEST),
            (self.users, self._send_users, USERS_A_REQUEST),
        ):
            new = self._read([track for track in tracks if track.change.before is None])
            self._require([track for track in new if track.held], lambda track: track.held == track.change.after)
            new = [track for track in new if not track.held]
            self._write(new, send, lambda track: track.held is not None, size)
            self._require(new, lambda track: track.held == _first_state(track))

    def disable_and_leave(self) -> None:
        def goal(track: AccountTrack, held: Account) -> Account:
            disables = track.change.before and track.goal and track.goal.disabled
            return Account(held.groups - track.step.leaves_early, held.disabled or bool(disables))

        self._update(goal)

    def join_and_enable(self) -> None:
        def goal(track: AccountTrack, held: Account) -> Account:
            groups = (held.groups - track.step.leaves_late) | track.change.joined
            return Account(groups, (track.goal or held).disabled)

        self._update(goal)

    def delete(self) -> None:
        def send(tracks: Tracks) -> None:
            self._require(tracks, lambda track: track.held == track.change.before)
            self._sending(tracks).accounts.delete(tracks[0].who)

        for tracks in (self.users, self.groups):
            doomed = [track for track in self._read([t for t in tracks if t.change.after is None]) if track.held]
            self._require(doomed, lambda track: track.held == track.change.before)
            members = self._members_of(doomed) if doomed and tracks is self.groups else []
            try:
                self._write(doomed, send, lambda track: track.held is None, 1)
            finally:
                _take_out(members, frozenset(track.who for track in doomed if track.held is None))

    def set_passwords(self) -> None:
        """The login's own goes last, and nothing is read after it: no password is ever tried."""
        tracks = [track for track in self.users if track.needs_password]
        self.api.each(self._set_password, [track for track in tracks if track.who != self.api.login])
        for track in (track for track in tracks if track.who == self.api.login):
            self._set_password(track)

    def _set_password(self, track: AccountTrack) -> None:
        """No reading shows a password, so only Kylin's answer confirms it."""
        try:
            self._sending([track]).accounts.set_password(track.who, self.passwords.by_user[track.who])
        except RequestFailed as error:
            track.fate = Fate.UNCONFIRMED if error.may_have_acted else Fate.NOT_MADE
            raise
        track.is_written, track.needs_password = True, False

    def _send_groups(self, tracks: Tracks) -> None:
        self._sending(tracks).accounts.create_groups([track.who for track in tracks])

    def _send_users(self, tracks: Tracks) -> None:
        given = self.passwords.by_user
        users = {t.who: (_first_state(t), given.get(t.who) or f"{secrets.token_hex(20)}a1!") for t in tracks}
        self._sending(tracks).accounts.create_users(users)

    def _update(self, goal_of: Callable[[AccountTrack, Account], Account]) -> None:
        """Kylin overwrites a user's groups as a whole, so each request follows a reading of that very user."""

        def is_done(track: AccountTrack) -> bool:
            return track.held is not None and goal_of(track, track.held) == track.held

        def send(tracks: Tracks) -> None:
            try:
                (track,) = self._read(tracks)
            except RequestFailed as error:
                raise Failure(str(error)) from None  # it was only a read, so no write is in doubt
            self._require(tracks, lambda track: track.held is not None)
            if track.held and not is_done(track):
                self._sending(tracks).accounts.update_user(track.who, track.held, goal_of(track, track.held))

        self._write([track for track in self.users if track.change.after and not is_done(track)], send, is_done, 1)

    def _members_of(self, doomed: Tracks) -> Tracks:
        """A group that someone has joined since the plan is not deleted."""
        groups, planned = {track.who for track in doomed}, {track.who: track for track in self.users}
        members = []
        for who, found in self.api.accounts.users().items():
            if held_in := groups & found.groups:
                if who not in planned or held_in - planned[who].change.left:
                    raise Overtaken(f"the members of {some(sorted(held_in))}")
                members.append(planned[who])
        return members

    def _write(
        self, tracks: Tracks, send: Callable[[Tracks], None], shows: Callable[[AccountTrack], bool], size: int
    ) -> None:
        try:
            self.settler.write(tracks, send, lambda some: [t for t in self._read(some) if not shows(t)], size)
        finally:
            for track in tracks:
                track.is_written &= track.is_sent

    def _sending(self, tracks: Tracks) -> Api:
        self.api.clock.stop_if_interrupted()
        for track in tracks:
            track.is_sent = True
        return self.api

    def _read(self, tracks: Tracks) -> Tracks:
        """They are all users, or all groups."""
        found: dict[Principal, Account | None] = {}
        if tracks and tracks[0].who.is_user:
            users = self.api.accounts.users(tracks[0].who.name if len(tracks) == 1 else None)
            found = {who: user.account for who, user in users.items()}
        elif tracks:
            found = dict.fromkeys(self.api.accounts.groups(), Account())
        for track in tracks:
            track.held = found.get(track.who)
            if track.change.action == "update" and not track.is_sent:
                track.before = track.held
        return tracks

    def _require(self, tracks: Tracks, holds: Callable[[AccountTrack], bool]) -> None:
        if overtaken := [track for track in tracks if not holds(track)]:
            raise Overtaken(some(overtaken))


def _first_state(track: AccountTrack) -> Account:
    return Account(track.step.starts_in, bool(track.change.after and track.change.after.disabled))


def _take_out(members: Tracks, deleted: frozenset[Principal]) -> None:
    for track in members:
        if track.held and track.held.groups & deleted:
            track.held, track.is_sent, track.is_written = track.held.without(deleted), True, True
