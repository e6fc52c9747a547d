"""Whenever Ansible runs the role, it acts on the server that the user meant, or fails saying why."""

import base64
import json

import pytest
from support.commands import role
from support.rig import user
from support.site import SimulatedSite

ACTION_GROUP = "group/olap.kylin.kylin"
POLICY_MODULE = "olap.kylin.kylin_project_acl_policy"
INFO_MODULE = "olap.kylin.kylin_project_acl_info"
ANN = [{"name": "ssb", "entries": [user("ann", "QUERY")]}]


@pytest.fixture
def staging(site):
    """A second server. `site`, which KYLIN_URL names, is production."""
    with SimulatedSite() as other:
        site.user("ann")
        other.user("ann")
        yield other


def inventory(ansible, **hosts):
    """Write an inventory of these hosts with their variables, and return the arguments that choose it."""
    return ["-i", ansible.write("hosts.yml", {"all": {"hosts": hosts}})]


@pytest.mark.releases
def test_an_inventorys_url_is_never_passed_over(site, staging, ansible):
    ansible.write("staging/hosts.ini", "[kylin]\nkylin1\n[web]\nweb1\n")
    ansible.write("staging/group_vars/kylin.yml", {"kylin_acl_url": staging.server.url})
    for limit in ([], ["--limit", "web1"]):
        run = ansible.shipped("apply", "-i", "staging/hosts.ini", *limit, projects=ANN)
        run.failed("sets kylin_acl_url for kylin1")
    ansible.play(role(vars={"kylin_acl_projects": ANN}), arguments=["-i", "staging/hosts.ini"]).failed("kylin_acl_url")
    run = ansible.shipped("apply", "-i", "staging/hosts.ini", "--limit", "kylin", projects=ANN).ok()
    assert f"Kylin apply: {staging.server.url}, as ADMIN." in run.text
    assert (site.server.log, list(staging.entries("ssb"))) == ([], [("user", "ann")])


def test_a_limit_to_staging_needs_none_of_the_guards_that_only_production_sets(site, staging, ansible):
    ansible.write("inventory/hosts.ini", "[staging]\nstaging1\n[production]\nproduction1\n")
    ansible.write("inventory/group_vars/staging.yml", {"kylin_acl_url": staging.server.url})
    production = {"kylin_acl_url": site.server.url, "kylin_acl_max_revocations": 5}
    ansible.write("inventory/group_vars/production.yml", production)
    ansible.shipped("apply", "-i", "inventory/hosts.ini", "--limit", "staging", projects=ANN).ok()
    assert (site.server.log, list(staging.entries("ssb"))) == ([], [("user", "ann")])


def test_an_imported_playbook_takes_the_variables_that_it_is_given(site, staging, ansible):
    variables = {"kylin_acl_url": staging.server.url, "kylin_acl_projects": ANN}
    play = ansible.write("play.yml", [{"import_playbook": "olap.kylin.apply", "vars": variables}])
    ansible.playbook(play, *inventory(ansible, other={"kylin_acl_url": site.server.url})).ok()
    assert (site.server.log, list(staging.entries("ssb"))) == ([], [("user", "ann")])


@pytest.mark.releases
def test_the_role_takes_the_groups_module_defaults_and_never_passes_over_a_single_modules(site, staging, ansible):
    staging.give("ssb", "user", staging.user("bob"), "QUERY")
    url = staging.server.url
    variables = {"kylin_acl_projects": ANN, "kylin_acl_exclusive": True}
    unmanaged = [{"type": "user", "name": "bob"}]

    def under(defaults, entry_point="main"):
        return {"block": [role(entry_point)], "module_defaults": defaults}

    run = ansible.play(
        under({POLICY_MODULE: {"url": url}}),
        under({INFO_MODULE: {"url": url}}, "export"),
        under({ACTION_GROUP: {"url": url}, POLICY_MODULE: {"max_revocations": 0}}),
        under({ACTION_GROUP: {"url": url, "unmanaged": unmanaged}, INFO_MODULE: {"project": "ssb"}}),
        vars=variables,
    )
    *refused, applied = (result for result in run.results if "status" in result)
    assert len(refused) == 3
    for result in refused:
        assert f"the role takes only those of {ACTION_GROUP}" in result["msg"]
    assert (applied["status"], applied["server"]) == ("changed", url)
    assert site.server.log == []
    assert set(staging.entries("ssb")) == {("user", "ann"), ("user", "bob")}


@pytest.mark.parametrize(
    "keywords",
    [{"module_defaults": {ACTION_GROUP: {"url": "{{ where }}"}}}, {"environment": {"KYLIN_URL": "{{ where }}"}}],
    ids=["module_defaults", "environment"],
)
def test_two_hosts_with_two_urls_are_refused_and_one_url_is_honoured(site, staging, ansible, keywords):
    task = role(vars={"kylin_acl_projects": ANN})
    hosts = inventory(ansible, a={"where": staging.server.url}, b={"where": site.server.url})
    ansible.play(task, hosts="all", arguments=hosts, **keywords).failed("a differs from b")
    assert staging.server.log == []
    ansible.play(task, hosts="all", arguments=hosts, serial=1, **keywords).ok()
    assert list(staging.entries("ssb")) == list(site.entries("ssb")) == [("user", "ann")]


