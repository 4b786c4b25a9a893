"""Correlation at lags finer than a sample, for the period-finding detectors. C8's period is under four samples."""

from __future__ import annotations

import math

import numpy as np

from .spectrum import Doubles, vertex

OVERSAMPLING = 4  # lags to a sample


def lag_range(lowest_hz: float, highest_hz: float, rate: int) -> tuple[int, int]:
    """Return the shortest and the longest oversampled lag for a range of pitch."""
    return max(2, math.floor(OVERSAMPLING * rate / highest_hz)), math.ceil(OVERSAMPLING * rate / lowest_hz)


def correlation(samples: Doubles, pattern: Doubles) -> Doubles:
    """Return the cross-correlation of `samples` with `pattern`, at each oversampled lag from 0."""
    size = 1 << (len(samples) + len(pattern) - 1).bit_length()
    products = np.fft.rfft(samples, size) * np.fft.rfft(pattern, size).conj()
    return np.fft.irfft(products, OVERSAMPLING * size)[: OVERSAMPLING * len(samples)] * OVERSAMPLING


def refine(curve: Doubles, lag: int) -> float:
    """Return the period in samples, by parabolic interpolation around the extremum at an oversampled `lag`."""
    offset, _ = vertex(*curve[lag - 1 : lag + 2, None])
    return (lag + float(offset[0])) / OVERSAMPLING
