"""A run that can't reach the requested state makes the changes that it safely can, and then fails."""

import re

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from simulator.server import failure
from support.faults import after_acting, instead
from support.hr import EU, merge
from support.rig import group, names, user, warned

MASK = merge(masks={"SALARY": "AS_NULL"})
MASKED = ["HR.EMP.SALARY AS_NULL"]
PAST = "2020-01-01"
REJECTED = instead(failure("KE-000000042", "No.", 400))


def rule(by="mask", columns=("*.SALARY",), allow=("finance",), project="hr"):
    """Return `protect` with one rule, which allows the groups in `allow`."""
    allowed = [{"type": "group", "name": name} for name in allow]
    return [{"project": project, "columns": list(columns), "by": by, "allow": allowed}]


@pytest.fixture
def hr(hr):
    hr.add(groups=["finance"])
    return hr


def apply_to_hr(rig, *entries, **options):
    return rig.policy(*entries, project="hr", **options)


@pytest.mark.parametrize("has_entry", [True, False])
def test_an_entry_that_a_join_widens_stays_as_it_is_when_the_join_fails(hr, has_entry):
    if has_entry:
        hr.give("user", "bob", "QUERY", MASK)
    policy = {"users": [{"name": "bob", "groups": ["finance"]}], "protect": rule()}
    hr.server.inject(REJECTED, lambda request: request.is_write and request.path == "user", times=1)
    assert apply_to_hr(hr, user("bob", "QUERY", tables="all"), **policy)["msg"]
    if has_entry:
        assert hr.sees("bob")["masks"] == MASKED
    else:
        assert hr.entries("hr") == {}
    assert apply_to_hr(hr, user("bob", "QUERY", tables="all"), **policy)["msg"] is None
    assert hr.sees("bob")["masks"] == [] and hr.sees("bob")["tables"]


@pytest.mark.parametrize("enforcement", ["report", "assume"])
def test_a_rule_asks_for_tables_where_it_cannot_tell_what_a_new_entry_gets(hr, enforcement):
    hr.kylin.locked_down = True
    hr.server.switch_off(lambda request: request.path == "config")
    result = apply_to_hr(hr, user("bob", "QUERY"), protect=rule(), enforcement=enforcement)
    assert "whose tables are unknown; state its tables" in result["msg"] and hr.server.writes == []


def test_a_rule_asks_for_the_tables_of_an_admin_who_is_lowered(hr):
    hr.give("user", "bob", "ADMIN")
    assert "state its tables" in apply_to_hr(hr, user("bob", "QUERY"), protect=rule())["msg"] and hr.server.writes == []
    assert apply_to_hr(hr, user("bob", "QUERY", tables="all"), protect=rule())["msg"] is None
    assert hr.sees("bob")["masks"] == MASKED


@pytest.mark.parametrize("check_mode", [False, True])
def test_a_rule_hides_the_column_that_it_can_and_fails_for_the_one_that_is_still_seen(hr, check_mode):
    hr.give("user", "bob", "QUERY", MASK)
    hr.give("group", "team", "QUERY", merge(hide=["SSN"]))
    result = apply_to_hr(hr, user("bob", "QUERY"), protect=rule("hide", ["*.SALARY", "*.SSN"]), check_mode=check_mode)
    assert "still breached: 'ann' can see HR.EMP.SALARY" in result["msg"] and names(result["changes"]) == ["bob"]
    still_sees_ssn = "HR.EMP.SSN" in hr.sees("bob")["columns"]
    assert still_sees_ssn == check_mode
    assert hr.sees("bob")["masks"] == MASKED


def test_a_table_that_is_loaded_later_fails_a_rule_where_kylin_shows_it(hr):
    hr.use_defaults()
    policy = {"protect": rule(), "enforcement": "report"}
    assert apply_to_hr(hr, user("ann", "QUERY"), **policy)["msg"] is None
    assert len(apply_to_hr(hr, user("ann", "QUERY"), **policy)["warnings"]) == 1
    hr.kylin.project("hr").tables["HR.NEW"] = {"SALARY": "double"}
    assert "'ann' can see HR.NEW.SALARY" in apply_to_hr(hr, user("ann", "QUERY"), **policy)["msg"]


def test_a_rule_does_not_narrow_a_group_for_a_typo_in_allow(hr):
    hr.give("group", "finance")
    result = apply_to_hr(hr, group("finance", "QUERY"), protect=rule(allow=["finanse"]))
    assert "'finanse', which doesn't exist" in result["msg"]
    assert hr.server.writes == []


