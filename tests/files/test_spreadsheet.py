"""A table of entries, as spreadsheets save it."""

import pytest
from ansible_collections.olap.kylin.plugins.lookup.policy_csv import read_policy
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Refusal
from support.hr import merge
from support.rig import no_vault

TITLES = "project,type,name,permission"
CLEAN = f'{TITLES},data_query,comment\nssb,user,010,QUERY,,new\nSSB,group,"Zoë; R&D, BI",ADMIN,FALSE,\n'


@pytest.fixture
def read(tmp_path):
    """Give a function that saves a table, and returns the projects that the lookup policy_csv reads from it."""

    def save_and_read(text, encoding="utf-8"):
        (tmp_path / "access.csv").write_bytes(text.encode(encoding))
        return read_policy(str(tmp_path / "access.csv"), no_vault)

    return save_and_read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\n,,,,,\n"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_table_reads_the_same_however_a_spreadsheet_saved_it(read, encoding, newline, separator):
    text = CLEAN.replace("\n", newline).replace(",", separator)
    text = text.replace(f"R&D{separator}", "R&D,")  # this comma is part of a name

    assert read(text, encoding) == [
        {
            "name": "ssb",
            "entries": [
                {"type": "user", "name": "010", "permission": "QUERY"},
                {"type": "group", "name": "Zoë; R&D, BI", "permission": "ADMIN", "data_query": "FALSE"},
            ],
        }
    ]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "must name the columns"),
        (f"{TITLES}\n", "no entry follows"),
        (f"ssb,user,ann,QUERY\n{TITLES}\n", "line 1: this row stands above the column titles"),
        ("ssb,user,ann,QUERY\n", "line 1: the first row must name the columns"),
        (f"{TITLES},expires\nssb,user,ann,QUERY,1970-01-01\n", "line 2: expires is 1970-01-01, which other systems"),
        (f"{TITLES},dataquery\n", "did you mean 'data_query'"),
        (f"{TITLES},name\n", "stands twice"),
        (f"{TITLES}\nssb,group,R&D,BI,QUERY\n", "line 2: a cell has no column title"),
        (f'{TITLES}\nssb,user,"ann,QUERY\n', "check the quotes"),
        (f"{TITLES}\nssb,user,ann,QUERY\n,user,bob,QUERY\n", "line 3: project is missing"),
        (f"{TITLES}\nssb,user,ann,QUERY\nssb,user,Ann,ADMIN\n", "line 3: .* listed differently .* line 2"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(read, text, words):
    with pytest.raises(Refusal, match=words):
        read(text)


@pytest.mark.parametrize("heading", ["sep=,", "Access; all projects,,,\nOwner:,BI team,,"])
def test_a_heading_and_titles_in_words_change_nothing(read, heading):
    assert read(f"{heading}\n{CLEAN.replace('data_query', 'Data Query')}") == read(CLEAN)


def test_another_encoding_is_not_guessed(read):
    with pytest.raises(Refusal, match="CSV UTF-8"):
        read(CLEAN, "cp1252")


def test_the_column_tables_holds_all_or_nothing(hr, here):
    hr.give("group", "team", "QUERY", merge(rows={"REGION": ["EU"]}))

    def apply_with_tables(cell):
        (here / "a.csv").write_text(f"project,type,name,permission,tables\nhr,user,bob,QUERY,{cell}\n")
        return hr.job("apply", policy="a.csv")

    assert "write tables: all" in apply_with_tables("")["msg"]
    assert "a.csv, line 2: tables holds all or nothing" in apply_with_tables("HR.EMP")["msg"]
    assert apply_with_tables(" All")["msg"] is None
    assert hr.sees("bob")["filtered"] == []
