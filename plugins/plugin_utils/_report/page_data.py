# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out the data that the page carries as JSON. The page's script only selects from it and shows it.

A company's page has to stay small. So a user is a number, which is their position in `users`, and any value that may
repeat is a *part*: it is listed once in `parts`, and referred to by its position there.

An entry is a user's or group's permission in one project. A view is what the queries of a set of users return there. A
limit is all that restricts one table, in an entry or in a view.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from ...module_utils._access import reasons
from ...module_utils._access.coverage import Cover
from ...module_utils._access.model import Project
from ...module_utils._access.views import View
from ...module_utils._access.weaknesses import faults_of
from ...module_utils._model.entries import Entry, Permission
from ...module_utils._model.names import ROLE_ADMIN, Principal
from ...module_utils._model.tables import Access
from ...module_utils._model.usage import Usage, day_text
from ...module_utils._render.projects import gap_lines
from ...module_utils._render.tables import MASK_WORDS, filter_words, only_if_words
from ...module_utils._spec.protect import By
from .changes import Statement, statements
from .review import AlikeUsers, ChangesSince, Review, natural
from .topics import Line, Topic, topics

NOT_GIVEN = -1  # in place of a table's position in `limits`

Json = dict[str, Any]


class Limit(NamedTuple):
    """What restricts one table. Each field is the position of a part."""

    hidden: int
    masks: int
    only_if: int
    rows: int


def page_data(review: Review) -> Json:
    """Return all that the page's script needs."""
    return _Encoder(review).encode()


