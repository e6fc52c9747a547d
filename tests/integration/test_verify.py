"""kylin_project and the playbook verify, through Ansible."""

import json
import os

import pytest
from simulator.settings import END_SESSIONS, SPRING_SOURCES
from support.commands import module
from support.sessions import set_end_sessions
from support.site import SimulatedSite

pytestmark = pytest.mark.live


def temporary_users(site):
    return site.call("GET", "user", name="olap_kylin_verify_")["value"]


def test_a_table_that_no_model_answers_proves_nothing_and_leaves_nobody(site, ansible):
    project = site.project()
    site.load_table(project)
    task = module("project", name=project, pushdown=False)
    run = ansible.play(task, task, module("project_info", name=project)).ok()
    _first, again, listed = run.results
    assert again["changed"] is False
    assert listed["changed"] is False
    assert listed["projects"][0]["pushdown"] is False

    target = {"project": project, "table": "SSB.SUPPLIER", "column": "S_PHONE"}
    ansible.shipped("verify", verify=[target], result_file="result.json").failed("7 proved nothing")
    checks = json.loads((ansible.directory / "result.json").read_text())["checks"]
    assert len([row for row in checks if row["project"] == project]) == 7
    assert temporary_users(site) == []
    assert site.entries(project) == {}


def test_the_queries_agree_with_the_gaps_that_the_settings_show(site, ansible):
    if isinstance(site, SimulatedSite):
        site.kylin.project("ssb").load("SSB.PAY", {"ID": "integer"}, [[5], [6]], "snapshot")
        set_end_sessions(site.kylin, True)
        named = "ssb SSB.PAY ID"
    else:
        named = os.environ.get("KYLIN_TEST_VERIFY")
    if not named:
        pytest.skip("KYLIN_TEST_VERIFY names no project, table and column that a model answers")
    target = dict(zip(["project", "table", "column"], named.split()))
    (project,) = ansible.play(module("project_info", name=target["project"])).ok().result["projects"]
    kinds = {gap["kind"] for gap in project["gaps"]}

    outcomes = {row["check"]: row["outcome"] for row in ansible.shipped("verify", verify=[target]).result["checks"]}
    for check, kind in (("column", "tables_and_columns"), ("pushdown", "pushdown"), ("quoted_names", "quoted_names")):
        assert outcomes[check] == ("not_enforced" if kind in kinds else "enforced")
    ends_sessions = END_SESSIONS in site.call("GET", "config").get(SPRING_SOURCES, "")
    assert outcomes.get("session") == ("enforced" if ends_sessions else None)
    assert temporary_users(site) == []
