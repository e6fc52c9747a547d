"""A Kylin for one test, set up and inspected over its own API, so that a real one can stand in for the simulator."""

import base64
import json
import secrets
from contextlib import ExitStack, suppress
from functools import cached_property

import pytest
import requests
from simulator.model import TABLE, Kylin
from simulator.routes import PUBLIC, Routes
from simulator.server import Reply, Server

ROW_FILTER = {
    "type": "AND",
    "filter_groups": [
        {
            "type": "AND",
            "is_group": False,
            "filters": [{"column_name": "S_REGION", "in_items": ["ASIA"], "like_items": []}],
        }
    ],
}
either_default_data_query = pytest.mark.parametrize(
    "site", [True, False], ids=["data_query-on", "data_query-off"], indirect=True
)


class Site(ExitStack):
    """A Kylin, and the steps that set it up.

    Ansible talks to `server`, which keeps the request log. The set-up goes straight to `url`, so it isn't logged.
    `project`, `group` and `user` each create one, and return its name, which ends in `suffix`.
    """

    suffix = ""

    def __init__(self, url, admin, backend):
        super().__init__()
        self.url = url
        self.admin = admin  # a system administrator's username and password
        self.password = f"Pw#{secrets.token_hex(8)}a1"  # of every user that the test creates
        self.session = self.enter_context(requests.Session())
        self.server = self.enter_context(Server(backend))

    def call(self, method, path, body=None, **query):
        """Send a request as the system administrator, assert that it succeeds, and return its data."""
        login = tuple(part.encode() for part in self.admin)
        address = f"{self.url}/api/{path}"
        headers = {"Accept": PUBLIC}
        reply = self.session.request(method, address, params=query, json=body, auth=login, headers=headers, timeout=120)
        assert reply.ok, f"{method} {path}: {reply.text:.500}"
        return reply.json()["data"]

    def project(self, name="sales"):
        self.call("POST", "projects", {"name": name + self.suffix})
        self.callback(self.call, "DELETE", f"projects/{name}{self.suffix}")
        return name + self.suffix

    def group(self, name):
        self.call("POST", "user_group", {"group_name": name + self.suffix})
        self.callback(self.call, "DELETE", "user_group", {"group_name": name + self.suffix})
        return name + self.suffix

    def user(self, name, groups=(), disabled=False):
        user = {"username": name + self.suffix, "disabled": disabled, "authorities": ["ALL_USERS", *groups]}
        self.call("POST", "user", {**user, "password": base64.b64encode(self.password.encode()).decode()})
        self.callback(self.call, "DELETE", f"user/{requests.utils.quote(user['username'], safe='')}")
        return user["username"]

    def give(self, project, kind, name, permission, data_query=None):
        """Give an entry. Without `data_query` it gets the server's default."""
        grant = {"project": project, "type": kind, "permission": permission, "names": [name]}
        self.call("POST", "access/project", grant)
        if data_query is not None:
            (found,) = self.call("GET", "projects", project=project, exact="true")["value"]
            body = {"sid": name, "principal": kind == "user", "permissions": ["DATA_QUERY"] if data_query else []}
            self.call("PUT", f"access/extension/ProjectInstance/{found['uuid']}", body)

    def name_for(self, kind, name):
        """Return the name for an account that the test itself creates. It is deleted afterwards, if it still exists."""
        path, key = ("user", "username") if kind == "user" else ("user_group", "group_name")
        self.callback(self.call_if_possible, "DELETE", path, {key: name + self.suffix})
        return name + self.suffix

    def call_if_possible(self, *request):
        with suppress(AssertionError):
            self.call(*request)

    def load_table(self, project):
        if self.call("POST", "tables", {"project": project, "tables": [TABLE], "need_sampling": False})["failed"]:
            pytest.skip(f"this Kylin's data source has no {TABLE} to put a row filter on")

    def limits(self, project, user):
        """Return the user's hidden columns and masks in the project's only table, and whether it has a row filter."""
        (table,) = self.call("GET", f"acl/user/{user}", project=project)[0]["tables"]
        columns = table["columns"]
        hidden = {column["column_name"] for column in columns if not column["authorized"]}
        masks = {column["column_name"]: column["data_mask_type"] for column in columns if column["data_mask_type"]}
        return hidden, masks, bool(table["row_filter"]["filter_groups"])

    def restrict(self, project, user):
        """Load the sample table, and give the user's entry a row filter on it."""
        self.load_table(project)
        table = {"table_name": "SUPPLIER", "authorized": True, "row_filter": ROW_FILTER}
        self.call("PUT", f"acl/user/{user}", [{"database_name": "SSB", "tables": [table]}], project=project)

    def is_restricted(self, project, user):
        return "ASIA" in json.dumps(self.call("GET", f"acl/user/{user}", project=project))

    def entries(self, project):
        """Return (permission, data_query) for each of the project's entries, by (type, name)."""
        rows = self.call("GET", "access/project", project=project, page_size=100_000)["value"]
        return {(row["type"], row["name"]): (row["permission"], "DATA_QUERY" in row["ext_permissions"]) for row in rows}

    def login_as(self, who, *projects):
        """Return the username and the password of a login that administers the projects and has data_query.

        `who` is "system administrator" or "ADMIN through a group". Any other words give the login entries of its own.
        """
        if who == "system administrator":
            return self.admin
        if who == "ADMIN through a group":
            group = self.group("owners")
            user = self.user("deploy", [group])
            holder = ("group", group)
        else:
            user = self.user("deploy")
            holder = ("user", user)
        for project in projects:
            self.give(project, *holder, "ADMIN", data_query=True)
        return user, self.password


class SimulatedSite(Site):
    def __init__(self, default_data_query=True):
        self.kylin = Kylin(default_data_query)
        self.default_data_query = default_data_query
        # Ansible masks the password in results, and the real default, KYLIN, is in many a name.
        password = "Adm1n#secret"
        self.kylin.users["admin"].password = password
        routes = Routes(self.kylin)
        set_up_server = Server(routes)
        super().__init__(set_up_server.url, ("ADMIN", password), routes)
        self.enter_context(set_up_server)

    def callback(self, *cleaning):
        """Clean up nothing, since the simulator dies with the test."""


class LiveSite(Site):
    """A real Kylin. Every name gets a random suffix, and all that a test creates is removed after it."""

    def __init__(self, url, username, password):
        super().__init__(url.rstrip("/"), (username, password), self.forward)
        self.suffix = f"_test_{secrets.token_hex(4)}"

    def forward(self, request):
        headers = {name: value for name, value in request.headers.items() if name != "Host"}
        address = f"{self.url}/api/{request.path}"
        reply = requests.request(
            request.method, address, params=request.query, json=request.body, headers=headers, timeout=120
        )
        forwarded = Reply(reply.status_code, reply.content.decode())
        if request.opens_session and "Set-Cookie" in reply.headers:
            forwarded.headers["Set-Cookie"] = reply.headers["Set-Cookie"]
        return forwarded

    @cached_property
    def default_data_query(self):
        project = self.project("probe")
        user = self.user("probe")
        self.give(project, "user", user, "QUERY")
        _permission, data_query = self.entries(project)["user", user]
        return data_query
