"""Keeps mains hum, which has a pitch like any note, from being played."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from ..dsp.arrays import History
from ..dsp.resample import HOP, HOP_SECONDS
from ..dsp.tuner import measure
from ..plugin_api.base import Tone

_MAINS_HZ = (50, 60, 100, 120)
_SUSPECT_CENTS = 56  # 60 Hz lies midway between two notes
_START_HOPS = 15  # a device may give zeros for this long before its first sound
_WAIT_HOPS = 10  # long enough to tell 100 Hz from G2
_STEADY_HOPS = 100


def is_near_mains(hz: float, cents: float) -> bool:
    return any(abs(1200 * math.log2(hz / mains_hz)) < cents for mains_hz in _MAINS_HZ)


class HumGuard:
    """A tone is hum if it is right on the mains, and was there from the start or holds its level for a second."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._powers: deque[float] = deque(maxlen=_STEADY_HOPS)
        self._leading_zeros = self._suspect_hops = 0
        self._hum_power = 0.0  # while hum is known to be there
        self._withheld = False

    def sift(self, tones: Sequence[Tone], power: float) -> Sequence[Tone]:
        """Call at every hop, with the tones that would be notes."""
        if power or self._powers or self._leading_zeros >= _START_HOPS:
            self._powers.append(power)
        else:
            self._leading_zeros += 1
        suspect = next((tone for tone in tones if is_near_mains(tone.hz, _SUSPECT_CENTS)), None)
        self._suspect_hops = self._suspect_hops + 1 if suspect else 0
        if self._hum_power and self._recent_power() < self._hum_power / 3:
            self._hum_power = 0.0
        if suspect is None:
            self._withheld = False
            return tones
        others = [tone for tone in tones if tone is not suspect]
        was_withheld, self._withheld = self._withheld, self._is_hum(suspect)
        if self._withheld:
            return others
        if was_withheld and suspect.began_seconds_ago is None:  # it has proved to be a note after all
            return [replace(suspect, began_seconds_ago=min(self._suspect_hops, _WAIT_HOPS) * HOP_SECONDS), *others]
        return tones

    def _is_hum(self, tone: Tone) -> bool:
        powers, recent = list(self._powers), self._recent_power()
        from_start = len(powers) < _STEADY_HOPS and max(powers[:2], default=0) > recent / 4
        if from_start and len(powers) < _WAIT_HOPS:
            return True
        if from_start and (self._suspect_hops == 1 or len(powers) == _WAIT_HOPS):
            self._hum_power = recent * self._measures_as_mains(tone, min(len(powers), 30), 12)
        elif self._suspect_hops % _STEADY_HOPS == 0 and math.isclose(
            sum(powers[20:50]), sum(powers[-30:]), rel_tol=0.15
        ):
            self._hum_power = recent if self._measures_as_mains(tone, 50, 4) else 0.0
        return recent < 2 * self._hum_power

    def _recent_power(self) -> float:
        return sum(list(self._powers)[-5:]) / 5

    def _measures_as_mains(self, tone: Tone, hops: int, cents: float) -> bool:
        reading = measure(self._history.last(hops * HOP), tone.hz)
        return reading is not None and is_near_mains(reading.hz, cents)
