"""An entry's `tables`: how they are read, checked and written, with the cases that have broken similar tools."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.entry_info import list_entries
from support.hr import EMP, EU, TABLES, merge
from support.rig import group, names, user, warned


def carl(rig, *tables, **options):
    """Apply a policy that gives Carl QUERY in the project hr, with these tables."""
    return rig.policy(user("carl", "QUERY", tables=list(tables)), project="hr", **options)


def emp(**keys):
    """Return the item of `tables` for HR.EMP."""
    return {"name": "HR.EMP", **keys}


def test_a_new_entry_starts_without_tables_and_gets_them_in_one_merge(hr):
    result = carl(hr, {"name": "hr.dept"}, emp(hide=["ssn"], masks={"salary": "as_null"}, rows=EU))
    grant, restriction = hr.server.writes
    assert (grant.query, restriction.path) == ({"init_acl": "false"}, "acl/user/carl")
    seen = hr.sees("carl")
    assert seen["tables"] == ["HR.DEPT", "HR.EMP"]
    assert seen["masks"] == ["HR.EMP.SALARY AS_NULL"]
    assert seen["filtered"] == ["HR.EMP"]
    assert result["changes"][0]["after"]["tables"] == [
        {"name": "HR.DEPT", "columns": ["ID", "TITLE"]},
        emp(columns=sorted(set(EMP) - {"SSN"}), masks={"SALARY": "AS_NULL"}, rows=EU),
    ]


def test_another_order_letter_case_repetition_or_grouping_is_no_change(hr):
    carl(hr, emp(columns=["salary", "ID"], rows=[{"column": "region", "in": ["US", "EU", "US"]}]))
    hr.server.log.clear()
    result = carl(hr, emp(columns=["ID", "SALARY"], rows=[{"any": [*EU, {"column": "REGION", "in": ["US"]}]}]))
    assert (result["msg"], result["changed"], hr.server.writes) == (None, False, [])


def test_two_conditions_on_one_column_both_hold(hr):
    rows = [{"column": "REGION", "in": ["EU", "US"]}, {"column": "REGION", "in": ["EU", "UK"]}]
    assert carl(hr, emp(rows=rows))["msg"] is None
    assert hr.sees("carl")["where"] == {"HR.EMP": "(((REGION in ('EU', 'UK'))) AND ((REGION in ('EU', 'US'))))"}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (None, "tables must be a list, not null"),
        *(
            ([emp(**{key: empty})], f"{key} is empty")
            for key in ("rows", "columns", "hide", "masks")
            for empty in (None, [])
        ),
        ([emp(rows=[{"column": "REGION", "in": []}])], "in is empty"),
        ([emp(rows=[{"any": []}])], "any is empty"),
        ([emp(rows=[{"column": "REGION"}])], "neither in nor like"),
        ([emp(rows=[{"column": "REGION", "in": [False]}])], "arrived as a boolean for a text column"),
        ([emp(rows=[{"column": "REGION", "in": [7]}])], "arrived as a number for a text column"),
        ([emp(rows=[{"column": "BONUS", "in": [1.5]}])], "put it in quotes"),
        ([emp(rows=[{"column": "ID", "in": ["1) or (1=1"]}])], "it must be a whole number"),
        ([emp(rows=[{"column": "HIRED", "in": ["x'"]}])], "it must be a date"),
        ([emp(rows=[{"column": "ID", "like": ["1%"]}])], "like needs a text column"),
        ([emp(rows=[{"column": "ID", "in": list(range(101))}])], "limit of 100"),
        ([emp(rows=[*EU, {"any": [{"all": EU}]}])], "all works only where"),
        ([emp(only_if={"BONUS": {"HR.EMP.GRADE": ["x'"]}})], "unescaped"),
        ([emp(only_if={"BONUS": {"HR.DEPT.TITLE": ["x"]}})], "which the entry doesn't show"),
        ([emp(only_if={"BONUS": {"HR.EMP.GRADE": ["A"]}, "GRADE": {"HR.EMP.ID": [1]}})], "can't nest"),
        ([emp(masks={"SALRY": "AS_NULL"})], "did you mean 'SALARY'?"),
        ([emp(hide=["NOTHING"])], "would give more"),
        ([emp(masks={"ACTIVE": "DEFAULT"})], "can't mask HR.EMP.ACTIVE"),
        ([emp(masks={"SSN": "HASH"})], "one of AS_NULL, DEFAULT"),
        ([{"name": "*", "rows": EU}], "no column 'HR.DEPT.REGION'"),
        ([{"name": "SALES.*", "except": ["SALES.REFUND"]}], "did you mean 'SALES.REFUNDS'?"),
        ([{"name": "HR.*"}, {"name": "*.EMP", "rows": EU}], "is also given, with other restrictions"),
        ([{"name": "EMP"}], "lacks its database"),
    ],
)
def test_whatever_could_give_more_is_refused_even_with_skip(hr, tables, words):
    result = hr.policy(user("carl", "QUERY", tables=tables), project="hr", on_missing="skip")
    assert words in result["msg"]
    assert (hr.server.writes, hr.entries("hr")) == ([], {})


@pytest.mark.parametrize(
    ("second", "is_valid"),
    [
        (emp(hide=["NAME"], rows=EU), False),
        (emp(hide=["SSN"], rows=[{"column": "REGION", "in": ["US"]}]), False),
        (emp(hide=["ssn"], rows=[{"any": EU}]), True),
    ],
)
def test_a_table_that_stands_twice_with_other_restrictions_needs_no_server_to_be_refused(rig, second, is_valid):
    entries = [user("carl", "QUERY", tables=[emp(hide=["SSN"], rows=EU), second])]
    assert (rig.job("validate", projects=[{"name": "hr", "entries": entries}])["msg"] is None) == is_valid


def test_a_list_of_tables_is_refused_for_an_admin_and_with_keep_restrictions_false(hr):
    assert "never restricts an ADMIN" in hr.policy(user("carl", "ADMIN", tables=[]))["msg"]
    assert "keep_restrictions: false would erase" in carl(hr, keep_restrictions=False)["msg"]
    assert hr.server.log == []


def test_what_gives_less_when_skipped_follows_on_missing(hr):
    tables = {"name": "HR.GONE"}, {"name": "NO.*"}, emp(columns=["ID", "NICKNAME"])
    assert "because of 3 problems" in carl(hr, *tables)["msg"]
    result = carl(hr, *tables, on_missing="skip")
    assert [tuple(item.values()) for item in result["missing"]] == [
        ("column", "HR.EMP.NICKNAME"),
        ("table", "HR.GONE"),
        ("table", "NO.*"),
    ]
    assert hr.sees("carl")["columns"] == ["HR.EMP.ID"] and warned(result, "Skipped")


def test_a_pattern_leaves_out_what_it_excepts_and_a_mask_needs_its_column_in_one_table(hr):
    carl(hr, {"name": "*", "except": ["*.REFUNDS", "HR.EMP"], "masks": {"REGION": "DEFAULT"}}, emp(rows=EU))
    seen = hr.sees("carl")
    assert (seen["tables"], seen["masks"]) == (["HR.DEPT", "HR.EMP", "SALES.ORDERS"], ["SALES.ORDERS.REGION DEFAULT"])


def test_an_open_table_is_taken_away_before_it_is_masked(hr):
    hr.give("user", "carl", "QUERY", merge(rows={"REGION": ["EU"]}))
    carl(hr, emp(masks={"SALARY": "AS_NULL"}))
    assert hr.server.writes[0].body == [{"database_name": "HR", "tables": [{"table_name": "EMP", "authorized": False}]}]
    assert (hr.sees("carl")["masks"], hr.sees("carl")["filtered"]) == (["HR.EMP.SALARY AS_NULL"], [])


def test_a_dropped_column_is_named_by_the_audit_and_a_corrected_policy_applies(hr):
    table = emp(columns=["ID", "REGION"], rows=EU)
    carl(hr, table)
    del hr.kylin.project("hr").tables["HR.EMP"]["REGION"]
    audit = hr.job("audit", projects=[{"name": "hr", "entries": [user("carl", "QUERY", tables=[table])]}])
    assert (audit["status"], audit["lines"][0]) == ("drift", "column 'HR.EMP.REGION' doesn't exist in Kylin")
    assert carl(hr, emp(columns=["ID"]))["msg"] is None
    assert (hr.sees("carl")["broken"], hr.sees("carl")["columns"]) == (False, ["HR.EMP.ID"])


def test_a_table_or_column_loaded_later_is_hidden_until_the_next_apply(hr):
    carl(hr, {"name": "SALES.*"})
    hr.kylin.project("hr").tables["SALES.NEW"] = {"ID": "integer"}
    hr.kylin.project("hr").tables["SALES.ORDERS"]["CARD"] = "varchar(20)"
    assert {"SALES.NEW.ID", "SALES.ORDERS.CARD"}.isdisjoint(hr.sees("carl")["columns"])
    assert carl(hr, {"name": "SALES.*"}, diff=True)["diff"]["prepared"].splitlines() == [
        "~ hr  user  carl  QUERY, 2 tables -> 3 tables",
        "    + table SALES.NEW: every column and row",
        "    ~ table SALES.ORDERS: now shows CARD",
    ]


def test_a_table_loaded_just_before_the_first_merge_is_taken_away_again(hr):
    def load_a_table():
        hr.kylin.project("hr").tables["HR.NEW"] = {"ID": "integer"}

    hr.meddle(load_a_table, lambda request: request.method == "PUT")
    assert carl(hr, emp())["msg"] is None
    assert hr.sees("carl")["tables"] == ["HR.EMP"]


def test_in_a_project_without_tables_a_new_entry_gets_none_and_an_old_one_a_warning(hr):
    project = hr.kylin.project("hr")
    project.tables.clear()
    assert carl(hr)["changed"]
    assert warned(hr.job("audit", projects=[{"name": "hr", "entries": [user("carl", "QUERY", tables=[])]}]), "no table")
    project.tables.update(TABLES)
    assert hr.sees("carl")["tables"] == []


def test_a_record_that_an_earlier_entry_left_behind_is_not_inherited(hr):
    hr.kylin.project("hr").records["user", "carl"] = None
    assert carl(hr)["msg"] is None
    assert (hr.sees("carl")["tables"], list(hr.entries("hr"))) == ([], [("user", "carl")])


@pytest.mark.parametrize("login", ["ADMIN", "deploy"])
def test_an_admin_through_a_group_keeps_what_they_have_or_gets_no_table(hr, login):
    hr.add("deploy")
    hr.options["username"] = login
    hr.give("user", "deploy", "ADMIN")
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    entries = [user(name, "QUERY", tables=[emp()]) for name in ("ann", "bob")]
    result = hr.policy(*entries, project="hr", enforcement="assume")
    assert names(result["changes"]) == ["bob"] and "ADMIN through a group" in result["msg"]
    assert result["changes"][0]["after"]["tables"] == []
    del hr.entries("hr")["group", "team"]
    del hr.kylin.project("hr").records["group", "team"]
    assert (hr.sees("ann")["tables"], hr.sees("bob")["tables"]) == (sorted(TABLES), [])


def test_a_user_is_restricted_once_their_groups_admin_has_ended(hr):
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    assert hr.policy(group("team"), user("ann", "QUERY", tables=[emp()]), project="hr")["msg"] is None
    assert hr.sees("ann")["tables"] == ["HR.EMP"]


def test_restrictions_that_someone_changes_during_the_run_are_left_alone(hr):
    def hide_ssn():
        hr.give("user", "carl", "QUERY", merge(hide=["SSN"]))

    hr.give("user", "carl")
    hr.meddle(hide_ssn, lambda request: request.path == "acl/updatable")
    assert "Someone else has just changed" in carl(hr, emp())["msg"]
    assert hr.server.writes == []


def test_a_login_that_may_not_restrict_is_refused_before_any_write(hr):
    hr.kylin.locked_down = True
    hr.options["username"] = "ann"
    hr.give("user", "ann", "ADMIN")
    assert "may not write restrictions" in carl(hr, emp())["msg"]
    assert hr.server.writes == []


def test_a_login_that_gives_up_its_admin_cannot_restrict_itself_afterwards(hr):
    hr.options["username"] = "carl"
    hr.give("user", "carl", "ADMIN")
    assert "once it has lost its ADMIN" in carl(hr, emp(), allow_self_lockout=True)["msg"]
    assert hr.server.writes == []


def test_a_gateway_without_the_routes_is_refused_before_any_write(hr):
    hr.server.keep_documented_routes_only()
    assert "GET acl/user/*, GET acl/group/*, PUT acl/user/*" in carl(hr, emp())["msg"]
    assert hr.server.writes == []


def test_nothing_to_change_costs_one_request_an_entry_one_for_the_project_and_two_for_the_settings(hr):
    entries = [user(name, "QUERY", tables=[emp(rows=EU)]) for name in ("ann", "bob", "carl")]
    hr.policy(*entries, project="hr")
    hr.server.log.clear()
    assert (hr.policy(*entries, project="hr")["changed"], len(hr.server.log)) == (False, len(entries) + 1 + 2)


def test_the_diff_says_what_is_shown_hidden_masked_and_filtered_anew(hr):
    carl(hr, {"name": "HR.DEPT"}, emp(hide=["SSN"], masks={"SALARY": "AS_NULL"}, rows=EU))
    rows = [{"column": "REGION", "in": ["EU", "UK"]}]
    result = carl(hr, emp(hide=["NAME"], masks={"BONUS": "DEFAULT"}, rows=rows), diff=True)
    assert result["diff"]["prepared"].splitlines() == [
        "~ hr  user  carl  QUERY, 2 tables -> 1 table",
        "    - table HR.DEPT: no longer given",
        "    ~ table HR.EMP: now shows SSN; no longer masks SALARY; now only rows where REGION is one of 'EU', 'UK' "
        "(was only where REGION is 'EU'); now hides NAME; now masks BONUS as a default value",
    ]


def test_the_info_module_shows_tables_only_where_kylin_tells_the_truth(hr):
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    hr.give("group", "ALL_USERS")
    hr.give("user", "carl", "QUERY", merge(hide=["SSN"]))
    result = hr.ask(list_entries, project="hr", restrictions=True)
    tables = {entry["name"]: entry.get("tables") for entry in result["entries"]}
    assert [tables[name] for name in ("ALL_USERS", "team", "ann")] == ["all", None, None]
    assert emp(columns=sorted(set(EMP) - {"SSN"})) in tables["carl"]
    assert warned(result, "hiding restrictions of user 'ann'")
    assert not hr.apply(result["policy"], exclusive=True)["changed"]
