# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: private_export
short_description: Write a policy as a vars file (private)
description: For the role C(olap.kylin.kylin_acl) alone. It may change in any release.
author: The olap.kylin maintainers (!UNKNOWN)
options:
  _input:
    description: The C(policy) that M(olap.kylin.kylin_project_acl_info) returns.
    type: list
    required: true
"""

RETURN = r"""
_value:
  description: The text of the file.
  type: str
"""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from ansible.errors import AnsibleFilterError

from ..module_utils._wishes import MASKS

HEADER = "---\n# Kylin project access, exported by olap.kylin (format 1). Restrictions are not part of it.\n"


def export(policy: Iterable[Mapping[str, Any]]) -> str:
    """No YAML library keeps to one entry a line and the same bytes in every release, and none knows !unsafe."""
    lines = []
    for project in policy:
        entries = [f"      - {_entry(entry)}" for entry in project["entries"]]
        lines += [f"  - name: {_text(project['name'])}", "    entries:" if entries else "    entries: []", *entries]
    return HEADER + "\n".join(["kylin_acl_projects:" if lines else "kylin_acl_projects: []", *lines]) + "\n"


def _entry(entry: Mapping[str, Any]) -> str:
    flag = "" if entry["data_query"] is None else f", data_query: {_unmasked(entry['data_query']).lower()}"
    kind, level = _unmasked(entry["type"]), _unmasked(entry["permission"])
    return f"{{type: {kind}, name: {_text(entry['name'])}, permission: {level}{flag}}}"


def _text(value: object) -> str:
    name = _unmasked(value)
    tag = "!unsafe " if re.search(r"\{[{%#]|^#jinja2:", name) else ""
    return f'{tag}"{"".join(map(_letter, name))}"'


def _letter(letter: str) -> str:
    if letter in '"\\':
        return "\\" + letter
    if letter.isprintable():
        return letter
    return f"\\u{ord(letter):04X}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08X}"


def _unmasked(value: object) -> str:
    """A module's result has been masked wherever the password occurred, in a name, a level or a boolean alike."""
    text = str(value)
    if any(mask in text for mask in MASKS):
        raise AnsibleFilterError(
            f"Nothing was written: the login's password occurs in Kylin's answer, so Ansible masked it as {text!r}. "
            "Give the login a password that isn't part of any name."
        )
    return text


class FilterModule:
    def filters(self) -> dict[str, Callable[..., object]]:
        return {"private_export": export}
