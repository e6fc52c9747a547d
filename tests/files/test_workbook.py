"""The reader of .xlsx files."""

import sys
import traceback
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Refusal
from ansible_collections.olap.kylin.plugins.plugin_utils._files.workbook import Day, read_sheet
from support.rig import no_vault
from support.xlsx import edit_xml, save_workbook

pytestmark = pytest.mark.usefixtures("here")
HEADER = ["User", "Value", "Other"]


def body():
    """Read a.xlsx, which needs the column user and may have value, and return the cells below its header."""
    return [row.cells for row in read_sheet("a.xlsx", no_vault, ["user"], ["value"]).body]


def test_the_first_visible_sheet_with_the_headings_is_read():
    wanted = [["Staff"], [], [" USER "], ["ann"], [" "], ["bob"]]
    save_workbook("a.xlsx", [["Notes"]], [HEADER, ["hidden"]], wanted, [HEADER, ["later"]])
    workbook = openpyxl.load_workbook("a.xlsx")
    workbook.worksheets[1].sheet_state = "hidden"
    workbook.save("a.xlsx")
    sheet = read_sheet("a.xlsx", no_vault, ["user"])
    assert [row.cells for row in sheet.above_the_header] == [["Staff"]]
    assert [(row.last, row.cells) for row in sheet.body] == [(4, ["ann"]), (6, ["bob"])]


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (date(2027, 3, 4), Day("2027-03-04")),
        (datetime(2027, 3, 4, 23, 59), Day("2027-03-04")),
        ("2027-03-04", "2027-03-04"),
        (4711, "4711"),
        (1e17, "100000000000000000"),
        (1.5, "1.5"),
        ("010", "010"),
        (True, "TRUE"),
    ],
)
def test_a_date_is_its_day_and_a_whole_number_is_its_digits(value, text):
    save_workbook("a.xlsx", [HEADER, ["ann", value]])
    [[name, cell]] = body()
    assert (name, cell) == ("ann", text)
    assert type(cell) is type(text)  # a Day equals its text


@pytest.mark.parametrize(
    ("stored", "text"),
    [(' t="str"><f>A1</f><v>x</v>', "x"), (' t="str"><f>A1</f><v></v>', ""), ("><f>A1</f><v>7.0</v>", "7")],
)
def test_a_formula_gives_its_stored_value(stored, text):
    save_workbook("a.xlsx", [HEADER, ["ann", 1]])
    edit_xml("a.xlsx", ' t="n"><v>1</v>', stored)
    assert body() == [["ann", text]]


def test_a_formula_without_a_value_is_refused_only_in_a_wanted_column():
    save_workbook("a.xlsx", [HEADER, ["ann", "x", "=A1"]])
    assert body() == [["ann", "x", ""]]
    save_workbook("a.xlsx", [HEADER, ["ann"], [None, "=A1"]])
    with pytest.raises(Refusal, match="line 3: the cell under 'Value' is a formula without a stored value"):
        body()


def test_rows_beyond_the_size_that_a_sheet_states_are_read():
    save_workbook("a.xlsx", [HEADER, ["ann"], ["bob"]])
    edit_xml("a.xlsx", 'ref="A1:C3"', 'ref="A1:A2"')
    assert body() == [["ann"], ["bob"]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "save it as .xlsx without a password"),
        (b"user\nann\n", "this is no .xlsx workbook, or it is damaged"),
        (b"", "this is no .xlsx workbook, or it is damaged"),
        (b"$ANSIBLE_VAULT;1.1;AES256\n00", "encrypted with Vault"),
    ],
)
def test_an_old_encrypted_or_foreign_file_is_refused_with_a_remedy(content, words):
    Path("a.xlsx").write_bytes(content)
    with pytest.raises(Refusal, match=words):
        body()


def test_a_workbook_without_the_headings_is_refused():
    save_workbook("a.xlsx", [["Login"], ["ann"]])
    with pytest.raises(Refusal, match="no sheet has a row with all the headings 'user'"):
        body()


def test_neither_an_error_nor_a_warning_of_openpyxl_quotes_a_cell(recwarn):
    save_workbook("a.xlsx", [HEADER, ["ann", "x", date(2027, 1, 1)]])
    # A workbook stores that date as the number 46388. The new number is too large to be a date.
    edit_xml("a.xlsx", "<v>46388</v>", "<v>987654321</v>")
    assert body() == [["ann", "x", "#VALUE!"]]
    assert list(recwarn) == []

    edit_xml("a.xlsx", "<v>987654321</v>", "<v>987654321 EUR</v>")
    with pytest.raises(Refusal, match="it is damaged") as refusal:
        body()
    assert refusal.value.__context__ is None
    assert "987654321" not in "".join(traceback.format_exception(refusal.value))


def test_the_limit_on_size_holds_for_the_unpacked_workbook():
    save_workbook("a.xlsx", [HEADER, ["ann"]])
    edit_xml("a.xlsx", "<sheetData>", "<sheetData>" + " " * 51 * 2**20)
    assert Path("a.xlsx").stat().st_size < 2**20
    with pytest.raises(Refusal, match="unpacked, the workbook is over the limit of 50 MB"):
        body()


def test_a_small_file_that_spans_too_many_cells_is_refused():
    save_workbook("a.xlsx", [HEADER, ["ann"]])
    edit_xml("a.xlsx", '<row r="2"', '<row r="2000000000"')
    with pytest.raises(Refusal, match="spans more cells than the limit"):
        body()


def test_without_openpyxl_a_workbook_gets_ansibles_message_for_a_missing_library(monkeypatch):
    save_workbook("a.xlsx", [HEADER, ["ann"]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(Refusal, match=r"Failed to import the required Python library \(openpyxl\)"):
        body()
