"""Follows the loudness and brightness of the held notes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from ..dsp import timbre
from ..dsp.arrays import History
from ..dsp.resample import HOP_SECONDS
from ..protocol.events import Event, Expression, NoteOn

_INTERVAL_SECONDS = 1.5 * HOP_SECONDS  # a note is read in every other hop at most


class ExpressionFollower:
    """Reads the notes in turn, one in a hop. A MIDI cable carries that before the next hop, so no note waits for it."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._due_at: dict[int, float] = {}
        self._latest: dict[int, Expression] = {}

    def after(self, events: Iterable[Event]) -> Iterator[Event]:
        """Pass on a hop's note events, and start each new note's readings afresh."""
        for event in events:
            if isinstance(event, NoteOn):
                self._due_at[event.note] = event.time + timbre.SETTLING_SECONDS
                self._latest.pop(event.note, None)
            yield event

    def readings(self, at: float, pitches_hz: Mapping[int, float]) -> Iterator[Expression]:
        """Yield this hop's reading, if a note is due. `pitches_hz` has the pitch of each held note."""
        note = min(pitches_hz, key=self._due_at.__getitem__)
        if self._due_at[note] <= at:
            self._due_at[note] = at + _INTERVAL_SECONDS
            window = self._history.last(timbre.LENGTH)
            level_db, brightness = timbre.measure(window, list(pitches_hz.values()), list(pitches_hz).index(note))
            if last := self._latest.get(note):
                brightness = timbre.smoothed_brightness(last.brightness, brightness, at - last.at)
            self._latest[note] = Expression(at=at, note=note, level_db=level_db, brightness=brightness)
            yield self._latest[note]
