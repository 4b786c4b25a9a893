"""Any curve of gain over frequency, as a mask on the spectra of half-overlapping Hann windows, which sum to one."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .arrays import Floats
from .spectrum import Doubles


class Mask:
    def __init__(self, gain_at: Callable[[Doubles], Doubles], seconds: float, rate: int, channels: int) -> None:
        """The window is the power of two that is nearest to `seconds`. It is also the delay."""
        self.delay_frames = size = 1 << max(4, round(math.log2(seconds * rate)))
        self._window = np.hanning(size + 1)[:-1, None]
        self._gains = gain_at(np.arange(size // 2 + 1) * rate / size)[:, None]
        self._heard, self._made = np.zeros((2, size, channels))
        self._filled = 0

    def __call__(self, block: Floats) -> Floats:
        out, half, done = np.empty_like(block), self.delay_frames // 2, 0
        while done < len(block):
            count = min(len(block) - done, half - self._filled)
            self._heard[half + self._filled :][:count] = block[done : done + count]
            out[done : done + count] = self._made[self._filled :][:count]
            done, self._filled = done + count, (self._filled + count) % half
            if not self._filled:
                made = np.fft.irfft(np.fft.rfft(self._heard * self._window, axis=0) * self._gains, axis=0)
                made[:half] += self._made[half:]
                self._made, self._heard[:half] = made, self._heard[half:]
        return out
