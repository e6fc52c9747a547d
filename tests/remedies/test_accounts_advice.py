"""Each test makes a problem with accounts, does what the message says, and compares what everyone's queries return."""

from pathlib import Path

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import group_policy, user_policy
from simulator.settings import PROFILE
from support.outcomes import compare, snapshot
from support.policies import (
    COMPLETE,
    disabled_users,
    groups_of,
    replace_in,
    warnings_with,
    write_people,
    write_policy,
)
from support.rig import PASSWORD, group, user, warned
from support.sessions import log_in

ENDED = "2020-01-01"
PROJECTS = [
    {"name": "hr", "entries": [group("team", "QUERY"), user("carl", "QUERY")]},
    {"name": "ssb", "entries": []},
]


class CompanyWithFiles:
    """Keeps its policy in the folder access. Ann and Bob query hr through their team, and Carl by his own entry."""

    def __init__(self, rig):
        self.rig = rig
        rig.give("group", "team")
        rig.give("user", "carl")
        self.remember()

    def remember(self):
        self.before = snapshot(self.rig.kylin)

    def gained_and_lost(self):
        """Return the users who have gained anything since `remember`, and those who have lost anything."""
        outcome = compare(self.before, snapshot(self.rig.kylin))
        return sorted(outcome.gained), sorted(outcome.lost)

    def write_complete_policy(self, *people):
        """Write the policy, and a list of people with these lines. Without any, the list has all three users."""
        write_policy("access/policy.yml", **COMPLETE, projects=PROJECTS)
        write_people(*(people or ("user", "ann", "bob", "carl")))

    def run(self, job="apply", **settings):
        return self.rig.job(job, policy="access", **settings)

    def is_settled(self, **settings):
        """Return whether an apply has nothing to do or to say, and the audit finds no drift."""
        applied = self.run(**settings)
        audit = self.run("audit", **settings)
        return applied["status"] == "ok" and applied["warnings"] == [] and audit["status"] == "ok"

    def promote(self, name):
        """Make the user a system administrator, as someone would by hand."""
        self.rig.kylin.users[name].groups.append("ROLE_ADMIN")


@pytest.fixture
def company(either):
    """Give a company whose policy is in files. It replaces the fixture of the same name in conftest.py."""
    return CompanyWithFiles(either)


# System administrators


@pytest.mark.parametrize("how", ["by hand", "by a commit that is reverted"])
@pytest.mark.parametrize("remedy", ["remove_members", "members"])
def test_a_system_administrator_whom_no_file_states_fails_every_run_until_removed_or_listed(company, how, remedy):
    company.write_complete_policy()
    if how == "by hand":
        company.promote("bob")
    else:
        write_policy("access/commit.yml", groups=[{"name": "ROLE_ADMIN", "members": ["bob"]}])
        assert company.run()["status"] == "changed"
        Path("access/commit.yml").unlink()
    company.rig.give("user", "ann", project="ssb")

    first = company.run()
    assert ("user", "ann") not in company.rig.entries("ssb")
    assert warned(company.run("plan"), "The apply will fail")
    audit = company.run("audit")
    assert audit["status"] == "drift" and "user 'bob' is a system administrator, and no file says so" in audit["lines"]
    later = [
        company.run(),
        company.run(revoke_only=True),
        company.run(from_plan="kylin-plan.json"),
        company.run(check_mode=True),
    ]
    for result in (first, audit, *later):
        assert "user 'bob' is a system administrator" in result["msg"]
        assert result["msg"].index("remove_members") < result["msg"].index("among the members")

    write_policy("access/admins.yml", groups=[{"name": "ROLE_ADMIN", remedy: ["bob"]}])
    assert company.run()["msg"] is None
    assert company.gained_and_lost() == (["bob"] if remedy == "members" else [], [])
    assert company.is_settled()


def test_a_system_administrator_who_is_made_after_the_plan_fails_its_apply(company):
    company.write_complete_policy()
    company.run("plan")
    company.promote("bob")
    assert "user 'bob' is a system administrator" in company.rig.job("apply", from_plan="kylin-plan.json")["msg"]


