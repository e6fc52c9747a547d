"""The report's playbook."""

import codecs
import csv

import pytest

SCRIPT = "</script><script>document.title='run'</script>"


@pytest.fixture
def company(site):
    kylin = site.kylin
    kylin.groups.update(["leads", SCRIPT])
    for name, groups in {"ann": ["leads"], "=1+1": [], "{{ 7*7 }}": [], "张伟": [SCRIPT], "<b>gone</b>": []}.items():
        kylin.add_user(name, site.password, groups, disabled="gone" in name)
    kylin.project("ssb").entries["group", "ALL_USERS"] = ("QUERY", True)
    kylin.add_project("sales").entries.update(
        {
            ("group", "leads"): ("ADMIN", True),
            ("group", SCRIPT): ("MANAGEMENT", False),
            ("user", "ann"): ("OPERATION", True),
        }
    )


def test_the_files_are_private_and_the_csv_keeps_names_as_text(ansible, company):
    page = ansible.directory / "review/kylin-access.html"
    table = ansible.directory / "review/kylin-access.csv"
    assert "changed=1" in ansible.shipped("report", "--check", report_dir="review").ok().text
    assert not page.parent.exists()

    run = ansible.shipped("report", "-vvv", report_dir="review").ok()
    page.chmod(0o644)
    ansible.shipped("report", report_dir="review").ok()

    assert run.writes == []
    assert "leads" not in run.output
    assert [file.stat().st_mode & 0o777 for file in page.parent.glob("*.*")] == [0o600] * 4
    assert table.read_bytes().startswith(codecs.BOM_UTF8)
    everyone = ["ssb", "QUERY", "true", "false", "group ALL_USERS (QUERY)"]
    first_columns = ["user", "project", "permission", "data_query", "disabled", "via"]
    rows = csv.reader(table.read_text("utf-8-sig").splitlines())
    assert [row[: len(first_columns)] for row in rows] == [
        first_columns,
        ["<b>gone</b>", "ssb", "QUERY", "true", "true", "group ALL_USERS (QUERY)"],
        ["'=1+1", *everyone],
        ["ADMIN", "sales", "ADMIN", "true", "false", "system administrator (ADMIN)"],
        ["ADMIN", "ssb", "ADMIN", "true", "false", "group ALL_USERS (QUERY) | system administrator (ADMIN)"],
        ["ann", "sales", "ADMIN", "true", "false", "own entry (OPERATION) | group leads (ADMIN)"],
        ["ann", *everyone],
        ["{{ 7*7 }}", *everyone],
        ["张伟", "sales", "MANAGEMENT", "false", "false", f"group {SCRIPT} (MANAGEMENT)"],
        ["张伟", *everyone],
    ]


def test_a_name_that_holds_the_password_is_written_as_it_is(site, ansible):
    site.give("ssb", "user", site.user("KYLIN_OPS"), "QUERY")
    site.kylin.users["admin"].password = "KYLIN"

    ansible.shipped("report", password="KYLIN").ok()

    assert '"KYLIN_OPS"' in (ansible.directory / "kylin-access.csv").read_text("utf-8")


def test_a_directory_that_cannot_be_written_to_is_named(ansible):
    ansible.shipped("report", report_dir=ansible.write("a-file", "")).failed("Couldn't write the report into", "a-file")
