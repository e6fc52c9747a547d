# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: _report_html
short_description: Write effective access as a web page (private)
description: For the role C(olap.kylin.kylin_acl) alone. It may change in any release.
author: The olap.kylin maintainers (!UNKNOWN)
options:
  _input:
    description: The C(access) that M(olap.kylin.kylin_effective_access_info) returns.
    type: list
    required: true
"""

RETURN = r"""
_value:
  description: The text of the file.
  type: str
"""

import base64
import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime, timezone
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from ..module_utils._lines import counted
from ..module_utils._model import fold
from ..plugin_utils._findings import Finding, findings
from ..plugin_utils._review import Access, Row, rows

PAGE = Path(__file__).parent.parent / "plugin_utils" / "_page"


def report_html(access: Iterable[Mapping[str, Any]]) -> str:
    """The page carries the day but not the time, so that a rerun with nothing new changes nothing."""
    found = rows(access)
    matrix = _matrix(found)
    page, style, script = ((PAGE / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    return Template(page).substitute(
        day=datetime.now(timezone.utc).date(),
        size=f"{counted(len(matrix['users']), 'user')} with access to {counted(len(matrix['projects']), 'project')}",
        findings="\n".join(map(_section, findings(found))),
        data=json.dumps(matrix, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _matrix(found: Sequence[Row]) -> dict[str, Any]:
    """A cell is an index into `kinds`, the distinct ways to have access; 0 is none."""
    projects = {name: column for column, name in enumerate(sorted({row.project for row in found}, key=fold))}
    kinds: dict[Access, int] = {}
    users: dict[str, dict[str, Any]] = {}
    for row in found:
        if row.user not in users:
            users[row.user] = {"name": row.user, "disabled": row.disabled, "cells": [0] * len(projects)}
        users[row.user]["cells"][projects[row.project]] = kinds.setdefault(row.access, len(kinds) + 1)
    return {
        "projects": list(projects),
        "kinds": [None, *map(_kind, kinds)],
        "users": [users[name] for name in sorted(users, key=fold)],
    }


def _kind(access: Access) -> dict[str, Any]:
    several = len(access.sources) > 1
    sources = [f"{source} ({source.level})" if several else str(source) for source in access.sources]
    remark = {True: "", False: "no data query", None: "data query unknown"}[access.flag]
    return {"level": access.level, "sources": sources, "remark": remark}


def _section(finding: Finding) -> str:
    items = "".join(f"<li><b><bdi>{escape(name)}</bdi></b> {escape(text)}</li>" for name, text in finding.items)
    heading = f'<h3><span class="count">{len(finding.items)}</span> {finding.title}</h3>'
    body = f'<p>{finding.why}</p><ul tabindex="0">{items}</ul>' if items else "<p>None.</p>"
    return f"<section>{heading}{body}</section>"


class FilterModule:
    def filters(self) -> dict[str, Callable[..., object]]:
        return {"_report_html": report_html}
