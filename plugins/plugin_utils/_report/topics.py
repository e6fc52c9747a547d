# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Lists the report's findings, topic by topic: what a reviewer should look at first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...module_utils._access.finding_remedies import FindingRemedies
from ...module_utils._access.protection import breaches
from ...module_utils._access.remedies import entry_words
from ...module_utils._access.views import Views
from ...module_utils._access.weaknesses import EVERY_TABLE, Finding, findings
from ...module_utils._model.entries import Entry, Permission
from ...module_utils._model.names import ALL_USERS, Principal
from ...module_utils._render.tables import filter_words
from .review import Review


class Line(NamedTuple):
    """One finding or change on the page. The page filters by the fields other than `text`, and links them."""

    text: str
    project: str | None = None
    users: Sequence[Principal] = ()
    group: str | None = None
    permission: str | None = None
    table: str | None = None
    columns: Sequence[str] = ()
    restriction: str | None = None  # tells the restrictions apart, for counting
    remedy: str | None = None
    fails_other_tables: bool = False  # so it belongs to every table of the project


class Topic(NamedTuple):
    """The findings of one kind."""

    title: str
    counts: str  # what the number beside the title counts: user, group, entry or restriction
    why: str  # the sentence that says why these findings matter
    items: list[Line]
    is_about_faults: bool = False  # it lists what Kylin can't evaluate, and the page's explanations may link to it


class RestrictionLines(NamedTuple):
    """The findings about the restrictions that don't do what they seem to."""

    undone: list[Line]  # by another entry
    broken: list[Line]


def topics(review: Review) -> list[Topic]:
    """Return every topic with its findings, the gravest first."""
    if review.unreadable:
        return _permission_topics(review)
    return _restriction_topics(review) + _permission_topics(review)


def _permission_topics(review: Review) -> list[Topic]:
    """Return the topics that need only the accounts and the entries' permissions."""
    return [
        Topic(
            "System administrators",
            "user",
            "They are ADMIN of every project without needing an entry, and nothing restricts them.",
            list(_system_admins(review)),
        ),
        Topic(
            "Disabled users who still have access",
            "user",
            "They can't log in today, and get all of it back when they are enabled.",
            list(_disabled(review)),
        ),
        Topic(
            "Grants to ALL_USERS",
            "entry",
            "Every account has this access, future ones too.",
            list(_for_everyone(review)),
        ),
        Topic(
            "Groups without members that hold an entry",
            "group",
            "Whoever joins one gets this access, with no grant to review.",
            list(_empty_groups(review)),
        ),
        Topic(
            "Own entries that a group already covers",
            "entry",
            "They outlast the membership. Revoking one ends its tables and its masks too, "
            "so look at the plan's impact first.",
            list(_covered(review)),
        ),
        Topic(
            "Entries in another spelling than the account's",
            "entry",
            "Kylin lists them, and gives no permission for them.",
            list(_mismatched(review)),
        ),
    ]


def _restriction_topics(review: Review) -> list[Topic]:
    """Return the topics about who sees which data."""
    lines = _restriction_lines(review)
    return [
        Topic(
            "Rules of the policy that are breached",
            "user",
            "These users see what a rule of protect keeps from them.",
            list(_breaches(review)),
        ),
        Topic(
            "Restrictions that another entry undoes",
            "restriction",
            "Kylin adds a user's entries up, so these users see more than the restriction says. "
            "Where that is meant, allow it in a rule of protect, and give the report the policy.",
            lines.undone,
        ),
        Topic(
            "Restrictions that Kylin can't evaluate",
            "restriction",
            "These users' queries fail, or give null, until the restriction is corrected.",
            lines.broken,
            is_about_faults=True,
        ),
    ]


def _system_admins(review: Review) -> Iterator[Line]:
    for admin in review.model.system_admins:
        yield Line("disabled" if admin.disabled else "", users=[admin.principal])


def _disabled(review: Review) -> Iterator[Line]:
    """Yield a line for the disabled users who have a permission in a project."""
    for project, view, users in review.everyone():
        if view.profile.disabled and view.permission:
            yield Line(view.permission.name, project.name, users)


def _for_everyone(review: Review) -> Iterator[Line]:
    """Yield a line for each entry of ALL_USERS."""
    for project in review.projects:
        entry = project.entries.get(ALL_USERS)
        if entry:
            yield Line(entry.permission.name, project.name, group=ALL_USERS.name, permission=entry.permission.name)


