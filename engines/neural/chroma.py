"""What the chord network sees: the sounding notes and a long spectrum, folded into pitch classes."""

from __future__ import annotations

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.resample import RATE
from .features import NOTES, lopsided

SPAN = 4096
STEP_HOPS = 3
NOTE_CHANNELS, CHANNELS = 5, 11  # the first few come from the notes, and the rest from the spectrum
# For each root, the pitch classes from it upwards: so one set of weights serves all twelve.
FROM_ROOT = (np.arange(12)[:, None] + np.arange(12)) % 12

_WINDOW = lopsided(SPAN, 1024, SPAN)
_CLASSES = np.arange(12)[:, None] == NOTES % 12
_REGISTERS = np.array([np.interp(NOTES, (28, 42, 56, 70, 96), shape) for shape in np.eye(5)[1:4]])
_FOLD = (_REGISTERS[:, None] * _CLASSES).reshape(-1, len(NOTES)).astype(np.float32)
_BY_CLASS = _CLASSES.astype(np.float32)


class Chroma:
    def __init__(self, a4_hz: float = 440.0) -> None:
        midi = NOTES[0] - 0.75 + np.arange(2 * len(NOTES) + 2) / 2  # each note, and each gap between two
        self._edges = np.round(a4_hz * 2 ** ((midi - 69) / 12) * SPAN / RATE).astype(np.intp)

    def __call__(self, frame: Floats, sounding: Floats | None) -> Floats:
        """Shape (CHANNELS, 12), from the last SPAN samples and, if known, the chance that each note sounds."""
        rows = np.zeros((CHANNELS, 12), np.float32)
        if sounding is not None:
            lowest = sounding * np.cumprod(np.concatenate([[1], 1 - sounding[:-1]]))
            rows[0], rows[1] = (_BY_CLASS * sounding).max(axis=1), _BY_CLASS @ lowest
            rows[2:5] = (_FOLD @ np.sqrt(sounding)).reshape(3, 12)
        spectrum = np.abs(np.fft.rfft(frame * _WINDOW, norm="ortho"))
        bands = np.maximum.reduceat(spectrum, self._edges)[:-1]
        levels = np.log1p(bands * (100 / (bands.max() + 1e-8))) / 4
        peaks = np.maximum(2 * levels[1::2] - levels[:-1:2] - levels[2::2], 0)
        rows[5:8], rows[8:] = (_FOLD @ levels[1::2] ** 2).reshape(3, 12), (_FOLD @ peaks).reshape(3, 12)
        return rows
