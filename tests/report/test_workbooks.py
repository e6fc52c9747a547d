"""The workbooks that the report writes for the projects' owners, and what review makes of those that come back."""

import json
import os
import shutil
import subprocess
import sys
import unicodedata
import zipfile
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from ansible_collections.olap.kylin.plugins.plugin_utils._report.workbooks import workbook_name
from support.commands import TESTS
from support.rig import warned
from support.xlsx import edit_xml, save_workbook

# User names that a spreadsheet would run or convert, or that a CSV file writes with an apostrophe.
NAMES = ["may1", "010", "1e5", "4711", "TRUE", "=1+1", "'=x", "#REF!", "Zoë", "Doe, Jo"]
WORKBOOK = Path("kylin-review/hr.xlsx")
SYSTEM_PYTHON = "/usr/bin/python3"


@pytest.fixture
def company(hr, here):
    """Give a server whose report has been written, and whose entries are the policy a.json."""
    hr.add(*NAMES)
    entries = [
        {"type": "group", "name": "team", "permission": "QUERY"},
        {"type": "user", "names": NAMES, "permission": "QUERY"},
    ]
    policy = {"kylin_acl_exclusive": True, "kylin_acl_projects": [{"name": "hr", "entries": entries}]}
    Path("a.json").write_text(json.dumps(policy, ensure_ascii=False), "utf-8")
    hr.give("group", "team")
    for name in NAMES:
        hr.give("user", name)
    hr.kylin.project("hr").remember_query("ann", "select 1", when=1772452800)
    assert hr.job("report", policy="a.json")["warnings"] == []
    return hr


def grid(path=WORKBOOK):
    """Return the texts of a workbook's first sheet, row by row."""
    rows = []
    for values in openpyxl.load_workbook(path).active.values:
        rows.append([value or "" for value in values])
    return rows


def decided(*names_to_remove):
    """Return the header and the rows of the workbook, with those names removed and the others kept."""
    _heading, header, *rows = grid()
    for row in rows:
        name = row[header.index("name")]
        row[header.index("decision")] = "remove" if name in names_to_remove else "keep"
    return [header, *rows]


def save_as_text(path, *sheets):
    """Save a workbook in which no cell is a formula or an error."""
    workbook = openpyxl.load_workbook(save_workbook(path, *sheets))
    for sheet in workbook:
        for row in sheet:
            for cell in row:
                if cell.data_type in ("f", "e"):
                    cell.data_type = "s"
    workbook.save(path)


def removed_by(rig, review):
    """Run the job review on that file or folder, and return the names whose entries it removes from the policy."""
    result = rig.job("review", policy="a.json", review=str(review))
    assert result["msg"] is None
    return {row["name"] for row in result["removed"]}


def test_a_workbook_has_its_projects_rows_of_the_review_sheet_as_text(company):
    assert sorted(os.listdir("kylin-review")) == ["hr.xlsx", "ssb.xlsx"]
    assert WORKBOOK.stat().st_mode & 0o777 == 0o600
    heading, header, team, *users = grid()
    csv_header, csv_team = Path("kylin-entries.csv").read_text("utf-8-sig").splitlines()[:2]
    # Every cell of the CSV file is in quotes, so a line reads as the items of a JSON list.
    assert header == json.loads(f"[{csv_header}]")
    assert team == json.loads(f"[{csv_team}]")
    assert sorted(row[header.index("name")] for row in users) == sorted(NAMES)
    assert "history reaches back to 2026-03-02" in heading[0]
    assert "remembers no query" in grid("kylin-review/ssb.xlsx")[0][0]

    sheet = openpyxl.load_workbook(WORKBOOK).active
    cells = [cell for row in sheet.iter_rows(min_row=2) for cell in row]
    assert {cell.data_type for cell in cells if cell.value} == {"s"}
    assert {cell.number_format for cell in cells} == {"@"}
    assert sheet.freeze_panes == "A3"
    (drop_down,) = sheet.data_validations.dataValidation
    assert sheet["K2"].value == "decision"
    assert str(drop_down.sqref) == "K3:K13"
    assert drop_down.formula1 == '"keep,remove"'


def test_a_workbook_says_when_the_history_is_unknown(company):
    company.server.switch_off(lambda request: request.path == "query/history_queries")
    company.job("report")
    assert "history couldn't be read" in grid()[0][0]


