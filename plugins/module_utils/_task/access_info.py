# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Does the work of kylin_effective_access_info and kylin_data_access_info: who can do what, and who sees what.

A user's profile is the set of permissions, their own and their groups', that count for them in a project. A view is
what the queries of a profile return. A finding is a weakness or a fault in the restrictions of a view.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .._access.coverage import Cover, covers, matching_columns
from .._access.finding_remedies import FindingRemedies
from .._access.model import AccessModel, AccessProfile, Project
from .._access.reasons import Explainer
from .._access.views import Views
from .._access.weaknesses import EVERY_TABLE, faults_of, findings
from .._client.api import Api
from .._client.history import read_usage
from .._client.server import Server
from .._model.accounts import Accounts
from .._model.errors import Failure
from .._model.names import Principal, matches, user
from .._model.usage import day_text, history_warnings
from .._model.words import some
from .._plan import load
from .._render.access_rows import denied_row, finding_row, permission_row, table_row
from .._render.entries import mismatched
from .._render.projects import gap_lines, gap_rows
from .._spec.checking import Item, filters
from .._spec.policy import read_enforcement
from .._spec.protect import column_patterns, read_protect
from .module import ModuleOutput

MAX_NAMES = 500_000  # of users, tables and columns in one answer; Ansible takes minutes to pass on more
NAMES_PER_ROW = 10  # what a row of the answer counts as, apart from its columns

# The tables that a task asks about, each with the columns that it asks about. An empty set means the whole table.
WantedTables = Mapping[str, set[str]]


class _Reading(NamedTuple):
    """What both modules read first."""

    model: AccessModel  # the permissions in the projects asked for, whose restrictions aren't read yet
    users: set[Principal]  # those asked for, or all
    warnings: list[str]


def list_permissions(api: Api, values: Mapping[str, Any]) -> ModuleOutput:
    """Return the result of kylin_effective_access_info: a row for each user in each project that they can open."""
    server = Server(api)
    model, users, warnings = _read_permissions(server, filters(values, "project", "user"))
    rows = []
    for project in model.projects.values():
        views = Views(project)
        profiles = model.profiles(project)
        for who in sorted(profiles):
            if who in users:
                rows.append(permission_row(project.name, who, views.of(profiles[who])))
    result: dict[str, Any] = {"access": rows}

    if values.get("usage"):
        projects = {project.name: project for project in model.projects.values()}
        usage_in = read_usage(api, list(projects), lambda name: model.profiles(projects[name], users))
        warnings += history_warnings(server.settings(or_fail=False))
        for row in rows:
            last_queries = usage_in[row["project"]].last_query
            row["last_query"] = day_text(last_queries.get(user(row["user"])))
        result["history_since"] = {name: day_text(usage.since) for name, usage in usage_in.items()}
    return ModuleOutput(result, warnings)


def list_data_access(api: Api, values: Mapping[str, Any]) -> ModuleOutput:
    """Return the result of kylin_data_access_info: what each user sees, the findings, and with explain the reasons."""
    options = filters(values, "project", "user", "table", "column")
    tables = None
    if options.get("table") is not None:
        tables = [name.strip().upper() for name in options.names("table")]
    columns = None
    if options.get("column") is not None:
        columns = column_patterns(options, "column")
    explain = options.get("explain")
    names_user_and_data = options.get("user") and (tables or columns)
    if explain and not names_user_and_data:
        options.refuse("explain needs user, and table or column; name whom and what the question is about.")
    rules = () if options.get("protect") is None else read_protect(options)
    enforcement = read_enforcement(options)

    server = Server(api)
    model, users, warnings = _read_permissions(server, options)
    model = load.with_restrictions(server, model)
    model = load.as_enforced(server, model, enforcement)
    _refuse_unmatched(model, tables or (), columns or ())

    answer = _DataAccess(model, has_every_project=options.get("project") is None)
    has_a_wanted_table = False
    for project in model.projects.values():
        wanted = _wanted_tables(project, tables, columns)
        if wanted:
            has_a_wanted_table = True
        views = Views(project)
        users_by_profile = model.users_by_profile(project, users)
        protected = covers(rules, project, model.accounts)
        answer.add_access(views, users_by_profile, wanted, by_column=columns is not None)
        answer.add_findings(views, users_by_profile, wanted, protected)
        if explain:
            answer.add_reasons(views, users, wanted, protected)

    result = {"access": answer.access, "findings": answer.findings, "gaps": gap_rows(model.gaps)}
    if explain:
        if not has_a_wanted_table:
            raise Failure("No table has what you asked about, so there is nothing to explain. Correct table or column.")
        result["denied"] = answer.denied
    return ModuleOutput(
        result, [*gap_lines(model.affecting_gaps), *load.unknown_restriction_warnings(model), *warnings]
    )


