"""The log: events as JSON lines, each with the time of day, in files that are rotated."""

from __future__ import annotations

import json
import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from logging.handlers import QueueListener, RotatingFileHandler
from pathlib import Path
from queue import Queue

from ..diagnostics.errors import TonewireError, describe
from ..protocol.events import Alert, Chord, Event, NoteOff, NoteOn, Notice, Start

_LOGGED = (Start, NoteOn, NoteOff, Chord, Notice, Alert)
_MAX_QUEUED = 10000  # events; any more are dropped


class _RotatingLog(RotatingFileHandler):
    """Borrows logging's rotation. Each record's `msg` is an event, and only the first failure is reported."""

    on_failure: Callable[[str], None]
    _failing = False

    def format(self, record: logging.LogRecord) -> str:
        event: Event = record.msg  # type: ignore[assignment]
        clock = datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="milliseconds")
        return json.dumps({"type": event.type, "clock": clock, **event._fields()}, separators=(",", ":"))

    def handleError(self, record: logging.LogRecord) -> None:
        if not self._failing:
            self._failing = True
            self.on_failure(f"Cannot write the log ({describe(sys.exception() or OSError())}). Make room on its disk.")


class EventLog:
    """Writes on a thread of its own, so that a slow disk never delays a note."""

    def __init__(self, path: Path, size_mb: float, backup_count: int, on_failure: Callable[[str], None]) -> None:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._handler = _RotatingLog(
                path, maxBytes=round(size_mb * 1e6), backupCount=backup_count, encoding="utf-8"
            )
        except OSError as error:
            raise TonewireError(f"Cannot write the log {path}: {error.strerror}. Give another --log.") from error
        self._handler.on_failure = on_failure
        self._queue: Queue[logging.LogRecord] = Queue()
        self._listener = QueueListener(self._queue, self._handler)
        self._listener.start()

    def write(self, event: Event) -> None:
        if isinstance(event, _LOGGED) and self._queue.qsize() < _MAX_QUEUED:
            self._queue.put(logging.makeLogRecord({"msg": event}))

    def close(self) -> None:
        self._listener.stop()
        with suppress(OSError):
            self._handler.close()
