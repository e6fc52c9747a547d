"""Random plans of accounts, entries and restrictions together, with each fault at each request."""

import itertools
from random import Random
from typing import NamedTuple

import pytest
from simulator.model import PERMISSIONS
from support.chance import GROUPS, accepting, build_server, desired_cells, random_policy, some, stored_cells
from support.faults import FAULTS
from support.rig import difference, keyed


class Start(NamedTuple):
    """A random policy, and what the server held before it ran."""

    policy: dict
    accounts: dict
    entries: dict
    records: dict


def start(rig, seed):
    """Build the seed's server, and return the seed's policy with the server's state."""
    random = Random(seed)
    build_server(rig, random, hidden_masks=False)
    policy = accepting(random_policy(random))
    return Start(policy, rig.accounts(), rig.state(), dict(rig.kylin.project("hr").records))


def permission_of(project, sid):
    """Return the permission of the entry, or None if there is no entry."""
    permission, data_query = project.entries.get(sid, (None, None))
    return permission


def check_the_result(rig, result, accounts, entries):
    """Check that the result is true, except for what it calls unconfirmed."""
    unknown = {*keyed(result["unconfirmed"]), *keyed(result["account_unconfirmed"])}
    if any(kind == "group" for kind, name in keyed(result["account_unconfirmed"])):
        unknown |= set(keyed(result["account_not_applied"]))  # its members go with it

    def known(changes):
        return {key: (old, new) for key, (old, new) in changes.items() if key not in unknown and old != new}

    def without_tables(entry):
        if entry is None:
            return None
        return {"permission": entry["permission"], "data_query": entry["data_query"]}

    made = {key: (without_tables(old), without_tables(new)) for key, (old, new) in keyed(result["changes"]).items()}
    assert known(made) == known(difference(entries, rig.state()))
    assert known(keyed(result["account_changes"])) == known(difference(accounts, rig.accounts()))


def check_the_user(item, account):
    """Check an account, which is None if it doesn't exist, against its item of the policy's `users`."""
    if item.get("state") == "absent":
        assert account is None
        return
    assert account is not None
    assert item["disabled"] in (None, account["disabled"])
    has = set(account["groups"])
    listed = set(item["groups"])
    if item["exclusive"]:
        assert has <= listed
    if not account["disabled"]:  # a policy gives nothing to a user who stays disabled
        assert has >= listed


def check_the_end(rig, policy):
    """Check that the server is as the policy says, and that a rerun changes nothing."""
    project = rig.kylin.project("hr")
    for item in policy["users"]:
        check_the_user(item, rig.accounts().get(("user", item["name"])))
    for entry in policy["projects"][0]["entries"]:
        sid = entry["type"], entry["name"]
        if "permission" in entry and rig.accounts()[sid].get("disabled"):
            continue
        assert permission_of(project, sid) == entry.get("permission")
        if "tables" in entry and not rig.kylin.administers(project, sid):
            assert stored_cells(project.records.get(sid, {})) == desired_cells(entry["tables"])
    rig.server.log.clear()
    assert (rig.run(**policy)["changed"], rig.server.writes) == (False, [])


@pytest.mark.parametrize("seeds", [range(start, start + 50) for start in range(0, 200, 50)], ids=str)
@pytest.mark.usefixtures("overlooking_group_admins")
def test_the_result_is_true_and_check_mode_foretold_it(rig, seeds):
    for seed in seeds:
        policy, accounts, entries, records = start(rig, seed)
        foretold = rig.run(check_mode=True, **policy)
        assert rig.server.writes == [], seed
        result = rig.run(**policy)
        assert (result["msg"], result["account_changes"]) == (None, foretold["account_changes"]), seed
        check_the_result(rig, result, accounts, entries)
        named = {(entry["type"], entry["name"]) for entry in policy["projects"][0]["entries"]}
        for sid, record in records.items():
            if sid not in named and rig.kylin.exists(sid):
                assert rig.kylin.project("hr").records[sid] == record, (seed, sid)
        check_the_end(rig, policy)