def test_the_login_the_built_in_administrator_and_the_unmanaged_need_not_be_stated(company):
    company.write_complete_policy("user", "ann", "bob", "carl", "deploy")
    company.rig.add("deploy", "svc_etl", groups=["ROLE_ADMIN"])
    assert company.is_settled(username="deploy", unmanaged=[{"type": "user", "name": "svc_*"}])


@pytest.mark.parametrize("keys", [{"users": [{"name": "bob"}]}, {"complete": True}], ids=["incomplete", "no users"])
def test_only_a_complete_policy_that_lists_users_knows_its_system_administrators(company, keys):
    company.promote("bob")
    write_policy("access/policy.yml", projects=PROJECTS, **keys)
    assert company.run()["status"] == "ok"


def test_an_apply_of_adopted_files_removes_a_new_system_administrator(company):
    company.rig.job("adopt")
    company.promote("bob")
    assert company.run("audit")["status"] == "drift"
    assert company.run()["status"] == "changed"
    assert company.gained_and_lost() == ([], [])


def test_a_users_exclusive_groups_yield_to_the_members_of_role_admin(company):
    company.rig.job("adopt")
    replace_in("access/policy.yml", "- ADMIN\n", "- ADMIN\n      - bob\n")
    assert company.run()["msg"] is None
    assert groups_of(company.rig, "bob") == ["ROLE_ADMIN", "team"]
    assert company.is_settled()


def test_exclusive_never_removes_the_login_or_the_built_in_administrator(hr):
    hr.add("deploy", "root", groups=["ROLE_ADMIN", "team"])
    hr.options["username"] = "deploy"

    result = hr.run(group_policy, name="ROLE_ADMIN", members=[], exclusive=True)
    assert (result["msg"], result["warnings"]) == (None, [])
    assert sorted(account.name for account in hr.kylin.users.values() if account.is_admin) == ["ADMIN", "deploy"]

    result = hr.run(group_policy, name="team", members=["ann"], exclusive=True)
    assert result["msg"] is None and warned(result, "it kept user 'deploy' in group 'team'")
    assert hr.run(group_policy, name="team", members=["ann", "deploy"], exclusive=True)["warnings"] == []


@pytest.mark.parametrize("is_saved", [False, True], ids=["policy", "saved plan"])
def test_a_hidden_entry_that_comes_back_against_the_policy_fails_the_run_and_the_next_revokes_it(company, is_saved):
    company.rig.give("user", "bob", "ADMIN", project="ssb")
    company.promote("bob")
    company.write_complete_policy()
    write_policy("access/admins.yml", groups=[{"name": "ROLE_ADMIN", "remove_members": ["bob"]}])
    settings = {}
    if is_saved:
        company.run("plan")
        settings = {"from_plan": "kylin-plan.json"}

    assert "has come back" in company.run(**settings)["msg"]
    if is_saved:
        assert "A new plan revokes it" in company.run(**settings)["msg"]
        company.run("plan")

    assert company.run(**settings)["msg"] is None
    assert company.gained_and_lost() == ([], [])


# A policy that names less than it did


def test_a_list_from_hr_takes_the_place_of_the_adopted_people(company):
    company.rig.add("root", groups=["ROLE_ADMIN"])
    company.rig.job("adopt")
    company.remember()
    Path("access/people.yml").unlink()
    write_people("user,groups", "bob,team", "carl,", "root,")
    replace_in(
        "access/projects/hr.yml",
        "      - {type: user, name: carl, permission: QUERY, data_query: true, tables: all}\n",
        "",
    )

    assert company.run()["msg"] is None

    assert disabled_users(company.rig) == ["ann"]
    assert company.gained_and_lost() == ([], ["ann", "carl"])
    assert company.is_settled()


def test_a_list_without_groups_does_not_make_the_groups_drift(company):
    company.rig.job("adopt")
    Path("access/people.yml").unlink()
    write_people("user", "ann", "bob", "carl")
    assert company.is_settled()


