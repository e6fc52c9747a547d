"""HR's export as it comes, which a policy file names under kylin_acl_people."""

import csv
import io
import json
import shutil
from datetime import date, datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Refusal
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import Checker, today
from ansible_collections.olap.kylin.plugins.plugin_utils._action.sources import variables_of
from ansible_collections.olap.kylin.plugins.plugin_utils._files import budget, export_people
from ansible_collections.olap.kylin.plugins.plugin_utils._files.policy_files import read_policy_files
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support.commands import TESTS
from support.report_output import unpacked_text
from support.rig import warned
from support.xlsx import save_workbook

SALARY = "98765"  # in a column that isn't mapped, so it must show nowhere
HEADER = ["No.", "Login", "Salary", "Department", "Start date", "End date", "Status"]
MAPPING = {
    "columns": {
        "user": "Login",
        "groups": "Department",
        "starts": "Start date",
        "expires": "End date",
        "disabled": "Status",
    },
    "groups": {"Finance": ["finance"], "Sales EMEA": ["sales", "team"], "Facilities": []},
    "disabled_if": ["Inactive", "Terminated"],
    "enabled_if": ["Active"],
    "date_format": "%d.%m.%Y",
}
COMPLETE = {"kylin_acl_exclusive": True, "kylin_acl_complete": True}
YESTERDAY = (today() - timedelta(days=1)).strftime("%d.%m.%Y")
TODAY = today().strftime("%d.%m.%Y")
TOMORROW = (today() + timedelta(days=1)).strftime("%d.%m.%Y")


def row(name, department="Sales EMEA", starts="01.02.2020", expires="", status="Active"):
    """Return one person's cells, in the order of HEADER."""
    return ["#1", name, SALARY, department, starts, expires, status]


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def name_export(file="export.csv", beside=None, without=(), **changes):
    """Write the policy file that names the export.

    The export gets MAPPING with these changes, less the keys in `without`. `beside` holds the policy file's other keys.
    """
    item = {key: value for key, value in {"file": file, **MAPPING, **changes}.items() if key not in without}
    Path("access/people.json").write_text(json.dumps({"kylin_acl_people": [item], **(beside or {})}))


def export(*rows, **mapping):
    """Write an export with these rows, and the policy file that names it. The keywords go to `name_export`."""
    Path("access/export.csv").write_text(as_csv([HEADER, *rows]), "utf-8", newline="")
    name_export(**mapping)


def users(rig):
    """Return each user's groups, with "disabled" after them if they are. ADMIN is left out."""
    states = {}
    for (kind, name), account in rig.accounts().items():
        if kind != "user" or name == "ADMIN":
            continue
        states[name] = list(account["groups"])
        if account["disabled"]:
            states[name].append("disabled")
    return states


def assert_an_apply_changes_nothing(rig):
    result = rig.job("apply")
    assert result["msg"] is None
    assert not result["changed"]


@pytest.fixture
def company(hr, here):
    """Ann and Bob are in the group team, and Carl is in none."""
    hr.kylin.groups.update(["finance", "sales", "oncall"])
    hr.options["policy"] = "access"
    (here / "access").mkdir()
    return hr


# However it was saved

STAFF = [
    HEADER,
    row("ann", "Finance"),
    row("bob", expires="04.03.2020"),
    row("carl", status="Inactive"),
    row("José", expires="04.03.2099"),
    row("4711", "Facilities"),
    row("zoe", starts="04.03.2099"),
]
PEOPLE = STAFF[1:]  # without the header
# What `users` returns once that export has been applied.
APPLIED = {"ann": ["finance"], "bob": ["team", "disabled"], "carl": ["disabled"], "José": ["sales", "team"], "4711": []}
CLEAN = as_csv(STAFF)
SAVED_AS_CSV = {
    "clean": CLEAN.encode(),
    "Excel's CSV UTF-8": CLEAN.encode("utf-8-sig"),
    "Excel in Germany": ("sep=;\r\n" + as_csv(STAFF, delimiter=";") + ";;;;;;\r\n").encode(),
    "Excel's Unicode text": as_csv(STAFF, delimiter="\t").encode("utf-16"),
    "all quoted, with semicolons": as_csv(STAFF, delimiter=";", quoting=csv.QUOTE_ALL).encode(),
    "with accents apart": CLEAN.replace("é", "e\u0301").encode(),
    "with spaces": CLEAN.replace(",", " , ").replace("Sales EMEA", "Sales\xa0EMEA").encode(),
    "in another case": CLEAN.replace("Login", "LOGIN").replace("Finance", "finance").replace("Act", "ACT").encode(),
    "with a title": ("Staff,,,\n\n" + CLEAN).encode(),
    "with a delimiter after each row": CLEAN.replace("ive\r", "ive,\r").encode(),
    "with an address of two lines": CLEAN.replace("#1", '"1 High St,\nLeeds"').encode(),
    "without its last line end": CLEAN.rstrip().encode(),
}


