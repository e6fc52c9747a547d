"""The examples of ansible-doc, the README and the docs, as they stand."""

import json
import shlex

import pytest
import yaml
from support.commands import acl, role
from support.hr import EMP
from support.kylin_home import make_home, needs_a_jdk
from support.pages import block, blocks, run_lines

pytestmark = pytest.mark.usefixtures("example_company")


def levels(site):
    return {name: level for (kind, name), (level, flag) in site.entries("sales").items()}


def run_readme(ansible):
    return ansible.playbook(ansible.write("play.yml", block("README.md", "yaml", "hosts"))).ok()


def run_examples(ansible, name, kind="module"):
    shown = ansible.command("ansible-doc", "--json", "-t", kind, f"olap.kylin.{name}").ok().output
    (docs,) = json.loads(shown[shown.index("{") :]).values()
    run = ansible.play(*yaml.safe_load(docs["examples"]), vars={"vault_dora_password": "F1rst#day"}).ok()
    if kind == "module":
        ansibles_own = {"changed", "failed", "invocation", "warnings", "deprecations", "ansible_facts"}
        assert {key for key in run.result if not key.startswith("_")} - ansibles_own == set(docs["return"]) - {
            "impact",
            "held_back",
            "account_held_back",
        }
    return run


@pytest.mark.parametrize(
    ("name", "kind", "after"),
    [
        ("kylin_project_acl", "module", {"analysts": "QUERY", "finance": "QUERY", "ann": "MANAGEMENT"}),
        ("kylin_project_acl_policy", "module", {"analysts": "QUERY", "finance": "QUERY", "ann": "ADMIN"}),
        ("kylin_user", "module", {"ann": "MANAGEMENT"}),
        ("kylin_project", "module", {"ann": "MANAGEMENT", "bob": "OPERATION"}),
        ("kylin_group", "module", {"ann": "MANAGEMENT", "bob": "OPERATION"}),
        ("policy_csv", "lookup", {"analysts": "QUERY", "ann": "ADMIN", "bob": "OPERATION"}),
    ],
)
def test_the_examples_that_write(site, ansible, name, kind, after):
    assert run_examples(ansible, name, kind).results[0]["changed"]
    assert levels(site) == {**after, "svc_etl": "QUERY"}


@pytest.mark.parametrize(
    ("name", "key", "expected"),
    [
        ("kylin_project_acl_info", "entries", {"project": "sales", "permission": "OPERATION"}),
        ("kylin_effective_access_info", "access", {"project": "sales", "permission": "OPERATION"}),
        ("kylin_data_access_info", "denied", {"user": "bob", "reason": "no_entry"}),
        ("kylin_project_info", "projects", {"name": "hr", "pushdown": True}),
        ("kylin_user_info", "users", {"name": "ADMIN"}),
        ("kylin_group_info", "groups", {"members": ["bob"]}),
    ],
)
def test_the_examples_that_read(ansible, name, key, expected):
    (row,) = run_examples(ansible, name).result[key]
    assert expected.items() <= row.items()


def test_the_readme_restricts_a_group_and_its_commands_follow_one_another(site, ansible):
    run_readme(ansible)
    runs = run_lines(ansible, "README.md", "olap.kylin.adopt")
    assert [run.writes for run in runs] == [[]] * 5
    assert "SALARY AS_NULL" in (ansible.directory / "kylin-restrictions.csv").read_text("utf-8")


def test_an_own_play_is_safe_from_another_roles_exclusive(site, ansible):
    site.login_as("project ADMIN", "sales")
    ansible.write("roles/other/vars/main.yml", {"kylin_acl_exclusive": True})
    (play,) = yaml.safe_load(block("docs/running.md", "yaml", "module_defaults"))
    variables = json.dumps({"kylin_url": site.server.url, "vault_kylin_password": site.password})
    ansible.playbook(ansible.write("play.yml", [{**play, "roles": ["other"]}]), "-e", variables).ok()
    assert [levels(site)[name] for name in ("ann", "finance", "bob")] == ["QUERY", "QUERY", "OPERATION"]

    emptying = role(vars={"kylin_acl_projects": [{"name": "sales", "entries": []}]})
    assert ansible.play({"include_role": {"name": "other"}}, emptying).ok().writes == []
    ansible.play(emptying, roles=["other"]).ok()
    assert levels(site) == {}


