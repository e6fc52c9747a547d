# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out the audit's findings: the restrictions that don't do what they seem to. They don't count as drift.

For example, Ann's own entry filters the rows of a table, but her group's entry has the same table with no filter. Kylin
then returns every row to her, and we say that the group's entry lifts the filter.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from ...module_utils._access.coverage import covers
from ...module_utils._access.finding_remedies import FindingRemedies
from ...module_utils._access.views import Views
from ...module_utils._access.weaknesses import Finding, findings
from ...module_utils._client.server import UNKNOWN, Server
from ...module_utils._model.names import Principal, breaks_queries, fold
from ...module_utils._model.words import legible, some, some_names
from ...module_utils._plan import load
from ...module_utils._plan.plan import Plan
from ...module_utils._render.access_rows import finding_row


class ProjectFinding(NamedTuple):
    """A restriction that another entry undoes, or that Kylin can't evaluate, for some users."""

    project: str
    finding: Finding
    users: list[Principal]
    remedy: str


def project_findings(plan: Plan, server: Server) -> list[ProjectFinding] | None:
    """Return the findings in the projects that the policy restricts, or None if the login can't read memberships."""
    names = _projects_to_check(plan, server)
    if not names:
        return []
    if server.users() is UNKNOWN:
        return None
    model = load.with_restrictions(server, load.permissions(server, names, []))
    model = load.as_enforced(server, model, plan.policy.enforcement)
    all_projects = server.projects()
    has_every_project = all_projects is not UNKNOWN and model.projects.keys() >= all_projects.keys()
    remedies = FindingRemedies(model, has_every_project)

    all_findings = []
    for project in model.projects.values():
        views = Views(project)
        protected = covers(plan.rules_of(project.name), project, model.accounts)
        for finding, users in findings(views, model.users_by_profile(project), protected).items():
            all_findings.append(ProjectFinding(project.name, finding, users, remedies.remedy(views, finding, users)))
    return all_findings


def _projects_to_check(plan: Plan, server: Server) -> list[str]:
    """Return the readable projects that have restrictions or rules in the policy, or an entry that breaks queries."""
    keys = {fold(name) for name in plan.restrictions}
    keys.update(plan.ruled_projects)
    for project in plan.projects:
        if any(breaks_queries(who) for who in project.current):
            keys.add(fold(project.name))
    return [name for key, name in server.readable.items() if key in keys]


def finding_rows(all_findings: list[ProjectFinding] | None) -> list[dict[str, Any]]:
    """Return the `findings` of the audit's result."""
    if all_findings is None:
        return []
    return [finding_row(project, finding, users, remedy) for project, finding, users, remedy in all_findings]


def finding_lines(all_findings: list[ProjectFinding] | None) -> Iterator[str]:
    """Yield a line for each finding, and one for its remedy."""
    if all_findings is None:
        yield "Only a system administrator can tell whether one entry lifts another's restrictions."
        return
    for project_finding in all_findings:
        users = some_names(project_finding.users)
        yield f"Finding in {legible(project_finding.project)}: {_words(project_finding.finding)}, for {users}"
        yield f"    {project_finding.remedy}"


def _words(finding: Finding) -> str:
    """Say what is wrong with the restriction, in words that follow a colon."""
    table = legible(finding.table)
    detail = some([legible(part) for part in finding.detail])
    if finding.kind == "filter_lifted":
        return f"{finding.by} lifts the filter of {finding.entry} on {table}"
    if finding.kind == "column_shown":
        return f"{finding.by} shows {detail} of {table}, which {finding.entry} restricts"
    if finding.kind == "can_unmask":
        return f"{finding.by} has MANAGEMENT, which can unmask {detail} of {table}"
    return f"Kylin can't evaluate the restriction of {finding.entry} on {table}, as {detail}"