@pytest.mark.parametrize("name", ["bell\x07", "a_x0041_b", "two\rlines"])
def test_a_name_that_xml_cannot_hold_as_it_is_comes_back_as_itself(hr, here, name):
    hr.add(name)
    hr.give("user", name)
    Path("a.json").write_text(json.dumps({"kylin_acl_projects": [{"name": "hr", "entries": []}]}))
    hr.job("report")
    header, row = decided()
    row[header.index("decision")] = "remove"
    assert "_x00" in row[header.index("name")]
    save_workbook("back.xlsx", [header, row])
    assert removed_by(hr, "back.xlsx") == {name}


def test_no_projects_name_leads_out_of_the_folder_or_to_anothers_file(hr, here):
    names = ["../up", "/etc/x", "a/b", "a\\b", "a_b", "..", ".hid", "~$a", "AUX", "é", "è", "x" * 300, "x" * 301]
    files = [workbook_name(name) for name in names]
    assert len({file.lower() for file in files}) == len(names)
    for file in files:
        assert file.isascii()
        assert len(file) < 120
        assert set(file).isdisjoint("/\\:")
        assert not file.startswith((".", "~"))
    assert workbook_name("AUX") != "AUX.xlsx"

    hr.kylin.add_project("..")
    result = hr.job("report", report_dir="out")
    assert str(here / "out/kylin-review" / workbook_name("..")) in result["files"]
    assert os.listdir(here) == ["out"]


def test_check_mode_writes_no_workbook_and_a_rerun_changes_none(company):
    rerun = company.job("report", policy="a.json")
    assert rerun["msg"] is None and not rerun["changed"]
    # A workbook holds no time of writing, so a later rerun would change nothing either.
    with zipfile.ZipFile(WORKBOOK) as archive:
        assert {part.date_time[0] for part in archive.infolist()} == {1980}
        assert b"modified" not in archive.read("docProps/core.xml")
    shutil.rmtree("kylin-review")
    assert company.job("report", policy="a.json", check_mode=True)["changed"]
    assert company.said[-1].startswith("Would write 2 workbooks")
    assert not Path("kylin-review").exists()


@pytest.mark.parametrize(
    "edit",
    [
        lambda: openpyxl.load_workbook(WORKBOOK).save(WORKBOOK),
        lambda: edit_xml(WORKBOOK, "may1", "may2"),
        lambda: WORKBOOK.write_bytes(b"\xd0\xcf\x11\xe0 with a password"),
        lambda: WORKBOOK.write_bytes(WORKBOOK.read_bytes()[:900]),
    ],
    ids=["saved again", "with a changed cell", "with a password", "cut short"],
)
def test_an_edited_workbook_is_never_replaced_and_the_others_are(company, edit):
    edit()
    edited = WORKBOOK.read_bytes()
    company.give("user", "carl", project="ssb")
    assert warned(company.job("report"), "has been edited is kept as it is: hr.xlsx")
    assert WORKBOOK.read_bytes() == edited
    assert "carl" in grid("kylin-review/ssb.xlsx")[-1]
    company.job("report", only="ssb")
    assert WORKBOOK.read_bytes() == edited


def test_an_outdated_workbook_goes_and_someones_copy_stays(company):
    shutil.copy(WORKBOOK, "kylin-review/hr as sent.xlsx")
    company.job("report", only="ssb")
    assert sorted(os.listdir("kylin-review")) == ["hr as sent.xlsx", "ssb.xlsx"]


