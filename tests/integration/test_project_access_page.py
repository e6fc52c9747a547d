"""The tasks of docs/project-access.md, as they are printed, run by a service account."""

import json

import pytest
import yaml
from support.hr import merge
from support.outcomes import rows_of, snapshot
from support.pages import block, blocks, run_lines

PAGE = "docs/project-access.md"

pytestmark = pytest.mark.usefixtures("example_company")


def permissions(site, project):
    return {name: permission for (kind, name), (permission, data_query) in site.entries(project).items()}


def test_the_page_works_from_top_to_bottom(site, ansible):
    # The last block is left to the next test.
    connecting, service_account, *task_blocks, _beside_a_filter = blocks(PAGE, "yaml")
    site.user("deploy")
    ansible.play(*yaml.safe_load(service_account)).ok()
    variables = json.dumps({"kylin_url": site.server.url, "vault_kylin_password": site.password})
    ansible.playbook(ansible.write("connect.yml", connecting), "-e", variables).ok()
    ansible.log_in(("deploy", site.password))

    tasks = []
    for text in task_blocks:
        tasks += yaml.safe_load(text)

    run = ansible.play(*tasks).ok()

    _granted, _lowered, _revoked, remaining, _listed, shown, _looped, _exclusive = run.results
    assert [(item["group"], item["certain"]) for item in remaining["revoked.remaining_access"]] == [("analysts", True)]
    assert shown["msg"]["ann"] == "OPERATION"
    assert shown["msg"]["finance"] == "QUERY"
    assert "bob" not in shown["msg"]
    assert permissions(site, "archive") == {"deploy": "ADMIN", "ann": "MANAGEMENT", "carl": "QUERY"}
    assert permissions(site, "sales") == {
        "deploy": "ADMIN",
        "analysts": "QUERY",
        "ann": "OPERATION",
        "carl": "OPERATION",
    }

    (tried,) = run_lines(ansible, PAGE, "--check")
    assert tried.writes == []
    assert "+ sales user bob QUERY" in tried.text


def test_the_task_beside_a_filtered_group_leaves_the_members_their_rows(site, ansible):
    site.give("hr", "group", "analysts", "QUERY")
    site.call("PUT", "acl/group/analysts", merge(rows={"REGION": ["EU"]}), project="hr")
    ansible.log_in(site.login_as("ADMIN of the project", "hr"))

    ansible.play(*yaml.safe_load(block(PAGE, "yaml", "allow_widening"))).ok()

    cells = snapshot(site.kylin)
    assert rows_of(cells["bob"], "HR.EMP") == {0}
    assert rows_of(cells["carl"], "HR.EMP") == {0, 1, 2}
