"""Finds the beat, and each onset's place on it, in one search.

Each guess at the rhythm so far carries a Kalman filter of the beat's time and length (Cemgil and Kappen,
2003), so the grid follows a player who drifts. A guess pays for bad timing and for odd rhythms. Of those
that agree on the present, only the cheapest is kept. A guess may also pay to slow down, to hold a note,
or to swing.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..dsp.spectrum import Doubles
from ..theory.meters import QUARTER, Meter

Ticks = NDArray[np.int64]

_USUAL_BPM, _TEMPO_COST = 99.0, 12.0  # half and double fit alike, so each note pays for leaving 70 to 140
_LANDING_COSTS = {24: 0.3, 12: 0.7, 6: 1.9, 8: 2.8, 3: 5.5, 4: 5.0}  # by the coarsest step that a place is on
_TOGETHER_COST = 7.0
SWUNG = 2 * QUARTER // 3
_SWING_COST, _SWUNG_COST, _UNSWUNG_COST = 5.0, 1.5, 2.0  # once; to land there; and more for a straight place
_TIMING_SECONDS, _DRIFT = np.array([0.016, 0.035]), np.array([0.008, 0.022])  # a steady player, and a free one
_PAUSE_SECONDS = 2.5
_SLOWING_COST, _CLOSING_COST, _CLOSING_BEATS = 7.0, 2.0, 10  # near the end it is to be expected
_HOLD_BEATS, _HOLD_COST = 1.9, 2.5
_AS_EVER, _HELD, _SLOWER, _MUCH_SLOWER = range(4)  # the manners in which a player may come to a note
_SLOWING = np.array([0, 0, 0.05, 0.11])  # and how much each makes every beat longer than the last
_BEAM, _BEAM_COST, _NEAREST = 300, 22.0, 3


@dataclass(frozen=True)
class Pulse:
    ticks: Ticks  # of each onset; a beat falls on every multiple of the meter's
    seconds: Doubles  # when each would have come, played evenly
    beat_seconds: float  # the mean
    beat: int
    last_beat_seconds: float
    swings: bool
    uncounted: list[int]  # the onsets that come after a hold or a pause, whose beats were not counted

    def tick_at(self, seconds: float) -> float:
        """Between the onsets and beyond them."""
        inside = min(max(seconds, self.seconds[0]), self.seconds[-1])
        beyond = (seconds - inside) / (self.last_beat_seconds if seconds > inside else self.beat_seconds)
        return float(np.interp(inside, self.seconds, self.ticks) + beyond * self.beat)


def find_pulse(
    onsets: Sequence[float], meter: Meter, grid: str, bpm: float | None = None, on_beat: int | None = None
) -> Pulse:
    """`onsets` rise, and there is at least one. The one numbered `on_beat` is known to fall on a beat."""
    search = _Search(meter, grid, bpm, onsets[0], on_beat == 0)
    for number, onset in enumerate(onsets[1:], 1):
        search.hear(onset, on_beat == number, onsets[-1] - onset)
    ticks, seconds, periods, manners = search.best()
    gaps = np.diff(seconds)
    playing = (gaps < np.maximum(_PAUSE_SECONDS, 4.5 * periods[1:])) & (manners[1:] == _AS_EVER)
    beats = np.diff(ticks)[playing].sum() / meter.beat
    beat_seconds = 60 / bpm if bpm else gaps[playing].sum() / beats if beats >= 2 else periods[-1]
    uncounted = np.flatnonzero(manners == _HELD).tolist()
    seconds = np.maximum.accumulate(seconds)
    return Pulse(ticks, seconds, float(beat_seconds), meter.beat, search.last_beat_seconds, search.swings, uncounted)


class _Search:
    def __init__(self, meter: Meter, grid: str, bpm: float | None, onset: float, on_beat: bool) -> None:
        self._beat, self._places = meter.beat, np.array(meter.places(grid))
        self._compound = meter.is_compound  # where half and double do not fit alike, so the tempo may range further
        self._usual = 60 / (bpm or _USUAL_BPM * (QUARTER / meter.beat) ** (0.8 if self._compound else 0.6))
        self._leeway = 0.12 if bpm else 0.85 if self._compound else 0.5  # octaves
        self._landing = _landing_costs(meter, grid)
        periods = self._usual * 2 ** (
            np.zeros(1) if bpm else np.arange(-self._leeway - 0.1, self._leeway + 0.11, 1 / 15)
        )
        starts = np.meshgrid(periods, self._places[: 1 if on_beat else None], (0, 1), range(len(self._landing)))
        period, place, free, self._swing = (x.ravel() for x in starts)
        self._tick, self._free, self._gap = place, free, np.zeros_like(place)
        self._cost = 2 * self._landing[self._swing, place] + _SWING_COST * self._swing
        self._cost += 0.5 * np.abs(np.log2(period / self._usual))
        self._time, self._period = np.full(len(place), float(onset)), period
        self._doubt = np.array([_TIMING_SECONDS[free] ** 2, 0 * period, (0.025 * period) ** 2])  # time, both, period
        self._stretch = np.ones(len(place))  # of the beat, while it slows
        self._trail = [(np.zeros(0, np.int16), place.astype(np.int32), self._time, period, np.zeros(len(place), "i1"))]

    def hear(self, onset: float, on_beat: bool, seconds_left: float) -> None:
        guess, tick, manner = self._choices(onset, on_beat)
        gap, period, free = tick - self._tick[guess], self._period[guess], self._free[guess]
        slower, held, was_slow = manner >= _SLOWER, manner == _HELD, self._stretch[guess] > 1
        stretch = np.where(slower, self._stretch[guess] + _SLOWING[manner] * gap / self._beat, 1)
        beats = gap / self._beat * np.where(slower, (stretch + self._stretch[guess]) / 2, 1)
        time_doubt, both, period_doubt = self._doubt[:, guess]
        period_doubt = period_doubt + np.minimum(beats, 8) * (_DRIFT[free] * period) ** 2
        time_doubt = time_doubt + beats * (2 * both + beats * period_doubt)
        time_doubt += (np.where(held, 0.3, 0.35 * (stretch - 1) * beats) * period) ** 2
        both = (both + beats * period_doubt) * np.where(held, 0.2, 1)
        closing = seconds_left < _CLOSING_BEATS * period
        price = (slower & ~was_slow) * np.where(closing, _CLOSING_COST, _SLOWING_COST) + 4 * _SLOWING[manner]
        price += held * _HOLD_COST * (onset - self._time[guess] < _PAUSE_SECONDS)
        expected = self._time[guess] + beats * period
        error, spread = onset - expected, time_doubt + _TIMING_SECONDS[free] ** 2
        surprise = 1 + error**2 / spread / 4  # Student's t, which forgives a stray onset
        cost = self._cost[guess] + 2.5 * np.log(surprise) + 0.5 * np.log(spread) + self._oddness(guess, tick)
        cost += price + _TEMPO_COST * np.maximum(np.abs(np.log2(period / self._usual)) - self._leeway, 0)

        state = np.round(24 * np.log2(period)).astype(int) * self._beat + tick % self._beat
        state = 8 * state + 4 * self._swing[guess] + 2 * slower + free
        ranked = np.argsort(cost)
        kept = ranked[np.sort(np.unique(state[ranked], return_index=True)[1])[:_BEAM]]
        kept = kept[cost[kept] < cost[kept[0]] + _BEAM_COST]
        spread = spread * np.maximum(surprise / 1.5, 1)
        self._time = (expected + time_doubt / spread * error)[kept]
        self._period = np.clip(period + both / spread * error, 0.1, 4)[kept]
        left = 1 - time_doubt / spread
        self._doubt = np.array([time_doubt * left, both * left, period_doubt - both**2 / spread])[:, kept]
        self._tick, self._gap, self._free, self._cost = tick[kept], gap[kept], free[kept], cost[kept]
        self._stretch, self._swing = stretch[kept], self._swing[guess[kept]]
        self._trail.append(
            (guess[kept].astype(np.int16), tick[kept].astype(np.int32), self._time, self._period, manner[kept])
        )

    @property
    def _winner(self) -> int:
        return int((self._cost + self._landing[self._swing, self._tick % self._beat]).argmin())

    @property
    def swings(self) -> bool:
        return bool(self._swing[self._winner])

    @property
    def last_beat_seconds(self) -> float:
        return float((self._period * self._stretch)[self._winner])

    def best(self) -> tuple[Ticks, Doubles, Doubles, Doubles]:
        guess, rows = self._winner, []
        for parents, *columns in reversed(self._trail):
            rows.append([column[guess] for column in columns])
            guess = parents[guess] if len(parents) else 0
        ticks, times, periods, manners = np.array(rows[::-1]).T
        return ticks.astype(np.int64), times, periods, manners

    def _choices(self, onset: float, on_beat: bool) -> tuple[Ticks, Ticks, NDArray[np.int8]]:
        """Each is a guess, a place for the onset, and the manner in which the player came to it."""
        beats = np.maximum(onset - self._time, 0) / self._period
        found = [self._near(beats, on_beat)]
        guess, tick = found[_AS_EVER]
        found.append((guess[long := beats[guess] > _HOLD_BEATS], tick[long]))
        for pace in _SLOWING[_SLOWER:]:
            found.append(self._near((np.sqrt(self._stretch**2 + 2 * pace * beats) - self._stretch) / pace, on_beat))
        guess, tick = np.concatenate(found, axis=1)
        return guess, tick, np.repeat(np.arange(len(found), dtype=np.int8), [len(each) for each, _ in found])

    def _near(self, beats: Doubles, on_beat: bool) -> tuple[Ticks, Ticks]:
        """For each guess, the places on either side of so many beats from now, and the two beats."""
        beat, places = self._beat, self._places
        count, part = np.divmod(self._tick + beats * beat, beat)
        whole = np.array(count, np.int64)[:, None]
        sides = np.arange(0) if on_beat else np.arange(-_NEAREST, _NEAREST)
        near = np.add.outer(np.searchsorted(places, part), sides)
        ticks = np.hstack(
            [(whole + near // len(places)) * beat + places[near % len(places)], (whole + np.arange(2)) * beat]
        )
        guess, column = np.nonzero(ticks >= self._tick[:, None])
        return guess, ticks[guess, column]

    def _oddness(self, guess: Ticks, tick: Ticks) -> Doubles:
        before, beat = self._tick[guess], self._beat
        gap, start, end = tick - before, before % beat, tick % beat
        cost = self._landing[self._swing[guess], end]
        cost *= np.where(gap == self._gap[guess], 0.55, 1)  # rhythms go on as they were
        cost += 0.5 * np.abs(np.log2(np.clip(gap, 3, 8 * beat) / 15))
        step = np.gcd(start, beat)  # a note off the beat seldom lasts past the next stronger place
        wide_triplet = (gap == 16) & (self._gap[guess] == 16)
        cost += ((start > 0) & (gap > step) & ~wide_triplet) * np.where(step >= 12, 1.6, 2.4)
        limps = (start == SWUNG) & (gap != 16) & (self._gap[guess] >= SWUNG)  # among straight notes, that is a dot
        cost += 2.0 * (limps & (self._swing[guess] == 0) & (not self._compound))
        cost += 2.0 * (self._compound & (start > 0) & (start + gap > beat))
        clash = (before // QUARTER == tick // QUARTER) & _clash(start, end) | (gap > 0) & (gap < 3)
        return np.asarray(np.where(gap == 0, _TOGETHER_COST, cost) + 50 * clash, float)


def _landing_costs(meter: Meter, grid: str) -> Doubles:
    """A row for straight playing, and one for swing where that may be."""
    places = np.arange(meter.beat)
    straight = np.array([_landing_cost(place) for place in places.tolist()])
    if grid != "auto":  # what was asked for by name is to be expected
        return np.array([np.minimum(straight, 2.2)])
    if meter.beat != QUARTER:
        return straight[None]
    return np.array([straight, np.where(places == SWUNG, _SWUNG_COST, straight + _UNSWUNG_COST * (places % 8 > 0))])


def _landing_cost(place: int) -> float:
    return next((cost for step, cost in _LANDING_COSTS.items() if place % step == 0), np.inf) if place else 0.0


def _clash(start: Ticks, end: Ticks) -> NDArray[np.bool_]:
    """Whether one place belongs only to triplets, and the other only to straight notes."""
    clash: NDArray[np.bool_] = ((start % 3 > 0) | (end % 3 > 0)) & ((start % 8 % 4 > 0) | (end % 8 % 4 > 0))
    return clash
