"""Sends the engine's events to its hub: a hop's note-ons before its other work, and the rest together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ..diagnostics.error_log import log_traceback
from ..diagnostics.errors import TonewireError
from ..protocol.events import Event, NoteOn, Notice, Pitch
from ..protocol.link import Link
from ..protocol.requests import InvalidRequest

_READING_BATCH_SECONDS = 0.055


class EventSender:
    """It is for the audio thread alone. `clock` gives the seconds of input consumed."""

    def __init__(self, link: Link, clock: Callable[[], float]) -> None:
        self.unsent: list[Event] = []
        self._link = link
        self._clock = clock
        self._hop_events: list[Event] = []

    def emit(self, events: Iterable[Event]) -> None:
        """Queue events for the hub and the recorder."""
        for event in events:
            self.unsent.append(event)
            self._hop_events.append(event)

    def flush_note_ons(self) -> None:
        """Send what is queued if a note starts in it. A strum's notes, and all the parts', wake the hub once."""
        if NoteOn in map(type, self.unsent):
            self.flush()

    def take_hop_events(self) -> list[Event]:
        """Return what has been emitted since the last call."""
        events, self._hop_events = self._hop_events, []
        return events

    def notify(self, message: str) -> None:
        self.unsent.append(Notice(at=self._clock(), message=message[: Notice.MAX_MESSAGE_CHARACTERS]))

    @contextmanager
    def notifying_errors(self) -> Iterator[None]:
        """Turn an exception into a notice: whatever a subscriber sends, the audio goes on."""
        try:
            yield
        except Exception as error:
            self.notify(problem_in(error))

    def can_wait(self, at: float) -> bool:
        """Whether the unsent events, of which there are some, are all recent tuner readings. Waking the hub is dear."""
        oldest = self.unsent[0]
        is_recent = isinstance(oldest, Pitch) and at - oldest.at < _READING_BATCH_SECONDS
        return is_recent and set(map(type, self.unsent)) == {Pitch}

    def flush(self) -> None:
        if self.unsent:
            events, self.unsent = self.unsent, []
            self._link.send_events(events)


def problem_in(error: Exception) -> str:
    """Return the line for an error that a request has caused."""
    return (
        str(error) if isinstance(error, TonewireError) else f"{InvalidRequest.from_error(error)} {log_traceback(error)}"
    )
