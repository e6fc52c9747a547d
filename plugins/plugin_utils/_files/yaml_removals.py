# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Edits the text of a policy's YAML or JSON file so that it revokes some entries. A removal is one such entry."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple

from .policy_text import flow
from .removals import FileEdits, Position, Removal, as_absent
from .yaml_edits import Node, Splice, Unfollowed, list_splices, outline, spliced


class Footprint(NamedTuple):
    """The nodes that one edit touches, and the removals that need it."""

    removals: Iterable[Removal]
    changed: list[Node]  # the edit is inside each of these
    deleted: list[Node]


class WayToEntries(NamedTuple):
    """The nodes that hold the entries of one project, from the outermost."""

    projects: Node
    project: Node
    entries: Node


class YamlEditor:
    """Edits one text, which it parses only once however many sets of edits are tried."""

    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text

    def tied(self, edits: FileEdits) -> set[Removal]:
        """Return the removals that an alias or a merge ties to other parts of the file, which must not change."""
        tied: set[Removal] = set()
        footprints = []
        for position, by_number in edits.dropped.items():
            try:
                footprints += self._footprints_of_dropping(edits, position)
            except Unfollowed:
                tied.update(by_number.values())
        for position, removals in edits.absent.items():
            try:
                footprints.append(Footprint(removals, list(self._down_to_entries(position.project)), deleted=[]))
            except Unfollowed:
                tied.update(removals)

        deleted: set[Node] = set()
        for footprint in footprints:
            for node in footprint.deleted:
                deleted.update(node.walk())
        for footprint in footprints:
            changes_a_copy = any(node.is_repeated(deleted) for node in footprint.changed)
            deletes_an_anchor = any(node.is_referred_to(deleted) for node in footprint.deleted)
            if changes_a_copy or deletes_an_anchor:
                tied.update(footprint.removals)
        return tied

    def edited(self, edits: FileEdits, *, is_exclusive: bool) -> str:
        """Return the text with the edits made, or raise Unfollowed. `is_exclusive` is the whole policy's."""
        splices = []
        gone: dict[int, set[int]] = {}  # by project, the items that lose all their names
        for position in edits.dropped:
            names_left = edits.names_left(position)
            if names_left:
                splices += self._without_names(position, edits, names_left)
            else:
                gone.setdefault(position.project, set()).add(position.entry)

        added: dict[int, dict[int, list[str]]] = {}  # by project and item
        for position, removals in edits.absent.items():
            new_items = [self._written(as_absent(removal)) for removal in removals]
            added.setdefault(position.project, {})[position.entry] = new_items

        for project in gone.keys() | added.keys():
            entries = self._down_to_entries(project).entries
            splices += list_splices(self.text, entries, gone.get(project, ()), added.get(project, {}))
        if edits.new_projects:
            splices += self._with_new_projects(edits, is_exclusive=is_exclusive)
        return spliced(self.text, splices)

    @cached_property
    def _root(self) -> Node | None:
        """Return the outline of the text, or None if only the lenient parser of the policy can read it."""
        try:
            return outline(self.text)
        except Unfollowed:
            return None

    def _projects(self) -> Node:
        """Return the list of projects, or raise Unfollowed."""
        if self._root is None:
            raise Unfollowed
        return self._root.value("kylin_acl_projects")

    def _down_to_entries(self, project: int) -> WayToEntries:
        """Return the nodes that lead to the entries of the project with that number, or raise Unfollowed."""
        project_node = self._projects().listed()[project]
        entries = project_node.value("entries")
        if entries.items is None:
            raise Unfollowed
        return WayToEntries(self._projects(), project_node, entries)

    def _footprints_of_dropping(self, edits: FileEdits, position: Position) -> list[Footprint]:
        """Return the nodes that are changed or deleted when one item of `entries` loses its dropped names."""
        by_number = edits.dropped[position]
        way = self._down_to_entries(position.project)
        around = list(way)
        entry = way.entries.listed()[position.entry]
        if not edits.names_left(position):
            return [Footprint(by_number.values(), around, deleted=[entry])]
        names = entry.value("names")
        if names.items is None:
            return [Footprint(by_number.values(), [*around, entry], deleted=[names])]
        return [
            Footprint([removal], [*around, entry, names], deleted=[names.items[number]])
            for number, removal in by_number.items()
        ]

    def _without_names(self, position: Position, edits: FileEdits, names_left: list[str]) -> list[Splice]:
        """Return the splices for an item of `entries` that keeps some of its names."""
        entries = self._down_to_entries(position.project).entries
        names = entries.listed()[position.entry].value("names")
        if names.items is None:  # one text with commas, or an alias
            return [Splice(names.start, names.end, self._written(names_left))]
        return list_splices(self.text, names, dropped=edits.dropped[position], added={})

    def _with_new_projects(self, edits: FileEdits, *, is_exclusive: bool) -> list[Splice]:
        """Return the splices that list more projects, so that they revoke some entries and leave the others alone."""
        new_items = []
        for name, removals in edits.new_projects.items():
            project: dict[str, Any] = {"name": name}
            if is_exclusive:
                project["exclusive"] = False
            project["entries"] = [as_absent(removal) for removal in removals]
            new_items.append(self._written(project))
        return list_splices(self.text, self._projects(), dropped=(), added={0: new_items})

    def _written(self, value: Any) -> str:
        """Return the value on one line, in the file's language."""
        if self.path.lower().endswith(".json"):
            return json.dumps(value, ensure_ascii=False)
        return flow(value)
