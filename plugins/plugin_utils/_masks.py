# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""Keeps Ansible's password masks out of the files that the role writes."""

from __future__ import annotations

from ansible.errors import AnsibleFilterError

from ..module_utils._wishes import MASKS


def unmasked(value: object) -> str:
    """A module's result has been masked wherever the password occurred, in a name, a level or a boolean alike."""
    text = str(value)
    if any(mask in text for mask in MASKS):
        raise AnsibleFilterError(
            f"Nothing was written: the login's password occurs in Kylin's answer, so Ansible masked it as {text!r}. "
            "Give the login a password that isn't part of any name."
        )
    return text
