"""review takes the entries that a returned sheet marks out of the policy, and nothing else."""

import csv
import io
import json
import os
import shutil
from pathlib import Path
from random import Random

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.module_utils._model.names import Kind, Principal
from ansible_collections.olap.kylin.plugins.plugin_utils._jobs import policy_editor
from ansible_collections.olap.kylin.plugins.plugin_utils._report.sheet import entry_id
from support.rig import warned

BLOCK = """\
# Who may use hr. Zoë keeps this.
kylin_acl_exclusive: true
kylin_acl_projects:
  - name: hr
    entries:  # reviewed each quarter
      # The owners
      - type: user
        name: ann   # the lead
        permission: ADMIN
        comment: |
          two
          lines
      - {type: user, names: [bob, "carl", dora], permission: QUERY}  # ticket 7
      -
        type: group
        names:
          - team
          - finance  # for now
        permission: QUERY
  - name: ssb
    entries:
    - {type: user, names: "ann, bob", permission: QUERY}
"""


# Pieces of BLOCK, each of whole lines.
ANNS_ITEM = BLOCK[BLOCK.index("      - type: user") : BLOCK.index("      - {")]
SHARED_ITEM = '      - {type: user, names: [bob, "carl", dora], permission: QUERY}  # ticket 7\n'
GROUPS_ITEM = BLOCK[BLOCK.index("      -\n") : BLOCK.index("  - name: ssb")]


