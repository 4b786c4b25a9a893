from __future__ import annotations

import re

import numpy as np

from ...engines.diagnostics.errors import check_range
from ...engines.dsp.arrays import Floats
from ...engines.dsp.fft_filter import FftFilter
from ...engines.dsp.spectrum import Doubles
from .. import Filter, Option

_POINT = re.compile(r"(\d+\.?\d*)(k?)(?:hz)?:([+-]?\d+\.?\d*)(?:db)?", re.IGNORECASE)
_TONE_CONTROL_HZ = (100, 1000, 8000)


class Eq(Filter):
    """An equalizer with any curve, and three tone controls on top. Its latency is one window."""

    curve = Option("", help='Points of Hz and dB, joined by straight lines, such as "100:-6 1k:0 3k:+4"')
    bass_db = Option(0.0, low=-24, high=24, unit="dB", help="At 100 Hz and under")
    mid_db = Option(0.0, low=-24, high=24, unit="dB", help="Around 1 kHz")
    treble_db = Option(0.0, low=-24, high=24, unit="dB", help="At 8 kHz and over")
    window_ms = Option(85.0, low=10, high=1500, unit="ms", help="Longer follows the curve more closely in the bass")

    def prepare(self) -> None:
        self._points = sorted(map(_read_point, re.findall(r"[^\s,;]+", self.curve.replace("−", "-")))) or [(1.0, 0.0)]
        self._filter = FftFilter(self._gain_at, self.window_ms / 1000, self.rate, self.channels)
        self.delay_frames = self._filter.delay_frames

    def process(self, block: Floats) -> Floats:
        return self._filter(block)

    def _gain_at(self, hz: Doubles) -> Doubles:
        octaves = np.log2(np.maximum(hz, 1))
        points_hz, points_db = np.transpose(self._points)
        db = np.interp(octaves, np.log2(points_hz), points_db)
        db += np.interp(octaves, np.log2(_TONE_CONTROL_HZ), (self.bass_db, self.mid_db, self.treble_db))
        return np.asarray(10 ** (db / 20))


def _read_point(text: str) -> tuple[float, float]:
    """Return the Hz and the dB of a point such as 1k:+4."""
    if not (found := _POINT.fullmatch(text)):
        raise ValueError(f'Cannot read the point {text!r}. Write the curve like "100:-6 1k:0 3k:+4".')
    check_range("A point's gain", float(found[3]), -120, 40, "dB")
    return max(1.0, float(found[1]) * (1000 if found[2] else 1)), float(found[3])