@pytest.mark.parametrize("way", SAVED_AS_CSV)
def test_it_hires_moves_and_offboards_however_the_csv_was_saved(company, way):
    Path("access/export.csv").write_bytes(SAVED_AS_CSV[way])
    name_export()
    assert company.job("apply")["msg"] is None
    assert users(company) == APPLIED
    assert_an_apply_changes_nothing(company)


def with_cells(replacements, rows=tuple(STAFF)):
    """Return a copy of the rows, in which each cell that is a key of `replacements` has that key's value."""
    new_rows = []
    for cells in rows:
        new_rows.append([replacements.get(cell, cell) for cell in cells])
    return new_rows


# The sheets of each workbook.
SAVED_AS_WORKBOOK = {
    "all text": [STAFF],
    "real dates": [with_cells({"04.03.2020": date(2020, 3, 4), "04.03.2099": date(2099, 3, 4)})],
    "dates with a time, beside text": [with_cells({"04.03.2020": datetime(2020, 3, 4, 17, 30)})],
    "numbers": [with_cells({"4711": 4711.0, SALARY: int(SALARY)})],
    "no cell where it is empty": [with_cells({"": None})],
    "a heading of two lines": [with_cells({"Start date": "Start\ndate "})],
    "formulas without a value in another column": [with_cells({SALARY: "=A1*2"})],
    "a title, a margin and empty rows": [[["Staff"], [], *([None, *cells] for cells in STAFF), [" "]]],
    "after a sheet of notes": [[["Login"], ["is the name in Kylin"]], STAFF, [HEADER, row("stale")]],
}


@pytest.mark.parametrize("way", SAVED_AS_WORKBOOK)
def test_it_gives_the_same_however_the_workbook_was_saved(company, way):
    save_workbook("access/export.xlsx", *SAVED_AS_WORKBOOK[way])
    name_export("export.xlsx")
    result = company.job("apply")
    assert result["msg"] is None and not warned(result, "Not read")
    assert users(company) == APPLIED


def test_a_workbook_that_counts_its_days_from_1904_gives_the_same_days(company):
    workbook = openpyxl.Workbook()
    workbook.epoch = CALENDAR_MAC_1904
    workbook.active.append(HEADER)
    workbook.active.append(row("ann", starts=today(), expires=today()))
    workbook.save("access/export.xlsx")
    name_export("export.xlsx")
    assert company.job("apply")["msg"] is None
    assert users(company)["ann"] == ["sales", "team"]


def test_another_encoding_is_read_only_if_it_is_stated(company):
    Path("access/export.csv").write_bytes(CLEAN.encode("cp1252"))
    name_export()
    assert "line 5: this isn't UTF-8 text; give the file's encoding" in company.job("apply")["msg"]
    name_export(encoding="cp1252")
    assert company.job("apply")["msg"] is None
    assert users(company) == APPLIED
    Path("access/export.csv").write_bytes(CLEAN.encode("utf-8-sig"))
    assert_an_apply_changes_nothing(company)


@pytest.mark.parametrize("file", ["export.csv", "export.xlsx"])
def test_vault_may_encrypt_an_export(company, file):
    if file.endswith(".csv"):
        plain = CLEAN.encode()
    else:
        save_workbook("plain.xlsx", STAFF)
        plain = Path("plain.xlsx").read_bytes()
    Path("access", file).write_text("$ANSIBLE_VAULT;1.1;AES256\n00")
    name_export(file)
    assert "encrypted with Vault and can't be decrypted" in company.job("validate")["msg"]
    (policy_file,) = read_policy_files(["access"], Checker(), decrypt=lambda encrypted: plain, warnings=[], texts={})
    assert [user["name"] for user in policy_file.lists["users"]] == ["ann", "bob", "carl", "José", "4711", "zoe"]


