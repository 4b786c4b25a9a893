"""Follows the pitch of one string in the sound, near a note that is already known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..dsp.resample import RATE
from ..dsp.spectrum import Doubles
from .audio_cache import Audio

STEP_SECONDS = 0.005
_STEP = round(STEP_SECONDS * RATE)
_WINDOW_PERIODS, _SHORTEST_WINDOW = 5, 448
_PADDING = 4  # of the FFT, so that the nearest bin is near enough
_MOST_PARTIALS, _HIGHEST_PARTIAL_HZ = 10, 4500
_GRID_SEMITONES = 0.05


class Contour(NamedTuple):
    """One value of each for every `STEP_SECONDS`."""

    semitones: Doubles  # from the note
    clarity: Doubles  # how far the partials of that pitch stand over what lies between them, from 0 to 1
    level_db: Doubles  # of those partials, with the upper ones counted as much as the lower


def contour(audio: Audio, start: float, end: float, hz: float, lowest: float, highest: float) -> Contour:
    """Return the pitch with the greatest harmonic sum, from `lowest` to `highest` semitones above `hz`."""
    length = max(_SHORTEST_WINDOW, round(_WINDOW_PERIODS * RATE / hz))
    size = _PADDING << (length - 1).bit_length()
    first, steps = round(start * RATE) - length // 2, max(1, round((end - start) / STEP_SECONDS))
    frames = sliding_window_view(audio.read(first, first + length + (steps - 1) * _STEP), length)[::_STEP]
    # The square root keeps one strong partial, or another string's, from deciding alone.
    spectra = np.sqrt(np.abs(np.fft.rfft(frames * np.hanning(length).astype(np.float32), size)))
    grid = np.arange(lowest, highest + _GRID_SEMITONES / 2, _GRID_SEMITONES)
    fundamentals = hz * 2 ** (grid / 12) * size / RATE  # in bins
    partials = np.arange(1, np.clip(_HIGHEST_PARTIAL_HZ // hz, 1, _MOST_PARTIALS) + 1)

    def bins(multiples: Doubles) -> NDArray[np.intp]:
        return np.minimum(np.round(np.outer(fundamentals, multiples)).astype(np.intp), size // 2)

    sums = spectra[:, bins(partials)].sum(axis=2)
    best = sums.argmax(axis=1)
    peaks = sums.max(axis=1).astype(float) + np.finfo(float).eps
    between = np.take_along_axis(spectra, bins(partials - 0.5)[best], axis=1).sum(axis=1) + np.finfo(float).eps
    return Contour(grid[best], np.maximum(1 - between / peaks, 0), 40 * np.log10(peaks))
