"""The remedies of breaches, and of the remarks that a rule leaves a column as it is."""

import re
from random import Random

import pytest
from simulator.settings import RESTRICTIONS
from support.company import DEPT, EMP, only, random_company
from support.outcomes import columns_of, readers, rows_of
from support.rig import warned

SSN = "HR.EMP.SSN"
FINANCE = {"type": "group", "name": "finance"}
BREACH = re.compile(r"protect\[\d\]: (?P<users>'.*?) can see .*? in project 'hr'; (?P<remedy>.*?the rule's allow\.)")


def protect(*columns, **more):
    """Return the rules under which only finance may see these columns."""
    return [{"project": "hr", "columns": list(columns), "allow": [FINANCE], **more}]


def protect_rows(**more):
    """Return the rules under which finance may see every region, and the analysts only the EU."""
    allowed = [FINANCE, {"type": "group", "name": "analysts", "values": ["EU"]}]
    return [{"project": "hr", "rows": "REGION", "allow": allowed, **more}]


def first_breach(company):
    """Return the users and the remedy of the first breach that the audit names, or None."""
    found = BREACH.search(company.audit()["msg"] or "")
    if found is None:
        return None
    users = re.findall(r"'(\w+)'", found["users"])
    return users, found["remedy"]


def follow(company, users, remedy, without_the_enforcer=False):
    """Do what the remedy of a breach says, and apply the policy.

    A remedy may say to close the server's gaps, to edit entries, or both. With `without_the_enforcer`, take the edits
    that it offers in place of closing the gaps.
    """
    if beginning := re.search(r"begin with these users: (.*?)\.", remedy):
        users = re.findall(r"'(\w+)'", beginning[1])
    if without_the_enforcer:
        steps = re.search(r"without the enforcer, (.*?)\. If they", remedy)
    else:
        closed = company.close_gaps(remedy)
        # The edits follow "To end it," or, after a sentence about gaps, "Then". "Then run this again." is no edit.
        steps = re.search(
            r"(?:[Tt]o end it,|Then(?! run this again\.)) (.*?)\. (?:If they|To keep it|Then run this)", remedy
        )
        assert closed or steps, remedy
    if steps:
        company.follow_steps(steps[1], users)
    company.apply()


def end_breaches(company):
    """Follow the remedy of one breach after another, and fail unless a few of them end all breaches."""
    for _breach in range(6):
        breach = first_breach(company)
        if breach is None:
            return
        follow(company, *breach)
    raise AssertionError(f"The breach stays: {breach}")


@pytest.fixture
def staff(company):
    company.people(ann="analysts", dana="analysts finance", fred="finance")
    return company


@pytest.mark.parametrize("column", ["SSN", "ACTIVE"])
@pytest.mark.parametrize(
    "grants",
    [
        {"ann": {}, "finance": {}},
        {"analysts": {}, "finance": {}},
        {"analysts": {}},
        {"ALL_USERS": {}},
        {"ann": {"permission": "ADMIN"}, "analysts": {}, "finance": {}},
        {"analysts": {"permission": "ADMIN"}, "finance": {}},
    ],
    ids=["own", "group", "an allowed member needs it", "everyone", "own ADMIN", "group's ADMIN"],
)
def test_a_protected_column_is_taken_from_those_who_are_not_allowed_and_nobody_else(staff, grants, column):
    for name, grant in grants.items():
        staff.grant(name, **grant)
    staff.start()
    staff.rules = protect(f"*.{column}")

    follow(staff, *first_breach(staff))
    outcome = staff.outcome()
    assert (outcome.gained, list(outcome.lost)) == ({}, ["ann"])
    assert columns_of(outcome.lost["ann"]) == {f"{EMP}.{column}"}
    assert staff.audit()["status"] == "ok"


@pytest.mark.parametrize(("column", "value"), [("REGION", "EU"), ("ACTIVE", "true")])
def test_a_protected_column_that_a_filter_needs_is_masked_or_the_filter_is_moved_first(staff, column, value):
    staff.grant("ann", rows=only(column, value))
    staff.start()
    staff.rig.kylin.project("hr").rows[EMP][0]["ACTIVE"] = "true"
    staff.remember()
    staff.rules = protect(f"*.{column}")

    follow(staff, *first_breach(staff))
    outcome = staff.outcome()
    assert outcome.gained == {} and columns_of(outcome.lost["ann"]) == {f"{EMP}.{column}"}


@pytest.mark.parametrize("limits", [{}, {"hide": ["SSN"]}])
def test_a_stock_server_is_offered_a_mask_that_works_without_the_enforcer(stock, limits):
    stock.people(ann="analysts", fred="finance")
    stock.grant("analysts", **limits)
    stock.grant("finance")
    stock.start()
    stock.rules = protect(SSN)

    follow(stock, *first_breach(stock), without_the_enforcer=True)
    assert readers(stock.cells(), SSN) == {"ADMIN", "fred"}
    outcome = stock.outcome()
    assert (outcome.gained, list(outcome.lost)) == ({}, ["ann"])


