"""A wrong password is tried once in a task, however many items its loop has."""

import pytest
from support.commands import acl, info, module

pytestmark = pytest.mark.releases

# Newer releases of Ansible don't tell a callback which items failed, so the play reads that from what it registered.
SHOW_WHICH_ITEMS_FAILED = {"ansible.builtin.debug": {"msg": "{{ looped.results | map(attribute='failed') | list }}"}}


@pytest.mark.parametrize("way", ["in the worker", "packed"])
def test_a_loop_with_a_stale_password_makes_one_failed_login(site, ansible, way):
    username, password = site.login_as("ADMIN of the project", "ssb")
    ansible.log_in((username, "Stale#password1"))
    task = acl(project="ssb", type="user", name="user{{ item }}", permission="QUERY")
    if way == "packed":
        task["environment"] = {"PYTHONPATH": "/nowhere"}
    task |= {"loop": list(range(12)), "register": "looped"}

    run = ansible.play(task, SHOW_WHICH_ITEMS_FAILED, info(project="ssb", password=password))

    looped, shown, listed = run.results
    assert shown["msg"] == [True] * 12
    assert "Couldn't log in" in looped["results"][0]["msg"]
    assert "wasn't tried again" in looped["results"][11]["msg"]
    assert "_kylin" not in run.output  # the private key by which a module reports a wrong password
    assert site.kylin.failed_logins == 1
    assert listed["failed"] is False


def test_an_item_with_another_password_is_still_tried(site, ansible):
    passwords = ["Stale#password1", site.admin[1], "Stale#password1"]
    task = {**info(project="ssb", password="{{ item }}"), "loop": passwords, "register": "looped"}
    _looped, shown = ansible.play(task, SHOW_WHICH_ITEMS_FAILED).results
    assert shown["msg"] == [True, False, True]
    assert site.kylin.failed_logins == 1


def test_a_new_users_password_in_the_option_password_gets_a_hint_at_new_password(ansible):
    run = ansible.play(module("user", name="eve", password="Meant#for-eve1"))
    run.failed("password is the login's own. To set a user's password, use new_password")