def write_sheet(*rows, name="sheet.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text("\n".join(["project,type,name,decision,id", *rows]) + "\n")


def marked(entry):
    """Return a row that says remove, with the id that a report would have given it."""
    project, kind, name = entry.split(",")
    return f"{entry},remove,{entry_id(project, Principal(Kind(kind.lower()), name))}"


def reviewed(rig, text, *removed, name="a.yml", encoding="utf-8", **variables):
    """Write the policy, and review it with a sheet that removes these entries. Return the result and the new text."""
    Path(name).write_bytes(text.encode(encoding))
    write_sheet(*map(marked, removed))
    result = rig.job("review", policy=name, review="sheet.csv", **variables)
    return result, Path(name).read_bytes().decode(encoding)


@pytest.mark.parametrize(
    ("removed", "old", "new"),
    [
        (["hr,user,ANN"], ANNS_ITEM, ""),
        (["hr,user,bob"], 'bob, "', '"'),
        (["hr,user,carl"], '"carl", ', ""),
        (["hr,user,carl", "hr,user,dora"], ', "carl", dora', ""),
        (["hr,user,bob", "hr,user,carl", "hr,user,dora"], SHARED_ITEM, ""),
        (["hr,group,finance"], "          - finance  # for now\n", ""),
        (["HR,Group,finance", "hr,group,team"], GROUPS_ITEM, ""),
        (["ssb,user,ann"], '"ann, bob"', "[bob]"),
        (["ssb,user,ann", "ssb,user,bob"], '\n    - {type: user, names: "ann, bob", permission: QUERY}', " []"),
        (["hr,user,stranger"], "", ""),
    ],
)
@pytest.mark.parametrize(("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_only_the_entrys_own_bytes_go(rig, here, removed, old, new, ending, encoding):
    result, text = reviewed(rig, BLOCK.replace("\n", ending), *removed, encoding=encoding)
    assert (result["msg"], text) == (None, BLOCK.replace(old, new).replace("\n", ending))
    assert rig.server.log == []


def test_where_leaving_it_out_would_not_revoke_it_is_written_as_absent(rig, here):
    result, text = reviewed(rig, BLOCK, "hr,user,carl", "hr,user,eve", "sales,group,team", exclusive=False)
    assert result["counts"]["removed"] == 3
    eve = "      - {type: user, name: eve, state: absent}\n"
    carl = "      - {type: user, name: carl, state: absent}\n"
    sales = "  - {name: sales, entries: [{type: group, name: team, state: absent}]}\n"
    expected = BLOCK.replace(ANNS_ITEM, eve + ANNS_ITEM)
    expected = expected.replace(SHARED_ITEM, carl + SHARED_ITEM.replace('"carl", ', ""))
    expected = expected.replace("  - name: hr", sales + "  - name: hr")
    assert text == expected
    assert not rig.job("review", policy="a.yml", review="sheet.csv", exclusive=False)["changed"]


@pytest.mark.parametrize("dash", ["-\n", "- # ticket 7\n", "-\n# ticket 7\n", "-\n # ticket 7\n", "-\n\n"])
def test_an_item_that_begins_below_its_dash_stays_whole_when_another_is_put_before_it(rig, here, dash):
    first_project = "    name: hr\n    entries: []\n"
    result, text = reviewed(rig, f"kylin_acl_projects:\n{dash}{first_project}", "sales,group,team")
    assert result["msg"] is None
    sales = "    {name: sales, entries: [{type: group, name: team, state: absent}]}\n"
    assert text == f"kylin_acl_projects:\n{dash}{sales}-\n{first_project}"


def test_a_table_keeps_its_other_rows_and_gains_the_column_state_only_if_it_needs_it(rig, here):
    table = 'Project;Type;Name;Permission;Comment\r\nhr;user;ann;QUERY;"two\r\nlines"\r\nhr;user;bob;QUERY;\r\n'
    _result, text = reviewed(rig, table, "hr,user,ann", name="a.csv", exclusive=True)
    assert text == table.replace('hr;user;ann;QUERY;"two\r\nlines"\r\n', "")
    _result, text = reviewed(rig, table, "hr,user,bob", name="a.csv")
    assert text == table.replace("Comment", "Comment;state").replace("bob;QUERY;", "bob;;;absent")


def test_check_mode_shows_the_diff_and_writes_nothing(rig, here):
    result, text = reviewed(rig, BLOCK, "hr,user,carl", check_mode=True, diff=True)
    assert text == BLOCK
    assert result["changed"] is True
    assert result["diff"][0]["after"] == BLOCK.replace('"carl", ', "")


def test_what_it_cannot_edit_safely_it_names_and_the_rest_it_does(rig, here):
    text = """\
kylin_acl_exclusive: true
kylin_acl_projects:
  - {name: "s*", entries: [{type: user, name: auditor, permission: QUERY}]}
  - {name: hr, entries: &same [{type: user, names: [ann, bob], permission: QUERY}]}
  - {name: ssb, entries: *same}
  - {name: own, entries: [{type: user, names: [ann, bob], permission: ADMIN}]}
"""
    result, after = reviewed(rig, text, "hr,user,ann", "own,user,ann", "ssb,user,bob", "sales,user,ann")
    assert after == text.replace("[ann, bob], permission: ADMIN", "[bob], permission: ADMIN")
    assert [line for line in result["msg"].split("\n") if line.startswith("- ")] == [
        "- sheet.csv, line 2, user 'ann' in project 'hr': an alias or a merge in a.yml ties it to other entries.",
        "- sheet.csv, line 4, user 'bob' in project 'ssb': an alias or a merge in a.yml ties it to other entries.",
        "- sheet.csv, line 5, user 'ann' in project 'sales': the policy doesn't list the project, and listing it would "
        "apply its patterns or rules there.",
    ]
    assert result["counts"] == {"removed": 1, "already_removed": 0, "kept": 0, "undecided": 0}


ANCHORS = """\
kylin_acl_exclusive: true
kylin_acl_projects:
  - name: hr
    entries:
      - &reader {type: user, names: [ann, bob], permission: QUERY}
      - &lead {type: user, name: carl, permission: ADMIN}
      - {type: user, names: &pair [dora, eve], permission: QUERY}
      - &unused {type: user, name: fay, permission: QUERY}
      - &whole {type: user, names: [gil, hal], permission: QUERY}
  - name: ssb
    entries:
      - {<<: *reader, names: [ivy]}
      - *lead
      - {type: user, names: *pair, permission: ADMIN}
      - {<<: *whole, permission: ADMIN}
"""


@pytest.mark.parametrize(
    ("safe", "tied"),
    [
        (["hr,user,ann", "hr,user,fay", "ssb,user,carl", "ssb,user,dora"], []),
        (["hr,user,carl", "ssb,user,carl"], []),
        (["hr,user,dora", "ssb,user,dora"], []),
        (["hr,user,ann", "hr,user,bob", "ssb,user,ivy"], []),
        (["hr,user,fay"], ["hr,user,ann", "hr,user,bob", "hr,user,carl", "hr,user,dora", "hr,user,gil"]),
        (["ssb,user,ivy"], ["hr,user,hal", "ssb,user,hal"]),
    ],
)
def test_it_finds_what_anchors_tie_with_one_reading_of_the_edited_policy(rig, here, monkeypatch, safe, tied):
    readings = []
    read_policy = policy_editor.read_policy

    def counting(*arguments, **options):
        readings.append(options)
        return read_policy(*arguments, **options)

    monkeypatch.setattr(policy_editor, "read_policy", counting)
    result, _text = reviewed(rig, ANCHORS, *safe, *tied)
    assert [",".join(entry.values()) for entry in result["removed"]] == safe
    assert (result["msg"] or "").count("an alias or a merge in a.yml ties it") == len(tied)
    assert len(readings) == 1


def test_the_proof_refuses_a_tie_that_nothing_else_has_seen(rig, here, monkeypatch):
    monkeypatch.setattr(policy_editor.YamlEditor, "tied", lambda editor, edits: set())
    result, after = reviewed(rig, ANCHORS, "hr,user,dora", "hr,user,fay", "hr,user,carl")
    assert after == ANCHORS.replace("      - &unused {type: user, name: fay, permission: QUERY}\n", "")
    assert "'dora' in project 'hr': the edit would change other parts of the policy" in result["msg"]
    assert "'carl' in project 'hr': the edited policy would be refused" in result["msg"]


LAST_ENTRY = {
    "a.yml": """\
kylin_acl_projects:
  - name: hr
    entries:
      - {type: user, name: ann, permission: QUERY}
      - {type: user, names: [bob, svc_etl], state: absent}
""",
    "a.csv": "project,type,name,permission,state\nhr,user,ann,QUERY,\nhr,user,bob,,absent\nhr,user,svc_etl,,absent\n",
    "two.csv": "project,type,name,permission\nhr,user,ann,QUERY\nhr,user,bob,QUERY\nhr,user,svc_etl,QUERY\n",
}


@pytest.mark.parametrize("name", LAST_ENTRY)
def test_the_last_entry_of_an_exclusive_project_goes_whatever_is_absent_beside_it(hr, here, name):
    hr.add("svc_etl")
    for holder in ("ann", "bob", "carl", "svc_etl"):
        hr.give("user", holder)
    variables = {"exclusive": True, "unmanaged": [{"type": "user", "name": "svc_*"}]}
    removed = ["hr,user,ann", "hr,user,carl"]
    if name == "two.csv":
        removed += ["hr,user,bob", "hr,user,svc_etl"]

    result, _text = reviewed(hr, LAST_ENTRY[name], *removed, name=name, **variables)
    assert result["msg"] is None
    again = hr.job("review", policy=name, review="sheet.csv", **variables)
    assert (again["msg"], again["changed"]) == (None, False)
    assert hr.job("apply", policy=name, **variables)["msg"] is None
    assert hr.entries("hr") == {}


def test_a_review_cannot_be_narrowed(rig, here):
    result, text = reviewed(rig, BLOCK, "hr,user,carl", "ssb,user,ann", only="hr")
    assert "leave out kylin_acl_only" in result["msg"]
    assert text == BLOCK


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can edit another user's file")
def test_an_edited_file_keeps_its_owner_and_its_mode(rig, here):
    policy = Path("a.yml")
    policy.touch()
    policy.chmod(0o640)
    os.chown(policy, 4711, 4712)
    result, _text = reviewed(rig, BLOCK, "hr,user,carl")
    assert result["changed"]
    found = policy.stat()
    assert (found.st_uid, found.st_gid, found.st_mode & 0o777) == (4711, 4712, 0o640)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            ["hr,user,ann,remove", "hr,user,bob,delete"],
            "sheet.csv, line 3: the decision is 'delete'; write keep or remove",
        ),
        (["hr,user,ann,,,remove"], "line 2: remove stands in another column than decision"),
        (["hr,user,,remove"], "line 2: name is missing"),
    ],
)
def test_a_row_that_cannot_be_understood_is_refused_with_its_line(rig, here, rows, words):
    Path("a.yml").write_text(BLOCK)
    write_sheet(*rows)
    assert words in rig.job("review", policy="a.yml", review="sheet.csv")["msg"]
    assert Path("a.yml").read_text() == BLOCK


