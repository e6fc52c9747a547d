# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The one way through: wishes, snapshot, plan, guards, apply."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from ._api import Api
from ._apply import Report, apply
from ._errors import Refusal, some
from ._guards import Case, problems
from ._model import Entry, Kind, Principal
from ._plan import make_plan
from ._reading import Questions, every_project, if_offered, incomplete_list, look_up, read_entries
from ._warnings import unchecked, warnings
from ._wishes import Policy, ProjectWishes


@dataclass(frozen=True)
class Outcome:
    report: Report = field(default_factory=Report)
    entries: list[tuple[str, Entry]] = field(default_factory=list)  # of the names given, by project
    missing_projects: list[str] = field(default_factory=list)
    missing: list[Principal] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    failure: str | None = None


def reconcile(api: Api, policy: Policy, check_mode: bool) -> Outcome:
    """Raises a Failure only before there is a plan. Later ones come back in the outcome, beside what was done."""
    notes: list[str] = []
    if policy.everywhere:
        policy = replace(policy, projects=tuple(ProjectWishes(name, policy.everywhere) for name in every_project(api)))
        notes += incomplete_list(if_offered(api.login))

    snapshot = read_entries(api, [project.name for project in policy.projects])
    case = Case(policy, snapshot, make_plan(policy, snapshot))
    questions = _questions(case)
    if questions.login or questions.names:
        snapshot = look_up(api, snapshot, questions)
        case = Case(policy, snapshot, make_plan(policy, snapshot))
    notes += unchecked(snapshot)

    planned = [step.change for step in case.steps]
    failure: str | None
    if refused := problems(case):
        report, failure = Report(not_applied=planned), str(Refusal(refused))
    else:
        report = Report(planned) if check_mode else apply(api, case.plans, snapshot, policy.keep_restrictions)
        failure = _failure(report)
        notes += warnings(case, report.changes)
    return Outcome(
        report, _entries(case, report), sorted(snapshot.missing_projects), sorted(case.missing), notes, failure
    )


def _questions(draft: Case) -> Questions:
    """Nothing is looked up unless there is something to change or to warn of."""
    snapshot, changes = draft.snapshot, [step.change for step in draft.steps]
    typed = [(project.name, wish) for project in draft.policy.projects for wish in project.wishes]
    leaving = {project for project, wish in typed if not wish.level and wish.principal.kind is Kind.USER}
    memberships = any(who.kind is Kind.GROUP for project in leaving for who in snapshot.entries.get(project, ()))
    return Questions(
        names={wish.principal for project, wish in typed if wish.principal not in snapshot.entries.get(project, ())},
        login=bool(changes) or memberships,
        uuids=any(change.changes_level or change.may_set_flag for change in changes),
        admin_flag=any(change.may_set_flag for change in changes),
        memberships=memberships,
    )


def _entries(case: Case, report: Report) -> list[tuple[str, Entry]]:
    after = {(change.project, change.principal): change.after for change in report.changes + report.found_done}
    given = {(plan.project.name, wish.principal) for plan in case.plans for wish in plan.project.wishes}
    found = (
        (project, after.get((project, who), case.snapshot.entries.get(project, {}).get(who))) for project, who in given
    )
    return [(project, entry) for project, entry in found if entry]


def _failure(report: Report) -> str | None:
    if not report.errors:
        return None
    lines = list(report.errors)
    if report.unconfirmed:
        names = some([f"{change.principal} in project {change.project!r}" for change in report.unconfirmed])
        lines.append(f"It is unknown whether the change for {names} was made (see unconfirmed); a rerun will tell.")
    for change in report.flags_wrong:
        wished = str(bool(change.after and change.after.flag)).lower()
        verb = (
            "may be"
            if any(c.principal == change.principal and c.project == change.project for c in report.unconfirmed)
            else "is"
        )
        lines.append(
            f"The flag of {change.principal} in project {change.project!r} {verb} left wrong; "
            f"rerun with data_query: {wished} to mend it."
        )
    return "\n".join(lines)
