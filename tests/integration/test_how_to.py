"""The how-tos, as they are printed."""

import csv
import re
import shlex
import shutil

import openpyxl
import pytest
from support.commands import CHECKOUT, acl
from support.outcomes import columns_of, compare, readers, rows_of, snapshot
from support.pages import GIT, block, requirements, run_lines, shell

GUIDE = "docs/guide.md"
HOW_TO = "docs/how-to.md"


@pytest.fixture(autouse=True)
def adopted(analysts_restricted, ansible):
    ansible.playbook("olap.kylin.adopt").ok()
    ansible.write("settings.yml", block(GUIDE, "yaml", "kylin_acl_max_revocations"))


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def edit_as_printed(path, words):
    """Make the edit that the page prints as the diff with these words."""
    lines = block(HOW_TO, "diff", words).splitlines(keepends=True)
    old = "".join(line[1:] for line in lines if line.startswith("-"))
    new = "".join(line[1:] for line in lines if line.startswith("+"))
    text = path.read_text()
    assert text.count(old) == 1
    path.write_text(text.replace(old, new))


def refused_plan(ansible, words):
    """Run the printed plan of a rename or a merge, which must be refused with these words."""
    plan = block(HOW_TO, "sh", "allow_widening").splitlines()[0]
    assert ansible.command(*shlex.split(plan)).failed(words).writes == []


def output_of(ansible, script):
    """Run a script, assert that it passes, and return what it printed."""
    assert shell(ansible, f"{{\n{script}}} >output.txt")
    return (ansible.directory / "output.txt").read_text("utf-8")


def test_someone_is_cut_off_and_let_back_in_from_the_saved_file(site, ansible):
    bob = site.kylin.users["bob"]
    (run,) = run_lines(ansible, HOW_TO, "cut_off")
    assert bob.disabled
    assert bob.password != site.password
    assert bob.password not in run.output
    assert ("user", "bob") not in site.entries("sales")
    assert "analysts" not in bob.groups

    assert shell(ansible, block(HOW_TO, "sh", "kylin-cut-off-bob.yml"))
    ansible.playbook("olap.kylin.audit", "-e", "@settings.yml").ok()  # so he has what the policy says


def test_a_change_is_undone_by_a_revert_or_from_a_backup(site, ansible):
    before = site.entries("sales")
    assert shell(ansible, f"git init -q; git add access; {GIT} commit -qm Adopt")
    with (ansible.directory / "access/projects/sales.yml").open("a") as file:
        file.write("      - {type: user, name: carl, permission: ADMIN}\n")
    assert shell(ansible, f"{GIT} commit -qam Grant; ansible-playbook olap.kylin.apply -e @settings.yml")
    assert ("user", "carl") in site.entries("sales")
    assert shell(ansible, block(HOW_TO, "sh", "git revert").replace("git", GIT))
    assert site.entries("sales") == before

    backup, restore = block(HOW_TO, "sh", "kylin-backup.yml").splitlines()
    assert shell(ansible, backup)
    site.give("sales", "user", "carl", "QUERY")
    assert shell(ansible, restore)
    assert site.entries("sales") == before


def test_explain_gives_the_reason_that_the_page_quotes(site, ansible):
    (run,) = run_lines(ansible, HOW_TO, "explain")
    (quoted,) = re.findall("^> (.*)", (CHECKOUT / HOW_TO).read_text("utf-8"), re.MULTILINE)
    assert quoted in run.text
    assert '"reason": "filtered"' in run.text


def test_a_review_removes_an_idle_user_and_the_next_report_shows_the_loss(site, ansible):
    site.kylin.project("sales").remember_query("bob", "select 1")
    run_lines(ansible, HOW_TO, "report_dir=review-q1")
    workbook = openpyxl.load_workbook(ansible.directory / "review-q1/kylin-review/sales.xlsx")
    header, *rows = workbook.active.iter_rows(min_row=2)
    for row in rows:
        cells = {title.value: cell for title, cell in zip(header, row)}
        cells["decision"].value = "remove" if cells["idle_members"].value == "ann" else "keep"
    (ansible.directory / "returned").mkdir()
    workbook.save(ansible.directory / "returned/sales.xlsx")
    (run,) = run_lines(ansible, HOW_TO, "olap.kylin.review")
    assert run.requests == []
    assert "-      - {type: user, name: ann, permission: MANAGEMENT" in run.output
    run_lines(ansible, GUIDE, "olap.kylin.validate")
    run_lines(ansible, HOW_TO, "review-q2")
    changes = read_csv(ansible.directory / "review-q2/kylin-changes.csv")
    assert {(row["user"], row["change"]) for row in changes} == {("ann", "loss")}


def test_renaming_a_group_changes_nobodys_queries(site, ansible):
    before = snapshot(site.kylin)
    assert rows_of(before["bob"], "HR.EMP") == {0}
    people = ansible.directory / "access/people.yml"
    project = ansible.directory / "access/projects/hr.yml"
    edit_as_printed(people, "insights, finance")
    edit_as_printed(people, "groups: [insights]")
    edit_as_printed(project, "name: insights")

    renamed = project.read_text()
    project.write_text(renamed.partition("        tables:")[0])  # the new entry would be unrestricted
    refused_plan(ansible, "bob")
    project.write_text(renamed)

    run_lines(ansible, HOW_TO, "allow_widening")
    assert snapshot(site.kylin) == before
    assert list(site.entries("hr")) == [("group", "insights")]
    assert "analysts" not in site.kylin.groups


