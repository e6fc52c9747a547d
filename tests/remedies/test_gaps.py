"""Each gap's remedy closes it, also against a user who tries."""

import pytest
from simulator.settings import (
    CONVERTERS,
    ENFORCING,
    EXECUTE_AS,
    FACTORY,
    LOCKED,
    MODEL_VIEWS,
    PUSHDOWN,
    RESTRICTIONS,
    TRANSFORMERS,
)
from support.company import only
from support.outcomes import snapshot

WITHOUT_A_ROW_FILTER = "org.apache.kylin.query.util.PowerBIConverter"


@pytest.fixture
def restricted(company):
    company.people(ann="", fred="")
    company.grant("ann", tables=["HR.EMP"], hide=["SSN"], masks={"SALARY": "AS_NULL"}, rows=only("REGION", "EU"))
    company.grant("fred")
    company.start()
    return company


def gaps(company):
    """Return the remedy of each gap of the project hr, by the gap's kind."""
    return {gap["kind"]: gap["remedy"] for gap in company.ask(project="hr")["gaps"]}


@pytest.mark.parametrize(
    ("kind", "settings", "overrides"),
    [
        ("disabled", {RESTRICTIONS: "false"}, {}),
        ("disabled", {LOCKED: ""}, {RESTRICTIONS: "false"}),
        ("disabled", {"kylin.server.external-acl-provider": "com.example.Ranger"}, {}),
        ("tables_and_columns", {FACTORY: "org.apache.kylin.query.QueryExtension$Factory"}, {}),
        ("transformers", {TRANSFORMERS: WITHOUT_A_ROW_FILTER}, {}),
        ("transformers", {LOCKED: ""}, {TRANSFORMERS: WITHOUT_A_ROW_FILTER}),
        ("transformers", {PUSHDOWN: "true", CONVERTERS: WITHOUT_A_ROW_FILTER}, {}),
        ("pushdown", {PUSHDOWN: "true"}, {}),
        ("pushdown", {**ENFORCING, PUSHDOWN: "true", LOCKED: PUSHDOWN}, {}),
        ("quoted_names", {TRANSFORMERS: "org.apache.kylin.query.security.RowFilter"}, {}),
        ("model_views", {MODEL_VIEWS: "true"}, {}),
        ("model_views", {LOCKED: ""}, {MODEL_VIEWS: "true"}),
        ("execute_as", {}, {EXECUTE_AS: "true"}),
    ],
)
def test_a_gaps_own_remedy_closes_it_and_all_together_leave_what_the_entries_give(
    restricted, kind, settings, overrides
):
    kylin = restricted.rig.kylin
    kylin.settings.update(settings)
    kylin.project("hr").overrides.update(overrides)

    assert restricted.close_gaps(gaps(restricted)[kind])
    assert kind not in gaps(restricted)

    restricted.close_gaps(" ".join(gaps(restricted).values()))
    assert gaps(restricted) == {}
    cells = snapshot(kylin, with_tricks=True)
    plain = {(cell.column, cell.row) for cell in cells["ann"] if cell.how == "plainly"}
    assert plain == {("ID", 0), ("REGION", 0), ("GRADE", 0), ("ACTIVE", 0)}
    assert cells["fred"] == restricted.before["fred"]


def test_an_unknown_query_extension_can_be_checked_with_verify_and_then_assumed(restricted):
    restricted.rig.kylin.settings.update({**ENFORCING, PUSHDOWN: "false", FACTORY: "com.example.Factory"})
    assert "check each node with olap.kylin.verify and then set enforcement: assume" in gaps(restricted)["unknown"]

    # The simulator's stand-in for that class enforces nothing, and verify must say so before anyone assumes it does.
    probe = {"project": "hr", "table": "HR.EMP", "column": "SALARY"}
    checks = restricted.rig.job("verify", verify=[probe])["checks"]
    (column_check,) = [check for check in checks if check["check"] == "column"]
    assert column_check["outcome"] == "not_enforced"
    assert restricted.rig.job("audit", **{**restricted.options, "enforcement": "assume"})["msg"] is None
