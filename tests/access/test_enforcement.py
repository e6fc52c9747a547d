"""No result says that someone can't see what Kylin would show."""

import json

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from simulator.enforcement import Querier
from simulator.server import Reply, failure
from simulator.settings import RESTRICTIONS
from support.faults import instead, stall
from support.hr import EU, TABLES, merge
from support.rig import group, user, warned
from support.xlsx import text_of_each_file

HIDING = [{"name": "HR.EMP", "hide": ["SALARY"]}]
MASKING = [{"name": "HR.EMP", "masks": {"SALARY": "AS_NULL"}}]
PROTECTED = [{"project": "hr", "columns": ["*.SALARY"]}]


@pytest.fixture
def default(hr):
    """The rig `hr` with Kylin's default settings, which leave gaps."""
    hr.use_defaults()
    return hr


def restrict(rig, tables, enforcement="report", **options):
    """Apply a policy that gives Ann QUERY in the project hr, with these tables."""
    return rig.policy(user("ann", "QUERY", tables=tables), project="hr", enforcement=enforcement, **options)


def kinds(result):
    return [gap["kind"] for gap in result["gaps"]]


def is_merge(request):
    return request.method == "PUT" and request.path.startswith("acl/")


def test_a_hidden_column_is_written_and_every_run_warns_with_the_remedy(default):
    runs = [restrict(default, HIDING), restrict(default, HIDING)]
    assert [run["changed"] for run in runs] == [True, False]
    assert "HR.EMP.SALARY" not in default.sees("ann")["columns"]
    for run in runs:
        (warning,) = run["warnings"]
        assert "will still show hidden columns" in warning and "kylin_enforcer" in warning
        assert kinds(run) == ["tables_and_columns", "pushdown", "quoted_names"]


def test_one_short_warning_covers_any_number_of_projects_for_two_requests(default):
    for number in range(30):
        default.kylin.add_project(f"p{number}").tables.update(TABLES)
    projects = [{"name": f"p{number}", "entries": [user("ann", "QUERY", tables=HIDING)]} for number in range(30)]
    default.apply(projects, enforcement="report")
    default.server.log.clear()
    (warning,) = default.apply(projects, enforcement="report")["warnings"]
    assert "30 projects" in warning and len(warning) < 500
    assert len(default.server.log) == 2 * 30 + 2


def test_who_sees_a_hidden_column_says_that_she_does_and_why(default):
    restrict(default, HIDING)
    answer = default.ask(list_data_access, column="*.SALARY", user="ann")
    assert [(row["table"], row["gaps"]) for row in answer["access"]] == [("HR.EMP", ["tables_and_columns"])]
    assert warned(answer, "will still show hidden columns")
    assert default.ask(list_data_access, column="*.SALARY", user="ann", enforcement="assume")["access"] == []


def test_protect_refuses_hiding_and_takes_a_mask_with_a_warning(default):
    hidden = restrict(default, HIDING, protect=PROTECTED)
    assert "without the enforcer, mask HR.EMP.SALARY in the entry of user 'ann'" in hidden["msg"]
    assert default.server.writes == []
    masked = restrict(default, MASKING, protect=PROTECTED)
    assert masked["msg"] is None and warned(masked, "bypass any restriction")


def test_taking_a_filtered_table_away_is_a_gain(default):
    restrict(default, [{"name": "HR.EMP", "rows": EU}])
    result = restrict(default, [], allow_widening=False, diff=True)
    assert "allow_widening is false" in result["msg"] and default.sees("ann")["filtered"] == ["HR.EMP"]
    (row,) = result["impact"]
    assert row["gains"] == [{"what": "rows", "table": "HR.EMP", "column": None, "only": "enforced"}]
    assert row["losses"] == [{"what": "table", "table": "HR.EMP", "column": None, "only": "stored"}]
    assert "ann would no longer see HR.EMP, if Kylin enforced what is stored" in result["msg"]


def test_losing_a_filter_is_a_gain_even_where_restrictions_are_switched_off(default):
    restrict(default, [{"name": "HR.EMP", "rows": EU}])
    default.kylin.project("hr").override({RESTRICTIONS: False})
    assert "allow_widening is false" in restrict(default, [], allow_widening=False)["msg"]


