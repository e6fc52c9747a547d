"""Rules of protect: those that guard rows, and those that narrow the listed entries."""

import re

import pytest
from support.hr import EU, merge
from support.rig import group, names, user, warned

EMP = [{"name": "HR.EMP"}]


def allow(kind, name, *values):
    """Return one item of a rule's `allow`."""
    item = {"type": kind, "name": name}
    if values:
        item["values"] = list(values)
    return item


def salaries(by="hide", *allowed):
    """Return `protect` with one rule, for the column SALARY."""
    return [{"project": "*", "columns": ["*.SALARY"], "by": by, "allow": list(allowed)}]


def regions(*allowed, by="filter"):
    """Return `protect` with one rule, for rows by their REGION. With by=None it only guards them."""
    rule = {"project": "h*", "rows": "REGION", "allow": list(allowed)}
    if by:
        rule["by"] = by
    return [rule]


def apply(rig, rules, *entries, **options):
    return rig.policy(*entries, project="hr", protect=rules, **options)


def sees_salary(rig, name):
    seen = rig.sees(name)
    return "HR.EMP.SALARY" in seen["columns"] and "HR.EMP.SALARY AS_NULL" not in seen["masks"]


@pytest.mark.parametrize("by", ["hide", "mask"])
def test_a_plain_grant_is_narrowed_and_an_allowed_one_is_spared(hr, by):
    rules = salaries(by, allow("group", "team"))
    entries = [group("team", "QUERY"), user("carl", "QUERY")]
    foretold = apply(hr, rules, *entries, check_mode=True)
    real = apply(hr, rules, *entries, diff=True)
    assert real["msg"] is None
    assert names(real["changes"]) == ["team", "carl"]
    assert foretold["changes"][1]["after"]["tables"] == real["changes"][1]["after"]["tables"]
    assert (sees_salary(hr, "ann"), sees_salary(hr, "carl")) == (True, False)
    assert ("HR.EMP.SALARY" in hr.sees("carl")["columns"]) == (by == "mask")
    assert "narrowed by the rule at protect[0], which can't undo that" in real["diff"]["prepared"]
    hr.server.log.clear()
    assert not apply(hr, rules, *entries)["changed"] and hr.server.writes == []


def test_a_rule_narrows_the_tables_that_the_entry_states(hr):
    apply(hr, salaries(), user("carl", "QUERY", tables=[{"name": "HR.EMP", "hide": ["SSN"], "rows": EU}]))
    seen = hr.sees("carl")
    assert seen["tables"] == ["HR.EMP"] and not {"HR.EMP.SSN", "HR.EMP.SALARY"} & set(seen["columns"])
    assert "'EU'" in seen["where"]["HR.EMP"]


def test_without_stated_tables_a_rule_narrows_what_the_entry_has_and_cannot_undo_that(hr):
    hr.give("user", "carl", "QUERY", merge("HR.DEPT", given=False))
    apply(hr, salaries(), user("carl", "QUERY"))
    assert "HR.DEPT" not in hr.sees("carl")["tables"] and not sees_salary(hr, "carl")
    allowed = salaries("hide", allow("user", "carl"))
    later = apply(hr, allowed, user("carl", "QUERY"))
    audit = hr.job("audit", projects=[{"name": "hr", "entries": [user("carl", "QUERY")]}], protect=allowed)
    assert (later["changed"], later["warnings"]) == (False, [])
    assert warned(audit, "can't undo an earlier narrowing of HR.EMP")
    assert apply(hr, allowed, user("carl", "QUERY", tables=EMP))["changed"] and sees_salary(hr, "carl")


def test_a_user_is_judged_by_their_groups_as_the_plan_leaves_them(hr):
    moves = [{"name": "carl", "groups": ["team"]}, {"name": "ann", "remove_groups": ["team"]}]
    entries = [user(name, "QUERY", tables=EMP) for name in ("ann", "carl")]
    assert apply(hr, salaries("hide", allow("group", "team")), *entries, users=moves)["msg"] is None
    assert (sees_salary(hr, "ann"), sees_salary(hr, "carl")) == (False, True)