def watch_user(rig, name):
    """Return a list that gains what the user sees after each write, or None while the user doesn't exist."""
    return rig.after_each_write(lambda: rig.sees(name) if name in rig.kylin.users else None)


@pytest.mark.usefixtures("overlooking_group_admins")
def test_a_new_user_without_an_entry_sees_from_the_first_moment_what_they_see_in_the_end(rig):
    for seed in range(150):
        policy = start(rig, seed).policy
        deleted = {item["name"] for item in policy["groups"] if item.get("state") == "absent"}
        groups = some(Random(seed), [name for name in GROUPS if name not in deleted], least=0)
        policy["users"].append({"name": "newcomer", "groups": groups})
        rig.server.faults.clear()
        views = watch_user(rig, "newcomer")

        assert rig.run(**policy)["msg"] is None, seed
        seen = [view for view in views if view is not None]
        assert seen, seed
        assert all(view == rig.sees("newcomer") for view in seen), seed


@pytest.mark.parametrize("name", ["dropped before", "dropped after", "503", "429", "200 without acting"])
@pytest.mark.parametrize("times", [1, float("inf")], ids=["once", "lasting"])
@pytest.mark.usefixtures("overlooking_group_admins")
def test_after_any_fault_at_any_request_the_result_is_true_and_a_rerun_finishes(rig, name, times):
    # Each case has a seed of its own.
    seed = 500 + 2 * list(FAULTS).index(name)
    if times == 1:
        seed += 1
    for position in itertools.count(1):
        policy, accounts, entries, records = start(rig, seed)
        rig.server.inject(FAULTS[name], lambda request, at=position: len(rig.server.log) >= at, times)
        result = rig.run(**policy)
        if len(rig.server.log) < position:
            break
        if times == 1 and name != "200 without acting":
            assert result["msg"] is None, position
        check_the_result(rig, result, accounts, entries)
        rig.server.faults.clear()
        assert rig.run(**policy)["msg"] is None, position
        check_the_end(rig, policy)
    assert position > 10


def inject_second_writer(rig, write_number, fault, sid, entry):
    """Let that write meet the fault, and let someone else store the entry just after it.

    Return a list that gains the entry once it is stored. It stays empty if the account doesn't exist by then.
    """
    stored = []

    def fail_and_store(request, proceed):
        reply = fault(request, proceed)
        if rig.kylin.exists(sid):
            rig.entries("hr")[sid] = entry
            stored.append(entry)
        return reply

    rig.server.inject(
        fail_and_store, lambda request: request.is_write and len(rig.server.writes) == write_number, times=1
    )
    return stored


@pytest.mark.parametrize("seeds", [range(start, start + 60) for start in (0, 60)], ids=str)
@pytest.mark.usefixtures("overlooking_group_admins")
def test_with_a_fault_and_a_second_writer_nothing_of_theirs_is_erased_and_a_rerun_finishes(rig, seeds):
    """They write just after one of our requests, so that a reading lies between their write and our next."""
    runs_that_noticed = 0
    for seed in seeds:
        # An undisturbed run shows how many writes there are to choose from.
        rig.run(**start(rig, seed).policy)
        write_count = len(rig.server.writes)

        policy = start(rig, seed).policy
        project = rig.kylin.project("hr")
        random = Random(-seed)
        entry = random.choice(policy["projects"][0]["entries"])
        fault = FAULTS[random.choice(["dropped before", "dropped after", "503"])]
        write_number = random.randint(1, max(1, write_count))
        sid = entry["type"], entry["name"]
        our_permissions = (entry.get("permission"), permission_of(project, sid))
        their_permission = next(permission for permission in PERMISSIONS if permission not in our_permissions)
        their_entry = (their_permission, False)
        stored = inject_second_writer(rig, write_number, fault, sid, their_entry)

        result = rig.run(**policy)

        if stored:
            assert project.entries.get(sid) == their_entry, seed
        if "Someone else" in (result["msg"] or ""):
            runs_that_noticed += 1
        assert rig.run(**policy)["msg"] is None, seed
        check_the_end(rig, policy)
    assert runs_that_noticed > 10
