"""The examples of ansible-doc, the README and the docs, as they stand."""

import json
import shlex

import pytest
import yaml
from support.commands import acl, role
from support.hr import EMP
from support.kylin_home import make_home, needs_java
from support.pages import block, blocks, run_lines
from support.xlsx import save_workbook

pytestmark = pytest.mark.usefixtures("example_company")


def permissions(site):
    return {name: permission for (kind, name), (permission, data_query) in site.entries("sales").items()}


def run_examples(ansible, name, kind="module"):
    """Run the examples that ansible-doc shows, and check a module's first result against its documentation."""
    shown = ansible.command("ansible-doc", "--json", "-t", kind, f"olap.kylin.{name}").ok().output
    start_of_json = shown.index("{")  # a warning may come first
    (docs,) = json.loads(shown[start_of_json:]).values()
    run = ansible.play(*yaml.safe_load(docs["examples"]), vars={"vault_dora_password": "F1rst#day"}).ok()
    if kind == "module":
        assert_returns_what_is_documented(run.results[0], docs["return"])
    return run


def assert_returns_what_is_documented(result, documented):
    ansibles_own = {"changed", "failed", "invocation", "warnings", "deprecations", "ansible_facts"}
    returned = {key for key in result if not key.startswith("_")} - ansibles_own
    optional = {"impact", "held_back", "account_held_back", "requests"}
    optional |= {key for key, description in documented.items() if description["returned"].startswith("with O(")}
    assert returned <= set(documented)
    assert set(documented) - optional <= returned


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
def test_the_examples_that_write_leave_the_expected_entries(without_gaps, site, ansible, name, kind, after):
    assert run_examples(ansible, name, kind).results[0]["changed"]
    assert permissions(site) == {**after, "svc_etl": "QUERY"}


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
def test_the_examples_that_read_return_the_expected_row(ansible, name, key, expected):
    rows = []
    for result in run_examples(ansible, name).results:
        rows += result.get(key, [])
    assert any(expected.items() <= row.items() for row in rows)


def test_the_readmes_first_screen_grants_revokes_and_lists_quietly_for_a_projects_admin(site, ansible):
    ansible.log_in(site.login_as("project ADMIN", "sales"))
    run = ansible.playbook(ansible.write("play.yml", block("README.md", "yaml", "hosts"))).ok()
    listed = {row["name"]: row["permission"] for row in run.result["sales.entries"]}
    assert listed == permissions(site)
    assert listed["analysts"] == "QUERY"
    assert "ann" not in listed
    assert "WARNING" not in run.output


def test_the_readmes_commands_follow_one_another(analysts_restricted, ansible):
    runs = run_lines(ansible, "README.md", "olap.kylin.adopt")
    assert [run.writes for run in runs] == [[]] * 5
    assert "SALARY AS_NULL" in (ansible.directory / "kylin-restrictions.csv").read_text("utf-8")


def test_an_own_play_is_safe_from_another_roles_exclusive(site, ansible):
    site.login_as("project ADMIN", "sales")
    ansible.write("roles/other/vars/main.yml", {"kylin_acl_exclusive": True})
    (play,) = yaml.safe_load(block("docs/operating.md", "yaml", "module_defaults"))
    variables = json.dumps({"kylin_url": site.server.url, "vault_kylin_password": site.password})
    ansible.playbook(ansible.write("play.yml", [{**play, "roles": ["other"]}]), "-e", variables).ok()
    assert [permissions(site)[name] for name in ("ann", "finance", "bob")] == ["QUERY", "QUERY", "OPERATION"]

    emptying = role(vars={"kylin_acl_projects": [{"name": "sales", "entries": []}]})
    assert ansible.play({"include_role": {"name": "other"}}, emptying).ok().writes == []
    ansible.play(emptying, roles=["other"]).ok()
    assert permissions(site) == {}


