# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""Runs one job: names its server, shows its progress, and writes its result file whatever happens."""

from __future__ import annotations

import gc
import json
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timezone
from importlib import import_module
from typing import Any

from ansible.module_utils.basic import missing_required_lib

from ...module_utils._client.api import Api
from ...module_utils._client.clock import Clock
from ...module_utils._client.connection import connection
from ...module_utils._client.server import Server
from ...module_utils._client.transport import HAS_REQUESTS
from ...module_utils._model.errors import Failure, Refusal
from ...module_utils._model.projects import Enforcement
from ...module_utils._model.words import counted
from ...module_utils._render.projects import ASSUMED
from .._files.writing import file_path, write_files
from .entry_points import ENTRY_POINTS
from .job import Job, JobResult
from .overwriting import refuse_overwriting
from .settings import checked, connection_options, with_variable_names

SECONDS_BETWEEN_REPORTS = 4
NEW_OBJECTS_BETWEEN_COLLECTIONS = 100_000
UNFINISHED = "The job was begun, and did not finish."


class Runner:
    """Runs one entry point of the role, once."""

    def __init__(self, name: str, paths: Mapping[str, Any], say: Callable[[str], None], clock: Clock) -> None:
        self.name = name
        self.entry_point = ENTRY_POINTS[name]
        self.paths = paths  # the settings that name files, which are known even if another variable is undefined
        self.say = say
        self.clock = clock
        self.result_file: str | None = None  # None until it is certain that writing it overwrites no input
        self.api: Api | None = None  # None until the job connects

    def run(self, settings: Callable[[], Mapping[str, Any]], warnings: list[str], **context: Any) -> JobResult:
        """Run the job, and save and return its result. A failure becomes a result too.

        `settings` works out the settings, and may raise a Failure itself. `context` has the rest of a Job's fields.
        """
        caveats: JobResult = {}
        try:
            self._prepare_files(check_mode=context.get("check_mode", False))
            checked_settings = checked(settings())
            job = Job(
                checked_settings, lambda: self._connect(checked_settings), say=self.say, warnings=warnings, **context
            )
            caveats = self._announce_caveats(job)
            result = self._run_job(job)
        except Failure as error:
            result = {**self.entry_point.empty_result, "msg": str(error)}
            if "problems" in result and isinstance(error, Refusal):
                result["problems"] = error.problems

        if "msg" in result:
            result["msg"] = with_variable_names(result["msg"])
        result = self._completed({**result, **caveats, "warnings": list(dict.fromkeys(warnings))})
        try:
            self._save(result)
        except Failure as error:
            message = str(error)
            if result.get("msg") and result["msg"] != message:
                message = f"{result['msg']}\n{message}"
            result.update(status="failed", msg=message)
        return result

    def _prepare_files(self, *, check_mode: bool) -> None:
        """Refuse outputs that would replace an input, and clear the files that an earlier run has left."""
        # The result file is checked first and alone, so that it can report what is wrong with the others.
        if "result_file" in self.entry_point.variables:
            refuse_overwriting(self.paths, ["result_file"])
            self.result_file = self.paths.get("result_file")
        self._save(self._completed({"msg": UNFINISHED}))
        refuse_overwriting(self.paths, self.entry_point.variables)
        if self.entry_point.remove_earlier_files and not check_mode:
            self.entry_point.remove_earlier_files(self.paths)

    def _announce_caveats(self, job: Job) -> JobResult:
        """Print the settings that limit what the run shows about Kylin, and return them as keys of the result."""
        only = job.only
        caveats: JobResult = {}
        if self.name == "validate":  # it checks the whole policy, and says nothing about Kylin
            return caveats
        if only:
            caveats["narrowed_to"] = only
            self.say(f"Narrowed by kylin_acl_only to {', '.join(only)}.")
        if job.enforcement is Enforcement.ASSUME:
            caveats["enforcement"] = job.enforcement.value
            self.say(ASSUMED)
        return caveats

    def _run_job(self, job: Job) -> JobResult:
        """Call the entry point's job, unless a variable is set that the entry point refuses."""
        try:
            for name, message in self.entry_point.refuses.items():
                if name in job.settings:
                    raise Refusal([message])
            # Ansible compiles a collection's code anew in each run, so a job is imported only when it is needed.
            run: Callable[[Job], JobResult] = import_module(f".{self.name}", __package__).run
            with self._showing_progress(), _collecting_garbage_rarely():
                return run(job)
        except Refusal as refusal:
            if self.entry_point.record_refusal:
                self.entry_point.record_refusal(job, refusal)
            raise

    def _connect(self, settings: Mapping[str, Any]) -> Server:
        """Return the server that the settings name, and tell the user which one that is."""
        if not HAS_REQUESTS:
            raise Failure(missing_required_lib("requests"))
        self.api = Api(connection(connection_options(settings)), self.clock)
        self.say(f"Kylin {self.name}: {self.api.url}, as {self.api.login.name}.")
        return Server(self.api)

    def _completed(self, result: JobResult) -> JobResult:
        """Return the result with the keys that every result has. A result file is recognised by their order."""
        if "msg" in result:
            status = "failed"
        elif result.get("changed"):
            status = "changed"
        else:
            status = "ok"
        return {
            "server": self.api.url if self.api else None,
            "time": datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%SZ"),
            "status": status,
            "changed": False,
            **result,
        }

    def _save(self, result: JobResult) -> None:
        """Write the result file, if there is one. Check mode does too, since that is how a pull request is checked."""
        if self.result_file is None:
            return
        without_diff = {key: value for key, value in result.items() if key != "diff"}
        path = file_path("kylin_acl_result_file", self.result_file)
        write_files({path: json.dumps(without_diff, indent=2) + "\n"}, "the result")

    @contextmanager
    def _showing_progress(self) -> Iterator[None]:
        """Print every few seconds how many requests Kylin has answered, for as long as the block runs."""
        done = threading.Event()

        def report() -> None:
            seconds = 0
            while not done.wait(SECONDS_BETWEEN_REPORTS):
                seconds += SECONDS_BETWEEN_REPORTS
                answers_by_method = dict(self.api.answered) if self.api else {}
                reads = answers_by_method.pop("GET", 0)
                writes = sum(answers_by_method.values())
                self.say(f"Still working, {seconds} s: {counted(reads, 'read')} and {counted(writes, 'write')} so far.")

        threading.Thread(target=report, daemon=True).start()
        try:
            yield
        finally:
            done.set()


@contextmanager
def _collecting_garbage_rarely() -> Iterator[None]:
    """Make Python look for unreachable cycles less often, for as long as the block runs.

    A job keeps most of what it builds until it ends. At Python's default, the collector walks through all of that again
    and again, and in a large company that costs seconds.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(NEW_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