@pytest.mark.parametrize(
    ("danas_groups", "column", "tables"),
    [("analysts finance", "SSN", [EMP]), ("finance", "ACTIVE", [EMP]), ("finance", "SSN", [DEPT])],
    ids=["it would reach an allowed member", "a boolean", "no entry gives the table"],
)
def test_no_mask_is_offered_where_it_would_not_do(stock, danas_groups, column, tables):
    stock.people(ann="analysts", dana=danas_groups)
    stock.grant("analysts", tables=tables)
    stock.grant("finance")
    stock.start()
    stock.rules = protect(f"*.{column}")

    _users, remedy = first_breach(stock)
    assert remedy.startswith("only the enforcer, with pushdown off, hides a column") and "mask" not in remedy


@pytest.mark.parametrize("holder", ["analysts", "ann", "ALL_USERS"])
def test_protected_rows_are_cut_to_the_values_that_each_user_is_allowed(staff, holder):
    staff.people(gus="")
    staff.grant(holder)
    staff.grant("gus")
    staff.start()
    staff.rules = protect_rows()

    end_breaches(staff)
    cells = staff.cells()
    assert rows_of(cells["gus"], EMP) == set()
    assert rows_of(cells["ann"], EMP) == {0}
    assert staff.outcome().gained == {} and set(staff.outcome().lost) == {"ann", "gus"}


def test_with_restrictions_switched_off_a_breach_advises_no_mask(staff):
    staff.grant("ann", masks={"SSN": "AS_NULL"})
    staff.start()
    staff.rig.kylin.settings[RESTRICTIONS] = "false"
    staff.accepts_gaps = True
    staff.rules = protect(SSN)

    users, remedy = first_breach(staff)
    assert not re.search("mask|hide", remedy)
    follow(staff, users, remedy)
    assert readers(staff.cells(), SSN) == {"ADMIN"}


def test_a_refused_grant_goes_through_with_what_the_refusal_says_and_allowing_is_the_other_way(staff):
    staff.start()
    staff.grant("analysts")
    staff.grant("finance")
    staff.rules = protect(SSN)

    remedy = re.search(r"protect forbids .*?; (.*?the rule's allow\.)", staff.try_to_apply()["msg"])[1]
    follow(staff, ["ann"], remedy)
    assert readers(staff.cells(), SSN) == {"ADMIN", "dana", "fred"}

    staff.grant("ann")
    assert "If they are meant to see it, add them to the rule's allow." in staff.try_to_apply()["msg"]
    staff.allow(staff.rules[0], ("user", "ann"))
    staff.apply()
    assert readers(staff.cells(), SSN) == {"ADMIN", "ann", "dana", "fred"}


@pytest.mark.parametrize("is_stock", [False, True], ids=["enforcing", "stock"])
@pytest.mark.parametrize("subject", [{"columns": [SSN]}, {"rows": "REGION"}], ids=["columns", "rows"])
def test_in_random_companies_a_breach_ends_and_those_whom_the_rule_allows_lose_nothing(rig, is_stock, subject):
    breached = 0
    for seed in range(12):
        company = random_company(rig, Random(seed), is_stock)
        allowed = [{"type": "group", "name": "red"}]
        if "rows" in subject:
            allowed.append({"type": "group", "name": "blue", "values": ["EU", "US"]})
        company.rules = [{"project": "hr", "allow": allowed, **subject}]
        breach = first_breach(company)
        if breach is None:
            continue
        breached += 1
        _users, remedy = breach
        # Closing the gaps takes from everyone what they were never given, so count the losses only from there.
        company.close_gaps(remedy)
        company.remember()
        end_breaches(company)

        users = company.rig.kylin.users
        outcome = company.outcome()
        assert outcome.gained == {}, seed
        assert not any("red" in users[name].groups for name in outcome.lost), seed
        for name, cells in company.cells().items():
            if name == "ADMIN" or "red" in users[name].groups:
                continue
            if "rows" in subject:
                allowed_rows = {0, 1} if "blue" in users[name].groups else set()  # those of the EU and the US
                assert rows_of(cells, EMP) <= allowed_rows, seed
            else:
                assert SSN not in columns_of(cells), seed
    assert breached >= 4


def the_remark(result):
    """Return the warning that a rule leaves something as it is, and fail unless there is exactly one."""
    (remark,) = [warning for warning in result["warnings"] if "the rule leaves" in warning]
    return remark


