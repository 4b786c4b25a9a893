"""Convolution with no latency, for blocks of any length, by partitioned overlap-save.

The head of the response is applied directly to each block as it comes. The rest is cut into partitions that grow
along the tail. Each lies at least its own length into the response, so its output is ready before it is due.
The transforms are "ortho" only because that keeps NumPy in single precision.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

_SHORT_FRAMES = 1024  # of the head, and of each short partition
_LONG_FRAMES = 8192


def _spectra(parts: Floats, size: int) -> NDArray[np.complex64]:
    return np.fft.rfft(parts.astype(float), size).astype(np.complex64)


class _Partitions:
    """Uniform partitions of `length` frames, with a frequency-domain delay line of the input's spectra.

    The first partition lies one length into the whole response.
    """

    def __init__(self, response: Floats, length: int, channels: int) -> None:
        self.length = length
        count = math.ceil(response.shape[1] / length)
        padded = np.pad(response, ((0, 0), (0, count * length - response.shape[1])))
        self._partitions = _spectra(padded.reshape(len(response), count, length).swapaxes(0, 1), 2 * length)
        self._inputs = np.zeros((count, channels, length + 1), np.complex64)  # a ring that runs backwards
        self._sum = np.zeros_like(self._inputs[0])
        self._newest = 0
        self._summed = 1  # the next partition to add; the first must wait for the newest input

    def accumulate(self, share: float) -> None:
        """Sum the products with past input, up to this share of them, so that no one block has it all to do."""
        count = len(self._partitions)
        while self._summed < (due := 1 + round(share * (count - 1))):
            first = (self._newest + self._summed - 1) % count
            taken = min(due - self._summed, count - first)
            products = self._partitions[self._summed : self._summed + taken] * self._inputs[first : first + taken]
            self._sum += products[0] if taken == 1 else products.sum(axis=0)
            self._summed += taken

    def next_output(self, last_two: Floats) -> Floats:
        """Take the last two lengths of input, and return the next length of output, as (channels, frames)."""
        self.accumulate(1)
        self._newest = (self._newest - 1) % len(self._partitions)
        self._summed = 1
        self._sum += self._partitions[0] * np.fft.rfft(last_two, norm="ortho", out=self._inputs[self._newest])
        output = np.fft.irfft(self._sum, norm="ortho")[:, self.length :].astype(np.float32, copy=False)
        self._sum[:] = 0
        return output


class Convolver:
    """A streaming convolution. Call it with each block, of shape (frames, channels)."""

    def __init__(self, response: Floats, channels: int) -> None:
        """`response` has shape (frames, 1) or (frames, channels)."""
        rows = response.T
        self._heads = [rows[n % len(rows), :_SHORT_FRAMES][::-1].astype(np.float32) for n in range(channels)]
        self._short = (
            _Partitions(rows[:, _SHORT_FRAMES:_LONG_FRAMES], _SHORT_FRAMES, channels)
            if len(response) > _SHORT_FRAMES
            else None
        )
        self._long = (
            _Partitions(rows[:, _LONG_FRAMES:], _LONG_FRAMES, channels) if len(response) > _LONG_FRAMES else None
        )
        self._inputs = np.zeros((channels, 2 * _LONG_FRAMES), np.float32)
        self._tails = np.zeros((channels, _LONG_FRAMES), np.float32)
        self._position = 0  # within the current long partition

    def __call__(self, block: Floats) -> Floats:
        out = np.empty(block.shape[::-1], np.float32)
        done = 0
        while done < len(block):
            start = self._position
            count = min(len(block) - done, _SHORT_FRAMES - start % _SHORT_FRAMES)
            self._position = end = start + count
            self._inputs[:, _LONG_FRAMES + start : _LONG_FRAMES + end] = block[done : done + count].T
            for channel, head in enumerate(self._heads):
                recent = self._inputs[channel, _LONG_FRAMES + start + 1 - len(head) : _LONG_FRAMES + end]
                direct = np.correlate(recent, head)
                np.add(direct, self._tails[channel, start:end], out=out[channel, done : done + count])
            done += count
            if end % _SHORT_FRAMES == 0:
                self._prepare_tails(end)
        return out.T

    def _prepare_tails(self, end: int) -> None:
        last_two = self._inputs[:, _LONG_FRAMES + end - 2 * _SHORT_FRAMES : _LONG_FRAMES + end]
        short = self._short.next_output(last_two) if self._short else 0
        if end == _LONG_FRAMES:
            self._tails[:] = self._long.next_output(self._inputs) if self._long else 0
            self._inputs[:, :_LONG_FRAMES] = self._inputs[:, _LONG_FRAMES:]
            self._position = 0
        elif self._long:
            self._long.accumulate(end / (_LONG_FRAMES - _SHORT_FRAMES))
        self._tails[:, self._position : self._position + _SHORT_FRAMES] += short
