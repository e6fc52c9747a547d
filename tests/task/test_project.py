"""kylin_project changes only what is asked for, predicts that in check mode, and reports what really happened."""

import itertools

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.project import manage_project
from ansible_collections.olap.kylin.plugins.module_utils._task.project_info import list_projects
from simulator.settings import LOCKED, PUSHDOWN
from support.faults import FAULTS
from support.hr import merge
from support.rig import warned


def manage(rig, check_mode=False, **options):
    return rig.ask(lambda api, values: manage_project(api, values, check_mode, diff=True), **options)


def stored(rig, name):
    """Return the project's description and its own setting of pushdown, or None if there is no such project."""
    project = rig.kylin.projects.get(name)
    if project is None:
        return None
    return project.description or "", project.overrides.get(PUSHDOWN)


def test_a_new_project_has_its_pushdown_from_the_one_request_that_makes_it(rig):
    rig.use_defaults()
    options = {"name": "Pay", "description": "People & pay", "pushdown": False}
    predicted = manage(rig, check_mode=True, **options)
    assert rig.server.writes == []
    assert manage(rig, **options) == predicted
    assert predicted["diff"]["prepared"] == "+ project Pay: created; pushdown off; description 'People & pay'\n"
    assert manage(rig, **{**options, "name": "PAY"})["changed"] is False
    assert len(rig.server.writes) == 1
    assert stored(rig, "pay") == ("People & pay", "false")


def test_what_is_left_out_stays_and_what_already_holds_gets_no_write(hr):
    hr.kylin.project("hr").description = "People"
    assert manage(hr, name="hr", pushdown=False)["changed"] is False  # by the server's own setting
    assert warned(manage(hr, name="hr", pushdown=True), "bypass any restriction")
    assert stored(hr, "hr") == ("People", "true")
    assert manage(hr, name="hr", description="")["changes"][0]["after"] == {"description": "", "pushdown": True}
    assert len(hr.server.writes) == 2


@pytest.mark.parametrize("check_mode", [True, False])
def test_a_project_that_cannot_be_made_is_refused_before_any_write(hr, check_mode):
    assert "Kylin rejects the name" in manage(hr, check_mode, name="a-b")["msg"]
    hr.give("user", "ann", "ADMIN")
    hr.options["username"] = "ann"
    assert "alone may create one" in manage(hr, check_mode, name="ssb")["msg"]
    assert hr.server.writes == []
    assert manage(hr, check_mode, name="hr", description="Hers")["changed"]


@pytest.mark.parametrize("name", ["ssb", "new"])
@pytest.mark.parametrize("fault", ["dropped before", "dropped after", "503", "200 without acting"])
@pytest.mark.parametrize("times", [1, float("inf")])
def test_after_any_fault_the_result_is_true_and_a_rerun_finishes(rig, name, fault, times):
    for position in itertools.count(1):
        rig.reset(enforcing=False)
        before = stored(rig, name)
        rig.server.inject(FAULTS[fault], lambda request, at=position: len(rig.server.log) >= at, times)
        result = manage(rig, name=name, description="Text", pushdown=False)
        if len(rig.server.log) < position:  # the run ended before the fault, so each request has had its turn
            break
        if not result.get("unconfirmed"):
            has_changed = stored(rig, name) != before
            assert bool(result.get("changes")) == has_changed, position
        if not result["msg"]:
            assert stored(rig, name) == ("Text", "false"), position
        rig.server.faults.clear()
        assert manage(rig, name=name, description="Text", pushdown=False)["msg"] is None
        assert stored(rig, name) == ("Text", "false")
    assert position > 4


@pytest.mark.parametrize("login", ["ADMIN", "ann"])
@pytest.mark.parametrize("options", [{}, {"check_mode": True}, {"enforcement": "assume"}])
def test_pushdown_is_turned_on_beside_a_restriction_only_with_enforcement_report(hr, login, options):
    hr.give("user", "ann", "ADMIN")
    hr.give("group", "team", "QUERY", merge(hide=["SSN"]))
    hr.options["username"] = login
    assert "bypass the restrictions of group 'team'" in manage(hr, name="hr", pushdown=True, **options)["msg"]
    assert hr.server.writes == []
    assert manage(hr, name="hr", pushdown=True, enforcement="report")["changed"]
    assert manage(hr, name="hr", pushdown=True)["msg"] is None


@pytest.mark.parametrize("login", ["ADMIN", "ann"])
@pytest.mark.parametrize("overrides", [{}, {PUSHDOWN: "false"}])
def test_pushdown_that_the_server_locks_on_fails_the_task_and_is_listed_as_on(hr, login, overrides):
    hr.kylin.settings.update({PUSHDOWN: "true", LOCKED: PUSHDOWN})
    hr.kylin.project("hr").override(overrides)
    hr.give("user", "ann", "ADMIN")
    hr.options["username"] = login

    result = manage(hr, name="hr", pushdown=False)

    assert result["msg"] and not result.get("changes")
    # Only a system administrator can read that the setting is locked. Anyone else learns it by trying.
    assert bool(hr.server.writes) == (login != "ADMIN")
    (listed,) = hr.ask(list_projects, name="hr")["projects"]
    assert listed["pushdown"] is True and "pushdown" in [gap["kind"] for gap in listed["gaps"]]
