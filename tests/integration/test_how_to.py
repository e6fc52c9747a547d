"""The how-tos, as they are printed, from an installed copy."""

import csv
import re

import pytest
from support.commands import CHECKOUT
from support.pages import block, run_lines, shell

PAGE, GUIDE = "docs/how-to.md", "docs/guide.md"


@pytest.fixture(autouse=True)
def installed(example_company, ansible, repository):
    ansible.environment["ANSIBLE_COLLECTIONS_PATH"] = str(ansible.directory / "installed")
    requirements = re.sub(r"https://\S+", f"file://{repository}", block(GUIDE, "yaml", "type: git"))
    ansible.command(
        "ansible-galaxy", "collection", "install", "-r", ansible.write("requirements.yml", requirements)
    ).ok()
    ansible.playbook(ansible.write("play.yml", block("README.md", "yaml", "hosts"))).ok()
    ansible.playbook("olap.kylin.adopt").ok()
    ansible.write("settings.yml", block(GUIDE, "yaml", "kylin_acl_max_revocations"))


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_cutting_someone_off(site, ansible):
    bob, people = site.kylin.users["bob"], ansible.directory / "access/people.yml"
    password = bob.password
    ansible.write("cut-off.yml", block(PAGE, "yaml", "{{ who }}"))
    assert ansible.playbook("cut-off.yml", "-e", "who=bbo").failed("bbo").writes == []

    (run,) = run_lines(ansible, PAGE, "cut-off.yml")
    assert bob.disabled and bob.password != password and bob.password not in run.output
    assert ("user", "bob") in site.entries("sales") and "analysts" in bob.groups
    people.write_text(people.read_text().replace("{name: bob,", "{name: bob, disabled: true,"))
    ansible.playbook("olap.kylin.audit", "-e", "@settings.yml").ok()


def test_cutting_someone_off_without_touching_the_account(site, ansible):
    site.give("sales", "group", "analysts", "QUERY")
    (run,) = run_lines(ansible, PAGE, "all_projects")
    assert ("user", "bob") not in site.entries("sales")
    assert "still has access to project" in run.text and "analysts" in run.text


def test_finding_out_why_not(site, ansible):
    (run,) = run_lines(ansible, PAGE, "explain")
    (quoted,) = re.findall("^> (.*)", (CHECKOUT / PAGE).read_text("utf-8"), re.MULTILINE)
    assert quoted in run.text and '"reason": "filtered"' in run.text


def test_the_quarterly_review(site, ansible):
    site.give("sales", "user", "carl", "QUERY")
    run_lines(ansible, PAGE, "report_dir=review-q1")
    sources = {row["name"]: row["source"] for row in rows_of(ansible.directory / "review-q1/kylin-entries.csv")}
    assert sources["carl"] == "not in the policy"

    name, number = re.fullmatch(r"(.*?)\W+(?:line )?(\d+)", sources["ann"]).groups()
    lines = (ansible.directory / name).read_text().splitlines(keepends=True)
    del lines[int(number) - 1]
    ansible.write(name, "".join(lines))
    run_lines(ansible, GUIDE, "olap.kylin.validate")
    run_lines(ansible, PAGE, "review-q2")
    changes = rows_of(ansible.directory / "review-q2/kylin-changes.csv")
    assert {(row["user"], row["change"]) for row in changes} == {("ann", "loss"), ("carl", "loss")}


def test_upgrading(site, ansible, repository):
    (repository / "README.md").write_text("A later release")
    assert shell(ansible, f"git -C {repository} -c user.name=t -c user.email=t@example.com commit -qam Later")

    runs = [*run_lines(ansible, PAGE, "before-upgrade"), *run_lines(ansible, PAGE, "--force")]
    assert [run.writes for run in runs] == [[]] * 4
    assert (ansible.directory / "installed/ansible_collections/olap/kylin/README.md").read_text() == "A later release"
    assert "Nothing would change" in (ansible.directory / "kylin-plan.md").read_text()


def test_installing_without_git(ansible, repository):
    target = ansible.directory / "offline"
    assert shell(ansible, f"cd {repository}\n{block(PAGE, 'sh', 'tar.gz')}", ANSIBLE_COLLECTIONS_PATH=str(target))
    assert (target / "ansible_collections/olap/kylin/MANIFEST.json").is_file()
