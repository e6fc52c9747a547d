# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The apply job, which makes Kylin match a policy, or makes the changes of a saved plan."""

from __future__ import annotations

import os
from pathlib import Path

from ...module_utils._apply.result import Result
from ...module_utils._model.errors import Failure, Refusal
from ...module_utils._model.status import Status
from ...module_utils._plan.plan import Plan
from ...module_utils._spec.checking import Checker
from ...module_utils._task.results import run_result
from ...module_utils._task.run import carry_out
from .._files.plan_file import SavedPlan, read_plan
from .._files.plan_paths import has_receipt, write_receipt
from .._files.text import read_text
from .drift import find_drift, read_last_clean_day, with_drift
from .job import Job, JobResult
from .left_out import left_out
from .policy import SUBJECTS, Read, planned, read_policy
from .saved_plan import AGAIN, about_ignored_settings, plan_what_is_left

MAX_PLAN_BYTES = 500 * 2**20  # a plan writes out what a policy's patterns stand for
EMPTY_RESULT = run_result(Result(), diff=False)


def run(job: Job) -> JobResult:
    """Apply the saved plan if kylin_acl_from_plan is set, and otherwise the policy."""
    last_clean_day = read_last_clean_day(job)
    if "from_plan" in job.settings:
        return _apply_saved_plan(job)

    read = read_policy(job)
    server = job.connect()
    plan, verdict = planned(job, read, server)
    job.warnings += left_out(read, plan, server)
    done = carry_out(plan, verdict, server, check_mode=job.check_mode)
    result = _result(job, done)
    if job.settings.get("fail_on_drift"):
        drift = find_drift(read.policy, plan, last_clean_day)
        return with_drift(result, drift, check_mode=job.check_mode)
    return result


def _apply_saved_plan(job: Job) -> JobResult:
    """Make what is left of the saved plan's changes, and leave a receipt beside the plan once all are made."""
    path = _saved_plan_path(job)
    if not os.path.lexists(path):
        # read_text would refuse it too, but would only advise checking the path, and the path may be correct.
        remedy = "check the path, or plan again, since a refused plan saves no file"
        raise Refusal([f"Can't read {os.path.abspath(path)}: No such file; {remedy}."])
    saved = read_plan(read_text(path, job.decrypt, MAX_PLAN_BYTES), path)
    read = _policy_of_the_plan(job, saved)
    plan_file = Path(os.path.realpath(path))
    is_spent = has_receipt(plan_file, saved.digest)
    job.warnings += about_ignored_settings(saved, job.settings)

    server = job.connect()
    plan, verdict = plan_what_is_left(server, saved, job.settings, is_spent=is_spent)
    if read and not saved.narrowed_to:
        job.warnings += left_out(read, plan, server)
    done = carry_out(plan, verdict, server, check_mode=job.check_mode)
    result = _result(job, done)

    if _is_finished(plan, done) and not job.check_mode and not is_spent:
        try:
            write_receipt(plan_file, saved.digest)
        except Failure as error:
            job.warnings.append(f"The plan is applied, but nothing stops a second apply of it. {error}")

    plan_assumes_enforcement = saved.options.get("enforcement") == "assume"
    run_checks_enforcement = job.settings.get("enforcement", "assume") != "assume"
    if plan_assumes_enforcement and not run_checks_enforcement:
        result["enforcement"] = "assume"
    if saved.narrowed_to:
        job.say(f"The plan was narrowed by kylin_acl_only to {', '.join(saved.narrowed_to)}.")
        result["narrowed_to"] = saved.narrowed_to
    return result


def _saved_plan_path(job: Job) -> str:
    """Return the path in kylin_acl_from_plan, and refuse the settings that don't go with a saved plan."""
    if "only" in job.settings:
        raise Refusal(["kylin_acl_from_plan and kylin_acl_only are both set; keep one."])
    if job.settings.get("fail_on_drift"):
        raise Refusal(["kylin_acl_from_plan and kylin_acl_fail_on_drift are both set; keep one."])
    checker = Checker()
    path = checker.name("", "kylin_acl_from_plan", job.settings["from_plan"])
    checker.done()
    return path


def _is_finished(plan: Plan, done: Result) -> bool:
    """Return whether nothing is left that a second apply of the saved plan could make."""
    if not done.verdict.ok or plan.held_back:
        return False
    if plan.accounts and plan.accounts.not_enabled:
        return False
    return not (done.changes(Status.NOT_MADE) or done.changes(Status.UNCONFIRMED))


def _policy_of_the_plan(job: Job, saved: SavedPlan) -> Read | None:
    """Return the policy that is given beside the plan, if any, and refuse one that the plan wasn't made from.

    A receipt stops a second apply of a plan, but a fresh CI runner doesn't have that file. There, only a comparison
    with the current policy can reveal that a later commit has made the plan obsolete.
    """
    if not any(key in job.settings for key in ("policy", "scopes", *SUBJECTS)):
        return None
    if saved.policy_digest is None:
        raise Refusal([f"The plan doesn't say which policy it was made from, as an earlier release wrote it; {AGAIN}"])
    read = read_policy(job)
    # The digest of version 3 doesn't cover kylin_acl_complete.
    disables_unlisted = any(change.is_unlisted for change in saved.changes.accounts)
    is_no_longer_complete = disables_unlisted and not read.files_say_complete
    if saved.policy_digest != read.digest(saved.version) or is_no_longer_complete:
        raise Refusal([f"The plan was made from another policy than the one that is given now; {AGAIN}"])
    return read


def _result(job: Job, done: Result) -> JobResult:
    """Return the job's result. If it wrote and then failed, print what it changed, which Ansible wouldn't show."""
    job.warnings += done.warnings
    made = done.changes(Status.MADE)
    if done.failure and made and not job.diff:  # with the diff, the message has these lines
        job.say_changes(made)
    return run_result(done, diff=job.diff)
