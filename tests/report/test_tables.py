"""The report's files, and the comparison with an earlier report."""

import csv
import errno
import shutil
from pathlib import Path

import pytest
from ansible_collections.olap.kylin.plugins.plugin_utils._report.tables import as_text
from support.hr import merge
from support.rig import warned

# Never edit these: they stand for the reports that users have stored.
FIXTURES = Path(__file__).parent.parent / "fixtures"


def rows(name):
    """Return the rows of a CSV file as lists, with the header first."""
    return list(csv.reader(Path(name).read_text("utf-8-sig").splitlines()))


def body(name):
    """Return the rows of a CSV file as lists, without the header."""
    return rows(name)[1:]


def review_sheet():
    """Return each row of the review sheet as a dictionary, by the columns' titles."""
    return list(csv.DictReader(Path("kylin-entries.csv").read_text("utf-8-sig").splitlines()))


def assert_has_cells(row, **expected):
    assert {title: row[title] for title in expected} == expected


def contents(folder):
    """Return the bytes of each file under the folder, and None for each folder in it."""
    return {path: path.read_bytes() if path.is_file() else None for path in folder.rglob("*")}


@pytest.mark.parametrize(
    "name", ["=1+1", " =1+1", "+1", "-a", "@sum", "\ta", "'a", "010", "1e5", "1-2", "TRUE", "9" * 16]
)
def test_a_name_that_a_spreadsheet_would_run_or_convert_gets_an_apostrophe(name):
    assert as_text(name) == f"'{name}"


@pytest.mark.parametrize("name", ["ann", "a=b", "4711", 'say "a,b"', "张伟", "{{ 7*7 }}"])
def test_any_other_name_stands_as_it_is(name):
    assert as_text(name) == name


@pytest.fixture
def company(hr, here):
    restriction = merge(
        hide=["SSN", "NAME"],
        masks={"SALARY": "AS_NULL"},
        only_if={"BONUS": {"HR.EMP.GRADE": ["A"]}},
        rows={"REGION": ["EU"]},
    )
    hr.give("group", "team", "QUERY", restriction)
    hr.give("user", "ann", "QUERY", merge(hide=["SSN"], rows={"REGION": ["US"]}))
    return hr


def test_each_restricted_table_of_each_user_has_a_row(company):
    company.job("report")
    limits = ["SALARY AS_NULL", "BONUS only where HR.EMP.GRADE is 'A'"]
    assert rows("kylin-restrictions.csv") == [
        ["user", "project", "table", "hidden", "masks", "only_if", "rows", "via"],
        ["ann", "hr", "HR.EMP", "SSN", *limits, "REGION is one of 'EU', 'US'", "own entry | group team"],
        ["bob", "hr", "HR.EMP", "NAME | SSN", *limits, "REGION is 'EU'", "group team"],
    ]


def test_a_rerun_changes_nothing_and_unreadable_restrictions_leave_no_stale_table(company, here):
    assert company.job("report")["changed"]
    rerun = company.job("report")
    assert rerun["msg"] is None and not rerun["changed"]
    company.server.switch_off(lambda request: request.path.startswith("acl/"))
    assert warned(company.job("report"), "holds no restrictions")
    assert sorted(file.name for file in here.iterdir()) == [
        "kylin-access.csv",
        "kylin-access.html",
        "kylin-entries.csv",
        "kylin-review",
    ]
    assert "restrictions couldn&#x27;t be read" in (here / "kylin-access.html").read_text("utf-8")


def test_a_disk_that_fills_between_the_files_leaves_the_old_ones(company, here, monkeypatch):
    company.job("report")
    old = contents(here)
    real_open = Path.open

    def open_without_room_for_a_csv(path, mode="r", *others, **more):
        if path.suffix == ".csv" and mode == "wb":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *others, **more)

    company.give("user", "carl")
    monkeypatch.setattr(Path, "open", open_without_room_for_a_csv)
    assert "No space left" in company.job("report")["msg"]
    assert contents(here) == old


@pytest.mark.parametrize("earlier", ["first", "report-1", "report-2"])
def test_the_gains_and_losses_since_an_earlier_report_are_listed(company, earlier):
    company.job("report", report_dir="first")
    for stored in ("report-1", "report-2"):
        shutil.unpack_archive(FIXTURES / f"{stored}.zip", stored)
    company.job("report", report_since=earlier)
    assert rows("kylin-changes.csv") == [["user", "project", "change", "what", "table", "column"]]

    company.kylin.users["ann"].groups.remove("team")
    company.job("report", report_since=earlier)
    assert body("kylin-changes.csv") == [
        ["ann", "hr", "gain", "unmasked", "HR.EMP", "SALARY"],
        ["ann", "hr", "gain", "only_if", "HR.EMP", "BONUS"],
        ["ann", "hr", "loss", "rows", "HR.EMP", ""],
    ]
    company.job("report")
    assert not Path("kylin-changes.csv").exists()


