"""The local socket between the engine and the app: JSON lines both ways, events out and requests in."""

from __future__ import annotations

import json
import socket
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from .events import Event, from_json

LONGEST_LINE_BYTES = 1 << 20


class Link:
    def __init__(self, connection: socket.socket) -> None:
        self._connection = connection
        self._reader = connection.makefile("rb")

    def send_events(self, events: list[Event]) -> None:
        self._connection.sendall("".join(event.to_json() + "\n" for event in events).encode())

    def events(self) -> Iterator[Event]:
        return filter(None, map(from_json, self._lines()))

    def request(self, kind: str, **fields: Any) -> None:
        with suppress(OSError):  # whoever reads the events learns that the engine has gone
            self._connection.sendall(json.dumps({"type": kind, **fields}).encode() + b"\n")

    def requests(self) -> Iterator[dict[str, Any]]:
        return map(json.loads, self._lines())

    def hang_up(self) -> None:
        with suppress(OSError):
            self._connection.shutdown(socket.SHUT_RDWR)

    def _lines(self) -> Iterator[bytes]:
        with suppress(OSError):
            while (line := self._reader.readline(LONGEST_LINE_BYTES)).endswith(b"\n"):
                yield line
