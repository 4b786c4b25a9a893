"""The semitone transform: an orthonormal basis with one band for each semitone (after Vuletich, 2005).

The DCT-IV of the whole signal is cut at the quarter-tones. The bins on either side of each cut are rotated
into each other, as in local cosine bases, and each band's own DCT-IV then gives its coefficients in time order.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.fft import dct

from ..config.settings import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS
from ..diagnostics.errors import TonewireError, check_range
from .spectrum import Doubles

_LOWEST, _HIGHEST = 21, 127


@dataclass
class Semitones:
    """Coefficients, which may be changed in place. A band's are evenly spaced over the signal, channels last."""

    below: Doubles
    notes: dict[int, Doubles]  # by MIDI number; a short signal has none for its lowest notes
    above: Doubles
    rate: int

    @property
    def seconds(self) -> float:
        return sum(map(len, self._bands())) / self.rate

    def times(self, note: int) -> Doubles:
        """Return the middle of each of a note's tiles, in seconds."""
        count = len(self.notes[note])
        return (np.arange(count) + 0.5) * self.seconds / max(count, 1)

    def inverse(self) -> Doubles:
        """Return the samples that the coefficients now stand for, as float64."""
        spectrum = np.concatenate([_dct(band) for band in self._bands()])
        _fold(spectrum, np.cumsum([0, *map(len, self._bands())]), -1)
        return _dct(spectrum)

    def _bands(self) -> list[Doubles]:
        return [self.below, *self.notes.values(), self.above]


def semitone_transform(samples: ArrayLike, rate: int, *, a4_hz: float = 440.0) -> Semitones:
    """Split samples of shape (frames,) or (frames, channels), of any length, into a band for each semitone."""
    signal = np.asarray(samples, float)
    if signal.ndim not in (1, 2) or not np.isfinite(signal).all():
        raise TonewireError("The samples are not audio. Give finite numbers of shape (frames,) or (frames, channels).")
    if signal.ndim == 2 and signal.shape[1] > MAX_CHANNELS >= len(signal):
        raise TonewireError("The samples seem to be (channels, frames). Give their transpose, samples.T.")
    check_range("The rate", rate, LOWEST_RATE, HIGHEST_RATE, "Hz")
    check_range("A4", a4_hz, 220, 880, "Hz")
    edges_hz = a4_hz * 2 ** ((np.arange(_LOWEST, _HIGHEST + 2) - 69.5) / 12)
    edges = np.round(edges_hz[edges_hz < rate / 2] * 2 * len(signal) / rate).astype(np.int64)
    cuts = np.concatenate([[0], edges, [len(signal)]])
    spectrum = _dct(signal)
    _fold(spectrum, cuts, 1)
    below, *notes, above = (_dct(spectrum[start:end]) for start, end in pairwise(cuts))
    return Semitones(below, dict(enumerate(notes, _LOWEST)), above, rate)


def _dct(values: Doubles) -> Doubles:
    """Return the orthonormal DCT-IV along the first axis, which is its own inverse."""
    return np.asarray(dct(values, type=4, norm="ortho", axis=0) if len(values) else values.copy())


def _fold(spectrum: Doubles, cuts: NDArray[np.int64], direction: int) -> None:
    """Rotate the bins on either side of each cut into each other, in place. A `direction` of -1 undoes 1."""
    for before, cut, after in zip(cuts, cuts[1:], cuts[2:], strict=False):
        if overlap := min(cut - before, after - cut) // 2:
            away = np.sin(np.pi / 2 * (np.arange(overlap) + 0.5) / overlap).reshape(-1, *[1] * (spectrum.ndim - 1))
            cosines, sines = np.sin(np.pi / 4 * (1 + away)), direction * np.cos(np.pi / 4 * (1 + away))
            lower, upper = spectrum[cut - overlap : cut][::-1], spectrum[cut : cut + overlap]
            lower[:], upper[:] = cosines * lower - sines * upper, cosines * upper + sines * lower
