"""kylin_project_acl, through real Ansible."""

import textwrap

import pytest
from simulator.server import success
from support.commands import acl, checking, info
from support.site import either_default_data_query

live = pytest.mark.live


@live
def test_an_entry_beyond_kylins_first_page_is_seen(site, ansible):
    project = site.project()
    names = [site.user(f"user{number:02}") for number in range(25)]
    for name in names:
        site.give(project, "user", name, "QUERY")
    _kind, last = list(site.entries(project))[-1]

    run = ansible.play(acl(project=project, type="user", name=last, permission="QUERY"), info(project=project)).ok()

    assert run.writes == []
    assert [entry["name"] for entry in run.result["entries"]] == names


@live
def test_a_name_never_matches_part_of_another(site, ansible):
    project = site.project()
    ann = site.user("ann")
    joann = site.user("joann")
    site.give(project, "user", joann, "QUERY")

    run = ansible.play(acl(project=project, type="user", name=ann, state="absent"), info(project=project, name=ann))

    assert run.ok().writes == []
    assert not run.results[0]["changed"]
    assert run.result["entries"] == []


@live
def test_users_projects_types_and_permissions_match_in_any_case(site, ansible):
    project = site.project()
    alice = site.user("Alice")
    bob = site.user("bob")
    site.give(project, "user", alice, "QUERY")

    run = ansible.play(
        acl(project=project, type="user", name=alice.upper(), state="absent"),
        acl(project=project.upper(), type="User", names=[f" {bob.upper()} ", bob], permission="Operation"),
    ).ok()

    revoked, granted = run.results
    assert [change["name"] for change in revoked["changes"]] == [alice]
    assert [change["name"] for change in granted["changes"]] == [bob]
    revoke, grant = run.writes
    assert revoke.query["name"] == alice
    assert grant.body["names"] == [bob]
    assert site.entries(project) == {("user", bob): ("OPERATION", site.default_data_query)}


@live
def test_a_group_in_another_case_is_refused_and_the_real_one_named(site, ansible):
    project = site.project()
    group = site.group("analysts")

    run = ansible.play(acl(project=project, type="group", name=group.capitalize(), permission="QUERY"))

    assert run.failed(f"did you mean '{group}'? Nothing was changed.").writes == []


@live
def test_a_name_with_commas_and_url_characters_stays_one_name(site, ansible):
    project = site.project()
    group = site.group("R&D + BI, 100%")
    entry = {"project": project, "type": "group", "name": group}

    run = ansible.play(acl(**entry, permission="QUERY"), info(**entry), acl(**entry, state="absent")).ok()

    granted, listed, revoked = run.results
    expected = {**entry, "permission": "QUERY", "data_query": site.default_data_query}
    assert granted["entries"] == [expected]
    assert listed["entries"] == [expected]
    assert revoked["changed"] is True
    assert revoked["entries"] == []
    assert site.entries(project) == {}


@live
@either_default_data_query
def test_a_new_entry_gets_the_servers_data_query_which_check_mode_cannot_know(site, ansible):
    project = site.project()
    ann = site.user("ann")
    task = acl(project=project, type="user", name=ann, permission="QUERY")

    run = ansible.play(checking(task), task).ok()

    assert [result["changes"][0]["after"]["data_query"] for result in run.results] == [None, site.default_data_query]
    assert len(run.writes) == 1


@live
def test_a_change_of_data_query_alone_uses_only_its_own_route(site, ansible):
    project = site.project()
    ann = site.user("ann")
    site.give(project, "user", ann, "QUERY", data_query=True)
    site.restrict(project, ann)

    run = ansible.play(acl(project=project, type="user", name=ann, permission="QUERY", data_query=False)).ok()

    (write,) = run.writes
    assert write.path.startswith("access/extension/")
    assert site.entries(project) == {("user", ann): ("QUERY", False)}
    assert site.is_restricted(project, ann)


