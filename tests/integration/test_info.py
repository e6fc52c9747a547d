"""The info modules, through real Ansible."""

import pytest
from support.commands import effective, info, policy
from support.rig import names

live = pytest.mark.live


def types_in(result):
    return [entry["type"] for entry in result["entries"]]


@live
def test_filters_combine_and_the_policy_keeps_empty_projects(site, ansible):
    empty = site.project("empty")
    sales = site.project()
    user = site.user("ops")
    group = site.group("ops")
    site.give(sales, "user", user, "QUERY", data_query=False)
    site.give(sales, "group", group, "ADMIN", data_query=True)
    both = [sales, empty]

    run = ansible.play(
        info(project=both, name=user),
        info(project=both, name=user.upper()),
        info(project=both, type="Group"),
        info(project=both, permission="operation"),
        info(project=[]),
        {**info(project=both), "register": "found"},
        policy(projects="{{ found.policy }}", exclusive=True),
    ).ok()

    by_name, by_name_in_capitals, by_type, by_permission, of_no_project, unfiltered, _applied = run.results
    assert types_in(by_name) == ["group", "user"]
    assert types_in(by_name_in_capitals) == ["user"]
    assert types_in(by_type) == ["group"]
    assert types_in(by_permission) == []
    assert types_in(of_no_project) == []
    assert unfiltered["policy"] == [
        {"name": empty, "entries": []},
        {
            "name": sales,
            "entries": [
                {"type": "group", "name": group, "permission": "ADMIN", "data_query": True},
                {"type": "user", "name": user, "permission": "QUERY", "data_query": False},
            ],
        },
    ]
    assert run.writes == []
    assert not any(result["changed"] for result in run.results)


@live
def test_a_project_admin_sees_its_own_projects_and_no_effective_access(site, ansible):
    own = site.project("own")
    foreign = site.project("foreign")
    ansible.log_in(site.login_as("ADMIN through a group", own))

    run = ansible.play(info(), info(project=foreign), info(project="no_such_project"), effective(project=own))

    listed, forbidden, unknown, refused = run.results
    assert [project["name"] for project in listed["policy"]] == [own]
    assert "may not be all" in run.text
    assert forbidden["failed"] and "Give it ADMIN on the project" in forbidden["msg"]
    assert unknown["failed"] and "doesn't exist" in unknown["msg"]
    assert refused["failed"] and "isn't a system administrator" in refused["msg"]
    assert "olap.kylin.kylin_project_acl_info" in refused["msg"]


@live
def test_effective_access_is_the_highest_permission_and_names_every_source(site, ansible):
    project = site.project()
    leads = site.group("leads")
    ann = site.user("ann", [leads])
    bob = site.user("bob", disabled=True)
    site.give(project, "user", ann, "OPERATION", data_query=True)
    site.give(project, "group", leads, "ADMIN", data_query=False)
    site.give(project, "group", "ALL_USERS", "QUERY", data_query=False)

    run = ansible.play(effective(project=project, user=[bob.upper(), ann]), effective(project=project, user="no_one"))

    everyone = {"type": "group", "name": "ALL_USERS", "permission": "QUERY", "data_query": False}
    own = {"type": "user", "name": ann, "permission": "OPERATION", "data_query": True}
    lead = {"type": "group", "name": leads, "permission": "ADMIN", "data_query": False}
    access = run.results[0]["access"]
    assert [(row["user"], row["permission"], row["data_query"], row["disabled"], row["via"]) for row in access] == [
        (ann, "ADMIN", True, False, [own, everyone, lead]),
        (bob, "QUERY", False, True, [everyone]),
    ]
    assert run.failed("Kylin has no user 'no_one'").writes == []


def test_spaces_around_a_name_are_dropped_unless_kylin_stores_them(site, ansible):
    project = site.project()
    ann = site.user("ann")
    padded = " ops"
    site.kylin.groups.add(padded)  # as from LDAP
    for kind, name in (("user", ann), ("group", padded), ("group", site.group("ops"))):
        site.give(project, kind, name, "QUERY")

    run = ansible.play(
        info(project=project, name=f" {ann} "),
        info(project=project, name=padded),
        effective(project=project, user=f" {ann} "),
    ).ok()

    of_ann, of_the_group, anns_access = run.results
    assert names(of_ann["entries"]) == [ann]
    assert names(of_the_group["entries"]) == [padded]
    assert [row["user"] for row in anns_access["access"]] == [ann]
