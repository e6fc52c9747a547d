"""kylin_project_acl_policy, through real Ansible."""

import pytest
from support.commands import checking, policy
from support.rig import group, names, user

live = pytest.mark.live


def names_with_an_entry(site, project):
    return {name for kind, name in site.entries(project)}


@live
def test_exclusive_revokes_the_unlisted_but_not_the_unmanaged_nor_in_other_projects(site, ansible):
    strict = site.project("strict")
    lax = site.project("lax")
    emptied = site.project("emptied")
    unlisted = site.project("unlisted")
    ann = site.user("ann")
    bob = site.user("bob")
    robot = site.user("svc_etl")
    robots = site.group("svc_all")
    for project in (strict, lax, emptied, unlisted):
        for kind, name in (("user", bob), ("user", robot), ("group", robots)):
            site.give(project, kind, name, "QUERY")
    listed = [
        {"name": strict, "entries": [user(ann, "ADMIN")]},
        {"name": lax, "entries": [user(ann, "ADMIN")], "exclusive": False},
        {"name": emptied, "entries": []},
    ]
    task = policy(projects=listed, exclusive=True, unmanaged=[{"type": "user", "name": "SVC_*"}])

    run = ansible.play(task, task).ok()

    assert [result["changed"] for result in run.results] == [True, False]
    assert names_with_an_entry(site, strict) == {ann, robot}
    assert names_with_an_entry(site, lax) == {ann, bob, robot, robots}
    assert names_with_an_entry(site, emptied) == {robot}
    assert names_with_an_entry(site, unlisted) == {bob, robot, robots}
    assert unlisted not in {request.query.get("project") for request in run.requests}


@live
def test_nothing_but_an_empty_list_empties_a_project_and_max_revocations_guards_that(site, ansible):
    project = site.project()
    ann = site.user("ann")
    site.give(project, "user", ann, "QUERY")
    nobody = {"type": "user", "names": [], "permission": "QUERY"}

    run = ansible.play(
        policy(exclusive=True, projects=[{"name": project, "entries": None}]),
        policy(exclusive=True, projects=[{"name": project, "entries": ""}]),
        policy(exclusive=True, projects=[{"name": project, "entries": [nobody]}]),
        policy(exclusive=True, projects=[{"name": project, "entries": []}], max_revocations=0),
    )

    assert ["write entries: []" in result["msg"] for result in run.results] == [True, True, True, False]
    assert run.failed("max_revocations is 0").writes == []
    assert names(run.result["not_applied"]) == [ann]


@live
def test_the_logins_only_admin_goes_last_and_only_when_allowed(site, ansible):
    project = site.project()
    ann = site.user("ann")
    zed = site.user("zed")
    site.give(project, "user", zed, "QUERY")
    username, password = site.login_as("project ADMIN", project)
    ansible.log_in((username, password))
    options = {"exclusive": True, "projects": [{"name": project, "entries": [user(ann, "ADMIN")]}]}

    run = ansible.play(policy(**options), policy(**options, allow_self_lockout=True))

    assert [result["failed"] for result in run.results] == [True, False]
    grant, first_revoke, last_revoke = run.writes
    assert grant.body["names"] == [ann]
    assert first_revoke.query["name"] == zed
    assert last_revoke.query["name"] == username
    assert list(site.entries(project)) == [("user", ann)]


def test_missing_names_in_the_last_of_fifty_projects_stop_all_or_are_skipped(site, ansible):
    site.user("ann")
    projects = [{"name": site.project(f"p{number}"), "entries": [user("ann", "QUERY")]} for number in range(50)]
    projects[-1]["entries"] += [user("ghost", "QUERY"), user("phantom", "QUERY")]
    places = "projects[49].entries[1] (p49): user 'ghost'", "projects[49].entries[2] (p49): user 'phantom'"

    assert ansible.play(policy(projects=projects)).failed(*places).writes == []
    run = ansible.play(policy(projects=projects, on_missing="skip"), arguments=["--diff"]).ok()

    assert names(run.result["missing"]) == ["ghost", "phantom"]
    assert "Skipped what doesn't exist" in run.text
    assert "50 grants in 50 projects" in run.text
    assert all(list(site.entries(project["name"])) == [("user", "ann")] for project in projects)


@live
def test_a_skipped_typo_revokes_nobody(site, ansible):
    project = site.project()
    alice = site.user("alice")
    site.give(project, "user", alice, "QUERY")
    projects = [{"name": project, "entries": [user("alcie", "QUERY")]}]

    run = ansible.play(policy(projects=projects, exclusive=True, on_missing="skip")).ok()

    assert run.writes == []
    assert f"a skipped name may be a typo for one of those it kept: user '{alice}'" in run.text


@live
def test_every_problem_of_the_input_is_named_with_its_place_before_any_request(ansible):
    projects = [
        {"name": "ssb", "entries": [{"type": "user", "name": "ann", "permision": "QUERY"}]},
        {"name": "sales", "entries": [user("bob", "QUERY"), user("BOB", "ADMIN")]},
        {"name": "SSB", "entries": []},
    ]

    run = ansible.play(policy(projects=projects)).failed(
        "projects[0].entries[0] (ssb): unknown key 'permision'; did you mean 'permission'?",
        "projects[1].entries[1] (sales): user 'BOB' is listed differently for project 'sales' at projects[1]",
        "projects[2]: project 'SSB' is also listed at projects[0]",
    )

    assert run.requests == []


@live
def test_a_missing_project_can_be_skipped_and_a_forbidden_one_cannot(site, ansible):
    own = site.project("own")
    foreign = site.project("foreign")
    analysts = site.group("analysts")
    ansible.log_in(site.login_as("project ADMIN", own))

    def task(other):
        entries = [group(analysts, "QUERY")]
        return policy(on_missing="skip", projects=[{"name": name, "entries": entries} for name in (own, other)])

    run = ansible.play(task(foreign), checking(task("no_such_project")))

    forbidden, skipped = run.results
    assert "isn't ADMIN of project" in forbidden["msg"]
    assert skipped["failed"] is False
    assert names(skipped["changes"]) == [analysts]
    assert skipped["missing"] == [{"type": "project", "name": "no_such_project"}]
    assert run.writes == []


@pytest.mark.releases
@live
def test_ansibles_check_mode_and_diff_predict_the_real_run(site, ansible):
    project = site.project()
    ann = site.user("ann")
    bob = site.user("bob")
    site.give(project, "user", ann, "MANAGEMENT")
    task = policy(projects=[{"name": project, "entries": [user(ann, "QUERY"), user(bob, "QUERY", data_query=False)]}])
    predicted = ansible.play(task, arguments=["--check", "--diff"]).ok()
    real = ansible.play(task, arguments=["--diff"]).ok()
    assert predicted.writes == []
    for key in ("changed", "changes", "diff"):
        assert predicted.result[key] == real.result[key]
    assert f"~ {project} user {ann} MANAGEMENT -> QUERY" in real.text
