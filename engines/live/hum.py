"""Keeps mains hum, which has a pitch like any note, from being played."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import islice

from ..dsp.arrays import History
from ..dsp.resample import HOP, HOP_SECONDS
from ..dsp.tuner import measure
from ..plugin_api.base import Tone

_MAINS_HZ = (50, 60, 100, 120)
_SUSPECT_CENTS = 56  # 60 Hz lies midway between two notes
_HIGHEST_SUSPECT_HZ = max(_MAINS_HZ) * 2 ** (_SUSPECT_CENTS / 1200)
_MAX_LEADING_ZERO_HOPS = 15  # a device may give zeros for this long before its first sound
_START_WAIT_HOPS = 10  # a tone there from the start is withheld this long, enough to tell 100 Hz from G2
_STEADY_HOPS = 100  # how often a lasting tone is checked, and how much of its level is kept
_RECENT_HOPS = 5  # the present level is the mean of these
_FIRST_HOPS = 2  # the level at the start is the peak of these
# The level is steady if these two spans of the last second have the same energy.
_EARLY_SPAN, _LATE_SPAN = slice(20, 50), slice(-30, None)
_STEADY_TOLERANCE = 0.15
# How long the pitch is measured for, and how near the mains it must then be: at the start, and once it is steady.
_START_MEASURE_HOPS, _START_CENTS = 30, 12
_STEADY_MEASURE_HOPS, _STEADY_CENTS = 50, 4
# Power ratios.
_START_RISE_RATIO = 4  # a sound that has risen by less was there from the start
_HUM_GONE_RATIO = 3  # a level this far under the hum's means that it has stopped
_NOTE_OVER_HUM_RATIO = 2  # and one this far over it, that a note is played at its pitch


def is_near_mains(hz: float, cents: float) -> bool:
    """Return whether `hz` is within `cents` of a mains frequency or of its second harmonic."""
    return any(abs(1200 * math.log2(hz / mains_hz)) < cents for mains_hz in _MAINS_HZ)


@lru_cache  # a held tone has the same frequency at each hop
def may_be_hum(hz: float) -> bool:
    """Return whether a note at `hz` is one that mains hum would be named as."""
    return is_near_mains(hz, _SUSPECT_CENTS)


def _first_suspect(tones: Sequence[Tone]) -> Tone | None:
    for tone in tones:
        if tone.hz < _HIGHEST_SUSPECT_HZ and may_be_hum(tone.hz):
            return tone
    return None


def _is_steady(powers: list[float]) -> bool:
    return math.isclose(sum(powers[_EARLY_SPAN]), sum(powers[_LATE_SPAN]), rel_tol=_STEADY_TOLERANCE)


class HumGuard:
    """Withholds a tone at a mains frequency if it was there from the start, or holds its level for a second."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._powers: deque[float] = deque(maxlen=_STEADY_HOPS)
        self._leading_zero_hops = 0
        self._suspect_hops = 0  # for how long a tone has been near the mains
        self._hum_power = 0.0  # while hum is known to be there
        self._withheld = False
        self._tones: Sequence[Tone] = ()  # the last ones, which most hops repeat
        self._suspect: Tone | None = None  # the one of those that is near the mains

    def without_hum(self, tones: Sequence[Tone], power: float) -> Sequence[Tone]:
        """Return the tones that are not hum. Call it at every hop, with that hop's mean square as `power`."""
        if power or self._powers or self._leading_zero_hops >= _MAX_LEADING_ZERO_HOPS:
            self._powers.append(power)
        else:
            self._leading_zero_hops += 1
        if tones is not self._tones:
            self._tones, self._suspect = tones, _first_suspect(tones)
        suspect = self._suspect
        self._suspect_hops = self._suspect_hops + 1 if suspect else 0
        if self._hum_power and self._recent_power() < self._hum_power / _HUM_GONE_RATIO:
            self._hum_power = 0.0
        if suspect is None:
            self._withheld = False
            return tones
        others = [tone for tone in tones if tone is not suspect]
        was_withheld = self._withheld
        self._withheld = self._is_hum(suspect)
        if self._withheld:
            return others
        if was_withheld and suspect.began_seconds_ago is None:  # it has proved to be a note after all
            withheld_seconds = min(self._suspect_hops, _START_WAIT_HOPS) * HOP_SECONDS
            return [replace(suspect, began_seconds_ago=withheld_seconds), *others]
        return tones

    def _is_hum(self, tone: Tone) -> bool:
        """Return whether to withhold a tone near the mains. When a measurement is due, it updates `_hum_power`."""
        is_due = self._suspect_hops == 1 or self._suspect_hops % _STEADY_HOPS == 0  # hum may come and go as a tone
        if len(self._powers) == _STEADY_HOPS and not is_due and not self._hum_power:
            return False
        powers = list(self._powers)
        recent = self._recent_power()
        from_start = len(powers) < _STEADY_HOPS and max(powers[:_FIRST_HOPS], default=0) > recent / _START_RISE_RATIO
        if from_start and len(powers) < _START_WAIT_HOPS:
            return True
        if from_start and (self._suspect_hops == 1 or len(powers) == _START_WAIT_HOPS):
            hops = min(len(powers), _START_MEASURE_HOPS)
            self._hum_power = recent if self._measures_as_mains(tone, hops, _START_CENTS) else 0.0
        elif is_due and len(powers) == _STEADY_HOPS and _is_steady(powers):
            self._hum_power = recent if self._measures_as_mains(tone, _STEADY_MEASURE_HOPS, _STEADY_CENTS) else 0.0
        return recent < _NOTE_OVER_HUM_RATIO * self._hum_power

    def _recent_power(self) -> float:
        return sum(islice(reversed(self._powers), _RECENT_HOPS)) / _RECENT_HOPS

    def _measures_as_mains(self, tone: Tone, hops: int, cents: float) -> bool:
        reading = measure(self._history.last(hops * HOP), tone.hz)
        return reading is not None and is_near_mains(reading.hz, cents)
