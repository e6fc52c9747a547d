"""The README's ways to install, from a repository of the checkout's files into a directory of their own."""

import shutil

import pytest
from support.commands import acl
from support.pages import requirements


@pytest.mark.parametrize("way", ["tarball", "git", "requirements"])
def test_an_installed_copy_runs_its_modules_and_playbooks(site, ansible, repository, way):
    site.user("ann")
    site.user("bob")
    ansible.environment["ANSIBLE_COLLECTIONS_PATH"] = str(ansible.directory / "installed")
    if way == "tarball":
        ansible.command("ansible-galaxy", "collection", "build", repository).ok()
        (tarball,) = ansible.directory.glob("olap-kylin-*.tar.gz")
        arguments = [tarball]
    elif way == "git":
        arguments = [f"git+file://{repository}"]
    else:
        arguments = ["-r", ansible.write("requirements.yml", requirements(repository))]
    ansible.command("ansible-galaxy", "collection", "install", *arguments).ok()
    shutil.rmtree(repository)

    options = "project=ssb type=user name=ann permission=QUERY"
    ansible.command("ansible", "localhost", "-m", "olap.kylin.kylin_project_acl", "-a", options).ok()
    ansible.play(acl(project="ssb", type="user", name="bob", permission="ADMIN")).ok()
    ansible.playbook("olap.kylin.export", "olap.kylin.report").ok()

    assert site.entries("ssb") == {("user", "ann"): ("QUERY", True), ("user", "bob"): ("ADMIN", True)}
    for name in ("kylin-acl.yml", "kylin-access.html", "kylin-access.csv"):
        assert "bob" in (ansible.directory / name).read_text("utf-8")
