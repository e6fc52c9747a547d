# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Decrypts with the secrets that this run of Ansible was given."""

from __future__ import annotations

from typing import Any

from ansible.errors import AnsibleError

from .._formats.text import Decrypt


def decrypter(loader: Any) -> Decrypt:
    def decrypt(data: bytes) -> bytes:
        try:
            return bytes(loader._vault.decrypt(data))
        except (AnsibleError, IndexError) as error:
            raise ValueError from error

    return decrypt
