"""The export, and the promise that its files open in every later release."""

import difflib

import pytest
from support.commands import TESTS
from support.site import either_default_data_query

# Never edit this file: it stands for those that users have stored.
FORMAT_1 = TESTS / "fixtures/format-1.yml"
ITS_ENTRIES = {
    "010": {
        ("group", " padded "): ("QUERY", True),
        ("group", "#x"): ("OPERATION", False),
        ("group", "R&D + BI, 100%"): ("MANAGEMENT", True),
        ("group", "a: b"): ("ADMIN", False),
        ("group", 'dom\\"ain"'): ("QUERY", True),
        ("group", "{% raw %}"): ("QUERY", True),
        ("group", "销售部"): ("QUERY", True),
        ("user", "010"): ("QUERY", True),
        ("user", "Alice"): ("ADMIN", True),
        ("user", "no"): ("OPERATION", False),
        ("user", "no\xa0break"): ("QUERY", True),
        ("user", "{{ 7*7 }}"): ("QUERY", True),
    },
    "sales": {("group", "ALL_USERS"): ("QUERY", False)},
    "ssb": {},
}
EXCLUSIVE = "-e", "kylin_acl_exclusive=true"


@pytest.fixture
def kylin(site):
    """The simulator, with the file's projects, users and groups, and no entries."""
    for project, entries in ITS_ENTRIES.items():
        site.kylin.add_project(project)
        for kind, name in entries:
            if kind == "group":
                site.kylin.groups.add(name)
            else:
                site.kylin.add_user(name, site.password)
    return site.kylin


@either_default_data_query
def test_a_format_1_file_gives_another_server_the_same_entries(site, ansible, kylin):
    ansible.shipped("apply", "-e", f"@{FORMAT_1}", *EXCLUSIVE).ok()

    assert {project: site.entries(project) for project in ITS_ENTRIES} == ITS_ENTRIES
    assert "No drift" in ansible.shipped("audit", "-e", f"@{FORMAT_1}").ok().text


@pytest.mark.releases
def test_an_export_is_stable_applies_without_a_change_and_shows_one_change_as_one_line(ansible, kylin):
    for project, entries in ITS_ENTRIES.items():
        kylin.project(project).entries.update(entries)
    file = ansible.directory / "kylin-acl.yml"

    assert ansible.shipped("export").ok().writes == []
    assert "changed=0" in ansible.shipped("export").ok().text
    assert ansible.shipped("apply", "-e", "@kylin-acl.yml", *EXCLUSIVE).ok().writes == []

    kylin.project("010").entries["user", "no"] = ("QUERY", False)
    ansible.shipped("export", export_file="access/new.yml").ok()
    old_lines = file.read_text("utf-8").splitlines()
    new_lines = (ansible.directory / "access/new.yml").read_text("utf-8").splitlines()
    signs = [line[0] for line in difflib.ndiff(old_lines, new_lines) if line.startswith(("-", "+"))]
    assert signs == ["-", "+"]


def test_a_name_that_holds_the_password_is_never_exported_masked(site, ansible):
    site.give("ssb", "group", site.group("KYLIN_OPS"), "QUERY")
    site.kylin.users["admin"].password = "KYLIN"
    ansible.log_in(("ADMIN", "KYLIN"))
    file = ansible.directory / ansible.write("kylin-acl.yml", "the last export")

    ansible.shipped("export").ok()
    assert "name: KYLIN_OPS," in file.read_text()


def test_a_file_of_a_later_format_is_refused(ansible):
    assert ansible.shipped("apply", format=5, projects=[]).failed("Upgrade the collection").requests == []
