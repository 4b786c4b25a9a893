"""Hands events to a reader that may be slow, without ever blocking the hub."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from itertools import count

from ..protocol.events import READINGS, Event, Pitch, Strings

_CLOSE_SECONDS = 2.0


class Outbox:
    """A queue with a thread that calls `write`.

    Once `coalesce_after` events are waiting, a reading replaces the one that it outdates. No other is dropped.
    """

    def __init__(
        self, write: Callable[[list[Event]], None], on_failure: Callable[[], None], *, coalesce_after: int
    ) -> None:
        self._write = write
        self._on_failure = on_failure
        self._coalesce_after = coalesce_after
        self._queued: dict[Hashable, Event] = {}  # in order; keyed by a serial number or, to coalesce, by subject
        self._sequence = count()
        self._changed = threading.Condition()
        self._closed = False
        self.failure: OSError | None = None
        self._thread = threading.Thread(target=self._deliver, daemon=True)
        self._thread.start()

    def put(self, events: list[Event]) -> None:
        with self._changed:
            for event in events:
                coalesce = isinstance(event, READINGS) and len(self._queued) >= self._coalesce_after
                key = _subject(event) if coalesce else next(self._sequence)
                self._queued.pop(key, None)  # so that the new reading goes to the back
                self._queued[key] = event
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
                self._changed.wait_for(lambda: self._queued or self._closed)
                events = list(self._queued.values())
                self._queued = {}
            if not events:
                return
            try:
                self._write(events)
            except OSError as error:
                self.failure = error
                self._on_failure()
                return


def _subject(reading: Event) -> Hashable:
    """Return what a reading is of. A part has one tuner, while each note has its own bend and expression."""
    return reading.type, reading.part, None if isinstance(reading, Pitch | Strings) else vars(reading)["note"]
