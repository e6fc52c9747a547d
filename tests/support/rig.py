"""Runs the modules' code and the role's jobs in this process, against the simulator, on a clock that never waits."""

import threading

from ansible_collections.olap.kylin.plugins.module_utils._apply.result import Result
from ansible_collections.olap.kylin.plugins.module_utils._client.api import Api
from ansible_collections.olap.kylin.plugins.module_utils._client.clock import Clock
from ansible_collections.olap.kylin.plugins.module_utils._client.connection import connection
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Failure
from ansible_collections.olap.kylin.plugins.module_utils._spec.policy import whole_policy
from ansible_collections.olap.kylin.plugins.module_utils._task.options import CONNECTION
from ansible_collections.olap.kylin.plugins.module_utils._task.results import run_result
from ansible_collections.olap.kylin.plugins.module_utils._task.run import reconcile
from ansible_collections.olap.kylin.plugins.plugin_utils._jobs.running import Runner
from simulator.model import Kylin
from simulator.queries import sees
from simulator.records import merged
from simulator.routes import Routes
from simulator.server import Server
from simulator.settings import LOCKED, PUSHDOWN, SHIPPED

PASSWORD = "Secret#123"
CONNECTION_DEFAULTS = {name: option.get("default") for name, option in CONNECTION.items()}


def user(name, permission=None, data_query=None, **more):
    """Return one item of `entries`. Without a permission it is absent."""
    state = {"permission": permission, "data_query": data_query} if permission else {"state": "absent"}
    return {"type": "user", "name": name, **state, **more}


def group(*arguments, **more):
    """Return one item of `entries` for a group. It takes the arguments of `user`."""
    return {**user(*arguments, **more), "type": "group"}


def no_vault(data):
    """Stand in for Ansible's vault, and decrypt nothing."""
    raise ValueError


class Rig:
    """A simulator, and the ways to run the collection against it and to read its state."""

    def __init__(self, tls=None):
        self.server = Server(None, tls=tls)
        self.lock = threading.Lock()
        self.is_real_time = False  # for a real Kylin, whose reads may lag
        self.reset()

    def reset(self, default_data_query=True, enforcing=True, **modes):
        """Start again with a fresh simulator. By default it has no gap."""
        self.time = 0
        self.kylin = Kylin(default_data_query, lambda: self.time, enforcing=enforcing, **modes)
        self.kylin.settings[PUSHDOWN] = "false" if enforcing else "true"
        self.kylin.users["admin"].password = PASSWORD
        self.server.backend = Routes(self.kylin)
        self.server.log.clear()
        self.server.faults.clear()
        self.said = []  # what the jobs have printed
        self.options = {**CONNECTION_DEFAULTS, "url": self.server.url, "username": "ADMIN", "password": PASSWORD}

    def unlock(self):
        """Let a project override any setting, as it can without the enforcer's block of settings."""
        self.kylin.settings.pop(LOCKED, None)

    def use_defaults(self):
        """Give the server the settings that Kylin ships with."""
        self.kylin.settings = dict(SHIPPED)

    def sleep(self, seconds):
        with self.lock:
            self.time += seconds

    def add(self, *names, groups=()):
        """Add users who are in these groups, and the groups too."""
        self.kylin.groups.update(groups)
        for name in names:
            self.kylin.add_user(name, PASSWORD, groups)

    def entries(self, project="ssb"):
        """Return the simulator's own dictionary of a project's entries, to read or to fill."""
        return self.kylin.project(project).entries

    def give(self, kind, name, permission="QUERY", *merges, data_query=True, project="hr"):
        """Give an entry as an administrator would by hand: a documented grant, and then each request of `merges`."""
        stored = self.kylin.project(project)
        stored.entries[kind, name] = (permission, data_query)
        stored.records[kind, name] = None
        for body in merges:
            stored.records[kind, name] = merged(stored.tables, stored.records[kind, name], body)

    def sees(self, name, project="hr"):
        return sees(self.kylin, self.kylin.project(project), self.kylin.users[name.lower()])

    def api(self):
        return Api(connection(self.options), Clock() if self.is_real_time else Clock(lambda: self.time, self.sleep))

    def run(self, policy=whole_policy, check_mode=False, diff=False, **options):
        """Run a writing module's code, and return its result. `msg` is None unless it failed."""
        try:
            run = reconcile(self.api(), policy(options), check_mode)
        except Failure as error:
            run = Result(errors=[str(error)])
        return {"msg": None, **run_result(run, diff), "warnings": list(run.warnings)}

    def apply(self, projects, **options):
        return self.run(projects=projects, **options)

    def policy(self, *entries, project="ssb", **options):
        """Apply a policy that has these entries in one project, and return the result."""
        return self.apply([{"name": project, "entries": list(entries)}], **options)

    def ask(self, question, **options):
        """Call an info module's function, and return its result. `msg` is None unless it failed."""
        try:
            result, warnings = question(self.api(), options)
        except Failure as error:
            return {"msg": str(error)}
        return {"msg": None, **result, "warnings": warnings}

    def job(self, name, check_mode=False, diff=False, **settings):
        """Run one of the role's jobs, and return its result. Each keyword is a role variable, without its prefix."""
        given = {key: value for key, value in self.options.items() if value is not None} | settings
        runner = Runner(name, settings, self.said.append, Clock(lambda: self.time, self.sleep))
        return {"msg": None, **runner.run(lambda: given, [], decrypt=no_vault, check_mode=check_mode, diff=diff)}

    def state(self):
        """Return every entry in the shape that a result has, by (project, type, name)."""
        entries = {}
        for project in self.kylin.projects.values():
            for (kind, name), (permission, data_query) in project.entries.items():
                entries[project.name, kind, name] = {"permission": permission, "data_query": data_query}
        return entries

    def accounts(self):
        """Return every user and group in the shape that a result has, by (type, name)."""
        accounts = {}
        for account in self.kylin.users.values():
            groups = sorted(set(account.groups) - {"ALL_USERS"})
            accounts["user", account.name] = {"groups": groups, "disabled": account.disabled}
        for name in self.kylin.groups:
            accounts["group", name] = {}
        return accounts

    def meddle(self, act, when):
        """Let someone else act once, just before the request for which `when` first holds."""

        def act_first(request, proceed):
            act()
            return proceed()

        self.server.inject(act_first, when, times=1)

    def after_each_write(self, look):
        """Call `look` after each write from now on, and return the list that gets its answers."""
        answers = []

        def write_and_look(request, proceed):
            reply = proceed()
            answers.append(look())
            return reply

        self.server.inject(write_and_look, lambda request: request.is_write)
        return answers

    def after_first_write(self, act):
        """Let someone else act once, just after Kylin has carried out the first write."""

        def act_afterwards(request, proceed):
            reply = proceed()
            act()
            return reply

        self.server.inject(act_afterwards, lambda request: request.is_write, times=1)


def keyed(changes):
    """Return a result's changes in the shape of `difference`."""
    by_key = {}
    for change in changes:
        key = tuple(change[part] for part in ("project", "type", "name") if part in change)
        by_key[key] = (change["before"], change["after"])
    return by_key


def difference(before, after):
    """Return (before, after) for each key whose value differs between two states."""
    return {key: (before.get(key), after.get(key)) for key in {*before, *after} if before.get(key) != after.get(key)}


def names(changes):
    return [change["name"] for change in changes]


def warned(result, words):
    return any(words in warning for warning in result["warnings"])
