"""HTTP in front of a backend: the request log, delay, faults and switched-off routes."""

from __future__ import annotations

import base64
import json
import sys
import threading
import time
from dataclasses import dataclass, field
from http.cookies import SimpleCookie
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit


@dataclass
class Request:
    method: str
    path: str  # below /kylin/api/, or fixture/...
    query: dict
    body: object
    headers: object
    port: int  # the client's, which tells its connections apart

    @property
    def login(self):
        scheme, space, token = self.headers.get("Authorization", "").partition(" ")
        if scheme == "Basic" and space:
            return tuple(base64.b64decode(token).decode(errors="replace").split(":", 1))
        return None

    @property
    def cookies(self):
        return {name: morsel.value for name, morsel in SimpleCookie(self.headers.get("Cookie", "")).items()}

    @property
    def opens_session(self):
        return self.method == "POST" and self.path == "user/authentication" and self.login is not None

    @property
    def is_write(self):
        return self.method != "GET" and not self.path.startswith(("query", "user/authentication"))


@dataclass
class Reply:
    status: int
    body: object = ""  # text, or an iterable of bytes to stream
    headers: dict = field(default_factory=dict)


@dataclass
class Injection:
    """A fault, the test for the requests that it strikes, and how many more it will strike."""

    fault: object
    when: object
    times: float


def parameters(query):
    """Return the parameters of a query string. A repeated one is a list."""
    found = parse_qs(query, keep_blank_values=True)
    return {name: values if len(values) > 1 else values[0] for name, values in found.items()}


def success(data):
    return Reply(200, json.dumps({"code": "000", "data": data, "msg": ""}))


def failure(code, text, status=500):
    message = f"{code or 'KE-000000001(UNKNOWN ERRORCODE)'}: {text}"
    trace = f"org.apache.kylin.common.exception.KylinException: {message}\n\tat org.apache.kylin.Rest.run(Rest.java:1)"
    envelope = {"code": "999", "data": None, "msg": message, "error_code": code, "stacktrace": trace}
    return Reply(status, json.dumps(envelope))


class Server(ThreadingHTTPServer):
    """Serves `backend(request) -> Reply` on loopback; as a context manager, from a thread.

    A fault is `fault(request, proceed)`. It returns a Reply, or None to drop the connection,
    and calls `proceed()` if the backend is to act.
    """

    request_queue_size = 128

    def __init__(self, backend, port=0, tls=None):
        super().__init__(("127.0.0.1", port), Handler)
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
        self.origin = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.context = "/kylin"
        self.backend = backend
        self.delay = 0
        self.log = []
        self.faults = []

    @property
    def url(self):
        return self.origin + self.context

    @property
    def writes(self):
        return [request for request in self.log if request.is_write]

    def inject(self, fault, when=lambda request: True, times=float("inf")):
        """Let the fault answer the requests for which `when` holds. Of several faults, the earliest one answers."""
        self.faults.append(Injection(fault, when, times))

    def switch_off(self, when, status=404):
        self.inject(lambda request, proceed: Reply(status, "No such route."), when)

    def keep_documented_routes_only(self, status=404):
        self.switch_off(lambda request: request.path != "access/project", status)

    def answer(self, request):
        self.log.append(request)
        if self.delay:
            time.sleep(self.delay)
        for injection in self.faults:
            if injection.times and injection.when(request):
                injection.times -= 1
                return injection.fault(request, lambda: self.backend(request))
        return self.backend(request)

    def handle_error(self, request, client_address):
        if not isinstance(sys.exc_info()[1], OSError):  # a client that hangs up is no news
            super().handle_error(request, client_address)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def respond(self):
        target = urlsplit(self.path)
        prefix = f"{self.server.context}/api/"
        raw = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        if target.path.startswith(f"{self.server.context}/fixture/"):
            prefix = f"{self.server.context}/"
        if not target.path.startswith(prefix):
            return self.send(Reply(404, "<html><body>Not Found</body></html>", {"Content-Type": "text/html"}))
        try:
            body = json.loads(raw) if raw else None
        except ValueError:
            return self.send(failure(None, "JSON parse error", 400))
        path = target.path.removeprefix(prefix)
        query = parameters(target.query)
        request = Request(self.command, path, query, body, self.headers, self.client_address[1])
        return self.send(self.server.answer(request))

    do_GET = do_POST = do_PUT = do_DELETE = respond

    def send(self, reply):
        if reply is None:
            self.close_connection = True
            return
        if isinstance(reply.body, str):
            body = reply.body.encode()
            chunks = [body]
            framing = {"Content-Length": len(body)}
        else:
            chunks = reply.body
            framing = {"Connection": "close"}
        self.send_response(reply.status)
        for name, value in {"Content-Type": "application/json", **framing, **reply.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        for chunk in chunks:
            self.wfile.write(chunk)

    def log_message(self, *args):
        pass
