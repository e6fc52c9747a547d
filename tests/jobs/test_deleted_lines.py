"""With kylin_acl_exclusive in its files, what a policy no longer lists loses its access."""

import json
import shutil
from pathlib import Path
from random import Random

import pytest
import yaml
from support.cells import cells_seen
from support.chance import build_server, random_policy
from support.commands import TESTS
from support.policies import disabled_users
from support.rig import group, names, user

COMPLETE = {"kylin_acl_exclusive": True, "kylin_acl_complete": True}
PERMISSIONS = ["QUERY", "OPERATION", "MANAGEMENT", "ADMIN"]  # each includes those before it
EVERYTHING = {"projects": ["*"], "users": ["*"], "groups": ["*"]}


def write(path, **content):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(yaml.safe_dump(content))


def listing(*people):
    """Return the key of a policy file that lists these users."""
    return {"kylin_acl_users": [{"name": name} for name in people]}


def delete_line(path, words):
    lines = Path(path).read_text().splitlines(keepends=True)
    assert sum(words in line for line in lines) == 1
    Path(path).write_text("".join(line for line in lines if words not in line))


def test_deleting_a_users_line_disables_her_and_deleting_an_entrys_revokes_it(hr, here):
    hr.give("group", "team")
    hr.give("user", "carl", "OPERATION")
    hr.job("adopt")
    delete_line("access/people.yml", "name: ann")
    delete_line("access/projects/hr.yml", "name: carl")
    assert hr.job("audit", policy="access")["status"] == "drift"
    assert "has 2 revocations" in hr.job("apply", policy="access", max_revocations=1)["msg"]
    assert hr.job("apply", policy="access")["msg"] is None
    assert disabled_users(hr) == ["ann"]
    assert list(hr.entries("hr")) == [("group", "team")]
    assert hr.job("audit", policy="access")["status"] == "ok"


def test_a_restore_removes_what_was_granted_since(hr, here):
    hr.job("backup")
    hr.add("eve", groups=["new"])
    hr.give("user", "ann")
    hr.give("group", "new")
    assert hr.job("apply", policy="kylin-backup.yml")["msg"] is None
    assert disabled_users(hr) == ["eve"]
    assert hr.entries("hr") == {}
    assert hr.job("audit", policy="kylin-backup.yml")["status"] == "ok"  # the group has no entry, so it is no drift


@pytest.mark.parametrize(
    ("in_the_file", "variables", "keeps_the_entry"),
    [
        ({"kylin_acl_complete": True, "kylin_acl_format": 2}, {}, True),
        ({"kylin_acl_complete": True}, {"exclusive": True}, False),
        ({"kylin_acl_exclusive": True}, {"complete": True}, False),
        (COMPLETE, {"exclusive": False}, True),
        (COMPLETE, {"only": "hr"}, False),
        (COMPLETE, {"unmanaged": [{"type": "user", "name": "*"}]}, True),
        ({**COMPLETE, "kylin_acl_users": []}, {}, False),
    ],
)
def test_nobody_is_disabled_unless_the_files_say_exclusive_and_complete_and_list_users(
    hr, here, in_the_file, variables, keeps_the_entry
):
    hr.give("user", "carl")
    write("a.yml", **{**listing("ann"), "kylin_acl_projects": [{"name": "hr", "entries": []}], **in_the_file})
    assert hr.job("apply", policy="a.yml", **variables)["msg"] is None
    assert disabled_users(hr) == []
    assert bool(hr.entries("hr")) == keeps_the_entry


def test_the_login_and_the_built_in_administrator_are_spared_and_someone_whom_only_a_group_lists_is_not(hr, here):
    hr.add("deploy", groups=["ROLE_ADMIN"])
    write("a.yml", **COMPLETE, **listing("ann"), kylin_acl_groups=[{"name": "team", "members": ["bob"]}])
    assert hr.job("apply", policy="a.yml", username="deploy")["msg"] is None
    assert disabled_users(hr) == ["bob", "carl"]


@pytest.mark.parametrize(
    ("listed", "limit", "is_refused"), [(30, {}, False), (26, {}, True), (26, {"max_users_disabled": 14}, False)]
)
@pytest.mark.parametrize("way", [{}, {"revoke_only": True}])
def test_a_truncated_list_of_people_does_not_disable_the_company(rig, here, listed, limit, is_refused, way):
    everyone = [f"u{number}" for number in range(36)]
    rig.add(*everyone)
    write("access/a.yml", **COMPLETE)
    Path("access/people.csv").write_text("\n".join(["user", *everyone[:listed]]))
    result = rig.job("apply", policy="access", **way, **limit)
    if is_refused:
        assert "would disable 10 of 37 users" in result["msg"]
        assert disabled_users(rig) == []
    else:
        assert result["msg"] is None
        assert disabled_users(rig) == sorted(everyone[listed:])


