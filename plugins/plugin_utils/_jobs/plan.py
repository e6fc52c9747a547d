# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Writes what an apply would do, for a reviewer and for a later apply. Kylin is only read."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...module_utils._core.errors import Refusal
from ...module_utils._engine.results import run_result, totals
from ...module_utils._engine.running import reconcile
from .._formats.files import file_path, write_files
from .._plans.file import FORMAT, plan_text
from .._plans.markdown import plan_markdown
from .job import Job, Result
from .policy import read_policy


def run(job: Job) -> Result:
    path = file_path("kylin_acl_plan_file", job.settings.get("plan_file", "kylin-plan.json"))
    page = path.with_suffix(".md")
    if page == path:
        raise Refusal(["kylin_acl_plan_file ends in .md, like the summary beside it; let it end in .json."])
    policy, api = read_policy(job, impact=True).policy, job.connect()
    done = reconcile(api, policy, check_mode=True)
    job.warnings += done.warnings
    if done.plan is None:
        return run_result(done, job.diff)
    effects = done.effects if policy.limits.impact else None
    files: dict[Path, str | None] = {page: plan_markdown(done.plan, effects, job.warnings, api.url, job.only)}
    if not done.failure:
        files[path] = plan_text(done.plan, effects, api.url, job.only)
    elif _is_a_plan(path):
        files[path] = None  # an earlier plan must not pass for this one
    write_files(files, "the plan", job.check_mode)
    written = " and ".join(str(file) for file, text in files.items() if text)
    job.say(
        f"{totals(done.plan.changes) or 'Nothing to change'}. {'Would write' if job.check_mode else 'Wrote'} {written}."
    )
    return {**run_result(replace(done, effects=effects), job.diff), "plan_file": None if done.failure else str(path)}


def _is_a_plan(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return FORMAT.encode() in file.read(200)
    return False
