"""Amplitude spectra and their peaks, for the display and for the classic detectors."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

Doubles = NDArray[np.float64]
_COSINES = {"hann": (0.5, 0.5), "hamming": (0.54, 0.46), "blackman-harris": (0.35875, 0.48829, 0.14128, 0.01168)}
_OFF_CENTRE = 0.1  # of a window's length
_PERIODS_PER_SPREAD = 0.6  # that must fit in the standard deviation of a fragment's time


@cache
def taper(shape: str, length: int) -> Floats:
    """Return a window function, scaled so that a sine's peak in the spectrum is its amplitude."""
    phases = 2 * np.pi * np.arange(length) / length
    window = sum((-1) ** k * weight * np.cos(k * phases) for k, weight in enumerate(_COSINES[shape]))
    return np.asarray(window * 2 / np.sum(window), np.float32)


def vertex(before: Doubles, at: Doubles, after: Doubles) -> tuple[Doubles, Doubles]:
    """Return the offset and the height of the vertex of a parabola through three values (parabolic interpolation)."""
    curvature = before - 2 * at + after
    offset = np.clip(0.5 * (before - after) / np.where(curvature == 0, np.inf, curvature), -1, 1)
    return offset, at - 0.25 * (before - after) * offset


def lowest_resolved_hz(samples: Floats, rate: int) -> float:
    """The lowest pitch whose harmonics a Hann window can separate, if the sound fills only one end of it, or else 0.

    At an attack or a release the window holds a short fragment. Its spectrum is so broad that any low pitch fits.
    """
    energy = np.square((samples - samples.mean()) * taper("hann", len(samples)), dtype=np.float64) + 1e-30
    positions = np.linspace(-0.5, 0.5, len(samples))
    centroid = np.average(positions, weights=energy)
    if abs(centroid) < _OFF_CENTRE:
        return 0.0
    spread_seconds = np.sqrt(np.average((positions - centroid) ** 2, weights=energy)) * len(samples) / rate
    return float(_PERIODS_PER_SPREAD / max(spread_seconds, 1 / rate))


class Spectrum:
    """The amplitude spectrum of windowed mono samples, without DC.

    `padded` gives at least twice the bins by zero padding, and shows side lobes.
    """

    def __init__(self, samples: Floats, rate: int, shape: str = "hann", *, padded: bool = True) -> None:
        size = 2 << (len(samples) - 1).bit_length() if padded else len(samples)
        self.amplitudes: Floats = np.abs(np.fft.rfft((samples - samples.mean()) * taper(shape, len(samples)), size))
        self.bin_hz = rate / size

    @property
    def hz(self) -> Doubles:
        return np.arange(len(self.amplitudes), dtype=np.float64) * self.bin_hz

    def peaks(self, lowest_hz: float, highest_hz: float) -> tuple[Doubles, Doubles]:
        """Return the frequency in Hz and the amplitude of each local maximum in the range, interpolated, from low to
        high.
        """
        heights = self.amplitudes
        bins = np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])) + 1
        offsets, logs = vertex(*np.log(heights[bins + np.array([[-1], [0], [1]])].astype(float) + 1e-12))
        hz = (bins + offsets) * self.bin_hz
        inside = (hz >= lowest_hz) & (hz <= highest_hz)
        return hz[inside], np.exp(logs[inside])


def asymmetric_window(length: int, *, fall: int, frame_length: int, lag: int = 0) -> Floats:
    """A window of unit sum that ends `lag` samples before the frame does, and peaks `fall` samples before its end."""
    rise = length - fall
    shape = np.concatenate([np.hanning(2 * rise + 1)[:rise], np.hanning(2 * fall + 1)[fall:-1]])
    return np.pad(shape / shape.sum(), (frame_length - length - lag, lag)).astype(np.float32)
