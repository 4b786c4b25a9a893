"""Convolution with no delay, for blocks of any length, by partitioned overlap-save.

The head of the response is applied directly to each block as it comes. The rest is cut into parts that grow
along the tail. A part lies at least its own length into the response, so its share is ready before it is due.
The transforms are "ortho" only because that keeps NumPy in single precision.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats

_HEAD, _LONG = 1024, 8192


def _spectra(parts: Floats, size: int) -> NDArray[np.complex64]:
    return np.fft.rfft(parts.astype(float), size).astype(np.complex64)


class _Parts:
    """Uniform parts of `length`, the first of which lies one length into the response."""

    def __init__(self, response: Floats, length: int, channels: int) -> None:
        self.length, count = length, -(-response.shape[1] // length)
        padded = np.pad(response, ((0, 0), (0, count * length - response.shape[1])))
        self._parts = _spectra(padded.reshape(len(response), count, length).swapaxes(0, 1), 2 * length)
        self._heard = np.zeros((count, channels, length + 1), np.complex64)  # a ring, which runs backwards
        self._sum = np.zeros_like(self._heard[0])
        self._newest, self._summed = 0, 1

    def work_ahead(self, share: float) -> None:
        """On what is already heard, so that no one block has it all to do."""
        count = len(self._parts)
        while self._summed < (due := 1 + round(share * (count - 1))):
            first = (self._newest + self._summed - 1) % count
            taken = min(due - self._summed, count - first)
            products = self._parts[self._summed : self._summed + taken] * self._heard[first : first + taken]
            self._sum += products[0] if taken == 1 else products.sum(axis=0)
            self._summed += taken

    def next_output(self, last_two: Floats) -> Floats:
        self.work_ahead(1)
        self._newest, self._summed = (self._newest - 1) % len(self._parts), 1
        self._sum += self._parts[0] * np.fft.rfft(last_two, norm="ortho", out=self._heard[self._newest])
        output = np.fft.irfft(self._sum, norm="ortho")[:, self.length :].astype(np.float32, copy=False)
        self._sum[:] = 0
        return output


class Convolver:
    def __init__(self, response: Floats, channels: int) -> None:
        """`response` has shape (frames, 1) or (frames, channels)."""
        rows = response.T
        self._heads = [rows[n % len(rows), :_HEAD][::-1].astype(np.float32) for n in range(channels)]
        self._short = _Parts(rows[:, _HEAD:_LONG], _HEAD, channels) if len(response) > _HEAD else None
        self._long = _Parts(rows[:, _LONG:], _LONG, channels) if len(response) > _LONG else None
        self._heard = np.zeros((channels, 2 * _LONG), np.float32)
        self._tails = np.zeros((channels, _LONG), np.float32)
        self._place = 0  # within the present long part

    def __call__(self, block: Floats) -> Floats:
        out, done = np.empty(block.shape[::-1], np.float32), 0
        while done < len(block):
            start = self._place
            count = min(len(block) - done, _HEAD - start % _HEAD)
            self._place = end = start + count
            self._heard[:, _LONG + start : _LONG + end] = block[done : done + count].T
            for channel, head in enumerate(self._heads):
                heard = self._heard[channel, _LONG + start + 1 - len(head) : _LONG + end]
                np.add(
                    np.correlate(heard, head), self._tails[channel, start:end], out=out[channel, done : done + count]
                )
            done += count
            if end % _HEAD == 0:
                self._prepare_tails(end)
        return out.T

    def _prepare_tails(self, end: int) -> None:
        last_two = self._heard[:, _LONG + end - 2 * _HEAD : _LONG + end]
        short = self._short.next_output(last_two) if self._short else 0
        if end == _LONG:
            self._tails[:] = self._long.next_output(self._heard) if self._long else 0
            self._heard[:, :_LONG], self._place = self._heard[:, _LONG:], 0
        elif self._long:
            self._long.work_ahead(end / (_LONG - _HEAD))
        self._tails[:, self._place : self._place + _HEAD] += short
