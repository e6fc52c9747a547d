# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Every reason to refuse a plan's entries, one small function each. Pure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from .._core.names import Principal
from .._core.rules import Rules
from .._core.words import OR_SKIP, at, some
from .._restrictions.model import is_reachable
from .order import Step
from .plan import ProjectPlan
from .state import State
from .wishes import Wish, conflicts

OR_ALLOW = "or set allow_self_lockout: true."


@dataclass(frozen=True)
class Case:
    """All that the guards and the warnings judge."""

    rules: Rules
    state: State
    plans: Sequence[ProjectPlan]

    @cached_property
    def steps(self) -> list[Step]:
        return [step for plan in self.plans for step in plan.steps]

    @cached_property
    def without_entry(self) -> list[Wish]:
        """The wishes for those who have no entry. A listed entry is an entry, whatever its name."""
        held = self.state.entries
        return [
            w for plan in self.plans for w in plan.project.wishes if w.principal not in held.get(plan.project.name, ())
        ]

    @cached_property
    def missing(self) -> dict[Principal, list[str]]:
        """Those wished present who don't exist, with their places."""
        places: dict[Principal, list[str]] = {}
        for wish in self.without_entry:
            if wish.level and self.state.is_missing(wish.principal):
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
        entries_in_doubt,
        bad_tables,
        absent_routes,
        restrictions_out_of_reach,
        flags_out_of_reach,
        self_lockout,
    )
    return [problem for guard in guards for problem in guard(case)]


def forbidden_projects(case: Case) -> Iterator[str]:
    for project in (plan.project for plan in case.plans):
        if project.name in case.state.forbidden_projects:
            problem = f"the login {case.state.login.principal.name!r} isn't ADMIN of project {project.name!r}"
            yield at(project.place, f"{problem} (KE-010024001); give it ADMIN there, or use a system administrator.")


def missing_projects(case: Case) -> Iterator[str]:
    for project in (plan.project for plan in case.plans):
        if project.name in case.state.missing_projects and not case.rules.skip_missing:
            yield at(project.place, f"project {project.name!r} doesn't exist in Kylin; {OR_SKIP}")


def missing_names(case: Case) -> Iterator[str]:
    for principal, places in case.missing.items():
        if not case.rules.skip_missing and not case.state.case_twin(principal):
            yield at(some(list(filter(None, places))), f"{principal} doesn't exist in Kylin; {OR_SKIP}")


def groups_in_another_case(case: Case) -> Iterator[str]:
    """Without a directory Kylin judges a grant, but nothing would notice a revoke that misses its group."""
    for wish in case.without_entry:
        twin = case.state.case_twin(wish.principal)
        if twin and (case.state.directory or not wish.level):
            yield at(wish.place, f"{wish.principal} doesn't exist in Kylin; did you mean {twin.name!r}?")


def system_admins(case: Case) -> Iterator[str]:
    """Also those whom the plan makes one: Kylin will hide their entries."""
    everyone = [wish for plan in case.plans for wish in plan.project.wishes]
    for wish in everyone if case.state.future_users else case.without_entry:
        if wish.level and case.state.is_system_admin(wish.principal):
            reason = "system administrators hold every right in every project"
            yield at(wish.place, f"{wish.principal} can't be given an entry, because {reason}; leave it out.")


def clashing_spellings(case: Case) -> Iterator[str]:
    """Only the server could tell that ' ann' is 'ann'."""
    for plan in case.plans:
        yield from map(str, conflicts(plan.project.name, plan.project.wishes))


def entries_in_doubt(case: Case) -> Iterator[str]:
    for plan in case.plans:
        listing = case.state.listings.get(plan.project.name)
        for wish in plan.project.wishes if listing and listing.in_doubt else ():
            if listing and wish.level and wish.principal in listing.in_doubt:
                yield at(
                    wish.place,
                    f"{wish.principal} has entries in several spellings in project {plan.project.name!r}, and the "
                    "login can't see which one works; use a system administrator, or revoke them and grant anew.",
                )


def bad_tables(case: Case) -> Iterator[str]:
    for resolved in (resolved for plan in case.plans for resolved in plan.resolved):
        yield from map(str, resolved.problems)
        yield from () if case.rules.skip_missing else map(str, resolved.skippable)


def absent_routes(case: Case) -> Iterator[str]:
    lacks = "the server offers only Kylin's documented routes"
    for step in case.steps:
        change, has_routes = step.change, bool(case.state.uuid(step.change.project))
        if change.changes_level and case.rules.keep_restrictions and not has_routes:
            remedy = "set keep_restrictions: false to change it and erase them"
            yield at(
                step.place, f"the level of {change} can't be changed with its restrictions kept: {lacks}; {remedy}."
            )
        elif step.starts_bare and not has_routes:
            yield at(step.place, f"{change} would be unrestricted at first: {lacks}; open the others in the gateway.")
        elif change.may_set_flag and not has_routes:
            yield at(step.place, f"the flag of {change} can't be set: {lacks}; leave data_query out.")
        elif change.may_set_flag and change.before and change.before.flag is None:
            reason = "the server doesn't show flags"
            yield at(step.place, f"the flag of {change} can't be set: {reason}; leave data_query out.")


def restrictions_out_of_reach(case: Case) -> Iterator[str]:
    login = f"the login {case.state.login.principal.name!r}"
    for plan in case.plans:
        project, steps = plan.project.name, [step for step in plan.steps if step.may_merge]
        if steps and case.state.may_restrict.get(project) is False:
            yield at(
                steps[0].place,
                f"{login} may not write restrictions in project {project!r}; use a system administrator.",
            )
        for step in (step for step in steps if step.takes_admin):
            yield at(step.place, f"{login} can't restrict {step.change} once it has lost its ADMIN; use another login.")
        for wish in plan.project.wishes:
            if wish.tables and (wish.tables.is_all or wish.tables.items) and not is_reachable(wish.principal):
                reason = "its routes take no name with a slash"
                yield at(wish.place, f"Kylin can't restrict {wish.principal}, since {reason}; use a group without one.")


def flags_out_of_reach(case: Case) -> Iterator[str]:
    login = case.state.login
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
            how = " as a system administrator" if login.is_system_admin else ""
            remedy = f"have it given the flag{how}, or use another login"
        yield at(
            steps[0].place,
            f"the flag of {who} may have to be set (every grant and level change resets it), "
            f"but the login {login.principal.name!r} {reason}; {remedy}.",
        )


def self_lockout(case: Case) -> Iterator[str]:
    login = f"the login {case.state.login.principal.name!r}"
    for step in () if case.rules.allow_self_lockout else case.steps:
        change = step.change
        doing = f"{'changing' if change.after else 'revoking'} {change}"
        if step.takes_admin:
            remedy = "keep an ADMIN entry for it"
            yield at(step.place, f"{doing} would lock {login} out of the project; {remedy}, {OR_ALLOW}")
        elif step.takes_flag:
            own = change.principal == case.state.login.principal
            remedy = "first give one of its groups the flag" if own else "first give the login's own entry the flag"
            how = " (a level change resets it)" if change.changes_level else ""
            yield at(step.place, f"{doing} would take the last data-query flag of {login}{how}; {remedy}, {OR_ALLOW}")
