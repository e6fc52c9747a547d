"""The role's argument specs and the action group, against the modules."""

import ast

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.doc_fragments import nested
from ansible_collections.olap.kylin.plugins.doc_fragments.kylin import ModuleDocFragment
from ansible_collections.olap.kylin.plugins.module_utils._spec.accounts import GROUP_KEYS, MEMBERSHIP_KEYS, USER_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.entries import PROJECT_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.keys import ENTRY_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.protect import ALLOW_KEYS, PROTECT_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.tables import CONDITION_KEYS, TABLE_KEYS
from ansible_collections.olap.kylin.plugins.plugin_utils._jobs.entry_points import ENTRY_POINTS
from ansible_collections.olap.kylin.plugins.plugin_utils._jobs.settings import DEFAULT_PATHS, SETTINGS
from support.commands import CHECKOUT

SPECS = yaml.safe_load((CHECKOUT / "roles/kylin_acl/meta/argument_specs.yml").read_text())["argument_specs"]


def declared(job):
    """Return the variables of the job's argument spec, without their prefix."""
    entry_point = "main" if job == "apply" else job
    return {name.removeprefix("kylin_acl_") for name in SPECS[entry_point]["options"]}


def documented(module, block):
    """Return the module's DOCUMENTATION or RETURN, parsed."""
    source = ast.parse((CHECKOUT / f"plugins/modules/{module}.py").read_text())
    assigned = {node.targets[0].id: node.value for node in source.body if isinstance(node, ast.Assign)}
    return yaml.safe_load(assigned[block].value)


@pytest.mark.parametrize("module", ["kylin_project_acl", "kylin_user", "kylin_group"])
def test_the_writing_modules_describe_their_common_results_alike(module):
    """A fragment can't hold return values in ansible-core 2.16, so each module has a copy."""
    own = documented(module, "RETURN")
    policy = documented("kylin_project_acl_policy", "RETURN")
    differing = {"changes"}
    if module == "kylin_project_acl":
        differing = {"entries", "gaps", "impact", "projects", "remaining_access", "requests"}
    for value in (*own.values(), *policy.values()):
        value.pop("version_added", None)
    assert {key for key in own if own[key] != policy.get(key)} == differing


def test_every_documented_option_of_the_policy_module_is_a_variable_of_the_role():
    docs = documented("kylin_project_acl_policy", "DOCUMENTATION")
    options = set(docs["options"])
    for fragment in docs["extends_documentation_fragment"]:
        if ".nested" in fragment:
            continue
        # Ansible reads olap.kylin.kylin.NAME from the attribute NAME, and olap.kylin.kylin from DOCUMENTATION.
        attribute = fragment.removeprefix("olap.kylin.kylin").strip(".").upper() or "DOCUMENTATION"
        options.update(yaml.safe_load(getattr(ModuleDocFragment, attribute))["options"])
    assert len(options) > 20 and options <= declared("apply")


@pytest.mark.parametrize("job", ENTRY_POINTS)
def test_each_job_declares_what_it_takes_and_has_a_playbook(job):
    assert declared(job) == set(ENTRY_POINTS[job].variables)
    assert (CHECKOUT / f"playbooks/{job}.yml").is_file()


def test_every_setting_is_taken_by_some_job():
    assert set(SETTINGS) == {name for entry_point in ENTRY_POINTS.values() for name in entry_point.variables}


def test_the_roles_defaults_are_the_paths_that_the_jobs_fall_back_to():
    defaults = yaml.safe_load((CHECKOUT / "roles/kylin_acl/defaults/main.yml").read_text())
    assert defaults == {f"kylin_acl_{name}": path for name, path in DEFAULT_PATHS.items()}


def test_the_action_group_and_the_changelog_have_every_module():
    modules = sorted(path.stem for path in CHECKOUT.glob("plugins/modules/kylin_*.py"))
    assert yaml.safe_load((CHECKOUT / "meta/runtime.yml").read_text())["action_groups"]["kylin"] == modules
    releases = yaml.safe_load((CHECKOUT / "changelogs/changelog.yaml").read_text())["releases"]
    assert sorted(module["name"] for release in releases.values() for module in release["modules"]) == modules
    assert yaml.safe_load((CHECKOUT / "galaxy.yml").read_text())["version"] == list(releases)[-1]


def keys_inside(path, *fragments):
    """Return the suboptions that these fragments of nested.py document under a dotted path."""
    options = {}
    for fragment in fragments:
        options |= yaml.safe_load(getattr(nested.ModuleDocFragment, fragment))["options"]
    for name in path.split("."):
        options = options[name]["suboptions"]
    return options


@pytest.mark.parametrize(
    ("path", "keys"),
    [
        ("protect", PROTECT_KEYS),
        ("protect.allow", ALLOW_KEYS),
        ("projects", PROJECT_KEYS),
        ("projects.entries", ENTRY_KEYS),
        ("projects.entries.tables", TABLE_KEYS),
        ("projects.entries.tables.rows", (*CONDITION_KEYS, "any")),
        ("projects.entries.tables.rows.any.all", CONDITION_KEYS),
        ("users", USER_KEYS),
        ("users.groups", MEMBERSHIP_KEYS),
        ("groups", GROUP_KEYS),
        ("groups.members", MEMBERSHIP_KEYS),
    ],
)
def test_every_nested_key_that_the_checker_takes_is_documented(path, keys):
    assert set(keys_inside(path, "DOCUMENTATION", "POLICY")) == set(keys)


@pytest.mark.parametrize(
    ("fragment", "option", "in_a_policy"),
    [
        ("ENTRY", "tables", "projects.entries.tables"),
        ("USER", "groups", "users.groups"),
        ("GROUP", "members", "groups.members"),
    ],
)
def test_a_single_module_describes_nested_keys_as_the_policy_module_does(fragment, option, in_a_policy):
    assert keys_inside(option, fragment) == keys_inside(in_a_policy, "POLICY")