def test_dropping_a_hide_is_still_a_gain(default):
    restrict(default, HIDING)
    result = restrict(default, [{"name": "HR.EMP"}], allow_widening=False)
    assert "allow_widening is false" in result["msg"]
    assert [gain["only"] for gain in result["impact"][0]["gains"]] == ["stored"]


def test_a_gap_that_affects_a_stated_restriction_is_drift(default, here):
    default.give("user", "ann", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    entry = user("ann", "QUERY", tables=[{"name": "*", "masks": {"SALARY": "AS_NULL"}}])
    audit = default.job("audit", projects=[{"name": "hr", "entries": [entry]}])
    assert audit["status"] == "drift" and "pushdown: false" in audit["msg"]
    default.kylin.project("hr").override({"kylin.query.pushdown-enabled": False})
    assert default.job("audit", projects=[{"name": "hr", "entries": [entry]}])["status"] == "ok"


def test_require_counts_an_unknown_gap(hr):
    hr.server.switch_off(lambda request: request.path == "config")
    assert "It is unknown what Kylin enforces" in restrict(hr, HIDING, enforcement="require")["msg"]


def test_an_override_is_a_gap_in_that_project_alone(hr):
    hr.unlock()
    hr.kylin.project("hr").override({RESTRICTIONS: False})
    result = hr.apply([{"name": name, "entries": [user("ann", "QUERY", tables=[])]} for name in ("hr", "ssb")])
    assert [(gap["kind"], gap["projects"]) for gap in result["gaps"]] == [("disabled", ["hr"])]


def test_a_project_admin_restricts_and_is_told_what_is_unknown(default):
    default.give("user", "carl", "ADMIN")
    default.options["username"] = "carl"
    result = restrict(default, MASKING)
    assert (result["changed"], kinds(result)) == (True, ["pushdown", "unknown"])
    assert warned(result, "It is unknown")


def test_a_fault_in_reading_the_settings_stops_a_guarded_run_and_no_other(default):
    default.server.inject(instead(Reply(503)), lambda request: request.path == "config")
    assert "Couldn't read Kylin's settings" in restrict(default, HIDING, protect=PROTECTED)["msg"]
    assert default.server.writes == []
    assert "unknown" in kinds(restrict(default, HIDING))


def test_a_fault_in_reading_the_settings_stops_revoke_only(default):
    default.give("user", "ann", "QUERY", merge(masks={"SALARY": "AS_NULL"}))
    default.server.inject(instead(Reply(503)), lambda request: request.path == "config")
    assert "Couldn't read Kylin's settings" in restrict(default, [], revoke_only=True)["msg"]
    assert default.server.writes == []


def test_a_filter_on_a_hidden_column_is_warned_of_and_broken_once_enforced(hr):
    tables = [{"name": "HR.EMP", "hide": ["REGION"], "rows": EU}]
    assert warned(restrict(hr, tables), "queries on that table fail")
    assert [finding["kind"] for finding in hr.ask(list_data_access, project="hr")["findings"]] == ["broken"]
    assert "allow_widening" in restrict(hr, [*tables, {"name": "HR.DEPT"}], allow_widening=False)["msg"]
    hr.use_defaults()
    assert warned(restrict(hr, tables), "queries on that table fail")
    assert hr.ask(list_data_access, project="hr")["findings"] == []


@pytest.mark.parametrize("options", [{}, {"tables": "all"}])
def test_a_change_without_a_list_of_tables_reads_no_setting(default, options):
    default.give("user", "ann", "OPERATION")
    assert default.policy(user("ann", "QUERY", **options), project="hr")["gaps"] == []
    assert [request for request in default.server.log if "config" in request.path] == []


def test_the_audit_the_plan_and_the_report_lead_with_the_gaps(default, here):
    policy = {"projects": [{"name": "hr", "entries": [user("ann", "QUERY", tables=HIDING)]}], "enforcement": "report"}
    default.job("plan", **policy)
    summary = (here / "kylin-plan.md").read_text()
    assert summary.index("will still show hidden columns") < summary.index("## Gains")
    default.job("apply", **policy)
    audit = default.job("audit", **policy)
    assert audit["status"] == "ok" and "but it doesn't enforce" in audit["lines"][0] and "hidden" in audit["lines"][1]
    default.job("report")
    page = (here / "kylin-access.html").read_text()
    assert page.index("will still show hidden columns") < page.index("<main>")
    assert "SALARY" not in (here / "kylin-restrictions.csv").read_text()


def test_assume_reads_no_setting_and_every_file_says_so(default, here):
    policy = {"projects": [{"name": "hr", "entries": [user("ann", "QUERY", tables=HIDING)]}], "protect": PROTECTED}
    default.give("user", "carl", project="ssb")  # a sheet says so in each row, so each workbook needs one
    assert default.job("plan", **policy, enforcement="assume", result_file="result.json")["msg"] is None
    default.job("apply", **policy, enforcement="assume")
    default.job("report", enforcement="assume")
    assert [request for request in default.server.log if "config" in request.path] == []
    assert json.loads((here / "result.json").read_text())["enforcement"] == "assume"
    texts = text_of_each_file(here)
    assert "hr.xlsx" in texts
    assert len(texts) == 9
    assert [name for name, text in texts.items() if "enforcement" not in text or "assume" not in text] == []


def test_closing_a_gap_shows_as_a_loss_in_the_next_report(default, here):
    restrict(default, HIDING)
    default.job("report", report_dir="then")
    default.kylin.settings["kylin.extension.query.factory"] = "olap.kylin.EnforceTables"
    default.job("report", report_since="then")
    assert '"ann","hr","loss as enforced","column","HR.EMP","SALARY"' in (here / "kylin-changes.csv").read_text()


@pytest.mark.parametrize("are_gaps_unknown", [False, True])
def test_a_new_entry_whose_merge_fails_is_revoked_again(default, are_gaps_unknown):
    if are_gaps_unknown:
        default.server.switch_off(lambda request: request.path == "config")
    default.server.inject(instead(failure("KE-000000042", "No.", 400)), is_merge)
    result = default.policy(
        user("ann", "QUERY", tables=MASKING), group("team", "QUERY", tables=MASKING), project="hr", enforcement="report"
    )
    assert "was revoked again" in result["msg"]
    assert (default.entries("hr"), result["changes"], len(result["not_applied"])) == ({}, [], 2)


def test_someone_elses_new_entry_is_not_revoked_when_our_own_grant_fails(default):
    def overtake(request, proceed):
        default.give("user", "ann", "OPERATION", merge(given=False))
        return failure("KE-000000042", "No.", 400)

    default.server.inject(overtake, lambda request: request.is_write, times=1)
    assert "revoked again" not in restrict(default, MASKING)["msg"]
    assert (default.entries("hr"), len(default.server.writes)) == ({("user", "ann"): ("OPERATION", True)}, 1)


def test_an_entry_that_lost_its_filter_to_a_failed_merge_loses_its_data_query(default):
    def is_a_later_merge(request):
        return is_merge(request) and len(default.server.writes) > 1

    default.give("user", "ann", "QUERY", merge(rows={"REGION": ["EU"]}))
    default.server.inject(instead(failure("KE-000000042", "No.", 400)), is_a_later_merge)
    result = restrict(default, [{**MASKING[0], "rows": EU}])
    assert "was turned off" in result["msg"] and result["changes"][0]["after"]["data_query"] is False
    assert not Querier(default.kylin, default.kylin.project("hr"), default.kylin.users["ann"]).may_query


def test_an_entry_is_closed_while_an_unanswered_request_may_still_take_its_filtered_table(default):
    default.give("user", "ann", "QUERY", merge(rows={"REGION": ["EU"]}))
    pending = []

    def answer_later(request, proceed):
        pending.append(proceed)
        return stall(request, proceed)

    default.server.inject(answer_later, is_merge)
    assert "was turned off" in restrict(default, [{**MASKING[0], "rows": EU}])["msg"]
    pending[0]()  # Kylin carries out the first unanswered request after all
    assert default.sees("ann")["filtered"] == []
    assert not Querier(default.kylin, default.kylin.project("hr"), default.kylin.users["ann"]).may_query


def test_an_entry_that_cannot_be_closed_is_named(default):
    default.server.inject(instead(Reply(503)), lambda request: len(default.server.writes) > 1)
    assert "user 'ann' in project 'hr' had to be left open" in restrict(default, MASKING)["msg"]


def test_where_tables_are_enforced_a_failed_merge_leaves_an_entry_that_gives_nothing(hr):
    hr.server.inject(instead(failure("KE-000000042", "No.", 400)), is_merge)
    assert "revoked again" not in restrict(hr, MASKING)["msg"]
    assert (list(hr.entries("hr")), hr.sees("ann")["tables"]) == ([("user", "ann")], [])
