"""The offline network's outputs for a whole recording, kept in bytes so that hours of them are small."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .....engines.dsp.arrays import Bytes, Floats
from .grid import NOTES
from .layout import Head

_QUIETEST_DB, _STEPS_PER_DB = -110.0, 2
_ALL_NOTES = range(len(NOTES))


class Activations:
    def __init__(self, stretches: Iterable[Floats], *, steps: int, allowed: range = _ALL_NOTES) -> None:
        """Take the stretches of `OfflineNetwork.analyse`. Notes that are not `allowed` are only in `sounding`."""
        self.onsets: Bytes = np.zeros((steps, len(NOTES)), np.uint8)
        self.frames: Bytes = np.zeros_like(self.onsets)
        self.sounding = self.frames if len(allowed) == len(NOTES) else np.zeros_like(self.onsets)
        self._levels: Bytes = np.zeros_like(self.onsets)
        done, kept = 0, slice(allowed.start, allowed.stop)
        for heads in stretches:
            span = slice(done, done + len(heads))
            self.onsets[span, kept] = 255 * heads[:, Head.ONSET, kept] + 0.5
            self.sounding[span] = 255 * heads[:, Head.FRAME] + 0.5
            self.frames[span, kept] = self.sounding[span, kept]
            self._levels[span] = np.clip(_STEPS_PER_DB * (heads[:, Head.LEVEL] - _QUIETEST_DB) + 0.5, 0, 255)
            done = span.stop

    def level_db(self, step: int, index: int) -> float:
        """The peak level, in dBFS, of the note whose onset is at this step."""
        steps = slice(min(step + 1, len(self.frames) - 1), step + 4)
        return float(self._levels[steps, index].mean()) / _STEPS_PER_DB + _QUIETEST_DB
