"""The docs, against the source."""

import ast
import re

import pytest
from support.commands import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
ROWS = re.findall(r"^\| (`.*?) \|", (CHECKOUT / "docs/troubleshooting.md").read_text("utf-8"), re.MULTILINE)
PHRASES = [phrase for row in ROWS for phrase in re.findall("`(.*?)`", row) if phrase != "(requests)"]
SOURCES = [ast.parse(path.read_text("utf-8")) for path in CHECKOUT.glob("plugins/**/*.py")]
MESSENGERS = re.compile(
    r"Failure|Refusal|\w+Failed|Transient|RouteAbsent|No[A-Z]\w+|Ansible\w+Error|at|Unreadable|[\w.]+\._?(refuse|unreadable)"
)


def strings(tree):
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def messages(function):
    """The text of each failure that a function makes, with that of the local variables in it."""
    assigned = [node for node in ast.walk(function) if isinstance(node, ast.Assign)]
    for call in ast.walk(function):
        is_message = isinstance(call, ast.Call) and MESSENGERS.fullmatch(ast.unparse(call.func))
        if is_message and any(len(text.split()) > 2 for text in strings(call)):
            used = set(re.findall(r"\w+", ast.unparse(call)))
            parts = [call, *(node for node in assigned if used & set(re.findall(r"\w+", ast.unparse(node.targets[0]))))]
            yield "\n".join(text for part in parts for text in strings(part)) + ast.unparse(call)


def test_each_message_on_the_troubleshooting_page_is_in_the_source():
    source = "\n".join(text for tree in SOURCES for text in strings(tree))

    assert [phrase for phrase in PHRASES if phrase not in source] == []


def test_each_failure_in_the_source_is_on_the_troubleshooting_page():
    functions = [node for tree in SOURCES for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    found = [message for function in functions for message in messages(function)]

    assert len(found) > 150
    assert [
        message for message in found if not any(phrase in message for phrase in [*PHRASES, "TRY_LATER", "requests"])
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path
        assert target.is_file()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in re.sub("[',]", "", target.read_text("utf-8").lower())
