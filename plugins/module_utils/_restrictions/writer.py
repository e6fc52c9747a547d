# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Leads one entry's tables to the wished ones, and reads each step back."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from .._core.errors import Failure, Overtaken
from .._core.fate import Progress
from .._core.names import Principal
from .._core.settling import Settler
from .._kylin.api import Api
from .merges import Merge, final_merge, to_take_first
from .model import NO_TABLES, Catalogue, Tables

TRIES = 3


class TablesTrack(Progress):
    def __init__(self, name: str, who: Principal, tables: Tables | None) -> None:
        super().__init__(name)
        self.who = who
        self.tables = tables  # as last read
        self.has_record = False


class TablesWriter:
    """For one project."""

    def __init__(self, api: Api, settler: Settler, project: str, catalogue: Catalogue) -> None:
        self.api, self.settler, self.project, self.catalogue = api, settler, project, catalogue

    def read(self, track: TablesTrack) -> Tables:
        tables, catalogue = self.api.restrictions.read(self.project, track.who)
        track.tables, track.has_record, self.catalogue = tables, bool(catalogue), catalogue or self.catalogue
        return tables

    def write(self, track: TablesTrack, goal: Tables) -> None:
        """Starts from the track's latest reading."""
        held = track.tables or NO_TABLES
        if held.satisfies(goal):
            return
        if taken := to_take_first(held, goal):
            self._merge(track, dict.fromkeys(taken), lambda now: taken.isdisjoint(now.listed))
        # A first merge gives what was loaded since the reading, so the next one takes that away.
        for _attempt in range(TRIES):
            self._give(track, goal)
            if track.tables and track.tables.satisfies(goal):
                return
        raise Failure(f"The tables kept changing while {track} was being restricted. Run the task again later.")

    def _give(self, track: TablesTrack, goal: Tables) -> None:
        held, catalogue = track.tables, self.catalogue

        def shows(now: Tables) -> bool:
            return now.satisfies(goal) or (self.catalogue != catalogue and now != held)

        self._merge(track, final_merge(goal, catalogue), shows)

    def _merge(self, track: TablesTrack, merge: Merge, shows: Callable[[Tables], bool]) -> None:
        start, catalogue = track.tables or NO_TABLES, self.catalogue

        def send(tracks: Sequence[TablesTrack]) -> None:
            if not start.is_like(track.tables or NO_TABLES):
                raise Overtaken(f"the restrictions of {track}")
            self.api.restrictions.merge(self.project, track.who, merge, catalogue)

        self.settler.write([track], send, lambda tracks: [] if shows(self.read(track)) else tracks)
