"""The docs, against the source."""

import ast
import re

import pytest
from support.commands import CHECKOUT

PAGES = [*sorted(CHECKOUT.glob("*.md")), *sorted(CHECKOUT.glob("docs/*.md"))]
ROWS = re.findall(r"^\| (`.*?) \|", (CHECKOUT / "docs/troubleshooting.md").read_text("utf-8"), re.MULTILINE)
PHRASES = [phrase for row in ROWS for phrase in re.findall("`(.*?)`", row) if phrase != "(requests)"]
SOURCES = [ast.parse(path.read_text("utf-8")) for path in CHECKOUT.glob("plugins/**/*.py")]


def strings(tree):
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def test_each_message_on_the_troubleshooting_page_is_in_the_source():
    source = "\n".join(text for tree in SOURCES for text in strings(tree))

    assert [phrase for phrase in PHRASES if phrase not in source] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.is_file()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in re.sub("[',.]", "", target.read_text("utf-8").lower())
