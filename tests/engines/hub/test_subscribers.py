import socket

from tonewire.engines.hub.subscribers import Subscriber
from tonewire.engines.protocol import peers
from tonewire.engines.protocol.events import Notice
from tonewire.engines.protocol.link import Link, encode


def test_a_client_that_is_dropped_for_being_slow_is_told_so_after_whole_lines(monkeypatch):
    monkeypatch.setattr(peers, "_STALLED_SECONDS", 0)
    hub_end, client_end = socket.socketpair()
    subscriber = Subscriber(hub_end)
    client_end.sendall(b'{"type":"report"}\n')  # unread when the hub closes
    notice = Notice(at=0, message="x" * 50001)
    for _ in range(20):
        subscriber.deliver(notice, encode(notice))
    subscriber.tick()
    assert subscriber.disconnected
    subscriber.close()
    with client_end:
        *before, last = Link(client_end).events()
    assert set(before) == {notice} and last.refused and "too slow" in last.problem and "is running" in last.problem
