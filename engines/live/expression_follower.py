"""Follows the loudness and brightness of the held notes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from ..dsp import timbre
from ..dsp.arrays import History
from ..dsp.resample import HOP_SECONDS
from ..protocol.events import Event, Expression, NoteOn
from .note_emitter import NoteEmitter

_INTERVAL_SECONDS = 1.5 * HOP_SECONDS  # a note is read in every other hop at most


class ExpressionFollower:
    """Reads the notes in turn, one in a hop. A MIDI cable carries that before the next hop, so no note waits for it."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._due_at: dict[int, float] = {}
        self._latest: dict[int, Expression] = {}

    def after(self, events: Iterable[Event], emitter: NoteEmitter) -> Iterator[Event]:
        """Pass on the emitter's events of a hop, and start each new note's readings afresh.

        Under MPE a note's brightness is sent before it, so its `NoteOn` is given that of the sound so far.
        """
        settings = emitter.settings
        is_mpe = settings.poly and settings.bend and not settings.shared_wheel
        for event in events:
            if isinstance(event, NoteOn):
                self._due_at[event.note] = event.time + timbre.SETTLING_SECONDS
                self._latest.pop(event.note, None)
                if settings.expression and is_mpe:
                    event = replace(event, brightness=self._measure(event.note, emitter.pitches_hz).brightness)
            yield event

    def readings(self, at: float, pitches_hz: Mapping[int, float]) -> Iterator[Expression]:
        """Yield this hop's reading, if a note is due. `pitches_hz` has the pitch of each held note."""
        note = min(pitches_hz, key=self._due_at.__getitem__)
        if self._due_at[note] <= at:
            self._due_at[note] = at + _INTERVAL_SECONDS
            level_db, brightness = self._measure(note, pitches_hz)
            if last := self._latest.get(note):
                brightness = timbre.smoothed_brightness(last.brightness, brightness, at - last.at)
            self._latest[note] = Expression(at=at, note=note, level_db=level_db, brightness=brightness)
            yield self._latest[note]

    def _measure(self, note: int, pitches_hz: Mapping[int, float]) -> timbre.Reading:
        window = self._history.last(timbre.LENGTH)
        return timbre.measure(window, list(pitches_hz.values()), list(pitches_hz).index(note))