def test_a_folder_of_sheets_adds_up_and_remove_beats_keep(rig, here):
    Path("a.yml").write_text(BLOCK)
    write_sheet("hr,user,carl,KEEP", "hr,user,ann,", "hr,user,bob,", name="back/one.csv")
    write_sheet("hr,user,carl, Remove ", "hr,user,ann,keep", name="back/two.csv")
    result = rig.job("review", policy="a.yml", review="back")
    assert result["counts"] == {"removed": 1, "already_removed": 0, "kept": 1, "undecided": 1}
    assert warned(result, "One row says keep and another remove for user 'carl'")
    Path("back/three.xlsx").write_bytes(b"PK")
    assert "three.xlsx: this is no .xlsx workbook" in rig.job("review", policy="a.yml", review="back")["msg"]


PEOPLE = ["ann", "bob", "010", "Doe, Jo", "=x", "Zoë", "svc_etl"]
ODD_GROUPS = ["no", "R&D"]
PROJECTS = ["hr", "sales", "ssb"]


def random_entries(random, is_csv):
    """Return a project's entries in a random order. Except in a CSV file, several users may share an item."""
    people = random.sample(PEOPLE, random.randint(1, 6))
    groups = random.sample(ODD_GROUPS, random.randint(0, 2))
    entries = [{"type": "group", "name": name, "permission": "QUERY"} for name in groups]
    while people:
        count = 1 if is_csv else random.randint(1, len(people))
        names = [people.pop() for _name in range(count)]
        if count == 1:
            entries.append({"type": "user", "name": names[0], "permission": "OPERATION"})
        else:
            entries.append({"type": "user", "names": names, "permission": "QUERY"})
    return random.sample(entries, len(entries))