@live
def test_keep_restrictions_false_overwrites_but_only_when_the_permission_changes(site, ansible):
    project = site.project()
    ann = site.user("ann")
    bob = site.user("bob")
    for name, permission in ((ann, "MANAGEMENT"), (bob, "QUERY")):
        site.give(project, "user", name, permission, data_query=not site.default_data_query)
        site.restrict(project, name)

    run = ansible.play(acl(project=project, type="user", names=[ann, bob], permission="QUERY", keep_restrictions=False))

    assert [(request.method, request.body["name"]) for request in run.ok().writes] == [("PUT", ann)]
    assert run.result["changes"][0]["after"] == {"permission": "QUERY", "data_query": site.default_data_query}
    assert not site.is_restricted(project, ann)
    assert site.is_restricted(project, bob)


def test_a_revoke_that_kylin_accepts_and_ignores_fails(site, ansible):
    site.give("ssb", "user", site.user("ann"), "QUERY")
    site.server.inject(lambda request, proceed: success(""), lambda request: request.method == "DELETE")

    result = ansible.play(acl(project="ssb", type="user", name="ann", state="absent")).failed("doesn't show").result

    assert result["changed"] is False
    assert result["changes"] == []
    assert [(change["name"], change["action"]) for change in result["not_applied"]] == [("ann", "revoke")]


@live
def test_someone_who_no_longer_exists_can_be_absent_or_skipped_but_not_present(site, ansible):
    project = site.project()
    ann = site.user("ann")
    both = {"project": project, "type": "user", "names": ["a_leaver", ann], "permission": "QUERY"}

    run = ansible.play(acl(**both, state="absent"), acl(**both), acl(**both, on_missing="skip"))

    assert [(result["failed"], result["changed"]) for result in run.results] == [
        (False, False),
        (True, False),
        (False, True),
    ]
    assert [request.body["names"] for request in run.writes] == [[ann]]
    assert run.result["missing"] == [{"type": "user", "name": "a_leaver"}]
    assert "Skipped what doesn't exist in Kylin: user 'a_leaver'." in run.text


@live
@pytest.mark.parametrize("kind", ["group", "user"])
def test_system_administrators_cannot_be_given_entries_and_keep_their_rights(site, ansible, kind):
    entry = {"project": site.project(), "type": kind, "name": "ROLE_ADMIN" if kind == "group" else site.admin[0]}
    grant = acl(**entry, permission="QUERY")

    run = ansible.play(checking(grant), grant, acl(**entry, state="absent"))

    assert run.writes == []
    assert [result["failed"] for result in run.results] == [True, True, False]
    assert "system administrators hold every right" in run.results[0]["msg"]
    assert "still hold every right" in run.text


@live
def test_the_login_revokes_its_own_admin_only_when_allowed(site, ansible):
    project = site.project()
    username, password = site.login_as("project ADMIN", project)
    ansible.log_in((username, password))
    revoke = {"project": project, "type": "user", "name": username, "state": "absent"}

    assert ansible.play(acl(**revoke)).failed("would lock the login").writes == []
    run = ansible.play(acl(**revoke, allow_self_lockout=True)).ok()

    assert [change["action"] for change in run.result["changes"]] == ["revoke"]
    assert "a rerun will fail" in run.text
    assert site.entries(project) == {}


@live
def test_all_projects_revokes_where_the_login_may_and_warns_that_this_may_not_be_all(site, ansible):
    first = site.project("a")
    second = site.project("b")
    foreign = site.project("c")
    ann = site.user("ann")
    for project in (first, second, foreign):
        site.give(project, "user", ann, "QUERY")
    ansible.log_in(site.login_as("project ADMIN", first, second))

    run = ansible.play(acl(all_projects=True, type="user", name=ann, state="absent")).ok()

    assert [change["project"] for change in run.result["changes"]] == [first, second]
    assert [("user", ann) in site.entries(project) for project in (first, second, foreign)] == [False, False, True]
    assert "may not be all" in run.text


@live
def test_a_revoke_warns_of_the_groups_that_still_give_access(site, ansible):
    project = site.project()
    group = site.group("analysts")
    group_without_entry = site.group("idle")
    ann = site.user("ann", [group, group_without_entry])
    site.give(project, "group", group, "OPERATION")
    site.give(project, "user", ann, "QUERY")

    run = ansible.play(acl(project=project, type="user", name=ann, state="absent")).ok()

    assert f"User '{ann}' still has access to project '{project}' through group '{group}' (OPERATION)." in run.text
    assert list(site.entries(project)) == [("group", group)]


