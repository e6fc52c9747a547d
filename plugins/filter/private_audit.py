# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: private_audit
short_description: Put an audit into words (private)
description: For the role C(olap.kylin.kylin_acl) alone. It may change in any release.
author: The olap.kylin maintainers (!UNKNOWN)
options:
  _input:
    description: The policy module's check-mode result as C(plan), the info module's as C(server), and the C(projects).
    type: dict
    required: true
"""

RETURN = r"""
_value:
  description: The C(lines) to show, and the C(verdict), which is empty if the audit passes.
  type: dict
"""

from collections.abc import Callable, Mapping
from typing import Any

from ..module_utils._lines import change_lines, counted, total
from ..module_utils._model import fold


def audit(found: Mapping[str, Any]) -> dict[str, Any]:
    """A refused plan is drift all the same, so its changes count, and the refusal is only a remark."""
    plan, server = found["plan"], found["server"]
    changes, missing = [*plan["changes"], *plan["not_applied"]], plan["missing"]
    lines = change_lines(changes, signs=False)  # Ansible's YAML output would quote some, and break the columns
    lines += [f"{item['type']} {item['name']!r} doesn't exist in Kylin" for item in missing]
    parts = [total(changes)] if changes else []
    parts += [counted(len(missing), "missing name")] if missing else []

    if not lines:
        lines.append("No drift: Kylin matches the policy.")
    if "policy" not in server:
        lines.append(f"Couldn't look for projects that the policy doesn't list. {server['msg']}")
    else:
        listed = {fold(str(project["name"]).strip()) for project in found["projects"]}
        unlisted = [project["name"] for project in server["policy"] if fold(project["name"]) not in listed]
        lines += [f"Not in the policy, so not audited: {', '.join(unlisted)}"] if unlisted else []

    refusal = f" Apply would refuse the policy as it stands: {plan['msg']}" if plan.get("msg") else ""
    verdict = f"Kylin has drifted from the policy: {', and '.join(parts)}. Apply the policy, or correct it.{refusal}"
    return {"lines": lines, "verdict": verdict if parts else ""}


class FilterModule:
    def filters(self) -> dict[str, Callable[..., object]]:
        return {"private_audit": audit}
