"""The folders are the stages of docs/architecture.md, and each imports only those before it."""

import ast
import os

from support.commands import CHECKOUT

PLUGINS = CHECKOUT / "plugins"
LAYERS = [
    "module_utils/_model",
    "module_utils/_client",
    "module_utils/_spec",
    "module_utils/_access",
    "module_utils/_render",
    "module_utils/_plan",
    "module_utils/_apply",
    "module_utils/_task",
    "modules",
    "plugin_utils/_files",
    "plugin_utils/_report",
    "plugin_utils/_jobs",
    "plugin_utils/_action",
    "action",
    "lookup",
    "doc_fragments",
]
PURE = ("_model", "_spec", "_access", "_render", "_report")


def imports(path):
    """Yield the name of each file that this one imports. Within plugins, every import is relative."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            folder = path.parents[node.level - 1]
            target = folder / (node.module or "").replace(".", "/")
            if target.is_dir():
                yield from (name_of(target / alias.name) for alias in node.names)
            else:
                yield name_of(target)


def name_of(path):
    """Return the file's path below plugins, without .py."""
    return os.path.relpath(path, PLUGINS).removesuffix(".py")


GRAPH = {name_of(path): set(imports(path)) for path in PLUGINS.rglob("*.py")}


def reached_from(name):
    """Return the files that this one imports, directly or through others."""
    found = set()
    waiting = [name]
    while waiting:
        new = GRAPH[waiting.pop()] - found
        found |= new
        waiting += new
    return found


def stage_of(name):
    """Return the folder of LAYERS that holds the file, which may lie in a folder below it."""
    return "/".join(os.path.dirname(name).split("/")[:2])


def layer(name):
    return LAYERS.index(stage_of(name))


def is_in(name, *folders):
    return stage_of(name).endswith(folders)


def reaches(name, folder):
    """Return whether the file imports anything from the folder, directly or through other files."""
    return any(is_in(other, folder) for other in reached_from(name))


def test_each_folder_imports_only_those_before_it():
    assert [(name, other) for name in GRAPH for other in GRAPH[name] if layer(other) > layer(name)] == []


def test_nothing_imports_itself_by_any_way():
    assert [name for name in GRAPH if name in reached_from(name)] == []


def test_pure_folders_never_reach_the_server():
    pure = [name for name in GRAPH if is_in(name, *PURE)]
    assert pure
    assert [name for name in pure if reaches(name, "_client")] == []


def test_only_the_client_speaks_http():
    outside = {name: (PLUGINS / f"{name}.py").read_text("utf-8") for name in GRAPH if not is_in(name, "_client")}
    assert [name for name, text in outside.items() if "._http" in text or "import requests" in text] == []


def test_an_info_module_reaches_nothing_that_writes():
    readers = [name for name in GRAPH if name.startswith("modules/") and name.endswith("_info")]
    assert readers
    assert [name for name in readers if reaches(name, "_apply")] == []
    assert reaches("modules/kylin_project_acl", "_apply")  # so the search does find imports
