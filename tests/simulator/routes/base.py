"""What all routes share: their register, the login, paging, and checks of parameters."""

from __future__ import annotations

import json
import re
import threading
from urllib.parse import unquote

from ..refusals import Refusal, no_rights, not_logged_in
from ..server import Reply, failure, success
from ..sessions import COOKIE

PUBLIC = "application/vnd.apache.kylin-v4-public+json"
UI = "application/vnd.apache.kylin-v4+json"
V2 = "application/vnd.apache.kylin-v2+json"
UI_PERMISSIONS = {"READ": "QUERY", "OPERATION": "OPERATION", "MANAGEMENT": "MANAGEMENT", "ADMINISTRATION": "ADMIN"}
UI_NAMES = {permission: name for name, permission in UI_PERMISSIONS.items()}
ROUTES = []
FIXTURES = {}


def route(method, pattern, accepts=(PUBLIC, UI)):
    """Register `handler(kylin, login, request, *parts of the path)`, which returns the envelope's data."""

    def register(handler):
        ROUTES.append((method, re.compile(pattern.replace("*", "([^/]+)")), accepts, handler))
        return handler

    return register


def fixture(method, path):
    """Register `handler(kylin, request)` for a step that is no route of Kylin's, and needs no login."""

    def register(handler):
        FIXTURES[method, f"fixture/{path}"] = handler
        return handler

    return register


class Routes:
    """Answers requests from a model, one at a time."""

    def __init__(self, kylin):
        self.kylin = kylin
        self.lock = threading.Lock()

    def __call__(self, request):
        with self.lock:
            try:
                if request.path.startswith("fixture/"):
                    return Reply(200, json.dumps(FIXTURES[request.method, request.path](self.kylin, request)))
                login = self.log_in(request)
                reply = self.dispatch(login, request)
                if request.opens_session:
                    reply.headers["Set-Cookie"] = f"{COOKIE}={self.kylin.sessions.start(login)}; Path=/; HttpOnly"
                return reply
            except Refusal as refusal:
                return failure(refusal.code, refusal.text, refusal.status)
            except (AttributeError, KeyError, TypeError, ValueError) as error:
                return failure(None, f"Malformed request: {error!r}")

    def log_in(self, request):
        if request.login is not None:
            return self.kylin.log_in(*request.login)
        if COOKIE in request.cookies:
            return self.kylin.sessions.user_of(request.cookies[COOKIE])
        if (request.method, request.path) == ("POST", "projects"):
            raise no_rights()
        raise not_logged_in()

    def dispatch(self, login, request):
        status = 404
        for method, pattern, accepts, handler in ROUTES:
            match = pattern.fullmatch(request.path)
            if match and method == request.method:
                if request.headers.get("Accept") in accepts:
                    return success(handler(self.kylin, login, request, *map(unquote, match.groups())))
                status = 406
        error = {404: "Not Found", 406: "Not Acceptable"}[status]
        return Reply(status, json.dumps({"status": status, "error": error, "path": request.path}))


def required(request, name):
    if name not in request.query:
        raise Refusal("KE-010000003", f"Required request parameter '{name}' is not present", 400)
    return request.query[name]


def page_of(rows, number, size):
    """Return the rows of one page. The first page has the number 0."""
    start = number * size
    return rows[start : start + size]


def page(request, rows, reports_limit=True):
    """Return the page of rows that the request asks for, in Kylin's shape. `page_offset` counts pages, not rows."""
    number = int(request.query.get("page_offset", 0))
    size = int(request.query.get("page_size", 10))
    return {
        "value": page_of(rows, number, size),
        "offset": number if reports_limit else 0,
        "limit": size if reports_limit else 0,
        "total_size": len(rows),
    }


def contains(request, name, parameter="name"):
    """Tell whether the name contains what the request searches for in this parameter."""
    part = request.query.get(parameter, "")
    return part in name if request.query.get("is_case_sensitive") == "true" else part.lower() in name.lower()


def checked_type(kind):
    if (kind or "").lower() not in ("user", "group"):
        raise Refusal("KE-010043207", 'The entered parameter "type" is invalid, only supports "user, group".')
    return kind.lower()


def ui_type(body):
    return "user" if body.get("principal") else "group"


def extended_permissions(data_query):
    return ["DATA_QUERY"] if data_query else []
