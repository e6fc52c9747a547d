# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A saved plan as exact wishes, and the reasons why it may no longer be applied."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...module_utils._access.impact import Effect, usable_level
from ...module_utils._accounts.model import AccountChange
from ...module_utils._core.checking import Checker, Item
from ...module_utils._core.errors import Refusal
from ...module_utils._core.names import fold
from ...module_utils._core.rules import read_rules
from ...module_utils._core.words import some
from ...module_utils._engine.plan import Plan
from ...module_utils._engine.planning import make_plan
from ...module_utils._engine.running import with_secrets
from ...module_utils._engine.wishes import whole_policy
from ...module_utils._entries.model import Change, Entry
from ...module_utils._kylin.api import Api, if_offered
from ...module_utils._restrictions.merges import to_take_first
from ...module_utils._restrictions.model import Tables, gains
from ...module_utils._restrictions.reading import read_restrictions
from .file import SavedPlan

AGAIN = "make the plan again, and have it reviewed."


def resumed(api: Api, saved: SavedPlan, now_set: Mapping[str, Any]) -> Plan:
    """What is left to do of it. `now_set` has only the options that the user gave."""
    if saved.server.lower() != api.url.lower():
        raise Refusal(
            [
                f"The plan was made for another server, {saved.server}, and this is {api.url}; set the url, "
                "or plan for this one."
            ]
        )
    policy = whole_policy({**_stricter(saved, now_set), **_wishes(saved)})
    plan = make_plan(api, with_secrets(api, policy), begun=saved.changes)
    problems = [*_unmanaged_now(saved, now_set)]
    if moved := [*_moved_accounts(saved, plan), *_moved_entries(saved, plan), *_restricted_grants(api, saved, plan)]:
        problems.append(f"Since the plan was made, someone has changed {some(moved, 20)}; {AGAIN}")
    if saved.ceilings is not None and (more := [e for e in plan.effects or () if _exceeds(e, saved)]):
        users = some([f"{who.name!r} in project {effect.project!r}" for effect in more for who in effect.users], 20)
        problems.append(f"These would now gain more than the plan recorded: {users}; {AGAIN}")
    return replace(plan, problems=(*problems, *plan.problems))


def _stricter(saved: SavedPlan, now_set: Mapping[str, Any]) -> dict[str, Any]:
    """The recorded rules and those now set must both pass."""
    options = {**saved.rules, "unmanaged": [], "impact": saved.ceilings is not None or now_set.get("impact")}
    for key in ("max_revocations", "max_users_losing", "allow_self_lockout", "allow_widening"):
        limits = [value for value in (saved.rules.get(key), now_set.get(key)) if value is not None]
        options[key] = min(limits, default=None)
    if now_set.get("keep_restrictions", options.get("keep_restrictions")) != options.get("keep_restrictions"):
        raise Refusal([f"kylin_acl_keep_restrictions differs from what the plan recorded; leave it out, or {AGAIN}"])
    added = now_set.get("protect", [])
    options["protect"] = [*options.get("protect", ()), *added] if isinstance(added, list) else added
    return {**options, "initial_passwords": now_set.get("initial_passwords")}


def _wishes(saved: SavedPlan) -> dict[str, Any]:
    deleted = {change.principal for change in saved.changes.accounts if change.after is None}
    projects: dict[str, dict[str, Any]] = {}
    for change in (change for change in saved.changes.entries if change.principal not in deleted):
        entry = {**change.principal.as_result(), **(saved.wishes[change.key] or {"state": "absent"})}
        projects.setdefault(fold(change.project), {"name": change.project, "entries": []})["entries"].append(entry)
    wishes: dict[str, Any] = {"projects": list(projects.values()), "users": [], "groups": []}
    for account in saved.changes.accounts:
        item: dict[str, Any] = {"name": account.principal.name, "state": "present" if account.after else "absent"}
        if account.after and account.principal.is_user:
            item["groups"] = [group.name for group in account.joined]
            item["remove_groups"] = [group.name for group in account.left - deleted]
            if not account.before or account.before.disabled != account.after.disabled:
                item["disabled"] = account.after.disabled
        wishes["users" if account.principal.is_user else "groups"].append(item)
    return wishes


