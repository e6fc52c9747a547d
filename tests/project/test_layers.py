"""The imports follow the layers of docs/architecture.md."""

import ast
import os

import pytest
from support.commands import CHECKOUT

PLUGINS = CHECKOUT / "plugins"
SUBJECTS = [
    "_core",
    "_restrictions",
    "_projects",
    "_accounts",
    "_entries",
    "_access",
    "_company",
    "_engine",
]  # each may use those before it
MAY_TALK = {
    "reading",
    "writer",
    "info",
    "scene",
    "plan",
    "order",
    "guards",
    "warnings",
    "readback",
    "sending",
    "shutting",
}  # a subject's other files are pure


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            target = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            files = [target / alias.name for alias in node.names] if target.is_dir() else [target]
            yield from (name_of(file) for file in files)


def name_of(path):
    return os.path.relpath(path, PLUGINS).removesuffix(".py")


GRAPH = {name_of(path): set(imports(path)) for path in PLUGINS.rglob("*.py")}


def reached_from(name):
    found, waiting = set(), [name]
    while waiting:
        new = GRAPH[waiting.pop()] - found
        found |= new
        waiting += new
    return found


def folder(name):
    return name.split("/")[-2]


def files_in(*folders):
    found = [name for name in GRAPH if folder(name) in folders]
    assert found
    return found


def test_nothing_imports_itself_by_any_way():
    assert [name for name in GRAPH if name in reached_from(name)] == []


@pytest.mark.parametrize("subject", SUBJECTS)
def test_a_subject_uses_only_those_below_it(subject):
    allowed = {*SUBJECTS[: SUBJECTS.index(subject) + 1], *(["_kylin", "_reader"] if subject != "_core" else [])}
    assert [(name, other) for name in files_in(subject) for other in GRAPH[name] if folder(other) not in allowed] == []


def test_pure_files_never_reach_the_server():
    pure = [
        name
        for name in files_in("_restrictions", "_projects", "_accounts", "_entries")
        if name.split("/")[-1] not in MAY_TALK
    ]
    pure += files_in("_core", "_access", "_formats", "_report")
    assert [name for name in pure if "_kylin" in map(folder, reached_from(name))] == []


def test_the_routes_know_the_subjects_models_and_no_more():
    used = {other for name in files_in("_kylin") for other in GRAPH[name] if folder(other) not in ("_kylin", "_core")}
    assert {name.split("/")[-1] for name in used} == {"model", "filters", "merges"}


def test_only_the_routes_know_http():
    assert {name for name in GRAPH if "module_utils/_kylin/client" in GRAPH[name] and folder(name) != "_kylin"} == set()
    assert [
        name for name in GRAPH if folder(name) != "_kylin" and "._http" in (PLUGINS / f"{name}.py").read_text("utf-8")
    ] == []


def test_modules_need_nothing_of_the_controller_and_those_that_read_nothing_that_writes():
    for name in (name for name in files_in("modules") if "/kylin_" in name):
        reached = reached_from(name)
        assert all(other.startswith("module_utils/") for other in reached)
        assert any(other.endswith(("/writer", "/plan")) for other in reached) != name.endswith("_info")