def test_an_exports_rows_count_towards_the_limit_on_accounts(company, monkeypatch):
    monkeypatch.setattr(budget, "MAX_DESIRED", 3)
    export(*PEOPLE)
    assert "line 4: the policy has more projects, accounts and rules than the limit" in company.job("validate")["msg"]


def test_a_stored_policy_of_format_4_opens_whole(company):
    """LibreOffice saved the workbook, in which Dora's name and her empty last day are formulas."""
    for path in TESTS.glob("fixtures/format-4*"):
        shutil.copy(path, "access")
    assert company.job("apply")["msg"] is None
    assert users(company) == {
        "ann": ["finance"],
        "bob": ["team", "disabled"],
        "carl": ["disabled"],
        "dora": ["sales", "team"],
        "4711": [],
        "emil": ["finance", "sales"],
    }


# What a row means


def test_the_mapping_decides_only_the_groups_that_it_names(company):
    company.add("dora", groups=["finance", "oncall", "ROLE_ADMIN"])
    beside = {
        "kylin_acl_groups": [{"name": "oncall", "members": ["ann"]}],
        "kylin_acl_users": [{"name": "carl", "groups": ["oncall"]}],
    }
    export(row("ann", ""), row("carl", "Finance"), row("dora", "Facilities"), beside=beside)
    assert company.job("apply")["msg"] is None
    assert users(company) == {
        "ann": ["oncall"],
        "bob": ["team"],
        "carl": ["finance", "oncall"],
        "dora": ["ROLE_ADMIN", "oncall"],
    }


def test_another_file_cannot_give_a_group_that_the_mapping_decides(company):
    export(row("ann"), beside={"kylin_acl_groups": [{"name": "finance", "members": ["ann"]}]})
    assert "that is ruled out at access/export.csv, line 2" in company.job("validate")["msg"]


def test_a_mapping_that_names_role_admin_decides_it(company):
    company.add("root", groups=["ROLE_ADMIN"])
    export(row("root", ""), groups={"IT": ["ROLE_ADMIN"]})
    assert company.job("apply")["msg"] is None
    assert users(company)["root"] == []


def test_without_a_mapping_the_column_is_the_whole_list_of_kylins_groups(company):
    company.add("root", groups=["ROLE_ADMIN", "oncall"])
    export(row("ann", "finance | sales"), row("root", ""), without=["groups"])
    assert company.job("apply")["msg"] is None
    assert users(company)["ann"] == ["finance", "sales"]
    assert users(company)["root"] == ["ROLE_ADMIN"]


def test_only_the_file_and_the_users_column_are_required(company):
    export(row("ann", "?", status="?"), row("dora"), without=MAPPING.keys() - {"columns"}, columns={"user": "login"})
    assert company.job("apply")["msg"] is None
    assert users(company) == {"ann": ["team"], "bob": ["team"], "carl": [], "dora": []}


def test_without_lists_of_statuses_the_column_holds_true_or_false(company):
    export(row("ann", status="TRUE"), row("bob", status="no"), without=["disabled_if", "enabled_if"])
    assert company.job("apply")["msg"] is None
    assert users(company)["ann"] == ["team", "disabled"]
    assert users(company)["bob"] == ["sales", "team"]


@pytest.mark.parametrize(
    "cells",
    [
        {"status": "terminated", "department": "Closed", "starts": "soon", "expires": "?"},
        {"status": "Inactive", "starts": TOMORROW},
        {"expires": YESTERDAY, "department": "Closed", "status": ""},
    ],
)
def test_a_leaver_is_disabled_whatever_the_other_cells_hold_and_loses_only_role_admin(company, cells):
    company.add("root", groups=["ROLE_ADMIN", "finance"])
    beside = {
        "kylin_acl_groups": [{"name": "ROLE_ADMIN", "members": ["root", "never"]}],
        "kylin_acl_users": [{"name": "never", "groups": ["oncall"]}],
    }
    export(row("root", **cells), row("never", **cells), beside=beside)
    result = company.job("apply")
    assert result["msg"] is None and warned(result, "Kylin has no user 'never'")
    assert users(company)["root"] == ["finance", "disabled"]
    assert "never" not in users(company)


