"""Why someone doesn't see something, against what their queries return."""

import itertools
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from simulator.enforcement import Querier, QueryFailed
from support.chance import TABLES, USERS, build_server, upset
from support.hr import merge

ODD_ROW = {"K": "zz", "N": "9"}  # no random filter passes it
TEAM = {"type": "group", "name": "team"}
OWN = {"type": "user", "name": "ann"}


def why(rig, user="ann", **asked):
    """Return the reason, column and entries of each row that explains what the user doesn't see."""
    denied = rig.ask(list_data_access, project="hr", user=user, explain=True, **asked)["denied"]
    return [(row["reason"], row["column"], row["entries"]) for row in denied]


def sees_in_full(kylin, name, table, columns):
    """Return whether the user's queries show these columns of the table on every row, without a mask or an only_if."""
    account = kylin.users[name]
    querier = Querier(kylin, kylin.project("hr"), account)
    if not querier.may_query or account.locked_until:
        return False
    if not columns <= set(querier.schema().get(table, ())):
        return False
    try:
        is_filtered = not querier.passing(table, [ODD_ROW])
        return not is_filtered and columns.isdisjoint([*querier.masks(table), *querier.only_if(table)])
    except QueryFailed:
        return False


@pytest.mark.parametrize("is_stock", [False, True])
def test_a_reason_is_given_exactly_when_a_user_does_not_see_the_table_or_column_in_full(rig, is_stock):
    reasons = set()
    for seed in range(150):
        random = Random(seed)
        build_server(rig, random, hidden_masks=False)
        upset(rig, random)
        if is_stock:
            rig.use_defaults()
        by_table = rig.ask(list_data_access, project="hr", user=USERS, explain=True, table="*")["denied"]
        by_column = rig.ask(list_data_access, project="hr", user=USERS, explain=True, column="*")["denied"]
        reasons |= {row["reason"] for row in by_column}
        for name, table in itertools.product(USERS, TABLES):
            columns = set(TABLES[table])
            is_denied = any((row["user"], row["table"]) == (name, table) for row in by_table)
            assert is_denied != sees_in_full(rig.kylin, name, table, columns), (seed, name, table)
            denied = {row["column"] for row in by_column if (row["user"], row["table"]) == (name, table)}
            seen = {column for column in columns if sees_in_full(rig.kylin, name, table, {column})}
            assert denied == columns - seen, (seed, name)
    # A stock Kylin withholds no table and hides no column, so two of the reasons can't occur there.
    assert len(reasons) == (8 if is_stock else 10)


def test_every_reason_that_holds_has_its_row_with_the_entries_that_cause_it(hr):
    limits = merge(hide=["SSN"], masks={"SALARY": "AS_NULL"}, only_if={"SALARY": {"HR.EMP.GRADE": ["A"]}})
    hr.give("group", "team", "QUERY", limits, merge(rows={"REGION": ["EU"]}), data_query=False)
    hr.give("user", "ann", "QUERY", merge(hide=["SSN", "NAME"], rows={"REGION": ["US"]}), data_query=False)
    hr.kylin.users["ann"].disabled = True
    assert why(hr, table="hr.emp") == [
        ("disabled", None, []),
        ("no_flag", None, [OWN, TEAM]),
        ("column_hidden", "SSN", [OWN, TEAM]),
        ("masked", "SALARY", [TEAM]),
        ("only_if", "SALARY", [TEAM]),
        ("filtered", None, [OWN, TEAM]),
    ]
    for_name = [(reason, column) for reason, column, entries in why(hr, column="*.NAME")]
    assert for_name == [("disabled", "NAME"), ("no_flag", "NAME"), ("filtered", "NAME")]
    assert why(hr, user="carl", table="HR.DEPT") == [("no_entry", None, [])]


@pytest.mark.parametrize(
    "asked",
    [
        {"user": "ann"},
        {"table": "HR.EMP"},
        {"user": [], "table": "HR.EMP"},
        {"user": "ann", "table": "HR.DEPT", "column": "*.SSN"},
    ],
)
def test_a_question_without_a_subject_is_refused_since_no_row_would_read_as_access(hr, asked):
    assert "explain" in hr.ask(list_data_access, explain=True, **asked)["msg"]
