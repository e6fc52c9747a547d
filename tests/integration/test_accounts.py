"""Users and groups, through Ansible."""

import base64

import pytest
import requests
from simulator.routes import PUBLIC
from support.commands import checking, module, policy
from support.rig import names, user

pytestmark = pytest.mark.live


@pytest.mark.releases
def test_a_hire_a_move_and_a_leaver_each_take_one_task(site, ansible):
    project = site.project()
    old_group = site.group("old")
    new_group = site.name_for("group", "new")
    dora = site.name_for("user", "dora")
    hire = module("user", name=dora, groups=[old_group], new_password=site.password)
    run = ansible.play(hire, hire, arguments=["-vvvv"]).ok()
    assert [result["changed"] for result in run.results] == [True, False]
    assert site.password not in run.output
    assert base64.b64encode(site.password.encode()).decode() not in run.output
    doras_login = requests.get(
        f"{site.url}/api/user/authentication", auth=(dora, site.password), headers={"Accept": PUBLIC}, timeout=60
    )
    assert doras_login.ok

    move = policy(
        groups=[{"name": new_group, "members": [dora]}, {"name": old_group, "remove_members": [dora]}],
        projects=[{"name": project, "entries": [user(dora, "QUERY", data_query=True)]}],
    )
    leave = module("user", name=dora, state="absent")
    run = ansible.play(
        checking(move),
        move,
        module("user_info", name=dora),
        module("group_info", name=[old_group, new_group]),
        checking(leave),
        leave,
    ).ok()
    would_move, moved, users, groups, would_leave, left = run.results
    assert would_move["account_changes"] == moved["account_changes"]
    assert would_leave["changes"] == left["changes"]
    assert users["users"] == [{"name": dora, "groups": [new_group], "disabled": False, "locked": False}]
    assert groups["groups"] == [{"name": new_group, "members": [dora]}, {"name": old_group, "members": []}]
    assert names(left["changes"]) == [dora]
    assert site.entries(project) == {}


def test_a_null_list_is_refused_and_a_groups_other_members_stay(site, ansible):
    team = site.group("team")
    ann = site.user("ann", [team])
    bob = site.user("bob")
    run = ansible.play(
        module("group", name=team, members=None, exclusive=True),
        module("user", name=ann, groups=None),
        module("group", name=team, members=[bob]),
        module("group_info", name=team),
    )
    assert [result["failed"] for result in run.results] == [True, True, False, False]
    assert run.result["groups"][0]["members"] == [ann, bob]
