# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""Writes the two files of the review report, for their owner's eyes only."""

from __future__ import annotations

import os
import stat
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._api import Api
from ._effective import read_access
from ._errors import Failure
from ._report_csv import report_csv
from ._report_html import report_html


def write_report(api: Api, options: Mapping[str, Any], check_mode: bool) -> tuple[dict[str, Any], list[str]]:
    rows, warnings = read_access(api)
    directory = Path(options["dest"])
    texts = {"html": report_html(rows, Path(options["page"])), "csv": report_csv(rows)}
    files = {directory / f"kylin-access.{kind}": text.encode(errors="backslashreplace") for kind, text in texts.items()}
    try:
        stale = [path for path, content in files.items() if not _holds(path, content)]
        for path in () if check_mode else stale:
            _replace(path, files[path])
    except OSError as error:
        remedy = "Set kylin_acl_report_dir to a directory that you may write to."
        raise Failure(f"Couldn't write the report into {directory}: {error.strerror}. {remedy}") from None
    return {"changed": bool(stale)}, warnings


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and stat.S_IMODE(path.stat().st_mode) == 0o600 and path.read_bytes() == content


def _replace(path: Path, content: bytes) -> None:
    """The file is private from its first byte. Ansible's atomic_move would give it the old file's mode."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as private:
        draft = Path(private, path.name)
        draft.write_bytes(content)
        draft.chmod(0o600)
        os.replace(draft, path)
