"""The docs and the role's argument specs, against the source."""

import ast
import re

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.lookup import private_options
from ansible_collections.olap.kylin.plugins.module_utils._module import CONNECTION_OPTIONS
from support.ansible import CHECKOUT
from support.rig import POLICY_DEFAULTS

PAGES = [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]
ROWS = re.findall(r"^\| (`.*?) \|", (CHECKOUT / "docs/troubleshooting.md").read_text("utf-8"), re.MULTILINE)
PHRASES = [phrase for row in ROWS for phrase in re.findall("`(.*?)`", row) if phrase != "(requests)"]
SOURCES = [ast.parse(path.read_text("utf-8")) for path in CHECKOUT.glob("plugins/*/*.py")]
MESSENGERS = re.compile(r"Failure|Refusal|\w+Failed|Transient|RouteAbsent|No[A-Z]\w+|Ansible\w+Error|at|\w+\.refuse")


def strings(tree):
    return [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant) and isinstance(node.value, str)]


def messages(function):
    """The text of each failure that a function makes, with that of the local variables in it."""
    assigned = [node for node in ast.walk(function) if isinstance(node, ast.Assign)]
    for call in ast.walk(function):
        if isinstance(call, ast.Call) and MESSENGERS.fullmatch(ast.unparse(call.func)) and strings(call):
            used = set(re.findall(r"\w+", ast.unparse(call)))
            parts = [call, *(node for node in assigned if used & set(re.findall(r"\w+", ast.unparse(node.targets[0]))))]
            yield "\n".join(text for part in parts for text in strings(part)) + ast.unparse(call)


def test_each_message_on_the_troubleshooting_page_is_in_the_source():
    source = "\n".join(text for tree in SOURCES for text in strings(tree))

    assert [phrase for phrase in PHRASES if phrase not in source] == []


def test_each_failure_in_the_source_is_on_the_troubleshooting_page():
    functions = [node for tree in SOURCES for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    found = [message for function in functions for message in messages(function)]

    assert len(found) > 60
    assert [
        message for message in found if not any(phrase in message for phrase in [*PHRASES, "TRY_LATER", "requests"])
    ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path
        assert target.is_file()
        assert not anchor or f"# {anchor.replace('-', ' ')}\n" in target.read_text("utf-8").lower()


def test_every_connection_and_policy_option_is_a_role_variable():
    specs = yaml.safe_load((CHECKOUT / "roles/kylin_acl/meta/argument_specs.yml").read_text())["argument_specs"]
    declared = {name.removeprefix("kylin_acl_") for spec in specs.values() for name in spec["options"]}

    assert declared == set(private_options.SETTINGS)
    assert (set(private_options.CONNECTION), set(private_options.POLICY)) == (
        set(CONNECTION_OPTIONS),
        set(POLICY_DEFAULTS),
    )
