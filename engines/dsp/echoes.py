"""Delay lines with feedback: the comb filter, and the Schroeder all-pass that is made from one."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats

_TAIL_END_GAIN = 1e-6
_ANTI_DENORMAL = np.float32(1e-30)  # denormal numbers are slow


class Comb:
    """A feedback comb filter, z^-d / (1 - g z^-d), with a delay d of `frames`. With no feedback it is a plain delay."""

    def __init__(self, frames: int, feedback: float, channels: int) -> None:
        self._delay_line = np.zeros((max(1, frames), channels))
        self._position = 0
        self._feedback = feedback
        passes = math.ceil(math.log(_TAIL_END_GAIN) / math.log(abs(feedback))) if feedback else 1
        self.tail_frames = len(self._delay_line) * passes

    def __call__(self, block: Floats) -> Floats:
        out = np.empty_like(block)
        done = 0
        while done < len(block):
            part = self._delay_line[self._position : self._position + len(block) - done]
            out[done : done + len(part)] = part
            part *= self._feedback
            part += block[done : done + len(part)] + _ANTI_DENORMAL
            done += len(part)
            self._position = (self._position + len(part)) % len(self._delay_line)
        return out


class AllPass(Comb):
    """A Schroeder all-pass filter, -g + (1 - g²) z^-d / (1 - g z^-d)."""

    def __call__(self, block: Floats) -> Floats:
        return np.asarray((1 - self._feedback**2) * super().__call__(block) - self._feedback * block, np.float32)
