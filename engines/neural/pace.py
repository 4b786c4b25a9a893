"""Lets the network rest while a note just rings, which is most of the time."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.resample import HOP
from .layout import POLY, SOLO, SOUNDING

_RESTING_HOPS = 3
_ALERT_HOPS = 5
_JUMP = 1.6  # in power, over the peak of the last 40 ms
_STIR, _SHIFT = 0.03, 0.15


class Pace:
    """Every hop is heard after a jump in level or a stir in the chances; otherwise every third."""

    def __init__(self) -> None:
        self.hops = 0  # since the network last ran
        self._alert_hops = _ALERT_HOPS
        self._powers: deque[float] = deque([0.0], 4)
        self._trebles: deque[float] = deque([0.0], 4)
        self._sounding: Floats | float = 0.0

    def is_due(self, window: Floats) -> bool:
        hop = window[-HOP:]
        steps = hop - window[-HOP - 1 : -1]
        for power, recent in ((float(hop @ hop), self._powers), (float(steps @ steps), self._trebles)):
            if power > _JUMP * max(recent):
                self._alert_hops = _ALERT_HOPS
            recent.append(power)
        self.hops += 1
        self._alert_hops -= 1
        return self._alert_hops >= 0 or self.hops >= _RESTING_HOPS

    def heard(self, chances: Floats) -> None:
        began = chances[[SOLO, POLY]]
        if began.max() > _STIR or np.abs(chances[SOUNDING] - self._sounding).max() > _SHIFT:
            self._alert_hops = max(self._alert_hops, 2)
        self.hops, self._sounding = 0, chances[SOUNDING]
