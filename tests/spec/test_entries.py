"""From options to desired entries."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Refusal
from ansible_collections.olap.kylin.plugins.module_utils._model.names import Kind, Principal
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy, whole_policy
from hypothesis import given, settings
from hypothesis import strategies as st
from support.rig import user


def single(**options):
    """Return the Policy of a task for one entry, with valid values for the options that aren't given."""
    defaults = {"project": "ssb", "all_projects": False, "type": "user", "permission": "QUERY", "state": "present"}
    return entry_policy({**defaults, **options})


def bulk(projects, **options):
    """Return the Policy of a task for whole projects."""
    return whole_policy({"projects": projects, **options})


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"name": "a, b"}, ["a, b"]),
        ({"names": "a, b"}, ["a", "b"]),
        ({"names": ["a, b"]}, ["a, b"]),
        ({"names": []}, []),
    ],
)
def test_only_a_string_of_names_is_split(options, names):
    assert [entry.principal.name for entry in single(**options).projects[0].entries] == names


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "name is missing or empty"),
        ({"name": "  "}, "name is missing or empty"),
        ({"names": "a,,b"}, r"names\[1\] is missing or empty"),
        ({"names": ""}, "names is missing or empty"),
        ({"name": "a", "project": ""}, "project is missing or empty"),
        ({"name": 8}, "the number 8; put it in quotes"),
        ({"names": ["a", False]}, "the boolean False; put it in quotes"),
        ({"name": {"a": "b"}}, "quote it if it holds a colon"),
        ({"name": ["a"]}, "use names for a list"),
        ({"name": "a", "names": ["b"]}, "keep one"),
        ({"name": "********_OPS"}, "Ansible's mask"),
        ({"name": "a", "project": "VALUE_SPECIFIED_IN_NO_LOG_PARAMETER"}, "Ansible's mask"),
        ({"name": "a", "permission": None}, "permission is missing"),
        ({"name": "a", "permission": "READ"}, "one of QUERY, OPERATION, MANAGEMENT, ADMIN"),
        ({"name": "a", "type": "role"}, "one of user, group"),
        ({"name": "a", "project": None}, "either project or all_projects"),
        ({"name": "a", "all_projects": True, "state": "absent"}, "either project or all_projects"),
        ({"name": "a", "project": None, "all_projects": True}, "only with state: absent"),
    ],
)
def test_bad_options_are_refused_with_the_remedy(options, words):
    with pytest.raises(Refusal, match=words):
        single(**options)


def test_an_empty_list_of_projects_means_no_project_and_absent_ignores_the_permission():
    policy = single(project=[], name="a", state="absent", permission="nonsense")

    assert (policy.projects, policy.everywhere) == ((), ())


def test_the_same_entry_twice_is_fine_and_a_user_is_no_group():
    entries = [user("ann", "QUERY"), user("ANN", "query"), {**user("ann", "ADMIN"), "type": "group"}]

    (project,) = bulk([{"name": "ssb", "entries": entries}]).projects

    assert len({entry.principal for entry in project.entries}) == 2


@pytest.mark.parametrize(
    ("kind", "pattern", "name", "matches"),
    [
        ("user", "svc_*", "SVC_etl", True),
        ("group", "svc_*", "SVC_etl", False),
        ("user", "svc_?", "svc_12", False),
        ("user", "a[1]", "a[1]", True),
        ("user", "a[1]", "a1", False),
        ("user", "straße", "STRASSE", False),
    ],
)
def test_unmanaged_knows_two_wildcards_and_kylins_rules_for_case(kind, pattern, name, matches):
    policy = bulk([], unmanaged=[{"type": kind, "name": pattern}])

    assert policy.leaves_alone(Principal(Kind(kind), name)) == matches


WORDS = st.sampled_from(["name", "names", "entries", "type", "permission", "state", "data_query", "user", "QUERY", ""])
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | WORDS, lambda inner: st.lists(inner) | st.dictionaries(WORDS, inner)
)


def projects_with(junk, place):
    """Return a value for `projects` that is valid except for the junk, which stands under the key `place`."""
    if place == "projects":
        return junk
    if place == "entries":
        return [{"name": "ssb", "entries": junk}]
    return [{"name": "ssb", "entries": [{**user("ann", "QUERY"), place: junk}]}]


@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(junk=ANYTHING, place=st.sampled_from(["projects", "entries", "name", "names", "type", "data_query", "state"]))
def test_any_input_is_read_or_refused_and_never_empties_a_project_by_accident(junk, place):
    try:
        policy = bulk(projects_with(junk, place), exclusive=True)
    except Refusal as refusal:
        assert "Nothing was changed" in str(refusal)
    else:
        if "[]" not in str(junk):  # an empty list may empty a project on purpose
            for project in policy.projects:
                assert any(entry.permission for entry in project.entries)
