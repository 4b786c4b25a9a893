"""Where a hub's events come from: its own supervised engine or, over ssh, another machine's hub."""

from __future__ import annotations

import socket
import time
from collections.abc import Callable, Mapping
from typing import Any

from ..protocol.events import Event, from_json
from ..protocol.link import encode
from ..protocol.peers import Peer
from ..protocol.requests import Request, SetAnalyser
from ..protocol.takes import HUB_KEYS, DescribeParts
from .event_loop import EventLoop
from .supervisor import Supervisor

_NO_ANALYSERS: tuple[str, set[str]] = ("none", set())


class Upstream:
    """The connection to the engine or the remote hub. `supervisor` is None for a remote hub."""

    def __init__(self, loop: EventLoop, on_event: Callable[[Event], None]) -> None:
        self.supervisor: Supervisor | None = None
        self.peer: Peer | None = None
        self.received_at = 0.0  # by time.monotonic
        self._loop = loop
        self._on_event = on_event
        self._analysers = _NO_ANALYSERS
        self._described = DescribeParts(values={})

    def connect(self, target: Supervisor | socket.socket) -> None:
        if isinstance(target, Supervisor):
            self.supervisor = target
            self.start_engine()
        else:
            self._attach(Peer(target))

    def start_engine(self) -> None:
        """Start an engine, unless the supervisor is still backing off."""
        if self.supervisor and (peer := self.supervisor.start()):
            self._attach(peer)

    def request(self, request: Request) -> None:
        """Send a request. It is dropped while no engine is running."""
        if self.peer:
            self.peer.send(encode(request))

    def set_analyser(self, kind: str, parts: set[str]) -> None:
        """Have the engine compute spectrum frames of that kind for those parts, if it does not already."""
        if self.supervisor and self.peer and (kind, parts) != self._analysers:
            self._analysers = (kind, parts)
            self.request(SetAnalyser(kind=kind, parts=tuple(parts)))

    def describe_parts(self, values: Mapping[str, Mapping[str, Any]]) -> None:
        """Tell the engine what takes keep of each part's MIDI and tuning, unless it knows."""
        request = DescribeParts(values={name: {key: values[name][key] for key in HUB_KEYS} for name in values if name})
        if self.supervisor and self.peer and request != self._described:
            self._described = request
            self.request(request)

    def tick(self) -> None:
        """Start an engine if none is running, and disconnect one that has hung."""
        if not self.peer:
            self.start_engine()
        elif self.supervisor:
            self.supervisor.tick()
            if self.supervisor.has_timed_out:
                self.peer.disconnected = True

    def _attach(self, peer: Peer) -> None:
        self.peer = peer
        self._analysers = _NO_ANALYSERS
        self._described = DescribeParts(values={})
        self._loop.add_reader(peer.connection, lambda: self._read_events(peer))

    def _read_events(self, peer: Peer) -> None:
        self.received_at = time.monotonic()
        for line in peer.read_lines():
            try:
                event = from_json(line)
            except (ValueError, LookupError, TypeError):  # a hub that was killed may have read half of it
                continue
            if event:
                if self.supervisor:
                    self.supervisor.observe(event)
                self._on_event(event)
