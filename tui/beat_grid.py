"""The beats and bar lines of a recording, for moving through it and for naming a place in it."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from ..engines.protocol.review import TakeSummary
from ..engines.theory.meters import Meter

_TOLERANCE_SECONDS = 0.002
_EARLY_SECONDS = 0.07  # a note that is so much before a beat is on it


@dataclass(frozen=True)
class Grid:
    """Times in order. Where there are none, they go on evenly at `step_seconds`."""

    times: Sequence[float]
    step_seconds: float

    def after(self, seconds: float) -> float:
        seconds += _TOLERANCE_SECONDS
        if (index := bisect_right(self.times, seconds)) < len(self.times):
            return self.times[index]
        origin = self.times[-1] if self.times else 0
        return origin + (math.floor((seconds - origin) / self.step_seconds) + 1) * self.step_seconds

    def before(self, seconds: float) -> float:
        seconds -= _TOLERANCE_SECONDS
        if (index := bisect_left(self.times, seconds)) < len(self.times):
            return self.times[index - 1] if index else 0.0
        origin = self.times[-1] if self.times else 0
        return max(0.0, origin + (math.ceil((seconds - origin) / self.step_seconds) - 1) * self.step_seconds)

    def step(self, seconds: float, direction: int) -> float:
        """Return the next time in a direction. One that a note at `seconds` would count as being on is passed over."""
        return self.after(seconds + _EARLY_SECONDS) if direction > 0 else self.before(seconds - _EARLY_SECONDS)

    def around(self, seconds: float) -> tuple[float, float]:
        """Return the start and the end of the beat or the bar that a note at this time belongs to."""
        start = self.before(seconds + _EARLY_SECONDS)
        return start, self.after(start)


class BeatGrid:
    def __init__(self, summary: TakeSummary | None, tempo_bpm: float = 120, meter: str = "4/4") -> None:
        """The tempo and the meter are for while there is no `summary`."""
        self._bar_numbers = dict(summary.bars) if summary else {}
        beat_seconds = 60 / (summary.tempo_bpm if summary else tempo_bpm)
        beats_per_bar = Meter.named(summary.meter if summary else meter).beats_per_bar
        self.beats = Grid(summary.beats if summary else (), beat_seconds)
        self.bars = Grid(list(self._bar_numbers), beat_seconds * beats_per_bar)

    def place_of(self, seconds: float) -> str:
        """Return the bar and the beat in words, or nothing where the score has no numbered bar."""
        start, _ = self.bars.around(seconds)
        if self._bar_numbers.get(start, 0) < 1:
            return ""
        beat = bisect_left(self.beats.times, seconds + _EARLY_SECONDS) - bisect_left(self.beats.times, start)
        return f"bar {self._bar_numbers[start]}, beat {max(1, beat)}"
