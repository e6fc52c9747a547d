"""Sheets as reviewers send them back. A `remove` ends the access, or review fails with advice that does."""

import csv
import io
import shutil
from pathlib import Path

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy
from ansible_collections.olap.kylin.plugins.plugin_utils._jobs.running import Runner
from support.commands import TESTS
from support.outcomes import compare, snapshot
from support.rig import user

POLICY = """\
kylin_acl_exclusive: true
kylin_acl_groups:
  - {name: team, members: [ann, bob]}
kylin_acl_projects:
  - name: hr
    entries:
      - {type: group, name: team, permission: QUERY}
      - {type: user, names: [carl, dora, may1, "010", "Doe, Jo"], permission: QUERY}
"""
SHEET = "kylin-entries.csv"


def read_rows(path=SHEET):
    return list(csv.DictReader(io.StringIO(Path(path).read_text("utf-8-sig"))))


def save_rows(rows, path="back.csv"):
    Path(path).parent.mkdir(exist_ok=True)
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def without_ids(rows):
    """Return the rows as release 2.0 wrote them."""
    return [{key: cell for key, cell in row.items() if key not in ("history_since", "id")} for row in rows]


class Quarter:
    """One round of a review: the report has been written, and `rows` is the reviewer's copy of its sheet."""

    def __init__(self, rig):
        self.rig = rig
        Path("a.yml").write_text(POLICY)
        assert rig.job("apply", policy="a.yml")["msg"] is None
        self.report()

    def edit(self, old, new):
        """Replace some text in the policy."""
        text = Path("a.yml").read_text()
        assert old in text
        Path("a.yml").write_text(text.replace(old, new))

    def report(self):
        """Run the report, take a new copy of its sheet, and note what everyone's queries return."""
        self.rig.job("report", policy="a.yml")
        self.rows = read_rows()
        self.before = snapshot(self.rig.kylin)

    def row(self, name, project="hr"):
        (found,) = [row for row in self.rows if (row["project"], row["name"]) == (project, name)]
        return found

    def remove(self, name, project="hr"):
        self.row(name, project)["decision"] = "remove"

    def review(self, **variables):
        """Send the reviewer's copy back, and run the job review on it."""
        save_rows(self.rows)
        return self.rig.job("review", **{"policy": "a.yml", "review": "back.csv", **variables})

    def losers(self):
        """Apply the policy, and return whose queries return less in which project. Nobody's may return more."""
        assert self.rig.job("apply", policy="a.yml")["msg"] is None
        outcome = compare(self.before, snapshot(self.rig.kylin))
        assert outcome.gained == {}
        return {(name, cell.project) for name, cells in outcome.lost.items() for cell in cells}


@pytest.fixture
def quarter(hr, here):
    hr.add("dora", "may1", "010", "Doe, Jo")
    return Quarter(hr)


@pytest.fixture(params=["enforcing", "stock"])
def either_server(request, quarter):
    """As `quarter`, on a server with the enforcer and on one with Kylin's defaults."""
    if request.param == "stock":
        quarter.rig.use_defaults()
        quarter.report()
    return quarter


# Rows that name no entry

# The name in a row of the report, and the cells that come back changed.
MANGLED = [
    ("carl", {"name": "karl"}),
    ("team", {"name": "Team"}),
    ("may1", {"name": "01-May"}),
    ("'010", {"name": "10"}),
    ("carl", {"name": "???"}),
    ("team", {"type": "user", "name": "bob"}),
    ("carl", {"type": "group"}),
    ("carl", {"project": "hrr"}),
]


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize(("name", "cells"), MANGLED)
def test_a_remove_that_names_no_entry_fails_with_its_row_after_the_other_edits(quarter, name, cells, has_ids):
    row = quarter.row(name)
    row.update(cells, decision="remove")
    line = quarter.rows.index(row) + 2  # lines count from 1, and the first has the titles
    quarter.remove("dora")
    if not has_ids:
        quarter.rows = without_ids(quarter.rows)

    result = quarter.review()

    assert result["msg"].startswith(f"1 removal couldn't be made:\n- back.csv, line {line}, ")
    assert ("may be out already" in result["msg"]) is not has_ids
    assert (result["counts"]["removed"], result["counts"]["already_removed"]) == (1, 0)
    assert Path("a.yml").read_text() == POLICY.replace("dora, ", "")


