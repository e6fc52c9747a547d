# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: private_disagreement
short_description: Say which hosts have different role variables (private)
description: For the role C(olap.kylin.kylin_acl) alone. It may change in any release.
author: The olap.kylin maintainers (!UNKNOWN)
options:
  _input:
    description: For each host, a digest of each variable.
    type: dict
    required: true
"""

RETURN = r"""
_value:
  description: A refusal, or an empty string if all hosts agree.
  type: str
"""

from collections.abc import Callable, Mapping

from ..module_utils._errors import some


def disagreement(digests: Mapping[str, Mapping[str, str]]) -> str:
    (first, expected), *others = digests.items()
    names = {name for host, found in others for name, digest in set(found.items()) ^ set(expected.items())}
    if not names:
        return ""
    hosts = [host for host, found in others if found != expected]
    return (
        f"Nothing was changed: the role acts once for all hosts, but {first} differs from {some(hosts)} "
        f"in {', '.join(sorted(names))}. Give all hosts the same values, or run one play for each Kylin."
    )


class FilterModule:
    def filters(self) -> dict[str, Callable[..., object]]:
        return {"private_disagreement": disagreement}
