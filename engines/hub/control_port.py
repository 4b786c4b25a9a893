"""Keeps a process reading the control port, so that no MIDI system's callback ever waits for the hub."""

from __future__ import annotations

import subprocess
import time
from collections.abc import Callable

from ..processes.children import reap_child, start_child
from ..protocol.control import ControlMessage, ControlStatus, ReadControlPort
from ..protocol.events import from_json
from ..protocol.link import encode
from ..protocol.peers import Peer
from .event_loop import EventLoop

_RESTART_SECONDS = 1.0
_EXIT_SECONDS = 1.0


class ControlPort:
    """`on_event` gets each message, and each change of the port's status."""

    def __init__(
        self, loop: EventLoop, api: str | None, on_event: Callable[[ControlMessage | ControlStatus], None]
    ) -> None:
        self._loop = loop
        self._api = api
        self._on_event = on_event
        self._name: str | None = None
        self._peer: Peer | None = None
        self._processes: list[subprocess.Popen[bytes]] = []
        self._start_at = 0.0

    def select(self, name: str | None) -> None:
        self._disconnect()
        self._name = name
        self._start_at = 0.0
        self.tick()

    def tick(self) -> None:
        """Start the process if none is running. It exits with a MIDI server."""
        self._processes = [process for process in self._processes if process.poll() is None]
        if self._name and not self._peer and time.monotonic() >= self._start_at:
            process, connection = start_child("private-control")
            self._processes.append(process)
            self._peer = Peer(connection)
            self._peer.send(encode(ReadControlPort(name=self._name, api=self._api)))
            self._loop.add_reader(connection, self._read)

    def close(self) -> None:
        self.select(None)
        while self._processes:
            reap_child(self._processes.pop(), _EXIT_SECONDS)

    def _read(self) -> None:
        if not (peer := self._peer):  # another callback of this poll has closed it
            return
        for event in map(from_json, peer.read_lines()):
            if isinstance(event, ControlMessage | ControlStatus):
                self._on_event(event)
        if peer.disconnected:
            self._disconnect()
            self._start_at = time.monotonic() + _RESTART_SECONDS
            self._on_event(ControlStatus(problem=f"The control port {self._name!r} has gone. It is being waited for."))

    def _disconnect(self) -> None:
        if self._peer:
            self._loop.remove_reader(self._peer.connection)
            self._peer.close()
            self._peer = None
