# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Kylin won't show the restrictions of a name with a slash, and what is unknown is never taken as harmless.

Such an entry counts as giving everything.
"""

from __future__ import annotations

from .._core.names import Principal
from .._entries.model import Level
from .._restrictions.model import is_reachable
from .world import Project


def unknown_entries(project: Project) -> list[Principal]:
    entries = project.entries.values() if project.catalogue else ()
    return [
        e.principal
        for e in entries
        if e.tables is None and e.level is not Level.ADMIN and not is_reachable(e.principal)
    ]
