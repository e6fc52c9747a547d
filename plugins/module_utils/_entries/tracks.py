# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A change to an entry on its way, and the latest reading that it rests on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from .._core.fate import Fate, Outcome
from .._kylin.api import Api
from .._restrictions.writer import TablesTrack
from .model import Change, Entry, satisfies, sort_out, tables_of
from .order import Step

FEW_ROWS = 12  # in a longer list, one entry is looked up by its name


class EntryTrack(TablesTrack):
    def __init__(self, step: Step) -> None:
        change = step.change
        super().__init__(str(change), change.principal, tables_of(change.before))
        self.step, self.change, self.goal = step, change, change.after
        self.held = change.before  # its level and flag, as last read
        self.rows = 0  # that Kylin lists for the name, in any spelling

    @property
    def now(self) -> Entry | None:
        """With tables where the wish states them. A wished list stays a list, even if it holds every table."""
        goal = tables_of(self.goal)
        tables = goal if goal is None or (self.tables and self.tables.satisfies(goal)) else self.tables
        return self.held and self.held.with_tables(tables)

    @property
    def has_level(self) -> bool:
        return bool(self.held and self.goal and self.held.level is self.goal.level)

    @property
    def is_as_planned(self) -> bool:
        """Whether the entry is still what the change starts from."""
        before = self.change.before
        if before is None or self.held is None:
            return before is self.held
        return (self.held.level, self.held.flag) == (before.level, before.flag)

    @property
    def has_planned_tables(self) -> bool:
        before = self.change.before
        if before is None or before.tables is None or self.step.is_blind:
            return True
        return bool(self.tables and self.tables.is_like(before.tables))

    def outcomes(self) -> Iterator[Outcome[Change]]:
        now = self.now
        if self.fate is Fate.NOT_MADE and self.is_written and satisfies(now, self.goal):
            self.finish()
        if now and self.step.abandons_flag:
            now = replace(now, flag=None)
        so_far = replace(self.change, principal=now.principal if now else self.who, after=now)
        if self.fate in (Fate.MADE, Fate.FOUND_DONE):
            yield Outcome(so_far, self.fate)
        elif self.is_written and now != self.change.before:
            yield Outcome(so_far, Fate.MADE)
            yield Outcome(replace(self.change, before=now), self.fate)
        else:
            yield Outcome(self.change, self.fate)

    def wrong_flag(self) -> str | None:
        """What to say after a failure, if our own write has reset the flag."""
        if not (self.goal and self.change.may_set_flag and (self.change.changes_level or not self.change.before)):
            return None
        is_unknown = self.fate is Fate.UNCONFIRMED
        if self.has_level and self.held and self.held.flag == self.goal.flag:
            return None
        if not (is_unknown or (self.is_written and self.has_level)):
            return None
        wished = str(self.goal.flag).lower()
        return (
            f"The flag of {self} {'may be' if is_unknown else 'is'} left wrong; rerun with data_query: "
            f"{wished} to mend it."
        )


class Watch:
    """Keeps one project's tracks up to date. A reading is good until the next write."""

    def __init__(self, api: Api, project: str, size: int) -> None:
        self.api, self.project, self.size = api, project, size
        self._whole: list[Entry] | None = None
        self._fresh: set[EntryTrack] = set()

    def outdate(self) -> None:
        self._whole = None
        self._fresh.clear()

    def refresh(self, tracks: Sequence[EntryTrack]) -> None:
        tracks = [track for track in tracks if track not in self._fresh]
        if not tracks:
            return
        if self._whole is None and len(tracks) == 1 and self.size > FEW_ROWS:
            rows = self.api.entries.read(self.project, containing=tracks[0].who.name)
        else:
            rows = self._whole = self.api.entries.read(self.project) if self._whole is None else self._whole
        spellings = {track.who: track.step.spelling for track in tracks}
        entries, strays, in_doubt = sort_out((row for row in rows if row.principal in spellings), spellings.get)
        for track in tracks:
            found = [entries[track.who]] if track.who in entries else []
            found += strays.get(track.who, [])
            track.rows = len(found)
            track.held = entries.get(track.who) if track.goal else next(iter(found), None)
        self._fresh.update(tracks)

    def read_again(self, tracks: Sequence[EntryTrack]) -> None:
        self.outdate()
        self.refresh(tracks)
