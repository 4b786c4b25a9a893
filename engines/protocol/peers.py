"""A non-blocking, line-based connection between the hub and another process."""

from __future__ import annotations

import socket
import time
from contextlib import suppress

_SEND_BUFFER_BYTES = 32768  # small, so that little goes stale in it
_LAST_SEND_BUFFER_BYTES = 1 << 20
_RECEIVE_BYTES = 65536
_STALLED_SECONDS = 10.0
_MAX_UNSENT_BYTES = 4 << 20


class Peer:
    """Buffers what the socket will not take yet. The hub drops a peer once it is marked `disconnected`."""

    MAX_LINE_BYTES = 16 << 20

    def __init__(self, connection: socket.socket) -> None:
        connection.setblocking(False)
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SEND_BUFFER_BYTES)
        self.connection = connection
        self.disconnected = False
        self.unsent = bytearray()
        self._partial_line = bytearray()
        self._progress_at = time.monotonic()  # when the backlog began, or last shrank

    @property
    def is_stalled(self) -> bool:
        """Whether the other end has stopped reading."""
        overdue = time.monotonic() - self._progress_at > _STALLED_SECONDS
        return len(self.unsent) > _MAX_UNSENT_BYTES or (bool(self.unsent) and overdue)

    def read_lines(self) -> list[bytes]:
        """Return the whole lines that have arrived. A line past the limit ends the connection."""
        try:
            data = self.connection.recv(_RECEIVE_BYTES)
        except BlockingIOError:
            return []
        except OSError:
            data = b""
        self._partial_line += data
        lines = []
        if b"\n" in data:
            *lines, self._partial_line = self._partial_line.split(b"\n")
        if not data or max(map(len, [*lines, self._partial_line])) > self.MAX_LINE_BYTES:
            self.disconnected = True
        return [] if self.disconnected else [bytes(line) for line in lines]

    def send(self, data: bytes) -> None:
        if not self.unsent:
            self._progress_at = time.monotonic()
        self.unsent += data
        self.flush()

    def flush(self) -> None:
        """Send as much of the backlog as the socket will take."""
        if not self.unsent:
            return
        try:
            del self.unsent[: self.connection.send(self.unsent)]
            self._progress_at = time.monotonic()
        except BlockingIOError:
            pass
        except OSError:
            self.unsent.clear()  # reading finds the disconnection, after the peer's last lines

    def disconnect_after(self, last_line: bytes) -> None:
        """Send a last line in place of the backlog. The socket is full, so its buffer is enlarged to take it."""
        del self.unsent[self.unsent.find(b"\n") + 1 :]  # the first line may be half sent
        with suppress(OSError):
            self.connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _LAST_SEND_BUFFER_BYTES)
        self.send(last_line)
        self.disconnected = True

    def close(self) -> None:
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)
        self.connection.close()
