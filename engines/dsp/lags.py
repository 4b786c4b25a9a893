"""Correlation at lags finer than a sample, for the period-finding detectors. C8's period is under four samples."""

from __future__ import annotations

import math

import numpy as np

from .spectrum import Doubles, vertex

FINENESS = 4  # lags to a sample


def lag_range(lowest_hz: float, highest_hz: float, rate: int) -> tuple[int, int]:
    return max(2, math.floor(FINENESS * rate / highest_hz)), math.ceil(FINENESS * rate / lowest_hz)


def correlation(samples: Doubles, pattern: Doubles) -> Doubles:
    """The sum of `pattern` times `samples` moved earlier, at each fine lag."""
    size = 1 << (len(samples) + len(pattern) - 1).bit_length()
    products = np.fft.rfft(samples, size) * np.fft.rfft(pattern, size).conj()
    return np.fft.irfft(products, FINENESS * size)[: FINENESS * len(samples)] * FINENESS


def refine(curve: Doubles, lag: int) -> float:
    """The period in samples, by a parabola through the turning point at a fine lag."""
    offset, _ = vertex(*curve[lag - 1 : lag + 2, None])
    return (lag + float(offset[0])) / FINENESS
