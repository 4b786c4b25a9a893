"""Finds the tatum of a performance that keeps to a click: the finest steady division of time that its onsets lie on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

_RATE_HZ = 200
_OPENING_SECONDS = 60
_FFT_SIZE = 1 << 16  # padded, so that a peak is placed finely
_SLOWEST_HZ, _FASTEST_HZ = 1.0, 14.0
_LEAST_SIGNIFICANCE = 13.0  # random onsets reach this about once in a thousand times


class Tatum(NamedTuple):
    seconds: float
    significance: float  # the log likelihood ratio against onsets at random times


def steady_tatum(onsets: list[float]) -> Tatum | None:
    """Return the peak of the onsets' periodogram, if Rayleigh's test finds it significant."""
    seconds = np.array(onsets) - onsets[0]
    impulses = np.bincount(np.round(seconds[seconds < _OPENING_SECONDS] * _RATE_HZ).astype(int))
    frequencies_hz = np.fft.rfftfreq(_FFT_SIZE, 1 / _RATE_HZ)
    powers = np.abs(np.fft.rfft(impulses, _FFT_SIZE)) ** 2 / impulses.sum()
    peak = np.argmax(powers * (frequencies_hz >= _SLOWEST_HZ) * (frequencies_hz <= _FASTEST_HZ))
    return Tatum(float(1 / frequencies_hz[peak]), float(powers[peak])) if powers[peak] > _LEAST_SIGNIFICANCE else None
