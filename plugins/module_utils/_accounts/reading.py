# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Reads every user and group, which only a system administrator may."""

from __future__ import annotations

from .._core.errors import Failure
from .._kylin.api import Api
from .model import Accounts, User


def system_admin(api: Api) -> User:
    login = api.accounts.login()
    if not login.is_system_admin:
        raise Failure(
            f"The login {login.principal.name!r} isn't a system administrator, and only those may see who is in which "
            "group. Use one, or olap.kylin.kylin_project_acl_info for the entries of the projects that it administers."
        )
    return login


def read_accounts(api: Api) -> Accounts:
    return Accounts(api.accounts.users(), api.accounts.groups())