def _empty_groups(review: Review) -> Iterator[Line]:
    """Yield a line for each entry of a group that has no members, the highest permission first."""
    lines_by_permission: dict[Permission, list[Line]] = {}
    for project in review.projects:
        for entry in project.entries.values():
            who = entry.principal
            if who.is_user or who in review.model.accounts.members:
                continue
            line = Line(entry.permission.name, project.name, group=who.name, permission=entry.permission.name)
            lines_by_permission.setdefault(entry.permission, []).append(line)
    for permission in sorted(lines_by_permission, reverse=True):
        yield from lines_by_permission[permission]


def _covered(review: Review) -> Iterator[Line]:
    """Yield a line for each user's own entry whose permission one of their groups gives too."""
    for project, view, users in review.everyone():
        if not view.entries:
            continue
        own_entry, *group_entries = view.entries
        if not own_entry.principal.is_user:
            continue
        covering = _covering_entry(own_entry, group_entries)
        if covering:
            text = f"{own_entry.permission.name}, covered by {covering.principal.name} ({covering.permission.name})"
            yield Line(text, project.name, users)


def _covering_entry(own_entry: Entry, group_entries: Sequence[Entry]) -> Entry | None:
    """Return a group's entry whose permission is at least that of the user's own entry, or None.

    If the own entry has data_query and no group's entry has, nothing covers it.
    """
    if own_entry.data_query and not any(entry.data_query for entry in group_entries):
        return None
    for entry in group_entries:
        if entry.permission >= own_entry.permission:
            return entry
    return None


def _mismatched(review: Review) -> Iterator[Line]:
    """Yield a line for each user's entry that Kylin stores in another spelling than the account's."""
    for project, listing in review.listings.items():
        for who, entries in listing.mismatched.items():
            if not who.is_user:
                continue
            for entry in entries:
                yield Line(f"{entry.permission.name} as {entry.principal.name}", project, [who])


def _breaches(review: Review) -> Iterator[Line]:
    """Yield a line for each table on which some users see what a rule keeps from them."""
    rules = []
    for project, covers in review.covers.items():
        rules += [replace(cover.rule, project=project) for cover in covers]
    for breach in breaches(rules, review.model, review.model).persisting:
        for table, columns in sorted(breach.columns_by_table.items()):
            names = sorted(columns)
            seen = f"{', '.join(names)} unmasked"
            if breach.rule.is_of_rows:
                seen = f"rows beyond their values of {', '.join(names)}"
            yield Line(
                f"can see {seen}, which the rule at {breach.rule.place} forbids.",
                breach.rule.project,
                breach.users,
                table=table,
                columns=() if breach.rule.is_of_rows else names,
                restriction=breach.rule.place,
                remedy=breach.remedies.words({table: names}),
            )


def _restriction_lines(review: Review) -> RestrictionLines:
    """Return the lines for the restrictions that are undone, and for those that are broken."""
    undone = []
    broken = []
    remedies = FindingRemedies(review.model, has_every_project=not review.narrowed_to)
    for project in review.projects:
        views = review.views[project.name]
        users_by_profile = {alike.view.profile: alike.users for alike in review.by_project[project.name]}
        for finding, users in findings(views, users_by_profile, review.covers[project.name]).items():
            line = Line(
                f"{_what_is_wrong(finding, views)}.",
                project.name,
                users,
                table=None if finding.table == EVERY_TABLE else finding.table,
                restriction=f"{finding.kind} {finding.entry}",
                remedy=remedies.remedy(views, finding, users),
            )
            if finding.by is None:
                broken.append(line._replace(fails_other_tables=finding.fails_other_tables))
            else:
                undone.append(line._replace(columns=finding.detail))
    return RestrictionLines(undone, broken)


def _what_is_wrong(finding: Finding, views: Views) -> str:
    """Say which entry undoes the restriction and how, or why Kylin can't evaluate it."""
    restricting = entry_words(finding.entry)
    if finding.by is None:
        return f"in {restricting}, {'; '.join(finding.detail)}"
    undoing = entry_words(finding.by)
    columns = ", ".join(finding.detail)
    rows = views.evaluator.given_by(views.project.entries[finding.entry])[finding.table].rows
    if finding.kind == "can_unmask":
        return f"{undoing} has MANAGEMENT, which can unmask {columns} through a computed column"
    if finding.kind == "filter_lifted" and rows:
        return f"{undoing} shows every row, and {restricting} only those where {filter_words(rows)}"
    return f"{undoing} shows {columns}, which {restricting} restricts"