@pytest.mark.parametrize("remedy", ["disabled: true", "kylin_acl_complete: true"])
def test_the_plan_and_the_apply_name_a_user_whose_line_is_deleted_from_files_of_release_1_2(company, remedy):
    users = [{"name": "ann", "groups": ["team"], "exclusive": True}, {"name": "carl", "groups": [], "exclusive": True}]
    write_policy("access/people.yml", complete=True, users=users)
    write_policy("access/projects.yml", projects=PROJECTS)

    for job, settings in (("plan", {}), ("apply", {"from_plan": "kylin-plan.json"}), ("apply", {})):
        (warning,) = company.run(job, exclusive=True, **settings)["warnings"]
        assert "doesn't list user 'bob', and" in warning and remedy in warning
    assert "doesn't list user 'bob'" in Path("kylin-plan.md").read_text()

    if remedy == "disabled: true":
        write_policy("access/remedy.yml", users=[{"name": "bob", "disabled": True}])
    else:
        write_policy("access/remedy.yml", **COMPLETE)
    assert company.run(exclusive=True)["msg"] is None
    assert company.gained_and_lost() == ([], ["bob"])
    assert company.is_settled(exclusive=True)


def test_the_apply_names_a_project_whose_last_row_is_deleted(company):
    company.rig.give("user", "bob", project="ssb")
    company.remember()
    write_policy("access/policy.yml", **COMPLETE)
    Path("access/entries.csv").write_text("project,type,name,permission\nhr,group,team,QUERY\nhr,user,carl,QUERY\n")

    for job in ("plan", "apply"):
        (warning,) = company.run(job)["warnings"]
        assert "doesn't list project 'ssb' (user 'bob')" in warning and "entries: [], exclusive: true" in warning

    write_policy("access/remedy.yml", projects=[{"name": "ssb", "entries": [], "exclusive": True}])
    assert company.run()["msg"] is None
    assert company.gained_and_lost() == ([], ["bob"])
    assert company.is_settled()


def test_only_a_job_on_the_whole_of_a_complete_policy_names_what_is_unlisted(company):
    company.rig.give("user", "bob", project="ssb")
    hr_alone = [project for project in PROJECTS if project["name"] == "hr"]
    policy = {"projects": hr_alone, "users": [{"name": "ann"}]}
    assert company.rig.run(**policy, exclusive=True)["warnings"] == []
    assert company.rig.job("apply", **policy, **COMPLETE, only="hr")["warnings"] == []
    assert company.rig.job("apply", **policy)["warnings"] == []
    assert len(company.rig.job("apply", **policy, **COMPLETE)["warnings"]) == 2


# A listed user who is disabled


@pytest.fixture
def bob_is_back(company):
    """Bob was missing from one export, and is in the next."""
    company.write_complete_policy("user", "ann", "carl")
    company.run()
    write_people("user,expires", "ann,", "bob,2099-12-31", "carl,")
    company.remember()
    return company


def test_someone_who_is_back_in_the_next_export_is_named_and_is_drift(bob_is_back):
    for job in ("plan", "apply"):
        result = bob_is_back.run(job)
        (warning,) = result["warnings"]
        assert result["status"] == "ok" and "lists user 'bob', whom Kylin has disabled" in warning
        assert warning.index("disabled: true") < warning.index("disabled: false")
    audit = bob_is_back.run("audit")
    assert audit["status"] == "drift" and warning in audit["msg"]


def test_under_an_incomplete_policy_a_disabled_user_is_named_and_is_no_drift(bob_is_back):
    write_policy("access/policy.yml", projects=PROJECTS)
    audit = bob_is_back.run("audit")
    assert audit["status"] == "ok" and warned(audit, "whom Kylin has disabled")


def test_saying_disabled_true_settles_it_and_changes_nothing(bob_is_back):
    write_policy("access/remedy.yml", users=[{"name": "bob", "disabled": True}])
    assert bob_is_back.is_settled()
    assert bob_is_back.gained_and_lost() == ([], [])