@pytest.mark.parametrize(("column", "is_a_typo"), [("SALRY", True), ("S_PHONE", False)])
def test_a_run_limited_by_only_tells_a_typo_from_a_column_of_another_project(hr, column, is_a_typo):
    masking = user("ann", "QUERY", tables=[{"name": "*", "masks": {column: "AS_NULL"}}])
    listed = [{"name": "hr", "entries": []}, {"name": "ssb", "entries": []}]
    for policy in (
        {"projects": [{"name": "*", "entries": [masking]}, *listed]},
        {"projects": listed, "protect": rule(columns=[f"*.{column}"], project="*")},
    ):
        result = hr.job("apply", only="hr", **policy)
        if is_a_typo:
            assert "SALRY" in result["msg"] and hr.server.writes == []
        else:
            assert result["msg"] is None


def nightly(rig, *entries, **options):
    """Apply the entries with revoke_only, as a scheduled run does."""
    return apply_to_hr(rig, *entries, revoke_only=True, **options)


def test_revoke_only_masks_and_holds_a_new_column_back(hr):
    hr.add("bob", groups=["finance"])
    hr.give("user", "bob", "QUERY", merge(hide=["SSN"]))
    hr.kylin.project("hr").tables["HR.EMP"]["CARD"] = "varchar(20)"
    entry = user("bob", "QUERY", tables=[{"name": "*", "hide": ["SSN"]}])
    result = nightly(hr, entry, users=[{"name": "bob", "remove_groups": ["finance"]}], protect=rule())
    assert (result["msg"], names(result["held_back"]), hr.sees("bob")["masks"]) == (None, ["bob"], MASKED)
    assert "HR.EMP.CARD" not in hr.sees("bob")["columns"]


def test_revoke_only_does_not_count_on_a_join_that_it_holds_back(hr):
    hr.add("bob", groups=["finance"])
    hr.add(groups=["payroll"])
    hr.give("user", "bob")
    users = [{"name": "bob", "groups": ["payroll"], "exclusive": True}]
    result = nightly(hr, user("bob", "QUERY", tables="all"), users=users, protect=rule(allow=["finance", "payroll"]))
    assert (result["msg"], hr.sees("bob")["masks"], hr.kylin.users["bob"].groups) == (None, MASKED, ["ALL_USERS"])


def test_revoke_only_takes_the_rows_that_end_and_holds_back_those_that_begin(hr):
    hr.give("user", "bob", "QUERY", merge(rows={"REGION": ["EU", "UK"]}))
    tables = [{"name": "HR.EMP", "rows": [{"column": "REGION", "in": ["UK", "US"]}]}]
    result = nightly(hr, user("bob", "QUERY", tables=tables))
    assert (result["msg"], names(result["held_back"])) == (None, ["bob"])
    assert hr.sees("bob")["where"] == {"HR.EMP": "(((REGION in ('EU', 'UK'))) AND ((REGION in ('UK', 'US'))))"}


def test_revoke_only_fails_for_a_narrowing_that_kylin_cannot_store(hr):
    hr.give("user", "bob", "QUERY", merge(rows={"GRADE": ["A"]}))
    either = [{"any": [{"all": [*EU, {"column": "ID", "in": [1]}]}, {"column": "NAME", "in": ["x"]}]}]
    result = nightly(hr, user("bob", "QUERY", tables=[{"name": "HR.EMP", "rows": either}]))
    assert "Access that should end remains for user 'bob'" in result["msg"]


def test_revoke_only_fails_for_a_typo_in_what_it_is_to_lower_and_makes_the_rest(hr):
    hr.give("user", "bob", "ADMIN")
    hr.give("user", "carl")
    result = nightly(hr, user("bob", "QUERY", tables=[{"name": "*", "except": ["HR.EMPP"]}]), user("carl"))
    assert "HR.EMPP" in result["msg"] and names(result["changes"]) == ["carl"]


@pytest.mark.parametrize(
    "policy",
    [
        {"users": [{"name": "bob", "groups": [{"name": "Finance", "expires": PAST}]}]},
        {"groups": [{"name": "Finance", "members": [{"name": "bob", "expires": PAST}]}]},
        {"projects": [{"name": "hr", "entries": [group("Finance", "QUERY", expires=PAST)]}]},
    ],
)
def test_revoke_only_names_what_has_expired_in_a_misspelt_group(hr, policy):
    hr.add("bob", groups=["finance"])
    message = hr.run(**policy, revoke_only=True)["msg"]
    assert re.search(r"[Gg]roup 'Finance' doesn't exist in Kylin; did you mean 'finance'\?", message)


