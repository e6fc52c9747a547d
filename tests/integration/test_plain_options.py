"""The two basic modules take options, and show their work, as other Ansible modules do."""

import re

import pytest
import yaml
from support.commands import CHECKOUT, acl, info

pytestmark = pytest.mark.releases


def examples_of(module):
    source = (CHECKOUT / f"plugins/modules/{module}.py").read_text()
    return yaml.safe_load(source.split('EXAMPLES = r"""')[1].split('"""')[0])


def test_choices_take_any_letter_case_and_only_a_grant_needs_a_valid_permission(site, ansible):
    site.user("ann")
    ann = {"project": "ssb", "type": " User", "name": "ann"}
    run = ansible.play(
        acl(**ann, permission="query", names=None),
        info(project="ssb", type="USER", permission="Query", names=["ANN"]),
        acl(**ann, permission="READ"),
        acl(**ann),
        info(project="ssb", permission=None),
        acl(**ann, permission="whatever", state="absent"),
    )
    granted, listed, misspelt, lacking, null, revoked = run.results
    assert granted["changed"]
    assert [entry["name"] for entry in listed["entries"]] == ["ann"]
    assert "must be one of: QUERY, OPERATION, MANAGEMENT, ADMIN, got: READ" in misspelt["msg"]
    assert "missing: permission" in lacking["msg"]
    assert "permission is null" in null["msg"]
    assert revoked["changed"]
    assert site.entries("ssb") == {}
    assert "requests" not in granted


def test_high_verbosity_shows_each_request_and_no_body(site, ansible):
    site.user("ann")
    run = ansible.play(acl(project="ssb", type="user", name="ann", permission="OPERATION"), arguments=["-vvv"]).ok()
    lines = [re.fullmatch(r"(\w+) ([^?\s]+)\S* 200 \d+ ms", line) for line in run.result["requests"]]
    assert [line.groups() for line in lines] == [(request.method, request.path) for request in run.requests]
    assert "OPERATION" not in str(run.result["requests"])


def test_the_info_modules_examples_print_a_table_and_copy_a_project(site, ansible):
    site.project("sales")
    site.project("archive")
    site.give("sales", "user", site.user("bob"), "OPERATION")
    site.give("sales", "group", "ROLE_ANALYST", "QUERY", data_query=False)

    run = ansible.play(*examples_of("kylin_project_acl_info")).ok()

    assert '"sales user bob OPERATION"' in run.text
    assert site.entries("archive") == site.entries("sales")