def _unmanaged_now(saved: SavedPlan, now_set: Mapping[str, Any]) -> Iterator[str]:
    check = Checker()
    then, now = (read_rules(Item(check, options)) for options in (saved.rules, now_set))
    check.done()
    losing = [c.principal for c in saved.changes.entries if not c.after] + [
        c.principal for c in saved.changes.accounts if c.left
    ]
    if spared := sorted({who for who in losing if now.leaves_alone(who) and not then.leaves_alone(who)}):
        yield f"The plan takes from {some(spared)}, whom kylin_acl_unmanaged now spares; {AGAIN}"


def _moved_accounts(saved: SavedPlan, plan: Plan) -> Iterator[str]:
    recorded = {change.principal: change for change in saved.changes.accounts}
    for left in plan.changes.accounts:
        if left.principal not in recorded or not _account_is_on_its_way(recorded[left.principal], left):
            yield str(left.principal)


def _account_is_on_its_way(recorded: AccountChange, left: AccountChange) -> bool:
    before, after, now = recorded.before, recorded.after, left.before
    if now is None or after is None:
        return now == before
    least, most = (
        (before.groups & after.groups, before.groups | after.groups) if before else (frozenset(), after.groups)
    )
    return least <= now.groups <= most and now.disabled in (after.disabled, (before or after).disabled)


def _moved_entries(saved: SavedPlan, plan: Plan) -> Iterator[str]:
    recorded = {change.key: change for change in saved.changes.entries}
    for left in plan.changes.entries:
        if left.key not in recorded or not _entry_is_on_its_way(
            recorded[left.key], left.before, left.key in saved.blind
        ):
            yield f"the entry of {left}"


def _entry_is_on_its_way(recorded: Change, now: Entry | None, is_blind: bool) -> bool:
    """Whether it is as the plan found it, or as one of the plan's own requests leaves it."""
    before, after = recorded.before, recorded.after
    if now is None:
        return before is None
    is_as_found = before is not None and (now.level, now.flag) == (before.level, before.flag)
    if after is None:
        return is_as_found and not (now.tables and before and before.tables and not now.tables.is_like(before.tables))
    is_reset = now.level is after.level and (before is None or recorded.changes_level or now.flag == after.flag)
    if not (is_as_found or is_reset):
        return False
    if now.tables is None or after.tables is None or (is_blind and before) or now.tables.satisfies(after.tables):
        return True
    held = before.tables if before and before.tables else Tables({})
    if held.is_all:
        return now.tables.is_all
    return now.tables.listed == held.without(_taken_first(held, after.tables, now.tables)).listed


def _taken_first(held: Tables, goal: Tables, now: Tables) -> set[str]:
    """The file lists each table's columns, and not those that it hides, so this is the most that a run takes."""
    listing = Tables({name: replace(access, lists_columns=True) for name, access in goal.listed.items()}, goal.is_all)
    return to_take_first(held, listing) - now.listed.keys()


def _restricted_grants(api: Api, saved: SavedPlan, plan: Plan) -> Iterator[str]:
    """An entry that stands where the plan grants one without tables is the plan's own only if nobody restricted it."""
    wanted: dict[str, list[Any]] = {}
    for change in saved.changes.entries:
        is_plain_grant = change.before is None and change.after and change.after.tables is None
        if is_plain_grant and change.principal in plan.entries.state.entries.get(change.project, ()):
            wanted.setdefault(change.project, []).append(change.principal)
    for project, readings in (if_offered(lambda: read_restrictions(api, wanted, {})) or {}).items():
        for who, tables in readings.tables.items():
            if tables.listed and not tables.is_all:
                yield f"the entry of {who} in project {project!r}"


def _exceeds(effect: Effect, saved: SavedPlan) -> bool:
    if not effect.gains:
        return False
    ceilings = {id(c): c for c in ((saved.ceilings or {}).get((fold(effect.project), who)) for who in effect.users)}
    seen = {gain.table: effect.after.tables[gain.table] for gain in effect.gains if gain.table}
    return any(
        ceiling is None
        or not ceiling.gains.issuperset(effect.gains)
        or usable_level(effect.after) > (ceiling.level or 0)
        or any(gains(ceiling.tables, seen))
        for ceiling in ceilings.values()
    )
