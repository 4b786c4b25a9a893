"""The tuner's memory: what each reading is aiming at, which strings are done, and how each note has been played."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from functools import lru_cache

from ..engines.protocol.events import Pitch
from ..engines.theory.temperaments import Temperament

IN_TUNE_CENTS, NEAR_CENTS = 2.0, 15.0
TRACE_SECONDS = 10.0
_SETTLED_SECONDS, _HOLD_SECONDS = 0.2, 0.5
_STROBE_CELLS, _FASTEST_STROBE = 2.0, 30.0  # a second for each cent; any faster and it would seem to run backwards


@dataclass(frozen=True)
class Aim:
    note: int
    cents: float
    string: int | None = None


@dataclass
class Record:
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
        self.ticked, self._ticked_before = set[int](), set[int]()
        self.aim: Aim | None = None  # at a string, if there are any
        self.trace: deque[tuple[float, float]] = deque(maxlen=1000)
        self.records: dict[int, Record] = {}
        self.strobe_cells = 0.0
        self._verdict: tuple[int | None, bool] = (None, False)
        self._verdict_at = self._at = 0.0

    def set(self, scale: Temperament, strings: list[int]) -> None:
        if strings != self.strings or scale != self.scale:
            self.records = self.records if scale == self.scale else {}
            self.scale, self.strings, self.locked, self.ticked, self.aim = scale, strings, None, set(), None

    def target(self, note: int) -> float:
        return _nearest(self.scale, note)

    def nearest(self, pitch: Pitch) -> Aim:
        midi = pitch.note + pitch.cents / 100
        target = self.scale.nearest(midi)
        return Aim(round(target), 100 * (midi - target))

    def hear(self, pitch: Pitch, age_seconds: float) -> None:
        if self.aim is None:  # a new note, so of two strings in unison it may be the other's turn
            self._ticked_before = self.ticked
        self.aim = aim = self.nearest(pitch)
        if age_seconds > _SETTLED_SECONDS:
            record = self.records.setdefault(aim.note, Record())
            record.readings, record.total_cents = record.readings + 1, record.total_cents + aim.cents
        if self.strings:
            offs = [100 * (pitch.note - self.target(note)) + pitch.cents for note in self.strings]
            nearest = min(range(len(offs)), key=lambda each: (abs(offs[each]), each in self._ticked_before))
            string = nearest if self.locked is None else self.locked
            self.aim = aim = Aim(self.strings[string], offs[string], string)
            self._tick(string, abs(aim.cents), pitch.at)
        if pitch.at < self._at:
            self.trace.clear()
        speed = min(max(_STROBE_CELLS * aim.cents, -_FASTEST_STROBE), _FASTEST_STROBE)
        self.strobe_cells += speed * min(abs(pitch.at - self._at), 0.05)
        self._at = pitch.at
        self.trace.append((pitch.at, aim.cents))

    def _tick(self, string: int, off_cents: float, at: float) -> None:
        """A string is ticked once it holds in tune, and loses its tick only by holding plainly out."""
        verdict = (string, off_cents <= IN_TUNE_CENTS * (3 if string in self.ticked else 1))
        if verdict != self._verdict or not 0 <= at - self._at < 0.2:
            self._verdict, self._verdict_at = verdict, at
        elif at - self._verdict_at >= _HOLD_SECONDS:
            self.ticked = self.ticked | {string} if verdict[1] else self.ticked - {string}


@lru_cache(256)
def _nearest(scale: Temperament, note: int) -> float:
    return scale.nearest(note)
