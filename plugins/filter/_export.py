# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: _export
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

from ..plugin_utils._masks import unmasked

HEADER = "---\n# Kylin project access, exported by olap.kylin (format 1). Restrictions are not part of it.\n"


def export(policy: Iterable[Mapping[str, Any]]) -> str:
    """No YAML library keeps to one entry a line and the same bytes in every release, and none knows !unsafe."""
    lines = []
    for project in policy:
        entries = [f"      - {_entry(entry)}" for entry in project["entries"]]
        lines += [f"  - name: {_text(project['name'])}", "    entries:" if entries else "    entries: []", *entries]
    return HEADER + "\n".join(["kylin_acl_projects:" if lines else "kylin_acl_projects: []", *lines]) + "\n"


def _entry(entry: Mapping[str, Any]) -> str:
    flag = "" if entry["data_query"] is None else f", data_query: {unmasked(entry['data_query']).lower()}"
    kind, level = unmasked(entry["type"]), unmasked(entry["permission"])
    return f"{{type: {kind}, name: {_text(entry['name'])}, permission: {level}{flag}}}"


def _text(value: object) -> str:
    name = unmasked(value)
    tag = "!unsafe " if re.search(r"\{[{%#]|^#jinja2:", name) else ""
    return f'{tag}"{"".join(map(_letter, name))}"'


def _letter(letter: str) -> str:
    if letter in '"\\':
        return "\\" + letter
    if letter.isprintable():
        return letter
    return f"\\u{ord(letter):04X}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08X}"


class FilterModule:
    def filters(self) -> dict[str, Callable[..., object]]:
        return {"_export": export}