def test_revoke_only_never_unmasks_on_the_way(hr):
    def bob_sees_salary_unmasked():
        seen = hr.sees("bob")
        return "HR.EMP.SALARY" in seen["columns"] and not seen["masks"]

    hr.give("group", "team")
    hr.give("user", "bob", "QUERY", MASK)
    hr.give("user", "carl")
    unmasked_after_each_write = hr.after_each_write(bob_sees_salary_unmasked)
    result = nightly(hr, user("bob", "QUERY", expires=PAST), user("carl"), groups=[{"name": "team", "state": "absent"}])
    assert (result["msg"], hr.entries("hr")) == (None, {})
    assert unmasked_after_each_write == [False, False, False]


def test_revoke_only_holds_back_a_deletion_that_would_unmask_on_the_way(hr):
    hr.add("dora", groups=["a_masks", "b_shows"])
    hr.give("group", "a_masks", "QUERY", MASK)
    hr.give("group", "b_shows")
    result = hr.run(groups=[{"names": ["a_masks", "b_shows"], "state": "absent"}], revoke_only=True)
    assert "remains for group 'a_masks'" in result["msg"] and list(hr.entries("hr")) == [("group", "a_masks")]


@pytest.mark.parametrize("job", ["apply", "nightly", "saved plan"])
def test_what_has_expired_does_not_count_as_a_revocation(hr, here, job):
    everyone = [f"temp{number}" for number in range(21)]
    hr.add(*everyone, groups=["finance"])
    for name in everyone:
        hr.give("user", name)
    policy = {
        "groups": [{"name": "finance", "members": [{"name": name, "expires": PAST} for name in everyone]}],
        "projects": [{"name": "hr", "entries": [user(name, "QUERY", expires=PAST) for name in everyone]}],
        "max_revocations": 20,
    }
    if job == "saved plan":
        hr.job("plan", **policy)
        policy = {"from_plan": "kylin-plan.json"}
    assert hr.job("apply", **policy, revoke_only=job == "nightly")["msg"] is None
    assert hr.entries("hr") == {} and not any("finance" in account.groups for account in hr.kylin.users.values())


def test_an_item_of_unmanaged_that_was_meant_to_spare_someone_is_refused(hr):
    hr.give("user", "ann")
    hr.give("user", "bob")
    result = apply_to_hr(hr, exclusive=True, unmanaged=[{"type": "user", "name": "ann, svc_*"}])
    assert "doesn't spare user 'ann'" in result["msg"] and hr.server.writes == []


def test_a_grant_that_kylin_makes_without_its_tables_fails(hr):
    def lose_the_record(request, proceed):
        proceed()
        del hr.kylin.project("hr").records["user", "ann"]
        return failure("KE-010021002", "The cluster is busy.")

    hr.server.inject(lose_the_record, lambda request: request.is_write, times=1)
    result = apply_to_hr(hr, user("ann", "QUERY"))
    assert "may give no table" in result["msg"] and names(result["changes"]) == ["ann"]

    busy_after_the_whole_grant = after_acting(instead(failure("KE-010021002", "Busy.")))
    hr.server.inject(busy_after_the_whole_grant, lambda request: request.is_write, times=1)
    assert apply_to_hr(hr, user("bob", "QUERY"))["msg"] is None


def test_an_entry_that_comes_back_and_is_ruled_out_fails(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.give("user", "root")
    policy = {"users": [{"name": "root", "remove_groups": ["ROLE_ADMIN"]}], "exclusive": True}
    assert "has come back" in apply_to_hr(hr, **policy)["msg"]
    assert (apply_to_hr(hr, **policy)["msg"], hr.entries("hr")) == (None, {})


def test_management_under_a_mask_is_a_finding(hr):
    hr.give("user", "ann", "MANAGEMENT", MASK)
    hr.give("user", "bob", "OPERATION", MASK)
    findings = hr.ask(list_data_access, project="hr")["findings"]
    assert [(finding["kind"], finding["users"]) for finding in findings] == [("can_unmask", ["ann"])]


def test_an_unknown_data_query_may_be_the_reason_for_a_system_administrator(hr):
    hr.add("root", groups=["ROLE_ADMIN"])
    hr.kylin.users["root"].admin_data_query = False
    denied = hr.ask(list_data_access, user="root", table="HR.EMP", explain=True)["denied"]
    assert [row["reason"] for row in denied] == ["flag_unknown"] and "may be the reason" in denied[0]["msg"]


def test_a_run_with_nothing_to_change_leaves_old_remarks_to_the_audit(hr):
    hr.give("group", "team", "ADMIN")
    hr.give("user", "ann")
    projects = [{"name": "hr", "entries": [group("team", "ADMIN"), user("ann", "QUERY", tables=[])]}]
    assert hr.job("apply", projects=projects)["warnings"] == []
    assert warned(hr.job("audit", projects=projects), "ADMIN through a group")
