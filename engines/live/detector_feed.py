"""Gives a live detector its sound at its own rate, and as far ahead of the rest of the pipeline as it looks."""

from __future__ import annotations

import numpy as np

from ..dsp.arrays import Floats, History
from ..dsp.resample import Resampler
from ..plugin_api.base import Detector


class DetectorFeed:
    """A detector that looks ahead speaks of older sound. So all else hears that: the gate, the tuner and the levels."""

    def __init__(self, detector: Detector, rate: int) -> None:
        self.history = History(round(detector.window_seconds * detector.rate))
        self.delay_frames = round(detector.lookahead_seconds * rate)
        self._resample = Resampler(rate, detector.rate)
        self._delayed = np.zeros((0, 0), np.float32)

    def hear(self, block: Floats, channel: int, hop: int) -> Floats:
        """Take the hop of that number, of shape (frames, channels), and return it delayed by the look-ahead."""
        self.history.push(self._resample(block[:, channel], hop))
        if not self.delay_frames:
            return block
        if self._delayed.shape[1] != block.shape[1]:
            self._delayed = np.zeros((self.delay_frames, block.shape[1]), np.float32)
        joined = np.concatenate([self._delayed, block])
        self._delayed = joined[len(block) :]
        return joined[: len(block)]
