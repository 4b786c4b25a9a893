"""A voice's pitch from moment to moment, by the period over which its wave best repeats."""

from __future__ import annotations

import numpy as np

from .arrays import Floats
from .resample import RATE
from .spectrum import Doubles, vertex

LENGTH = 640  # 40 ms: two periods of the deepest voice, and short enough to follow a glide
_SIZE, _LAGS = 1024, 280
_WINDOW = np.hanning(LENGTH + 2)[1:-1].astype(np.float32)
_OVERLAP = np.fft.irfft(np.abs(np.fft.rfft(_WINDOW, _SIZE)) ** 2)[:_LAGS] / (_WINDOW @ _WINDOW)
_HZ = np.fft.rfftfreq(_SIZE, 1 / RATE)
_BAND = (1 / (1 + (60 / (_HZ + 1)) ** 4) / (1 + (_HZ / 1500) ** 2)).astype(np.float32)
_OCTAVES = np.log2(RATE / np.arange(1, _LAGS - 1))
_PULL = 0.6  # the clarity that an octave's distance from the expected pitch costs


def periods(frames: Floats, near_hz: Doubles) -> tuple[Doubles, Doubles]:
    """The pitch in Hz of each frame of LENGTH samples, and its clarity up to 1 (Boersma, 1993)."""
    spectra = np.abs(np.fft.rfft((frames - frames.mean(axis=1, keepdims=True)) * _WINDOW, _SIZE))
    lags = np.fft.irfft(spectra**1.5 * _BAND)[:, :_LAGS].astype(float)
    lags /= (lags[:, :1] + 1e-30) * _OVERLAP
    before, here, after = lags[:, :-2], lags[:, 1:-1], lags[:, 2:]
    merit = np.where((here > before) & (here >= after), here, -1) - _PULL * np.abs(_OCTAVES - np.log2(near_hz)[:, None])
    rows, best = np.arange(len(frames)), merit.argmax(axis=1)
    offsets, clarity = vertex(before[rows, best], here[rows, best], after[rows, best])
    return RATE / np.maximum(best + 1 + offsets, 1), np.clip(clarity, 0, 1)
