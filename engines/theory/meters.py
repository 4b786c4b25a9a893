"""Bars, beats and the grid that notes are written on, counted in ticks."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import gcd
from typing import NamedTuple

from ..diagnostics.errors import SettingError

QUARTER = 24  # ticks, so that 32nds and triplet 16ths are both whole
WHOLE = 4 * QUARTER
HALF = 2 * QUARTER
EIGHTH = QUARTER // 2
SIXTEENTH = QUARTER // 4
THIRTY_SECOND = QUARTER // 8
TRIPLET_QUARTER = HALF // 3
TRIPLET_EIGHTH = QUARTER // 3
TRIPLET_SIXTEENTH = EIGHTH // 3
# Each quantisation grid's steps: the straight one and, if it has triplets, theirs.
GRIDS = {
    "auto": (THIRTY_SECOND, TRIPLET_SIXTEENTH),
    "4": (QUARTER,),
    "8": (EIGHTH,),
    "16": (SIXTEENTH,),
    "32": (THIRTY_SECOND,),
    "8t": (EIGHTH, TRIPLET_EIGHTH),
    "16t": (SIXTEENTH, TRIPLET_SIXTEENTH),
    "32t": (THIRTY_SECOND, TRIPLET_SIXTEENTH),
}
USUAL_METERS = ("2/4", "3/4", "4/4", "5/4", "2/2", "3/8", "5/8", "6/8", "7/8", "9/8", "12/8")
_GRID_WORDS = {"quarter": "4", "eighth": "8", "sixteenth": "16", "triplet": "8t"}


def is_triplet(ticks: int) -> bool:
    """Return whether a position or a length can be written only with a triplet."""
    return ticks % THIRTY_SECOND != 0


def grid_named(text: str) -> str:
    """Return the key of `GRIDS` that text such as "16", "1/16" or "sixteenths" means."""
    name = re.sub(r"^1/|(?<=\d)(th|nd)s?|s$", "", text.strip().lower())
    if (name := _GRID_WORDS.get(name, name)) not in GRIDS:
        raise SettingError(
            f"The grid cannot be {text!r}. Give 4, 8, 16 or 32; 8t, 16t or 32t for triplets too; or auto."
        )
    return name


@dataclass(frozen=True)
class Meter:
    """A time signature."""

    upper: int = 4
    lower: int = 4

    @classmethod
    def parse(cls, text: str) -> Meter:
        if not re.fullmatch(r"\s*[1-9]\d?\s*/\s*[1-9]\s*", text) or not cls.named(text).can_be_given:
            raise SettingError(f"The meter cannot be {text!r}. Write it like 3/4 or 6/8: 2 to 16 over 2, 4 or 8.")
        return cls.named(text)

    @classmethod
    def named(cls, name: str) -> Meter:
        """Return the meter that has this `name`, which a MIDI file's may have though it cannot be given."""
        return cls(*map(int, name.split("/")))

    @classmethod
    def lasting(cls, ticks: int) -> Meter:
        """Return the meter of a bar of this length, which is a whole number of 16ths."""
        unit = gcd(ticks, QUARTER)
        return cls(ticks // unit, WHOLE // unit)

    @property
    def can_be_given(self) -> bool:
        """Whether the beat tracker and the metronome take it."""
        return 2 <= self.upper <= 16 and self.lower in (2, 4, 8)

    @property
    def is_compound(self) -> bool:
        return self.upper % 3 == 0 and (self.lower >= 8 or self.upper > 3)

    @property
    def bar(self) -> int:
        """The length of a bar, in ticks."""
        return self.upper * WHOLE // self.lower

    @property
    def beat(self) -> int:
        """The length in ticks of the beat that the tempo counts: a dotted quarter in 6/8."""
        return WHOLE // self.lower * (3 if self.is_compound else 1)

    @property
    def beats_per_bar(self) -> int:
        return self.bar // self.beat

    @property
    def name(self) -> str:
        return f"{self.upper}/{self.lower}"

    def phases(self, grid: str) -> list[int]:
        """Return the ticks within a beat at which a note may begin. Only a beat of whole quarters has triplets."""
        steps = GRIDS[grid] if self.beat % QUARTER == 0 else GRIDS[grid][:1]
        steps = tuple(step for step in steps if self.beat % step == 0)
        return [tick for tick in range(self.beat) if any(tick % step == 0 for step in steps)] or [0]


class Bar(NamedTuple):
    number: int  # from 0
    start: int
    meter: Meter

    @property
    def end(self) -> int:
        return self.start + self.meter.bar


class Bars:
    """The bars of a score whose meter may change. They go on without end, in the first meter and in the last."""

    def __init__(self, meters: Mapping[int, Meter]) -> None:
        """`meters` is by the tick of the bar line from which each holds, in order. The first is that of bar 0."""
        self._starts, self._meters = list(meters), list(meters.values())
        self._numbers = [0]
        for (start, end), meter in zip(pairwise(meters), self._meters, strict=False):
            self._numbers.append(self._numbers[-1] + (end - start) // meter.bar)

    def numbered(self, number: int) -> Bar:
        section = max(bisect(self._numbers, number) - 1, 0)
        meter = self._meters[section]
        return Bar(number, self._starts[section] + (number - self._numbers[section]) * meter.bar, meter)

    def at(self, tick: float) -> Bar:
        """Return the bar that a position lies in."""
        section = max(bisect(self._starts, tick) - 1, 0)
        start, meter = self._starts[section], self._meters[section]
        count = int((tick - start) // meter.bar)
        return Bar(self._numbers[section] + count, start + count * meter.bar, meter)

    def nearest_line(self, tick: float) -> int:
        bar = self.at(tick)
        return min(bar.start, bar.end, key=lambda line: abs(line - tick))