def test_the_credential_type_injects_what_the_playbooks_read(site, ansible):
    injected = yaml.safe_load(block("docs/running.md", "yaml", "injectors"))["injectors"]["env"]
    values = {"{{ url }}": site.server.url, "{{ username }}": site.admin[0], "{{ password }}": site.admin[1]}
    ansible.environment = {name: value for name, value in ansible.environment.items() if not name.startswith("KYLIN_")}
    ansible.environment.update({name: values[template] for name, template in injected.items()})
    ansible.playbook(
        ansible.write("audit.yml", "- import_playbook: olap.kylin.audit"), "-e", "kylin_acl_policy=access.csv"
    ).failed("has drifted")


def test_the_page_on_restrictions_shows_what_its_examples_do(site, ansible):
    entry, *tables = (yaml.safe_load(text) for text in blocks("docs/restrictions.md", "yaml"))
    tasks = [acl(project="hr", **entry[0]), *(acl(project="hr", **{**entry[0], "tables": one}) for one in tables)]
    run = ansible.play(*tasks, arguments=["--diff"]).ok()
    assert [result["changed"] for result in run.results] == [True] * 4
    assert block("docs/restrictions.md", "text", "carl") in run.output
    assert run_lines(ansible, "docs/restrictions.md", "backup")[1].writes == []


def test_the_page_on_who_sees_what_shows_what_its_examples_do(site, ansible):
    run_readme(ansible)
    question, grant, guards = (yaml.safe_load(text) for text in blocks("docs/review.md", "yaml"))
    run = ansible.play(*question, *grant).ok()
    assert [row["user"] for row in run.results[0]["access"]] == ["ADMIN", "bob"]
    assert block("docs/review.md", "text", "Gain") in run.output
    plain = [{"name": "hr", "entries": [{"type": "user", "name": "carl", "permission": "QUERY"}]}]
    ansible.play(role(vars={**guards, "kylin_acl_projects": plain})).failed(
        "allow_widening is false", "protect forbids"
    )
    run_lines(ansible, "docs/review.md", "review-q1")
    assert (ansible.directory / "review-q2/kylin-changes.csv").is_file()


def test_the_policy_files_in_the_docs_are_valid(ansible):
    for number, text in enumerate([*blocks("docs/files.md", "yaml"), *blocks("docs/rules.md", "yaml")]):
        assert (
            "The policy is valid" in ansible.shipped("validate", policy=ansible.write(f"{number}.yml", text)).ok().text
        )


@needs_a_jdk
def test_the_page_on_closing_the_gaps_leads_to_a_passing_verify(site, ansible, tmp_path):
    page, home = "docs/closing-gaps.md", make_home(tmp_path / "kylin")
    site.kylin.project("hr").load("HR.EMP", EMP, [range(len(EMP))], "snapshot")
    run_readme(ansible)
    run_lines(ansible, page, "olap.kylin.report")
    assert '"bob","hr","loss as enforced","table","HR.DEPT"' in (tmp_path / "enforced/kylin-changes.csv").read_text()

    ansible.write("verify.yml", block(page, "yaml", "kylin_acl_verify"))
    ansible.command(*shlex.split(block(page, "sh", "olap.kylin.verify"))).failed("4 found no enforcement")
    (play,) = yaml.safe_load(block(page, "yaml", "kylin_enforcer").replace("/opt/kylin", str(home)))
    play["handlers"][0]["debug"] = {"msg": str(play["handlers"][0].pop("ansible.builtin.systemd"))}
    assert (
        "restarted"
        in ansible.playbook(ansible.write("p.yml", [{**play, "hosts": "localhost", "become": False}])).ok().text
    )
    lines = (home / "conf/kylin.properties").read_text("latin-1").splitlines()
    site.kylin.settings.update(line.split("=", 1) for line in lines if line.startswith("kylin."))  # the restart
    ansible.playbook(ansible.write("p.yml", block(page, "yaml", "pushdown"))).ok()
    run_lines(ansible, page, "olap.kylin.verify")
