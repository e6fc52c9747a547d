# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Changes to accounts as Ansible's dictionaries."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from .._core.names import Principal
from .model import Account, AccountChange


def account_change_rows(changes: Iterable[AccountChange]) -> list[dict[str, Any]]:
    return [
        {
            **change.principal.as_result(),
            "action": change.action,
            "before": _state(change.principal, change.before),
            "after": _state(change.principal, change.after),
        }
        for change in sorted(changes, key=lambda change: change.principal)
    ]


def user_state(account: Account) -> dict[str, Any]:
    return {"groups": sorted(group.name for group in account.groups), "disabled": account.disabled}


def _state(who: Principal, account: Account | None) -> dict[str, Any] | None:
    if account is None:
        return None
    return user_state(account) if who.is_user else {}
