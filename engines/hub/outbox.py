"""Hands events to a reader that may be slow, without ever making the hub wait."""

from __future__ import annotations

import threading
from collections.abc import Callable
from itertools import count

from ..protocol.events import Bend, Event, Pitch

_PERISHABLE = (Pitch, Bend)
_CLOSE_SECONDS = 2.0


class Outbox:
    """Once `slack` events are waiting, a new reading replaces the last. Notes are never dropped."""

    def __init__(self, write: Callable[[list[Event]], None], on_gone: Callable[[], None], *, slack: int) -> None:
        self._write, self._on_gone, self._slack = write, on_gone, slack
        self._waiting: dict[int | str, Event] = {}
        self._numbers = count()
        self._changed = threading.Condition()
        self._closed = False
        self.failure: OSError | None = None
        self._thread = threading.Thread(target=self._deliver, daemon=True)
        self._thread.start()

    def put(self, events: list[Event]) -> None:
        with self._changed:
            for event in events:
                perishable = isinstance(event, _PERISHABLE) and len(self._waiting) >= self._slack
                key = event.type if perishable else next(self._numbers)
                self._waiting.pop(key, None)
                self._waiting[key] = event
            self._changed.notify()

    def close(self) -> None:
        """Wait a little for the reader to take the rest."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join(_CLOSE_SECONDS)

    def _deliver(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                events, self._waiting = list(self._waiting.values()), {}
            if not events:
                return
            try:
                self._write(events)
            except OSError as error:
                self.failure = error
                return self._on_gone()
