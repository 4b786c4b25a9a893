"""The hub's sockets, which never make it wait."""

from __future__ import annotations

import socket
import time
from collections.abc import Iterator
from contextlib import suppress

_SEND_BUFFER_BYTES = 32768  # small, so that little goes stale in it
_STALLED_SECONDS, _MOST_UNSENT_BYTES = 10.0, 4 << 20


class Peer:
    LONGEST_LINE_BYTES = 16 << 20

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self.connection, self.gone = connection, False
        self.unsent, self._unread = bytearray(), bytearray()
        self._moved_at = time.monotonic()

    @property
    def is_stalled(self) -> bool:
        late = time.monotonic() - self._moved_at > _STALLED_SECONDS
        return len(self.unsent) > _MOST_UNSENT_BYTES or (bool(self.unsent) and late)

    def lines(self) -> Iterator[bytes]:
        """Those that have come. A line past the limit ends the connection."""
        try:
            data = self.connection.recv(65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        self._unread += data
        lines = []
        if b"\n" in data:
            *lines, self._unread = self._unread.split(b"\n")
        self.gone |= not data or max(map(len, [*lines, self._unread])) > self.LONGEST_LINE_BYTES
        yield from map(bytes, [] if self.gone else lines)

    def send(self, data: bytes = b"") -> None:
        if not self.unsent:
            self._moved_at = time.monotonic()
        self.unsent += data
        try:
            del self.unsent[: self.connection.send(self.unsent) if self.unsent else 0]
            self._moved_at = time.monotonic()
        except BlockingIOError:
            pass
        except OSError:
            self.unsent.clear()  # reading will find that it has gone, once what it said is heard

    def close(self) -> None:
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)
        self.connection.close()


class Subscriber(Peer):
    """It is sent a picture only for each that it has asked for, so a slow link is never filled with them."""

    LONGEST_LINE_BYTES = 1 << 20
    MOST_REQUESTS = 400  # between two of the hub's rounds, a quarter of a second apart

    def __init__(self, connection: socket.socket, *, owner: bool = False) -> None:
        super().__init__(connection)
        self.owner = owner  # the hub ends when this one leaves, and it may pause for as long as it likes
        self.pictures, self.pictures_due, self.requests = "none", 0, 0