def test_the_first_and_the_last_day_both_count(company):
    export(row("dora", starts=TODAY, expires=TODAY))
    assert company.job("apply")["msg"] is None
    assert users(company)["dora"] == ["sales", "team"]


def test_before_the_start_a_row_gives_nothing_and_keeps_an_account_as_it_is(company):
    company.kylin.users["carl"].disabled = True
    before = users(company)
    groups = [{"name": "finance"}, {"name": "sales"}, {"name": "team"}, {"name": "oncall", "members": ["dora"]}]
    rows = [row(name, "Finance", starts=TOMORROW) for name in ("ann", "bob", "carl", "dora")]
    projects = [{"name": name, "entries": []} for name in ("hr", "ssb")]
    export(*rows, beside={**COMPLETE, "kylin_acl_groups": groups, "kylin_acl_projects": projects})
    result = company.job("apply")
    assert (result["msg"], result["warnings"]) == (None, [])
    assert users(company) == before
    assert company.job("audit")["msg"] is None


def test_a_users_rows_add_up_each_from_its_start(company):
    export(row("ann", "Facilities"), row("ANN", "Finance"), row("ann", starts=TOMORROW))
    assert company.job("apply")["msg"] is None
    assert users(company)["ann"] == ["finance"]


def test_an_active_row_enables_nobody_and_the_remedy_does(company):
    company.kylin.users["carl"].disabled = True
    export(row("carl"))
    assert warned(company.job("apply"), "add {name: NAME, disabled: false}")
    assert users(company)["carl"] == ["disabled"]
    enabling = {"kylin_acl_users": [{"name": "carl", "disabled": False}]}
    export(row("carl"), beside=enabling)
    assert company.job("apply")["msg"] is None
    assert users(company)["carl"] == ["sales", "team"]
    export(row("carl", status="Inactive"), beside=enabling)
    assert company.job("apply")["msg"] is None
    assert users(company)["carl"] == ["sales", "team", "disabled"]


def test_a_complete_policy_disables_whoever_the_export_lacks_and_the_audit_says_so_first(company):
    export(row("ann"), row("bob"), beside=COMPLETE)
    audit = company.job("audit")
    assert audit["status"] == "drift" and any("carl" in line for line in audit["lines"])
    assert company.job("apply")["msg"] is None
    assert users(company)["carl"] == ["disabled"]


def test_the_limit_on_disabling_counts_an_exports_leavers(company):
    inactive = ["user0", "user1", "user2"]
    expired = ["user3", "user4", "user5"]
    company.add(*inactive, *expired)
    inactive_rows = [row(name, status="Inactive") for name in inactive]
    expired_rows = [row(name, expires=YESTERDAY) for name in expired]
    export(*inactive_rows, *expired_rows)
    assert "max_users_disabled" in company.job("apply")["msg"] and company.server.writes == []
    assert company.job("apply", max_users_disabled=6)["msg"] is None


UNCLEAR = [
    ([row("ann", "Legal")], "line 2: the Department of user 'ann' is 'Legal'; correct it, or add it under groups"),
    ([row("ann", "Legal", starts=TOMORROW)], "line 2: the Department of user 'ann' is 'Legal'"),
    ([row("ann", status="On leave")], "line 2: the Status of user 'ann' is 'On leave'; correct it, or add it to"),
    ([row("ann", status="")], "line 2: the Status of user 'ann' is empty"),
    ([row("ann", starts="2020-02-01")], "line 2: the Start date of user 'ann' is '2020-02-01'; it must be a day like"),
    ([row("ann", expires="31.02.2020")], "line 2: the End date of user 'ann' is '31.02.2020'"),
    ([row("ann", expires="01.01.1970")], "line 2: the End date of user 'ann' is '01.01.1970'; other systems write"),
    ([row("ann", status="Inactive"), row("ann")], "line 3: user 'ann' has another status or last day on line 2"),
    ([["#1", "ann", "", SALARY, "Active"]], "line 2: the Department of user 'ann' is a value in a row with too few"),
]


