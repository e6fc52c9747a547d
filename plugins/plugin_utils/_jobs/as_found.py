# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out the audit's `as_found`: the edits that would make the policy state each entry as Kylin has it.

They are for the cases in which Kylin is right and the policy is out of date. A rule here is a rule of `protect`. One
with `by` narrows entries: it adds its restriction to those that the policy states for them.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from ...module_utils._access.coverage import matching_columns, values_of_entry
from ...module_utils._access.narrowing import NeededColumns, Unfit, narrowed
from ...module_utils._client.server import Server
from ...module_utils._model.entries import Change, Entry, Permission, satisfies, tables_of
from ...module_utils._model.names import fold
from ...module_utils._model.tables import NO_TABLES, Tables
from ...module_utils._model.words import at
from ...module_utils._plan.plan import Plan
from ...module_utils._spec.entries import DesiredEntry
from ...module_utils._spec.protect import Protection
from ...module_utils._spec.resolve import Resolver
from .._files.policy_text import entry_lines, flow
from .._files.proposal import present_tables


@dataclass(frozen=True)
class AsFoundEdit:
    """The edit of the policy that removes the drift of one entry, without a change to Kylin."""

    change: Change
    desired: DesiredEntry | None  # None for an entry that the policy doesn't list
    item: list[str] | None  # the lines of YAML to write, or None to remove the entry
    is_written_already: bool  # the policy's item matches Kylin, and the drift comes from a rule that narrows it
    rules: list[Protection]  # the rules that would still narrow the entry if the policy stated it as Kylin has it


def as_found_edits(plan: Plan, server: Server) -> list[AsFoundEdit]:
    """Return, for each entry that has drifted, the edit of the policy that would accept it as Kylin has it."""
    changes = sorted(plan.changes.without_accounts().entries, key=lambda change: change.key)
    to_revoke = [change for change in changes if change.before and change.after is None]
    tables_to_revoke = present_tables(server, to_revoke)
    listed = {}
    for project in plan.projects:
        for entry in project.desired.entries:
            listed[fold(project.name), entry.principal] = entry

    @cache  # all entries of a project share one resolver
    def resolver_of(project_name: str) -> Resolver:
        return Resolver(project_name, server.catalogue(project_name))

    edits = []
    for change in changes:
        desired = listed.get(change.key)
        current = _entry_as_found(change, tables_to_revoke.get(change.key))
        if current is None:
            item = None
            if desired and desired.pattern:
                # A pattern gives the entry to other projects too, so this one has to opt out.
                absent = {**change.principal.as_result(), "state": "absent"}
                item = [f"- {flow(absent)}"]
            edits.append(AsFoundEdit(change, desired, item, is_written_already=False, rules=[]))
        else:
            rules = _narrowing_rules(plan, change.project, current)
            is_written = bool(rules) and _is_written(desired, current, resolver_of(change.project))
            edits.append(
                AsFoundEdit(change, desired, entry_lines([current]), is_written_already=is_written, rules=rules)
            )
    return edits


def as_found_rows(edits: list[AsFoundEdit]) -> list[dict[str, Any]]:
    """Return the result's `as_found`, which has the entries whose item must change."""
    return [
        {
            "project": edit.change.project,
            **edit.change.principal.as_result(),
            "place": edit.change.place,
            "yaml": None if edit.item is None else "\n".join(edit.item) + "\n",
        }
        for edit in edits
        if not edit.is_written_already
    ]


def as_found_lines(edits: list[AsFoundEdit]) -> Iterator[str]:
    """Yield the lines that say what to remove or to write, and where, and which rules would have to allow it."""
    for edit in edits:
        change = edit.change
        if edit.item is None:
            yield at(change.place, f"to agree with Kylin instead, remove {change}.")
        elif not edit.is_written_already:
            yield at(change.place, f"to agree with Kylin instead, write this for {change}:")
            yield from (f"    {line}" for line in edit.item)
            yield from _caveats(edit)
        for rule in edit.rules:
            values = ", with the values that the entry has in Kylin" if rule.is_of_rows else ""
            yield at(
                rule.place,
                f"the rule narrows {change}. To agree with Kylin instead, add {change.principal} to its allow{values}.",
            )


def _caveats(edit: AsFoundEdit) -> Iterator[str]:
    """Yield what else the policy needs, so that the new item applies to no other project and keeps an expiry."""
    desired = edit.desired
    if desired is None or edit.change.before is None:
        return
    project = edit.change.project
    if desired.pattern:
        yield (
            f"    Write it under project {project!r}, and move the item of the pattern {desired.pattern!r} to the "
            "other projects that it matches."
        )
    if desired.expires and desired.permission:
        yield f"    Keep its expires: {desired.expires}."
    elif desired.expires:
        yield f"    The entry expired after {desired.expires}, so give it a new expires."


def _entry_as_found(change: Change, tables_to_revoke: Tables | None) -> Entry | None:
    """Return the entry that Kylin has, with its tables where the item must state them.

    If those tables can't be read, the entry is stated with access to no table, which errs towards less access.
    """
    current = change.before
    if current is None:
        return None
    if current.permission is Permission.ADMIN:
        return current.with_tables(None)
    must_state_tables = change.after is None or bool(tables_of(change.after))
    if current.tables or not must_state_tables:
        return current
    return current.with_tables(NO_TABLES if tables_to_revoke is None else tables_to_revoke)


def _narrowing_rules(plan: Plan, project: str, entry: Entry) -> list[Protection]:
    """Return the rules with `by` that would change the entry if the policy stated it."""
    if plan.end is None or entry.tables is None or fold(project) not in plan.ruled_projects:
        return []
    catalogue = plan.end.projects[fold(project)].catalogue
    listed = entry.tables.listed
    needed = NeededColumns({})
    narrowing = []
    for rule in plan.rules_of(project):
        if rule.by is None:
            continue
        values = values_of_entry(rule.allow, entry.principal, plan.end.accounts)
        if values is None:
            continue
        protected = matching_columns(rule.columns, catalogue)
        given_columns = []
        for table in protected.keys() & listed.keys():
            given_columns += [(table, column) for column in protected[table]]
        for table, column in given_columns:
            types = {column: catalogue[table][column]}
            try:
                result = narrowed(listed, table, rule.by, types, values, needed.by(listed, entry.principal, table))
            except Unfit:
                continue
            if result is not listed[table]:  # the very same object comes back if the rule changes nothing
                narrowing.append(rule)
                break
    return narrowing


def _is_written(desired: DesiredEntry | None, current: Entry, resolver: Resolver) -> bool:
    """Return whether the policy's own item, before any rule narrows it, says what Kylin has."""
    if desired is None or desired.permission is None:
        return False
    tables = None
    if desired.tables and desired.states_tables:
        tables = resolver.resolve(replace(desired.tables, resolved_tables=None)).tables
    return satisfies(current, Entry(desired.principal, desired.permission, desired.data_query, tables))