class _Encoder:
    """Turns one review into the page's data, and collects the parts and the limits on the way."""

    def __init__(self, review: Review) -> None:
        self._review = review
        self._users = _named_users(review)
        # By key, since a company-wide group is looked up in every project, and a Principal hashes slowly.
        self._user_numbers = {who.key: number for number, who in enumerate(self._users)}
        self._parts: dict[str, int] = {}  # their positions, by their JSON
        self._limits: dict[Limit, int] = {}  # their positions
        # Most views share their Access objects, so each is encoded once. The review keeps them, and their ids, alive.
        self._limits_by_access: dict[tuple[int, bool], int] = {}

    def encode(self) -> Json:
        review = self._review
        accounts = review.model.accounts.users
        data = {
            "hasRestrictions": not review.unreadable,
            "hasHistory": review.usage is not None,
            "users": [who.name for who in self._users],
            "disabled": self._numbers(who for who, user in accounts.items() if user.disabled),
            "locked": self._numbers(who for who, user in accounts.items() if user.locked),
            "gone": self._numbers(who for who in self._users if who not in accounts),
            "reasons": reasons.WORDS,
            "keptByRules": {"rows": reasons.KEPT_BY_RULES_FOR_ROWS, "columns": reasons.KEPT_BY_RULES_FOR_COLUMNS},
            "projects": [self._project(project) for project in review.projects],
            "findings": [self._topic(topic) for topic in topics(review)],
            "changes": self._changes(review.changes) if review.changes else None,
        }
        # These come last, since all of the above adds to them.
        data["limits"] = list(self._limits)
        data["parts"] = [json.loads(part) for part in self._parts]
        return data

    # Projects. `tables` is the sorted list of a project's table names. Each list by table has that order.

    def _project(self, project: Project) -> Json:
        tables = sorted(project.catalogue, key=natural)
        entry_positions = {who: position for position, who in enumerate(sorted(project.entries))}
        usage = self._review.usage[project.name] if self._review.usage else Usage(None, {})
        return {
            "name": project.name,
            "gaps": gap_lines({project.name: project.affecting_gaps}),
            "checksTables": self._review.views[project.name].applied.tables,
            "rules": [self._rule(cover, tables) for cover in self._review.covers[project.name]],
            "historySince": day_text(usage.since),
            "lastQueries": self._last_queries(usage),
            "tables": [[name, self._part(sorted(project.catalogue[name], key=natural))] for name in tables],
            "entries": [self._entry(project, project.entries[who], tables) for who in entry_positions],
            "views": [self._view(alike, tables, entry_positions) for alike in self._review.by_project[project.name]],
        }

    def _rule(self, cover: Cover, tables: Sequence[str]) -> Json:
        return {
            "place": cover.rule.place,
            "isOfRows": cover.rule.is_of_rows,
            "masks": cover.rule.by is By.MASK,
            "columns": self._part([sorted(cover.columns.get(table, ())) for table in tables]),
            "allowed": self._part(self._numbers(cover.allowed_in_full)),
        }

    def _last_queries(self, usage: Usage) -> list[list[object]]:
        """Return each day on which somebody's last query was, with those users."""
        users_by_day: dict[str, list[Principal]] = {}
        for who, day in usage.last_query.items():
            users_by_day.setdefault(day.isoformat(), []).append(who)
        return [[day, self._numbers(users)] for day, users in sorted(users_by_day.items())]

    def _entry(self, project: Project, entry: Entry, tables: Sequence[str]) -> Json:
        who = entry.principal
        given = self._review.views[project.name].evaluator.given_by(entry)
        return {
            "group": None if who.is_user else who.name,
            "hasSeveralUsers": len(self._review.model.accounts.users_of(who)) > 1,
            "permission": entry.permission.name,
            "isUnknown": entry.tables is None and entry.permission is not Permission.ADMIN,
            "gives": self._limits_of_tables(tables, given, with_filters=True),
        }

    def _view(self, alike: AlikeUsers, tables: Sequence[str], entry_positions: Mapping[Principal, int]) -> Json:
        """Encode what some users see. Row filters are left out, as the script builds their text from the entries."""
        view = alike.view
        faults = []
        for fault in faults_of(view):
            failing_tables = [position for position, name in enumerate(tables) if name in fault.failing]
            faults.append([entry_positions[fault.holder], failing_tables])
        sees = self._limits_of_tables(tables, view.tables, with_filters=False)
        # What the users would see if Kylin enforced all that it stores. It stays None if that is what they do see.
        stored = None
        if view.tables is not view.stored:
            stored = self._limits_of_tables(tables, view.stored, with_filters=False)
        return {
            "entries": [entry_positions[who] for who in view.profile.holders],
            "permission": view.permission.name if view.permission else None,
            "dataQuery": view.data_query,
            "isSystemAdmin": view.profile.is_system_admin,
            "disabled": view.profile.disabled,
            "faults": faults,
            "sees": sees,
            "stored": stored,
            "users": self._numbers(alike.users),
        }

    def _limits_of_tables(self, tables: Sequence[str], given: Mapping[str, Access], *, with_filters: bool) -> int:
        """Return the part that lists, for each table, the position of its limit or NOT_GIVEN."""
        positions = []
        for name in tables:
            if name in given:
                positions.append(self._limit(given[name], with_filter=with_filters))
            else:
                positions.append(NOT_GIVEN)
        return self._part(positions)

    def _limit(self, access: Access, *, with_filter: bool) -> int:
        """Return the position of a table's limit. Unless `with_filter`, its `rows` is only true or false."""
        cache_key = (id(access), with_filter)
        if cache_key not in self._limits_by_access:
            rows: str | bool = bool(access.rows)
            if access.rows and with_filter:
                rows = filter_words(access.rows)
            limit = Limit(
                hidden=self._part(sorted(access.hidden, key=natural)),
                masks=self._part([[column, MASK_WORDS[mask]] for column, mask in sorted(access.masks)]),
                only_if=self._part([[rule.column, only_if_words(rule)] for rule in sorted(access.only_if)]),
                rows=self._part(rows),
            )
            self._limits_by_access[cache_key] = self._limits.setdefault(limit, len(self._limits))
        return self._limits_by_access[cache_key]

    # Findings and changes

    def _topic(self, topic: Topic) -> Json:
        return {
            "title": topic.title,
            "counts": topic.counts,
            "why": topic.why,
            "items": self._lines(topic.items),
            "isAboutFaults": topic.is_about_faults,
        }

    def _lines(self, lines: Iterable[Line]) -> list[list[int | None]]:
        """Encode the lines of one topic."""
        encoded = []
        # A breach has a line for each table. Those follow one another and share their users, who may be thousands.
        for users, their_lines in groupby(lines, key=lambda line: line.users):
            users_part = self._part(self._numbers(users)) if users else None
            encoded += [self._line(line, users_part) for line in their_lines]
        return encoded

    def _line(self, line: Line, users_part: int | None) -> list[int | None]:
        """Encode a line as a list of parts, since there may be tens of thousands. readItem in selection.js reads it."""
        remedy = None
        if line.remedy:
            # The remedies for the tables of one breach differ only in the table's name. Split at that name, they are
            # all the same part, and the script joins the pieces with the name again.
            remedy = line.remedy.split(line.table) if line.table else [line.remedy]
        optional_fields = [
            line.project,
            line.group,
            line.permission,
            line.table,
            line.columns,
            line.restriction,
            remedy,
            line.fails_other_tables,
        ]
        positions = [self._part(line.text), users_part]
        for value in optional_fields:
            positions.append(self._part(value) if value else None)
        return positions

    def _changes(self, changes: ChangesSince) -> Json:
        gains = Topic("Gains", counts="user", why="", items=_change_lines(changes, are_gains=True))
        losses = Topic("Losses", counts="user", why="", items=_change_lines(changes, are_gains=False))
        earlier_views: dict[str, list[object]] = {}  # by project
        for effect in changes.effects:
            view_and_users = [self._part(_earlier_view(effect.before)), self._numbers(effect.users)]
            earlier_views.setdefault(effect.project, []).append(view_and_users)
        return {
            "since": changes.since,
            "notes": changes.notes,
            "topics": [self._topic(gains), self._topic(losses)],
            "earlier": list(earlier_views.items()),
        }

    # References

    def _part(self, value: object) -> int:
        """Return the position of the value among the parts, to which it is added if it is new."""
        return self._parts.setdefault(json.dumps(value), len(self._parts))

    def _numbers(self, users: Iterable[Principal]) -> list[int]:
        """Return the numbers of those of the users whom the page names, in order."""
        numbers = self._user_numbers
        return sorted([numbers[who.key] for who in users if who.key in numbers])