def test_the_plan_names_the_allowed_users_whom_a_mask_reaches(hr):
    result = apply(hr, salaries("mask", allow("user", "ann")), group("team", "QUERY", tables=EMP), diff=True)
    assert "the mask also reaches ann, whom the rule allows" in result["diff"]["prepared"]
    assert not sees_salary(hr, "ann")


@pytest.mark.parametrize(
    ("rows", "values", "where"),
    [
        (None, ["EU", "UK"], "(REGION in ('EU', 'UK'))"),
        ([{"column": "REGION", "in": ["EU", "US"]}], ["EU", "UK"], "(REGION in ('EU'))"),
        ([{"column": "GRADE", "in": ["A"]}], ["EU"], "(GRADE in ('A')) AND (REGION in ('EU'))"),
        (EU, [], "(REGION in ('EU'))"),
        (None, [], None),
    ],
)
def test_a_filter_is_narrowed_to_the_entrys_values(hr, rows, values, where):
    def without_brackets_and_spaces(sql):
        return re.sub("[() ]", "", sql or "")

    table = {"name": "HR.EMP"}
    if rows:
        table["rows"] = rows
    assert apply(hr, regions(allow("group", "team", *values)), group("team", "QUERY", tables=[table]))["msg"] is None
    seen = hr.sees("ann")
    assert seen["tables"] == ["HR.EMP"]
    assert without_brackets_and_spaces(seen["where"].get("HR.EMP")) == without_brackets_and_spaces(where)


def test_a_table_is_taken_away_if_no_value_remains(hr):
    elsewhere = [{"name": "HR.EMP", "rows": EU}, {"name": "HR.DEPT"}]
    apply(hr, regions(allow("group", "team", "US")), group("team", "QUERY", tables=elsewhere), user("carl", "QUERY"))
    assert hr.sees("ann")["tables"] == hr.sees("carl")["tables"] == ["HR.DEPT"]


def test_a_user_gets_their_own_values_and_their_groups(hr):
    apply(hr, regions(allow("group", "team", "EU"), allow("user", "ann", "UK")), user("ann", "QUERY", tables=EMP))
    assert "('EU', 'UK')" in hr.sees("ann")["where"]["HR.EMP"]


def test_without_by_a_rule_for_rows_refuses_more_rows_and_warns_of_those_that_stay(hr):
    guard = regions(allow("group", "team", "EU"), by=None)
    msg = apply(hr, guard, group("team", "QUERY", tables=EMP))["msg"]
    assert "'ann', 'bob' would see rows beyond their values of HR.EMP.REGION" in msg and "group 'team'" in msg
    assert hr.server.writes == []
    assert apply(hr, guard, group("team", "QUERY", tables=[{"name": "HR.EMP", "rows": EU}]))["msg"] is None
    moved = regions(allow("group", "team", "UK"), by=None)
    stays = apply(hr, moved, group("team", "QUERY"))
    assert stays["msg"] is None and warned(stays, "rows beyond their values")
    audit = hr.job("audit", projects=[{"name": "hr", "entries": [group("team", "QUERY")]}], protect=moved)
    assert (audit["status"], audit["breaches"][0]["users"]) == ("drift", ["ann", "bob"])


def test_a_table_is_left_as_stated_where_narrowing_it_would_lift_a_mask(hr):
    hr.give("group", "team", "QUERY", merge(masks={"SSN": "AS_NULL"}))
    hr.give("user", "ann")
    result = apply(hr, regions(allow("user", "ann")), group("team", "QUERY"))
    assert warned(result, "leaves HR.EMP.REGION as it is for group 'team'") and warned(result, "someone would gain")
    assert hr.sees("ann")["masks"] == ["HR.EMP.SSN AS_NULL"]
    assert hr.sees("bob")["tables"] == ["HR.DEPT", "HR.EMP"] and "'bob' can see rows beyond" in result["msg"]


