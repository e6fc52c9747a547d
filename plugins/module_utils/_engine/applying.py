# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Carries a plan out, in the order that never gives more than it should."""

from __future__ import annotations

import threading
from collections.abc import Sequence

from .._accounts.writer import AccountWriter
from .._core.errors import Failure, Overtaken
from .._core.fate import Fate, Outcome
from .._core.names import fold
from .._core.settling import Settler
from .._core.words import some
from .._entries import reading
from .._entries.writer import EntryWriter, Learnt
from .._kylin.api import Api
from .plan import Applied, Plan


def apply(api: Api, plan: Plan) -> Applied:
    """Raises no Failure: it comes back beside what was done."""
    settler, learnt, keep = Settler(api.clock, api.retries, api.each), Learnt(), plan.policy.rules.keep_restrictions
    accounts = AccountWriter(api, settler, plan.account_steps, plan.policy.passwords)
    projects = [EntryWriter(api, settler, project, keep, learnt) for project in plan.entries.plans if project.stages]
    errors: list[str] = []
    try:
        accounts.create()
        accounts.disable_and_leave()
        errors += _write_entries(api, projects)
        if not errors:
            accounts.join_and_enable()
            _require_same_cascades(api, plan)
            accounts.delete()
            accounts.set_passwords()
    except Failure as error:
        errors.append(str(error))

    tracks = [track for writer in projects for track in writer.tracks]
    of_entries = [outcome for track in tracks for outcome in track.outcomes()]
    of_accounts = [outcome for track in accounts.tracks for outcome in track.outcomes()]
    for deletion in (outcome for outcome in of_accounts if outcome.change.after is None):
        of_entries += [Outcome(change, deletion.fate) for change in plan.cascades.get(deletion.change.principal, ())]
    unconfirmed = [track for track in [*accounts.tracks, *tracks] if track.fate is Fate.UNCONFIRMED]
    if errors and unconfirmed:
        errors.append(
            f"It is unknown whether the change for {some(unconfirmed)} was made (see unconfirmed); a rerun will tell."
        )
    errors += filter(None, (track.wrong_flag() for track in tracks if errors))
    return Applied(of_entries, of_accounts, errors, settler.warnings)


def _write_entries(api: Api, writers: Sequence[EntryWriter]) -> list[str]:
    """After a failure no further project is begun. Those under way finish, so that none is left with a flag reset."""
    failed = threading.Event()

    def run(writer: EntryWriter) -> str | None:
        try:
            if not failed.is_set():
                writer.run()
        except Failure as error:
            failed.set()
            return str(error)
        return None

    return list(dict.fromkeys(filter(None, api.each(run, writers))))


def _require_same_cascades(api: Api, plan: Plan) -> None:
    """A deletion must destroy no entry that the plan doesn't show."""
    if not plan.cascades:
        return
    state = reading.with_named_projects(api, reading.nothing_read(api), None)
    planned = {change.key for each in plan.cascades.values() for change in each}
    for project, entries in (state.with_users(plan.accounts.now.users) if plan.accounts else state).entries.items():
        for who in plan.cascades.keys() & entries.keys():
            if (fold(project), who) not in planned:
                raise Overtaken(f"the entry of {who} in project {project!r}")
