"""The remedies are judged by support/outcomes.py, which must itself see every kind of gain and loss."""

import pytest
from support.hr import add_hr, merge
from support.outcomes import columns_of, compare, readers, rows_of, snapshot


@pytest.mark.parametrize(
    "restriction",
    [{"hide": ["SSN"]}, {"masks": {"SSN": "DEFAULT"}}, {"masks": {"SSN": "AS_NULL"}}],
    ids=["hidden", "masked", "null"],
)
def test_restricting_a_column_is_a_loss_of_that_column_for_the_members_alone(hr, restriction):
    hr.give("user", "carl")
    hr.give("group", "team")
    before = snapshot(hr.kylin)
    hr.give("group", "team", "QUERY", merge(**restriction))
    after = snapshot(hr.kylin)

    outcome = compare(before, after)
    assert outcome.gained == {}
    assert {name: columns_of(cells) for name, cells in outcome.lost.items()} == {
        "ann": {"HR.EMP.SSN"},
        "bob": {"HR.EMP.SSN"},
    }
    assert readers(after, "HR.EMP.SSN") == {"ADMIN", "carl"}
    assert compare(before=after, after=before).gained == outcome.lost


def test_lifting_a_filter_is_a_gain_of_the_other_rows(hr):
    hr.give("user", "carl", "QUERY", merge(rows={"REGION": ["EU"]}))
    before = snapshot(hr.kylin)
    hr.give("user", "carl")

    outcome = compare(before, snapshot(hr.kylin))
    assert outcome.lost == {}
    assert rows_of(outcome.gained["carl"], "HR.EMP") == {1, 2}


def test_only_if_withholds_a_column_on_the_other_rows(hr):
    hr.give("user", "carl", "QUERY", merge(only_if={"SSN": {"HR.EMP.REGION": ["US"]}}))

    assert {cell.row for cell in snapshot(hr.kylin)["carl"] if cell.column == "SSN"} == {1}


def test_a_stock_server_returns_a_hidden_column_and_tricks_get_past_its_masks_and_filters(rig):
    rig.reset(enforcing=False)
    add_hr(rig.kylin)
    rig.add("carl")
    rig.give("user", "carl", "QUERY", merge(hide=["SSN"], masks={"SALARY": "DEFAULT"}, rows={"REGION": ["EU"]}))

    plain = snapshot(rig.kylin)["carl"]
    assert "HR.EMP.SSN" in columns_of(plain)
    assert "HR.EMP.SALARY" not in columns_of(plain)
    assert rows_of(plain, "HR.EMP") == {0}
    tricky = snapshot(rig.kylin, with_tricks=True)["carl"]
    assert "HR.EMP.SALARY" in columns_of(tricky)
    assert rows_of(tricky, "HR.EMP") == {0, 1, 2}
