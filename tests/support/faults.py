"""What can go wrong with one request."""

import time

from simulator.server import Reply, failure, success

TRANSIENT_CODES = ["KE-010021002", "KE-010021003", "KE-010021004", "KE-010019002", "KE-040021201"]


def instead(reply):
    """Return a fault that gives this reply in Kylin's place. With None it drops the connection."""
    return lambda request, proceed: reply


def after_acting(fault):
    """Return a fault that lets Kylin carry out the request, and then answers as the given fault does."""

    def act_first(request, proceed):
        proceed()
        return fault(request, proceed)

    return act_first


def delayed(seconds):
    """Return a fault that waits this long, in real time, before it lets Kylin answer."""

    def wait_first(request, proceed):
        time.sleep(seconds)
        return proceed()

    return wait_first


def stall(request, proceed):
    """Leave the request unanswered. The client gives up on it at once: see `connect_directly`."""
    return Reply(200, "", {"X-Stalled": "1"})


FAULTS = {
    "dropped before": instead(None),
    "dropped after": after_acting(instead(None)),
    "502": instead(Reply(502, "<html>Bad Gateway</html>")),
    "503": instead(Reply(503, "Unavailable")),
    "504 after": after_acting(instead(Reply(504, "<html>Gateway Timeout</html>"))),
    "408 after": after_acting(instead(Reply(408, "Request Timeout"))),
    "429": instead(Reply(429, "Slow down", {"Retry-After": "7"})),
    **{code: instead(failure(code, "The cluster is busy.")) for code in TRANSIENT_CODES},
    "200 without acting": lambda request, proceed: success("") if request.is_write else proceed(),
}
