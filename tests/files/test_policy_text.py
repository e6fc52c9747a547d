"""The text of the policies that the jobs write."""

import pytest
from ansible.parsing.dataloader import DataLoader
from ansible_collections.olap.kylin.plugins.module_utils._model.entries import Entry, Permission
from ansible_collections.olap.kylin.plugins.module_utils._model.names import user
from ansible_collections.olap.kylin.plugins.module_utils._spec.checking import Checker
from ansible_collections.olap.kylin.plugins.plugin_utils._files.budget import Budget
from ansible_collections.olap.kylin.plugins.plugin_utils._files.policy_text import export_text
from ansible_collections.olap.kylin.plugins.plugin_utils._files.yaml_data import read_yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.rig import no_vault


@pytest.mark.releases
@settings(derandomize=True, database=None, deadline=None)
@given(st.text(min_size=1))
@example("line\nbreak\u2028\x85\ufeff")
@example("{{ 7*7 }}")
def test_any_name_takes_one_line_and_is_read_back_by_ansible_and_by_the_collection(name):
    text = export_text({"ssb": [Entry(user(name), Permission.QUERY, None)]}, {})
    check = Checker()
    expected = {
        "kylin_acl_projects": [{"name": "ssb", "entries": [{"type": "user", "name": name, "permission": "QUERY"}]}]
    }
    assert len(text.splitlines()) in (7, 9)  # a long entry has a line for each key
    assert DataLoader().load(text) == {"kylin_acl_format": 2, **expected}
    assert read_yaml(text, "file", check, Budget(), no_vault) == {"kylin_acl_format": "2", **expected}
    assert check.problems == []


def test_an_export_without_projects_has_an_empty_list():
    assert DataLoader().load(export_text({}, {})) == {"kylin_acl_format": 2, "kylin_acl_projects": []}