def test_saying_disabled_false_for_one_apply_enables_him_and_undoes_no_later_cut_off(bob_is_back):
    write_policy("access/remedy.yml", users=[{"name": "bob", "disabled": False}])
    result = bob_is_back.run()
    assert result["msg"] is None and warned(result, "brings back the account's old password")
    assert bob_is_back.gained_and_lost() == (["bob"], [])

    Path("access/remedy.yml").unlink()
    assert bob_is_back.is_settled()
    assert bob_is_back.rig.job("cut_off", cut_off="bob")["msg"] is None
    bob_is_back.run()
    assert bob_is_back.gained_and_lost() == ([], [])


@pytest.mark.parametrize(
    "people",
    [
        ("user", "ann", "carl"),
        ("user,disabled", "ann,", "bob,true", "carl,"),
        ("user,expires", "ann,", f"bob,{ENDED}", "carl,"),
    ],
    ids=["deleted", "disabled", "expired"],
)
def test_beside_a_list_of_people_a_forgotten_disabled_false_keeps_no_leaver(company, people):
    company.write_complete_policy(*people)
    write_policy("access/remedy.yml", users=[{"name": "bob", "disabled": False}, {"name": "gone", "disabled": False}])
    assert company.run()["msg"] is None
    assert company.gained_and_lost() == ([], ["bob"])
    assert "gone" not in company.rig.kylin.users
    assert company.is_settled()


def test_without_a_list_of_people_disabled_false_lists_the_user(company):
    users = [{"names": ["ann", "bob", "carl"], "disabled": False}]
    write_policy("access/policy.yml", **COMPLETE, projects=PROJECTS, users=users)
    assert company.is_settled()


# Enabling a user


@pytest.mark.parametrize("is_saved", [False, True], ids=["policy", "saved plan"])
def test_a_hire_with_a_leavers_name_stays_disabled_until_she_has_her_own_password(company, is_saved):
    rig = company.rig
    rig.add("dora")
    rig.kylin.users["dora"].disabled = True
    write_policy("access/a.yml", users=[{"name": "dora", "groups": ["team"], "disabled": False}, {"name": "eve"}])
    settings = {}
    if is_saved:
        company.run("plan")
        settings = {"from_plan": "kylin-plan.json"}
    passwords = {"dora": "F1rst#day"}

    result = company.run(initial_passwords=passwords, **settings)

    assert "user 'dora' stays disabled" in result["msg"] and "eve" in rig.kylin.users
    assert disabled_users(rig) == ["dora"]
    assert groups_of(rig, "dora") == []
    assert "user 'dora' should be enabled" in company.run("audit", initial_passwords=passwords)["lines"]

    rig.run(user_policy, name="dora", new_password="F1rst#day", update_password="always")
    assert company.run(**settings)["msg"] is None
    assert company.gained_and_lost() == (["dora"], [])
    assert log_in(rig, "dora", "F1rst#day").query("select * from HR.EMP")
    assert rig.kylin.users["dora"].password != PASSWORD


def test_kylin_user_enables_as_it_is_told(hr):
    hr.kylin.users["bob"].disabled = True
    result = hr.run(user_policy, name="bob", disabled=False, new_password="F1rst#day")
    assert (result["msg"], result["warnings"]) == (None, [])
    assert disabled_users(hr) == []


# The limit on disabling

STAFF = [f"u{number:02}" for number in range(19)]
STAYER, *LEAVERS = STAFF
# The lines of each list of people under which the 18 leavers would be disabled.
LISTS_OF_PEOPLE = {
    "the list is missing": None,
    "its rows say disabled": ("user,disabled", *(f"{name},true" for name in LEAVERS)),
    "its rows have expired": ("user,expires", *(f"{name},{ENDED}" for name in LEAVERS)),
}