@pytest.mark.parametrize(
    ("rules", "limits", "why"),
    [
        (salaries(), {"rows": [{"column": "SALARY", "in": [1]}]}, "a filter or an only_if depends on SALARY"),
        (salaries(), {"only_if": {"BONUS": {"HR.EMP.SALARY": [1]}}}, "a filter or an only_if depends on SALARY"),
        (regions(allow("user", "carl", "EU")), {"hide": ["REGION"]}, "the entry hides REGION"),
        ([{"project": "hr", "columns": ["*.ACTIVE"], "by": "mask"}], {}, "Kylin can't mask ACTIVE"),
    ],
)
def test_a_table_that_cannot_be_narrowed_is_judged_as_without_by(hr, rules, limits, why):
    result = apply(hr, rules, user("carl", "QUERY", tables=[{"name": "HR.EMP", **limits}]))
    assert "protect forbids" in result["msg"] and warned(result, why)
    assert hr.server.writes == []


def test_admins_and_unlisted_entries_are_judged_as_without_by(hr):
    assert "protect forbids" in apply(hr, salaries(), user("carl", "ADMIN"))["msg"]
    hr.give("user", "carl")
    result = apply(hr, salaries(), user("ann", "QUERY"))
    assert "still breached: 'carl' can see HR.EMP.SALARY" in result["msg"] and sees_salary(hr, "carl")


def test_a_rules_pattern_covers_the_projects_that_the_policy_does_not_list(hr):
    hr.kylin.groups.add("payroll")
    hr.give("group", "payroll")
    msg = hr.run(users=[{"name": "carl", "groups": ["payroll"]}], protect=salaries())["msg"]
    assert "'carl' would see HR.EMP.SALARY unmasked in project 'hr'" in msg


def test_a_rule_must_match_somewhere_unless_it_is_optional(hr):
    typo = {"project": "*", "columns": ["*.SALERY"], "by": "hide"}
    assert "did you mean '*.SALARY'?" in apply(hr, [typo])["msg"]
    assert apply(hr, [{**typo, "optional": True}])["msg"] is None


def test_where_kylin_would_not_enforce_the_narrowing_the_rule_is_breached(hr):
    hr.use_defaults()
    msg = apply(hr, salaries(), user("carl", "QUERY"))["msg"]
    assert "only the enforcer, with pushdown off, hides a column" in msg and "mask HR.EMP.SALARY in" in msg
    assert hr.server.writes == []


def test_an_error_names_the_rules_line_and_the_entry(hr, here):
    (here / "rules.yml").write_text(
        "kylin_acl_protect:\n  - {project: hr, rows: ID, by: filter, allow: [{type: user, name: ann, values: [x]}]}\n"
    )
    msg = hr.job("plan", policy="rules.yml")["msg"]
    assert "rules.yml, line 2" in msg and "user 'ann'" in msg


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("columns: ['*.A'], rows: B", "columns and rows are both set"),
        ("columns: ['*.A'], by: filter", "by: filter with rows"),
        ("rows: B, by: hide", "go with columns"),
        ("rows: B, by: filtre", "it must be one of hide, mask, filter"),
        ("rows: 'REG*'", "the name of one column"),
        ("columns: ['*.A'], allow: [{type: user, name: a, values: [x]}]", "values goes with rows"),
        ("rows: B, allow: [{type: user, name: a, values: []}]", "values is empty"),
        ("rows: B, allow: [{type: user, name: a, values: null}]", "values is empty"),
        ("rows: B, by: null", "by is missing"),
    ],
)
def test_validate_refuses_a_bad_rule_with_its_line(rig, here, rule, words):
    (here / "rules.yml").write_text(f"kylin_acl_protect:\n  - {{project: '*', {rule}}}\n")
    msg = rig.job("validate", policy="rules.yml")["msg"]
    assert "rules.yml, line 2" in msg and words in msg and rig.server.log == []


def test_a_saved_plan_says_which_rule_narrowed_an_entry_and_keeps_it_as_a_guard(hr, here):
    rules = regions(allow("group", "team", "EU"))
    assert hr.job("plan", projects=[{"name": "hr", "entries": [group("team", "QUERY")]}], protect=rules)["msg"] is None
    assert "narrowed by the rule at" in (here / "kylin-plan.md").read_text()
    assert hr.job("apply", from_plan="kylin-plan.json")["msg"] is None
    assert "'EU'" in hr.sees("ann")["where"]["SALES.ORDERS"]
