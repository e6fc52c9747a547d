# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Works out the requests that a change to an account needs, and in which step of the plan each is sent."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from ..._model.accounts import Account, AccountChange
from ..._model.names import ALL_USERS, ROLE_ADMIN, Principal

Groups = frozenset[Principal]
NO_GROUPS: Groups = frozenset()


class AccountStepKind(Enum):
    """The steps of a plan that create or update accounts, in their order."""

    CREATE = auto()
    DISABLE_AND_DEMOTE = auto()  # disabling, leaving ROLE_ADMIN, and leaving any group that doesn't wait for LEAVE
    LEAVE = auto()  # leaving the groups that wait for the harmless changes to entries
    JOIN = auto()  # also moving and enabling
    CREATE_LAST = auto()  # creating the users who wait for the changes to their groups' entries

    @property
    def creates(self) -> bool:
        """Return whether the step's requests create accounts, where the others update them."""
        return self in (AccountStepKind.CREATE, AccountStepKind.CREATE_LAST)


@dataclass(frozen=True)
class AccountRequest:
    """One write to an account.

    It holds only a difference. That is applied to the latest reading of the account, so that a group which someone
    else has added in the meantime is kept.
    """

    left: Groups = NO_GROUPS
    joined: Groups = NO_GROUPS
    disabled: bool | None = None  # None leaves it as it is

    def after(self, current: Account) -> Account:
        """Return the account as this request leaves it."""
        groups = (current.groups - self.left) | self.joined
        disabled = current.disabled if self.disabled is None else self.disabled
        return Account(groups, disabled)


RequestsByStep = dict[AccountStepKind, AccountRequest]


class _GroupsToLeave(NamedTuple):
    """The groups that a user leaves, by the step in which they do so."""

    at_first: Groups  # in DISABLE_AND_DEMOTE
    after_harmless: Groups = NO_GROUPS  # in LEAVE
    on_joining: Groups = NO_GROUPS  # in JOIN


def requests_for_account(
    change: AccountChange,
    *,
    deleted: frozenset[Principal],
    changing_holders: Collection[Principal],
    admin_groups: Groups,
    leave_after_harmless: bool,
) -> RequestsByStep:
    """Return the requests that the change needs, each under the step in which it is sent.

    - `deleted` are the users and groups that the plan deletes.
    - `changing_holders` are the users and groups whose entries the plan changes.
    - `admin_groups` make this user an ADMIN where their restrictions are to change. Kylin lets nobody read or write
      those until the user has left these groups.
    - `leave_after_harmless` makes the user stay in ordinary groups until the step LEAVE, which follows the changes to
      entries by which nobody gains.
    """
    if change.after is None:
        return {}  # a deletion is a step of its own
    if change.before is None:
        return _requests_to_create(change, change.after, changing_holders)

    # Leaving ROLE_ADMIN lifts no restriction, and must not depend on the later writes. Even a disabled system
    # administrator could enable their account again from an open session.
    urgent = change.left & (admin_groups | {ROLE_ADMIN})
    others = change.left - urgent

    if change.joined:
        # If Ann moves between two groups that both mask SALARY, she could see it while she is in neither. So she leaves
        # and joins in one request. That request also leaves a group that is to be deleted: otherwise a failed deletion
        # would leave her in both groups, and a rerun would no longer recognise the move.
        return _requests_to_update(change, _GroupsToLeave(at_first=urgent, on_joining=others))

    # Kylin removes a deleted group's members by itself, which needs no request. That is too late for an urgent group,
    # since groups are deleted after the restrictions are written.
    others -= deleted
    if leave_after_harmless and not change.after.disabled:  # a disabled user needn't wait
        return _requests_to_update(change, _GroupsToLeave(at_first=urgent, after_harmless=others))
    return _requests_to_update(change, _GroupsToLeave(at_first=urgent | others))


def _requests_to_update(change: AccountChange, to_leave: _GroupsToLeave) -> RequestsByStep:
    """Return the requests for an existing user. Disabling goes in the first step, and enabling in the last."""
    requests: RequestsByStep = {}
    if change.disables:
        requests[AccountStepKind.DISABLE_AND_DEMOTE] = AccountRequest(left=to_leave.at_first, disabled=True)
    elif to_leave.at_first:
        requests[AccountStepKind.DISABLE_AND_DEMOTE] = AccountRequest(left=to_leave.at_first)

    if to_leave.after_harmless:
        requests[AccountStepKind.LEAVE] = AccountRequest(left=to_leave.after_harmless)

    if change.enables:
        requests[AccountStepKind.JOIN] = AccountRequest(left=to_leave.on_joining, joined=change.joined, disabled=False)
    elif change.joined:
        requests[AccountStepKind.JOIN] = AccountRequest(left=to_leave.on_joining, joined=change.joined)
    return requests


def _requests_to_create(
    change: AccountChange, account: Account, changing_holders: Collection[Principal]
) -> RequestsByStep:
    """Return the requests that create an account, so that a user sees nothing that the plan is about to restrict."""
    if change.principal in changing_holders:
        # The account must exist before it can get its entry, so only the joining can wait. A user is in ALL_USERS
        # meanwhile, which is a limit that docs/guarantees.md names. Creating them disabled would close that, but after
        # a failure a rerun wouldn't enable them.
        return {
            AccountStepKind.CREATE: AccountRequest(disabled=account.disabled),
            AccountStepKind.JOIN: AccountRequest(joined=change.joined),
        }

    request = AccountRequest(joined=change.joined, disabled=account.disabled)
    groups = [ALL_USERS, *change.joined]
    if change.principal.is_user and any(group in changing_holders for group in groups):
        return {AccountStepKind.CREATE_LAST: request}
    return {AccountStepKind.CREATE: request}