class _DataAccess:
    """Collects the rows of kylin_data_access_info, project by project, and fails if they become too many."""

    def __init__(self, model: AccessModel, has_every_project: bool) -> None:
        self.model = model
        self.remedies = FindingRemedies(model, has_every_project)
        self.access: list[dict[str, Any]] = []
        self.findings: list[dict[str, Any]] = []
        self.denied: list[dict[str, Any]] = []
        self.size = 0  # in names, as MAX_NAMES counts them

    def add_access(
        self,
        views: Views,
        users_by_profile: Mapping[AccessProfile, list[Principal]],
        wanted: WantedTables,
        by_column: bool,
    ) -> None:
        """Add a row for each user and each wanted table on which their queries work.

        With `by_column`, a table counts only for those who see one of its wanted columns.
        """
        rows_of: dict[Principal, list[dict[str, Any]]] = {}
        for profile, users in users_by_profile.items():
            view = views.of(profile)
            if not view.may_query:
                continue
            failing: set[str] = set()
            for fault in faults_of(view):
                failing.update(fault.failing)
            tables = [name for name in wanted if name in view.tables and name not in failing]
            if by_column:
                tables = [name for name in tables if wanted[name] & view.tables[name].columns]

            names_per_user = sum(len(view.tables[name].columns) + NAMES_PER_ROW for name in tables)
            self._count(len(users) * names_per_user)
            # Users with the same profile see the same, so their rows are worked out once.
            rows = [table_row(view, name) for name in tables]
            for who in users:
                rows_of[who] = rows

        for who in sorted(rows_of):
            self.access += [{"project": views.project.name, "user": who.name, **row} for row in rows_of[who]]

    def add_findings(
        self,
        views: Views,
        users_by_profile: Mapping[AccessProfile, list[Principal]],
        wanted: WantedTables,
        protected: Sequence[Cover],
    ) -> None:
        """Add the findings on the wanted tables, and those on other tables that make queries on these fail."""
        for finding, users in findings(views, users_by_profile, protected).items():
            is_on_wanted_table = finding.table in wanted or finding.table == EVERY_TABLE
            if is_on_wanted_table or (wanted and finding.fails_other_tables):
                remedy = self.remedies.remedy(views, finding, users)
                self.findings.append(finding_row(views.project.name, finding, users, remedy))

    def add_reasons(
        self, views: Views, users: set[Principal], wanted: WantedTables, protected: Sequence[Cover]
    ) -> None:
        """Add a row for each reason why one of the users doesn't see a wanted table or column in full."""
        questions: list[tuple[str, str | None]] = []
        for table, columns in wanted.items():
            if columns:
                questions += [(table, column) for column in sorted(columns)]
            else:
                questions.append((table, None))

        profiles = self.model.profiles(views.project, users)
        for who in sorted(users):
            account = self.model.accounts.users[who]
            without_access = AccessProfile(disabled=account.disabled)
            view = views.of(profiles.get(who, without_access))
            explainer = Explainer(account, view, self.model.accounts, protected)
            for table, column in questions:
                reasons = list(explainer.reasons(table, column))
                self._count(NAMES_PER_ROW * len(reasons))
                self.denied += [denied_row(views.project.name, account.principal, table, reason) for reason in reasons]

    def _count(self, names: int) -> None:
        """Add to the size of the answer, and fail if it is now too large."""
        self.size += names
        if self.size > MAX_NAMES:
            raise Failure(
                "The answer is too large to return. Narrow it with project, user, table or column, or write the report."
            )


def _read_permissions(server: Server, options: Item) -> _Reading:
    """Finish checking the options, and then read the accounts and the entries of the projects asked for."""
    projects = None if options.get("project") is None else options.projects()
    names = None if options.get("user") is None else options.names("user", split=False)
    options.check.done()

    accounts = server.people()
    users = set(accounts.users) if names is None else _named_users(accounts, names)
    warnings: list[str] = []
    model = load.permissions(server, server.read(projects), warnings)
    warnings += mismatched({project.name: server.listing(project.name) for project in model.projects.values()})
    return _Reading(model, users, warnings)


def _named_users(accounts: Accounts, names: Iterable[str]) -> set[Principal]:
    """Return the named users. An unknown name fails, since an empty answer would pass a typo off as "has no access"."""
    by_name = {name: user(name).trimmed(accounts.users) for name in names}
    unknown = [repr(name) for name, who in by_name.items() if who not in accounts.users]
    if unknown:
        raise Failure(f"Kylin has no user {some(unknown, 50)}. Correct the name, or leave it out.")
    return set(by_name.values())


def _refuse_unmatched(model: AccessModel, tables: Sequence[str], columns: Sequence[str]) -> None:
    """Refuse a name that matches nothing, since an empty answer would pass a typo off as "nobody sees it"."""
    catalogues = [project.catalogue for project in model.projects.values()]
    if not catalogues:
        return
    known_tables: set[str] = set()
    known_tables.update(*catalogues)

    unknown = []
    for pattern in tables:
        if not any(matches(table, pattern) for table in known_tables):
            unknown.append(f"table {pattern!r}")
    for pattern in columns:
        if not any(matching_columns([pattern], catalogue) for catalogue in catalogues):
            unknown.append(f"column {pattern!r}")
    if unknown:
        raise Failure(f"None of the projects has a {some(unknown, 50)}. Correct the name, or leave it out.")


def _wanted_tables(project: Project, tables: Sequence[str] | None, columns: Sequence[str] | None) -> WantedTables:
    """Return the project's tables that match both lists of patterns, in order. None matches everything."""
    candidates: WantedTables
    if columns is None:
        candidates = {name: set() for name in project.catalogue}
    else:
        candidates = matching_columns(columns, project.catalogue)

    wanted = {}
    for name in sorted(candidates):
        if tables is None or any(matches(name, pattern) for pattern in tables):
            wanted[name] = candidates[name]
    return wanted
