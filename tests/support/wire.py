"""Hands the product's requests straight to the simulator, for the tests that make thousands of them."""

import json
from urllib.parse import urlencode

import requests
from ansible_collections.olap.kylin.plugins.module_utils._client import transport
from simulator.server import Request, parameters


def connect_directly(monkeypatch, server):
    """Replace only the socket. The request log, the faults, and how the product explains them all stay."""
    over_http = transport.Http._exchange

    def exchange(http, purpose, method, path, **sent):
        if http.connection.url != server.url:
            return over_http(http, purpose, method, path, **sent)
        query = parameters(urlencode(sent.get("params") or {}, doseq=True))
        body = json.loads(json.dumps(sent.get("json")))
        reply = server.answer(Request(method, path, query, body, sent.get("headers", {}), port=0))
        if reply is None:
            raise transport._explain(requests.ConnectionError("dropped"), purpose, http.connection)
        if "X-Stalled" in reply.headers:
            raise transport._explain(requests.ReadTimeout(), purpose, http.connection)
        return transport.Reply(reply.status, reply.headers, reply.body.encode())

    monkeypatch.setattr(transport.Http, "_exchange", exchange)
