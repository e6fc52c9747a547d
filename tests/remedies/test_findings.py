"""Following a finding's remedy ends it, and reaches nobody whom it doesn't concern."""

import re
from random import Random
from types import SimpleNamespace

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from simulator.records import Group
from simulator.routes.queries import query as run_query
from simulator.settings import RESTRICTIONS, TRANSFORMERS
from support.company import DEPT, EMP, TABLES, only, random_company
from support.hr import merge
from support.outcomes import columns_of, readers, rows_of, snapshot
from support.rig import group

SSN = "HR.EMP.SSN"
SALARY = "HR.EMP.SALARY"


def the_finding(company, **question):
    """Return the finding that the info module reports, and fail unless there is exactly one."""
    (finding,) = company.ask(**question)["findings"]
    return finding


def assert_only_they_lost(company, *users):
    outcome = company.outcome()
    assert outcome.gained == {}
    assert set(outcome.lost) == set(users)


def leak_ssn(company):
    """Hide SSN from the analysts and show it to finance, and put Dana into both groups."""
    company.people(ann="analysts", dana="analysts finance", fred="finance")
    company.grant("analysts", hide=["SSN"])
    company.grant("finance")
    company.start()


def test_on_a_stock_server_only_the_enforcer_hides_a_column_and_finance_keeps_it(stock):
    leak_ssn(stock)
    remedy = the_finding(stock)["remedy"]
    assert remedy.startswith("Only the enforcer, with pushdown off, hides SSN.")
    assert not re.search("To keep|mask|split|change", remedy)

    stock.close_gaps(remedy)
    assert readers(snapshot(stock.rig.kylin, with_tricks=True), SSN) == {"ADMIN", "dana", "fred"}
    assert_only_they_lost(stock, "ann")
    assert columns_of(stock.outcome().lost["ann"]) == {SSN}

    kind, name, column = re.search(r"allow (\w+) (\w+) in a rule of protect for (\w+)", remedy).groups()
    stock.rules = [{"project": "hr", "columns": [f"*.{column}"], "allow": [{"type": kind, "name": name}]}]
    audit = stock.audit()
    assert (audit["status"], audit["findings"]) == ("ok", [])
    assert stock.ask()["findings"] == []


def test_the_other_members_of_a_group_that_shows_a_column_keep_it(enforcing):
    leak_ssn(enforcing)
    assert enforcing.follow_finding(the_finding(enforcing)) == "leave"
    assert readers(enforcing.cells(), SSN) == {"ADMIN", "fred"}
    assert_only_they_lost(enforcing, "dana")


def test_nobody_is_told_to_leave_a_group_that_may_mask_something_in_a_project_that_was_not_read(enforcing):
    leak_ssn(enforcing)
    assert enforcing.follow_finding(the_finding(enforcing, project="hr")) == "split"
    assert readers(enforcing.cells(), SSN) == {"ADMIN", "fred"}
    assert_only_they_lost(enforcing, "dana")


@pytest.mark.parametrize(
    ("holder", "limits", "way"),
    [
        ("dana", {}, "change"),
        ("just_dana", {}, "change"),
        ("finance", {}, "leave"),
        ("finance", {"masks": {"SALARY": "AS_NULL"}}, "split"),
        ("ALL_USERS", {}, "split"),
    ],
)
def test_a_lifted_filter_comes_back_for_those_users_alone(company, holder, limits, way):
    company.people(dana="analysts finance just_dana", fred="finance")
    company.grant("analysts", rows=only("REGION", "EU"))
    company.grant(holder, **limits)
    company.start()

    assert company.follow_finding(the_finding(company)) == way
    assert rows_of(company.cells()["dana"], EMP) == {0}
    assert_only_they_lost(company, "dana")
    assert company.ask()["findings"] == []


@pytest.mark.parametrize("permission", ["MANAGEMENT", "ADMIN"])
def test_a_permission_that_gets_past_a_mask_is_lowered_in_every_entry_that_has_it(company, permission):
    company.people(dana="analysts designers", fred="designers")
    company.grant("analysts", masks={"SALARY": "AS_NULL"})
    company.grant("designers", permission)
    company.grant("dana", permission)
    company.start()

    for finding in company.ask()["findings"]:
        company.follow_finding(finding)
    kylin = company.rig.kylin
    permissions = {name: kylin.permission(kylin.project("hr"), kylin.users[name].sids) for name in ("dana", "fred")}
    assert permissions == {"dana": "OPERATION", "fred": permission}
    assert readers(company.cells(), SALARY) == {"ADMIN", "fred"}
    assert company.outcome().gained == {} and set(company.outcome().lost) <= {"dana"}


@pytest.mark.parametrize(
    ("column", "value", "step"), [("REGION", "EU", "mask REGION"), ("ACTIVE", "true", "put the filter")]
)
def test_a_column_that_a_filter_needs_is_masked_if_its_type_allows_and_queries_go_on_working(
    enforcing, column, value, step
):
    enforcing.people(dana="analysts")
    enforcing.grant("analysts", hide=[column], rows=only("GRADE", "A"))
    enforcing.grant("dana", rows=only(column, value))
    enforcing.start()

    finding = the_finding(enforcing)
    assert step in finding["remedy"]
    enforcing.follow_finding(finding)
    seen = columns_of(enforcing.cells()["dana"])
    assert f"{EMP}.{column}" not in seen and SSN in seen
    assert_only_they_lost(enforcing, "dana")