@pytest.mark.parametrize("people", LISTS_OF_PEOPLE.values(), ids=LISTS_OF_PEOPLE)
@pytest.mark.parametrize("settings", [{}, {"revoke_only": True}], ids=["apply", "revoke_only"])
def test_disabling_most_users_is_refused_whatever_max_revocations_says(rig, here, people, settings):
    rig.add(*STAFF)
    write_policy("access/policy.yml", **COMPLETE, users=[{"name": STAYER}])
    if people:
        write_people(*people)

    message = rig.job("apply", policy="access", max_revocations=20, **settings)["msg"]

    assert "would disable 18 of 20 users" in message and "set max_users_disabled to 18" in message
    assert "max_users_disabled is 17" in rig.job("apply", policy="access", max_users_disabled=17, **settings)["msg"]
    assert rig.server.writes == []
    assert rig.job("apply", policy="access", max_revocations=20, max_users_disabled=18, **settings)["msg"] is None
    assert disabled_users(rig) == LEAVERS


def test_max_revocations_counts_the_unlisted_and_not_those_whom_a_list_disables(company):
    company.write_complete_policy("user,disabled", "ann,true", "carl,")
    assert "has 1 revocations" in company.run(max_revocations=0)["msg"]
    assert company.run(max_revocations=1)["msg"] is None
    assert company.gained_and_lost() == ([], ["ann", "bob"])


def test_users_disabled_by_name_count_only_towards_a_stated_limit_and_those_who_expire_towards_none(rig):
    rig.add(*STAFF)
    by_name = [{"names": STAFF, "disabled": True}]
    assert "max_users_disabled is 18" in rig.run(users=by_name, max_users_disabled=18)["msg"]
    assert rig.run(users=by_name, check_mode=True)["msg"] is None
    assert rig.run(users=[{"names": STAFF, "expires": ENDED}], max_users_disabled=0)["msg"] is None


def test_a_null_limit_is_refused(hr):
    assert "is null" in hr.job("apply", projects=[], max_users_disabled=None)["msg"]


# Mistakes in the input


@pytest.mark.parametrize(("column", "cell"), [("disabled", "true"), ("expires", ENDED)])
@pytest.mark.parametrize("is_complete", [False, True])
def test_a_typo_in_a_list_of_leavers_makes_no_account_and_is_named(company, column, cell, is_complete):
    company.rig.add("dora", groups=["team"])
    company.remember()
    keys = COMPLETE if is_complete else {}
    write_policy("access/policy.yml", users=[{"names": ["ann", "bob", "carl"]}], **keys)
    write_people(f"user,groups,{column}", f"dorra,team,{cell}")

    result = company.run()

    assert "dorra" not in company.rig.kylin.users
    # A complete policy disables the real user anyway, and an account that has expired may have been deleted since.
    if is_complete or column == "expires":
        assert result["msg"] is None and warned(result, "Kylin has no user 'dorra'")
    else:
        assert "user 'dorra' doesn't exist in Kylin" in result["msg"]
    replace_in("access/people.csv", "dorra", "dora")
    assert company.run()["msg"] is None
    assert company.gained_and_lost() == ([], ["dora"])


def test_a_deleted_leaver_is_not_made_again_although_a_group_still_lists_him(company):
    company.write_complete_policy("user,groups,disabled", "ann,team,", "bob,team,true", "carl,,")
    write_policy("access/admins.yml", groups=[{"name": "ROLE_ADMIN", "members": ["bob"], "exclusive": True}])
    company.rig.kylin.remove(("user", "bob"))
    result = company.run()
    assert result["status"] == "ok"
    assert "bob" not in company.rig.kylin.users
    assert warned(result, "Kylin has no user 'bob'")


@pytest.mark.parametrize("empty", [[], "", None])
@pytest.mark.parametrize(
    ("module", "name", "key"), [(group_policy, "team", "remove_members"), (user_policy, "carl", "remove_groups")]
)
def test_an_empty_variable_beside_state_absent_deletes_nothing(company, module, name, key, empty):
    result = company.rig.run(module, name=name, state="absent", **{key: empty})
    assert f"whatever {key} lists" in result["msg"]
    assert company.rig.server.writes == []


