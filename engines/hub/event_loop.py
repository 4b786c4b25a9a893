"""A selector loop that other threads and signal handlers can wake."""

from __future__ import annotations

import queue
import selectors
import socket
from collections.abc import Callable
from contextlib import suppress

_DRAIN_BYTES = 4096


class EventLoop:
    """Runs a callback for each readable socket. Other threads wake it through a socket pair (the self-pipe trick)."""

    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._callbacks: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._wakeup_reader, self._wakeup_writer = socket.socketpair()
        self._wakeup_writer.setblocking(False)
        self.add_reader(self._wakeup_reader, self._run_callbacks)

    def add_reader(self, connection: socket.socket, on_readable: Callable[[], None]) -> None:
        self._selector.register(connection, selectors.EVENT_READ, on_readable)

    def remove_reader(self, connection: socket.socket) -> None:
        self._selector.unregister(connection)

    def call_soon(self, callback: Callable[[], None]) -> None:
        """Run `callback` on the loop's thread. Safe from any thread, and from a signal handler."""
        self._callbacks.put(callback)
        with suppress(OSError):
            self._wakeup_writer.send(b"!")

    def poll(self, timeout_seconds: float) -> None:
        """Wait for a socket to become readable, and run the callbacks of all that are."""
        for key, _ in self._selector.select(timeout_seconds):
            key.data()

    def _run_callbacks(self) -> None:
        self._wakeup_reader.recv(_DRAIN_BYTES)
        while not self._callbacks.empty():
            self._callbacks.get()()
