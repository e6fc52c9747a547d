"""The entry points of the role kylin_acl, through real Ansible."""

import pytest
from simulator.routes import Routes
from simulator.server import Server
from support.commands import role
from support.rig import user

live = pytest.mark.live


@pytest.fixture
def project(site):
    return site.project()


@pytest.fixture
def ann(site):
    return site.user("ann")


def one_project(name, *entries):
    """Return a value for `projects` that lists just this project."""
    return [{"name": name, "entries": list(entries)}]


def on_unusable_hosts(ansible, variables):
    """Return the keywords for a play on hosts whose ssh, Python and sudo don't exist. `variables` is by host."""
    shared = {"ansible_ssh_executable": "/no/ssh", "ansible_python_interpreter": "/no/python", "ansible_become": True}
    inventory = {"all": {"hosts": variables, "vars": {**shared, "ansible_become_exe": "/no/sudo"}}}
    return {"hosts": "all", "ignore_errors": False, "arguments": ["-i", ansible.write("hosts.yml", inventory)]}


@pytest.mark.releases
@live
@pytest.mark.parametrize("also", [{}, {"localhost": None}], ids=["implicit localhost", "listed localhost"])
def test_the_role_acts_once_on_the_controller_and_leaves_its_result_on_every_host(site, ansible, project, ann, also):
    show = {"debug": {"msg": "{{ kylin_acl_result.changes[0].action }}"}}

    run = ansible.play(
        role(vars={"kylin_acl_projects": one_project(project, user(ann, "QUERY"))}),
        show,
        **on_unusable_hosts(ansible, {"a": None, "b": None, **also}),
    )

    assert len(run.ok().writes) == 1
    assert [result.get("msg") for result in run.results].count("grant") == 2 + len(also)
    assert list(site.entries(project)) == [("user", ann)]


def test_a_wrong_password_in_a_play_of_ten_hosts_is_one_failed_login(site, ansible):
    variables = {
        "kylin_acl_password": "not-the-passw0rd",
        "kylin_acl_projects": [{"name": site.project(f"p{number}"), "entries": []} for number in range(5)],
    }

    hosts = {f"host{number}": None for number in range(10)}

    run = ansible.play(role(vars=variables), **on_unusable_hosts(ansible, hosts))

    run.failed("Couldn't log in")
    assert site.kylin.failed_logins == 1


@pytest.mark.releases
def test_hosts_with_different_variables_are_refused(ansible):
    differing = {
        "a": {"kylin_acl_projects": one_project("ssb")},
        "b": {"kylin_acl_projects": [], "kylin_acl_password": "other-one"},
    }

    run = ansible.play(role(), **on_unusable_hosts(ansible, differing))

    assert run.failed("a differs from b in kylin_acl_password, kylin_acl_projects").requests == []


@live
@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"unmanaged": "{{ typo }}"}, "'typo' is undefined"),
        ({"unmanaged": [{"type": "user", "name": "{{ typo }}"}]}, "'typo' is undefined"),
        ({"exclusiv": True}, "did you mean 'kylin_acl_exclusive'?"),
        ({"max_revocations": 0}, "max_revocations is 0"),
    ],
    ids=["undefined", "undefined inside", "misspelt", "zero"],
)
def test_a_safeguard_is_never_dropped_silently(site, ansible, project, ann, variables, words):
    site.give(project, "user", ann, "QUERY")

    run = ansible.shipped("apply", projects=one_project(project), exclusive=True, **variables)

    assert run.failed(words).writes == []


@pytest.mark.releases
@pytest.mark.parametrize("entry_point", ["main", "export", "audit", "report"])
def test_a_variable_wins_over_module_defaults_and_those_over_the_environment(site, ansible, project, entry_point):
    ansible.environment["KYLIN_PASSWORD"] = "from-the-environment"
    username, password = site.admin
    defaults = {"group/olap.kylin.kylin": {"username": "from_the_defaults", "password": password}}
    variables = {"kylin_acl_username": username, "kylin_acl_projects": one_project(project)}

    run = ansible.play(role(entry_point, vars=variables), module_defaults=defaults).ok()

    assert {request.login for request in run.requests} == {site.admin}


def test_relative_certificate_paths_start_at_the_working_directory(site, ansible, project, ann, authority):
    ansible.environment["KYLIN_CA_PATH"] = "ca.pem"
    with Server(Routes(site.kylin), tls=authority.server_context(wants_client=True)) as server:
        ansible.shipped(
            "apply",
            projects=one_project(project, user(ann, "QUERY")),
            url=server.url,
            client_cert="client.pem",
            client_key="client.key",
        ).ok()

    assert list(site.entries(project)) == [("user", ann)]


@live
def test_the_audit_lists_all_the_drift_whatever_a_guard_says_and_writes_nothing(site, ansible, project, ann):
    other = site.project("other")
    bob = site.user("bob")
    site.give(project, "user", ann, "ADMIN")
    site.give(project, "user", bob, "QUERY")
    projects = one_project(project, user(ann, "QUERY"), user("ghost", "QUERY"))

    run = ansible.shipped("audit", projects=projects, max_revocations=0, on_missing="skip").failed(
        f"update {project} user {ann} ADMIN -> QUERY",
        f"revoke {project} user {bob} QUERY",
        "user 'ghost' doesn't exist in Kylin",
        "Not in the policy, so not audited:",
        other,
        "Kylin has drifted from the policy: 1 differing entry, 1 surplus entry, and 1 missing name.",
    )

    assert run.writes == [] and "changed=0" in run.text


@live
def test_unlisted_entries_are_no_drift_if_exclusive_is_false(site, ansible, project, ann):
    site.give(project, "user", ann, "QUERY")

    assert "No drift" in ansible.shipped("audit", projects=one_project(project), exclusive=False).ok().text


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"projects": [{"name": "ssb"}]}, "entries must be a list"),
        ({"projects": one_project("ssb"), "password": "not-the-passw0rd"}, "Couldn't log in"),
        ({"projects": one_project("ssb", user("ADMIN", "QUERY"))}, "system administrators"),
        ({"exclusive": True}, "kylin_acl_projects"),
    ],
    ids=["bad input", "wrong password", "impossible policy", "no policy"],
)
def test_an_audit_that_cannot_judge_fails(site, ansible, variables, words):
    assert "No drift" not in ansible.shipped("audit", **variables).failed(words).text
    assert site.kylin.failed_logins <= 1


@pytest.mark.releases
def test_a_spreadsheet_is_applied_as_the_guide_says(site, ansible):
    site.user("010")
    site.kylin.groups.add("销售, BI")
    ansible.write(
        "access.csv", "\ufeffProject;Type;Name;Permission\r\nssb;user;010;query\r\nssb;group;销售, BI;ADMIN\r\n"
    )

    ansible.shipped("apply", projects="{{ lookup('olap.kylin.policy_csv', 'access.csv') }}").ok()

    assert site.entries("ssb") == {("user", "010"): ("QUERY", True), ("group", "销售, BI"): ("ADMIN", True)}
