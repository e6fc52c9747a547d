# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Every reason to refuse a plan, one small function each. Pure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ._errors import some
from ._model import Principal
from ._plan import ProjectPlan, Step
from ._snapshot import Snapshot
from ._wishes import Policy, Wish, at, conflicts


@dataclass(frozen=True)
class Case:
    """All that the guards and the warnings judge."""

    policy: Policy
    snapshot: Snapshot
    plans: Sequence[ProjectPlan]

    @cached_property
    def steps(self) -> list[Step]:
        return [step for plan in self.plans for step in plan.steps]

    @cached_property
    def without_entry(self) -> list[Wish]:
        """The wishes for those who have no entry. A listed entry is an entry, whatever its name."""
        held = self.snapshot.entries
        return [
            w for plan in self.plans for w in plan.project.wishes if w.principal not in held.get(plan.project.name, ())
        ]

    @cached_property
    def missing(self) -> dict[Principal, list[str]]:
        """Those wished present who don't exist, with their places."""
        places: dict[Principal, list[str]] = {}
        for wish in self.without_entry:
            if wish.level and self.snapshot.is_missing(wish.principal):
                places.setdefault(wish.principal, []).append(wish.place)
        return places


def problems(case: Case) -> list[str]:
    guards = (
        forbidden_projects,
        missing_projects,
        missing_names,
        groups_in_another_case,
        system_admins,
        clashing_spellings,
        absent_routes,
        flags_out_of_reach,
        self_lockout,
        too_many_revocations,
    )
    return list(dict.fromkeys(problem for guard in guards for problem in guard(case)))


def forbidden_projects(case: Case) -> Iterator[str]:
    for project in case.policy.projects:
        if project.name in case.snapshot.forbidden_projects:
            problem = f"the login {case.snapshot.login.principal.name!r} isn't ADMIN of project {project.name!r}"
            yield at(project.place, f"{problem} (KE-010024001); give it ADMIN there, or use a system administrator.")


def missing_projects(case: Case) -> Iterator[str]:
    for project in case.policy.projects:
        if project.name in case.snapshot.missing_projects and not case.policy.skip_missing:
            yield at(project.place, f"project {project.name!r} doesn't exist in Kylin; {_OR_SKIP}")


def missing_names(case: Case) -> Iterator[str]:
    for principal, places in case.missing.items():
        if not case.policy.skip_missing and not case.snapshot.case_twin(principal):
            yield at(some(list(filter(None, places))), f"{principal} doesn't exist in Kylin; {_OR_SKIP}")


def groups_in_another_case(case: Case) -> Iterator[str]:
    """Without a directory Kylin judges a grant, but nothing would notice a revoke that misses its group."""
    for wish in case.without_entry:
        twin = case.snapshot.case_twin(wish.principal)
        if twin and (case.snapshot.directory or not wish.level):
            yield at(wish.place, f"{wish.principal} doesn't exist in Kylin; did you mean {twin.name!r}?")


def system_admins(case: Case) -> Iterator[str]:
    for wish in case.without_entry:
        if wish.level and case.snapshot.is_system_admin(wish.principal):
            reason = "system administrators hold every right in every project"
            yield at(wish.place, f"{wish.principal} can't be given an entry, because {reason}; leave it out.")


def clashing_spellings(case: Case) -> Iterator[str]:
    """Only the server could tell that ' ann' is 'ann'."""
    for plan in case.plans:
        yield from conflicts(plan.project.name, plan.project.wishes)


def absent_routes(case: Case) -> Iterator[str]:
    for step in case.steps:
        change, lacks = step.change, "the server offers only Kylin's documented routes"
        who = f"{change.principal} in project {change.project!r}"
        if change.changes_level and case.policy.keep_restrictions and not case.snapshot.uuid(change.project):
            remedy = "set keep_restrictions: false to change it and erase them"
            yield at(step.place, f"the level of {who} can't be changed with its restrictions kept: {lacks}; {remedy}.")
        elif change.may_set_flag and not case.snapshot.uuid(change.project):
            yield at(step.place, f"the flag of {who} can't be set: {lacks}; leave data_query out.")
        elif change.may_set_flag and change.before and change.before.flag is None:
            yield at(
                step.place, f"the flag of {who} can't be set: the server doesn't show flags; leave data_query out."
            )


def flags_out_of_reach(case: Case) -> Iterator[str]:
    login = case.snapshot.login
    for plan in case.plans:
        steps = [step for step in plan.steps if step.change.may_set_flag and step.may_set_flags is False]
        if not steps:
            continue
        who = f"{some([step.change.principal for step in steps])} in project {plan.project.name!r}"
        if any(step.takes_flag or step.abandons_flag for step in plan.steps):
            reason = "will by then have lost its ADMIN or its own flag"
            remedy = "leave data_query out there, or make this change with another login"
        else:
            reason = "doesn't hold the data-query flag itself"
            remedy = (
                f"have it given the flag{' as a system administrator' * login.is_system_admin}, or use another login"
            )
        yield at(
            steps[0].place,
            f"the flag of {who} may have to be set (every grant and level change resets it), "
            f"but the login {login.principal.name!r} {reason}; {remedy}.",
        )


def self_lockout(case: Case) -> Iterator[str]:
    login = f"the login {case.snapshot.login.principal.name!r}"
    for step in () if case.policy.allow_self_lockout else case.steps:
        change = step.change
        doing = f"{'changing' if change.after else 'revoking'} {change.principal} in project {change.project!r}"
        if step.takes_admin:
            remedy = "keep an ADMIN entry for it"
            yield at(step.place, f"{doing} would lock {login} out of the project; {remedy}, {_OR_ALLOW}")
        elif step.takes_flag:
            own = change.principal == case.snapshot.login.principal
            remedy = "first give one of its groups the flag" if own else "first give the login's own entry the flag"
            how = " (a level change resets it)" if change.changes_level else ""
            yield at(step.place, f"{doing} would take the last data-query flag of {login}{how}; {remedy}, {_OR_ALLOW}")


def too_many_revocations(case: Case) -> Iterator[str]:
    limit, count = case.policy.max_revocations, sum(step.change.after is None for step in case.steps)
    if limit is not None and count > limit:
        remedy = "review them in not_applied, then correct the input or raise the limit"
        yield f"The plan has {count} revocations and max_revocations is {limit}; {remedy}."


_OR_SKIP = "correct the name, create it, or set on_missing: skip."
_OR_ALLOW = "or set allow_self_lockout: true."
