"""cut_off leaves the account nothing. Bob logs in beforehand, and is judged by what his cookie can still do."""

import json
import shlex
import shutil
from pathlib import Path
from random import Random

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import user_policy
from simulator.server import failure
from simulator.settings import ADMIN_ROLE, SHIPPED
from support.cells import cells_seen
from support.chance import build_server
from support.faults import instead
from support.hr import add_hr, merge
from support.rig import PASSWORD, difference, keyed, warned
from support.sessions import log_in, set_end_sessions

pytestmark = pytest.mark.usefixtures("here")

# Never edit this file: it stands for those that users have stored.
STORED = Path(__file__).parent.parent / "fixtures/kylin-cut-off-bob.yml"
SAVED = "kylin-cut-off-bob.yml"
COLUMNS = {"ID": "integer", "REGION": "varchar(10)", "SALARY": "integer", "SSN": "varchar(11)"}
ROWS = [[1, "EU", 5100, "111-11"], [2, "US", 6200, "222-22"]]
SQL = "select * from HR.EMP"


def restricted(**limits):
    return merge(types=COLUMNS, **limits)


MASKS_SALARY = restricted(masks={"SALARY": "AS_NULL"})
MASKS_SSN = restricted(masks={"SSN": "AS_NULL"})


def set_up(rig, **modes):
    """Make a server with the project hr, Bob in the group team, and Carl."""
    rig.reset(**modes)
    rig.kylin.add_project("hr").load("HR.EMP", COLUMNS, ROWS, "snapshot")
    rig.add("bob", groups=["team"])
    rig.add("carl")
    return rig


@pytest.fixture(params=["stock", "enforcer without EndSessions", "enforcer"])
def company(rig, request):
    """The server of `set_up`, in each of the three states that the enforcer can be in."""
    set_up(rig, enforcing=request.param != "stock", ends_sessions=request.param == "enforcer")
    rig.ends_sessions = request.param == "enforcer"
    return rig


@pytest.fixture
def stock(rig):
    """The server of `set_up`, with Kylin's defaults."""
    return set_up(rig, enforcing=False)


def cut_off(rig, **settings):
    return rig.job("cut_off", cut_off="bob", **settings)


def access_state(rig):
    """Return the accounts, the entries, and what Bob sees in each project."""
    seen = {project.name: rig.sees("bob", project.name) for project in rig.kylin.projects.values()}
    return rig.accounts(), rig.state(), seen


def give_back(rig, *files, **settings):
    """Enable Bob again, and apply the saved files in this order."""
    assert rig.run(user_policy, name="bob", disabled=False, enforcement="report")["msg"] is None
    for file in files:
        assert rig.job("apply", policy=str(file), enforcement="report", **settings)["msg"] is None


# What the open session can still do


@pytest.mark.parametrize("holder", [("group", "team"), ("user", "bob")])
def test_his_query_is_refused(company, holder):
    company.give(*holder)
    bob = log_in(company, "bob")
    assert len(bob.query(SQL)) == 2

    assert cut_off(company)["msg"] is None
    assert bob.query(SQL) is None
    assert company.accounts()["user", "bob"] == {"groups": [], "disabled": True}
    assert ("user", "bob") not in company.entries("hr")


@pytest.mark.parametrize("holder", [("group", "team"), ("user", "bob")])
def test_a_projects_admin_can_no_longer_grant(company, holder):
    company.give(*holder, "ADMIN")
    bob = log_in(company, "bob")
    assert bob.grant("carl")

    assert cut_off(company)["msg"] is None
    assert not bob.grant("carl")


def test_a_system_administrator_can_at_no_step_enable_himself_and_loses_the_entries_that_come_back(company):
    company.give("user", "bob", "ADMIN")
    company.kylin.users["bob"].groups.append("ROLE_ADMIN")
    bob = log_in(company, "bob")
    assert bob.enable_own_account()
    could_enable = company.after_each_write(bob.enable_own_account)

    result = cut_off(company)
    assert (result["msg"], result["warnings"]) == (None, [])
    assert could_enable and not any(could_enable)
    assert (bob.query(SQL), bob.grant("carl"), company.entries("hr")) == (None, False, {})


def test_an_entry_that_he_grants_himself_meanwhile_is_taken_too(stock):
    stock.give("group", "team", "ADMIN")
    bob = log_in(stock, "bob")
    granted = []
    stock.meddle(lambda: granted.append(bob.grant("bob")), lambda request: "authorities" in (request.body or {}))

    assert cut_off(stock)["msg"] is None
    assert (granted, bob.query(SQL)) == ([True], None)