def test_a_lifted_filter_that_would_make_queries_fail_is_corrected_first(enforcing):
    enforcing.people(dana="analysts")
    enforcing.grant("analysts", hide=["REGION"], rows=only("REGION", "EU"))
    enforcing.grant("dana", hide=["REGION"])
    enforcing.start()

    enforcing.follow_finding(the_finding(enforcing))
    assert rows_of(enforcing.cells()["dana"], EMP) == {0}
    assert_only_they_lost(enforcing, "dana")


@pytest.mark.parametrize(
    ("key", "value", "limits"),
    [
        (RESTRICTIONS, "false", {"hide": ["SSN"], "masks": {"SALARY": "AS_NULL"}, "rows": only("REGION", "EU")}),
        (TRANSFORMERS, "org.apache.kylin.query.util.EscapeTransformer", {"rows": only("REGION", "EU")}),
    ],
)
def test_where_kylin_applies_no_such_restriction_no_finding_advises_one(company, key, value, limits):
    company.people(ann="analysts", dana="analysts")
    company.grant("analysts", **limits)
    company.grant("dana", "MANAGEMENT")
    company.start()
    company.rig.kylin.settings[key] = value
    company.remember()

    remedies = {finding["remedy"] for finding in company.ask()["findings"]}
    assert remedies == {finding["remedy"] for finding in company.audit()["findings"]}
    assert remedies and not any(re.search("To keep|mask |same filter", remedy) for remedy in remedies)
    assert company.close_gaps(" ".join(remedies))
    assert rows_of(company.cells()["ann"], EMP) == {0}
    assert company.outcome().gained == {}

    # The findings that stay now have a remedy that works.
    (lifted,) = [finding for finding in company.ask()["findings"] if finding["kind"] == "filter_lifted"]
    company.follow_finding(lifted)
    assert rows_of(company.cells()["dana"], EMP) == {0}


@pytest.mark.parametrize("masking", ["dana", "auditors"])
def test_a_column_that_some_entry_masks_is_not_said_to_be_shown(company, masking):
    company.people(dana="analysts auditors")
    company.grant("analysts", hide=["SSN"])
    company.grant("dana")
    company.grant(masking, masks={"SSN": "AS_NULL"})
    company.start()

    assert SSN not in columns_of(company.cells()["dana"])
    assert company.ask()["findings"] == []


def drop_the_column(company):
    """Take GRADE out of the table, and its values out of the table's rows."""
    project = company.rig.kylin.project("hr")
    del project.tables[EMP]["GRADE"]
    for row in project.rows[EMP]:
        row["GRADE"] = None


def empty_the_filter(company):
    """Leave the analysts' filter on GRADE with neither a value nor a pattern."""
    limits = company.rig.kylin.project("hr").records["group", "analysts"][EMP]
    limits.groups = [Group(is_group=False, joined_by="AND", filters={"GRADE": (set(), set())})]


@pytest.mark.parametrize(
    ("limits", "damage", "correction"),
    [
        ({"rows": only("GRADE", "A")}, drop_the_column, "put that filter on a column that the entry shows"),
        ({"rows": only("GRADE", "A")}, empty_the_filter, "give that filter a value"),
        ({"only_if": {"SSN": {"HR.EMP.GRADE": ["A"]}}}, drop_the_column, "make that only_if depend on a column"),
    ],
)
def test_a_corrected_restriction_gives_what_it_was_meant_to(company, limits, damage, correction):
    company.people(ann="analysts", fred="finance")
    company.grant("analysts", **limits)
    company.grant("finance")
    company.start()
    damage(company)
    company.remember()
    assert SSN not in columns_of(company.before["ann"])

    assert the_finding(company)["remedy"].startswith(f"To correct the entry of group analysts, {correction}")
    # The policy still has the value that an emptied filter lacks, so there an apply is enough.
    if damage is drop_the_column:
        company.move_to_another_column(("group", "analysts"))
    company.apply()
    outcome = company.outcome()
    assert (set(outcome.gained), outcome.lost) == ({"ann"}, {})
    assert {cell.row for cell in company.cells()["ann"] if cell.column == "SSN"} == {0}
    assert company.ask()["findings"] == []


def test_an_only_if_that_depends_on_another_is_moved(company):
    company.people(ann="analysts")
    company.grant("analysts", only_if={"SSN": {"HR.EMP.GRADE": ["A"]}})
    company.start()
    company.grant("ann", only_if={"GRADE": {"HR.EMP.REGION": ["EU"]}})
    company.rig.give("user", "ann", "QUERY", merge(only_if={"GRADE": {"HR.EMP.REGION": ["EU"]}}, types=TABLES[EMP]))

    assert the_finding(company)["remedy"].startswith("To correct the entry of group analysts, make that only_if")
    company.move_to_another_column(("group", "analysts"))
    company.apply()
    assert {cell.row for cell in company.cells()["ann"] if cell.column in ("SSN", "GRADE")} == {0}
    assert company.ask()["findings"] == []


