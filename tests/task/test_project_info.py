"""The gaps that settings leave, as kylin_project_info tells them."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._task.project_info import list_projects
from simulator.settings import (
    CHECK_QUERIES,
    CONVERTERS,
    ENFORCE_ROWS,
    ENFORCE_TABLES,
    EXECUTE_AS,
    FACTORY,
    LOCKED,
    MODEL_VIEWS,
    PUSHDOWN,
    RESTRICTIONS,
    ROW_FILTER,
    TRANSFORMERS,
)
from support.rig import warned

ESCAPE = "org.apache.kylin.query.util.EscapeTransformer"


def kinds(rig):
    """Return the kinds of gap that each project has, by its name."""
    found = {}
    for project in rig.ask(list_projects)["projects"]:
        found[project["name"]] = [gap["kind"] for gap in project["gaps"]]
    return found


def test_a_default_server_has_three_gaps_and_telling_them_takes_two_requests(hr):
    hr.use_defaults()
    assert kinds(hr) == dict.fromkeys(["hr", "ssb"], ["tables_and_columns", "pushdown", "quoted_names"])
    assert [request.path for request in hr.server.log] == ["projects", "config"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, []),
        ({RESTRICTIONS: "false"}, ["disabled"]),
        ({RESTRICTIONS: "yes"}, ["disabled"]),
        ({"kylin.server.external-acl-provider": "org.example.Ranger"}, ["disabled"]),
        ({TRANSFORMERS: ESCAPE}, ["transformers"]),
        ({TRANSFORMERS: ""}, ["transformers"]),
        ({TRANSFORMERS: f"{ESCAPE}, {ROW_FILTER}"}, ["quoted_names"]),
        ({TRANSFORMERS: "org.example.Filter"}, ["unknown"]),
        ({PUSHDOWN: "TRUE"}, ["pushdown"]),
        ({CONVERTERS: ESCAPE}, []),
        ({PUSHDOWN: "true", CONVERTERS: ESCAPE}, ["transformers", "pushdown"]),
        ({PUSHDOWN: "true", CONVERTERS: ""}, ["pushdown"]),
        ({TRANSFORMERS: f"{ESCAPE},{ENFORCE_ROWS}"}, ["quoted_names"]),
        ({TRANSFORMERS: f"{CHECK_QUERIES},{ESCAPE},{ROW_FILTER}"}, ["quoted_names"]),
        ({TRANSFORMERS: CHECK_QUERIES}, ["transformers"]),
        ({EXECUTE_AS: "true"}, ["execute_as"]),
        ({MODEL_VIEWS: "true"}, ["model_views"]),
    ],
)
def test_an_override_opens_a_gap_in_its_project_and_a_setting_in_all(hr, settings, expected):
    hr.unlock()
    hr.kylin.project("hr").override(settings)
    assert kinds(hr) == {"hr": expected, "ssb": []}
    hr.kylin.settings.update(settings)
    assert kinds(hr) == {"hr": expected, "ssb": expected}


def test_an_override_can_neither_name_the_factory_nor_switch_restrictions_back_on(hr):
    del hr.kylin.settings[FACTORY]
    hr.kylin.project("hr").override({FACTORY: ENFORCE_TABLES, RESTRICTIONS: "true"})
    assert kinds(hr)["hr"] == ["tables_and_columns"]
    hr.kylin.settings.update({FACTORY: "org.example.Factory", RESTRICTIONS: "false"})
    assert kinds(hr)["hr"] == ["disabled", "unknown"]


def test_a_project_admin_learns_of_pushdown_and_is_told_that_the_rest_is_unknown(hr):
    hr.use_defaults()
    hr.give("user", "ann", "ADMIN")
    hr.options["username"] = "ann"
    assert kinds(hr) == {"hr": ["pushdown", "unknown"]}
    hr.server.switch_off(lambda request: request.path.endswith("config"))
    result = hr.ask(list_projects, name="HR, ssb")
    assert [(row["pushdown"], len(row["gaps"])) for row in result["projects"]] == [(None, 1)]
    assert warned(result, "Nothing matches 'ssb'")


def test_an_override_of_a_locked_key_is_ignored_and_the_keys_are_not_trimmed(hr):
    hr.kylin.project("hr").override({RESTRICTIONS: "false", TRANSFORMERS: "", MODEL_VIEWS: "true"})
    assert kinds(hr)["hr"] == []
    hr.kylin.settings[LOCKED] = f"{RESTRICTIONS},{TRANSFORMERS}, {MODEL_VIEWS}"
    assert kinds(hr)["hr"] == ["model_views"]
