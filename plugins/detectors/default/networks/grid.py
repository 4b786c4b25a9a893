"""The log-frequency grid that all features lie on, and where each plane lies in a row of features."""

from __future__ import annotations

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .....engines.dsp.arrays import Floats
from .....engines.dsp.resample import RATE
from .....engines.theory.notes import HIGHEST, LOWEST

NOTES = np.arange(LOWEST, HIGHEST + 1)
BINS_PER_SEMITONE = 3
GRID_MIDI = np.arange(14 * BINS_PER_SEMITONE, 119 * BINS_PER_SEMITONE) / BINS_PER_SEMITONE
GRID_HZ = 440 * 2 ** ((GRID_MIDI - 69) / 12)
LAG_COUNT = 700
GRID_PERIODS = (RATE / GRID_HZ[GRID_HZ > RATE / LAG_COUNT])[::-1]  # in samples, rising
BAND_EDGES_HZ = np.array([30, 155, 310, 625, 1250, 2500, 4375])


class Spectral(IntEnum):
    """The spectral planes. A flux is the change in a spectrum over 20 ms."""

    WINDOW_16_MS = 0
    WINDOW_32_MS = 1
    WINDOW_64_MS = 2
    WINDOW_128_MS = 3
    PREDICTION_ERROR = 4
    FLUX_16_MS = 5
    FLUX_32_MS = 6
    FLUX_64_MS = 7


PERIODICITY_PLANES = 4
PLANE_WIDTH = len(GRID_HZ) + len(BAND_EDGES_HZ)  # a spectral plane ends with its broad bands
PERIODICITY_START = len(Spectral) * PLANE_WIDTH
LEVEL = PERIODICITY_START + PERIODICITY_PLANES * len(GRID_PERIODS)
# Constants follow: what is read off the end of a spectrum, a zero, and two values for each note's register.
SILENCE, ZERO, REGISTERS = LEVEL + 1, LEVEL + 2, LEVEL + 3
ROW_WIDTH = REGISTERS + 2 * len(NOTES)


def runs_of(positions: NDArray[np.float64]) -> tuple[Floats, NDArray[np.intp], NDArray[np.intp]]:
    """The fractions of the first, dense positions; and the start and end of the run that each position reads."""
    dense_count = int(np.argmax(np.diff(positions) > 1.5))
    dense, sparse = positions[:dense_count], positions[dense_count:]
    half_bin = 2 ** (1 / (24 * BINS_PER_SEMITONE))
    starts = np.concatenate([dense, np.ceil(sparse / half_bin)]).astype(np.intp)
    ends = np.maximum(np.append(starts[1:], round(positions[-1])), starts + 1)
    return (dense % 1).astype(np.float32), starts, ends


class GridSampler:
    """Reads rows at rising positions: by interpolation where those are dense, and as the local maximum elsewhere.

    The maxima come from a sparse table, which is several times as fast as `np.maximum.reduceat`.
    """

    def __init__(self, positions: NDArray[np.float64], *, shape: tuple[int, ...]) -> None:
        """`shape` is that of the arrays that it will read, whose last axis `positions` index."""
        self._fractions, starts, ends = runs_of(positions)
        dense_count = len(self._fractions)
        below, starts, ends = starts[:dense_count], starts[dense_count:], ends[dense_count:]
        depths = np.log2(ends - starts).astype(np.intp)
        size = math.prod(shape)
        row_starts = np.arange(0, size, shape[-1]).reshape(*shape[:-1], 1)
        self._table = np.zeros((depths.max() + 1, size), np.float32)  # row d holds the maximum of each 2**d values
        self._below = row_starts + below
        self._first_runs = row_starts + depths * size + starts
        self._last_runs = row_starts + depths * size + ends - 2**depths

    def __call__(self, rows: Floats, *, out: Floats) -> None:
        table, dense_count = self._table, len(self._fractions)
        table[0].reshape(rows.shape)[:] = rows
        for depth in range(1, len(table)):
            half = 2 ** (depth - 1)
            np.maximum(table[depth - 1, :-half], table[depth - 1, half:], out=table[depth, :-half])
        below, above = table[0].take(self._below), table[0, 1:].take(self._below)
        out[..., :dense_count] = below + self._fractions * (above - below)
        out[..., dense_count:] = np.maximum(table.take(self._first_runs), table.take(self._last_runs))