def test_a_name_that_was_changed_into_that_of_another_entry_removes_neither(quarter):
    quarter.row("carl").update(name="dora", decision="remove")
    assert "the row's id belongs to another entry" in quarter.review()["msg"]
    assert Path("a.yml").read_text() == POLICY


def test_a_users_name_may_come_back_in_any_letter_case_since_kylin_ignores_it(quarter):
    quarter.row("carl").update(project="HR", name="Carl", decision="remove")
    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("carl", "hr")}


def test_a_name_may_come_back_with_its_accents_saved_apart(quarter):
    quarter.rig.add("Zoë")
    quarter.rig.give("user", "Zoë", project="ssb")
    quarter.report()
    quarter.row("Zoë", "ssb").update(name="Zoe\u0308", decision="remove")
    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("Zoë", "ssb")}


def test_the_same_sheet_can_be_acted_on_again(quarter):
    quarter.remove("carl")
    quarter.review()
    again = quarter.review()
    assert (again["msg"], again["changed"], again["counts"]["already_removed"]) == (None, False, 1)


def test_without_an_id_a_line_with_state_absent_shows_that_the_entry_is_out(quarter):
    quarter.remove("carl")
    quarter.rows = without_ids(quarter.rows)
    assert quarter.review(exclusive=False)["counts"]["removed"] == 1
    again = quarter.review(exclusive=False)
    assert (again["msg"], again["counts"]["already_removed"]) == (None, 1)


def test_a_column_id_that_a_reviewer_added_to_an_earlier_sheet_is_ignored(quarter):
    quarter.remove("carl")
    quarter.rows = [{"id": number, **row} for number, row in enumerate(without_ids(quarter.rows))]
    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("carl", "hr")}


# The form of a sheet


@pytest.mark.parametrize("has_ids", [True, False])
@pytest.mark.parametrize("titles_have_spaces", [True, False])
def test_spaces_after_the_commas_change_nothing(quarter, has_ids, titles_have_spaces):
    removed = ["team", "'010"]
    columns = ["type", "project", "name", "decision"]
    if has_ids:
        columns.append("id")
    if titles_have_spaces:
        removed.append("Doe, Jo")
        lines = [", ".join(columns)]
    else:
        lines = [",".join(columns)]
    for name in removed:
        quarter.remove(name)
        cells = [quarter.row(name)[column] for column in columns]
        lines.append(", ".join(f'"{cell}"' if "," in cell else cell for cell in cells))
    Path("back.csv").write_text("\n".join(lines) + "\n")

    result = quarter.rig.job("review", policy="a.yml", review="back.csv")

    assert result["msg"] is None
    assert [entry["name"] for entry in result["removed"]] == [name.lstrip("'") for name in removed]


def test_a_name_that_kylin_stores_with_a_space_is_not_taken_for_the_one_without(quarter):
    quarter.rig.add("eve", groups=[" team"])
    quarter.rig.give("group", " team")
    quarter.report()
    quarter.remove(" team")
    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("eve", "hr")}


def test_sheets_that_were_joined_with_their_titles_add_up(quarter):
    quarter.remove("carl")
    quarter.rows.insert(1, {column: column for column in quarter.rows[0]})
    assert quarter.review()["counts"]["removed"] == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("hr,user,carl,remove\nproject,type,name,decision\nhr,user,dora,remove\n", "line 1: this row stands above"),
        ("project,type,name,decision\nhr,user,dora,remove\nhr,user,carl", "line 3: the last row lacks some"),
    ],
)
def test_a_sheet_that_was_sorted_with_its_titles_or_cut_off_is_refused(quarter, text, words):
    Path("back.csv").write_text(text)
    assert words in quarter.rig.job("review", policy="a.yml", review="back.csv")["msg"]
    assert Path("a.yml").read_text() == POLICY


