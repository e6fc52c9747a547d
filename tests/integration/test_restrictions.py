"""Tables, columns, rows and masks, through Ansible."""

import pytest
import yaml
from support.commands import acl, checking, info, module

pytestmark = pytest.mark.live

ANY_KYLIN = {"enforcement": "report"}  # whether or not it has gaps
ASIA = [{"column": "S_REGION", "in": ["ASIA"]}]
LIMITED = {"name": "SSB.SUPPLIER", "hide": ["S_ADDRESS"], "masks": {"S_PHONE": "AS_NULL"}, "rows": ASIA}


@pytest.fixture
def project(site):
    name = site.project()
    site.load_table(name)
    return name


@pytest.mark.releases
def test_an_entry_is_restricted_as_predicted_and_then_only_read(site, ansible, project):
    ann = site.user("ann")
    task = acl(
        project=project, type="user", name=ann, permission="QUERY", data_query=True, tables=[LIMITED], **ANY_KYLIN
    )
    run = ansible.play(checking(task), task, task, info(project=project, restrictions=True), arguments=["--diff"]).ok()
    predicted, made, again, listed = run.results
    assert predicted["changes"] == made["changes"]
    assert again["changed"] is False
    assert listed["entries"][0]["tables"] == made["changes"][0]["after"]["tables"]
    assert (
        "+ table SSB.SUPPLIER: hides S_ADDRESS; masks S_PHONE as null; only rows where S_REGION is 'ASIA'" in run.text
    )
    assert site.limits(project, ann) == ({"S_ADDRESS"}, {"S_PHONE": "AS_NULL"}, True)


def test_an_open_table_gets_its_mask_and_all_lifts_everything(site, ansible, project):
    ann = site.user("ann")
    site.give(project, "user", ann, "QUERY")
    site.restrict(project, ann)
    entry = {"project": project, "type": "user", "name": ann, "permission": "QUERY"}
    ansible.play(acl(**entry, tables=[{"name": "ssb.*", "masks": {"S_PHONE": "DEFAULT"}}], **ANY_KYLIN)).ok()
    assert site.limits(project, ann) == (set(), {"S_PHONE": "DEFAULT"}, False)
    ansible.play(acl(**entry, tables="all")).ok()
    assert site.limits(project, ann) == (set(), {}, False)


@pytest.mark.releases
def test_an_empty_variable_or_a_converted_value_lifts_nothing(site, ansible, project):
    entry = {"project": project, "type": "user", "name": site.user("ann"), "permission": "QUERY"}
    run = ansible.play(
        acl(**entry, tables=None),
        acl(**entry, tables="{{ nothing }}"),
        acl(**entry, tables=[{**LIMITED, "rows": [{"column": "S_REGION", "in": [False]}]}]),
        vars={"nothing": None},
    )
    assert [result["failed"] for result in run.results] == [True] * 3
    assert run.writes == []


def test_a_backup_restores_a_wiped_project(site, ansible, project):
    ann = site.user("ann")
    ansible.play(acl(project=project, type="user", name=ann, permission="QUERY", tables=[LIMITED], **ANY_KYLIN)).ok()
    ansible.shipped("backup").ok()
    backup = yaml.load((ansible.directory / "kylin-backup.yml").read_text("utf-8"), yaml.BaseLoader)
    assert backup["kylin_acl_format"] == "3"
    for source in (["-e", "kylin_acl_policy=kylin-backup.yml"], ["-e", "@kylin-backup.yml"]):
        site.call("DELETE", "access/project", project=project, type="user", name=ann)
        ansible.shipped("apply", *source, only=[project], **ANY_KYLIN).ok()
        assert site.limits(project, ann) == ({"S_ADDRESS"}, {"S_PHONE": "AS_NULL"}, True)


def test_a_plan_shows_a_lifted_filter_and_is_then_applied(site, ansible, project):
    team = site.group("team")
    ann = site.user("ann", [team])
    entry = {"project": project, "type": "group", "name": team, "permission": "QUERY", "data_query": True}
    ansible.play(acl(**entry, tables=[LIMITED], **ANY_KYLIN)).ok()
    projects = [{"name": project, "entries": [{"type": "user", "name": ann, "permission": "QUERY", "tables": "all"}]}]
    assert ansible.shipped("plan", projects=projects, **ANY_KYLIN).ok().writes == []
    assert f"{ann} will see all rows of SSB.SUPPLIER" in (ansible.directory / "kylin-plan.md").read_text()
    ansible.shipped("apply", from_plan="kylin-plan.json").ok()
    found = ansible.play(module("data_access_info", project=project, user=ann, column="*.S_PHONE")).ok().result
    assert [(row["masks"], row["rows"]) for row in found["access"]] == [({"S_PHONE": "AS_NULL"}, None)]
    assert [finding["kind"] for finding in found["findings"]] == ["column_shown", "filter_lifted"]
