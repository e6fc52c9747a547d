# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Compares Kylin with a policy. A refused plan is drift all the same, so a refusal is only a remark."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...module_utils._access import guards
from ...module_utils._access.protection import Breach, breaches
from ...module_utils._accounts.guards import BUILT_IN
from ...module_utils._core.errors import Failure, Refusal
from ...module_utils._core.fate import Fate
from ...module_utils._core.names import ALL_USERS, ROLE_ADMIN, Principal, fold, is_among
from ...module_utils._core.words import counted, legible, some
from ...module_utils._engine.plan import Applied, Plan
from ...module_utils._engine.planning import make_plan
from ...module_utils._engine.results import lines, run_result, totals
from ...module_utils._engine.running import Run, with_secrets
from ...module_utils._engine.wishes import Policy
from ...module_utils._entries import reading
from ...module_utils._entries.warnings import skipped
from ...module_utils._kylin.api import Api
from .job import Job, Result
from .policy import read_policy

NOTHING = {**run_result(Run(), diff=False), "lines": [], "unlisted": [], "spared": [], "breaches": []}


@dataclass(frozen=True)
class Audit:
    plan: Plan
    is_complete: bool
    unlisted_projects: list[str]
    unlisted_accounts: list[Principal]
    breaches: list[Breach]

    @property
    def unlisted(self) -> list[tuple[str, str]]:
        """What is drift only because the policy says that it is complete."""
        projects = [("project", name) for name in self.unlisted_projects if self.is_complete]
        return projects + [(who.kind.value, who.name) for who in self.unlisted_accounts]


def run(job: Job) -> Result:
    read = read_policy(job)
    api = job.connect()
    policy = _for_an_audit(read.policy, job.settings.get("exclusive", True), read.is_complete)
    plan = make_plan(api, with_secrets(api, policy), checks_spelling=True)
    shown_as_drift = {*skipped(plan.entries), *guards.old_breaches(plan.breaches)}
    job.warnings += [note for note in plan.warnings if note not in shown_as_drift]
    remarks: list[str] = []
    audit = Audit(
        plan,
        read.is_complete,
        _unlisted_projects(api, job, plan, read.is_complete, remarks),
        _unlisted_accounts(plan) if read.is_complete else [],
        breaches(plan.policy.limits.protect, plan.world, plan.world)[1] if plan.world else [],
    )
    verdict = _verdict(audit, job)
    if plan.problems and not verdict:
        raise Refusal(plan.problems)
    shown = [*(_drift(audit) if verdict else ["No drift: Kylin matches the policy."]), *_remarks(audit, job), *remarks]
    return {
        **run_result(Run(plan, Applied.all_as(Fate.MADE, plan.changes), plan.effects), diff=False),
        "changed": False,
        "lines": shown,
        "unlisted": [{"type": kind, "name": name} for kind, name in audit.unlisted],
        "spared": [{"project": p.project.name, **who.as_result()} for p in plan.entries.plans for who in p.unmanaged],
        "breaches": [
            {
                "project": breach.rule.project,
                "users": [who.name for who in breach.users],
                "columns": list(breach.columns),
            }
            for breach in audit.breaches
        ],
        **({"status": "drift", "msg": verdict} if verdict else {}),
    }


def _for_an_audit(policy: Policy, is_exclusive: bool, is_complete: bool) -> Policy:
    projects = tuple(
        replace(p, exclusive=is_complete if p.opts_out else p.exclusive or is_exclusive) for p in policy.projects
    )
    limits = replace(policy.limits, allow_widening=True, max_users_losing=None)
    return replace(policy, projects=projects, rules=replace(policy.rules, spares_typos=False), limits=limits)


def _unlisted_projects(api: Api, job: Job, plan: Plan, is_complete: bool, remarks: list[str]) -> list[str]:
    try:
        state, names = reading.every_project(api, plan.entries.state)
    except Failure as error:
        if is_complete:
            raise
        remarks.append(f"Couldn't look for projects that the policy doesn't list. {error}")
        return []
    if is_complete:
        job.warnings += reading.incomplete_list(reading.with_login(api, state).login)
    listed = {fold(project.name) for project in plan.policy.projects}
    return [name for name in names if fold(name) not in listed and is_among(name, job.only)]


