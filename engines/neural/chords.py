"""The chord network in NumPy. training/chords.py has its twin in PyTorch."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..dsp.arrays import Floats
from .chroma import CHANNELS, FROM_ROOT
from .layers import Lstm, dense, with_ones

WEIGHTS = Path(__file__).with_name("chords.npz")


class ChordNetwork:
    def __init__(self) -> None:
        with np.load(WEIGHTS, allow_pickle=False) as weights:
            self._first, self._verdict = dense(weights, "first"), dense(weights, "verdict")
            self._memory = Lstm(weights, "memory", 12)
        self._features = with_ones(12 * CHANNELS, 12)

    def __call__(self, chroma: Floats) -> Floats:
        """The chance of each of HARMONIES and, last, of no chord."""
        self._features[:-1] = chroma[:, FROM_ROOT].reshape(-1, 12)
        np.maximum(self._first @ self._features, 0, out=self._memory.input)
        with np.errstate(over="ignore"):
            self._memory.step()
        logits = self._verdict @ self._memory.both
        logits[-1, 0] = logits[-1].sum() / 12
        scores = logits.ravel()[:-11]
        odds: Floats = np.exp(scores - scores.max())
        odds /= odds.sum()
        return odds

    def forget(self) -> None:
        self._memory.forget()
