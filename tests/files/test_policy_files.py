"""Policy files, as people write and save them."""

import json
import re
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest
from support.commands import TESTS
from support.rig import names, user, warned

YAML = """\
kylin_acl_projects:
  - name: ssb
    entries:
      - &ann {type: user, name: 010, permission: QUERY, data_query: no}
      - <<: *ann
        name: !unsafe "{{ zoë }}"
"""
JSON = """{"kylin_acl_projects": [{"name": "ssb", "entries": [
  {"type": "user", "name": "010", "permission": "QUERY", "data_query": false},
  {"type": "user", "name": {"__ansible_unsafe": "{{ zoë }}"}, "permission": "QUERY", "data_query": false}
]}]}
"""
CSV = (
    "project,type,name,permission,data_query,expires\nssb,user,010,QUERY,no,2999-01-01\nssb,user,{{ zoë }},QUERY,no,\n"
)
SAMPLES = {"a.yml": YAML, "a.json": JSON, "a.csv": CSV}


@pytest.fixture
def write(here):
    """Give a function that saves bytes, text, or a dictionary as JSON, and returns the file's name."""

    def save(name, content):
        (here / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, dict):
            content = json.dumps(content)
        if isinstance(content, str):
            content = content.encode()
        (here / name).write_bytes(content)
        return name

    return save


def project(name, *entries, **more):
    """Return the content of a policy file that has this one project."""
    return {"kylin_acl_projects": [{"name": name, "entries": list(entries), **more}]}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_each_format_gives_the_same_entries_with_the_names_as_they_were_typed(rig, write, name, encoding, newline):
    rig.add("010", "8", "{{ zoë }}")
    content = SAMPLES[name].replace("\n", newline).encode(encoding)
    assert rig.job("apply", policy=write(name, content))["msg"] is None
    assert rig.entries() == {("user", "010"): ("QUERY", False), ("user", "{{ zoë }}"): ("QUERY", False)}


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        (
            "a.yml",
            YAML + "        permision: ADMIN\n",
            "a.yml, line 7: unknown key 'permision'; did you mean 'permission'?",
        ),
        ("a.yml", YAML + "        name: bob\n", "a.yml, line 7: the key 'name' is also at a.yml, line 6"),
        ("a.yml", YAML.replace("!unsafe ", ""), "a.yml, line 6: a policy file is data"),
        ("a.yml", YAML.replace('!unsafe "{{ zoë }}"', "{{ who }}"), "a.yml, line 6: a policy file is data"),
        (
            "a.yml",
            YAML + "kylin_acl_allow_self_lockout: true\n",
            "line 7: a policy file can't set 'kylin_acl_allow_self_lockout'",
        ),
        ("a.yml", YAML + "kylin_acl_format: 5\n", "Upgrade the collection"),
        ("a.yml", YAML + "---\n" + YAML.replace("ann", "bob"), "a second document"),
        ("a.yml", YAML.replace("  - name", "\t- name"), "a.yml, line 2: this isn't YAML"),
        ("a.yml", YAML.replace("!unsafe", "!!python/name:os.system"), "line 6: a policy file knows no tag"),
        ("a.yml", YAML.replace("*ann", "*bob"), "line 5: *bob is an alias without an anchor"),
        ("a.yml", YAML.encode("cp1252"), "a.yml, line 6: this isn't UTF-8"),
        ("a.yml", "[" * 100, "nested over the limit"),
        ("a.yml", "- name: ssb\n", "line 1: expected a dictionary"),
        ("a.yml", "kylin_acl_projects:\n", "line 1: kylin_acl_projects must be a list, not null"),
        ("a.yml", "# nothing yet\n", "has nothing in it"),
        ("a.txt", YAML, "name must end in"),
        ("a.json", JSON.replace('"QUERY"', '"READ"', 1), "a.json, line 2: permission is 'READ'"),
        ("a.json", JSON.replace('"010",', '"010", "name": "x",'), "a.json, line 2: the key 'name' is also at"),
        ("a.json", JSON.replace("false}\n", "false},\n"), "this isn't JSON"),
        ("a.json", "[" * 100_000, "nested over the limit"),
        ("a.csv", CSV.replace("2999-01-01", "1/1/2999"), "a.csv, line 2: expires is"),
    ],
    ids=range(21),
)
@pytest.mark.usefixtures("no_garbage_collection")
def test_a_bad_file_is_refused_with_its_line_and_the_cause(rig, write, name, content, words):
    assert words in rig.job("apply", policy=write(name, content))["msg"]
    assert rig.server.log == []


