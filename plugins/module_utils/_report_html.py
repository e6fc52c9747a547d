# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""Effective access as one web page that needs no network."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Sequence
from datetime import datetime, timezone
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from ._effective import Access, Row
from ._findings import Finding, findings
from ._lines import counted
from ._model import fold


def report_html(rows: Sequence[Row], parts: Path) -> str:
    """The page carries the day but not the time, so that a rerun with nothing new changes nothing."""
    matrix = _matrix(rows)
    page, style, script = ((parts / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js"))
    return Template(page).substitute(
        day=datetime.now(timezone.utc).date(),
        size=f"{counted(len(matrix['users']), 'user')} with access to {counted(len(matrix['projects']), 'project')}",
        findings="\n".join(map(_section, findings(rows))),
        data=json.dumps(matrix, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _matrix(rows: Sequence[Row]) -> dict[str, Any]:
    """A cell is an index into `kinds`, the distinct ways to have access; 0 is none."""
    projects = {name: column for column, name in enumerate(sorted({row.project for row in rows}, key=fold))}
    kinds: dict[Access, int] = {}
    users: dict[str, dict[str, Any]] = {}
    for row in rows:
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
    sources = [source.with_level if several else str(source) for source in access.sources]
    remark = {True: "", False: "no data query", None: "data query unknown"}[access.flag]
    return {"level": access.level.name, "sources": sources, "remark": remark}


def _section(finding: Finding) -> str:
    items = "".join(f"<li><b><bdi>{escape(name)}</bdi></b> {escape(text)}</li>" for name, text in finding.items)
    heading = f'<h3>{finding.title} <span class="count">{len(finding.items)}</span></h3>'
    body = f'<p>{finding.why}</p><ul tabindex="0">{items}</ul>' if items else "<p>None.</p>"
    return f"<section>{heading}{body}</section>"
