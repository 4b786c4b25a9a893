"""One end of a local socket that carries JSON lines: events one way, and requests the other."""

from __future__ import annotations

import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Protocol

from .events import Event, from_json
from .requests import Request, request_from_json


class HubLink(Protocol):
    """An app's connection to a hub."""

    def events(self) -> Iterator[Event]: ...

    def request(self, request: Request) -> None: ...

    def disconnect(self) -> None: ...


class Link:
    """A blocking connection. Sending never fails: the reader finds out that the other end has gone."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._reader = connection.makefile("rb")
        self._send_lock = threading.Lock()

    def send_events(self, events: list[Event]) -> None:
        self.send(b"".join(map(encode, events)))

    def events(self) -> Iterator[Event]:
        return filter(None, map(from_json, self._lines()))

    def request(self, request: Request) -> None:
        self.send(encode(request))

    def requests(self) -> Iterator[Request]:
        return filter(None, map(request_from_json, self._lines()))

    def messages(self) -> Iterator[Request | Event]:
        """For an end that is sent both kinds."""
        return filter(None, (request_from_json(line) or from_json(line) for line in self._lines()))

    def disconnect(self) -> None:
        with suppress(OSError):
            self._connection.shutdown(socket.SHUT_RDWR)

    def send(self, data: bytes) -> None:
        with self._send_lock, suppress(OSError):
            self._connection.sendall(data)

    def _lines(self) -> Iterator[bytes]:
        with suppress(OSError):
            while (line := self._reader.readline()).endswith(b"\n"):
                yield line


def encode(message: Event | Request) -> bytes:
    """Return a message as the line that goes over a socket."""
    return message.to_json().encode() + b"\n"