def test_teams_files_add_up_and_files_with_other_endings_are_named(hr, write):
    write("access/a/one.json", project("ssb", user("ann", "QUERY")))
    write("access/b.YAML", project("SSB", user("bob", "QUERY"), user("ANN", "query")))
    for name in ("README.md", ".gitkeep", ".old/x.yml", "notes.yml.bak"):
        write(f"access/{name}", "not: [yaml")
    result = hr.job("apply", policy=["access", "./access/b.YAML"], exclusive=True)
    assert names(result["changes"]) == ["ann", "bob"]
    assert warned(result, "part of a policy: access/notes.yml.bak.")


def test_validate_reports_every_problem_of_every_file_in_one_run_without_a_server(rig, write):
    write("p/a.json", project("ssb", user("ann", "QUERY"), exclusive=True))
    write("p/b.json", project("ssb", user("ann", "ADMIN"), exclusive=False))
    write("p/c.yml", "a: [")
    write("p/d.json", {"kylin_acl_users": [{"name": "bob", "disabled": "perhaps"}]})
    rig.options.clear()
    result = rig.job("validate", policy=["p", "nowhere"], result_file="result.json")
    # A problem starts with its file, which a comma or a colon follows.
    assert [re.split("[,:]", problem)[0] for problem in result["problems"]] == [
        "p/c.yml",
        f"Can't read {Path('nowhere').absolute()}",
        "p/b.json",
        "p/b.json",
        "p/d.json",
    ]
    assert "is listed differently for project 'ssb' at p/a.json, line 1" in result["msg"]
    assert json.loads(Path("result.json").read_text())["status"] == "failed"
    assert rig.job("validate", policy="p/a.json")["counts"] == {"projects": 1, "entries": 1, "users": 0, "groups": 0}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (project("SALES_eu", user("anyone", "QUERY")), None),
        ({"kylin_acl_groups": [{"name": "sales_eu", "members": ["anyone"], "exclusive": True}]}, None),
        ({"kylin_acl_users": [{"name": "svc_sales", "groups": ["sales_eu"]}]}, None),
        (project("hr"), "project 'hr' is beyond"),
        ({"kylin_acl_protect": [{"project": ["sales", "hr"], "columns": ["*"]}]}, "project 'hr' is beyond"),
        ({"kylin_acl_groups": [{"names": "sales_eu, ROLE_ADMIN", "members": ["x"]}]}, "group 'ROLE_ADMIN' is beyond"),
        ({"kylin_acl_users": [{"name": "ann", "state": "absent"}]}, "user 'ann' is beyond"),
        ({"kylin_acl_users": [{"name": "svc_sales", "groups": ["ROLE_ADMIN"]}]}, "group 'ROLE_ADMIN' is beyond"),
        ({"kylin_acl_users": [{"name": "svc_sales", "remove_groups": ["hr"]}]}, "group 'hr' is beyond"),
        ({"kylin_acl_users": [{"name": "svc_sales", "groups": [], "exclusive": True}]}, "speaks of every group"),
    ],
)
def test_a_file_may_speak_only_of_what_its_scopes_allow(rig, write, content, words):
    scopes = [{"path": "p/sales", "projects": ["sales*"], "groups": ["sales_*"]}, {"path": "p", "users": ["svc_sales"]}]
    message = rig.job("validate", policy=write("p/sales/a.json", content), scopes=scopes)["msg"]
    if words is None:
        assert message is None
    else:
        assert words in message


def test_a_file_without_a_scope_and_scopes_without_files_are_refused(rig, write):
    scopes = [{"path": "p/sales", "projects": ["*"]}]
    uncovered = write("p/sales_eu/a.json", project("ssb"))
    assert "no scope covers" in rig.job("validate", policy=uncovered, scopes=scopes)["msg"]
    assert "works only with kylin_acl_policy" in rig.job("validate", projects=[], scopes=scopes)["msg"]
    assert "are both set" in rig.job("validate", policy="p", users=[])["msg"]


READ_WITHIN_200_MB = """
import resource, sys
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import Checker
from ansible_collections.olap.kylin.plugins.plugin_utils._files.policy_files import read_policy_files
resource.setrlimit(resource.RLIMIT_DATA, (200 * 2**20,) * 2)
read_policy_files(["p"], Checker(), None, [], {})
"""


