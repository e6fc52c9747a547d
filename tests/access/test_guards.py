"""The options that judge a plan by what it does to people, and the findings."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import group_policy, user_policy
from ansible_collections.olap.kylin.plugins.module_utils._task import access_info as info
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access
from support.hr import merge
from support.rig import group, user, warned

MASKED = merge(masks={"SALARY": "AS_NULL"}, hide=["SSN"], rows={"REGION": ["EU"]})
PROTECT = [{"project": "hr", "columns": ["*.salary"], "allow": [{"type": "group", "name": "ROLE_MODELER"}]}]


@pytest.fixture
def team(hr):
    hr.give("group", "team", "QUERY", MASKED)
    return hr


def gain(what, column=None):
    return {"what": what, "table": "HR.EMP", "column": column}


def test_a_harmless_looking_grant_shows_the_filter_that_it_lifts(team):
    result = team.policy(user("ann", "QUERY"), project="hr", impact=True, diff=True, check_mode=True)
    assert result["impact"] == [
        {"project": "hr", "users": ["ann"], "gains": [gain("column", "SSN"), gain("rows")], "losses": []}
    ]
    assert result["diff"]["prepared"].splitlines()[-2:] == [
        "Gain in hr: ann will see HR.EMP.SSN, hidden until now",
        "Gain in hr: ann will see all rows of HR.EMP, filtered until now",
    ]


@pytest.mark.parametrize(
    "change",
    [
        lambda rig, **options: rig.policy(group("team"), project="hr", **options),
        lambda rig, **options: rig.policy(group("team", "ADMIN"), project="hr", **options),
        lambda rig, **options: rig.policy(group("team", "OPERATION"), project="hr", keep_restrictions=False, **options),
        lambda rig, **options: rig.run(user_policy, name="ann", remove_groups=["team"], **options),
        lambda rig, **options: rig.run(group_policy, name="team", state="absent", **options),
    ],
    ids=["revoke", "ADMIN", "overwrite", "leave", "delete"],
)
def test_whatever_unmasks_a_column_is_a_gain_and_a_breach(team, change):
    team.give("user", "ann")
    refused = change(team, allow_widening=False)
    assert "allow_widening is false" in refused["msg"] and gain("unmasked", "SALARY") in refused["impact"][0]["gains"]
    assert "protect forbids that 'ann'" in change(team, protect=PROTECT)["msg"]
    assert team.server.writes == []


def test_a_new_system_administrator_gains_everywhere_and_breaches_nothing(team):
    result = team.run(user_policy, name="carl", groups=["ROLE_ADMIN"], impact=True, protect=PROTECT)
    assert (result["msg"], [row["project"] for row in result["impact"]]) == (None, ["hr", "ssb"])


def test_a_narrower_filter_is_no_gain_and_losses_are_counted_in_users(team):
    tables = [
        {"name": "HR.EMP", "columns": ["ID"], "rows": [{"column": "REGION", "in": ["EU"]}, {"column": "ID", "in": [1]}]}
    ]
    narrower = group("team", "QUERY", tables=tables)
    assert "2 users would lose access" in team.policy(narrower, project="hr", max_users_losing=1)["msg"]
    assert team.policy(narrower, project="hr", max_users_losing=2, allow_widening=False)["msg"] is None


def test_an_old_breach_is_a_warning_and_drift_unless_the_user_is_allowed(team):
    team.give("user", "carl")
    projects = [{"name": "hr", "entries": []}]
    result = team.apply(projects, protect=PROTECT)
    assert warned(result, "access that exists already: 'carl' can see HR.EMP.SALARY unmasked")
    audit = team.job("audit", projects=projects, protect=PROTECT, exclusive=False)
    assert audit["status"] == "drift"
    assert audit["breaches"] == [{"project": "hr", "users": ["carl"], "columns": ["HR.EMP.SALARY"]}]
    assert team.run(user_policy, name="carl", groups=["ROLE_MODELER"], protect=PROTECT)["msg"] is None
    left = team.run(user_policy, name="carl", remove_groups=["ROLE_MODELER"], protect=PROTECT)
    assert left["changed"] and warned(left, "access that exists already: 'carl'")


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ({"project": "hr", "columns": ["*.SALARY", "HR.EMP.SALRY"]}, "did you mean 'HR.EMP.SALARY'?"),
        ({"project": "hr", "columns": ["HR.EMPP.SALARY"]}, "did you mean 'HR.EMP.SALARY'?"),
        ({"project": "hr", "columns": ["*.SALRY"]}, "did you mean '*.SALARY'?"),
        ({"project": "hr", "columns": ["*SALRY"]}, "did you mean '*.SALARY'?"),
        ({"project": "hr", "rows": "REGOIN"}, "did you mean '*.REGION'?"),
        ({"project": "nowhere", "columns": ["*"]}, "which doesn't exist"),
        ({"project": "hr", "columns": []}, "protects nothing"),
        ({"project": "hr", "columns": ["SALARY"]}, "lacks its table"),
    ],
)
def test_a_rule_that_would_protect_nothing_is_refused(team, rule, words):
    assert words in team.policy(user("carl", "QUERY"), protect=[rule])["msg"]


def test_impact_reads_the_restrictions_of_only_the_projects_that_the_plan_can_affect(team):
    team.give("user", "carl", project="ssb")
    team.run(user_policy, name="carl", groups=["team"], impact=True)
    assert {request.query["project"] for request in team.server.log if request.path.startswith("acl/")} == {"hr"}


def test_data_access_says_who_sees_a_column_and_which_entry_lifts_a_restriction(team):
    team.give("user", "ann")
    result = team.ask(list_data_access, project="hr", column="*.ssn", user=["ann", "bob"])
    (row,) = result["access"]
    assert (row["user"], row["masks"], row["rows"]) == ("ann", {"SALARY": "AS_NULL"}, None)
    own = {"type": "user", "name": "ann"}
    teams = {"type": "group", "name": "team"}
    assert row["via"] == [own, teams]
    common = {"project": "hr", "table": "HR.EMP", "users": ["ann"], "entry": teams, "by": own}
    advice = "To keep the restriction, change the user's own entry"
    assert result["findings"] == [
        {**common, "kind": "column_shown", "remedy": f"{advice}: hide SSN."},
        {**common, "kind": "filter_lifted", "remedy": f"{advice}: give HR.EMP the same filter."},
    ]


def test_a_filter_on_a_dropped_column_is_a_finding_and_mending_it_is_a_gain(team):
    del team.kylin.project("hr").tables["HR.EMP"]["REGION"]
    (finding,) = team.ask(list_data_access, project="hr")["findings"]
    assert (finding["kind"], finding["users"], team.sees("ann")["broken"]) == ("broken", ["ann", "bob"], True)
    without_the_filter = group("team", "QUERY", tables=[{"name": "HR.DEPT"}])
    assert "would gain" in team.policy(without_the_filter, project="hr", allow_widening=False)["msg"]


def test_a_typo_or_too_large_an_answer_is_refused(team, monkeypatch):
    assert "None of the projects has a column" in team.ask(list_data_access, column="*.SALRY")["msg"]
    monkeypatch.setattr(info, "MAX_NAMES", 60)
    assert "Narrow it with" in team.ask(list_data_access)["msg"]
    assert team.ask(list_data_access, table="HR.DEPT")["msg"] is None