class _Change(NamedTuple):
    """What some users have gained or lost, and where."""

    project: str  # empty for what happened to an account
    statement: Statement

    def sort_key(self) -> tuple[object, ...]:
        """Return a key that puts the gravest change first."""
        statement = self.statement
        return statement.rank, natural(self.project), natural(statement.table or ""), statement.words


def _named_users(review: Review) -> list[Principal]:
    """Return today's users and those who have gone since the earlier report, ordered by name."""
    users = set(review.model.accounts.users)
    if review.changes:
        for effect in review.changes.effects:
            users.update(effect.users)
        users.update(event.who for event in review.changes.events)
    return sorted(users, key=lambda who: natural(who.name))


def _change_lines(changes: ChangesSince, *, are_gains: bool) -> list[Line]:
    """Return a line for each gain, or for each loss, with all the users whom it concerns."""
    users_by_change: dict[_Change, list[Principal]] = {}
    for event in changes.events:
        if event.is_gain == are_gains:
            statement = Statement(event.rank, event.words, table=None, columns=())
            users_by_change.setdefault(_Change("", statement), []).append(event.who)
    for effect in changes.effects:
        for statement in statements(effect, are_gains=are_gains):
            users_by_change.setdefault(_Change(effect.project, statement), []).extend(effect.users)

    lines = []
    for change in sorted(users_by_change, key=_Change.sort_key):
        project, statement = change
        users = users_by_change[change]
        lines.append(Line(statement.words, project or None, users, table=statement.table, columns=statement.columns))
    return lines


def _earlier_view(view: View) -> Json:
    """Return what users had in the earlier report, so that a selection by permission or group finds their losses."""
    groups = [who.name for who in view.profile.holders if not who.is_user]
    if view.profile.is_system_admin:
        groups.append(ROLE_ADMIN.name)
    return {
        "permission": view.permission.name if view.permission else None,
        "dataQuery": view.data_query,
        "disabled": view.profile.disabled,
        "groups": groups,
    }
