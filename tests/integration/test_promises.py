"""The five promises, for each kind of login and each default of the server's flag."""

from types import SimpleNamespace

import pytest
from support.commands import acl, checking, policy
from support.site import either_default_flag

pytestmark = [pytest.mark.live, either_default_flag]
LOGINS = ["system administrator", "project ADMIN", "ADMIN through a group"]


@pytest.fixture(params=LOGINS)
def team(request, site, ansible):
    """Ann has a row filter and the flag that a reset would lose. Joann's name holds hers. Cy has no entry."""
    project, ann, joann, bob, cy = site.project(), *map(site.user, ["ann", "joann", "bob", "cy"])
    site.give(project, "user", ann, "MANAGEMENT", flag=not site.default_flag)
    site.give(project, "user", joann, "OPERATION", flag=not site.default_flag)
    site.give(project, "user", bob, "QUERY")
    site.restrict(project, ann)
    site.restrict(project, joann)
    login = site.login_as(request.param, project)
    ansible.log_in(login)
    return SimpleNamespace(
        who=request.param,
        login=login[0],
        project=project,
        ann=ann,
        joann=joann,
        bob=bob,
        cy=cy,
        before=site.entries(project),
    )


def test_an_entry_that_is_right_costs_one_read_and_no_write(site, ansible, team):
    run = ansible.play(acl(project=team.project, type="user", name=team.ann, permission="MANAGEMENT")).ok()

    assert [(request.method, request.path) for request in run.requests] == [("GET", "access/project")]
    assert (run.result["changed"], run.result["changes"]) == (False, [])
    assert site.entries(team.project) == team.before
    assert site.is_restricted(team.project, team.ann)


def test_a_level_change_keeps_the_restrictions_the_flag_and_every_other_entry(site, ansible, team):
    run = ansible.play(acl(project=team.project, type="user", name=team.ann, permission="QUERY")).ok()

    assert site.entries(team.project) == {**team.before, ("user", team.ann): ("QUERY", not site.default_flag)}
    assert site.is_restricted(team.project, team.ann)
    assert site.is_restricted(team.project, team.joann)
    level, flag = run.writes
    assert (level.query, level.body) == (
        {"init_acl": "false"},
        [{"permission": "READ", "principal": True, "sids": [team.ann]}],
    )
    assert (flag.path.split("/")[1], flag.body["sid"]) == ("extension", team.ann)


def test_check_mode_only_reads_and_predicts_what_the_real_run_reads_back(site, ansible, team):
    entries = [
        {"type": "user", "name": team.ann, "permission": "QUERY"},
        {"type": "user", "name": team.bob, "state": "absent"},
        {"type": "user", "name": team.cy, "permission": "OPERATION", "data_query": not site.default_flag},
    ]
    task = policy(projects=[{"name": team.project, "entries": entries}])

    predicted = ansible.play(task, arguments=["--check", "--diff"]).ok()
    assert predicted.writes == []
    assert site.entries(team.project) == team.before

    real = ansible.play(task, arguments=["--diff"]).ok()
    after = site.entries(team.project)

    def shown(entry):
        return entry and {"permission": entry[0], "data_query": entry[1]}

    assert [(c["name"], c["action"], c["before"], c["after"]) for c in real.result["changes"]] == [
        (name, action, shown(team.before.get(("user", name))), shown(after.get(("user", name))))
        for name, action in [(team.ann, "update"), (team.bob, "revoke"), (team.cy, "grant")]
    ]
    assert real.result["changed"] and real.requests[-1].method == "GET"
    for key in ("changed", "changes", "diff"):
        assert predicted.result[key] == real.result[key]
    assert f"~ {team.project} user {team.ann} MANAGEMENT -> QUERY" in real.text


def test_one_missing_name_refuses_the_whole_task_before_any_write(site, ansible, team):
    task = acl(project=team.project, type="user", names=[team.cy, "ghost_a", team.ann, "ghost_b"], permission="QUERY")
    run = ansible.play(checking(task), task)

    assert run.writes == []
    assert site.entries(team.project) == team.before
    assert len(run.results) == 2
    for result in run.results:
        assert (result["failed"], result["changed"], result["changes"]) == (True, False, [])
        assert result["missing"] == [{"type": "user", "name": "ghost_a"}, {"type": "user", "name": "ghost_b"}]
        assert [change["name"] for change in result["not_applied"]] == [team.ann, team.cy]
        assert "'ghost_a' doesn't exist" in result["msg"] and "'ghost_b' doesn't exist" in result["msg"]


def test_emptying_a_project_never_locks_the_login_out(site, ansible, team):
    run = ansible.play(policy(projects=[{"name": team.project, "entries": []}], exclusive=True))

    if team.who == "system administrator":
        run.ok()
        assert site.entries(team.project) == {}
    else:
        run.failed(f"would lock the login '{team.login}' out", "allow_self_lockout")
        assert run.writes == []
        assert site.entries(team.project) == team.before


def test_a_wrong_password_is_tried_once(site, ansible, team):
    if team.who == "system administrator":  # one of the test's own, which may be locked without harm
        team.login = site.user("root", ["ROLE_ADMIN"])
    ansible.log_in((team.login, "not-the-passw0rd"))
    run = ansible.play(acl(project=[team.project, "second", "third"], type="user", name=team.cy, permission="QUERY"))

    run.failed("Couldn't log in", "locks an account", "run_once and names")
    assert len(run.requests) == 1
