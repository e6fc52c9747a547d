"""The company that the examples of the docs speak of, and a repository to install from."""

import shutil
import subprocess

import pytest
import yaml
from simulator.model import Kylin
from simulator.settings import PUSHDOWN
from support.commands import CHECKOUT
from support.github import git
from support.hr import add_hr
from support.pages import block


@pytest.fixture
def example_company(site, ansible):
    """Create the projects, users, groups and entries that the examples speak of."""
    site.project("sales")
    site.project("archive")
    site.group("analysts")
    site.group("finance")
    site.user("carl")
    add_hr(site.kylin)
    site.give("sales", "user", site.user("ann"), "MANAGEMENT")
    site.give("sales", "user", site.user("bob", ["analysts"]), "OPERATION")
    site.give("sales", "user", site.user("svc_etl"), "QUERY")
    ansible.write("access.csv", block("docs/policy.md", "csv", "project"))


@pytest.fixture
def without_gaps(example_company, site):
    site.kylin.settings.update(Kylin(enforcing=True).settings | {PUSHDOWN: "false"})


@pytest.fixture
def analysts_restricted(without_gaps, ansible):
    ansible.play(*yaml.safe_load(block("README.md", "yaml", "tables"))).ok()


@pytest.fixture
def repository(tmp_path):
    """A git repository with the checkout's present files, since an install from git sees only what is committed."""
    listing = subprocess.check_output(["git", "ls-files", "-zco", "--exclude-standard"], cwd=CHECKOUT, text=True)
    copy = tmp_path / "repository"
    for name in listing.split("\0"):
        if (CHECKOUT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(CHECKOUT / name, copy / name)
    git(copy, "init", "-q", "-b", "main")
    git(copy, "add", ".")
    git(copy, "commit", "-qm", "All")
    return copy
