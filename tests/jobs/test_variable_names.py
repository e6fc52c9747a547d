"""A refusal names the variable that the user of a playbook has to set, and not only the module's option."""

import re

import pytest
from support.rig import user

# For each option: the settings and the entries that are refused, and the option's value that ends the refusal.
REFUSED = {
    "max_revocations": ({"exclusive": True, "max_revocations": 0}, [], 1),
    "on_missing": ({}, [user("nobody", "QUERY")], "skip"),
    "allow_widening": ({"allow_widening": False}, [user("ann", "QUERY")], True),
}


@pytest.mark.parametrize("option", REFUSED)
def test_setting_the_variable_that_a_refusal_names_ends_the_refusal(hr, option):
    settings, entries, value = REFUSED[option]
    projects = [{"name": "hr", "entries": entries}]
    hr.give("user", "carl")

    message = hr.job("apply", projects=projects, **settings)["msg"]

    (named,) = re.findall(r"is the variable kylin_acl_(\w+)", message)
    assert hr.job("apply", projects=projects, **{**settings, named: value})["msg"] is None


def test_a_message_that_names_the_variable_already_is_left_alone(hr):
    message = hr.job("apply", projects=[], max_revocations=None)["msg"]
    assert message.count("kylin_acl_max_revocations") == 1