def errors_of_reading_within_200_mb(monkeypatch):
    """Read the policy in the folder p, in a Python whose memory is limited, and return what that wrote to stderr."""
    monkeypatch.setenv("PYTHONPATH", ":".join(sys.path))
    command = [sys.executable, "-c", READ_WITHIN_200_MB]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False).stderr


def alias_bomb():
    """Return 30 lines of YAML, each of which is a list of nine aliases of the line before."""
    text = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n"
    for depth in range(1, 30):
        aliases = f"*a{depth - 1}, " * 9
        text += f"a{depth}: &a{depth} [{aliases}]\n"
    return text


@pytest.mark.parametrize("sizes", [None, [51], [20, 20, 20]], ids=["aliases", "one file", "three files"])
def test_a_policy_past_the_limit_is_refused_within_200_mb(write, monkeypatch, sizes):
    if sizes is None:
        write("p/0.yml", alias_bomb())
    else:
        line = "- {a: 1}\n"
        for number, megabytes in enumerate(sizes):
            write(f"p/{number}.yml", line * (megabytes * 2**20 // len(line)))
    assert "over the limit of 50 MB" in errors_of_reading_within_200_mb(monkeypatch)


@pytest.mark.parametrize(
    ("name", "start", "entry"),
    [
        ("a.yml", "kylin_acl_projects:\n- name: a\n  entries:\n", "  - {type: user, name: a, permission: QUERY}\n"),
        ("a.json", '{"kylin_acl_projects": [{"name": "a", "entries": [', '{"type": "user", "name": "a"},\n'),
        ("a.csv", "project,type,name,permission\n", "a,user,a,QUERY\n"),
    ],
    ids=["yaml", "json", "csv"],
)
def test_a_million_entries_are_refused_within_200_mb(write, monkeypatch, name, start, entry):
    write(f"p/{name}", start + entry * 10**6)
    assert "more entries than the limit of 100000" in errors_of_reading_within_200_mb(monkeypatch)


# What `mutated` puts into a file.
SPECIAL_BYTES = [*b"{}[]:,-&*!|>'\"#%@`?\n\t\r \\0", 0, 0xFF]
WORDS = [
    b"<<: ",
    b"*ann",
    b"null",
    b"!vault x",
    b"tables: ",
    b"rows",
    b"any",
    b'"\\ud800"',
    b"1e999",
    b"? [a]",
    b"---\n",
]


def mutated(random, data):
    """Return the bytes with up to four random edits, each of which inserts, replaces or deletes something."""
    data = bytearray(data)
    for _mutation in range(random.randint(1, 4)):
        start = random.randrange(len(data) + 1)
        copy_from = random.randrange(len(data) + 1)
        special_byte = bytes([random.choice(SPECIAL_BYTES)])
        word = random.choice(WORDS)
        copied = data[copy_from : copy_from + random.randint(1, 40)]
        new = random.choice([special_byte, word, b"", copied])
        length_replaced = random.choice([0, 0, 1, 8])
        data[start : start + length_replaced] = new
    return bytes(data)


@pytest.mark.parametrize("name", [*SAMPLES, "backup.yml"])
def test_any_input_gives_a_policy_or_a_refusal(rig, write, name):
    if name in SAMPLES:
        sample = SAMPLES[name].encode()
    else:
        sample = (TESTS / "fixtures/format-2.yml").read_bytes()
    random = Random(name)
    scopes = [{"path": ".", "projects": ["*"], "users": ["*"], "groups": ["*"]}]
    statuses = set()
    for _round in range(400):
        result = rig.job("validate", policy=write(name, mutated(random, sample)), scopes=scopes)
        statuses.add(result["status"])
        if result["msg"]:
            assert name in result["msg"]
    assert statuses == {"ok", "failed"}


@pytest.mark.parametrize(
    ("name", "start", "item", "words"),
    [
        ("a.yml", "kylin_acl_users:\n", "- {name: user0001}\n", "more projects, accounts and rules than the limit"),
        ("a.json", '{"kylin_acl_users": [', '{"name": "user01"},', "more projects, accounts and rules than the limit"),
        ("a.yml", "kylin_acl_groups:\n- name: a\n  members:\n", "  - user0001\n", "more memberships than the limit"),
    ],
    ids=["yaml", "json", "members"],
)
def test_a_million_and_a_half_users_meet_a_stated_limit(rig, write, name, start, item, words):
    assert words in rig.job("validate", policy=write(name, start + item * 1_500_000))["msg"]
