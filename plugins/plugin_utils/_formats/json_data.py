# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""JSON as data, with the same result as YAML: scalars keep their source text, and dictionaries know their line."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...module_utils._core.checking import Checker, Located
from .text import Budget, Unreadable
from .yaml_data import MAX_DEPTH, TEMPLATE, add, is_template

TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"(\s*:)?|[{}]')
LITERAL = "__ansible_unsafe"  # Ansible's way to write !unsafe in JSON


class _Literal(NamedTuple):
    """Text that may look like a template."""

    text: str


def read_json(text: str, path: str, check: Checker, budget: Budget) -> Any:
    lines = _lines_of_objects(text)

    def plain(value: Any, place: str) -> Any:
        if isinstance(value, list):
            return [plain(item, place) for item in value]
        if isinstance(value, _Literal):
            return value.text
        if isinstance(value, str) and is_template(value):
            check.refuse(place, TEMPLATE)
        return str(value).lower() if isinstance(value, bool) else value

    def located(pairs: list[tuple[str, Any]]) -> Any:
        start, *key_lines = next(lines)
        if len(pairs) == 1 and pairs[0][0] == LITERAL and isinstance(pairs[0][1], str):
            return _Literal(pairs[0][1])
        found = Located(path, start)
        for (key, value), line in zip(pairs, key_lines):
            add(found, key, plain(value, f"{path}, line {line}"), line, check)
        if "type" in found:
            budget.count_entry(path, start)
        return found

    try:
        return (
            json.loads(text, object_pairs_hook=located, parse_int=str, parse_float=str, parse_constant=str)
            if text.strip()
            else None
        )
    except json.JSONDecodeError as error:
        raise Unreadable(
            path, error.lineno, f"this isn't JSON ({error.msg}); check the commas, brackets and quotes."
        ) from None
    except RecursionError:
        raise Unreadable(path, 1, f"this is nested over the limit of {MAX_DEPTH} levels; check the brackets.") from None


def _lines_of_objects(text: str) -> Iterator[list[int]]:
    """For each object, in the order in which they close: its first line, and the line of each key."""
    open_objects: list[list[int]] = []
    line, position = 1, 0
    for token in TOKEN.finditer(text):
        line, position = line + text.count("\n", position, token.start()), token.start()
        if token[0] == "{":
            open_objects.append([line])
        elif token[0] == "}":
            yield open_objects.pop()
        elif token[1]:
            open_objects[-1].append(line)
