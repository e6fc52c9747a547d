"""The examples of ansible-doc, the README and the guide, as they stand."""

import json
import re
import shlex

import pytest
import yaml
from support.commands import CHECKOUT


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (CHECKOUT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


def block(page, language, words):
    (found,) = [text for text in blocks(page, language) if words in text]
    return found


@pytest.fixture(autouse=True)
def company(site, ansible):
    site.project("sales"), site.project("archive"), site.group("analysts"), site.group("finance")
    for name, level in (("ann", "MANAGEMENT"), ("bob", "OPERATION"), ("svc_etl", "QUERY")):
        site.give("sales", "user", site.user(name), level)
    ansible.write("access.csv", block("docs/guide.md", "csv", "project"))


def levels(site):
    return {name: level for (kind, name), (level, flag) in site.entries("sales").items()}


def run_examples(ansible, name, kind="module"):
    shown = ansible.command("ansible-doc", "--json", "-t", kind, f"olap.kylin.{name}").ok().output
    (docs,) = json.loads(shown[shown.index("{") :]).values()
    run = ansible.play(*yaml.safe_load(docs["examples"])).ok()
    if kind == "module":
        ansibles_own = {"changed", "failed", "invocation", "warnings", "deprecations", "ansible_facts"}
        assert {key for key in run.result if not key.startswith("_")} - ansibles_own == set(docs["return"])
    return run


@pytest.mark.parametrize(
    ("name", "kind", "after"),
    [
        ("kylin_project_acl", "module", {"analysts": "QUERY", "finance": "QUERY", "ann": "MANAGEMENT"}),
        ("kylin_project_acl_policy", "module", {"analysts": "QUERY", "finance": "QUERY", "ann": "ADMIN"}),
        ("policy_csv", "lookup", {"analysts": "QUERY", "ann": "ADMIN", "bob": "OPERATION"}),
    ],
)
def test_the_examples_that_write(site, ansible, name, kind, after):
    run_examples(ansible, name, kind)

    assert levels(site) == {**after, "svc_etl": "QUERY"}


@pytest.mark.parametrize(
    ("name", "key"), [("kylin_project_acl_info", "entries"), ("kylin_effective_access_info", "access")]
)
def test_the_examples_that_read(ansible, name, key):
    run = run_examples(ansible, name)

    assert [(row["project"], row["permission"]) for row in run.result[key]] == [("sales", "OPERATION")]


@pytest.mark.parametrize(
    ("page", "words", "name", "level"),
    [
        ("README.md", "hosts", "finance", "QUERY"),
        ("docs/guide.md", "module_defaults", "ann", "QUERY"),
        ("docs/guide.md", "import_role", "finance", "QUERY"),
    ],
)
def test_the_playbooks_in_the_docs(site, ansible, page, words, name, level):
    site.login_as("project ADMIN", "sales")
    variables = json.dumps({"kylin_url": site.server.url, "vault_kylin_password": site.password})

    ansible.playbook(ansible.write("play.yml", block(page, "yaml", words)), "-e", variables).ok()

    assert levels(site)[name] == level


def test_the_guide_leads_from_an_export_over_a_spreadsheet_to_an_audit(site, ansible):
    def command(words, *change):
        line = block("docs/guide.md", "sh", words).splitlines()[-1]
        return ansible.command(*shlex.split(line.replace(*change) if change else line))

    sheet = "kylin-acl.yml", ansible.write("sheet.yml", block("docs/guide.md", "yaml", "policy_csv"))
    ansible.write("rules.yml", block("docs/guide.md", "yaml", "kylin_acl_exclusive"))

    command("olap.kylin.export").ok()
    command("olap.kylin.audit").ok()
    assert command("--check", *sheet).ok().writes == []
    assert command("olap.kylin.audit", *sheet).failed("1 grant, 1 update, 1 revoke").status == 2
    command("rules.yml --diff", *sheet).ok()
    command("olap.kylin.audit", *sheet).ok()

    assert levels(site) == {"analysts": "QUERY", "ann": "ADMIN", "svc_etl": "QUERY"}