@pytest.mark.parametrize("stored", ["report-2.zip", "sheet-2.zip", "sheet-3.zip"])
def test_a_stored_sheet_is_acted_on(rig, here, stored):
    shutil.unpack_archive(TESTS / "fixtures" / stored, "back")
    rows = read_rows(f"back/{SHEET}")
    save_rows([{**row, "decision": "remove"} for row in rows], f"back/{SHEET}")
    entries = []
    for row in rows:
        entries.append({key: row[key].removeprefix("'") for key in ("project", "type", "name")})
    projects = {"unrelated": []}
    # With their ids, the rows count even though the policy doesn't have them.
    if "id" not in rows[0]:
        for entry in entries:
            item = {**user(entry["name"], "QUERY", data_query=True), "type": entry["type"]}
            projects.setdefault(entry["project"], []).append(item)
    listed = [{"name": name, "entries": of_project} for name, of_project in projects.items()]
    Path("a.yml").write_text(yaml.safe_dump({"kylin_acl_projects": listed}))

    result = rig.job("review", policy="a.yml", review="back")

    assert result["msg"] is None
    assert entries
    assert result["removed"] == entries


# The folder of sheets


@pytest.mark.parametrize(
    "name", ["sales.txt", "sales.csv.bak", "hr.xlsx", "sales.tsv", "answers", "~sales.xls", "deep/mail.eml", "a.zip"]
)
def test_a_file_of_the_folder_that_is_not_read_fails_the_job(quarter, name):
    quarter.remove("carl")
    save_rows(quarter.rows, "back/hr.csv")
    save_rows(quarter.rows, f"back/{name}")
    assert f"back/{name}: " in quarter.review(review="back")["msg"]
    assert Path("a.yml").read_text() == POLICY


def test_hidden_files_locks_readmes_and_the_jobs_own_output_are_passed_over(quarter):
    quarter.rig.job("report", report_dir="back", report_since=".")
    quarter.remove("carl")
    save_rows(quarter.rows, "back/hr.csv")
    Path("back/.git").mkdir()
    Path("back/loop").symlink_to(".")
    for name in (".DS_Store", ".git/config", "~$hr.xlsx", ".~lock.hr.csv#", "README.md", "readme", "Thumbs.db"):
        Path("back", name).write_text("anything")
    for removed in (1, 0):
        result = quarter.review(review="back", result_file="back/result.json")
        assert (result["msg"], result["counts"]["removed"]) == (None, removed)


def test_another_table_of_the_report_is_not_passed_over_once_a_reviewer_has_saved_it(quarter):
    save_rows([{**row, "decision": "remove"} for row in read_rows("kylin-access.csv")], "back/kylin-access.csv")
    assert "back/kylin-access.csv, line 1: the first row must name" in quarter.review(review="back")["msg"]


@pytest.mark.parametrize("review", ["back/hr.csv", ["back.csv", "back/hr.csv"], "back", ["back.csv", "back"]])
@pytest.mark.parametrize("job", ["review", "validate"])
def test_the_result_file_is_never_a_returned_sheet(quarter, job, review):
    save_rows(quarter.rows, "back/hr.csv")
    returned = Path("back/hr.csv").read_bytes()
    result = quarter.rig.job(job, policy="a.yml", review=review, result_file="back/hr.csv")
    assert "which is a returned sheet; choose another file" in result["msg"]
    assert Path("back/hr.csv").read_bytes() == returned


# Following the advice


def test_advice_for_changed_cells_is_to_mark_the_entrys_own_row(either_server):
    quarter = either_server
    original = dict(quarter.row("may1"))
    quarter.row("may1").update(name="01-May", decision="remove")
    assert "Empty each such decision, and write remove in the entry's own row" in quarter.review()["msg"]

    quarter.row("01-May")["decision"] = ""
    quarter.rows.append({**original, "decision": "remove"})

    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("may1", "hr")}


def test_advice_for_a_row_without_an_id_is_to_mark_it_in_a_new_sheet(either_server):
    quarter = either_server
    quarter.rig.give("user", "carl", project="ssb")
    quarter.report()
    quarter.remove("carl", "ssb")
    quarter.rows = without_ids(quarter.rows)
    assert "Empty each such decision, and run the report again" in quarter.review()["msg"]

    quarter.row("carl", "ssb")["decision"] = ""
    save_rows(quarter.rows, "earlier.csv")
    quarter.report()
    quarter.remove("carl", "ssb")

    assert quarter.review(review=["earlier.csv", "back.csv"])["msg"] is None
    assert quarter.losers() == {("carl", "ssb")}