def _unlisted_accounts(plan: Plan) -> list[Principal]:
    """Of the types that the policy lists any of, and every system administrator. The built-in ones can't go."""
    if not (plan.accounts and plan.accounts.wishes):
        return []
    wishes, now = plan.accounts.wishes, plan.accounts.now
    kinds = {wish.principal.kind for wish in wishes}
    listed = {ALL_USERS, ROLE_ADMIN, BUILT_IN, *(who for wish in wishes for who in (wish.principal, *wish.added))}
    admins = {
        who for who, user in now.users.items() if user.is_system_admin and who != plan.entries.state.login.principal
    }
    found = (who for who in [*now.groups, *now.users] if (who.kind in kinds or who in admins) and who not in listed)
    return sorted(who for who in found if not plan.policy.rules.leaves_alone(who))


def _drift(audit: Audit) -> Iterator[str]:
    """Without signs: Ansible's YAML output would quote some lines, and break the columns."""
    plan = audit.plan
    yield from lines(plan.changes, plan.effects, signs=False)
    yield from (f"{kind} {name!r} doesn't exist in Kylin" for kind, name in plan.missing)
    yield from (f"project {name!r} is not in the policy" for kind, name in audit.unlisted if kind == "project")
    for who in audit.unlisted_accounts:
        is_admin = plan.accounts and who.is_user and plan.accounts.now.users[who].is_system_admin
        yield f"{who} is not in the policy{', and is a system administrator' if is_admin else ''}"
    yield from (f"protect is breached: {breach.words('can see')}" for breach in audit.breaches)


def _remarks(audit: Audit, job: Job) -> Iterator[str]:
    plan = audit.plan
    if job.only:
        yield (
            f"Narrowed by kylin_acl_only to {', '.join(job.only)}, so other projects and the accounts were not audited."
        )
    if audit.unlisted_projects and not audit.is_complete:
        yield f"Not in the policy, so not audited: {', '.join(audit.unlisted_projects)}"
    if lax := [legible(project.name) for project in plan.policy.projects if project.opts_out]:
        effect = "were audited all the same, as the policy is complete" if audit.is_complete else "are no drift"
        yield f"These projects say exclusive: false, and their unlisted entries {effect}: {', '.join(lax)}"
    for project in plan.entries.plans:
        yield from (f"Spared by unmanaged: {who} in project {project.project.name!r}" for who in project.unmanaged)
    for who, group in plan.accounts.unmanaged if plan.accounts else ():
        yield f"Spared by unmanaged: {who} in {group}"


def _verdict(audit: Audit, job: Job) -> str:
    """Empty if there is no drift."""
    plan = audit.plan
    counts = {
        "missing name": plan.missing,
        "unlisted name": audit.unlisted,
        "breached rule": {b.rule for b in audit.breaches},
    }
    parts = [totals(plan.changes)] if plan.changes else []
    parts += [counted(len(found), noun) for noun, found in counts.items() if found]
    if not parts:
        return ""
    advice = list(_advice_on_changes(plan, bool(job.settings.get("exclusive")))) if plan.changes else []
    advice += ["Correct or remove the names that don't exist, or create them."] if plan.missing else []
    advice += ["List what isn't in the policy, or delete it."] if audit.unlisted else []
    advice += ["Mask or hide the protected columns, or allow those who see them."] if plan.breaches else []
    return " ".join([f"Kylin has drifted from the policy: {', and '.join(parts)}.", *advice, *_refusal(plan.problems)])


def _advice_on_changes(plan: Plan, is_exclusive: bool) -> Iterator[str]:
    """An audit counts unlisted entries by default, and an apply revokes them only when told to."""
    with_unlisted = []
    for project in plan.entries.plans:
        listed = {wish.principal for wish in project.project.wishes}
        with_unlisted += [project.project] if any(step.change.principal not in listed for step in project.steps) else []
    needs_it = not is_exclusive and any(not project.says_exclusive for project in with_unlisted)
    yield f"Apply the policy{' with kylin_acl_exclusive=true' if needs_it else ''}, or correct it."
    if lax := [repr(project.name) for project in with_unlisted if project.opts_out]:
        yield f"An apply revokes nothing unlisted in {some(lax)} until exclusive: false is removed there."


def _refusal(problems: Sequence[str]) -> list[str]:
    return [f"Apply would refuse the policy as it stands: {Refusal(problems)}"] if problems else []
