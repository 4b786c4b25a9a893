"""The tuner for a singer, whose pitch never holds still and does not wait for a note to begin."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..dsp import period
from ..dsp.arrays import Floats, History
from ..dsp.resample import HOP, RATE
from ..plugin_api.base import Tone
from ..protocol.events import Pitch
from ..theory.notes import LOWEST, to_hz

_HINT, _CLEAR, _CLEAR_ALONE = 0.02, 0.3, 0.55
_MEMORY_HOPS = 8


class VoiceFollower:
    """The detector says roughly where the voice is, which settles the octave. Its period says exactly."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._hz, self._unheard_hops = 0.0, _MEMORY_HOPS

    def readings(self, at: float, tones: Sequence[Tone], sounding: Floats | None, a4_hz: float) -> Iterator[Pitch]:
        """Call at every hop."""
        self._unheard_hops += 1
        if sounding is not None and sounding.max() > _HINT:
            near_hz = to_hz(LOWEST + int(sounding.argmax()), a4_hz)
        elif tones or self._unheard_hops < _MEMORY_HOPS:
            near_hz = tones[0].hz if tones else self._hz
        else:
            return
        (hz,), (clarity,) = period.periods(self._history.last(period.LENGTH)[None], np.array([near_hz]))
        if clarity > (_CLEAR if tones else _CLEAR_ALONE) and 0.6 < hz / near_hz < 1.7:
            self._hz, self._unheard_hops = float(hz), 0
        elif tones and round(at * RATE / HOP) % 3 == 0:
            self._hz = self._hz if self._unheard_hops < _MEMORY_HOPS else tones[0].hz
        else:
            return
        yield Pitch.of(self._hz, a4_hz, at=at, time=max(0.0, at - period.LENGTH / RATE / 2), confidence=float(clarity))