def test_delegation_and_a_free_strategy_are_refused_with_the_remedy(ansible):
    variables = {"kylin_acl_projects": ANN}
    run = ansible.play(role(vars=variables, delegate_to="bastion"))
    assert run.failed("can't be delegated to bastion").requests == []
    hosts = inventory(ansible, a=None, b=None)
    run = ansible.play(role(vars=variables), hosts="all", strategy="free", arguments=hosts)
    assert run.failed("strategy: linear").requests == []


@pytest.mark.releases
@pytest.mark.parametrize("way", ["import_role", "include_role"])
def test_a_condition_that_skips_the_first_host_still_applies_once_and_so_does_a_second_call(site, ansible, way):
    site.user("ann")
    site.user("bob")
    tasks = [
        {
            way: {"name": "olap.kylin.kylin_acl"},
            "when": f"inventory_hostname != '{skipped}'",
            "vars": {"kylin_acl_projects": projects},
        }
        for skipped, projects in (("a", ANN), ("b", [{"name": "ssb", "entries": [user("bob", "QUERY")]}]))
    ]
    run = ansible.play(*tasks, hosts="all", arguments=inventory(ansible, a=None, b=None, c=None)).ok()
    assert [request.body["names"] for request in run.writes] == [["ann"], ["bob"]]
    assert run.text.count("Kylin apply:") == 2


def test_each_turn_of_a_loop_is_applied_whichever_hosts_take_part(site, ansible):
    for name in ("a", "b", "c"):
        site.user(name)
    task = {
        "include_role": {"name": "olap.kylin.kylin_acl"},
        "loop": ["c", "a", "b"],
        "when": "inventory_hostname != item",
        "vars": {"kylin_acl_projects": [{"name": "ssb", "entries": [user("{{ item }}", "QUERY")]}]},
    }
    run = ansible.play(task, hosts="all", arguments=inventory(ansible, a=None, b=None, c=None)).ok()
    assert sorted(request.body["names"] for request in run.writes) == [["a"], ["b"], ["c"]]
    assert run.text.count("Kylin apply:") == 3


def test_two_roles_that_depend_on_it_are_both_applied(site, ansible):
    for name in ("ann", "bob"):
        site.user(name)
        ansible.write(f"roles/{name}/meta/main.yml", {"dependencies": ["olap.kylin.kylin_acl"]})
        ansible.write(
            f"roles/{name}/vars/main.yml", {"kylin_acl_projects": [{"name": "ssb", "entries": [user(name, "QUERY")]}]}
        )
    ansible.play(roles=["ann", "bob"]).ok()
    assert set(site.entries("ssb")) == {("user", "ann"), ("user", "bob")}


def test_group_vars_that_ansible_never_loads_cause_a_warning(site, ansible):
    ansible.write("group_vars/all.yml", {"kylin_acl_url": "https://staging.example.com"})
    assert "Ansible has not read group_vars/all.yml" in ansible.shipped("export").ok().text


@pytest.mark.parametrize(
    ("has_inventory", "arguments", "words"),
    [
        (True, ["--limit", "a"], "has drifted"),
        (False, ["--limit", "localhost"], "has drifted"),
        (False, ["--limit", "a"], "leaves no host"),
        (False, ["--tags", "other"], "has drifted"),
    ],
)
def test_an_audit_with_drift_never_passes_for_a_limit_or_a_tag(site, ansible, has_inventory, arguments, words):
    site.user("ann")
    hosts = inventory(ansible, a=None, b=None) if has_inventory else []
    assert ansible.shipped("audit", *hosts, *arguments, projects=ANN).failed(words).status != 0


@pytest.mark.releases
def test_vault_and_omit_work_in_variables_policy_files_and_spreadsheets(site, ansible):
    site.user("ann")
    site.user("bob")
    site.user("cy")
    _username, password = site.admin
    vault = ["--vault-password-file", ansible.write("key", "open sesame")]
    secret = ansible.command("ansible-vault", "encrypt_string", *vault, password, "--name", "kylin_acl_password").ok()
    encrypted_variable = secret.output[secret.output.index("kylin_acl_password") :]
    omitted = "".join(f'kylin_acl_{name}: "{{{{ omit }}}}"\n' for name in ("exclusive", "timeout", "max_revocations"))
    ansible.write("secrets.yml", f"{encrypted_variable}\n{omitted}")
    ansible.write("access/a.yml", {"kylin_acl_projects": ANN})
    for file, name in (("access/b.csv", "bob"), ("c.csv", "cy")):
        ansible.write(file, f"project,type,name,permission\nssb,user,{name},QUERY\n")
    ansible.command("ansible-vault", "encrypt", *vault, "access/a.yml", "access/b.csv", "c.csv").ok()
    ansible.shipped("validate", policy="access").failed("access/a.yml: this is encrypted with Vault")

    del ansible.environment["KYLIN_PASSWORD"]
    run = ansible.shipped("apply", "-e", "@secrets.yml", *vault, "-vvvv", policy="access").ok()
    ansible.shipped(
        "apply", "-e", "@secrets.yml", *vault, projects="{{ lookup('olap.kylin.policy_csv', 'c.csv') }}"
    ).ok()
    assert len(site.entries("ssb")) == 3
    assert password not in run.output