@pytest.mark.parametrize(("rows", "words"), UNCLEAR)
def test_an_unclear_row_is_refused_and_under_revoke_only_stops_no_other_removal(company, rows, words):
    export(*rows, row("bob", "Finance"), row("carl", status="Inactive"), beside=COMPLETE)
    refused = [company.job("apply"), company.job("validate", revoke_only=True), company.job("audit", revoke_only=True)]
    assert all(words in result["msg"] for result in refused)
    assert company.server.writes == []

    result = company.job("apply", revoke_only=True)
    assert words in result["msg"] and result["changed"]
    assert users(company) == {"ann": ["team"], "bob": [], "carl": ["disabled"]}
    assert SALARY not in repr([refused, result])


def test_a_year_of_two_digits_does_not_turn_never_into_1999(company):
    export(row("ann", starts="", expires="12/31/99"), date_format="%m/%d/%y")
    assert 'other systems write "never" so' in company.job("validate")["msg"]


# Refusals


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("End date", "Last day"), "the closest lacks 'End date'"),
        (as_csv(PEOPLE), "no row has all the headings"),
        (as_csv([HEADER]), "line 1: no user follows the column titles"),
        (as_csv([row("ann"), HEADER, row("zoe")]), "line 1: this row stands above the column titles"),
        (CLEAN.replace("No.", "status"), "the column 'Status' stands twice"),
        (CLEAN + CLEAN, "line 8: this row repeats the column titles"),
        (CLEAN + f"Total,,{SALARY},,,,\n", "line 8: Login is empty; fill it in, or delete the row"),
        (CLEAN + as_csv([row("(6 rows)")]), "line 8: '(6 rows)' looks like a footer"),
        (CLEAN + as_csv([row("# dora")]), "line 8: this row starts with #"),
        (CLEAN + f"#1,dora,{SALARY}", "line 8: the last row lacks some of its cells and its line end"),
        (CLEAN + f"#1,dora,1,{SALARY},Finance,,,\n", "line 8: this row has more cells than the header"),
        (as_csv([HEADER]) + f"#1,dora,1,{SALARY},Finance,,,Active\n", "line 2: this row has more cells"),
        (CLEAN + f'#1,dora,1,"Finance\n{SALARY}",,,Active\n', "line 9: a mapped cell runs over several lines"),
        (CLEAN + f'#1,"dora,{SALARY}\n', "line 8: this isn't CSV"),
    ],
    ids=range(14),
)
def test_a_table_in_which_someone_may_be_missed_is_refused_without_its_other_cells(company, text, words):
    Path("access/export.csv").write_text(text, "utf-8", newline="")
    name_export()
    result = company.job("apply", revoke_only=True)
    assert words in result["msg"] and company.server.writes == []
    assert SALARY not in repr(result) and result["warnings"] == []