def test_it_gives_up_on_someone_who_keeps_granting(stock):
    def grant_again(request, proceed):
        stock.give("user", "bob")
        return proceed()

    stock.server.inject(grant_again, lambda request: request.path == "projects")
    assert "Someone keeps giving the user 'bob' access" in cut_off(stock)["msg"]


def test_where_all_users_has_an_entry_his_session_ends_or_the_run_fails_with_a_remedy_that_ends_it(company):
    company.give("group", "ALL_USERS")
    bob = log_in(company, "bob")
    result = cut_off(company)

    if company.ends_sessions:
        assert result["msg"] is None and warned(result, "only one node was asked")
    else:
        assert "keeps access to project 'hr' (by group 'ALL_USERS')" in result["msg"]
        assert "take the name out of every file, or have HR mark the person as gone" in result["msg"]
        command = shlex.split(result["msg"].split("delete the account: ")[1].splitlines()[0])
        *start, options = command
        assert start == ["ansible", "localhost", "-m", "olap.kylin.kylin_user", "-a"]
        assert company.run(user_policy, **json.loads(options))["msg"] is None
    assert bob.call("POST", "query", {"project": "hr", "sql": SQL}).status in (400, 401)


@pytest.mark.parametrize("holder", [("group", "team"), ("user", "bob")])
def test_what_masks_a_column_that_all_users_shows_stays_and_the_rest_goes(company, holder):
    company.add("bob", groups=["team", "choir"])
    company.give("group", "ALL_USERS")
    company.give("group", "choir")
    company.give(*holder, "QUERY", MASKS_SALARY)
    company.give("user", "bob", project="ssb")
    bob = log_in(company, "bob")
    answers = company.after_each_write(lambda: bob.query(SQL))

    result = cut_off(company)
    assert answers and "5100" not in str([*answers, bob.query(SQL)])
    assert company.sees("bob")["masks"] == ["HR.EMP.SALARY AS_NULL"]
    assert company.entries("ssb") == {}
    assert "choir" not in company.kylin.users["bob"].groups
    assert (result["msg"] is None) == company.ends_sessions
    assert "would show what it masks or filters" in (result["msg"] or result["warnings"][0])


@pytest.mark.parametrize(
    ("own", "of_the_group", "secrets"),
    [
        ([MASKS_SALARY], [], ["5100"]),
        ([], [MASKS_SALARY], ["5100"]),
        ([MASKS_SSN], [MASKS_SALARY], ["5100", "111-11"]),
    ],
    ids=["his entry masks", "his group masks", "each masks what the other shows"],
)
def test_without_all_users_he_loses_everything_and_no_step_unmasks(company, own, of_the_group, secrets):
    company.give("user", "bob", "QUERY", *own)
    company.give("group", "team", "QUERY", *of_the_group)
    before = access_state(company)
    bob = log_in(company, "bob")
    answers = company.after_each_write(lambda: bob.query(SQL))

    result = cut_off(company)
    assert result["msg"] is None
    assert [secret for secret in secrets if secret in str(answers)] == []
    assert (bob.query(SQL), list(company.entries("hr"))) == (None, [("group", "team")])
    assert [(change["action"], change["before"]["data_query"]) for change in result["changes"]] == [("revoke", True)]
    give_back(company, SAVED)
    assert access_state(company) == before


def test_where_the_settings_are_hidden_a_filter_stays_that_a_stock_server_would_lose(stock):
    stock.give("group", "team", "QUERY", restricted(rows={"REGION": ["EU"]}))
    stock.give("group", "ALL_USERS", "QUERY", restricted(given=False))
    stock.server.switch_off(lambda request: request.path == "config")
    bob = log_in(stock, "bob")
    assert "keeps access" in cut_off(stock)["msg"]
    assert [region for _id, region, _salary, _ssn in bob.query(SQL)] == ["EU"]


@pytest.mark.parametrize("is_stock", [False, True], ids=["enforcing", "stock"])
def test_on_random_servers_no_step_shows_the_session_a_new_cell(rig, is_stock):
    projects = ("hr", "sales")

    def seen_by_the_session():
        """Return the cells that u1 would see if enabled, since an open session ignores that a user is disabled."""
        user = rig.kylin.users["u1"]
        was_disabled = user.disabled
        user.disabled = False
        cells = set()
        for project in projects:
            cells.update((project, *cell) for cell in cells_seen(rig.kylin, project, "u1"))
        user.disabled = was_disabled
        return cells

    outcomes = set()
    for seed in range(60):
        build_server(rig, Random(seed), projects, hidden_masks=False)
        set_end_sessions(rig.kylin, False)
        if is_stock:
            rig.kylin.settings = dict(SHIPPED)
        views = rig.after_each_write(seen_by_the_session)
        views.append(seen_by_the_session())  # the view before the first write

        message = rig.job("cut_off", cut_off="u1")["msg"]
        assert all(later <= earlier for earlier, later in zip(views, views[1:])), seed
        is_open_to_all = any(("group", "ALL_USERS") in rig.entries(project) for project in projects)
        assert (message is not None) == is_open_to_all, (seed, message)
        if not message:
            assert views[-1] == set(), seed
        outcomes.add(is_open_to_all)
    assert outcomes == {False, True}


