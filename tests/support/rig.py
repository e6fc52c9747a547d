"""The engine in this process, over real HTTP to the simulator, with a clock that costs no time."""

import threading

from ansible_collections.olap.kylin.plugins.module_utils._api import Api
from ansible_collections.olap.kylin.plugins.module_utils._clock import Clock
from ansible_collections.olap.kylin.plugins.module_utils._connection import connection
from ansible_collections.olap.kylin.plugins.module_utils._engine import Outcome, reconcile
from ansible_collections.olap.kylin.plugins.module_utils._errors import Failure
from ansible_collections.olap.kylin.plugins.module_utils._http import Http
from ansible_collections.olap.kylin.plugins.module_utils._module import CONNECTION_OPTIONS
from ansible_collections.olap.kylin.plugins.module_utils._results import outcome_result
from ansible_collections.olap.kylin.plugins.module_utils._wishes import bulk_policy
from simulator.model import Kylin
from simulator.routes import Routes
from simulator.server import Server

PASSWORD = "Secret#123"
CONNECTION_DEFAULTS = {name: option.get("default") for name, option in CONNECTION_OPTIONS.items()}
POLICY_DEFAULTS = {
    "exclusive": False,
    "unmanaged": [],
    "max_revocations": None,
    "on_missing": "fail",
    "keep_restrictions": True,
    "allow_self_lockout": False,
}


def user(name, permission=None, data_query=None):
    """One item of `entries`. Without a permission it is wished absent."""
    wish = {"permission": permission, "data_query": data_query} if permission else {"state": "absent"}
    return {"type": "user", "name": name, **wish}


def group(*wish):
    return {**user(*wish), "type": "group"}


class Rig:
    def __init__(self, tls=None):
        self.server = Server(None, tls=tls)
        self.lock = threading.Lock()
        self.reset()

    def reset(self, default_flag=True):
        self.time = 0
        self.kylin = Kylin(default_flag, lambda: self.time)
        self.kylin.users["admin"].password = PASSWORD
        self.server.backend = Routes(self.kylin)
        self.server.log.clear()
        self.server.faults.clear()
        self.options = {**CONNECTION_DEFAULTS, "url": self.server.url, "username": "ADMIN", "password": PASSWORD}

    def sleep(self, seconds):
        with self.lock:
            self.time += seconds

    def add(self, *names, groups=()):
        self.kylin.groups.update(groups)
        for name in names:
            self.kylin.add_user(name, PASSWORD, groups)

    def entries(self, project="ssb"):
        """The simulator's own dictionary, to read or to fill."""
        return self.kylin.project(project).entries

    def api(self):
        return Api(Http(connection(self.options), Clock(lambda: self.time, self.sleep)))

    def apply(self, projects, check_mode=False, **options):
        """What kylin_project_acl_policy returns, with `msg` None unless it failed."""
        try:
            policy = bulk_policy({**POLICY_DEFAULTS, "projects": projects, **options})
            outcome = reconcile(self.api(), policy, check_mode)
        except Failure as error:
            outcome = Outcome(failure=str(error))
        return {**outcome_result(outcome, False, False), "msg": outcome.failure, "warnings": outcome.warnings}

    def wish(self, *entries, **options):
        return self.apply([{"name": "ssb", "entries": list(entries)}], **options)

    def state(self):
        return {
            (project.name, *sid): {"permission": level, "data_query": flag}
            for project in self.kylin.projects.values()
            for sid, (level, flag) in project.entries.items()
        }


def keyed(changes):
    """A result's changes in the shape of `difference`."""
    return {(c["project"], c["type"], c["name"]): (c["before"], c["after"]) for c in changes}


def difference(before, after):
    return {key: (before.get(key), after.get(key)) for key in {*before, *after} if before.get(key) != after.get(key)}


def names(changes):
    return [change["name"] for change in changes]
