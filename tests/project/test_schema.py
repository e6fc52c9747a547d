"""The JSON Schema of a policy file says what the checker says."""

import copy
import json
from random import Random

import pytest
import yaml
from ansible_collections.olap.kylin.plugins.module_utils._model.entries import Permission
from ansible_collections.olap.kylin.plugins.module_utils._model.tables import Mask
from ansible_collections.olap.kylin.plugins.module_utils._spec.accounts import GROUP_KEYS, MEMBERSHIP_KEYS, USER_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.entries import PROJECT_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.keys import ENTRY_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.protect import PROTECT_KEYS
from ansible_collections.olap.kylin.plugins.module_utils._spec.tables import CONDITION_KEYS, TABLE_KEYS
from ansible_collections.olap.kylin.plugins.plugin_utils._files.export_mapping import COLUMN_KEYS, EXPORT_KEYS
from ansible_collections.olap.kylin.plugins.plugin_utils._files.policy_files import KEYS, PREFIX
from jsonschema import Draft202012Validator
from support.chance import random_policy
from support.commands import CHECKOUT, TESTS

SCHEMA = json.loads((CHECKOUT / "schemas/policy.schema.json").read_text())
PARTS = SCHEMA["$defs"]
VALIDATOR = Draft202012Validator(SCHEMA)


def test_the_schema_knows_the_same_keys_and_words_as_the_checker():
    Draft202012Validator.check_schema(SCHEMA)
    assert set(SCHEMA["properties"]) == {PREFIX + key for key in KEYS}
    assert {name: set(part["properties"]) for name, part in PARTS.items() if "properties" in part} == {
        "project": set(PROJECT_KEYS),
        "entry": set(ENTRY_KEYS),
        "table": set(TABLE_KEYS),
        "condition": set(CONDITION_KEYS),
        "any": {"any"},
        "all": {"all"},
        "user": set(USER_KEYS),
        "group": set(GROUP_KEYS),
        "membership": set(MEMBERSHIP_KEYS),
        "protection": set(PROTECT_KEYS),
        "export": set(EXPORT_KEYS),
        "export_columns": set(COLUMN_KEYS),
    }
    assert PARTS["level"]["anyOf"][0]["enum"] == list(Permission.__members__)
    assert PARTS["table"]["properties"]["masks"]["additionalProperties"]["anyOf"][0]["enum"] == list(Mask.__members__)


@pytest.mark.parametrize(
    "path",
    [*sorted(TESTS.glob("fixtures/format-*.yml")), *sorted(CHECKOUT.glob("tools/demo/*/*.yml"))],
    ids=lambda path: path.name,
)
def test_exports_backups_and_the_demo_fit_the_schema(path):
    VALIDATOR.validate(yaml.safe_load(path.read_text("utf-8").replace("!unsafe ", "")))


def dictionaries(value):
    """Yield every dictionary in a nested value, each before those inside it."""
    if isinstance(value, dict):
        yield value
        for item in value.values():
            yield from dictionaries(item)
    elif isinstance(value, list):
        for item in value:
            yield from dictionaries(item)


def with_a_mistake(random, policy):
    """Return a copy of the policy in which one key is dropped, emptied or added. It may still be valid."""
    broken = copy.deepcopy(policy)
    target = random.choice([item for item in dictionaries(broken) if item.get("state") != "absent"])
    key = random.choice(sorted(target))
    mistake = random.choice(["missing key", "empty list", "empty dictionary", "unknown key"])
    if mistake == "missing key":
        del target[key]
    elif mistake == "empty list":
        target[key] = []
    elif mistake == "empty dictionary":
        target[key] = {}
    else:
        target["typo"] = 1
    return broken


def test_an_editor_never_flags_what_the_checker_takes_and_flags_most_that_it_refuses(rig, here):
    random = Random(0)
    flagged = 0
    overlooked = 0
    for _round in range(300):
        policy = {PREFIX + key: value for key, value in random_policy(random).items()}
        VALIDATOR.validate(policy)
        broken = with_a_mistake(random, policy)
        (here / "a.json").write_text(json.dumps(broken))
        if rig.job("validate", policy="a.json")["msg"] is None:
            VALIDATOR.validate(broken)
        elif VALIDATOR.is_valid(broken):
            overlooked += 1
        else:
            flagged += 1
    assert flagged > 10 * overlooked