@pytest.mark.parametrize("way", ["put that filter on a column that the entry shows", "show REGION to all of its users"])
def test_a_filter_on_a_hidden_column_lists_nothing_of_its_table_until_it_is_corrected(enforcing, way):
    enforcing.people(ann="analysts")
    enforcing.grant("analysts", hide=["REGION"], rows=only("REGION", "EU"))
    enforcing.start()
    assert rows_of(enforcing.before["ann"], EMP) == set()
    assert [row["table"] for row in enforcing.ask(user="ann")["access"]] == [DEPT]

    assert way in the_finding(enforcing)["remedy"]
    if way.startswith("put"):
        enforcing.move_to_another_column(("group", "analysts"))
    else:
        enforcing.show(("group", "analysts"), EMP, ["REGION"])
    enforcing.apply()
    assert rows_of(enforcing.cells()["ann"], EMP) == {0}
    assert [row["table"] for row in enforcing.ask(user="ann")["access"]] == [DEPT, EMP]


def test_the_audit_gives_each_finding_its_remedy_on_a_line_of_its_own(company):
    company.people(dana="analysts")
    company.grant("analysts", rows=only("REGION", "EU"))
    company.grant("dana")
    company.start()

    audit = company.audit()
    position = next(number for number, line in enumerate(audit["lines"]) if line.startswith("Finding in hr"))
    company.follow_finding({**audit["findings"][0], "remedy": audit["lines"][position + 1]})
    assert rows_of(company.cells()["dana"], EMP) == {0}
    assert company.audit()["findings"] == []


@pytest.mark.parametrize("is_stock", [False, True], ids=["enforcing", "stock"])
def test_in_random_companies_the_remedies_end_every_finding_and_reach_nobody_else(rig, is_stock):
    ways = set()
    for seed in range(20):
        company = random_company(rig, Random(seed), is_stock)
        for _step in range(30):
            findings = [finding for finding in company.ask()["findings"] if "To keep" in finding["remedy"]]
            if not findings:
                break
            company.remember()
            ways.add(company.follow_finding(findings[0]))
            outcome = company.outcome()
            assert outcome.gained == {} and set(outcome.lost) <= set(findings[0]["users"]), (seed, findings[0])
        assert findings == [], seed
        if not is_stock:
            assert_no_hidden_column_shows(company)
    assert ways == {"change", "leave", "split"}


def assert_no_hidden_column_shows(company):
    """Assert that nobody but a system administrator sees a column of HR.EMP that any of their entries hides."""
    cells = company.cells()
    for user in company.rig.kylin.users.values():
        if user.is_admin:
            continue
        seen = columns_of(cells[user.name])
        for holder in company.entries.keys() & user.sids:
            limits = company.entries[holder]["tables"].get(EMP, {})
            for column in limits.get("hide", ()):
                assert f"{EMP}.{column}" not in seen


@pytest.mark.parametrize("way", ["Put the filter on a column that the entry shows", "show that column"])
def test_the_warning_about_a_filter_on_a_hidden_column_says_whether_queries_fail_today(company, way):
    company.people(ann="analysts")
    company.grant("analysts", hide=["REGION"], rows=only("REGION", "EU"))
    (warning,) = [warning for warning in company.apply()["warnings"] if "filters on a column" in warning]
    assert "HR.EMP.REGION for group 'analysts'" in warning and way in warning
    assert ("Once Kylin enforces" in warning) == company.is_stock
    queries_work_today = bool(rows_of(company.cells()["ann"], EMP))
    assert queries_work_today == company.is_stock

    if way.startswith("Put"):
        company.move_to_another_column(("group", "analysts"))
    else:
        company.show(("group", "analysts"), EMP, ["REGION"])
    assert not any("filters on a column" in warning for warning in company.apply()["warnings"])
    assert rows_of(company.cells()["ann"], EMP) == {0}


@pytest.mark.parametrize("is_stock", [False, True], ids=["enforcing", "stock"])
def test_an_entry_whose_name_holds_a_slash_is_revoked_and_its_members_can_query_again(rig, is_stock):
    rig.reset(enforcing=not is_stock, ldap=True)
    rig.add("ann", groups=["r/d", "rd"])
    rig.give("group", "r/d", project="ssb")

    def query():
        body = {"project": "ssb", "sql": "select count(*) from SSB.SUPPLIER where 1 = 0"}
        return run_query(rig.kylin, rig.kylin.users["ann"], SimpleNamespace(body=body))

    answer = rig.ask(list_data_access, user="ann", table="*", explain=True)
    assert query()["isException"] and answer["access"] == []
    assert [row["reason"] for row in answer["denied"]] == ["broken"]
    assert "revoke it, and give the access that it was meant for to a name without" in answer["findings"][0]["remedy"]
    assert rig.policy(group("r/d"), group("rd", "QUERY", data_query=True, tables="all"))["msg"] is None
    assert not query()["isException"]