def test_without_openpyxl_the_report_writes_the_rest_and_says_so_without_a_warning(hr, here, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    result = hr.job("report")
    assert (result["msg"], result["warnings"]) == (None, [])
    assert "lacks openpyxl" in hr.said[-1]
    assert Path("kylin-entries.csv").exists() and not Path("kylin-review").exists()


def test_the_workbooks_in_a_policys_folder_are_no_cause_for_a_warning(company):
    result = company.job("validate", policy=".")
    assert (result["msg"], result["warnings"]) == (None, [])


def in_capitals(header, rows):
    """Return the sheet with capitals and stray spaces in its titles and its decisions."""
    decision = header.index("decision")
    for row in rows:
        row[decision] = f"{row[decision].title()}\xa0"
    titles = [f" {title.upper()} " for title in header]
    return [[titles, *rows]]


def without_ids(header, rows):
    """Return the sheet without its last column, which is id."""
    sheet = [row[:-1] for row in [header, *rows]]
    return [sheet]


def with_notes_first(header, rows):
    """Return the sheet with an empty column for notes before the others."""
    sheet = [["Notes", *header]]
    for row in rows:
        sheet.append([None, *row])
    return [sheet]


def typed_anew(header, rows):
    """Return the sheet with the cells as a spreadsheet or macOS converts them."""
    converted = {"4711": 4711.0, "TRUE": True, "Zoë": unicodedata.normalize("NFD", "Zoë")}
    sheet = [header]
    for row in rows:
        sheet.append([converted.get(cell, cell) for cell in row])
    return [sheet]


# Each takes the header and the rows, and returns the sheets of the workbook that comes back.
SAVED = {
    "without its first line": lambda header, rows: [[header, *rows]],
    "with a title and empty rows": lambda header, rows: [[["Q1"], ["Owner:", "Jo"], [], header, [], *rows, [" "]]],
    "sorted": lambda header, rows: [[header, *reversed(rows)]],
    "with the columns turned round": lambda header, rows: [[row[::-1] for row in [header, *rows]]],
    "with a column of notes first": with_notes_first,
    "after a cover sheet": lambda header, rows: [[["Read me"]], [header, *rows]],
    "before an unfilled copy": lambda header, rows: [[header, *rows], grid()],
    "with the header twice": lambda header, rows: [[header, *rows[:3], header, *rows[3:]]],
    "in capitals and with spaces": in_capitals,
    "without ids": without_ids,
    "typed anew": typed_anew,
}


@pytest.mark.parametrize("way", SAVED)
def test_a_workbook_gives_the_same_removals_however_it_is_saved(company, way):
    names = {"may1", "010", "4711", "TRUE", "=1+1", "#REF!", "Zoë"}
    header, *rows = decided(*names)
    save_as_text("back.xlsx", *SAVED[way](header, rows))
    assert {name.lower() for name in removed_by(company, "back.xlsx")} == {name.lower() for name in names}


def test_a_folder_may_hold_workbooks_beside_csv_files_even_that_of_the_report(company):
    save_as_text("kylin-review/README_project.XLSX", decided("010"))
    save_as_text(WORKBOOK, decided("'=x"))
    Path("kylin-review/~$hr.xlsx").write_text("Excel's lock")
    Path("kylin-review/more.csv").write_text("project,type,name,decision\nhr,user,may1,remove\n")
    assert removed_by(company, "kylin-review") == {"'=x", "010", "may1"}


def test_a_name_that_has_become_a_date_removes_nobody_and_fails(company):
    rows = decided("may1")
    for row in rows:
        for position, cell in enumerate(row):
            if cell == "may1":
                row[position] = date(2027, 5, 1)
    save_as_text("back.xlsx", rows)
    result = company.job("review", policy="a.json", review="back.xlsx")
    assert "its project, type or name has been changed" in result["msg"] and result["removed"] == []


def test_a_remove_on_a_later_sheet_is_not_passed_over(company):
    save_as_text("back.xlsx", decided("010"), decided("may1"))
    before = Path("a.json").read_bytes()
    assert "'Sheet1' says remove too" in company.job("review", policy="a.json", review="back.xlsx")["msg"]
    assert Path("a.json").read_bytes() == before


def test_a_stored_workbook_counts_as_unedited_and_a_returned_one_is_read(company):
    shutil.unpack_archive(TESTS / "fixtures/workbook-1.zip")  # never edit it: it stands for what users have stored
    company.give("user", "carl")
    assert company.job("report")["warnings"] == []
    assert any("carl" in row for row in grid())
    assert removed_by(company, "returned") == {"may1", "010", "=1+1", "'=x"}


def has_calc():
    """Return whether LibreOffice Calc is installed, and the system's Python can drive it."""
    if not (shutil.which("localc") and shutil.which(SYSTEM_PYTHON)):
        return False
    return subprocess.run([SYSTEM_PYTHON, "-c", "import uno"], capture_output=True, check=False).returncode == 0


def test_the_round_trip_through_libreoffice_ends_just_the_removed_entries(company, tmp_path_factory):
    if not has_calc() and not os.environ.get("KYLIN_TEST_REQUIRE_LIBREOFFICE"):
        pytest.skip("LibreOffice Calc or python3-uno isn't installed")
    to_remove = {"may1", "010", "=1+1", "'=x"}
    script = TESTS / "support/fill_in_with_calc.py"
    command = [SYSTEM_PYTHON, "-I", script, WORKBOOK.resolve(), tmp_path_factory.mktemp("calc"), *to_remove]
    shown = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=300).stdout)
    assert sorted(shown["names"]) == sorted(["team", *NAMES])
    assert set(shown["types"]) == {"TEXT"}
    assert set(shown["choices"]) == {'"keep";"remove"'}
    with zipfile.ZipFile(WORKBOOK) as archive:
        assert b"LibreOffice" in archive.read("docProps/app.xml")

    assert warned(company.job("report"), "has been edited")
    assert removed_by(company, "kylin-review") == to_remove
    changes = company.job("plan", policy="a.json")["changes"]
    assert {(change["name"], change["after"]) for change in changes} == {(name, None) for name in to_remove}
