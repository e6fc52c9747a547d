# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Gaps and changes to projects as Ansible's dictionaries."""

from __future__ import annotations

from typing import Any

from .lines import REMEDIES, by_kind, effect
from .model import Gaps


def gap_rows(gaps: Gaps) -> list[dict[str, Any]]:
    return [
        {"kind": kind.value, "projects": projects, "msg": effect(kind, projects), "remedy": REMEDIES[kind]}
        for kind, projects in by_kind(gaps)
    ]
