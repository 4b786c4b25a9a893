"""Which features each note reads: those at its own partials, subharmonics and period.

The places are the same relative to every note, so one set of weights serves all 88.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from . import grid
from .grid import NOTES, Spectral

Indices = NDArray[np.intp]
_OWN_BINS = np.searchsorted(grid.GRID_MIDI, NOTES - 0.01)
_SEMITONE = grid.BINS_PER_SEMITONE


def _offsets(ratios: Sequence[float], *, beside: Sequence[int] = (0,)) -> list[int]:
    """Grid bins from a note's own to each frequency ratio, and to those `beside` it."""
    return [round(12 * _SEMITONE * np.log2(ratio)) + side for ratio in ratios for side in beside]


def _spectral(plane: Spectral, offsets: list[int]) -> Indices:
    bins = _OWN_BINS[:, None] + offsets
    off_grid = grid.ZERO if plane >= Spectral.FLUX_16_MS else grid.SILENCE
    return np.where((bins >= 0) & (bins < len(grid.GRID_HZ)), plane * grid.PLANE_WIDTH + bins, off_grid)


def _periodicity(plane: int, offsets: list[int]) -> Indices:
    bins, width = len(grid.GRID_HZ) - 1 - (_OWN_BINS[:, None] + offsets), len(grid.GRID_PERIODS)
    return np.where((bins >= 0) & (bins < width), grid.PERIODICITY_START + plane * width + bins, grid.ZERO)


def _bands(plane: Spectral) -> Indices:
    bands = plane * grid.PLANE_WIDTH + np.arange(len(grid.GRID_HZ), grid.PLANE_WIDTH)
    return np.tile(bands, (len(NOTES), 1))


def _feature_indices() -> Indices:
    core = _offsets([1 / 2, 1, 3 / 2, 2, 5 / 2, 3, 4, 5, 6, 7, 8])
    wide = core + _offsets([1 / 3, 2 / 3, 4 / 3, 7 / 2, 9, 10])
    semitones = _offsets([1, 2, 3], beside=(-_SEMITONE, _SEMITONE))
    near_semitones = semitones[:4]
    upper_flanks = _offsets([4, 5], beside=(-2, 2))
    periods = _offsets([1], beside=(-3, -1, 0, 1, 3)) + _offsets([1 / 3, 1 / 2, 2 / 3, 2, 3])
    columns = [
        _spectral(Spectral.WINDOW_16_MS, core + semitones),
        _spectral(Spectral.WINDOW_32_MS, core + semitones + upper_flanks),
        _spectral(Spectral.WINDOW_64_MS, wide + semitones + _offsets([2, 3, 4, 6], beside=(-1, 1))),
        _spectral(
            Spectral.WINDOW_128_MS,
            wide + semitones + _offsets([1, 2, 3, 5], beside=(-1, 1)) + _offsets([1 / 4, 3 / 4, 11, 12, 13]),
        ),
        _spectral(Spectral.PREDICTION_ERROR, core + semitones + _offsets([1 / 3, 7 / 2])),
        _spectral(Spectral.FLUX_16_MS, _offsets([1, 2, 3, 4, 6])),
        _spectral(Spectral.FLUX_32_MS, core + near_semitones),
        _spectral(Spectral.FLUX_64_MS, core + near_semitones),
        *(_periodicity(plane, periods) for plane in range(grid.PERIODICITY_PLANES)),
        _periodicity(1, _offsets([1], beside=(-6, -2, 2, 6))),
        _bands(Spectral.WINDOW_16_MS),
        _bands(Spectral.FLUX_16_MS),
        np.full((len(NOTES), 1), grid.LEVEL),
        grid.REGISTERS + np.arange(len(NOTES))[:, None] + [0, len(NOTES)],
    ]
    return np.concatenate(columns, axis=1)


FEATURE_INDICES = _feature_indices()  # shape (88, features), into a row
