"""The type of audio arrays, helpers that mix and sum them, and a buffer of a signal's recent samples."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float32]
Bytes = NDArray[np.uint8]  # probabilities, with 255 for 1, so that hours of them are small


def probabilities(stored: Bytes) -> Floats:
    """Return bytes in the range 0 to 1."""
    return np.asarray(stored * np.float32(1 / 255), np.float32)


def blend(dry: Floats, wet: Floats, share: float) -> Floats:
    """Return a dry/wet mix, in which `share`, from 0 to 1, is wet."""
    return wet if share == 1 else dry + np.float32(share) * (wet - dry)


def ramp(frames: int) -> Floats:
    """Return a raised-cosine fade-in from 0 to 1, of shape (frames, 1)."""
    return np.asarray(np.sin(np.pi / 2 * (np.arange(frames)[:, None] + 0.5) / frames) ** 2, np.float32)


class History:
    """The last `length` samples of a signal, oldest first, with silence before its start."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._capacity = 3 * length  # the slack saves a shift on most pushes
        self._samples = np.zeros(self._capacity, np.float32)
        self._end = length

    def push(self, samples: Floats) -> None:
        count, end = len(samples), self._end
        if count > self._length:
            count, samples = self._length, samples[-self._length :]
        if end + count > self._capacity:
            self._samples[: self._length] = self.last(self._length)
            end = self._length
        self._samples[end : end + count] = samples
        self._end = end + count

    def last(self, count: int) -> Floats:
        """Return a view of the newest `count` samples, which the next push may overwrite."""
        return self._samples[self._end - count : self._end]

    def earlier(self, count: int, samples_ago: int) -> Floats:
        """Return what `last(count)` gave that many samples ago."""
        return self.last(count + samples_ago)[:count]


def moving_sum(rows: Floats | NDArray[np.float64], each_side: int) -> NDArray[np.float64]:
    """Return the sum of each row and its neighbours."""
    totals = np.cumsum(np.vstack([np.zeros(rows.shape[1]), rows]), axis=0)
    after, before = (np.clip(np.arange(len(rows)) + shift, 0, len(rows)) for shift in (each_side + 1, -each_side))
    return np.asarray(totals[after] - totals[before])
