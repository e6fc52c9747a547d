# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs a plan's steps, or predicts their result.

An entry is a user's or group's permission in a project. Kylin hides the entries of a system administrator, so they
come back when the user leaves ROLE_ADMIN; those are `returned`. The login is the account that Ansible connects as.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from .._access.impact import Effect, impact
from .._client.confirm import Confirmer
from .._client.server import Server
from .._model.accounts import AccountChange
from .._model.changes import Changes
from .._model.entries import Change
from .._model.errors import Conflict, Failure, Refusal
from .._model.gaps import OPENING
from .._model.names import ROLE_ADMIN, Principal, fold
from .._model.status import Status
from .._model.words import some
from .._plan.checks.new_entries import what_new_entries_lack
from .._plan.checks.verdict import MissingName, Verdict
from .._plan.order.entry_stages import Stages
from .._plan.order.steps import AccountStep, DeleteStep, EntryStep, Step
from .._plan.plan import Plan
from .accounts import AccountProgress, AccountWriter
from .entries import EntryWriter
from .readback import EntryProgress
from .result import Result
from .returned import is_ruled_out, returned_entries, returned_warning
from .sending import Sender, ServerTraits


def predict(plan: Plan, verdict: Verdict) -> Result:
    """Return the result of a plan that isn't run, either in check mode or because it is refused."""
    if verdict.ok:
        return Result(plan, verdict, {Status.MADE: plan.changes}, verdict.impact)
    return Result(plan, verdict, {Status.NOT_MADE: plan.changes}, verdict.impact, [str(Refusal(verdict.errors))])


def apply(plan: Plan, verdict: Verdict, server: Server) -> Result:
    """Run the plan's steps in order, and return what became of each change.

    A Failure stops the run, but isn't raised: it comes back in the result, beside what was done.
    """
    runner = _Runner(plan, verdict, server)
    try:
        try:
            for step in plan.steps:
                runner.run(step)
        finally:
            runner.look_for_returned_entries()
        runner.look_at_new_entries()
        # This comes last, because nothing can be read once the login's password has changed.
        runner.account_writer.set_passwords(of_the_login=True)
    except Failure as error:
        return runner.result(errors=[str(error)])
    return runner.result(errors=[])


