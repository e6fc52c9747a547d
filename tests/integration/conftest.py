import shutil
import subprocess

import pytest
from support.commands import CHECKOUT
from support.hr import add_hr
from support.pages import block


@pytest.fixture
def example_company(site, ansible):
    """What the examples speak of."""
    site.project("sales"), site.project("archive"), site.group("analysts"), site.group("finance"), site.user("carl")
    add_hr(site.kylin)
    for name, level in (("ann", "MANAGEMENT"), ("bob", "OPERATION"), ("svc_etl", "QUERY")):
        site.give("sales", "user", site.user(name, ["analysts"] if name == "bob" else []), level)
    ansible.write("access.csv", block("docs/files.md", "csv", "project"))


@pytest.fixture
def repository(tmp_path):
    """A git install sees only what is committed."""
    files = subprocess.check_output(["git", "ls-files", "-zco", "--exclude-standard"], cwd=CHECKOUT, text=True)
    copy = tmp_path / "repository"
    for name in filter(lambda name: (CHECKOUT / name).is_file(), files.split("\0")):
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, copy / name)
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    for command in (["init", "-q", "-b", "main"], ["add", "."], ["commit", "-qm", "All"]):
        subprocess.run(["git", *settings, *command], cwd=copy, check=True)
    return copy
