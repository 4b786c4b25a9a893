"""A ring buffer with feedback: a comb, and the all-pass section that is made from one."""

from __future__ import annotations

import math

import numpy as np

from .arrays import Floats

_GONE = 1e-6


class Comb:
    """z^-d / (1 - g z^-d). With no feedback it is a plain delay."""

    def __init__(self, frames: int, feedback: float, channels: int) -> None:
        self._ring, self._place, self._feedback = np.zeros((max(1, frames), channels)), 0, feedback
        passes = math.ceil(math.log(_GONE) / math.log(abs(feedback))) if feedback else 1
        self.tail_frames = len(self._ring) * passes

    def __call__(self, block: Floats) -> Floats:
        out, done = np.empty_like(block), 0
        while done < len(block):
            part = self._ring[self._place : self._place + len(block) - done]
            out[done : done + len(part)] = part
            part *= self._feedback
            part += block[done : done + len(part)] + np.float32(1e-30)  # denormal numbers are slow
            done, self._place = done + len(part), (self._place + len(part)) % len(self._ring)
        return out


class AllPass(Comb):
    """-g + (1 - g²) z^-d / (1 - g z^-d)"""

    def __call__(self, block: Floats) -> Floats:
        return np.asarray((1 - self._feedback**2) * super().__call__(block) - self._feedback * block, np.float32)