def test_merging_groups_is_refused_until_the_restrictions_of_both_hold(site, ansible):
    table = {"name": "HR.EMP", "hide": ["SSN"], "masks": {"SALARY": "AS_NULL"}}
    table["rows"] = [{"column": "REGION", "in": ["EU"]}]
    ansible.play(
        {"olap.kylin.kylin_group": {"name": "interns", "members": ["carl"]}},
        acl(project="hr", type="group", name="interns", permission="QUERY", tables=[table]),
    ).ok()
    shutil.rmtree(ansible.directory / "access")
    ansible.playbook("olap.kylin.adopt").ok()
    before = snapshot(site.kylin)
    people = ansible.directory / "access/people.yml"
    project = ansible.directory / "access/projects/hr.yml"
    edit_as_printed(people, "name: interns, state: absent")
    edit_as_printed(people, "groups: [interns]")
    project.write_text(project.read_text().partition("      - type: group\n        name: interns")[0])
    refused_plan(ansible, "SSN")

    edit_as_printed(project, "SSN")
    run_lines(ansible, HOW_TO, "allow_widening")
    after = snapshot(site.kylin)
    outcome = compare(before, after)
    assert outcome.gained == {}
    assert {name: columns_of(cells) for name, cells in outcome.lost.items()} == {"bob": {"HR.EMP.SSN"}}
    assert rows_of(after["carl"], "HR.EMP") == {0}
    assert "carl" not in readers(after, "HR.EMP.SALARY") | readers(after, "HR.EMP.SSN")
    assert "analysts" in site.kylin.users["carl"].groups
    assert "interns" not in site.kylin.groups


def test_retiring_a_project_takes_only_that_project_away(site, ansible):
    before = snapshot(site.kylin)
    sales = site.entries("sales")
    ansible.write("access/projects/hr.yml", block(HOW_TO, "yaml", "entries: []"))
    run_lines(ansible, GUIDE, "olap.kylin.validate")
    outcome = compare(before, snapshot(site.kylin))
    assert outcome.gained == {}
    assert outcome.lost == {"bob": before["bob"]}
    assert site.entries("hr") == {}
    assert site.entries("sales") == sales

    del site.kylin.projects["hr"]
    ansible.playbook("olap.kylin.apply", "-e", "@settings.yml").failed("doesn't exist")
    (ansible.directory / "access/projects/hr.yml").unlink()
    ansible.playbook("olap.kylin.audit", "-e", "@settings.yml").ok()


def test_the_reports_and_the_history_say_who_had_access_on_a_past_day(site, ansible):
    def commit(day, subject):
        date = f"{day} 12:00:00 +0000"
        assert shell(ansible, f"git add access; {GIT} commit -qm '{subject}'", GIT_COMMITTER_DATE=date)

    def user_in(line):
        """Return the first quoted field of a line of a report, which grep has printed after the file's name."""
        return line.split('"')[1]

    assert shell(ansible, "git init -q -b main")
    commit("2027-02-01", "Let the analysts see EU rows (#41)")
    site.give("hr", "user", "ann", "QUERY")  # by hand, so only the report knows
    on_that_day = snapshot(site.kylin)
    assert shell(ansible, block(HOW_TO, "sh", "date -u") + "mv reports/* report; mv report reports/2027-03-01")
    ansible.write("access/projects/hr.yml", block(HOW_TO, "yaml", "entries: []"))
    commit("2027-03-02", "Retire hr (#42)")

    lines = output_of(ansible, block(HOW_TO, "sh", "grep -F")).splitlines()
    had_project = {user_in(line) for line in lines if "kylin-access.csv" in line}
    had_mask = {user_in(line) for line in lines if "SALARY AS_NULL" in line}
    assert had_project == {"ADMIN", "ann", "bob"}
    assert had_project == readers(on_that_day, "HR.EMP.SALARY", "masked")
    assert had_project - had_mask == {"ADMIN", "ann"}
    assert had_project - had_mask == readers(on_that_day, "HR.EMP.SALARY")

    history = output_of(ansible, block(HOW_TO, "sh", "git rev-list"))
    assert "name: analysts" in history
    assert history.count("2027-02-01 test: Let the analysts see EU rows (#41)") == 2
    assert "#42" not in history
    assert "name: ann" not in history


def test_an_install_stays_at_the_pinned_commit_until_the_pin_is_moved(site, ansible, repository):
    ansible.environment["ANSIBLE_COLLECTIONS_PATH"] = str(ansible.directory / "installed")
    installed = ansible.directory / "installed/ansible_collections/olap/kylin/README.md"
    ansible.write("requirements.yml", requirements(repository))
    (repository / "README.md").write_text("A later release")
    assert shell(ansible, f"{GIT} -C {repository} commit -qam Later")
    run_lines(ansible, HOW_TO, "--force")
    assert installed.read_text() != "A later release"

    ansible.write("requirements.yml", requirements(repository))
    run_lines(ansible, HOW_TO, "--force")
    assert installed.read_text() == "A later release"
    assert ansible.playbook("olap.kylin.plan", "-e", "@settings.yml").ok().writes == []
    assert "Nothing would change" in (ansible.directory / "kylin-plan.md").read_text()


def test_the_collection_installs_from_a_tarball(ansible, repository):
    target = ansible.directory / "offline"
    assert shell(ansible, f"cd {repository}\n{block(HOW_TO, 'sh', 'tar.gz')}", ANSIBLE_COLLECTIONS_PATH=str(target))
    assert (target / "ansible_collections/olap/kylin/MANIFEST.json").is_file()
