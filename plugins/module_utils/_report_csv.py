# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

"""Effective access as a table for a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable

from ._effective import Row
from ._model import fold

FORMULA = re.compile(r"\s*[=+\-@'\uff1d\uff0b\uff0d\uff20]|[\t\r\n]")
NUMBER = re.compile(r"[\s(.,$]*\d[\d\s.,:/%)eE+-]*|true|false", re.IGNORECASE)  # or a date, or a truth value
PLAIN_NUMBER = re.compile(r"[1-9][0-9]{0,10}")  # which a spreadsheet shows as it is
WORDS = {True: "true", False: "false", None: ""}


def report_csv(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    text.write("\ufeff")  # without the byte order mark, Excel doesn't read UTF-8
    writer = csv.writer(text, quoting=csv.QUOTE_ALL)  # where a semicolon splits, it mustn't start a formula
    writer.writerow(["user", "project", "permission", "data_query", "disabled", "via"])
    for project, user, disabled, held in sorted(rows, key=lambda row: (fold(row.user), fold(row.project))):
        via = " | ".join(source.with_level for source in held.sources)
        writer.writerow([_as_text(user), _as_text(project), held.level.name, WORDS[held.flag], WORDS[disabled], via])
    return text.getvalue()


def _as_text(name: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a name or converting it."""
    changes = FORMULA.match(name) or (NUMBER.fullmatch(name) and not PLAIN_NUMBER.fullmatch(name))
    return f"'{name}" if changes else name