def test_a_report_of_the_first_release_is_compared_for_what_it_holds(hr, here):
    hr.add("010")
    hr.add("off", groups=["team"])
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.kylin.users["root"].admin_data_query = False
    shutil.unpack_archive(FIXTURES / "report-first.zip", "stored")
    hr.give("group", "team", "QUERY", merge(hide=["SSN"]))
    hr.give("user", "010", "OPERATION", data_query=False)
    hr.give("user", "ann", "ADMIN")
    assert warned(hr.job("report", report_since="stored"), "Only permissions and data_query")
    assert body("kylin-changes.csv") == [
        ["ann", "hr", "gain", "level", "", ""],
        ["gone", "hr", "loss", "level", "", ""],
        ["gone", "hr", "loss", "data_query", "", ""],
        ["off", "hr", "gain", "level", "", ""],
        ["off", "hr", "gain", "data_query", "", ""],
    ]
    assert ["root", "hr", "ADMIN", "", "false", "system administrator (ADMIN)", "", ""] in rows("kylin-access.csv")


def test_a_narrowed_report_is_compared_only_where_both_have_looked(company):
    company.job("report", report_dir="first", only="ssb")
    company.job("report", report_since="first")
    assert body("kylin-changes.csv") == []


def test_an_earlier_report_that_is_missing_or_damaged_is_refused(company, here):
    assert "Set kylin_acl_report_since to the folder" in company.job("report", report_since="nowhere")["msg"]
    company.job("report", report_dir="first")
    page = here / "first/kylin-access.html"
    page.write_text(page.read_text("utf-8").replace('id="snapshot">', 'id="snapshot">AAAA'), "utf-8")
    assert "it is damaged" in company.job("report", report_since="first")["msg"]


POLICY = """\
kylin_acl_projects:
  - name: HR
    entries:
      - {type: user, name: ANN, permission: QUERY, expires: 2099-03-31, comment: =Ticket 4711}
      - {type: user, name: bob, state: absent}
"""


def test_the_review_sheet_has_a_row_for_each_entry_and_its_place_in_the_policy(company, here):
    company.give("user", "bob", "ADMIN", data_query=False)
    (here / "hr.yml").write_text(POLICY)
    company.job("report", policy="hr.yml", only="hr")
    header = rows("kylin-entries.csv")[0]
    assert ",".join(header) == (
        "project,type,name,permission,data_query,members,tables,expires,comment,source,decision,narrowed_to,"
        "last_query,idle_members,history_since,id"
    )
    team, ann, bob = review_sheet()
    assert_has_cells(
        team,
        project="hr",
        type="group",
        name="team",
        permission="QUERY",
        data_query="true",
        members="ann | bob",
        expires="",
        comment="",
        source="not in the policy",
        decision="",
        narrowed_to="hr",
        last_query="unknown",
        idle_members="",
        history_since="unknown",
    )
    assert "HR.DEPT: every column and row | HR.EMP: hides SSN; only rows where REGION is 'US'" in ann["tables"]
    assert_has_cells(ann, expires="2099-03-31", comment="'=Ticket 4711", source="hr.yml, line 4", decision="")
    assert_has_cells(
        bob,
        permission="ADMIN",
        data_query="false",
        members="",
        tables="all tables",
        expires="",
        comment="",
        source="hr.yml, line 5 (absent)",
        decision="",
        narrowed_to="hr",
    )


def test_on_a_server_with_gaps_the_sheet_says_that_kylin_may_show_more(company):
    company.use_defaults()
    company.job("report")
    team, _ann = review_sheet()
    assert team["tables"].startswith("as stored, and Kylin may show more (gaps: ")


@pytest.mark.parametrize("policy", ["missing.yml", "broken.yml"])
def test_a_policy_that_cannot_be_read_is_a_warning(company, here, policy):
    (here / "broken.yml").write_text("kylin_acl_projects: [")
    result = company.job("report", policy=policy)
    assert result["msg"] is None and warned(result, "the policy can't be read")
    assert [row["source"] for row in review_sheet()] == ["", ""]


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'"","unknown","","unknown"', b'"keep","unknown","","unknown"'), (b'","', b'";"'), (b'"', b"")],
    ids=["with a decision", "with semicolons", "without quotes"],
)
def test_a_sheet_that_a_reviewer_has_saved_is_never_replaced(company, here, old, new):
    company.job("report")
    sheet = here / "kylin-entries.csv"
    edited = sheet.read_bytes().replace(old, new)
    sheet.write_bytes(edited)
    assert warned(company.job("report"), "has been edited")
    assert sheet.read_bytes() == edited


def test_a_stored_sheet_counts_as_untouched(company, here):
    shutil.unpack_archive(FIXTURES / "report-2.zip", here)
    company.give("user", "carl")
    assert company.job("report")["warnings"] == []
    assert [row["name"] for row in review_sheet()] == ["team", "ann", "carl"]
