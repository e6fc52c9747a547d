# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Makes one project's changes to entries. Changes whose first request is alike share that request.

An entry is a user's or group's permission in the project. A change to one can need several requests: for its
permission, its data_query and its tables.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator

from .._model.entries import Change, TablesReadable, tables_of
from .._model.errors import Failure, NoSuchName
from .._model.names import Principal
from .._model.status import Status
from .._plan.changes.entries import ProjectPlan
from .._plan.order.entry_requests import RequestKind, requests_for_entry
from .._plan.order.entry_stages import Stages
from .._plan.plan import Plan
from .fail_closed import fail_closed
from .readback import Batch, EntryProgress
from .sending import Regroup, Sender

NAMES_A_REQUEST = 500
SHAREABLE = (RequestKind.GRANT, RequestKind.GRANT_WITH_NO_TABLE, RequestKind.SET_PERMISSION)


class EntryWriter:
    """Divides one project's changes into batches, and has a Sender make each batch."""

    def __init__(self, sender: Sender, project: ProjectPlan, plan: Plan, has_opening_gap: bool) -> None:
        """Prepare the changes. `has_opening_gap` says that Kylin may let an entry query tables that it doesn't list."""
        self.sender = sender
        self.project = project
        self.names = plan.names
        self.policy = plan.policy
        self.has_opening_gap = has_opening_gap
        self.progress = {change.principal: EntryProgress(change) for change in project.changes}
        self.requests = {
            change.principal: requests_for_entry(change, keep_restrictions=plan.policy.keep_restrictions)
            for change in project.changes
        }
        self.missing_names: list[Principal] = []  # those that Kylin rejected as unknown, and on_missing skips

    def run(self, stages: Stages) -> None:
        """Make the changes, one stage after the other."""
        self.sender.watch.outdate()
        for stage in stages:
            # The dictionary serves as a set that keeps its order.
            waiting = dict.fromkeys(self.progress[change.principal] for change in stage)
            while waiting:
                self.sender.server.api.clock.stop_if_interrupted()
                batch = self._next_batch(waiting)
                try:
                    self._make(self._still_to_do(batch))
                except Regroup:
                    continue
                except NoSuchName as error:
                    if not self._may_skip(error.who):
                        raise
                    self.missing_names.append(error.who)
                    skipped_progress = self.progress.pop(error.who)
                    del waiting[skipped_progress]
                    continue
                for progress in batch:
                    del waiting[progress]

    def _may_skip(self, who: Principal) -> bool:
        """Return whether on_missing covers a name that the plan couldn't look up, and that Kylin has now rejected."""
        if not self.policy.skip_missing or self.names.case_twin(who):
            return False
        # If `exclusive` revokes an unlisted entry here, the unknown name may be a typo for that entry's name.
        listed = {desired.principal for desired in self.project.desired.entries}
        return all(change.principal in listed for change in self.project.changes)

    def outcomes(self) -> Iterator[tuple[Change, Status]]:
        """Yield each change with what became of it."""
        for progress in self.progress.values():
            yield from progress.outcomes(self.project.login_losses)

    def _next_batch(self, waiting: Iterable[EntryProgress]) -> Batch:
        """Return the first waiting change, with those that can share its first request."""
        first = next(iter(waiting))
        key = self._sharing_key(first)
        if key is None:
            return [first]

        batch = []
        for progress in waiting:
            if self._sharing_key(progress) == key:
                batch.append(progress)
            elif self.policy.is_strict:
                break  # the plan was checked for safety in this order, so no change may overtake another
            if len(batch) == NAMES_A_REQUEST:
                break
        return batch

    def _sharing_key(self, progress: EntryProgress) -> Hashable:
        """Return a value that is equal for changes which can share their first request, or None for no sharing."""
        first, *later_requests = self.requests[progress.who]
        traits = self.sender.traits
        if first.kind not in SHAREABLE:
            return None

        # Kylin resets the data_query of each entry in the request to its default. An entry that needs another value is
        # sent alone, so that a run which is killed leaves at most one entry with a wrong data_query.
        for later in later_requests:
            if later.kind is RequestKind.SET_DATA_QUERY and later.end:
                if later.end.data_query != traits.default_data_query:
                    return None

        # Where the order matters for safety, an entry gets its tables before the next entry is begun.
        if self.policy.is_strict and progress.change.may_need_tables_request:
            return None

        # Without the batch route, one grant request accepts only one type and one permission.
        if first.kind is RequestKind.GRANT and first.end and not traits.has_batch_route:
            return progress.who.kind, first.end.permission
        return first.kind

    def _still_to_do(self, batch: Batch) -> Batch:
        """Read the entries again, and return the changes that still start from what the plan saw.

        A change that someone else has made meanwhile is finished. Any other difference raises a Conflict.
        """
        self._read(batch)
        changed_meanwhile = [
            progress
            for progress in batch
            if not (progress.is_unchanged_since_planning and progress.tables_unchanged_since_planning)
        ]

        def read_pending(waiting: Batch) -> Batch:
            self.sender.watch.outdate()
            self._read(waiting, even_hidden=True)
            return [progress for progress in waiting if not progress.is_done]

        # Another run may be halfway through the very same change.
        half_made = [
            progress for progress in changed_meanwhile if progress.has_desired_permission and not progress.is_done
        ]
        self.sender.confirmer.poll(half_made, read_pending)
        for progress in changed_meanwhile:
            if progress.is_done:
                progress.finish()
        self.sender.require(changed_meanwhile, lambda progress: progress.is_done)
        return [progress for progress in batch if progress not in changed_meanwhile]

    def _read(self, batch: Batch, *, even_hidden: bool = False) -> None:
        """Read the entries, and the restrictions of those that have a `tables` key.

        Kylin hides an ADMIN's restrictions, so those of an entry that was ADMIN are read only with `even_hidden`.
        Before a grant, reading the restrictions also clears what Kylin's cache holds of an earlier entry's.
        """
        for progress in batch:
            change = progress.change
            if not tables_of(progress.desired) or change.tables_readable is TablesReadable.NOT_AFTER_THE_CHANGE:
                continue
            if change.was_hidden and change.before and not even_hidden:
                continue
            self.sender.tables.read(progress)
            self.sender.watch.outdate()
        self.sender.watch.refresh(batch)

    def _make(self, batch: Batch) -> None:
        """Send the shared request, and then each change's own. After a failure, call fail_closed if it is needed."""
        try:
            if len(batch) > 1:
                self._send_shared_request(batch)
            for position, progress in enumerate(batch):
                if position > 0 and progress.change.may_need_tables_request:
                    self.sender.server.api.clock.stop_if_interrupted()
                # The sender skips a request that the shared one has made needless.
                for request in self.requests[progress.who]:
                    self.sender.run(progress, request)
                progress.finish()
        except Failure as error:
            if not self.has_opening_gap:
                raise
            remarks = fail_closed(self.sender, batch)
            if not remarks:
                raise
            raise Failure(" ".join([str(error), *remarks])) from None

    def _send_shared_request(self, batch: Batch) -> None:
        """Set the permissions of a whole batch at once, and mend each data_query that this has reset wrongly."""
        # The first request of every change in a batch is of the same kind, so the first change stands for all.
        first_change_requests = self.requests[batch[0].who]
        shared_kind = first_change_requests[0].kind
        self.sender.set_permissions(batch, shared_kind)
        for progress in batch:
            if progress.desired:
                self.sender.set_data_query(progress, progress.desired.data_query)
