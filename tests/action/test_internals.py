"""Ansible's private names that the collection uses: each is still there, and no other file uses one."""

import inspect
import re

import pytest
from ansible.playbook.block import Block
from ansible.playbook.task import Task
from ansible_collections.olap.kylin.plugins.plugin_utils._action import internals
from support.commands import CHECKOUT

pytestmark = pytest.mark.releases
# The private names that the role and the modules can't do without. There is a fallback for those in internals.NAMES.
ESSENTIAL = [
    "ansible.constants:DEFAULT_LOCAL_TMP",
    "ansible.module_utils.basic:AnsibleModule._load_params",
    "ansible.vars.hostvars:HostVars.raw_get",
]
# What Ansible's guide to plugins tells every action to use.
DOCUMENTED = {"_task", "_loader", "_templar", "_connection"}


def test_ansible_still_has_each_private_name_that_the_collection_uses():
    made_up = "ansible.plugins.action:ActionBase._never_was"
    assert internals.missing([*internals.NAMES, *ESSENTIAL, made_up]) == [made_up], f"Adapt {internals.__file__}."


def test_a_task_still_has_a_parent_with_an_id():
    assert Task(block=Block())._parent._uuid, f"Adapt parent_id in {internals.__file__}."


def test_no_other_action_code_uses_a_private_name():
    plugins = list(CHECKOUT.glob("plugins/action/*.py"))
    shared_code = list(CHECKOUT.glob("plugins/plugin_utils/_action/*.py"))
    assert plugins and shared_code
    for file in plugins + shared_code:
        text = file.read_text()
        if text == inspect.getsource(internals):
            continue
        used = set(re.findall(r"\b(?:self|action|task|_task|connection)\.(_[a-z]\w*)", text))
        defined_here = set(re.findall(r"def (\w+)", text))
        assert used - DOCUMENTED - defined_here == set(), file
