"""Appends each task's result to the file that RECORD_TO names, beside Ansible's usual output."""

import json
import os

from ansible.plugins.callback import CallbackBase


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "aggregate"
    CALLBACK_NAME = "record"

    def record(self, result, failed):
        values = result.result if hasattr(result, "result") else result._result
        with open(os.environ["RECORD_TO"], "a", encoding="utf-8") as file:
            print(json.dumps({**values, "failed": failed}, default=str), file=file)

    def v2_runner_on_ok(self, result):
        self.record(result, False)

    def v2_runner_on_failed(self, result, ignore_errors=False):
        self.record(result, True)
