"""How long a write waits between its rounds when the server has sent Retry-After."""

import pytest
from ansible_collections.olap.kylin.plugins.module_utils._client.clock import Clock
from ansible_collections.olap.kylin.plugins.module_utils._client.confirm import Confirmer
from ansible_collections.olap.kylin.plugins.module_utils._model.errors import Transient
from ansible_collections.olap.kylin.plugins.module_utils._model.status import Progress


class BusyServer:
    """Answers its first request with 503 and Retry-After, and notes when each request came."""

    def __init__(self, retry_after, applies_the_first):
        self.retry_after = retry_after
        self.applies_the_first = applies_the_first
        self.time = 0.0
        self.request_times = []
        self.stored = set()

    def sleep(self, seconds):
        self.time += seconds

    def send(self, batch):
        is_first = not self.request_times
        self.request_times.append(self.time)
        if self.applies_the_first or not is_first:
            self.stored.update(batch)
        if is_first:
            raise Transient("Unavailable.", retry_after=self.retry_after, is_over=True)

    def read_pending(self, batch):
        return [change for change in batch if change not in self.stored]


def one_at_a_time(work, items):
    return [work(item) for item in items]


def write_two_changes(server, each=one_at_a_time):
    """Write two changes in a request each, and check that both arrive. `each` stands in for Http.each."""
    confirmer = Confirmer(Clock(lambda: server.time, server.sleep), retries=3, each=each)
    confirmer.write([Progress("ann"), Progress("bob")], server.send, server.read_pending, per_request=1)
    assert sorted(map(str, server.stored)) == ["ann", "bob"]


@pytest.mark.parametrize("retry_after", [3, 20])
def test_the_next_write_waits_for_retry_after_though_the_failed_one_is_read_back_at_once(retry_after):
    server = BusyServer(retry_after, applies_the_first=True)

    write_two_changes(server)

    assert server.request_times == [0, retry_after]


def test_the_time_spent_reading_back_counts_toward_retry_after():
    server = BusyServer(20, applies_the_first=False)

    write_two_changes(server)

    assert server.request_times == pytest.approx([0, 20, 20])


def test_of_requests_that_fail_side_by_side_the_longest_retry_after_counts():
    overlapping = []  # holds the function that sends the second request, until the first request calls it

    class TwiceBusyServer(BusyServer):
        def send(self, batch):
            if not overlapping:
                return super().send(batch)
            send_the_other = overlapping.pop()
            send_the_other()  # it begins and fails while this request is under way
            raise Transient("Unavailable.", retry_after=30, is_over=True)

    def overlap_at_first(work, items):
        if server.request_times:
            return one_at_a_time(work, items)
        first, second = items
        overlapping.append(lambda: work(second))
        return work(first)

    server = TwiceBusyServer(10, applies_the_first=False)

    write_two_changes(server, overlap_at_first)

    assert server.request_times == pytest.approx([0, 30, 30])
