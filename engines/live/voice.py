"""The tuner for a singer or a fretless player, whose pitch never holds still and does not wait for a note to begin."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..dsp import period
from ..dsp.arrays import Floats, History
from ..dsp.resample import HOP, RATE
from ..dsp.tuner import quick_reading
from ..plugin_api.base import Tone
from ..protocol.events import Pitch
from ..theory.notes import LOWEST, to_hz

_MIN_HINT_PROBABILITY = 0.02  # for the detector's likeliest note to say where to look
_MIN_RISE_PROBABILITY, _SURE_PROBABILITY = 0.45, 0.85  # for one that is far over the last sure note, and far under it
_NEAR_RATIO, _NEAR_SECONDS = 1.7, 4.0
_USUAL_RANGE_HZ = (85.0, 700.0)  # which counts as near when there has been no sure note for that long
# How periodic the sound must be, up to 1: while the detector holds a note, and while it does not.
_MIN_CLARITY = 0.3
_MIN_CLARITY_WITHOUT_TONE = 0.55
_MIN_RATIO, _MAX_RATIO = 0.7, 1.4  # of the measured pitch to the expected one: half an octave either way
_LOWEST_PERIOD_HZ, _HIGHEST_PERIOD_HZ = 63, 1400  # beyond a voice's range, a held note's partial is measured
_MEMORY_HOPS = 8  # for how long the last pitch is still expected
_UNCLEAR_READING_HOPS = 3  # while a held note is unclear, its last pitch is repeated this often


class VoiceFollower:
    """Tracks a voice's pitch. The detector says roughly where it is, which settles the octave; its period, exactly."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._hz = 0.0
        self._near_hz, self._sure_at = _USUAL_RANGE_HZ, 0.0
        self._unvoiced_hops = _MEMORY_HOPS

    def readings(self, at: float, tones: Sequence[Tone], sounding: Floats | None, a4_hz: float) -> Iterator[Pitch]:
        """Yield this hop's reading, if it has one. `sounding` is the detector's probability for each of 88 notes."""
        self._unvoiced_hops += 1
        remembered = self._unvoiced_hops < _MEMORY_HOPS
        hint_hz = self._hint_hz(at, sounding, a4_hz)
        if hint_hz:
            near_hz = hint_hz
        elif tones:
            near_hz = tones[0].hz
        elif remembered:
            near_hz = self._hz
        else:
            return
        hz, clarity, seconds_ago = self._measure(near_hz, has_tone=bool(tones))
        min_clarity = _MIN_CLARITY if tones else _MIN_CLARITY_WITHOUT_TONE
        if clarity > min_clarity and _MIN_RATIO < hz / near_hz < _MAX_RATIO:
            self._hz = hz
            self._unvoiced_hops = 0
        elif not tones or round(at * RATE / HOP) % _UNCLEAR_READING_HOPS != 0:
            return
        elif not remembered:
            self._hz = tones[0].hz
        yield Pitch.of(self._hz, a4_hz, at=at, time=max(0.0, at - seconds_ago), confidence=clarity)

    def _hint_hz(self, at: float, sounding: Floats | None, a4_hz: float) -> float | None:
        """The detector's likeliest note. A breath or a creak has a pitch too, so a far one must be likelier."""
        if sounding is None:
            return None
        index = int(sounding.argmax())
        hz, probability = to_hz(LOWEST + index, a4_hz), sounding.item(index)
        if probability > _SURE_PROBABILITY:
            self._near_hz, self._sure_at = (hz / _NEAR_RATIO, hz * _NEAR_RATIO), at
        lowest_hz, highest_hz = self._near_hz if at - self._sure_at < _NEAR_SECONDS else _USUAL_RANGE_HZ
        if lowest_hz < hz < highest_hz:
            return hz if probability > _MIN_HINT_PROBABILITY else None
        return hz if probability > (_MIN_RISE_PROBABILITY if hz > highest_hz else _SURE_PROBABILITY) else None

    def _measure(self, near_hz: float, *, has_tone: bool) -> tuple[float, float, float]:
        """Return the pitch in Hz, its clarity, and the seconds since the middle of the sound that was measured."""
        if _LOWEST_PERIOD_HZ < near_hz < _HIGHEST_PERIOD_HZ or not has_tone:
            (hz,), (clarity,) = period.periods(self._history.last(period.LENGTH)[None], np.array([near_hz]))
            return float(hz), float(clarity), period.LENGTH / RATE / 2
        reading = quick_reading(self._history, near_hz)
        return (reading.hz, 1.0, reading.seconds_ago) if reading else (near_hz, 0.0, 0.0)
