"""An FFT filter: any curve of gain over frequency, by overlap-add of half-overlapping Hann windows."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .arrays import Floats
from .spectrum import Doubles

_MIN_SIZE_LOG2 = 4


class FftFilter:
    """A streaming filter. Call it with each block, of shape (frames, channels)."""

    def __init__(self, gain_at: Callable[[Doubles], Doubles], seconds: float, rate: int, channels: int) -> None:
        """`gain_at` maps Hz to linear gains. The window, and so the latency, is the power of two nearest `seconds`."""
        self.delay_frames = size = 1 << max(_MIN_SIZE_LOG2, round(math.log2(seconds * rate)))
        self._window = np.hanning(size + 1)[:-1, None]
        self._gains = gain_at(np.arange(size // 2 + 1) * rate / size)[:, None]
        self._input, self._output = np.zeros((2, size, channels))
        self._filled = 0

    def __call__(self, block: Floats) -> Floats:
        out = np.empty_like(block)
        hop = self.delay_frames // 2
        done = 0
        while done < len(block):
            count = min(len(block) - done, hop - self._filled)
            self._input[hop + self._filled :][:count] = block[done : done + count]
            out[done : done + count] = self._output[self._filled :][:count]
            done += count
            self._filled = (self._filled + count) % hop
            if not self._filled:
                frame = np.fft.irfft(np.fft.rfft(self._input * self._window, axis=0) * self._gains, axis=0)
                frame[:hop] += self._output[hop:]
                self._output = frame
                self._input[:hop] = self._input[hop:]
        return out