@pytest.mark.parametrize("his_line", ["", ", disabled: true"])
def test_an_apply_of_the_files_that_still_list_him_gives_his_session_nothing_and_names_him(company, here, his_line):
    (here / "policy.yml").write_text(
        f"kylin_acl_users: [{{name: bob, groups: [team]{his_line}}}]\n"
        "kylin_acl_projects:\n"
        "  - name: hr\n"
        "    entries: [{type: group, name: team, permission: QUERY}, {type: user, name: bob, permission: ADMIN}]\n"
    )
    company.give("group", "team")
    company.give("user", "bob", "ADMIN")
    bob = log_in(company, "bob")
    assert cut_off(company)["msg"] is None

    result = company.job("apply", policy=".")
    assert (result["status"], warned(result, "'bob'")) == ("ok", True)
    assert (bob.query(SQL), bob.grant("carl")) == (None, False)
    assert company.accounts()["user", "bob"] == {"groups": [], "disabled": True}


# The saved file


def restrict_bob(rig):
    rig.give("group", "team", "QUERY", MASKS_SSN)
    rig.give("user", "bob", "OPERATION", restricted(masks={"SALARY": "AS_NULL"}, rows={"REGION": ["EU"]}))
    rig.give("user", "bob", data_query=False, project="ssb")
    rig.give("user", "carl")


def test_after_two_runs_the_saved_file_gives_back_what_he_had_and_takes_nothing_from_others(company, here):
    restrict_bob(company)
    before = access_state(company)
    assert cut_off(company)["saved_files"] == [str(here / SAVED)]
    assert "restrictions that no other file states are only there" in str(company.said)
    assert (here / SAVED).stat().st_mode & 0o777 == 0o600

    second = cut_off(company)
    assert (second["msg"], second["saved_files"]) == (None, [])
    assert [path.name for path in here.iterdir()] == [SAVED]
    give_back(company, SAVED, exclusive=True)
    assert access_state(company) == before


def test_a_file_that_release_2_1_saved_still_gives_the_access_back(stock):
    restrict_bob(stock)
    before = access_state(stock)
    cut_off(stock)
    give_back(stock, STORED)
    assert access_state(stock) == before


def test_a_later_cut_off_of_the_same_user_writes_another_file(stock, here):
    (here / SAVED).write_text("of last year")
    stock.give("user", "bob")
    before = access_state(stock)
    assert cut_off(stock)["saved_files"] == [str(here / "kylin-cut-off-bob.2.yml")]
    assert (here / SAVED).read_text() == "of last year"
    give_back(stock, "kylin-cut-off-bob.2.yml")
    assert access_state(stock) == before


@pytest.mark.parametrize("hiding_group", ["ROLE_ADMIN", "owners"])
def test_restrictions_that_kylin_hid_are_saved_once_they_show(company, hiding_group):
    company.give("user", "bob", "QUERY", MASKS_SALARY)
    company.kylin.groups.add("owners")
    company.give("group", "owners", "ADMIN")
    company.kylin.users["bob"].groups.append(hiding_group)
    before = access_state(company)

    first, second = cut_off(company)["saved_files"]
    assert f"apply it before {SAVED}" in str(company.said)
    give_back(company, second, first)
    assert access_state(company) == before
    company.kylin.users["bob"].groups.remove(hiding_group)
    assert company.sees("bob")["masks"] == ["HR.EMP.SALARY AS_NULL"]


def test_a_policy_folder_passes_over_the_saved_file(stock, here):
    stock.give("user", "bob")
    cut_off(stock)
    (here / "ssb.yml").write_text("kylin_acl_projects: [{name: ssb, entries: []}]")
    stock.kylin.users["bob"].disabled = False
    result = stock.job("apply", policy=".")
    assert (result["status"], result["warnings"]) == ("ok", [])

    shutil.move(SAVED, "bob.yml")  # which is how to make it a part of the policy
    assert stock.job("apply", policy=".")["status"] == "changed"


def test_a_name_can_not_lead_the_file_out_of_the_working_directory(rig, here):
    set_up(rig, ldap=True)
    rig.add("../o'b b")
    rig.give("user", "../o'b b", "ADMIN")
    result = rig.job("cut_off", cut_off="../o'b b", check_mode=True)
    assert result["saved_files"] == [str(here / "kylin-cut-off-.._o_b_b.yml")]


