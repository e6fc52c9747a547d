"""The guarantees, for each kind of login and each default of the server's data_query."""

from types import SimpleNamespace

import pytest
from support.rig import names, user
from support.site import either_default_data_query

pytestmark = [pytest.mark.live, either_default_data_query]
LOGINS = ["system administrator", "project ADMIN", "ADMIN through a group"]


@pytest.fixture(params=LOGINS)
def team(request, site, rig):
    """A project, its people and a login.

    Ann has a row filter, and the data_query that a reset would lose. Joann's name contains Ann's. Cy has no entry.
    """
    project = site.project()
    ann = site.user("ann")
    joann = site.user("joann")
    bob = site.user("bob")
    cy = site.user("cy")
    site.give(project, "user", ann, "MANAGEMENT", data_query=not site.default_data_query)
    site.give(project, "user", joann, "OPERATION", data_query=not site.default_data_query)
    site.give(project, "user", bob, "QUERY")
    site.restrict(project, ann)
    site.restrict(project, joann)
    username, password = site.login_as(request.param, project)
    rig.options.update(url=site.server.url, username=username, password=password)
    rig.is_real_time = bool(site.suffix)
    return SimpleNamespace(
        kind_of_login=request.param,
        login=username,
        project=project,
        ann=ann,
        joann=joann,
        bob=bob,
        cy=cy,
        before=site.entries(project),
    )


def test_an_entry_that_is_right_costs_one_read_and_no_write(site, rig, team):
    result = rig.policy(user(team.ann, "MANAGEMENT"), project=team.project)
    assert [(request.method, request.path) for request in site.server.log] == [("GET", "access/project")]
    assert (result["msg"], result["changed"], result["changes"]) == (None, False, [])
    assert site.entries(team.project) == team.before
    assert site.is_restricted(team.project, team.ann)


def test_a_change_of_permission_keeps_the_restrictions_data_query_and_every_other_entry(site, rig, team):
    assert rig.policy(user(team.ann, "QUERY"), project=team.project)["msg"] is None
    assert site.entries(team.project) == {**team.before, ("user", team.ann): ("QUERY", not site.default_data_query)}
    assert site.is_restricted(team.project, team.ann)
    assert site.is_restricted(team.project, team.joann)
    permission_write, data_query_write = site.server.writes
    assert (permission_write.query, permission_write.body) == (
        {"init_acl": "false"},
        [{"permission": "READ", "principal": True, "sids": [team.ann]}],
    )
    assert (data_query_write.path.split("/")[1], data_query_write.body["sid"]) == ("extension", team.ann)


def test_check_mode_only_reads_and_predicts_what_the_real_run_reads_back(site, rig, team):
    entries = user(team.ann, "QUERY"), user(team.bob), user(team.cy, "OPERATION", not site.default_data_query)
    predicted = rig.policy(*entries, project=team.project, check_mode=True, diff=True)
    assert (site.server.writes, site.entries(team.project)) == ([], team.before)

    real = rig.policy(*entries, project=team.project, diff=True)
    after = site.entries(team.project)

    def as_in_a_result(stored, name):
        if ("user", name) not in stored:
            return None
        permission, data_query = stored["user", name]
        return {"permission": permission, "data_query": data_query}

    actions = [(change["name"], change["action"]) for change in real["changes"]]
    assert actions == [(team.ann, "update"), (team.bob, "revoke"), (team.cy, "grant")]
    for change in real["changes"]:
        assert change["before"] == as_in_a_result(team.before, change["name"])
        assert change["after"] == as_in_a_result(after, change["name"])
    assert real["changed"] and site.server.log[-1].method == "GET"
    assert predicted == real


def test_one_missing_name_refuses_the_whole_task_before_any_write(site, rig, team):
    entries = [user(name, "QUERY") for name in (team.cy, "ghost_a", team.ann, "ghost_b")]
    for check_mode in (True, False):
        result = rig.policy(*entries, project=team.project, check_mode=check_mode)
        assert (result["changed"], result["changes"], names(result["not_applied"])) == (False, [], [team.ann, team.cy])
        assert result["missing"] == [{"type": "user", "name": "ghost_a"}, {"type": "user", "name": "ghost_b"}]
        assert "'ghost_a' doesn't exist" in result["msg"] and "'ghost_b' doesn't exist" in result["msg"]
    assert (site.server.writes, site.entries(team.project)) == ([], team.before)


def test_emptying_a_project_never_locks_the_login_out(site, rig, team):
    message = rig.policy(project=team.project, exclusive=True)["msg"]
    if team.kind_of_login == "system administrator":
        assert (message, site.entries(team.project)) == (None, {})
    else:
        assert f"would lock the login '{team.login}' out" in message and "allow_self_lockout" in message
        assert (site.server.writes, site.entries(team.project)) == ([], team.before)


def test_a_wrong_password_is_tried_once(site, rig, team):
    if team.kind_of_login == "system administrator":
        # Use one of the test's own, which may be locked without harm.
        team.login = site.user("root", ["ROLE_ADMIN"])
    rig.options.update(username=team.login, password="not-the-passw0rd")
    message = rig.apply([{"name": name, "entries": []} for name in (team.project, "second", "third")])["msg"]
    assert "Couldn't log in" in message and "three wrong ones lock the account" in message
    assert len(site.server.log) == 1