@pytest.mark.releases
def test_a_name_that_yaml_converted_is_refused_and_works_in_quotes(site, ansible):
    site.project("010")
    site.user("no")
    site.user("010")
    site.user("8")  # YAML reads 010 as this octal number
    play = """
        - hosts: localhost
          gather_facts: false
          ignore_errors: true
          tasks:
            - olap.kylin.kylin_project_acl: {project: '010', type: user, name: 010, permission: QUERY}
            - olap.kylin.kylin_project_acl: {project: '010', type: user, name: no, permission: QUERY}
            - olap.kylin.kylin_project_acl: {project: 010, type: user, name: 'no', permission: QUERY}
            - olap.kylin.kylin_project_acl: {project: '010', type: user, name: 'no', permission: QUERY}
            - olap.kylin.kylin_project_acl: {project: '010', type: user, name: '010', permission: QUERY}
    """

    run = ansible.playbook(ansible.write("play.yml", textwrap.dedent(play)))

    assert ["put it in quotes" in result.get("msg", "") for result in run.results] == [True, True, True, False, False]
    assert set(site.entries("010")) == {("user", "no"), ("user", "010")}


def test_the_documented_routes_alone_list_grant_and_revoke_and_overwrite_only_if_asked(site, ansible):
    site.give("ssb", "user", site.user("ann"), "MANAGEMENT")
    site.user("bob")
    site.server.keep_documented_routes_only()
    ann = {"project": "ssb", "type": "user", "name": "ann", "permission": "QUERY"}
    bob = {**ann, "name": "bob"}

    run = ansible.play(
        acl(**bob), info(project="ssb"), acl(**bob, state="absent"), acl(**ann), acl(**ann, keep_restrictions=False)
    )

    assert [result["failed"] for result in run.results] == [False, False, False, True, False]
    _granted, listed, _revoked, refused, _overwritten = run.results
    assert [entry["name"] for entry in listed["entries"]] == ["ann", "bob"]
    assert "keep_restrictions: false" in refused["msg"]
    assert [request.method for request in run.writes] == ["POST", "DELETE", "PUT"]
    assert "WARNING" not in run.output  # no check that these changes needed was blocked
    assert site.entries("ssb") == {("user", "ann"): ("QUERY", True)}


@pytest.mark.releases
@live
def test_an_ad_hoc_command_takes_names_and_projects_with_commas(site, ansible):
    projects = [site.project("a"), site.project("b")]
    names = [site.user("ann"), site.user("bob")]
    options = f"project={','.join(projects)} type=user names={','.join(names)} permission=QUERY data_query=no"

    ansible.command("ansible", "localhost", "-m", "olap.kylin.kylin_project_acl", "-a", options).ok()

    for project in projects:
        assert site.entries(project) == {("user", name): ("QUERY", False) for name in names}


@pytest.mark.parametrize("names", [["ann"] * 10, [f"user{number}" for number in range(10)]], ids=["same", "different"])
def test_ten_forks_on_one_project_all_end_right(site, ansible, names):
    for name in set(names):
        site.user(name)
    site.server.delay = 0.1  # so that the forks' reads and writes interleave
    hosts = {f"host{number}": {"who": name} for number, name in enumerate(names)}
    local = {"ansible_connection": "local", "ansible_python_interpreter": "{{ ansible_playbook_python }}"}
    arguments = ["-f", "10", "-i", ansible.write("hosts.yml", {"all": {"hosts": hosts, "vars": local}})]
    entry = {"project": "ssb", "type": "user", "name": "{{ who }}"}

    grants = ansible.play(acl(**entry, permission="QUERY", data_query=False), hosts="all", arguments=arguments).ok()
    assert site.entries("ssb") == {("user", name): ("QUERY", False) for name in names}
    revokes = ansible.play(acl(**entry, state="absent"), hosts="all", arguments=arguments).ok()
    assert site.entries("ssb") == {}

    for run in (grants, revokes):
        assert len(run.results) == 10
        changed_names = set()
        for result in run.results:
            assert len(result["changes"]) <= 1
            changed_names.update(change["name"] for change in result["changes"])
        assert changed_names == set(names)