@pytest.mark.parametrize(
    ("rules", "limits", "rows", "lacks"),
    [
        (protect("*.REGION", by="hide"), {"rows": only("REGION", "EU")}, {0}, "REGION"),
        (protect("*.ACTIVE", by="mask"), {}, {0, 1, 2}, "ACTIVE"),
        (protect_rows(by="filter"), {"hide": ["REGION", "SSN"]}, {0}, "SSN"),
    ],
    ids=["a filter needs it", "no mask for a boolean", "the entry hides it"],
)
def test_a_rule_that_had_to_leave_a_column_protects_it_once_its_remark_is_followed(staff, rules, limits, rows, lacks):
    staff.start()
    staff.grant("analysts", **limits)
    staff.rules = rules

    remark = the_remark(staff.try_to_apply())
    staff.close_gaps(remark)
    staff.follow_steps(re.search(r"To protect it, (.*?)\.(?: |$)", remark)[1], [])
    result = staff.try_to_apply()
    if staff.is_stock and "only the enforcer" in (result["msg"] or ""):
        staff.close_gaps(result["msg"])
        result = staff.try_to_apply()
    assert result["msg"] is None and not warned(result, "the rule leaves")
    seen = staff.cells()["ann"]
    assert rows_of(seen, EMP) == rows
    # SSN is hidden by the entry and not by the rule, so nothing has advised closing the gap that shows it.
    if staff.is_stock and lacks == "SSN":
        assert SSN in columns_of(seen)
    else:
        assert f"{EMP}.{lacks}" not in columns_of(seen)


def test_a_table_that_an_only_if_depends_on_is_removed_once_that_is_moved(enforcing):
    enforcing.people(gus="", ann="analysts finance")
    enforcing.start()
    enforcing.grant("gus")
    enforcing.limits(("user", "gus"), DEPT)["only_if"] = {"TITLE": {"HR.EMP.GRADE": ["A"]}}
    enforcing.rules = protect_rows(by="filter")

    remark = the_remark(enforcing.try_to_apply())
    enforcing.follow_steps(re.search(r"To protect it, (.*)\.", remark)[1], [])
    enforcing.apply()
    assert {cell.table for cell in enforcing.cells()["gus"]} == {DEPT}


def test_a_filter_that_does_not_fit_beside_the_rules_is_replaced_by_a_shorter_one(staff):
    region_and_grade = {"all": [{"column": "REGION", "like": ["E%"]}, {"column": "GRADE", "in": ["A"]}]}
    staff.start()
    staff.grant("analysts", rows=[{"any": [region_and_grade, {"column": "ID", "in": [2]}]}])
    staff.rules = protect_rows(by="filter")

    remark = the_remark(staff.try_to_apply())
    assert "write a shorter filter that lists only allowed values of REGION in the entry of group 'analysts'" in remark
    staff.grant("analysts", rows=only("REGION", "EU"))
    staff.apply()
    assert rows_of(staff.cells()["ann"], EMP) == {0}


def test_a_mask_that_holds_a_table_in_place_moves_to_those_who_need_it(staff):
    staff.people(gus="guests", hal="guests finance")
    staff.grant("guests", masks={"SSN": "AS_NULL"})
    staff.grant("finance")
    staff.start()
    staff.rules = protect_rows(by="filter")

    if staff.is_stock:
        assert staff.close_gaps(the_remark(staff.audit()))
    assert "give HR.EMP this entry's masks and only_if in the own entry of 'hal'" in the_remark(staff.audit())
    staff.grant("hal", tables=[EMP], masks={"SSN": "AS_NULL"})
    staff.apply()
    assert rows_of(staff.cells()["gus"], EMP) == set()
    outcome = staff.outcome()
    assert (outcome.gained, list(outcome.lost)) == ({}, ["gus"])


def test_an_apply_makes_a_remark_when_it_changes_that_entry_and_then_leaves_it_to_the_audit(staff):
    staff.start()
    staff.grant("ann", rows=only("REGION", "EU"), masks={"REGION": "AS_NULL"})
    staff.rules = protect("*.REGION", by="hide")
    assert "To protect it, put that on another column" in the_remark(staff.apply())

    staff.grant("finance")
    later = staff.apply()
    assert later["changed"] and not warned(later, "the rule leaves")
    assert "To protect it, put that on another column" in the_remark(staff.audit())


def test_stating_the_tables_undoes_an_earlier_narrowing_and_nothing_else(enforcing):
    enforcing.people(ann="analysts", fred="finance")
    enforcing.grant("ann", hide=["SALARY"])
    enforcing.rules = protect(SSN, by="hide")
    enforcing.apply()
    enforcing.remember()
    enforcing.allow(enforcing.rules[0], ("user", "ann"))

    without_tables = [{"name": "hr", "entries": [{"type": "user", "name": "ann", "permission": "QUERY"}]}]
    audit = enforcing.rig.job("audit", projects=without_tables, protect=enforcing.rules)
    assert warned(audit, "state the entry's tables as they are now, without that narrowing")
    enforcing.apply()
    assert columns_of(enforcing.outcome().gained["ann"]) == {SSN}
