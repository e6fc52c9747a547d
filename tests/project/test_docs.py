"""The docs, against the source."""

import ast
import re

import pytest
from support.commands import CHECKOUT

PAGES = [*sorted(CHECKOUT.glob("*.md")), *sorted(CHECKOUT.glob("docs/*.md"))]
SOURCES = [ast.parse(path.read_text("utf-8")) for path in CHECKOUT.glob("plugins/**/*.py")]


def strings_in_the_source():
    """Return every string literal under plugins, docstrings included."""
    strings = []
    for tree in SOURCES:
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                strings.append(node.value)
    return strings


def not_in_the_source(phrases):
    source = "\n".join(strings_in_the_source())
    return [phrase for phrase in phrases if phrase not in source]


def test_each_message_on_the_troubleshooting_page_is_in_the_source():
    table = (CHECKOUT / "docs/operating.md").read_text("utf-8").split("## Troubleshooting")[1]
    phrases = []
    for first_cell in re.findall(r"^\| (`.*?) \|", table, re.MULTILINE):
        phrases += [phrase for phrase in re.findall("`(.*?)`", first_cell) if phrase != "(requests)"]
    assert phrases
    assert not_in_the_source(phrases) == []


def test_each_refusal_on_the_project_access_page_is_in_the_source():
    table = (CHECKOUT / "docs/project-access.md").read_text("utf-8").split("### Other refusals")[1]
    phrases = re.findall(r"^\| `(.*?)`", table, re.MULTILINE)
    assert phrases
    assert not_in_the_source(phrases) == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.is_file()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub("[',.]", "", heading).replace(" ", "-") for heading in headings]


def test_the_architecture_page_names_only_what_exists():
    page = (CHECKOUT / "docs/architecture.md").read_text("utf-8").split("## What Kylin does")[0]
    source = "\n".join(map(ast.unparse, SOURCES))
    not_python_names = {
        "kylin_project",
        "kylin_project_acl",
        "kylin_enforcer",
        "kylin_project_acl_policy",
        "team",
        "hr",
        "username",
        "all_projects",
    }
    names = set(re.findall(r"`(\w+)`", page)) - not_python_names
    assert len(names) > 20
    assert [name for name in names if not re.search(rf"\b(class|def) {name}\b|\b{name}(: .*)? = ", source)] == []
    paths = re.findall(r"`(_\w+/[\w./]*)`", page)
    assert paths
    assert [path for path in paths if not list(CHECKOUT.glob(f"plugins/*/{path}"))] == []


def test_no_message_or_page_says_wish():
    texts = strings_in_the_source() + [page.read_text("utf-8") for page in PAGES]
    assert [text for text in texts if "wish" in text.lower()] == []