def test_advice_for_a_member_is_to_end_the_membership(either_server):
    quarter = either_server
    quarter.rows.append({**quarter.row("team"), "type": "user", "name": "bob", "decision": "remove"})
    assert "delete the membership from the policy and add them to the group's remove_members" in quarter.review()["msg"]

    quarter.row("bob")["decision"] = ""
    quarter.edit("members: [ann, bob]", "members: [ann], remove_members: [bob]")

    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("bob", "hr")}


def test_advice_for_a_tie_is_to_write_out_the_alias(either_server):
    quarter = either_server
    quarter.edit("    entries:\n", "    entries: &same\n")
    quarter.edit('Jo"], permission: QUERY}\n', 'Jo"], permission: QUERY}\n  - {name: ssb, entries: *same}\n')
    quarter.rig.job("apply", policy="a.yml")
    quarter.report()
    quarter.remove("carl")
    assert "Write out each such alias or merge" in quarter.review()["msg"]

    entries = yaml.safe_load(POLICY)["kylin_acl_projects"][0]["entries"]
    quarter.edit("*same", yaml.safe_dump(entries, default_flow_style=True, width=1000).strip())

    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("carl", "hr")}


def test_advice_for_an_encrypted_file_is_to_decrypt_it(either_server):
    quarter = either_server
    quarter.remove("carl")
    save_rows(quarter.rows)
    Path("a.yml").write_text("$ANSIBLE_VAULT;1.1;AES256\n3132\n")
    settings = {"policy": "a.yml", "review": "back.csv"}
    runner = Runner("review", settings, quarter.rig.said.append, None)
    result = runner.run(lambda: settings, [], decrypt=lambda data: POLICY.encode())
    assert "a.yml is encrypted.\nDecrypt the file with ansible-vault, run review again" in result["msg"]
    assert Path("a.yml").read_text().startswith("$ANSIBLE_VAULT")

    Path("a.yml").write_text(POLICY)

    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("carl", "hr")}


def test_advice_for_a_project_that_the_policy_cannot_take_is_a_task(either_server):
    quarter = either_server
    quarter.edit(
        "  - name: hr\n", '  - {name: "*", entries: [{type: user, name: dora, permission: QUERY}]}\n  - name: hr\n'
    )
    quarter.rig.give("user", "carl", project="ssb")
    quarter.rig.give("user", "may1", project="ssb")
    quarter.report()
    quarter.remove("carl", "ssb")
    assert "Revoke each with a task of kylin_project_acl that has state: absent" in quarter.review()["msg"]

    assert quarter.rig.run(entry_policy, project="ssb", type="user", name="carl", state="absent")["msg"] is None
    quarter.row("carl", "ssb")["decision"] = ""

    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("carl", "ssb")}


def test_advice_for_an_edit_that_fails_the_proof_is_to_write_it_as_absent(either_server):
    quarter = either_server
    quarter.edit("{type: group,", "{&key type: group,")
    quarter.edit("{type: user,", "{*key : user,")
    quarter.remove("team")
    assert "Edit the policy by hand, so that it lists each with state: absent" in quarter.review()["msg"]

    quarter.edit("name: team, permission: QUERY", "name: team, state: absent")

    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("ann", "hr"), ("bob", "hr")}


def test_advice_for_another_kind_of_file_is_to_save_it_as_csv_and_move_it_away(quarter):
    quarter.remove("carl")
    save_rows(quarter.rows, "back/hr.txt")
    assert "move it out" in quarter.review(review="back")["msg"]

    save_rows(quarter.rows, "back/hr.csv")
    Path("back/hr.txt").rename("hr.txt")

    assert quarter.review(review="back")["msg"] is None
    assert quarter.losers() == {("carl", "hr")}


@pytest.mark.parametrize(
    ("cells", "words"),
    [({"decision": "delete"}, "write keep or remove"), ({"comment": "remove"}, "than decision; move it there")],
)
def test_advice_for_another_word_or_column_is_to_write_remove_under_decision(quarter, cells, words):
    quarter.row("carl").update(cells)
    assert words in quarter.review()["msg"]

    quarter.row("carl").update(comment="", decision="remove")

    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("carl", "hr")}


def test_advice_for_a_narrowed_run_is_to_name_only_some_sheets(quarter):
    quarter.remove("carl")
    assert "leave out kylin_acl_only, and name only the sheets" in quarter.review(only="hr")["msg"]
    assert quarter.review()["msg"] is None
    assert quarter.losers() == {("carl", "hr")}
