# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The plan file, version 1. It is a stored format: see docs/files.md before you change it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...module_utils._access.impact import Effect, usable_level
from ...module_utils._access.results import gain_rows, impact_rows
from ...module_utils._accounts.model import AccountChange
from ...module_utils._accounts.results import account_change_rows
from ...module_utils._core.checking import text
from ...module_utils._core.names import Principal, fold, user
from ...module_utils._engine.plan import Changes, Plan
from ...module_utils._entries.model import Change, Level
from ...module_utils._entries.results import change_rows, stored_entry
from ...module_utils._restrictions.model import Access, Gain
from ...module_utils._restrictions.results import stored_access, stored_tables, table_result, tables_result
from .._formats import stored
from .._formats.text import Unreadable

FORMAT, VERSION = "olap.kylin plan", 1
NO_IMPACT = "The impact was not worked out, because kylin_acl_impact is false."


@dataclass(frozen=True)
class Ceiling:
    """The most that a user was shown to gain in a project."""

    gains: frozenset[Gain]
    level: Level | None
    tables: Mapping[str, Access]  # what they will see of those in which they gain


@dataclass(frozen=True)
class SavedPlan:
    server: str
    narrowed_to: list[str] | None
    rules: dict[str, Any]  # as options
    changes: Changes  # an entry whose restrictions the change destroys has them in `before`
    wishes: dict[tuple[str, Principal], dict[str, Any] | None]  # each change's `after`, as it stands in the file
    blind: frozenset[tuple[str, Principal]]
    ceilings: dict[tuple[str, Principal], Ceiling] | None


def plan_text(plan: Plan, effects: list[Effect] | None, server: str, narrowed_to: Sequence[str] | None) -> str:
    changes = sorted(plan.changes.entries, key=lambda change: change.key)
    blind = {step.change.key for step in plan.entries.steps if step.is_blind}
    rows = [{**row, **_extras(plan, change, change.key in blind)} for change, row in zip(changes, change_rows(changes))]
    content = {
        "format": FORMAT,
        "version": VERSION,
        "server": server,
        "narrowed_to": narrowed_to,
        "rules": _rules(plan),
        "account_changes": account_change_rows(plan.changes.accounts),
        "changes": rows,
        "impact": None if effects is None else impact_rows(effects),
        "ceilings": None if effects is None else [_ceiling(effect) for effect in effects if effect.gains],
        "notes": [NO_IMPACT] if effects is None else [],
    }
    return _one_item_a_line({**content, "digest": _digest(content)})


def read_plan(source: str, path: str) -> SavedPlan:
    remedy = "make the plan again."
    try:
        content = json.loads(source)
    except (ValueError, RecursionError) as error:
        raise Unreadable(
            path, getattr(error, "lineno", None), f"the plan is damaged, as it isn't JSON; {remedy}"
        ) from None
    if not isinstance(content, dict) or "version" not in content or content.get("format") != FORMAT:
        raise Unreadable(path, None, "this is no plan; give the .json file that olap.kylin.plan wrote.")
    if isinstance(content["version"], int) and content["version"] > VERSION:
        raise Unreadable(
            path,
            None,
            f"the plan has version {content['version']}, so a later olap.kylin wrote it. Upgrade the collection.",
        )
    if content.pop("digest", None) != _digest(content):
        raise Unreadable(path, None, f"the plan is damaged or was edited, as its digest doesn't match; {remedy}")
    try:
        return _saved(content)
    except stored.DAMAGE:
        raise Unreadable(path, None, f"the plan is damaged, as a part is missing or malformed; {remedy}") from None


def _extras(plan: Plan, change: Change, is_blind: bool) -> dict[str, Any]:
    """What it takes to judge the plan again when a part of it has been made."""
    extras: dict[str, Any] = {"tables_hidden": True} if is_blind else {}
    project = plan.world.projects.get(fold(change.project)) if plan.world else None
    held = project.entries.get(change.principal) if project else None
    destroys = change.after is None or (change.changes_level and not plan.policy.rules.keep_restrictions)
    if destroys and held and held.tables and not (change.before and change.before.tables):
        extras["tables_destroyed"] = tables_result(held.tables)
    return extras


def _rules(plan: Plan) -> dict[str, Any]:
    rules, limits = plan.policy.rules, plan.policy.limits
    return {
        "unmanaged": [pattern.as_result() for pattern in rules.unmanaged],
        "max_revocations": rules.max_revocations,
        "keep_restrictions": rules.keep_restrictions,
        "allow_self_lockout": rules.allow_self_lockout,
        "allow_widening": limits.allow_widening,
        "max_users_losing": limits.max_users_losing,
        "protect": [rule.as_guard() for rule in limits.protect],
    }


def _ceiling(effect: Effect) -> dict[str, Any]:
    names = sorted({gain.table for gain in effect.gains if gain.table})
    return {
        "project": effect.project,
        "users": [who.name for who in effect.users],
        "gains": gain_rows(effect.gains),
        "permission": Level(usable_level(effect.after)).name,
        "tables": [table_result(name, effect.after.tables[name]) for name in names],
    }


def _saved(content: Any) -> SavedPlan:
    changes = list(map(_change, content["changes"]))
    accounts = [
        AccountChange(stored.principal(row), stored.account(row["before"]), stored.account(row["after"]))
        for row in content["account_changes"]
    ]
    ceilings = {}
    for row in content["ceilings"] or ():
        tables = {table["name"]: stored_access(table) for table in row["tables"]}
        ceiling = Ceiling(frozenset(Gain(**gain) for gain in row["gains"]), Level[row["permission"]], tables)
        ceilings.update({(fold(row["project"]), user(name)): ceiling for name in row["users"]})
    return SavedPlan(
        text(content["server"]),
        content["narrowed_to"],
        dict(content["rules"]),
        Changes(tuple(changes), tuple(accounts)),
        {change.key: row["after"] for change, row in zip(changes, content["changes"])},
        frozenset(change.key for change, row in zip(changes, content["changes"]) if row.get("tables_hidden")),
        None if content["ceilings"] is None else ceilings,
    )


def _change(row: Any) -> Change:
    who = stored.principal(row)
    before = stored_entry(who, row["before"])
    if before and "tables_destroyed" in row:
        before = replace(before, tables=stored_tables(row["tables_destroyed"]))
    return Change(text(row["project"]), who, before, stored_entry(who, row["after"]))


def _digest(content: object) -> str:
    """It shows damage and slips. Anyone who means to can work out a new one."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _one_item_a_line(content: Mapping[str, Any]) -> str:
    def value(item: Any) -> str:
        if not (isinstance(item, list) and item):
            return json.dumps(item)
        return "[\n" + ",\n".join(f"    {json.dumps(row)}" for row in item) + "\n  ]"

    return "{\n" + ",\n".join(f'  "{key}": {value(item)}' for key, item in content.items()) + "\n}\n"
