"""The time signatures, keys and tempos of a MIDI file whose notes lie on its own grid."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import gcd
from typing import TYPE_CHECKING

from ..storage.midi_messages import (
    DEFAULT_QUARTER_MICROSECONDS,
    KEY_SIGNATURE,
    META,
    SET_TEMPO,
    TIME_SIGNATURE,
    Message,
    quarter_microseconds,
)
from ..theory.keys import Key
from ..theory.meters import GRIDS, QUARTER, Meter

if TYPE_CHECKING:
    from .performance import PlayedNote

_GRID_STEPS = GRIDS["auto"]
_GRID_POINTS = sum(any(tick % step == 0 for step in _GRID_STEPS) for tick in range(QUARTER))  # in a quarter
_LEAST_TOLERANCE_TICKS = 0.12  # some programs start each note a MIDI tick or two late
_OFF_GRID_SHARE = 0.3  # of what random onsets would leave off the grid: grace notes, quintuplets and the like
_STRUMMED_SECONDS, _ROLLED_SECONDS = 0.035, 0.08  # the most from one note of a spread chord to the next
_LOWERS, _MAX_UPPER = (1, 2, 4, 8, 16), 32
_MAX_FIFTHS = 7


class TempoMap:
    """Converts between a recording's seconds and a score's ticks."""

    def __init__(self, quarter_bpms: Mapping[float, float]) -> None:
        """`quarter_bpms` is the tempo from each tick on, in order. The first tick is at 0 s."""
        self.quarter_bpms = quarter_bpms
        self._ticks = list(quarter_bpms)
        self._tick_seconds = [60 / bpm / QUARTER for bpm in quarter_bpms.values()]
        self._seconds = [0.0]
        for (start, end), tick_seconds in zip(pairwise(self._ticks), self._tick_seconds, strict=False):
            self._seconds.append(self._seconds[-1] + (end - start) * tick_seconds)

    def tick_at(self, seconds: float) -> float:
        index = max(bisect(self._seconds, seconds) - 1, 0)
        return self._ticks[index] + (seconds - self._seconds[index]) / self._tick_seconds[index]

    def seconds_at(self, tick: float) -> float:
        index = max(bisect(self._ticks, tick) - 1, 0)
        return self._seconds[index] + (tick - self._ticks[index]) * self._tick_seconds[index]

    def quarter_bpm_at(self, tick: float) -> float:
        return self.quarter_bpms[self._ticks[max(bisect(self._ticks, tick) - 1, 0)]]

    def moved(self, ticks: float, scale: float = 1) -> TempoMap:
        """Return the map of a score whose note values are multiplied by `scale`, and which then moves by `ticks`."""
        return TempoMap({tick * scale + ticks: bpm * scale for tick, bpm in self.quarter_bpms.items()})


@dataclass(frozen=True, kw_only=True)
class SequenceGrid:
    """What a sequenced file states, by the ticks of a score that begins with the file."""

    tempo_map: TempoMap
    meters: dict[int, Meter]  # empty if it states none that can be written
    keys: dict[int, Key]
    states_tempo: bool
    tolerance_ticks: float  # by how much a time on the grid may miss it


@dataclass
class MetaEvents:
    """Gathers a file's tempos and signatures. Of two at one time, the later holds."""

    quarter_bpms: dict[float, float] = field(default_factory=dict)
    meters: dict[int, Meter] = field(default_factory=dict)
    keys: dict[int, Key] = field(default_factory=dict)

    def receive(self, message: Message) -> None:
        if message.kind != META or message.quarters is None:
            return
        tick, data = message.quarters * QUARTER, message.data
        if message.first == SET_TEMPO and (microseconds := quarter_microseconds(data)):
            self.quarter_bpms[tick] = 60e6 / microseconds
        elif message.first == TIME_SIGNATURE and len(data) >= 2 and data[0]:
            self.meters[round(tick)] = Meter(data[0], 2 ** data[1])
        elif message.first == KEY_SIGNATURE and len(data) >= 2:
            fifths = int.from_bytes(data[:1], signed=True)
            if abs(fifths) <= _MAX_FIFTHS:
                self.keys[round(tick)] = Key(fifths, "minor" if data[1] else "major")

    @property
    def unwritable_meters(self) -> list[Meter]:
        return [meter for meter in self.meters.values() if meter.lower not in _LOWERS or meter.upper > _MAX_UPPER]

    def grid_of(self, notes: Sequence[PlayedNote], ticks_per_quarter: int) -> SequenceGrid | None:
        """Return the file's grid, or None if its notes, which are by onset, were not written on it."""
        tempo_map = TempoMap({0: 60e6 / DEFAULT_QUARTER_MICROSECONDS} | self.quarter_bpms)
        tolerance_ticks = max(0.99 * QUARTER / ticks_per_quarter, _LEAST_TOLERANCE_TICKS)
        on_grid, off_grid_count = [], 0
        for before, note in zip([None, *notes], notes, strict=False):
            if before and before.onset == note.onset:
                continue
            if (tick := grid_tick(tempo_map.tick_at(note.onset), tolerance_ticks)) is not None:
                on_grid.append(tick)
            elif not (before and is_spread(before, note)):
                off_grid_count += 1
        hit_probability = min(1, _GRID_POINTS * max(2 * _LEAST_TOLERANCE_TICKS / QUARTER, 1 / ticks_per_quarter))
        most_off_grid = _OFF_GRID_SHARE * (1 - hit_probability) * (len(on_grid) + off_grid_count)
        if not on_grid or off_grid_count > most_off_grid:
            return None
        if not _fits_a_beat(on_grid, self.meters.values() or [Meter()]):
            return None
        return SequenceGrid(
            tempo_map=tempo_map,
            meters={} if self.unwritable_meters else self.meters,
            keys=self.keys,
            states_tempo=bool(self.quarter_bpms),
            tolerance_ticks=tolerance_ticks,
        )


def is_spread(before: PlayedNote, note: PlayedNote) -> bool:
    """Whether a note follows the one before as in a chord that is strummed, or rolled and held."""
    gap = note.onset - before.onset
    return gap < _STRUMMED_SECONDS or (gap < _ROLLED_SECONDS and before.key_offset > note.onset + gap)


def grid_tick(tick: float, tolerance_ticks: float) -> int | None:
    """Return the point of the grid that a position lies on, if there is one."""
    nearest = round(tick)
    is_on_grid = abs(tick - nearest) <= tolerance_ticks and any(nearest % step == 0 for step in _GRID_STEPS)
    return nearest if is_on_grid else None


def _fits_a_beat(ticks: list[int], meters: Iterable[Meter]) -> bool:
    """Whether the notes' common step divides a beat or a bar, or is whole beats. Even 80 bpm under 120 bpm is not."""
    step = gcd(*(following - tick for tick, following in pairwise(ticks)))
    return any(meter.beat and (step % meter.beat == 0 or meter.bar % step == 0) for meter in meters)
