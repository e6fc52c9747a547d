# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations


class ModuleDocFragment:
    DOCUMENTATION = r"""
options:
  url:
    description:
      - Kylin's address, such as V(https://kylin.example.com:7070/kylin). Without a path, C(/kylin) is assumed.
      - It must have a scheme and no credentials. Redirects are not followed.
      - Falls back to E(KYLIN_URL).
    type: str
    required: true
  username:
    description:
      - The login. It needs ADMIN on each project, held directly, through a group, or as a system administrator.
      - Falls back to E(KYLIN_USERNAME). C(.netrc) is never read.
    type: str
    required: true
  password:
    description:
      - The login's password. Falls back to E(KYLIN_PASSWORD).
      - Kylin locks an account after three wrong passwords, and each host and each loop item is one try.
    type: str
    required: true
  validate_certs:
    description:
      - Whether to verify the server's TLS certificate. Falls back to E(KYLIN_VALIDATE_CERTS).
    type: bool
    default: true
  ca_path:
    description:
      - A PEM file of the certificate authorities to trust. Falls back to E(KYLIN_CA_PATH), then E(REQUESTS_CA_BUNDLE).
    type: path
  client_cert:
    description:
      - A PEM client certificate, which may include its key. Falls back to E(KYLIN_CLIENT_CERT).
    type: path
  client_key:
    description:
      - The unencrypted PEM key of O(client_cert). Falls back to E(KYLIN_CLIENT_KEY).
    type: path
  use_proxy:
    description:
      - Whether to honour E(http_proxy), E(https_proxy) and E(no_proxy).
    type: bool
    default: true
  timeout:
    description:
      - Seconds that one request may take. Falls back to E(KYLIN_TIMEOUT).
    type: float
    default: 30
  retries:
    description:
      - How often to repeat a request after a transient fault, with back-off. A rejected login is never repeated.
      - A write whose outcome is unknown is sent again only after reads have shown that it didn't happen.
    type: int
    default: 3
attributes:
  action_group:
    description: Use C(group/olap.kylin.kylin) in C(module_defaults) to set the connection once.
    support: full
    membership: [olap.kylin.kylin]
  check_mode:
    description: Can run in check mode, where it writes nothing and predicts the result, refusals included.
    support: full
requirements:
  - requests >= 2.25
notes:
  - Environment variables and paths are those of the host that runs the module.
"""

    WRITING = r"""
options:
  on_missing:
    description:
      - What to do about projects, and users and groups wished present, that don't exist in Kylin.
      - V(fail) names all of them before any write, in check mode too. V(skip) warns and applies the rest.
      - A project that the login may not administer always fails.
    type: str
    choices: [fail, skip]
    default: fail
  keep_restrictions:
    description:
      - Whether a level change keeps the entry's table, column and row restrictions and its data-query flag.
      - V(false) uses Kylin's documented overwrite, which erases the restrictions and resets the flag.
        It causes no write of its own.
    type: bool
    default: true
  allow_self_lockout:
    description:
      - Whether the task may take the login's last ADMIN or last data-query flag on a project, counting its groups.
      - A level change counts as losing that entry's flag.
    type: bool
    default: false
attributes:
  diff_mode:
    description: With C(--diff), prints one line for each changed entry.
    support: full
notes:
  - A revoke deletes the entry's restrictions. A new entry starts unrestricted, which lifts what the user's groups
    restrict.
  - Kylin resets an entry's flag with each grant and level change, and a second request puts it right.
    If the run is killed between the two, a rerun mends the flag only if it states C(data_query).
"""
