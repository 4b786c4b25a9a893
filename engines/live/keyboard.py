"""Turns the tones that are held into note and tuner events. Every note-on made here gets its note-off."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..dsp.arrays import History
from ..dsp.levels import to_db, velocity_of
from ..dsp.resample import RATE
from ..dsp.tuner import Tuner, glance
from ..events import Bend, Event, NoteOff, NoteOn, Pitch
from ..plugin import Tone
from ..settings import Settings
from ..theory.notes import LOWEST, note_name, to_hz, to_midi
from ..theory.scales import Scale

_DEEP_NOTE = 38
_RELEASE_SECONDS = 0.03  # about how long a detector takes to be sure that a note has ended


@dataclass
class _Key:
    sent: int  # the note after snapping
    hz: float  # of the tempered note before snapping
    time: float
    confidence: float
    tuner: Tuner


class Keyboard:
    def __init__(self, history: History, settings: Settings) -> None:
        self.settings = settings
        self.clear = False  # whether the tuner found a real partial at its last reading
        self._history = history
        self._keys: dict[int, _Key] = {}
        self._lifted: dict[int, float] = {}  # when each note last ended

    @property
    def playing(self) -> bool:
        return bool(self._keys)

    @property
    def has_played(self) -> bool:
        return bool(self._keys or self._lifted)

    def hold(self, tones: Sequence[Tone], at: float) -> Iterator[Event]:
        """Make `tones` the notes that sound. Note-offs come first."""
        held = {round(to_midi(tone.hz, self.settings.a4_hz)): tone for tone in tones}
        starts = {
            note: max(0.0, at - (tone.began_seconds_ago or 0))
            for note, tone in held.items()
            if tone.began_seconds_ago is not None
        }
        for note in [note for note in self._keys if note not in held or note in starts]:
            yield self._lift(note, at, starts.get(note, min(starts.values(), default=at - _RELEASE_SECONDS)))
        for note, began in starts.items():
            heard = self._measured(note, at - began)
            hz = to_hz(heard, self.settings.a4_hz)
            sent = self._snapped(heard, hz)
            for twin in [twin for twin, key in self._keys.items() if key.sent == sent]:
                yield self._lift(twin, at, began)
            # A note cannot begin before its key came up, nor, one at a time, before any did.
            time = max(
                began, self._lifted.get(sent, 0) if self.settings.poly else max(self._lifted.values(), default=0)
            )
            self._keys[note] = _Key(sent, hz, time, 1.0, Tuner(hz))
            yield NoteOn(
                at=at, time=round(time, 4), note=sent, name=note_name(sent), velocity=self._velocity(at - time)
            )
        for note, key in self._keys.items():
            key.confidence = held[note].confidence

    def release(self, at: float) -> list[Event]:
        return [self._lift(note, at, at) for note in list(self._keys)]

    def pitch(self, at: float, *, crowded: bool) -> Pitch:
        """The tuner's reading of the newest note."""
        key = next(reversed(self._keys.values()))
        reading = key.tuner.read(self._history, at - key.time, crowded=crowded)
        self.clear = reading.clear
        time = max(key.time, at - reading.seconds_ago)
        return Pitch.of(reading.hz, self.settings.a4_hz, at=at, time=time, confidence=key.confidence)

    def bends(self, at: float, *, crowded: bool) -> Iterator[Bend]:
        for key in self._keys.values():
            reading = glance(self._history, key.hz, crowded=crowded)
            if reading and at - key.time >= reading.seconds_ago:
                yield Bend(at=at, note=key.sent, cents=round(1200 * math.log2(reading.hz / key.hz), 2))

    def _lift(self, note: int, at: float, time: float) -> NoteOff:
        key, self.clear = self._keys.pop(note), False
        self._lifted[key.sent] = time = min(at, max(time, key.time + 0.005))
        return NoteOff(at=at, time=round(time, 4), note=key.sent)

    def _measured(self, note: int, age_seconds: float) -> int:
        """A deep tone with no harmonics can be named a semitone out, and the tuner can tell by then."""
        reading = glance(self._history, to_hz(note, self.settings.a4_hz)) if note <= _DEEP_NOTE else None
        if reading and reading.partial == 1 and reading.doubt_cents < 0.5 and age_seconds >= 1.5 * reading.seconds_ago:
            midi = to_midi(reading.hz, self.settings.a4_hz)
            return round(midi) if abs(midi - note) > 0.75 and round(midi) >= LOWEST else note
        return note

    def _snapped(self, note: int, hz: float) -> int:
        if self.settings.scale is None:
            return note
        reading = glance(self._history, hz)  # a note between two of the scale goes to the side that it leans to
        lean = min(max(12 * math.log2(reading.hz / hz), -0.49), 0.49) if reading else 0
        return Scale.parse(self.settings.scale).snap(note + lean)

    def _velocity(self, age_seconds: float) -> int:
        attack = self._history.last(round(min(max(age_seconds, 0.02), 0.15) * RATE))
        return velocity_of(to_db(float(np.ptp(attack) / 2) ** 2))
