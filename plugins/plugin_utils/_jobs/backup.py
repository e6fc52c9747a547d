# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The backup job, which writes all accounts and entries, without passwords, as one policy of format 3."""

from __future__ import annotations

from collections.abc import Iterator

from ...module_utils._client.server import UNKNOWN, Server
from ...module_utils._model.accounts import Accounts
from ...module_utils._model.names import ROLE_ADMIN
from ...module_utils._model.words import some, some_names
from .._files.policy_text import backup_text
from .._files.text import MAX_BYTES
from .._files.writing import file_path
from .as_policy import as_policy
from .export import save
from .job import Job, JobResult
from .settings import path_or_default


def run(job: Job) -> JobResult:
    """Read the whole server, write it to kylin_acl_backup_file, and warn of what a restore would get wrong."""
    path = file_path("kylin_acl_backup_file", path_or_default(job.settings, "backup_file"))
    server = job.connect()
    accounts = server.accounts()
    projects, remarks = as_policy(job, server, server.read())
    if server.manages_accounts():
        job.warnings += _about_admins_without_data_query(server)
        job.warnings += _about_padded_names(accounts)
        text = backup_text(projects, accounts, remarks)
    else:
        text = backup_text(projects, accounts=None, remarks=remarks)
    if len(text.encode(errors="replace")) > MAX_BYTES:
        job.warnings.append(
            "The backup is too large for kylin_acl_policy. Restore it as a vars file, or split it by project."
        )
    return save(job, path, text, "the backup")


def _about_admins_without_data_query(server: Server) -> Iterator[str]:
    """Yield a warning if a system administrator lacks data_query.

    A policy can't state that, and a new system administrator gets the server's default.
    """
    data_query_by_admin = server.admins_data_query()
    lacking = set(server.people().users_of(ROLE_ADMIN))
    if data_query_by_admin is not UNKNOWN:
        lacking -= {who for who, data_query in data_query_by_admin.items() if data_query.everywhere}
    if lacking:
        names = some_names(sorted(lacking))
        yield (
            f"A backup can't hold that the system administrator {names} lacks data_query, so a restore may give "
            "it. Check that in Kylin afterwards."
        )


def _about_padded_names(accounts: Accounts) -> Iterator[str]:
    """Yield a warning if a name begins or ends with a space.

    Kylin allows a no-break space there, but a policy trims it as a typing mistake unless the account exists.
    """
    padded = sorted(who for who in [*accounts.users, *accounts.groups] if who.name != who.name.strip())
    if padded:
        yield f"A restore would create {some(padded, 20)} without the space around the name. Create it in Kylin first."