def test_if_nothing_can_be_saved_he_is_locked_out_and_nothing_is_destroyed(stock):
    stock.give("user", "bob", "QUERY", MASKS_SALARY)
    stock.server.switch_off(lambda request: request.path.startswith("acl/"))
    message = cut_off(stock)["msg"]
    assert "No entry was revoked" in message and "may still have access" in message
    assert stock.accounts()["user", "bob"] == {"groups": ["team"], "disabled": True}
    assert stock.sees("bob")["masks"] == ["HR.EMP.SALARY AS_NULL"]


# What it reports


def test_the_result_and_the_output_tell_what_was_taken_and_never_the_password(stock):
    restrict_bob(stock)
    accounts = stock.accounts()
    entries = stock.state()
    result = stock.job("cut_off", cut_off="BOB", diff=True)

    assert keyed(result["account_changes"]) == difference(accounts, stock.accounts())
    assert keyed(result["changes"]).keys() == difference(entries, stock.state()).keys()
    lines = result["diff"]["prepared"].splitlines()
    assert len(lines) >= 3 and all(f"  {line}" in stock.said for line in lines)
    assert "or a policy's line with disabled: false, gives access again" in stock.said[-1]
    password = stock.kylin.users["bob"].password
    assert password != PASSWORD and password not in f"{result} {stock.said} {Path(SAVED).read_text()}"


@pytest.mark.parametrize("is_open_to_all", [False, True])
def test_check_mode_predicts_the_run_and_writes_nothing(company, here, is_open_to_all):
    restrict_bob(company)
    if is_open_to_all:
        company.give("group", "ALL_USERS", project="ssb")
    predicted = cut_off(company, check_mode=True, diff=True)
    assert (company.server.writes, list(here.iterdir())) == ([], [])

    real = cut_off(company, diff=True)
    for key in ("changed", "msg", "diff", "account_changes", "not_applied", "saved_files", "warnings"):
        assert predicted[key] == real[key], key


def test_a_revoke_that_fails_stops_no_other_and_the_run_prints_what_it_changed(stock):
    stock.give("user", "bob")
    stock.give("user", "bob", project="ssb")
    refusal = instead(failure("KE-010024002", "Can't revoke admin permission of owner.", 400))
    stock.server.inject(refusal, lambda request: request.is_write and "hr" in str(request.query))

    result = cut_off(stock)
    assert "permission of owner" in result["msg"] and "may still have access" in result["msg"]
    assert [change["project"] for change in result["not_applied"]] == ["hr"]
    assert (stock.entries("ssb"), stock.accounts()["user", "bob"]) == ({}, {"groups": [], "disabled": True})
    assert "ssb" in str(stock.said) and "team" in str(stock.said)


def test_an_unknown_name_no_name_and_the_login_are_refused(hr, here):
    assert "Kylin has no user 'anne'" in hr.job("cut_off", cut_off="anne")["msg"]
    assert "kylin_acl_cut_off is missing" in hr.job("cut_off")["msg"]
    assert "can't delete or disable itself" in hr.job("cut_off", cut_off="admin")["msg"]
    assert (hr.server.writes, list(here.iterdir())) == ([], [])


# LDAP


def test_with_ldap_it_revokes_her_own_entries_and_its_remedy_ends_the_rest(rig):
    rig.reset(ldap=True)
    add_hr(rig.kylin)
    rig.add("ann", groups=["team", "choir"])
    rig.give("group", "team")
    rig.give("user", "ann", project="ssb")
    rig.give("user", "ann", "QUERY", merge(masks={"SALARY": "AS_NULL"}))

    result = rig.job("cut_off", cut_off="ann")
    assert "still has access through group 'team' ('hr')." in result["msg"]
    assert "Their own entry in project 'hr' stays" in result["msg"]
    assert rig.entries("ssb") == {}
    assert [change["project"] for change in result["not_applied"]] == ["hr"]
    assert any("ssb" in line and "ann" in line for line in rig.said)

    rig.kylin.users["ann"].groups.remove("team")
    assert rig.job("cut_off", cut_off="ann")["msg"] is None
    assert list(rig.entries("hr")) == [("group", "team")]


def test_with_ldap_a_system_administrator_is_to_leave_the_directorys_own_group(rig):
    set_up(rig, ldap=True)
    rig.add("bob", groups=["kylin-admins", "ROLE_ADMIN"])
    assert f"the group that Kylin's setting {ADMIN_ROLE} names" in cut_off(rig)["msg"]

    rig.kylin.settings[ADMIN_ROLE] = "kylin-admins"
    message = cut_off(rig)["msg"]
    assert "through group 'kylin-admins' (every project" in message and "ROLE_ADMIN" not in message
