"""As much of GitHub as the example workflows need: a real git repository, pull requests, artifacts and a runner.

It follows GitHub's documentation, and has not been compared with GitHub itself.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path

import yaml
from support.commands import CHECKOUT, TESTS
from support.pages import GIT

WORKFLOWS = {path.stem: yaml.safe_load(path.read_text()) for path in CHECKOUT.glob("examples/workflows/*.yml")}


def git(folder, *arguments):
    return subprocess.check_output([*GIT.split(), *arguments], cwd=folder, text=True).strip()


@dataclass
class Job:
    """One job on a fresh runner."""

    folder: Path
    context: dict  # the value of each expression that the workflows use
    failed_steps: list = field(default_factory=list)
    outcomes: dict = field(default_factory=dict)  # of the steps that have an id
    log: str = ""

    def expand(self, text):
        return re.sub(r"\$\{\{ (.*?) \}\}", lambda found: str(self.context[found[1]]), text)

    def is_due(self, step):
        """Tell whether the step is to run, after what the earlier steps have done."""
        if "if" not in step:
            return not self.failed_steps
        condition = r"\$\{\{ !cancelled\(\) && steps\.(\w+)\.outcome (==|!=) '(\w+)' \}\}"
        name, operator, outcome = re.fullmatch(condition, step["if"]).groups()
        has_that_outcome = self.outcomes.get(name, "skipped") == outcome
        return has_that_outcome if operator == "==" else not has_that_outcome


class GitHub:
    """A repository that is set up as the guide says. `sites` has the Kylin of each environment."""

    def __init__(self, folder, sites, environment):
        self.folder = folder
        self.sites = sites
        self.environment = environment
        self.state = {"pulls": [], "runs": [], "artifacts": [], "last_clean_day": ""}
        self.time = datetime(2027, 1, 1)

        self.repository = folder / "repository"
        shutil.copytree(CHECKOUT / "examples/workflows", self.repository / ".github/workflows")
        shutil.copytree(CHECKOUT / "examples/settings", self.repository / "settings")
        for server, site in sites.items():
            settings = self.repository / f"settings/{server}.yml"
            settings.write_text(re.sub(r"https://\S+", site.server.url, settings.read_text()))
        git(self.repository, "init", "-qb", "main")

        program = folder / "bin/gh"
        program.parent.mkdir()
        program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -I "{TESTS}/support/fake_gh.py" "$@"\n')
        program.chmod(0o755)

    def now(self):
        """Move the clock on by a minute, and return the time."""
        self.time += timedelta(minutes=1)
        return f"{self.time.isoformat()}Z"

    def commit(self, files):
        """Commit to the present branch, and return the commit. A file's content is its text, or a link's target."""
        for name, content in files.items():
            path = self.repository / name
            path.parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, Path):
                path.symlink_to(content)
            else:
                path.write_text(content)
        git(self.repository, "add", ".")
        git(self.repository, "commit", "-q", "--allow-empty", "-m", "Change")
        return git(self.repository, "rev-parse", "HEAD")

    def open_pull_request(self, files):
        number = len(self.state["pulls"]) + 1
        git(self.repository, "switch", "-qc", f"change-{number}")
        pull = {"number": number, "head": {"sha": self.commit(files)}, "base": {"ref": "main"}}
        pull.update(reviews=[], merged_at=None, merged_as=None)
        git(self.repository, "switch", "-q", "main")
        self.state["pulls"].append(pull)
        return pull

    def review(self, pull, state="APPROVED"):
        pull["reviews"].append({"state": state, "submitted_at": self.now()})

    def merge(self, pull):
        """Squash the pull request into main, and return the new commit, which is not the one that was planned."""
        git(self.repository, "cherry-pick", "--no-commit", pull["head"]["sha"])
        git(self.repository, "commit", "-q", "--allow-empty", "-m", f"Merge {pull['number']}")
        pull.update(merged_at=self.now(), merged_as=git(self.repository, "rev-parse", "HEAD"))
        return pull["merged_as"]

    def upload(self, name, files, event="pull_request_target", workflow="plan"):
        """Keep an artifact, as made by a new run."""
        self.state["runs"].append({"event": event, "path": f".github/workflows/{workflow}.yml"})
        artifact = {"id": len(self.state["artifacts"]), "name": name, "files": files, "expired": False}
        artifact.update(created_at=self.now(), workflow_run={"id": len(self.state["runs"]) - 1})
        self.state["artifacts"].append(artifact)
        return artifact

    def run(self, workflow, server, commit="main", pull=None, only=None, **more):
        """Run that server's job for a commit. `only` names the one step to run, and `more` adds to the environment."""
        definition = WORKFLOWS[workflow]
        job_definition = definition["jobs"].get(server) or definition["jobs"][workflow]
        context = {"matrix.server": server, "github.token": "token"}
        if pull:
            context["github.event.pull_request.number"] = pull["number"]
            context["github.event.pull_request.head.sha"] = pull["head"]["sha"]
        job = Job(Path(tempfile.mkdtemp(dir=self.folder)), context)
        context["secrets.KYLIN_PASSWORD"] = self.sites[job.expand(job_definition["environment"])].password
        environment = {**self._runner_environment(job, commit), **definition["env"], **job_definition["env"], **more}

        for step in job_definition["steps"]:
            if step.get("uses", "").startswith("actions/checkout@"):
                git(job.folder, "clone", "-q", "--no-local", "--single-branch", self.repository, "work")
                git(job.folder / "work", "checkout", "-q", environment["GITHUB_SHA"])
            elif step.get("name") == "Install":
                continue  # it needs the network, and test_install.py tries requirements.yml
            elif not job.is_due(step) or (only and step.get("name") != only):
                continue
            elif "run" in step:
                self._run_step(job, step, environment)
            else:
                file = step["with"]["path"]
                self.upload(job.expand(step["with"]["name"]), {file: (job.folder / "work" / file).read_text()})
        return job

    def _runner_environment(self, job, commit):
        (job.folder / "state.json").write_text(json.dumps(self.state))
        (job.folder / "env").touch()
        return {
            **self.environment,
            "PATH": f"{self.folder}/bin:{os.path.dirname(sys.executable)}:{os.environ['PATH']}",
            "GITHUB_ENV": str(job.folder / "env"),
            "GITHUB_REPOSITORY": "example/access",
            "GITHUB_SHA": git(self.repository, "rev-parse", commit),
            "GITHUB_STATE": str(job.folder / "state.json"),
            "GITHUB_STEP_SUMMARY": str(job.folder / "summary.md"),
            "RUNNER_TEMP": str(job.folder / "temp"),
        }

    def _run_step(self, job, step, environment):
        exported = dict(line.split("=", 1) for line in (job.folder / "env").read_text().splitlines())
        variables = {**environment, **exported, **step.get("env", {})}
        done = subprocess.run(
            ["bash", "-ec", step["run"]],
            cwd=job.folder / "work",
            env={**os.environ, **{name: job.expand(value) for name, value in variables.items()}},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        job.log += done.stdout
        job.outcomes[step.get("id")] = "failure" if done.returncode else "success"
        if done.returncode:
            job.failed_steps.append(step["name"])