def test_the_credential_type_injects_what_the_playbooks_read(site, ansible):
    injected = yaml.safe_load(block("docs/operating.md", "yaml", "injectors"))["injectors"]["env"]
    values = {"{{ url }}": site.server.url, "{{ username }}": site.admin[0], "{{ password }}": site.admin[1]}
    ansible.environment = {name: value for name, value in ansible.environment.items() if not name.startswith("KYLIN_")}
    ansible.environment.update({name: values[template] for name, template in injected.items()})
    playbook = ansible.write("audit.yml", "- import_playbook: olap.kylin.audit")
    ansible.playbook(playbook, "-e", "kylin_acl_policy=access.csv").failed("has drifted")


def test_the_references_restricted_entry_applies(without_gaps, site, ansible):
    (entry,) = yaml.safe_load(block("docs/policy.md", "yaml", "name: carl"))
    run = ansible.play(acl(project="hr", **entry), arguments=["--diff"]).ok()
    assert "+ table HR.EMP: hides SSN;" in run.output
    assert "masks NAME" in run.output
    assert "REFUNDS" not in run.output


def test_the_impact_reads_as_the_page_shows_it(analysts_restricted, ansible):
    run = ansible.play(*yaml.safe_load(block("docs/review.md", "yaml", "impact"))).ok()
    assert block("docs/review.md", "text", "Gain") in run.output
    assert run.writes == []


def test_the_policy_files_in_the_docs_are_valid(rig, here):
    files = []
    for ending in ("yaml", "csv"):
        for text in blocks("docs/policy.md", ending):
            if not text.startswith("-"):  # a list is only a part of a file
                files.append((ending, text))
    assert len(files) == 7
    (here / "hr").mkdir()
    header = ["Login", "Department", "Start date", "End date", "Status"]
    save_workbook(here / "hr/export.xlsx", [header, ["ann", "Sales EMEA", "01.02.2020", "", "Active"]])
    for ending, text in files:
        (here / f"a.{ending}").write_text(text)
        assert rig.job("validate", policy=f"a.{ending}")["msg"] is None


def load_settings(kylin, home):
    """Give the simulator the settings in a Kylin folder, as a restart would."""
    for line in (home / "conf/kylin.properties").read_text("latin-1").splitlines():
        if line.startswith(("kylin.", "spring.")):
            key, value = line.split("=", 1)
            kylin.settings[key] = value


@needs_java
def test_closing_the_gaps_leads_from_a_refused_restriction_to_a_passing_verify(site, ansible, tmp_path):
    page = "docs/enforcement.md"
    home = make_home(tmp_path / "kylin")
    site.kylin.project("hr").load("HR.EMP", EMP, [range(len(EMP))], "snapshot")
    (task,) = yaml.safe_load(block("README.md", "yaml", "tables"))
    assert ansible.play(task).failed("olap.kylin.kylin_enforcer").writes == []
    ansible.play(acl(**task["olap.kylin.kylin_project_acl"], enforcement="report")).ok()
    run_lines(ansible, page, "olap.kylin.report")
    assert '"bob","hr","loss as enforced","table","HR.DEPT"' in (tmp_path / "enforced/kylin-changes.csv").read_text()
    ansible.write("verify.yml", block(page, "yaml", "kylin_acl_verify"))
    ansible.command(*shlex.split(block(page, "sh", "olap.kylin.verify"))).failed("found no enforcement")

    ansible.write("kylin/bin/kylin.sh", '#!/bin/sh\necho "$1" >"$0.log"\n')
    (home / "bin/kylin.sh").chmod(0o755)
    text = block(page, "yaml", "kylin_enforcer").replace("/opt/kylin", str(home))
    (play,) = yaml.safe_load(text.replace("7070", str(site.server.server_port)))
    ansible.playbook(ansible.write("p.yml", [{**play, "hosts": "localhost", "become": False}])).ok()
    assert (home / "bin/kylin.sh.log").read_text() == "restart\n"
    load_settings(site.kylin, home)
    run_lines(ansible, page, "pushdown=false")
    run_lines(ansible, page, "olap.kylin.verify")
    assert not ansible.play(task).ok().result["changed"]
