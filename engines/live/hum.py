"""Keeps mains hum, which has a pitch like any note, from being played."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from ..dsp.arrays import History
from ..dsp.resample import HOP, HOP_SECONDS
from ..dsp.tuner import measure
from ..plugin import Tone

_MAINS_HZ = (50, 60, 100, 120)
_WAIT_HOPS = 10  # long enough to tell 100 Hz from G2
_STEADY_HOPS = 100


def _mains_near(hz: float, cents: float) -> int | None:
    return next((mains for mains in _MAINS_HZ if abs(1200 * math.log2(hz / mains)) < cents), None)


class HumGuard:
    """A tone is hum if it is right on the mains, and was there from the start or holds its level for a second."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._hops = self._suspect_hops = 0
        self._powers: deque[float] = deque(maxlen=_STEADY_HOPS)
        self._from_start = True
        self._hum_power = 0.0
        self._hum_hz = 0
        self._withheld: Tone | None = None

    def sift(self, tones: Sequence[Tone], power: float) -> Sequence[Tone]:
        """Call at every hop, with the tones that would be notes."""
        self._hops += 1
        self._powers.append(power)
        suspect = next((tone for tone in tones if _mains_near(tone.hz, 70)), None)
        self._suspect_hops = self._suspect_hops + 1 if suspect else 0
        if suspect is None:
            self._withheld = None
            self._from_start &= self._hops < 2 * _STEADY_HOPS
            return tones
        others = [tone for tone in tones if tone is not suspect]
        recent = sum(list(self._powers)[-5:]) / 5
        self._from_start &= len(self._powers) < _STEADY_HOPS and max(list(self._powers)[:2]) > recent / 4
        if self._from_start and self._hops < _WAIT_HOPS:
            self._withheld = self._withheld or suspect
            return others
        if self._from_start:
            self._from_start = False
            self._test(suspect, min(self._hops, 30), 12, recent)
        elif self._suspect_hops % _STEADY_HOPS == 0 and self._steady():
            self._test(suspect, 50, 4, recent)
        if self._hum_hz and self._hum_power / 2 < recent < self._hum_power * 2:
            self._withheld = None
            return others
        if self._withheld:
            self._withheld = None
            return [replace(suspect, began_seconds_ago=self._hops * HOP_SECONDS), *others]
        return tones

    def _steady(self) -> bool:
        powers = list(self._powers)
        return 0.85 < sum(powers[20:50]) / (sum(powers[-30:]) or 1) < 1.18

    def _test(self, tone: Tone, hops: int, cents: float, power: float) -> None:
        reading = measure(self._history.last(hops * HOP), tone.hz)
        if reading and (mains_hz := _mains_near(reading.hz, cents)):
            self._hum_hz, self._hum_power = mains_hz, power