@pytest.mark.parametrize(
    ("key", "listed"), [("members", ["ann"]), ("remove_members", ["ann"]), ("remove_members", ["ann", "bob"])]
)
def test_both_remedies_for_state_absent_beside_members_do_what_they_say(company, key, listed):
    rig = company.rig
    refused = rig.run(group_policy, name="team", state="absent", **{key: listed})
    assert "absent would delete group 'team'" in refused["msg"]
    assert rig.run(group_policy, name="team", remove_members=listed)["msg"] is None
    assert company.gained_and_lost() == ([], listed) and ("group", "team") in rig.entries("hr")
    assert rig.run(group_policy, name="team", state="absent")["msg"] is None
    assert company.gained_and_lost() == ([], ["ann", "bob"])


def test_remove_groups_in_place_of_state_absent_keeps_the_user(company):
    assert "use remove_groups" in company.rig.run(user_policy, name="ann", state="absent", groups=["team"])["msg"]
    assert company.rig.run(user_policy, name="ann", remove_groups=["team"])["msg"] is None
    assert company.gained_and_lost() == ([], ["ann"]) and "ann" in company.rig.kylin.users


def test_an_empty_list_of_groups_creates_the_disabled_account(company):
    assert "add groups: [] to create it" in company.rig.run(user_policy, name="dora", disabled=True)["msg"]
    assert company.rig.run(user_policy, name="dora", disabled=True, groups=[])["msg"] is None
    assert disabled_users(company.rig) == ["dora"]
    assert company.gained_and_lost() == ([], [])


def test_another_login_makes_the_change_that_the_login_may_not_make_to_itself(company):
    company.rig.add("deploy", groups=["ROLE_ADMIN"])
    company.remember()
    write_policy("access/a.yml", users=[{"name": "deploy", "expires": ENDED}])
    assert "use another login" in company.run(username="deploy")["msg"]
    assert company.run()["msg"] is None
    assert company.gained_and_lost() == ([], ["deploy"])


def test_cut_off_ends_the_session_that_disabling_leaves(company):
    company.rig.kylin.settings.pop("spring.main.sources", None)
    session = log_in(company.rig, "bob")
    assert warned(company.rig.run(user_policy, name="bob", disabled=True), "run the playbook olap.kylin.cut_off")
    assert company.rig.job("cut_off", cut_off="bob")["msg"] is None
    assert session.query("select * from HR.EMP") is None
    assert company.gained_and_lost() == ([], ["bob"])


# Accounts that Kylin doesn't manage


@pytest.mark.parametrize(
    "naming_dora",
    [
        {"projects": [{"name": "hr", "entries": [user("dora", "QUERY")]}]},
        {"users": [{"name": "dora"}]},
        {"groups": [{"name": "team", "members": ["dora"]}]},
    ],
    ids=["an entry", "a user", "a member"],
)
def test_someone_who_has_left_the_directory_is_to_be_removed_from_the_policy(company, naming_dora):
    company.rig.kylin.ldap = True
    company.rig.job("adopt")
    write_policy("access/dora.yml", **naming_dora)

    for job in ("apply", "audit"):
        message = company.run(job)["msg"]
        assert "remove the name and its entries from the policy" in message and "create" not in message

    Path("access/dora.yml").unlink()
    assert company.is_settled()
    assert company.gained_and_lost() == ([], [])


@pytest.mark.parametrize("profile", ["ldap", "saml", "custom"])
def test_accounts_that_cannot_be_written_are_left_out_with_kylin_acl_only(company, profile):
    company.rig.kylin.settings[PROFILE] = profile
    company.rig.job("adopt")
    assert sorted(path.name for path in Path("access").iterdir()) == ["policy.yml", "projects"]
    write_policy("access/more.yml", users=[{"name": "ann", "disabled": True}])
    replace_in(
        "access/projects/hr.yml",
        "name: carl, permission: QUERY, data_query: true, tables: all",
        "name: carl, state: absent",
    )

    assert "set kylin_acl_only to '*'" in company.run()["msg"]
    assert company.rig.server.writes == []

    result = company.run(only="*")
    assert result["msg"] is None and warnings_with(result, "left these changes to accounts out")
    assert company.gained_and_lost() == ([], ["carl"])