def test_a_saved_plan_disables_just_those_whom_it_recorded_and_counts_them(hr, here):
    write("a.yml", **COMPLETE, **listing("ann", "bob"))
    hr.job("plan", policy="a.yml")
    hr.add("eve")
    assert "has 1 revocations" in hr.job("apply", from_plan="kylin-plan.json", max_revocations=0)["msg"]
    assert hr.job("apply", from_plan="kylin-plan.json", policy="a.yml")["msg"] is None
    assert disabled_users(hr) == ["carl"]


def test_exclusive_and_complete_count_only_in_a_file_whose_scope_is_everything(hr, here):
    scopes = [{"path": "access/all.yml", **EVERYTHING}, {"path": "access/team.yml", "users": ["ann"]}]
    write("access/all.yml", kylin_acl_exclusive=True)
    write("access/team.yml", kylin_acl_complete=True, **listing("ann"))
    assert hr.job("apply", policy="access", scopes=scopes)["msg"] is None
    assert disabled_users(hr) == []
    write("access/team.yml", kylin_acl_exclusive=True)
    assert "team.yml, line 1: kylin_acl_exclusive speaks of" in hr.job("apply", policy="access", scopes=scopes)["msg"]
    write("access/team.yml", kylin_acl_exclusive=False)
    assert "kylin_acl_exclusive is true at access/all.yml" in hr.job("apply", policy="access")["msg"]


def test_an_absent_entry_overrides_a_patterns(hr, here):
    hr.give("group", "team")
    shared = {"name": "*", "entries": [group("team", "QUERY")]}
    projects = [shared, {"name": "hr", "entries": [group("team")]}, {"name": "ssb", "entries": []}]
    assert hr.apply(projects, exclusive=True)["msg"] is None
    assert (hr.entries("hr"), list(hr.entries("ssb"))) == ({}, [("group", "team")])


def test_a_spreadsheet_of_absent_entries_does_not_empty_the_project(hr, here):
    hr.give("user", "ann")
    hr.give("user", "bob")
    Path("a.csv").write_text("project,type,name,permission,state\nhr,user,ann,,absent\n")
    assert "exclusive would revoke user 'bob'" in hr.job("apply", policy="a.csv", exclusive=True)["msg"]
    assert hr.server.writes == []


def test_a_plan_names_what_it_leaves_unlisted(hr, here):
    hr.give("user", "bob")
    hr.job("plan", projects=[{"name": "hr", "entries": [user("ann", "QUERY")]}])
    section = Path("kylin-plan.md").read_text().split("## Left as it is")[1]
    assert "doesn't list 1 project: ssb." in section and "In project hr, the policy doesn't list user 'bob'." in section


def test_the_stored_backup_of_format_3_is_restored_and_backed_up_unchanged(hr, here):
    stored = TESTS / "fixtures/format-3.yml"
    hr.give("user", "carl")
    hr.add("eve")
    result = hr.job("apply", policy=str(stored))
    assert (result["msg"], names(result["changes"])) == (None, ["team", "ann", "carl"])
    assert disabled_users(hr) == ["bob", "eve"]
    hr.kylin.remove(("user", "eve"))
    hr.job("backup")
    assert yaml.safe_load(Path("kylin-backup.yml").read_text()) == yaml.safe_load(stored.read_text())


def access(rig):
    """Return every permission that an enabled user has, and every cell that they see, each with user and project."""
    found = set()
    for name, account in rig.kylin.users.items():
        if account.disabled:
            continue
        for project in ("hr", "sales"):
            highest = "ADMIN" if account.is_admin else rig.kylin.permission(rig.kylin.project(project), account.sids)
            if highest:
                included = PERMISSIONS[: PERMISSIONS.index(highest) + 1]
                found.update((name, project, permission) for permission in included)
            found.update((name, project, cell) for cell in cells_seen(rig.kylin, project, name))
    return found


def test_on_random_servers_reverting_the_files_leaves_nobody_with_more_than_at_first(rig, here):
    seeds_with_a_gain = 0
    for seed in range(120):
        random = Random(seed)
        build_server(rig, random, ("hr", "sales"), hidden_masks=False)
        shutil.rmtree("access", ignore_errors=True)
        rig.job("adopt")
        at_first = access(rig)
        edits = {f"kylin_acl_{key}": value for key, value in random_policy(random, ("hr", "sales")).items()}
        Path("edited.json").write_text(json.dumps(edits))
        rig.job("apply", policy="edited.json", allow_widening=True)
        if access(rig) - at_first:
            seeds_with_a_gain += 1
        assert rig.job("apply", policy="access")["msg"] is None, seed
        assert access(rig) - at_first == set(), seed
    assert seeds_with_a_gain > 40
