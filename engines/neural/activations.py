"""The offline network's outputs for a whole recording, kept in bytes so that hours of them are small."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import Floats
from .grid import NOTES
from .layout import Head

Bytes = NDArray[np.uint8]  # shape (steps, 88)
_QUIETEST_DB, _STEPS_PER_DB = -110.0, 2


def probabilities(stored: Bytes) -> Floats:
    """From bytes to the range 0 to 1."""
    return np.asarray(stored * np.float32(1 / 255), np.float32)


class Activations:
    def __init__(self, stretches: Iterable[Floats], *, steps: int, allowed: slice = slice(None)) -> None:
        """`stretches` are from `OfflineNetwork.analyse`. Notes whose indices are not `allowed` are silent."""
        self.onsets: Bytes = np.zeros((steps, len(NOTES)), np.uint8)
        self.frames: Bytes = np.zeros_like(self.onsets)
        self._levels: Bytes = np.zeros_like(self.onsets)
        done = 0
        for heads in stretches:
            span = slice(done, done + len(heads))
            self.onsets[span, allowed] = 255 * heads[:, Head.ONSET, allowed] + 0.5
            self.frames[span, allowed] = 255 * heads[:, Head.FRAME, allowed] + 0.5
            self._levels[span] = np.clip(_STEPS_PER_DB * (heads[:, Head.LEVEL] - _QUIETEST_DB) + 0.5, 0, 255)
            done = span.stop

    def level_db(self, step: int, index: int) -> float:
        """The peak level, in dBFS, of the note whose onset is at this step."""
        steps = slice(min(step + 1, len(self.frames) - 1), step + 4)
        return float(self._levels[steps, index].mean()) / _STEPS_PER_DB + _QUIETEST_DB
