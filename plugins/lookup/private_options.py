# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: private_options
short_description: Collect the variables of the kylin_acl role (private)
description:
  - For the role C(olap.kylin.kylin_acl) alone. It may change in any release.
  - Returns only what is set, so that the rest falls back to C(module_defaults) and the environment.
author: The olap.kylin maintainers (!UNKNOWN)
options:
  _terms:
    description: V(connection), V(policy), V(environment) or V(digests).
    type: list
    elements: str
    required: true
"""

EXAMPLES = r"""
- name: List with the role's connection
  olap.kylin.kylin_project_acl_info:
  module_defaults:
    olap.kylin.kylin_project_acl_info: "{{ lookup('olap.kylin.private_options', 'connection') }}"
"""

RETURN = r"""
_raw:
  description: Module options, environment variables, or a digest of each variable.
  type: list
  elements: dict
"""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from typing import Any

from ansible.errors import AnsibleLookupError
from ansible.plugins.lookup import LookupBase

from ..module_utils._wishes import suggestion

PREFIX = "kylin_acl_"
PATHS = ("ca_path", "client_cert", "client_key")
CONNECTION = ("url", "username", "password", "validate_certs", *PATHS, "use_proxy", "timeout", "retries")
POLICY = ("exclusive", "unmanaged", "max_revocations", "on_missing", "keep_restrictions", "allow_self_lockout")
SETTINGS = (*CONNECTION, *POLICY, "projects", "export_file", "report_dir")


class LookupModule(LookupBase):
    def run(self, terms: list[str], variables: Any = None, **kwargs: Any) -> list[dict[str, Any]]:
        if terms == ["environment"]:
            # A local module starts in the playbook's directory, which may be the installed collection's.
            names = [*(f"KYLIN_{name.upper()}" for name in PATHS), "REQUESTS_CA_BUNDLE"]
            paths = {name: os.environ[name] for name in names if os.environ.get(name)}
            return [{name: _absolute(path) for name, path in paths.items() if _absolute(path) != path}]
        _refuse_unknown(variables)
        if terms == ["digests"]:
            return [{PREFIX + name: _digest(value) for name, value in self._values(variables, SETTINGS).items()}]
        options = self._values(variables, {"connection": CONNECTION, "policy": CONNECTION + POLICY}[terms[0]])
        return [{name: _absolute(value) if name in PATHS and value else value for name, value in options.items()}]

    def _values(self, variables: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
        raw = {name: variables[PREFIX + name] for name in names if PREFIX + name in variables}
        values = self._templar.template(raw)  # type: ignore[union-attr]
        # Before ansible-core 2.19, an omitted value is a placeholder.
        return {name: value for name, value in values.items() if value not in (None, variables.get("omit"))}


def _refuse_unknown(variables: Iterable[str]) -> None:
    known = [PREFIX + name for name in (*SETTINGS, "result")]
    for name in variables:
        if name == PREFIX + "format":
            raise AnsibleLookupError(f"The policy sets {name}, so a later olap.kylin wrote it. Upgrade the collection.")
        if name.startswith(PREFIX) and name not in known:
            ending = suggestion(name.removeprefix(PREFIX), SETTINGS, PREFIX)
            raise AnsibleLookupError(
                f"Nothing was changed: the role has no variable {name!r}; {ending} If it is yours, use another prefix."
            )


def _absolute(path: object) -> str:
    return os.path.abspath(os.path.expanduser(os.path.expandvars(str(path))))


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
