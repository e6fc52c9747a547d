"""The examples on the pages of the docs."""

import os
import re
import shlex
import subprocess
import sys

from support.commands import CHECKOUT

GIT = "git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false"


def blocks(page, language):
    """Return the text of each of the page's code blocks in this language."""
    return re.findall(rf"^```{language}\n(.*?)^```", (CHECKOUT / page).read_text("utf-8"), re.MULTILINE | re.DOTALL)


def block(page, language, words):
    """Return the page's only code block in this language that has these words."""
    (found,) = [text for text in blocks(page, language) if words in text]
    return found


def run_lines(ansible, page, words):
    """Run each command of the shell block with these words, assert that it succeeds, and return the runs."""
    lines = block(page, "sh", words).replace("\\\n", "").splitlines()
    return [ansible.command(*shlex.split(line, comments=True)).ok() for line in lines]


def shell(ansible, script, **more):
    """Run a script with bash, and tell whether it passed. `more` adds to the environment.

    Programs in the folder bin come first on the PATH.
    """
    path = f"{ansible.directory}/bin:{os.path.dirname(sys.executable)}:{os.environ['PATH']}"
    environment = {**os.environ, **ansible.environment, "PATH": path, **more}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=ansible.directory, env=environment, capture_output=True, input="", check=False
    )
    return done.returncode == 0


def requirements(repository):
    """Return the example requirements.yml with that repository and its present commit, as a user fills it in."""
    commit = subprocess.check_output(["git", "rev-parse", "main"], cwd=repository, text=True).strip()
    text = (CHECKOUT / "examples/requirements.yml").read_text("utf-8")
    text, pins = re.subn(r"version: [0-9a-f]{40}\b", f'version: "{commit}"', text)
    assert pins == 1
    return re.sub(r"https://\S+", f"file://{repository}", text)
