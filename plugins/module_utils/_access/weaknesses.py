# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Find the restrictions that don't do what they seem to, because another entry undoes them or they are broken.

An entry is the permission of one user or group, its holder, in a project. Kylin combines all of a user's entries. So
if Ann's own entry has no filter, it lifts the filter of her group's entry, and she sees all rows. A profile says which
entries count for a user, and a view is what that profile's queries return.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import NamedTuple

from .._model.entries import Permission
from .._model.names import Principal, breaks_queries
from .coverage import Cover
from .model import AccessProfile
from .views import Fault, View, Views

EVERY_TABLE = "*"


class Finding(NamedTuple):
    """One restriction of one entry that doesn't work as it seems to."""

    kind: str  # filter_lifted, column_shown, can_unmask or broken
    table: str
    entry: Principal  # the holder of the entry that has the restriction
    by: Principal | None  # the holder of the entry that undoes it; None if it is broken
    detail: tuple[str, ...] = ()  # the columns shown, or why it is broken
    corrections: tuple[str, ...] = ()  # what to do about each cause, if it is broken
    fails_other_tables: bool = False


def findings(
    views: Views, alike: Mapping[AccessProfile, list[Principal]], covers: Sequence[Cover] = ()
) -> dict[Finding, list[Principal]]:
    """Return a project's findings, each with the users whom it concerns.

    `alike` has the users of each profile. System administrators are left out, since Kylin never restricts them. So is a
    user whom a rule of `protect` allows the data in question, since undoing the restriction is then intended.
    """
    users_by_finding: dict[Finding, list[Principal]] = {}
    for profile, users in alike.items():
        view = views.of(profile)
        if not view.may_query or profile.is_system_admin:
            continue
        for finding in _of_view(view):
            concerned = users
            if covers:
                concerned = [user for user in users if not _is_allowed(finding, user, covers)]
            if concerned:
                users_by_finding.setdefault(finding, []).extend(concerned)
    return {finding: sorted(users_by_finding[finding]) for finding in sorted(users_by_finding, key=_order)}


def faults_of(view: View) -> list[Fault]:
    """Return the view's faults, and one for each entry whose holder's name makes every query fail."""
    faults = list(view.faults)
    for holder in view.profile.holders:
        if breaks_queries(holder):
            cause = "its name holds a slash, so every query fails"
            correction = "revoke it, and give the access that it was meant for to a name without a slash"
            faults.append(Fault(EVERY_TABLE, holder, cause, correction, view.project.catalogue.keys()))
    return faults


def _is_allowed(finding: Finding, user: Principal, covers: Sequence[Cover]) -> bool:
    """Tell whether the rules allow the user all that the finding lets through."""
    if finding.by is None:
        return False
    is_of_rows = finding.kind == "filter_lifted"
    allowed_columns: set[str] = set()
    for cover in covers:
        if cover.rule.is_of_rows == is_of_rows and user in cover.allowed_in_full:
            allowed_columns.update(cover.columns.get(finding.table, ()))
    return bool(allowed_columns) and allowed_columns.issuperset(finding.detail)


def _order(finding: Finding) -> tuple[str, str, Principal, Principal]:
    """Return the key by which findings are sorted."""
    by = finding.entry if finding.by is None else finding.by
    return finding.kind, finding.table, finding.entry, by


def _of_view(view: View) -> Iterator[Finding]:
    """Yield the findings of every kind for the users of one view."""
    yield from _broken(view)
    if view.permission is Permission.MANAGEMENT:
        yield from _unmaskable(view)
    if len(view.entries) > 1:
        yield from _undone(view)


def _broken(view: View) -> Iterator[Finding]:
    """Yield one finding for the faults of each entry on each table."""
    by_restriction: dict[tuple[str, Principal], list[Fault]] = {}
    for fault in faults_of(view):
        by_restriction.setdefault((fault.table, fault.holder), []).append(fault)
    for (table, holder), faults in by_restriction.items():
        failing: set[str] = set()
        for fault in faults:
            failing.update(fault.failing)
        yield Finding(
            "broken",
            table,
            holder,
            by=None,
            detail=tuple(fault.cause for fault in faults),
            corrections=tuple(dict.fromkeys(fault.correction for fault in faults)),
            fails_other_tables=bool(failing - {table}),
        )


def _unmaskable(view: View) -> Iterator[Finding]:
    """Yield the masks that the user can get past, since MANAGEMENT can add a computed column with the real value."""
    managers = [entry.principal for entry in view.entries if entry.permission is Permission.MANAGEMENT]
    for table, sources in view.sources.items():
        for holder, access in sources:
            masked = tuple(sorted(access.masked_or_conditional))
            if masked:
                yield from (Finding("can_unmask", table, holder, manager, masked) for manager in managers)


def _undone(view: View) -> Iterator[Finding]:
    """Yield each restriction of one entry that another of the user's entries undoes."""
    admins = {entry.principal for entry in view.entries if entry.permission is Permission.ADMIN}
    with_unknown_tables = {entry.principal for entry in view.entries if entry.tables is None} - admins
    for table, sources in view.sources.items():
        for (holder, access), (other_holder, other_access) in permutations(sources, 2):
            if access.is_full or other_holder in with_unknown_tables:
                continue
            if access.rows and not other_access.rows:
                yield Finding("filter_lifted", table, holder, other_holder)
            shown = access.hidden & other_access.columns
            if other_holder in admins:
                shown |= access.masked_or_conditional
            elif shown:
                # A mask applies whichever entry has it, so a column that any entry masks doesn't count as shown.
                shown = shown.difference(*(entry_access.masked for _holder, entry_access in sources))
            if shown:
                yield Finding("column_shown", table, holder, other_holder, tuple(sorted(shown)))
