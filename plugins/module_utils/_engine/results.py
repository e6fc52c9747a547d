# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""A run as Ansible's dictionary, with its diff."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._accounts.lines import account_lines, account_total
from .._accounts.results import account_change_rows
from .._core.fate import Fate
from .._entries.lines import change_lines, total
from .._entries.results import change_rows, entry_rows
from .plan import Changes
from .running import Run

if TYPE_CHECKING:
    from .._access.impact import Effect

CHANGES_WITHOUT_A_TOTAL = 10
MOST_LINES_IN_A_MESSAGE = 200
KEYS = {Fate.MADE: "changes", Fate.NOT_MADE: "not_applied", Fate.UNCONFIRMED: "unconfirmed"}


def run_result(run: Run, diff: bool) -> dict[str, Any]:
    """With `msg` if it failed."""
    made = run.applied.changes(Fate.MADE)
    result: dict[str, Any] = {"changed": bool(made or run.applied.changes(Fate.UNCONFIRMED))}
    for fate, key in KEYS.items():
        changes = run.applied.changes(fate)
        result.update({key: change_rows(changes.entries), f"account_{key}": account_change_rows(changes.accounts)})
    result["missing"] = [{"type": kind, "name": name} for kind, name in run.plan.missing] if run.plan else []
    if run.effects is not None:
        from .._access.results import impact_rows

        result["impact"] = impact_rows(run.effects)
    if run.failure:
        result["msg"] = run.failure
    is_refused = run.plan is not None and bool(run.plan.problems)
    shown = run.plan.changes if run.plan and is_refused else made
    if diff and shown:
        text = lines(shown, run.effects)
        result["diff"] = {"prepared": "\n".join(text) + "\n"}
        if is_refused:  # Ansible shows no diff of a failed task
            more = [f"And {len(text) - MOST_LINES_IN_A_MESSAGE} more lines."] if text[MOST_LINES_IN_A_MESSAGE:] else []
            result["msg"] = "\n".join([result["msg"], "The refused plan:", *text[:MOST_LINES_IN_A_MESSAGE], *more])
    return result


def named_entries(run: Run) -> list[dict[str, Any]]:
    """What the names that the task gave hold in the end."""
    if run.plan is None:
        return []
    case, known = run.plan.entries, run.applied.changes(Fate.MADE) + run.applied.changes(Fate.FOUND_DONE)
    after = {(change.project, change.principal): change.after for change in known.entries}
    given = {(plan.project.name, wish.principal) for plan in case.plans for wish in plan.project.wishes}
    found = ((p, after.get((p, who), case.state.entries.get(p, {}).get(who))) for p, who in given)
    return entry_rows((project, entry.with_tables(None)) for project, entry in found if entry)


def lines(changes: Changes, effects: Sequence[Effect] | None = None, signs: bool = True) -> list[str]:
    found = [*account_lines(changes.accounts, signs), *change_lines(changes.entries, signs)]
    if signs and len(changes.entries) + len(changes.accounts) > CHANGES_WITHOUT_A_TOTAL:
        found.append(totals(changes))
    if effects is None:
        return found
    from .._access.lines import impact_lines

    return [*found, "", *impact_lines(effects)]


def totals(changes: Changes) -> str:
    return ", and ".join(
        filter(None, [total(changes.entries) if changes.entries else "", account_total(changes.accounts)])
    )
