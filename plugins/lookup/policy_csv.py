# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)

from __future__ import annotations

DOCUMENTATION = r"""
name: policy_csv
short_description: Read a Kylin access policy from a spreadsheet saved as CSV
version_added: 1.0.0
description:
  - Turns a table with one entry a row into the C(projects) of M(olap.kylin.kylin_project_acl_policy).
  - The table's first row names the columns, in any order and letter case. C(project), C(type), C(name) and
    C(permission) are required. C(data_query), C(state) and C(comment) are optional. Any other is refused.
  - The file is UTF-8, or UTF-16 with a byte order mark. Commas, semicolons or tabs separate the cells.
    Empty rows and a heading above the table are skipped, and every name stays text.
author: The olap.kylin maintainers (!UNKNOWN)
options:
  _terms:
    description: The file. A relative path starts at the working directory.
    type: list
    elements: str
    required: true
"""

EXAMPLES = r"""
- name: Apply the access that a spreadsheet lists
  olap.kylin.kylin_project_acl_policy:
    projects: "{{ lookup('olap.kylin.policy_csv', 'access.csv') }}"
"""

RETURN = r"""
_raw:
  description: The list of projects, each with its C(name) and C(entries).
  type: list
  elements: list
"""

import codecs
import csv
import io
from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path
from typing import Any

from ansible.errors import AnsibleLookupError
from ansible.plugins.lookup import LookupBase

from ..module_utils._errors import Refusal
from ..module_utils._model import fold
from ..module_utils._wishes import Checker, Wish, conflicts, suggestion

REQUIRED = ("project", "type", "name", "permission")
COLUMNS = (*REQUIRED, "data_query", "state", "comment")


class LookupModule(LookupBase):
    def run(self, terms: list[str], variables: Any = None, **kwargs: Any) -> list[list[dict[str, Any]]]:
        try:
            return [read_policy(Path(term).expanduser()) for term in terms]
        except Refusal as refusal:
            problem = str(refusal)
        raise AnsibleLookupError(problem)  # outside the handler, or Ansible says it twice


def read_policy(path: Path) -> list[dict[str, Any]]:
    """The module would find the same problems, but couldn't name their lines."""
    check = Checker()
    projects: dict[str, dict[str, Any]] = {}
    wishes: dict[str, list[Wish]] = {}
    for place, row in _rows(path, check):
        known = len(check.problems)
        name = check.name(place, "project", row.pop("project", None)).strip()
        found = check.entry(place, row)
        if len(check.problems) == known:
            projects.setdefault(fold(name), {"name": name, "entries": []})["entries"].append(row)
            wishes.setdefault(fold(name), []).extend(found)
    for key, project in projects.items():
        check.problems += conflicts(project["name"], wishes[key])
    check.done()
    return list(projects.values())


def _rows(path: Path, check: Checker) -> Iterator[tuple[str, dict[str, str]]]:
    text = _text(path)
    header = max(text.lower().splitlines()[:100], key=lambda line: sum(word in line for word in REQUIRED), default="")
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=max(",;\t", key=header.count), strict=True)
    try:
        table = [(f"{path}, line {reader.line_num}", cells) for cells in reader if any(map(str.strip, cells))]
    except csv.Error as error:
        raise Refusal([f"{path}, line {reader.line_num}: this isn't CSV ({error}); check the quotes."]) from None
    # A heading may stand above the table, if it is too short to be an entry.
    table = list(dropwhile(lambda row: sum(bool(cell.strip()) for cell in row[1]) < 3, table))
    place, titles = table[0] if table else (str(path), [])
    columns = ["_".join(title.lower().replace("-", " ").split()) for title in titles]
    _check_columns(check, place, [column for column in columns if column])
    if len(table) == 1:
        check.refuse(place, "no entry follows the column titles; save the sheet that holds them.")
    for place, cells in table[1:]:
        filled = {index: cell for index, cell in enumerate(cells) if cell.strip()}
        if any(index >= len(columns) or not columns[index] for index in filled):
            check.refuse(place, "a cell has no column title; quote a name that holds the separator.")
        else:
            yield place, {columns[index]: cell for index, cell in filled.items() if columns[index] != "comment"}


def _check_columns(check: Checker, place: str, columns: list[str]) -> None:
    if absent := [column for column in REQUIRED if column not in columns]:
        check.refuse(place, f"the first row must name the columns, and lacks {', '.join(absent)}.")
    for column in dict.fromkeys(columns):
        if column not in COLUMNS:
            check.refuse(place, f"unknown column {column!r:.80}; {suggestion(column, COLUMNS)}")
        elif columns.count(column) > 1:
            check.refuse(place, f"the column {column!r} stands twice; keep one.")
    check.done()


def _text(path: Path) -> str:
    """Any other encoding could only be guessed, and a wrong guess changes names."""
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise Refusal([f"Can't read {path.absolute()}: {error.strerror}; check the path."]) from None
    except UnicodeDecodeError:
        raise Refusal([f"{path} isn't UTF-8 text; save the spreadsheet as 'CSV UTF-8'."]) from None
