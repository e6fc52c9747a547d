# Copyright (c) the olap.kylin maintainers
# GNU General Public License v3.0+ (see COPYING or https://www.gnu.org/licenses/gpl-3.0.txt)
"""The glue between Ansible and the engine: shared options, the one `except`, and the exit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from ansible.module_utils.basic import AnsibleModule, missing_required_lib
from ansible.module_utils.common.parameters import env_fallback

from ._api import Api
from ._clock import Clock
from ._connection import connection
from ._engine import Outcome, reconcile
from ._errors import Failure
from ._http import HAS_REQUESTS, Http
from ._results import outcome_result
from ._wishes import Policy

CONNECTION_OPTIONS: dict[str, dict[str, Any]] = {
    "url": {"type": "str", "required": True, "fallback": (env_fallback, ["KYLIN_URL"])},
    "username": {"type": "str", "required": True, "fallback": (env_fallback, ["KYLIN_USERNAME"])},
    "password": {"type": "str", "required": True, "no_log": True, "fallback": (env_fallback, ["KYLIN_PASSWORD"])},
    "validate_certs": {"type": "bool", "default": True, "fallback": (env_fallback, ["KYLIN_VALIDATE_CERTS"])},
    "ca_path": {"type": "path", "fallback": (env_fallback, ["KYLIN_CA_PATH"])},
    "client_cert": {"type": "path", "fallback": (env_fallback, ["KYLIN_CLIENT_CERT"])},
    "client_key": {"type": "path", "no_log": False, "fallback": (env_fallback, ["KYLIN_CLIENT_KEY"])},
    "use_proxy": {"type": "bool", "default": True},
    "timeout": {"type": "float", "default": 30, "fallback": (env_fallback, ["KYLIN_TIMEOUT"])},
    "retries": {"type": "int", "default": 3},
}
WRITING_OPTIONS: dict[str, dict[str, Any]] = {
    "on_missing": {"type": "str", "default": "fail", "choices": ["fail", "skip"]},
    "keep_restrictions": {"type": "bool", "default": True},
    "allow_self_lockout": {"type": "bool", "default": False},
}

Options = Mapping[str, Any]
# The result, the warnings, and the failure's message if there is one.
Answer = tuple[dict[str, Any], list[str], "str | None"]


class KylinModule(AnsibleModule):
    def __init__(self, options: Mapping[str, object]) -> None:
        super().__init__({**CONNECTION_OPTIONS, **options}, supports_check_mode=True)  # type: ignore[no-untyped-call]

    def read(self, ask: Callable[[Api, Options], tuple[dict[str, Any], list[str]]]) -> NoReturn:
        self._run(lambda api: (*ask(api, self.params), None), {})

    def write(self, policy: Callable[[Options], Policy], with_entries: bool = False) -> NoReturn:
        def work(api: Api) -> Answer:
            outcome = reconcile(api, policy(self.params), self.check_mode)
            return outcome_result(outcome, self._diff, with_entries), outcome.warnings, outcome.failure

        self._run(work, outcome_result(Outcome(), False, with_entries))

    def fail_json(self, msg: str, **result: Any) -> NoReturn:
        """Ansible's own check of the options fails through here too."""
        unset = [f"KYLIN_{name.upper()}" for name in ("url", "username", "password") if name in str(msg)]
        if unset and str(msg).startswith("missing required arguments"):
            msg = f"{msg}. Set the options, or {', '.join(unset)} in the environment."
        if "@" in str(self.params.get("url")):  # Ansible echoes the options, and doesn't know that a URL can be secret
            self.params["url"] = "(not shown: it holds credentials)"
        super().fail_json(msg, **result)

    def _run(self, work: Callable[[Api], Answer], nothing: dict[str, Any]) -> NoReturn:
        answer: Answer
        try:
            if not HAS_REQUESTS:
                raise Failure(missing_required_lib("requests"))
            answer = work(Api(Http(connection(self.params), Clock())))
        except Failure as error:
            answer = nothing, [], str(error)  # and leave the handler first, or Ansible adds a traceback
        result, warnings, failure = answer
        for warning in warnings:
            self.warn(warning)
        if failure:
            self.fail_json(failure, **result)
        self.exit_json(**result)