def random_projects(random, is_csv):
    """Return two or three projects, and half of the time also a pattern that gives the group team an entry in hr."""
    projects = []
    for name in PROJECTS[: random.randint(2, 3)]:
        projects.append({"name": name, "entries": random_entries(random, is_csv)})
    if random.random() < 0.5:
        projects.append({"name": "h*", "entries": [{"type": "group", "name": "team", "permission": "QUERY"}]})
    return projects


def policy_text(random, projects, extension):
    """Return the projects as the text of a policy file, in a random one of the layouts that its format has."""
    if extension == "csv":
        rows = [["project", "type", "name", "permission"]]
        for project in projects:
            for entry in project["entries"]:
                rows.append([project["name"], entry["type"], entry["name"], entry["permission"]])
        text = io.StringIO()
        csv.writer(text, delimiter=random.choice(",;")).writerows(rows)
        return text.getvalue()
    content = {"kylin_acl_projects": projects}
    if extension == "json":
        return json.dumps(content, indent=random.choice([None, 2, "\t"]), ensure_ascii=random.random() < 0.5)
    return yaml.safe_dump(content, default_flow_style=random.choice([None, False, True]), allow_unicode=True)


def send_back(random, share):
    """Mark about this share of the report's rows for removal, and return their entries.

    The sheet is saved as back.csv, with an encoding, a delimiter and columns that a reviewer's program might choose.
    """
    rows = list(csv.DictReader(io.StringIO(Path("kylin-entries.csv").read_text("utf-8-sig"))))
    chosen = [row for row in rows if random.random() < share]
    for row in rows:
        row["decision"] = random.choice(["remove", "REMOVE "] if row in chosen else ["keep", ""])
    with open("back.csv", "w", encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"]), newline="") as file:
        writer = csv.DictWriter(file, [*reversed(rows[0]), "notes"], delimiter=random.choice(",;\t"))
        writer.writeheader()
        writer.writerows(rows)
    return {(row["project"], row["type"], row["name"].removeprefix("'")) for row in chosen}


def is_subsequence(part, whole):
    """Return whether deleting some bytes of `whole` can give `part`."""
    remaining = iter(whole)
    return all(byte in remaining for byte in part)  # `in` consumes the iterator up to the match


def assert_project_is_unchanged(project, before, after, extension, seed):
    """Check that the edited file states the project as the original did. `before` and `after` are its bytes."""
    if extension == "csv":
        for line in before.splitlines(keepends=True):
            if line.startswith(project["name"].encode()):
                assert line in after, seed
    else:
        loaded = json.loads(after) if extension == "json" else yaml.safe_load(after)
        assert project in loaded["kylin_acl_projects"], seed


@pytest.mark.parametrize("extension", ["yml", "json", "csv"])
def test_on_random_policies_exactly_the_marked_entries_go(rig, here, extension):
    is_csv = extension == "csv"
    file = Path(f"access/a.{extension}")
    for seed in range(50):
        random = Random(seed)
        rig.reset()
        rig.add(*PEOPLE, "stranger")
        rig.kylin.groups.update(["team", *ODD_GROUPS])
        rig.kylin.add_project("hr")
        rig.kylin.add_project("sales")
        shutil.rmtree("access", ignore_errors=True)
        Path("access").mkdir()
        projects = random_projects(random, is_csv)
        before = policy_text(random, projects, extension).encode()
        file.write_bytes(before)
        is_exclusive = random.random() < 0.6
        variables = {"policy": "access", "exclusive": is_exclusive, "unmanaged": [{"type": "user", "name": "s*"}]}
        assert rig.job("apply", **variables)["msg"] is None, seed

        rig.give("user", "stranger", project="hr")
        rig.give("user", "stranger", project="sales")
        # The policy may lack ssb, and review can't add a project to an exclusive CSV file.
        if not (is_csv and is_exclusive):
            rig.give("user", "stranger", project="ssb")
        rig.job("report", policy="access")
        removed = send_back(random, share=random.choice([0.2, 0.5, 1]))
        entries = set(rig.state())
        for project, kind, name in removed:  # each has changed since the sheet was written
            rig.entries(project)[kind, name] = ("MANAGEMENT", True)

        assert rig.job("review", review="back.csv", **variables)["msg"] is None, seed
        again = rig.job("review", review="back.csv", **variables)
        assert (again["msg"], again["changed"]) == (None, False), seed
        assert rig.job("plan", **variables)["msg"] is None, seed
        assert rig.job("apply", from_plan="kylin-plan.json", **variables)["msg"] is None, seed
        assert set(rig.state()) == entries - removed, seed

        after = file.read_bytes()
        # An edit adds text only for an absent entry or an emptied list.
        if b"absent" not in after and b"[]" not in after:
            assert is_subsequence(after, before), seed
        touched = {project for project, kind, name in removed}
        for project in projects:
            if project["name"] not in touched:
                assert_project_is_unchanged(project, before, after, extension, seed)