def test_a_name_above_the_heading_of_a_single_column_is_refused(company):
    Path("access/export.csv").write_text("Ann Lee\nLogin\nZoe Ray\n")
    name_export(without=MAPPING.keys() - {"columns"}, columns={"user": "Login"})
    assert "line 1: this row stands above the column titles" in company.job("validate")["msg"]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (row(date(2027, 5, 1)), "Login is the date 2027-05-01, which Excel may have made of a name"),
        (row("ann", expires="=A1"), "the cell under 'End date' is a formula without a stored value"),
        (row("ann", expires=46388), "the End date of user 'ann' is '46388'; it must be a day"),
        (row("ann", "#N/A"), "the Department of user 'ann' is '#N/A'"),
    ],
)
def test_a_cell_that_excel_has_damaged_is_refused(company, cells, words):
    save_workbook("access/export.xlsx", [HEADER, cells])
    name_export("export.xlsx")
    assert f"access/export.xlsx, line 2: {words}" in company.job("validate")["msg"]


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        ({"file": "gone.csv"}, "Can't read"),
        ({"file": None}, "file must be the path of the export"),
        ({"file": "people.json"}, "is no export"),
        ({"colums": {}}, "did you mean 'columns'?"),
        ({"without": ["columns"]}, "expected a dictionary with the keys user, groups"),
        ({"columns": {"groups": "Department", "disabled": "Status"}}, "columns lacks user"),
        ({"columns": {"user": "Login", "groups": "Department"}}, "disabled_if needs a column to read"),
        ({"columns": {"user": "Login", "disabled": "Status"}}, "groups needs a column to read"),
        ({"groups": ["finance"]}, "groups must be a dictionary"),
        ({"groups": {"Finance": None}}, "write [] for none"),
        ({"groups": {"": ["team"]}}, "an empty cell gives no group"),
        ({"groups": {"Finance": [], "FINANCE ": []}}, "stands twice"),
        ({"enabled_if": ["Active", "inactive"]}, "is under both disabled_if and enabled_if"),
        ({"enabled_if": [None]}, "must be a list of the values of its column"),
        ({"date_format": "DD.MM.YYYY"}, "it must have strptime's codes"),
        ({"date_format": "%d.%M.%Y"}, "it must have strptime's codes"),
        ({"date_format": "%d.%d.%Y"}, "it must have strptime's codes"),
        ({"encoding": "ANSI 1"}, "it must be one that Python knows"),
        ({"encoding": "base64"}, "it must be one that Python knows"),
        ({"beside": {"kylin_acl_format": 3}}, "kylin_acl_people is new in format 4"),
    ],
)
def test_a_bad_mapping_is_refused(company, mapping, words):
    export(row("ann"), **mapping)
    result = company.job("validate")
    assert words in result["msg"] and SALARY not in repr(result)


@pytest.mark.parametrize("file", ["../private/list.csv", "{here}/private/list.csv", "link.tsv", ".git/list.csv"])
def test_a_file_outside_the_policys_folders_is_not_read(company, here, file):
    for folder in ("private", "access/.git"):
        Path(folder).mkdir()
        Path(folder, "list.csv").write_text(CLEAN, "utf-8")
    Path("access/link.tsv").symlink_to("../private/list.csv")
    name_export(file.format(here=here))
    message = company.job("apply")["msg"]
    if file.startswith(".git"):
        assert "is hidden" in message
    else:
        assert "lies outside the folders of kylin_acl_policy" in message
    assert company.server.log == []


@pytest.mark.parametrize("policy", [["access", "hr"], ["access/people.json", "hr/other.yml"]])
def test_an_export_may_lie_under_any_folder_of_the_policy_or_beside_any_of_its_files(company, policy):
    Path("hr").mkdir()
    Path("hr/export.csv").write_text(CLEAN, "utf-8")
    if "hr/other.yml" in policy:
        Path("hr/other.yml").write_text("kylin_acl_groups: [{name: team}]")
    name_export("../hr/export.csv")
    result = company.job("validate", policy=policy)
    assert (result["msg"], result["warnings"]) == (None, [])
    assert result["counts"]["users"] == len(PEOPLE)
    assert result["files"][:2] == ["access/people.json", "hr/export.csv"]


def test_a_workbook_that_no_file_names_is_still_passed_over_with_a_warning(company):
    export(row("ann"))
    save_workbook("access/export.xlsx", STAFF)
    assert warned(company.job("validate"), "part of a policy: access/export.xlsx.")


def test_a_table_of_entries_cannot_be_switched_off_by_naming_it(company):
    Path("access/export.csv").write_text("project,type,name,permission\nhr,user,ann,QUERY\n")
    name_export(without=MAPPING.keys() - {"columns"}, columns={"user": "name"})
    assert "this is a table of entries" in company.job("validate")["msg"]


def test_kylin_acl_people_as_a_variable_is_refused_with_where_it_belongs():
    with pytest.raises(Refusal, match="kylin_acl_people works only in a policy file"):
        variables_of("apply", {"kylin_acl_people": [MAPPING]}, lambda value: value)


def test_no_job_writes_over_an_export(company):
    save_workbook("access/export.xlsx", STAFF)
    name_export("export.xlsx")
    result = company.job("validate", policy="access/people.json", result_file="access/export.xlsx")
    assert "would write over" in result["msg"]
    assert company.job("validate")["msg"] is None


