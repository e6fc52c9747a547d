# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Makes one project's planned changes. Each write rests on the latest reading, and is read back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from .._core.errors import Failure, HolderIsAdmin, NoRights, Overtaken, RequestFailed, RouteAbsent
from .._core.names import fold
from .._core.settling import Settler
from .._core.words import some
from .._kylin.api import Api
from .._kylin.entries import NO_ENTRY
from .._restrictions.model import NO_TABLES
from .._restrictions.writer import TablesWriter
from .model import Entry, satisfies, tables_of
from .plan import ProjectPlan
from .tracks import EntryTrack, Watch
from .warnings import admin_through_a_group

NAMES_A_REQUEST = 500

Tracks = Sequence[EntryTrack]


@dataclass
class Learnt:
    """What the server has shown of itself, to any project's writer."""

    default_flag: bool | None = None
    has_batch_route: bool = True


class EntryWriter:
    def __init__(self, api: Api, settler: Settler, plan: ProjectPlan, keep_restrictions: bool, learnt: Learnt) -> None:
        self.api, self.settler, self.keep_restrictions, self.learnt = api, settler, keep_restrictions, learnt
        self.project, self.uuid = plan.project.name, plan.uuid or ""
        self.stages = [list(map(EntryTrack, stage)) for stage in plan.stages]
        self.tracks = [track for stage in self.stages for track in stage]
        self.watch = Watch(api, self.project, plan.size)
        self.tables = TablesWriter(api, settler, self.project, plan.catalogue)

    def run(self) -> None:
        for stage in self.stages:
            waiting = dict.fromkeys(stage)
            while waiting:
                self.api.clock.stop_if_interrupted()
                first = next(iter(waiting))
                request = self._request(first)
                batch = [t for t in waiting if self._request(t) == request][:NAMES_A_REQUEST] if request else [first]
                with suppress(_Regroup):
                    self._make(self._still_to_do(batch))
                    for track in batch:
                        del waiting[track]

    def _request(self, track: EntryTrack) -> object:
        """Tracks with the same answer share a request. One whose flag may need mending goes alone, with None."""
        goal, change = track.goal, track.change
        if goal is None or goal.flag not in (None, self.learnt.default_flag) or _holds_flag_back(track):
            return None
        if change.before:
            return "levels" if change.changes_level and self.keep_restrictions else None
        if track.step.starts_bare:
            return "bare grants"
        return "grants" if self.uuid and self.learnt.has_batch_route else (goal.principal.kind, goal.level)

    def _still_to_do(self, batch: Tracks) -> list[EntryTrack]:
        self._read(batch)
        moved = [track for track in batch if not (track.is_as_planned and track.has_planned_tables)]

        def unfinished(tracks: Tracks) -> Tracks:
            self.watch.outdate()
            self._read(tracks, even_blind=True)
            return [track for track in tracks if not satisfies(track.now, track.goal)]

        # Another run may be halfway through the very same change.
        self.settler.wait([t for t in moved if t.has_level and not satisfies(t.now, t.goal)], unfinished)
        for track in moved:
            if satisfies(track.now, track.goal):
                track.finish()
        self._require(moved, lambda track: satisfies(track.now, track.goal))
        return [track for track in batch if track not in moved]

    def _read(self, tracks: Tracks, even_blind: bool = False) -> None:
        """Before a grant, reading the restrictions also clears what Kylin's cache holds of an earlier entry's."""
        for track in tracks:
            if track.goal and track.goal.tables and not track.step.is_opaque:
                if even_blind or not (track.step.is_blind and track.change.before):
                    self.tables.read(track)
                    self.watch.outdate()
        self.watch.refresh(tracks)

    def _make(self, batch: Tracks) -> None:
        for track in batch:
            if track.goal is None:
                self._revoke(track)
            elif track.step.starts_bare and track.has_record:
                self._remove_orphan(track)
            elif _holds_flag_back(track) and not track.step.is_blind:
                self._write_tables(track)
        self._write_levels([track for track in batch if track.goal and not track.has_level])
        for track in batch:
            if _holds_flag_back(track) and track.step.is_blind:
                self._set_flag(track, False)
            elif track.goal:
                self._set_flag(track, track.goal.flag)
        for track in batch:
            self._write_tables(track)
            if _holds_flag_back(track):
                self._set_flag(track, True)
            track.finish()

    def _write_levels(self, batch: Tracks) -> None:
        if not batch:
            return

        def send(tracks: Tracks) -> None:
            self._require(tracks, lambda track: track.is_as_planned)
            entries = [track.goal for track in tracks if track.goal]
            if tracks[0].step.starts_bare or (tracks[0].held and self.keep_restrictions):
                self.api.entries.set_levels(self.project, self.uuid, entries)
            elif tracks[0].held:
                self.api.entries.overwrite(self.project, entries[0])
            else:
                self._grant(entries, any(track.rows for track in tracks))

        def shows(track: EntryTrack) -> bool:
            if track.has_level and track.goal and track.goal.tables:
                if track.step.is_opaque:
                    track.tables = track.goal.tables
                elif track.step.starts_bare or track.step.is_blind:
                    track.tables = None if track.change.before else NO_TABLES
            return track.has_level

        error = self._write(batch, send, shows)
        if error and not error.may_still_act and not (batch[0].change.before or batch[0].step.starts_bare):
            self.settler.warnings.append(
                f"Kylin made the entry of {some([track.who for track in batch])} in project {self.project!r}, but also "
                "answered with an error, so it may give no table. State its tables, or revoke it and grant anew."
            )
        # Learn again each time: what looked like the default may have been another writer's mend.
        shown = [(t.goal.flag, t.held.flag) for t in batch if t.goal and t.held and not t.step.takes_admin]
        if shown := [pair for pair in shown if pair[0] not in (None, pair[1])] or shown:
            self.learnt.default_flag = shown[0][1]

    def _grant(self, entries: Sequence[Entry], beside_a_stray: bool) -> None:
        kinds = {(entry.principal.kind, entry.level) for entry in entries}
        if beside_a_stray or len(kinds) > 1:
            try:
                self.api.entries.grant_any(self.project, self.uuid, entries)
                return
            except RouteAbsent:
                if beside_a_stray:
                    raise
                self.learnt.has_batch_route = False
                raise _Regroup from None
        self.api.entries.grant(self.project, entries)

    def _set_flag(self, track: EntryTrack, flag: bool | None) -> None:
        def send(tracks: Tracks) -> None:
            self._require(tracks, lambda track: track.has_level)
            if track.held:
                self.api.entries.set_flag(self.project, self.uuid, replace(track.held, flag=flag))

        if track.held and flag not in (None, track.held.flag):
            self._write([track], send, lambda track: bool(track.held and track.held.flag == flag))

    def _write_tables(self, track: EntryTrack) -> None:
        goal = tables_of(track.goal)
        if not (track.goal and goal) or track.step.is_opaque or (track.tables and track.tables.satisfies(goal)):
            return
        if track.is_written or track.step.is_blind:  # or else it has just been read
            self._read_tables_again(track)
        self.watch.outdate()
        try:
            self.tables.write(track, goal)
        except HolderIsAdmin:  # a project ADMIN can't know who is in which group
            self.settler.warnings.append(admin_through_a_group(self.project, [track.who]))
            track.tables = tables_of(track.change.before) or NO_TABLES
            track.goal = track.goal.with_tables(track.tables)

    def _read_tables_again(self, track: EntryTrack) -> None:
        goal, now = tables_of(track.goal), self.tables.read(track)
        is_expected = track.has_planned_tables if track.change.before else now.is_all or not now.listed
        if not (is_expected or (goal and now.satisfies(goal))):
            raise Overtaken(f"the restrictions of {track}")

    def _remove_orphan(self, track: EntryTrack) -> None:
        """A new entry would start from the record that an earlier one has left behind."""
        self.tables.read(track)  # the first reading may have come from Kylin's cache
        if track.has_record:
            self.watch.read_again([track])
            self._require([track], lambda track: track.is_as_planned)
            self.watch.outdate()
            self.api.entries.purge(self.project, self.uuid, track.who)

    def _revoke(self, track: EntryTrack) -> None:
        """Each request takes one spelling."""

        def send(tracks: Tracks) -> None:
            self._require(tracks, lambda track: track.is_written or track.is_as_planned)
            self.api.entries.revoke(self.project, track.who)

        while track.rows:
            error = self._write([track], send, _fewer_rows_than(track.rows))
            if error and error.code == NO_ENTRY:
                track.is_written = False
            elif error and not error.may_still_act and not track.rows:
                self._purge(track)

    def _purge(self, track: EntryTrack) -> None:
        """The entry is gone, but Kylin answered with an error, and a record without an entry still counts."""
        with suppress(Failure, KeyError):
            uuid = self.uuid or {fold(p): u for p, u in self.api.entries.projects().items()}[fold(self.project)]
            self.watch.outdate()
            self.api.entries.purge(self.project, uuid, track.who)
            self.settler.warnings.append(
                f"Kylin answered the revoke of {track} with an error, so its restrictions were removed separately."
            )
            return
        self.settler.warnings.append(
            f"Kylin revoked {track}, but also answered with an error, so its restrictions may remain and still give "
            "tables. Grant it again, and then revoke it again."
        )

    def _require(self, tracks: Tracks, holds: Callable[[EntryTrack], bool]) -> None:
        if overtaken := [track.who for track in tracks if not holds(track)]:
            raise Overtaken(f"the entry of {some(overtaken)} in project {self.project!r}")

    def _write(
        self, batch: Tracks, send: Callable[[Tracks], None], shows: Callable[[EntryTrack], bool]
    ) -> RequestFailed | None:
        def unseen(tracks: Tracks) -> Tracks:
            try:
                self.watch.read_again(tracks)
            except NoRights:
                if not tracks[0].step.takes_admin:
                    raise
                tracks[0].held, tracks[0].rows = tracks[0].goal, 0  # being shut out is the proof
            return [track for track in tracks if not shows(track)]

        self.watch.refresh(batch)
        if all(map(shows, batch)):
            return None
        error = self.settler.write(batch, send, unseen)
        return error if isinstance(error, RequestFailed) else None


class _Regroup(Exception):
    """Nothing was sent, and the batch must go in other requests."""


def _holds_flag_back(track: EntryTrack) -> bool:
    """With the flag on before its new tables, the entry would give the old ones, which it never did."""
    before, after = track.change.before, track.change.after
    return bool(before and after and track.step.may_merge and before.flag is False and after.flag)


def _fewer_rows_than(rows: int) -> Callable[[EntryTrack], bool]:
    return lambda track: track.rows < rows
