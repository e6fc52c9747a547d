import pytest
from ansible.errors import AnsibleFilterError
from ansible.parsing.dataloader import DataLoader
from ansible_collections.olap.kylin.plugins.filter.private_export import export
from hypothesis import example, given, settings
from hypothesis import strategies as st


def policy(**entry):
    entry = {"type": "user", "name": "ann", "permission": "QUERY", "data_query": True, **entry}
    return [{"name": "ssb", "entries": [entry]}]


@settings(derandomize=True, database=None, deadline=None)
@given(st.text(min_size=1))
@example("line\nbreak\u2028\x85\ufeff")
def test_any_name_takes_one_line_and_ansible_reads_it_back(name):
    text = export(policy(name=name))

    assert len(text.splitlines()) == 6
    assert DataLoader().load(text) == {"kylin_acl_projects": policy(name=name)}


def test_an_unknown_flag_is_left_out_and_no_project_is_an_empty_list():
    assert "data_query" not in export(policy(data_query=None))
    assert DataLoader().load(export([])) == {"kylin_acl_projects": []}


@pytest.mark.parametrize("key", ["type", "name", "permission", "data_query"])
def test_a_mask_in_any_value_is_refused(key):
    with pytest.raises(AnsibleFilterError, match="Nothing was written"):
        export(policy(**{key: "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER"}))
