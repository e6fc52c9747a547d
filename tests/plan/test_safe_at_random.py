"""Random tasks and policies with no safety option. The simulator's queries judge them, and no code of the product."""

import copy
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import entry_policy, user_policy, whole_policy
from simulator.settings import ENFORCING
from support.cells import cells_seen
from support.chance import (
    GROUPS,
    SIDS,
    TABLES,
    USERS,
    build_server,
    desired_cells,
    random_entries,
    random_policy,
    some,
)
from support.rig import warned


def random_input(random):
    """Return a random task or policy: the function that parses it, its options, and the entries that it lists."""
    kind = random.choice(["entry", "entry", "user", "policy"])
    if kind == "entry":
        (entry,) = random_entries(random, most=1, with_tables=0.4)
        return entry_policy, {"project": "hr", **entry}, [entry]
    if kind == "user":
        options = {"name": random.choice(USERS), "groups": some(random, GROUPS, 0), "exclusive": random.random() < 0.6}
        return user_policy, {**options, "disabled": random.choice([None, False])}, []
    policy = random_policy(random)
    return whole_policy, policy, policy["projects"][0]["entries"]


def sid_of(entry):
    return entry["type"], entry["name"]


def only_with(kylin, sids):
    """Return a copy of the server that enforces what it stores, and has only those entries in the project hr."""
    kylin = copy.deepcopy(kylin)
    kylin.settings.update(ENFORCING)
    project = kylin.project("hr")
    project.entries = {sid: entry for sid, entry in project.entries.items() if sid in sids}
    project.records = {sid: record for sid, record in project.records.items() if sid in sids}
    return kylin


def limited_tables(project, sids):
    """Return the tables that one of these entries filters, or hides a column of."""
    tables = set()
    for sid in sids:
        permission, data_query = project.entries[sid]
        if permission == "ADMIN":
            continue
        record = project.records.get(sid) or {}
        for table, limits in record.items():
            if not limits:
                continue
            hides_a_column = limits.columns is not None and limits.columns < set(TABLES[table])
            if limits.groups or hides_a_column:
                tables.add(table)
    return tables


def cells_asked_for(before, after, name, listed):
    """Return the cells that the input asks for this user to see, by the table of guarantee 1 in docs/guarantees.md.

    `before` and `after` are the server around the run, and `listed` are the entries of the input.
    """
    old_project = before.project("hr")
    new_project = after.project("hr")
    old_account = before.users.get(name)
    own_sids = {sid for sid in after.users[name].sids if sid in new_project.entries}
    desired = {sid_of(entry): entry for entry in listed if sid_of(entry) in own_sids}

    stated = {sid for sid, entry in desired.items() if "tables" in entry or entry.get("permission") == "ADMIN"}
    created = {sid for sid in desired if sid not in old_project.entries}
    if old_account is None:
        asked = own_sids
    else:
        states_data_query = any(entry.get("data_query") for entry in desired.values())
        turns_data_query_on = states_data_query and not before.data_query(old_project, old_account)
        if old_account.disabled or turns_data_query_on:
            asked = own_sids
        else:
            joined = own_sids - set(old_account.sids)
            asked = stated | created | joined

    as_asked = only_with(after, asked)
    project = as_asked.project("hr")
    for sid in created:
        if desired[sid]["data_query"] is None:  # it asks for whatever the server chooses
            project.entries[sid] = (desired[sid]["permission"], True)
    for sid in created - stated:  # a new entry without tables asks for those that no other entry limits
        unlimited = TABLES.keys() - limited_tables(new_project, own_sids - {sid})
        project.records[sid] = dict.fromkeys(unlimited)

    cells = cells_seen(as_asked, "hr", name)
    for sid in asked:
        is_unrestricted = project.records.get(sid, {}) is None
        if is_unrestricted:  # it asks for everything, whatever the others' only_if
            cells |= cells_seen(only_with(as_asked, {sid}), "hr", name)
    return cells


def cells_of_the_entry(kylin, sid):
    """Return the cells that someone would see who had this entry alone, under the server's own settings."""
    alone = only_with(kylin, {sid})
    alone.settings = kylin.settings
    alone.add_user("probe", "", ["probes"])
    project = alone.project("hr")
    permission, data_query = project.entries[sid]
    project.entries = {("group", "probes"): (permission, True)}
    project.records = {("group", "probes"): project.records.get(sid, {})}
    return cells_seen(alone, "hr", "probe")


def check_that_nobody_gained_unasked(before, after, listed, seed):
    for name in after.users.keys() - {"admin", "deploy"}:
        gained = cells_seen(after, "hr", name) - cells_seen(before, "hr", name)
        if gained:
            assert gained <= cells_asked_for(before, after, name, listed), (seed, name)


def check_that_the_stated_tables_hold(kylin, listed, result, seed):
    project = kylin.project("hr")
    for entry in listed:
        sid = sid_of(entry)
        if "tables" not in entry:
            continue
        if sid not in project.entries and warned(result, "withheld"):
            continue  # a policy gives no entry to a user who stays disabled
        if entry["tables"] == [] and kylin.administers(project, sid):
            continue  # Kylin never restricts someone who is ADMIN through a group
        assert cells_of_the_entry(kylin, sid) <= desired_cells(entry["tables"]), (seed, sid)


@pytest.mark.parametrize("is_stock", [False, True], ids=["enforcing", "stock"])
@pytest.mark.parametrize("seeds", [range(start, start + 150) for start in (0, 150)], ids=str)
def test_nobody_gains_more_than_the_input_says_and_after_an_ok_run_each_restriction_holds(rig, is_stock, seeds):
    outcomes = {"written": 0, "refused": 0}
    for seed in seeds:
        random = Random(seed)
        build_server(rig, random, admins=0.05, hidden_masks=False)
        if is_stock:
            rig.use_defaults()
        parse, options, listed = random_input(random)
        if parse is entry_policy and seed % 3 == 0:
            rig.add("deploy")
            rig.give("user", "deploy", "ADMIN")
            rig.options["username"] = "deploy"
        before = copy.deepcopy(rig.kylin)
        result = rig.run(parse, **options)
        if rig.server.writes:
            outcomes["written"] += 1
        elif result["msg"]:
            outcomes["refused"] += 1
        if warned(result, "Only a system administrator can tell"):
            continue

        if rig.server.writes:
            check_that_nobody_gained_unasked(before, rig.kylin, listed, seed)
        if result["msg"] is None:
            check_that_the_stated_tables_hold(rig.kylin, listed, result, seed)
    assert min(outcomes.values()) > 15


@pytest.mark.parametrize("seeds", [range(start, start + 100) for start in (0, 100)], ids=str)
def test_a_policy_that_states_the_tables_of_all_its_entries_applies_on_an_enforcing_server(rig, seeds):
    for seed in seeds:
        random = Random(seed)
        build_server(rig, random, admins=0.05, hidden_masks=False)
        policy = random_policy(random)
        deleted = {item["name"] for item in [*policy["users"], *policy["groups"]] if "state" in item}
        sids = [(kind, name) for kind, name in SIDS if name not in deleted]
        entries = [entry for entry in random_entries(random, sids, len(sids), with_tables=1) if "state" not in entry]
        # Kylin takes no tables for someone who is ADMIN through a group, so stating any would be a mistake.
        entries = [entry for entry in entries if (entry["type"], entry["permission"]) != ("group", "ADMIN")]
        result = rig.run(**{**policy, "projects": [{"name": "hr", "entries": entries}]}, exclusive=True)
        assert result["msg"] is None, seed