# Scopes, plans and the other columns


@pytest.mark.parametrize(
    ("scope", "without", "words"),
    [
        ({"users": ["a*"], "groups": ["finance", "sales", "team"]}, [], None),
        ({"users": ["b*"], "groups": ["*"]}, [], "export.csv, line 2: user 'ann' is beyond"),
        ({"users": ["*"], "groups": ["finance", "team"]}, [], "people.json, line 1: group 'sales' is beyond"),
        ({"users": ["*"], "groups": ["finance"]}, ["groups"], "speaks of every group"),
    ],
)
def test_an_export_has_the_scope_of_the_file_that_names_it(company, scope, without, words):
    export(row("ann", "finance"), without=without)
    message = company.job("validate", scopes=[{"path": "access/people.json", **scope}])["msg"]
    if words is None:
        assert message is None
    else:
        assert words in message


def test_an_export_disables_a_system_administrator_only_with_role_admin_in_its_scope(company):
    company.add("root", groups=["ROLE_ADMIN"])
    export(row("root", status="Inactive"))
    scopes = [{"path": "access", "users": ["*"], "groups": ["finance", "sales", "team"]}]
    assert "would also change group 'ROLE_ADMIN'" in company.job("apply", scopes=scopes)["msg"]


@pytest.mark.parametrize(
    ("rows", "mapping"),
    [
        ([row("ann", "Finance")], {}),
        ([row("ann", status="Inactive")], {}),
        ([row("ann", starts=TOMORROW)], {}),
        ([row("ann", expires=TOMORROW)], {}),
        ([row("ann"), row("dora")], {}),
        ([row("ann")], {"groups": {**MAPPING["groups"], "IT": ["oncall"]}}),
    ],
)
def test_a_saved_plan_is_refused_once_a_mapped_cell_or_the_mapping_has_changed(company, rows, mapping):
    export(row("ann"))
    assert company.job("plan")["msg"] is None
    export(*rows, **mapping)
    assert "made from another policy" in company.job("apply", from_plan="kylin-plan.json")["msg"]


def test_a_saved_plan_outlasts_a_raise_another_file_type_and_the_day_on_which_someone_starts(company, monkeypatch):
    rows = [row("ann"), row("dora", starts=TOMORROW)]
    export(*rows)
    assert company.job("plan")["msg"] is None
    Path("access/export.csv").unlink()
    new_rows = with_cells({SALARY: "1"}, reversed(rows))
    save_workbook("access/new.xlsx", [HEADER, *new_rows])
    name_export("new.xlsx")
    monkeypatch.setattr(export_people, "today", lambda: today() + timedelta(days=1))
    assert company.job("apply", from_plan="kylin-plan.json")["msg"] is None
    assert users(company)["ann"] == ["sales", "team"] and "dora" not in users(company)


def test_a_saved_plan_under_revoke_only_still_fails_for_an_unclear_row(company):
    export(row("ann", "Legal"), row("carl", status="Inactive"))
    assert warned(company.job("plan", revoke_only=True), "The apply will fail: Left as they are")
    assert "'Legal'" in company.job("apply", from_plan="kylin-plan.json", revoke_only=True)["msg"]
    assert users(company)["carl"] == ["disabled"]


@pytest.mark.parametrize("file", ["export.csv", "export.xlsx"])
def test_no_value_of_another_column_reaches_any_output(company, here, capfd, file):
    if file.endswith(".csv"):
        Path("access", file).write_text(CLEAN, "utf-8")
    else:
        save_workbook(f"access/{file}", STAFF)
    name_export(file, beside=COMPLETE)
    results = [company.job(job, diff=True, result_file=f"{job}.json") for job in ("validate", "plan", "audit", "apply")]
    results.append(company.job("report"))
    assert users(company) == APPLIED
    files = [path for path in here.iterdir() if path.is_file()]
    assert len(files) > 6
    workbooks = list(here.glob("kylin-review/*.xlsx"))
    assert workbooks
    written = [unpacked_text(path) for path in files + workbooks]
    assert SALARY not in repr([results, written, company.said, company.server.log, capfd.readouterr()])
