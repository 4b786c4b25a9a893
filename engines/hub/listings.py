"""Lists the input devices or the MIDI ports for subscribers, without blocking the hub."""

from __future__ import annotations

import json
import subprocess
import threading
from contextlib import suppress

from ..processes.children import TONEWIRE
from ..protocol.link import encode
from ..protocol.status import Choices
from .event_loop import EventLoop
from .subscribers import Subscriber

_TIMEOUT_SECONDS = 15


class Listings:
    """Asks a new process each time, since PortAudio sees only the devices that were there when it started."""

    def __init__(self, loop: EventLoop) -> None:
        self._loop = loop
        self._waiting: dict[str, set[Subscriber]] = {}  # for each kind that is being listed

    def send(self, kind: str, subscriber: Subscriber) -> None:
        """Send the `Choices` of a kind once they are known."""
        if kind not in self._waiting:
            threading.Thread(target=self._list, args=(kind,), daemon=True).start()
        self._waiting.setdefault(kind, set()).add(subscriber)

    def _list(self, kind: str) -> None:
        rows = []
        with suppress(OSError, ValueError, subprocess.SubprocessError):
            argv = [*TONEWIRE, "private-list", kind]
            done = subprocess.run(argv, stdin=subprocess.DEVNULL, capture_output=True, timeout=_TIMEOUT_SECONDS)
            rows = json.loads(done.stdout)
        self._loop.call_soon(lambda: self._reply(Choices(kind=kind, choices=tuple(rows))))

    def _reply(self, choices: Choices) -> None:
        for subscriber in self._waiting.pop(choices.kind):
            subscriber.send(encode(choices))
