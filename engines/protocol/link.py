"""One end of a local socket: JSON lines both ways, events one way and requests the other. Its calls may wait."""

from __future__ import annotations

import json
import socket
import threading
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .events import Event, from_json


class Link:
    """Sending never fails: whoever reads learns that the other end has gone."""

    def __init__(self, connection: socket.socket) -> None:
        self._connection, self._reader, self._sending = connection, connection.makefile("rb"), threading.Lock()

    def send_events(self, events: list[Event]) -> None:
        self._send("".join(event.to_json() + "\n" for event in events).encode())

    def events(self) -> Iterator[Event]:
        return filter(None, map(from_json, self._lines()))

    def request(self, kind: str, /, **fields: Any) -> None:
        self._send(request_line(kind, **fields))

    def requests(self) -> Iterator[dict[str, Any]]:
        return map(json.loads, self._lines())

    def hang_up(self) -> None:
        with suppress(OSError):
            self._connection.shutdown(socket.SHUT_RDWR)

    def _send(self, data: bytes) -> None:
        with self._sending, suppress(OSError):
            self._connection.sendall(data)

    def _lines(self) -> Iterator[bytes]:
        with suppress(OSError):
            while (line := self._reader.readline()).endswith(b"\n"):
                yield line


def request_line(kind: str, /, **fields: Any) -> bytes:
    return json.dumps({"type": kind, **fields}).encode() + b"\n"