def test_a_file_that_also_stands_beside_the_playbook_is_named(site, ansible):
    site.user("ann")
    for folder, permission in (("", "QUERY"), ("plays/", "ADMIN")):
        ansible.write(f"{folder}access.csv", f"project,type,name,permission\nssb,user,ann,{permission}\n")
    for variable in (
        {"kylin_acl_policy": "access.csv"},
        {"kylin_acl_projects": "{{ lookup('olap.kylin.policy_csv', 'access.csv') }}"},
    ):
        play = {"hosts": "localhost", "gather_facts": False, "tasks": [role(vars=variable)]}
        run = ansible.playbook(ansible.write("plays/play.yml", [play])).ok()
        assert f"Read{ansible.directory}/access.csv" in run.text.replace(" ", "")  # Ansible may break a path
    assert site.entries("ssb") == {("user", "ann"): ("QUERY", True)}


@pytest.mark.releases
def test_an_audit_leaves_its_own_result_its_statistic_and_its_file(site, ansible):
    site.user("ann")
    site.give("ssb", "user", site.user("bob"), "QUERY")
    ansible.environment["ANSIBLE_SHOW_CUSTOM_STATS"] = "1"
    show = {"debug": {"msg": "{{ [kylin_acl_result.status, kylin_acl_audit_result.status] }}"}}
    run = ansible.play(
        role(), role("audit"), show, vars={"kylin_acl_projects": ANN, "kylin_acl_result_file": "out/result.json"}
    )
    assert run.result["msg"] == ["changed", "drift"]
    assert '"status": "drift"' in run.text.split("CUSTOM STATS")[1]
    saved = json.loads((ansible.directory / "out/result.json").read_text())
    assert (saved["status"], saved["server"], saved["changes"][0]["name"]) == ("drift", site.server.url, "bob")


@pytest.mark.releases
def test_neither_a_new_users_password_nor_the_logins_shows_in_a_play_of_several_hosts(site, ansible):
    _username, password = site.admin
    secrets = ansible.write(
        "secrets.yml", {"kylin_acl_initial_passwords": {"dora": "F1rst#day"}, "kylin_acl_password": password}
    )
    arguments = ["-vvvv", "--diff", "-e", f"@{secrets}", *inventory(ansible, a=None, b=None)]
    run = ansible.play(role(vars={"kylin_acl_users": [{"name": "dora"}]}), hosts="all", arguments=arguments).ok()
    assert site.kylin.users["dora"].password == "F1rst#day"
    assert "+ user dora: created" in run.text
    as_sent_to_kylin = base64.b64encode(b"F1rst#day").decode()
    for secret in ("F1rst#day", as_sent_to_kylin, password):
        assert secret not in run.output


@pytest.mark.releases
@pytest.mark.parametrize(
    ("arguments", "has_staging", "is_chosen"),
    [
        (["--tags", "web", "--limit", "web1"], True, False),
        (["--tags", "web"], False, False),
        (["--limit", "web1"], True, False),
        (["--tags", "kylin", "--limit", "web1,localhost"], False, True),
        (["--limit", "staging"], True, True),
    ],
    ids=str,
)
def test_an_imported_apply_writes_only_when_its_play_was_chosen(site, ansible, arguments, has_staging, is_chosen):
    site.user("ann")
    hosts = {"web1": None}
    if has_staging:
        hosts["staging"] = {"kylin_acl_url": site.server.url}
    plays = [{"import_playbook": "olap.kylin.apply", "tags": ["kylin"], "vars": {"kylin_acl_projects": ANN}}]
    run = ansible.playbook(ansible.write("site.yml", plays), *inventory(ansible, **hosts), *arguments).ok()
    assert bool(run.writes) == is_chosen


def test_an_undefined_variable_leaves_no_earlier_result_or_plan(site, ansible):
    site.user("ann")
    settings = {"projects": ANN, "result_file": "result.json"}
    ansible.shipped("plan", **settings).ok()
    ansible.shipped("plan", url="{{ nowhere }}", **settings).failed("nowhere")
    assert '"status": "failed"' in (ansible.directory / "result.json").read_text()
    assert not list(ansible.directory.glob("kylin-plan.*"))


def test_the_audits_statistic_may_reach_the_next_job_and_a_null_limit_is_refused(ansible):
    ansible.shipped("validate", projects=ANN, audit={"status": "drift"}).ok()
    ansible.shipped("validate", projects=ANN, max_revocations=None).failed("kylin_acl_max_revocations is null")
