"""The guide's steps, as they are printed."""

import pytest
from simulator.queries import sees
from support.github import WORKFLOWS
from support.pages import block, blocks, run_lines, shell

GUIDE = "docs/guide.md"


@pytest.fixture
def company(without_gaps, site, ansible):
    site.user("fay", ["finance"])
    for kind, name in (("group", "analysts"), ("group", "finance"), ("user", "carl")):
        site.give("hr", kind, name, "QUERY")
    ansible.write("settings.yml", block(GUIDE, "yaml", "kylin_acl_max_revocations"))


def validate_plan_and_apply(ansible):
    """Run the guide's three commands, of which only the last may write, and must."""
    validated, planned, applied = run_lines(ansible, GUIDE, "olap.kylin.validate")
    assert validated.requests == []
    assert planned.writes == []
    assert applied.writes


def edit(path, diff):
    """Append the diff's added lines to the file, and delete its other lines there."""
    text = path.read_text()
    for line in diff.splitlines(keepends=True):
        if line.startswith("+"):
            text += line.removeprefix("+")
        else:
            deleted = line.removeprefix("-")
            assert deleted in text
            text = text.replace(deleted, "")
    path.write_text(text)


def nightly_step_passes(ansible, name):
    steps = WORKFLOWS["nightly"]["jobs"]["nightly"]["steps"]
    (script,) = [step["run"] for step in steps if step.get("name") == name]
    return shell(ansible, script, SERVER="production")


def hire_move_and_disable_dora(site, ansible):
    """Apply the guide's three edits for Dora, and check her account after each."""
    states = []
    for diff in blocks(GUIDE, "diff"):
        if "dora" in diff:
            edit(ansible.directory / "access/people.yml", diff)
            ansible.playbook("olap.kylin.apply", "-e", "@settings.yml").ok()
            dora = site.kylin.users["dora"]
            states.append((dora.groups[0], dora.disabled))
    assert states == [("analysts", False), ("finance", False), ("finance", True)]


@pytest.mark.parametrize("has_ldap", [False, True], ids=["own accounts", "LDAP"])
def test_the_guide_leads_from_adopt_over_people_and_rules_to_the_nightly_job(company, site, ansible, has_ldap):
    def seen_by(name):
        return sees(site.kylin, site.kylin.project("hr"), site.kylin.users[name])

    site.kylin.ldap = has_ldap
    assert [run.writes for run in run_lines(ansible, GUIDE, "olap.kylin.adopt")] == [[], []]
    if not has_ldap:
        hire_move_and_disable_dora(site, ansible)

    ansible.write("access/rules/salary.yml", block(GUIDE, "yaml", "by: hide"))
    ansible.write("access/rules/regions.yml", block(GUIDE, "yaml", "by: filter"))
    validate_plan_and_apply(ansible)
    assert ["HR.EMP.SALARY" in seen_by(name)["columns"] for name in ("bob", "carl", "fay")] == [False, False, True]
    assert "'EU', 'UK'" in seen_by("bob")["where"]["HR.EMP"]
    assert seen_by("carl")["tables"] == ["HR.DEPT"]
    assert seen_by("fay")["where"] == {}

    assert shell(ansible, block(GUIDE, "sh", "mkdir access/sales"))
    settings = (ansible.directory / "settings.yml").read_text()
    ansible.write("settings.yml", settings + block(GUIDE, "yaml", "path: access/sales"))
    ansible.playbook("olap.kylin.validate", "-e", "@settings.yml").ok()

    assert shell(ansible, "git init -q; git add access\n" + block(GUIDE, "sh", "git mv"))
    settings = settings.replace("policy: access", "policy: [access/shared, access/production]")
    ansible.write("settings/production.yml", settings + block(GUIDE, "yaml", "path: access/shared"))
    run_lines(ansible, GUIDE, "kylin_acl_fail_on_drift")
    assert nightly_step_passes(ansible, "Audit")

    sales = ansible.directory / "access/production/sales/sales.yml"
    unreviewed = "      - {type: user, name: fay, permission: ADMIN}\n"
    sales.write_text(sales.read_text().replace("name: bob,", "name: bob, expires: 2020-01-31,") + unreviewed)
    assert not nightly_step_passes(ansible, "End what has expired")
    assert sorted(name for kind, name in site.entries("sales")) == ["ann", "svc_etl"]


def test_a_first_change_gives_an_entry_and_leaves_nothing_else_to_commit(company, site, ansible):
    ansible.playbook("olap.kylin.adopt").ok()
    ansible.write(".gitignore", block(GUIDE, "gitignore", "kylin"))
    edit(ansible.directory / "access/projects/sales.yml", block(GUIDE, "diff", "name: carl"))
    validate_plan_and_apply(ansible)
    assert site.entries("sales")["user", "carl"] == ("QUERY", True)
    assert shell(ansible, "git init -q; git check-ignore kylin-plan.json; ! git check-ignore access/policy.yml")


def test_the_guide_leads_from_adopt_to_users_from_an_hr_export(company, site, ansible):
    ansible.playbook("olap.kylin.adopt").ok()
    people = ansible.directory / "access/people.yml"
    groups = people.read_text().partition("kylin_acl_users:")[0]
    people.write_text(groups + block(GUIDE, "yaml", "kylin_acl_people"))
    ansible.write("access/hr/export.csv", block(GUIDE, "csv", "Login"))
    validate_plan_and_apply(ansible)
    users = site.kylin.users
    assert "finance" in users["ann"].groups
    assert "analysts" in users["eva"].groups
    assert sorted(name for name in users if users[name].disabled) == ["bob", "carl", "fay"]
