"""Someone who logs in once, and afterwards sends only the cookie, as Kylin's web page does."""

import base64
import json
from typing import NamedTuple

import requests
from simulator.routes import PUBLIC
from simulator.server import Request
from simulator.settings import ENDING_SESSIONS, SPRING_SOURCES
from support.rig import PASSWORD


class Response(NamedTuple):
    status: int
    data: object


def set_end_sessions(kylin, is_in_force):
    """Switch the class EndSessions on or off, and leave the simulator's other settings as they are."""
    if is_in_force:
        kylin.settings.update(ENDING_SESSIONS)
    else:
        kylin.settings.pop(SPRING_SOURCES, None)


def log_in(rig, name, password=PASSWORD):
    """Open a session on the rig's simulator. Its requests aren't logged, and meet none of the rig's faults."""

    def send(method, path, body, headers):
        reply = rig.server.backend(Request(method, path, {}, body, headers, port=0))
        return reply.status, reply.headers, reply.body

    return Session(send, name, password)


def log_in_over_http(url, name, password):
    """Open a session on the Kylin at this URL, which may be a real one."""

    def send(method, path, body, headers):
        reply = requests.request(method, f"{url}/api/{path}", json=body, headers=headers, timeout=120)
        return reply.status_code, reply.headers, reply.text

    return Session(send, name, password)


class Session:
    def __init__(self, send, name, password):
        self.send = send
        self.name = name
        token = base64.b64encode(f"{name}:{password}".encode()).decode()
        login = {"Accept": PUBLIC, "Authorization": f"Basic {token}"}
        status, headers, text = send("POST", "user/authentication", None, login)
        assert status == 200, text
        self.cookie = headers["Set-Cookie"].partition(";")[0]

    def call(self, method, path, body=None):
        """Send one request with the cookie alone."""
        status, _headers, text = self.send(method, path, body, {"Accept": PUBLIC, "Cookie": self.cookie})
        return Response(status, json.loads(text).get("data"))

    def query(self, sql, project="hr"):
        """Return the rows that the query gives, or None if Kylin refuses it in any way."""
        response = self.call("POST", "query", {"project": project, "sql": sql})
        if response.status != 200 or response.data["isException"]:
            return None
        return response.data["results"]

    def grant(self, name, project="hr"):
        """Try to give another user access, and return whether Kylin accepted that."""
        body = {"project": project, "type": "user", "permission": "QUERY", "names": [name]}
        return self.call("POST", "access/project", body).status == 200

    def enable_own_account(self):
        """Try to enable the session's own account, and return whether Kylin accepted that."""
        return self.call("PUT", "user", {"username": self.name, "disabled": False}).status == 200
