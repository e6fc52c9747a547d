"""On random servers and policies, a rule with `by` only ever takes away."""

import re
from random import Random

import pytest
from support.cells import cells_seen
from support.chance import SIDS, USERS, VALUES, accepting, build_server, random_policy, some

EVERYONE = [*USERS, "u_new"]
ALLOWABLE = [sid for sid in SIDS if sid != ("group", "ALL_USERS")]


def random_rule(random):
    """Return a rule that hides or masks columns, or one that filters rows."""
    allow = [{"type": kind, "name": name} for kind, name in random.sample(ALLOWABLE, random.randint(0, 3))]
    if random.random() < 0.5:
        columns = [f"*.{column}" for column in some(random, ["X", "Y", "N"])]
        return {"project": "*", "columns": columns, "by": random.choice(["hide", "mask"]), "allow": allow}
    column = random.choice(list(VALUES))
    for allowed in allow:
        if random.random() < 0.8:
            allowed["values"] = some(random, VALUES[column])
    return {"project": "h?", "rows": column, "by": "filter", "allow": allow}


def reset_server(rig, random):
    build_server(rig, random, admins=0.05, hidden_masks=False)


def policy_on_a_new_server(rig, seed, rules):
    """Build the seed's server, and return the seed's policy with these rules."""
    random = Random(seed)
    reset_server(rig, random)
    return {**accepting(random_policy(random)), "protect": rules}


def cells_by_user(rig):
    return {name: cells_seen(rig.kylin, "hr", name) for name in EVERYONE}


@pytest.mark.parametrize("seeds", [range(100), range(100, 200)])
@pytest.mark.usefixtures("overlooking_group_admins")
def test_a_rule_never_gives_and_its_result_passes_the_guard_and_is_stable(rig, seeds):
    runs_that_narrowed = 0
    for seed in seeds:
        random = Random(-seed)
        rules = [random_rule(random) for _rule in range(random.randint(1, 2))]
        assert rig.run(**policy_on_a_new_server(rig, seed, []))["msg"] is None, seed
        without_rules = cells_by_user(rig)

        policy = policy_on_a_new_server(rig, seed, rules)
        result = rig.run(**policy)
        with_rules = cells_by_user(rig)

        message = result["msg"] or ""
        if "Nothing was changed" in message:
            assert re.search("protect|state its tables", message) and rig.server.writes == [], seed
            continue
        assert all("the rule is still breached" in line for line in message.splitlines()), seed
        for name in EVERYONE:
            assert with_rules[name] <= without_rules[name], (seed, name)
        if with_rules != without_rules:
            runs_that_narrowed += 1

        rig.server.log.clear()
        rerun = rig.run(**policy)
        assert (bool(rerun["msg"]), rig.server.writes) == (bool(message), []), seed

        # The same changes, written out, must pass the same rules as guards.
        guards = [without_by(rule) for rule in rules]
        written_out = with_narrowed_tables(policy, result["changes"])
        reset_server(rig, Random(seed))
        assert rig.run(**{**written_out, "protect": guards})["msg"] is None, seed
        assert cells_by_user(rig) == with_rules, seed
    assert runs_that_narrowed >= 15


def without_by(rule):
    return {key: value for key, value in rule.items() if key != "by"}


def with_narrowed_tables(policy, changes):
    """Return the policy, with each entry stating the tables that its change gave it.

    An entry without a change states none, since it already has the tables that the rules want.
    """
    tables = {(change["type"], change["name"]): change["after"].get("tables") for change in changes if change["after"]}
    entries = []
    for entry in policy["projects"][0]["entries"]:
        narrowed = {**entry, "tables": tables.get((entry["type"], entry["name"]))}
        entries.append({key: value for key, value in narrowed.items() if value is not None})
    return {**policy, "projects": [{"name": "hr", "entries": entries}]}
