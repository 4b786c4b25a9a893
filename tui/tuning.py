"""The tuner's state: each reading's deviation from its target, which strings are in tune, and each note's mean."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import lru_cache

from ..engines.protocol.events import Pitch
from ..engines.theory.temperaments import Temperament

IN_TUNE_CENTS, NEAR_CENTS = 2.0, 15.0
TRACE_SECONDS = 10.0
_SETTLED_SECONDS = 0.2  # a note's attack is left out of its mean
_HOLD_SECONDS = 0.5
_MAX_GAP_SECONDS = 0.2  # between the readings of one hold
_UNTICK_CENTS = 3 * IN_TUNE_CENTS
_TRACE_READINGS = 1000
_STROBE_CELLS = 2.0  # a second, for each cent
_FASTEST_STROBE = 30.0  # cells a second: any faster and it would seem to run backwards
_MAX_STROBE_STEP_SECONDS = 0.05


@dataclass(frozen=True)
class Deviation:
    """How far a reading is from the note or the string that it is compared with."""

    note: int
    cents: float
    string: int | None = None


@dataclass
class NoteStatistics:
    readings: int = 0
    total_cents: float = 0.0

    @property
    def cents(self) -> float:
        return self.total_cents / self.readings


class Tuning:
    def __init__(self) -> None:
        self.scale = Temperament.named("equal")
        self.strings: list[int] = []
        self.locked: int | None = None
        self.ticked: set[int] = set()
        self._ticked_before: set[int] = set()
        self.deviation: Deviation | None = None  # from a string, if there are any
        self.trace: deque[tuple[float, float]] = deque(maxlen=_TRACE_READINGS)
        self.statistics: dict[int, NoteStatistics] = {}
        self.strobe_cells = 0.0
        self._string_state: tuple[int | None, bool] = (None, False)
        self._string_state_at = self._at = 0.0

    def set(self, scale: Temperament, strings: list[int]) -> None:
        if strings != self.strings or scale != self.scale:
            if scale != self.scale:
                self.statistics = {}
            self.scale = scale
            self.strings = strings
            self.locked = None
            self.ticked = set()
            self.deviation = None

    def target(self, note: int) -> float:
        return _nearest(self.scale, note)

    def nearest(self, pitch: Pitch) -> Deviation:
        midi = pitch.note + pitch.cents / 100
        target = self.scale.nearest(midi)
        return Deviation(round(target), 100 * (midi - target))

    def add_reading(self, pitch: Pitch, age_seconds: float) -> None:
        if self.deviation is None:  # a new note, so of two strings in unison it may be the other's turn
            self._ticked_before = self.ticked
        self.deviation = deviation = self.nearest(pitch)
        if age_seconds > _SETTLED_SECONDS:
            statistics = self.statistics.setdefault(deviation.note, NoteStatistics())
            statistics.readings += 1
            statistics.total_cents += deviation.cents
        if self.strings:
            string_cents = [100 * (pitch.note - self.target(note)) + pitch.cents for note in self.strings]
            nearest = min(
                range(len(string_cents)), key=lambda each: (abs(string_cents[each]), each in self._ticked_before)
            )
            string = nearest if self.locked is None else self.locked
            self.deviation = deviation = Deviation(self.strings[string], string_cents[string], string)
            self._tick(string, abs(deviation.cents), pitch.at)
        if pitch.at < self._at:
            self.trace.clear()
        speed = min(max(_STROBE_CELLS * deviation.cents, -_FASTEST_STROBE), _FASTEST_STROBE)
        self.strobe_cells += speed * min(abs(pitch.at - self._at), _MAX_STROBE_STEP_SECONDS)
        self._at = pitch.at
        self.trace.append((pitch.at, deviation.cents))

    def _tick(self, string: int, off_cents: float, at: float) -> None:
        """Tick a string once it holds in tune. With hysteresis: it loses its tick only by holding plainly out."""
        in_tune = off_cents <= (_UNTICK_CENTS if string in self.ticked else IN_TUNE_CENTS)
        state = (string, in_tune)
        if state != self._string_state or not 0 <= at - self._at < _MAX_GAP_SECONDS:
            self._string_state = state
            self._string_state_at = at
        elif at - self._string_state_at >= _HOLD_SECONDS:
            self.ticked = self.ticked | {string} if in_tune else self.ticked - {string}


@lru_cache(256)
def _nearest(scale: Temperament, note: int) -> float:
    return scale.nearest(note)
