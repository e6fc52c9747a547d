"""Input that can mean two things is refused before any write, where one of them leaks or destroys."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy, group_policy, user_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.access_info import list_data_access, list_permissions
from ansible_collections.olap.kylin.plugins.module_utils._task.account_info import list_groups, list_users
from ansible_collections.olap.kylin.plugins.module_utils._task.entry_info import list_entries
from ansible_collections.olap.kylin.plugins.module_utils._task.project_info import list_projects
from support.hr import EU, TABLES
from support.rig import user, warned


def refused(rig, result, words):
    """Return whether the run failed with these words, and nothing has been written to the server."""
    return words in (result["msg"] or "") and rig.server.writes == []


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"hide": ["SALARY"]}, "drop the hide of SALARY"),
        ({"columns": ["ID", "REGION"]}, "drop the columns of ACTIVE"),
        ({"masks": {"SALARY": "AS_NULL"}}, "drop the mask of SALARY"),
        ({"rows": [{"column": "ID", "in": [1]}]}, "drop the rows"),
    ],
)
def test_an_exact_table_that_drops_what_a_pattern_sets_is_refused_until_it_repeats_it_or_is_excepted(hr, limits, words):
    hr.kylin.project("hr").tables["HR.DEPT"]["SALARY"] = "double"
    pattern = {"name": "HR.*", **limits}
    exact = {"name": "HR.EMP", "rows": EU}
    assert refused(hr, hr.policy(user("ann", "QUERY", tables=[pattern, exact]), project="hr"), words)

    repeated = {**exact, **limits, "rows": [*EU, *limits.get("rows", [])]}
    excepted = {**pattern, "except": ["HR.EMP"]}
    if "columns" in limits:
        excepted["columns"] = ["ID"]  # the pattern now matches only HR.DEPT, which has no REGION
    for tables in ([pattern, repeated], [excepted, exact]):
        assert hr.policy(user("ann", "QUERY", tables=tables), project="hr")["msg"] is None


@pytest.mark.parametrize("name", ["unmanaged", "max_revocations", "max_users_losing", "allow_widening"])
def test_a_safeguard_that_is_null_is_refused(hr, name):
    assert refused(hr, hr.policy(user("ann", "QUERY"), **{name: None}), f"{name} is null")
    assert refused(hr, hr.job("apply", users=[{"name": "dora"}], **{name: None}), f"kylin_acl_{name} is null")


def test_a_protect_that_is_null_is_refused(hr):
    assert refused(hr, hr.policy(user("ann", "QUERY"), protect=None), "protect must be a list, not null")
    assert refused(hr, hr.job("apply", projects=[], protect=None), "kylin_acl_protect is null")


def test_an_expiry_that_is_null_is_refused(hr):
    assert refused(hr, hr.run(entry_policy, project="hr", **user("ann", "QUERY", expires=None)), "expires is null")
    assert refused(hr, hr.run(users=[{"name": "carl", "groups": [{"name": "team", "expires": None}]}]), "is null")


@pytest.mark.parametrize(
    ("question", "key"),
    [
        *((list_entries, key) for key in ("name", "project", "type", "permission")),
        *((list_data_access, key) for key in ("user", "project", "table", "column")),
        *((question, "name") for question in (list_users, list_groups, list_projects)),
        (list_users, "group"),
        (list_permissions, "user"),
    ],
)
def test_an_info_modules_filter_that_is_null_is_refused_before_any_request(hr, question, key):
    assert f"{key} is null" in hr.ask(question, **{key: None})["msg"] and hr.server.log == []


def test_absent_beside_a_list_is_refused_since_it_would_delete_more_than_is_listed(hr):
    result = hr.run(groups=[{"name": "team", "state": "absent", "members": ["ann"]}])
    assert refused(hr, result, "also for user 'bob'; to take out only those listed use remove_members")
    assert refused(hr, hr.run(users=[{"name": "ann", "state": "absent", "groups": ["team"]}]), "use remove_groups")
    assert refused(hr, hr.policy(user("bob", tables=[{"name": "HR.EMP"}]), project="hr"), "revoke the whole entry")


def test_absent_beside_an_expiry_is_refused_until_the_day_has_passed(hr):
    hr.give("user", "ann")
    assert refused(hr, hr.policy(user("ann", expires="2099-01-01"), project="hr"), "expires only after 2099-01-01")
    assert refused(hr, hr.run(users=[{"name": "ann", "state": "absent", "expires": "2099-01-01"}]), "keep one")
    assert hr.policy(user("ann", expires="2020-01-01"), project="hr")["changed"]


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        (user_policy, {"disabled": True}),
        (user_policy, {"remove_groups": ["team"]}),
        (group_policy, {"remove_members": ["ann"]}),
    ],
)
def test_taking_from_someone_who_does_not_exist_creates_nobody(hr, policy, options):
    assert refused(hr, hr.run(policy, name="dorra", **options), "'dorra' doesn't exist in Kylin")
    skipped = hr.run(policy, name="dorra", on_missing="skip", **options)
    assert (skipped["msg"], hr.server.writes) == (None, []) and warned(skipped, "'dorra'")


def test_a_disabled_user_is_created_where_the_input_lists_their_groups_or_everyone(hr):
    assert hr.run(user_policy, name="dora", disabled=True, groups=[])["changed"]
    assert hr.job("apply", users=[{"name": "emil", "disabled": True}], complete=True)["changed"]
    assert hr.kylin.users["dora"].disabled and hr.kylin.users["emil"].disabled


def test_enabling_a_user_whom_another_item_lets_expire_is_refused(hr):
    result = hr.job("validate", users=[{"name": "carl", "disabled": False}, {"name": "carl", "expires": "2099-01-01"}])
    assert "enabled here, and only until 2099-01-01" in result["msg"]


def test_a_name_whose_backslash_became_a_tab_is_refused_unless_kylin_has_it(hr):
    assert refused(hr, hr.run(entry_policy, project="hr", **user("CORP\tom")), r"'CORP\tom' holds a control character")
    assert refused(hr, hr.run(user_policy, name="CORP\tom", state="absent"), "holds a control character")
    hr.add("a\tb")
    hr.give("user", "a\tb")
    assert hr.run(entry_policy, project="hr", **user("a\tb"))["changed"]


@pytest.mark.parametrize("key", ["name", "names"])
def test_a_list_that_arrives_as_text_is_refused(hr, key):
    hr.give("user", "ann")
    result = hr.run(entry_policy, project="hr", type="user", state="absent", **{key: "['ann','bob']"})
    assert refused(hr, result, "arrived as the text")


def test_a_masked_column_that_one_project_under_a_pattern_renames_is_warned_of(hr):
    tables = hr.kylin.add_project("hr2").tables
    tables["HR.EMP"] = dict(TABLES["HR.EMP"])
    entry = user("ann", "QUERY", tables=[{"name": "HR.EMP", "masks": {"SALARY": "AS_NULL"}}])
    projects = [{"name": "hr*", "entries": [entry]}, {"name": "hr", "entries": []}, {"name": "hr2", "entries": []}]
    assert hr.apply(projects)["warnings"] == []
    tables["HR.EMP"]["PAY"] = tables["HR.EMP"].pop("SALARY")
    assert warned(hr.apply(projects), "'hr2' shows PAY of HR.EMP, where SALARY is gone")


@pytest.mark.parametrize("project", ["hr", "h*"])
@pytest.mark.parametrize("limits", [{"masks": {"SALARY": "AS_NULL"}}, {"hide": ["SALARY"]}])
def test_a_renamed_column_stays_a_warning(hr, limits, project):
    """Kylin can't tell a renamed column from a new one, so the run isn't refused."""
    tables = hr.kylin.project("hr").tables
    tables["HR.OLD"] = dict(TABLES["HR.EMP"])
    projects = [{"name": project, "entries": [user("ann", "QUERY", tables=[{"name": "HR.*", **limits}])]}]
    if project != "hr":
        projects.append({"name": "hr", "entries": []})  # a pattern applies only to projects that are listed
    assert hr.apply(projects)["warnings"] == []
    tables["HR.OLD"]["PAY"] = tables["HR.OLD"].pop("SALARY")
    assert warned(hr.apply(projects), "shows PAY of HR.OLD, where SALARY is gone")


def test_a_disabled_user_whom_a_group_lists_is_meant_to_exist(hr):
    result = hr.run(users=[{"name": "dora", "disabled": True}], groups=[{"name": "team", "members": ["dora"]}])
    assert (result["msg"], hr.accounts()["user", "dora"]) == (None, {"groups": ["team"], "disabled": True})