class _Runner:
    """One run of a plan. It hands each step to the writer for its subject, and collects their outcomes."""

    def __init__(self, plan: Plan, verdict: Verdict, server: Server) -> None:
        self.plan = plan
        self.verdict = verdict
        self.server = server
        self.api = server.api
        self.confirmer = Confirmer(self.api.clock, self.api.retries, self.api.each)
        self.account_progress = [AccountProgress(change) for change in plan.changes.accounts]
        self.account_writer = AccountWriter(self.api, self.confirmer, self.account_progress, plan.policy.passwords)
        self.returned: list[Change] = []  # the hidden entries that came back during the run

        traits = ServerTraits()
        # An opening gap is a setting under which Kylin lets an entry query the tables that it doesn't list.
        with_opening_gap = {fold(project) for project, gaps in verdict.gaps.items() if gaps & OPENING}
        self.entry_writers: dict[str, EntryWriter] = {}  # by project
        for project in plan.projects:
            if project.stages:
                sender = Sender(server, self.confirmer, project, traits)
                has_opening_gap = fold(project.name) in with_opening_gap
                self.entry_writers[project.name] = EntryWriter(sender, project, plan, has_opening_gap)

    def run(self, step: Step) -> None:
        """Carry out one step of the plan."""
        if isinstance(step, EntryStep):
            self._write_entries(step.stages)
        elif isinstance(step, DeleteStep):
            self._delete_accounts(step.accounts)
        elif isinstance(step, AccountStep) and step.kind.creates:
            self.account_writer.create(step.requests)
        elif isinstance(step, AccountStep):
            self.account_writer.update(step.requests)
        else:
            self.account_writer.set_passwords(of_the_login=False)

    def look_for_returned_entries(self) -> None:
        """Find the entries that came back because this run took their user out of ROLE_ADMIN.

        The task fails if the policy rules such an entry out.
        """
        demoted = []
        for progress in self.account_progress:
            if ROLE_ADMIN in progress.change.left and progress.current and not progress.current.is_system_admin:
                demoted.append(progress.who)
        if not demoted:
            return

        try:
            their_entries = returned_entries(self.api, demoted)
        except Failure as error:
            self.confirmer.warnings.append(
                f"A hidden entry of {some(demoted)} may have come back; run an audit. {error}"
            )
            return

        written = {progress.change.key for progress in self._entry_progress() if progress.is_written}
        self.returned = [change for change in their_entries if change.key not in written]
        for change in self.returned:
            if is_ruled_out(change, self.plan):
                self.confirmer.unmet.append(returned_warning(change))

    def look_at_new_entries(self) -> None:
        """Warn if the server gave the new entries less than a user would expect."""
        made = [change for change, status in self._entry_outcomes() if status is Status.MADE]
        self.confirmer.warnings += what_new_entries_lack(self.plan, self.server, made)

    def result(self, errors: list[str]) -> Result:
        """Return the result of the run so far. `errors` holds the failure that stopped it, if one did."""
        changes = self._changes_by_status()
        if errors:
            errors = [*errors, *self._what_a_failure_leaves()]

        missing_names: set[Principal] = set()
        for writer in self.entry_writers.values():
            missing_names.update(writer.missing_names)
        verdict = self.verdict
        warnings = list(self.confirmer.warnings)
        if missing_names:
            missing = [MissingName(who.kind.value, who.name) for who in sorted(missing_names)]
            verdict = replace(verdict, missing=[*verdict.missing, *missing])
            warnings.append(f"Skipped what doesn't exist in Kylin: {some(sorted(missing_names), 50)}.")

        return Result(
            plan=self.plan,
            verdict=verdict,
            by_status=changes,
            impact=self._real_impact(changes),
            errors=[*errors, *self.confirmer.unmet],
            warnings=warnings,
            returned=[change for change in self.returned if not is_ruled_out(change, self.plan)],
        )

    def _entry_progress(self) -> Iterator[EntryProgress]:
        for writer in self.entry_writers.values():
            yield from writer.progress.values()

    def _entry_outcomes(self) -> Iterator[tuple[Change, Status]]:
        for writer in self.entry_writers.values():
            yield from writer.outcomes()

    def _changes_by_status(self) -> dict[Status, Changes]:
        """Return the changes to entries and accounts, grouped by what became of them."""
        entry_outcomes = list(self._entry_outcomes())
        account_outcomes: list[tuple[AccountChange, Status]] = []
        for progress in self.account_progress:
            account_outcomes.extend(progress.outcomes())

        # Kylin removes an account's entries with it, so they share the status of its deletion.
        deletions = {change.principal: status for change, status in account_outcomes if change.after is None}
        for cascade in self.plan.changes.cascades:
            entry_outcomes.append((cascade, deletions[cascade.principal]))

        changes = {}
        for wanted in Status:
            entries = tuple(change for change, status in entry_outcomes if status is wanted)
            accounts = tuple(change for change, status in account_outcomes if status is wanted)
            changes[wanted] = Changes(entries, accounts)
        return changes

    def _real_impact(self, changes: Mapping[Status, Changes]) -> list[Effect] | None:
        """Return who gains and loses by all that happened or may have happened, or None if no option needs it."""
        before = self.plan.model
        if not before or self.verdict.impact is None:
            return self.verdict.impact
        happened = Changes(tuple(self.returned)) + changes[Status.MADE] + changes[Status.UNCONFIRMED]
        after = before.after(happened.entries, happened.accounts, self.plan.policy.keep_restrictions)
        return impact(before, after)

    def _what_a_failure_leaves(self) -> Iterator[str]:
        """Yield a sentence about the changes whose fate is unknown, and one for each data_query that is left wrong."""
        all_progress = [*self.account_progress, *self._entry_progress()]
        unknown = [progress for progress in all_progress if progress.status is Status.UNCONFIRMED]
        if unknown:
            yield f"It is unknown whether the change for {some(unknown)} was made (see unconfirmed); a rerun will tell."
        for progress in self._entry_progress():
            message = progress.wrong_data_query()
            if message:
                yield message

    def _write_entries(self, stages: Mapping[str, Stages]) -> None:
        """Write the entries of several projects, side by side.

        After a failure no further project is begun. Those under way finish, because a change of permission resets
        data_query, and a later request has to restore it.
        """
        failed = threading.Event()

        def write_project(project: str) -> str | None:
            """Write one project's entries, and return the message of the failure if there is one."""
            try:
                if not failed.is_set():
                    self.entry_writers[project].run(stages[project])
            except Failure as error:
                failed.set()
                return str(error)
            return None

        projects = [project for project in stages if stages[project]]
        errors = [error for error in self.api.each(write_project, projects) if error]
        if errors:
            distinct_errors = dict.fromkeys(errors)
            raise Failure("\n".join(distinct_errors))

    def _delete_accounts(self, to_delete: Sequence[Principal]) -> None:
        """Delete the users and then the groups, unless that would destroy an entry which the plan doesn't list."""
        if not to_delete:
            return
        planned = {change.key for change in self.plan.changes.cascades}
        fresh_server = Server(self.api)  # self.server remembers the entries as they were for the plan
        fresh_server.learn_spellings(self.server.people().users)
        for project in fresh_server.read():
            for who in fresh_server.entries(project).keys() & to_delete:
                if (fold(project), who) not in planned:
                    raise Conflict(f"the entry of {who} in project {project!r}")

        if any(who.is_user for who in to_delete):
            self.account_writer.delete_users()
        if any(not who.is_user for who in to_delete):
            self.account_writer.delete_groups()
