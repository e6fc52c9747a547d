# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Makes Kylin match a policy, or makes a saved plan's changes."""

from __future__ import annotations

from ...module_utils._core.checking import Checker
from ...module_utils._core.errors import Refusal
from ...module_utils._engine.results import run_result
from ...module_utils._engine.running import Run, carry_out, reconcile
from .._formats.text import read_text
from .._plans.file import read_plan
from .._plans.resuming import resumed
from .job import Job, Result
from .policy import SUBJECTS, read_policy

MAX_PLAN_BYTES = 500 * 2**20  # a plan writes out what a policy's patterns stand for
NOTHING = run_result(Run(), diff=False)


def run(job: Job) -> Result:
    if "from_plan" in job.settings:
        return _from_plan(job)
    policy = read_policy(job).policy
    return _result(job, reconcile(job.connect(), policy, job.check_mode))


def _from_plan(job: Job) -> Result:
    if others := [key for key in ("policy", *SUBJECTS, "only", "scopes") if key in job.settings]:
        raise Refusal([f"kylin_acl_from_plan and kylin_acl_{others[0]} are both set; keep one."])
    check = Checker()
    path = check.name("", "kylin_acl_from_plan", job.settings["from_plan"])
    check.done()
    saved, api = read_plan(read_text(path, job.decrypt, MAX_PLAN_BYTES), path), job.connect()
    result = _result(job, carry_out(api, resumed(api, saved, job.settings), job.check_mode))
    if saved.narrowed_to:
        job.say(f"The plan was narrowed by kylin_acl_only to {', '.join(saved.narrowed_to)}.")
    return {**result, "narrowed_to": saved.narrowed_to} if saved.narrowed_to else result


def _result(job: Job, done: Run) -> Result:
    job.warnings += done.warnings
    return run_result(done, job.diff)
