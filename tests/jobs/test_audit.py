"""The audit, and what the jobs share: kylin_acl_only, the result file and progress."""

import json
import time

import pytest
from ansible_collections.olap.kylin.plugins.plugin_utils._jobs import running
from support.hr import merge
from support.rig import names, user
from support.xlsx import text_of_each_file


def one_project(name, *entries, **more):
    """Return a value for `projects` that lists just this project."""
    return [{"name": name, "entries": list(entries), **more}]


def test_following_the_audits_advice_ends_the_drift(hr):
    hr.give("user", "ann")
    projects = one_project("hr")
    assert "Apply the policy with kylin_acl_exclusive=true" in hr.job("audit", projects=projects)["msg"]
    assert "Apply the policy, or" in hr.job("audit", projects=projects, exclusive=True)["msg"]
    hr.job("apply", projects=projects, exclusive=True)
    assert hr.job("audit", projects=projects)["status"] == "ok"


def test_the_audit_reads_each_project_once_and_lists_what_was_spared(hr):
    hr.give("user", "ann")
    hr.give("user", "bob")
    unmanaged = [{"type": "user", "name": "b*"}]
    result = hr.job("audit", projects=one_project("hr", user("anne", "QUERY")), unmanaged=unmanaged, on_missing="skip")
    assert names(result["changes"]) == ["ann"]
    assert result["spared"] == [{"project": "hr", "type": "user", "name": "bob"}]
    assert "Spared by unmanaged: user 'bob' in project 'hr'" in result["lines"]
    assert "on_missing" not in result["msg"]
    projects_read = [request.query["project"] for request in hr.server.log if request.path == "access/project"]
    assert projects_read == ["hr"]


def test_a_wiped_mask_is_drift(hr):
    hr.give("user", "carl", "QUERY", merge(hide=["SSN"]))
    entry = user("carl", "QUERY", tables=[{"name": "*", "masks": {"SSN": "AS_NULL"}}])
    result = hr.job("audit", projects=one_project("hr", entry))
    assert result["lines"][1] == "    ~ table HR.EMP: now shows SSN; now masks SSN as null"


def test_a_complete_policy_leaves_nothing_out(hr):
    hr.give("user", "ann")
    hr.add("intruder", groups=["ROLE_ADMIN"])
    policy = {
        "projects": one_project("hr", exclusive=False),
        "users": [{"names": ["ann", "bob"]}],
        "unmanaged": [{"type": "user", "name": "c*"}],
    }
    lax = hr.job("audit", **policy)
    assert lax["status"] == "ok"
    assert "These projects say exclusive: false, and their unlisted entries are no drift: hr" in lax["lines"]
    strict = hr.job("audit", complete=True, **policy)
    assert (names(strict["changes"]), names(strict["unlisted"])) == (["ann"], ["ssb", "intruder"])
    assert "user 'intruder' is not in the policy, and is a system administrator" in strict["lines"]


def test_an_exclusive_list_finds_a_new_system_administrator(hr):
    hr.kylin.users["carl"].groups.append("ROLE_ADMIN")
    result = hr.job("audit", groups=[{"name": "ROLE_ADMIN", "members": ["ADMIN"], "exclusive": True}])
    assert result["status"] == "drift"
    assert result["lines"][0] == "user 'carl' should not be in ROLE_ADMIN"
    assert hr.server.writes == []


def test_only_lets_an_urgent_removal_past_another_projects_trouble_and_says_so(hr, here):
    hr.give("user", "ann")
    broken = one_project("ssb", user("ghost", "QUERY"), {"permision": "QUERY"})
    policy = {"projects": [*one_project("hr", user("ann")), *broken], "users": [{"name": "dora"}]}
    for job, settings, status in (
        ("audit", policy, "drift"),
        ("plan", policy, "changed"),
        ("apply", policy, "changed"),
        ("export", {}, "changed"),
        ("report", {}, "changed"),
    ):
        hr.said.clear()
        result = hr.job(job, only="H*", **settings)
        assert (result["status"], result["narrowed_to"]) == (status, ["H*"])
        assert "Narrowed by kylin_acl_only to H*." in hr.said
    assert hr.entries("hr") == {}
    assert "dora" not in hr.kylin.users
    texts = text_of_each_file(here)
    assert {"kylin-plan.md", "kylin-acl.yml", "kylin-entries.csv"} <= texts.keys()
    assert [name for name, text in texts.items() if "narrowed" not in text.lower()] == []
    assert "ssb" not in {request.query.get("project") for request in hr.server.log}


@pytest.mark.parametrize(
    ("job", "settings", "words"),
    [
        ("apply", {"only": [], "projects": one_project("hr")}, "kylin_acl_only is empty"),
        ("apply", {"only": None, "projects": one_project("hr")}, "kylin_acl_only is null"),
        ("apply", {"only": ["hr", "sls"], "projects": one_project("hr")}, "'sls' matches no project"),
        ("export", {"only": "sls"}, "'sls' matches no project"),
        ("backup", {"only": "hr"}, "a backup says that it is complete"),
        ("apply", {"only": "hr", "from_plan": "plan.json"}, "are both set"),
        ("apply", {"max_revocations": "few", "projects": []}, "max_revocations"),
        ("export", {"export_file": "out/"}, "names no file"),
        ("export", {"username": "carl"}, "administers no project"),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_refused_and_no_file_is_written(hr, here, job, settings, words):
    assert words in hr.job(job, **settings)["msg"]
    assert (list(here.iterdir()), hr.server.writes) == ([], [])


def test_the_result_file_tells_drift_from_a_dead_server(hr, here):
    def audit_and_read_status():
        hr.job("audit", projects=one_project("hr"), result_file="result.json")
        saved = json.loads((here / "result.json").read_text())
        assert saved["server"] == hr.server.url and saved["time"].endswith("Z")
        return saved["status"]

    assert audit_and_read_status() == "ok"
    hr.give("user", "ann")
    assert audit_and_read_status() == "drift"
    hr.server.switch_off(lambda request: True, 502)
    assert audit_and_read_status() == "failed"


def test_a_long_job_shows_its_progress(hr, monkeypatch):
    def wait_for_a_line_of_progress(request, proceed):
        deadline = time.monotonic() + 20
        while len(hr.said) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        return proceed()

    monkeypatch.setattr(running, "SECONDS_BETWEEN_REPORTS", 0.05)
    hr.server.inject(wait_for_a_line_of_progress)
    hr.job("apply", projects=one_project("hr"))
    assert hr.said[0] == f"Kylin apply: {hr.server.url}, as ADMIN."
    assert hr.said[1].startswith("Still working")


def test_an_audit_does_not_repeat_drift_as_a_warning_and_a_refused_apply_warns_of_no_skip(hr):
    hr.give("user", "carl")
    policy = {
        "projects": one_project("hr", user("ghost", "QUERY"), user("carl", "QUERY"), user("ann")),
        "protect": [{"project": "hr", "columns": ["*.SSN"]}],
        "on_missing": "skip",
    }
    breached, skipped = hr.job("apply", **policy)["warnings"]
    assert skipped.startswith("Skipped") and "access that exists already" in breached
    assert hr.job("audit", **policy)["warnings"] == []
    hr.give("user", "ann")
    refused = hr.job("apply", max_revocations=0, **policy)
    assert (refused["status"], refused["warnings"]) == ("failed", [breached])
