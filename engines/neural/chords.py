"""The chord networks in NumPy. training/chords.py has their twins in PyTorch."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..dsp.arrays import Floats
from .chroma import CHANNELS, FROM_ROOT
from .layers import Lstm, dense, with_ones

WEIGHTS = Path(__file__).with_name("chords.npz")
HINDSIGHT_WEIGHTS = WEIGHTS.with_name("chords_hindsight.npz")


def chances_in_hindsight(chroma: Floats) -> Floats:
    """For each step of a stretch of shape (steps, CHANNELS, 12), from a network that also runs backwards."""
    with np.load(HINDSIGHT_WEIGHTS, allow_pickle=False) as weights, np.errstate(over="ignore"):
        first, verdict = dense(weights, "first"), dense(weights, "verdict")
        hidden = np.maximum(first[:, :-1] @ chroma[..., FROM_ROOT].reshape(len(chroma), -1, 12) + first[:, -1:], 0)
        onward, back = Lstm(weights, "memory", 12).run(hidden), Lstm(weights, "memory_back", 12).run(hidden[::-1])
    return _chances(verdict[:, :-1] @ np.concatenate([hidden, onward, back[::-1]], axis=1) + verdict[:, -1:])


def _chances(logits: Floats) -> Floats:
    """From each root's logits for its qualities and, last, its vote for no chord."""
    logits[..., -1, 0] = logits[..., -1, :].sum(axis=-1) / 12
    scores = logits.reshape(*logits.shape[:-2], -1)[..., :-11]
    odds: Floats = np.exp(scores - scores.max(axis=-1, keepdims=True))
    odds /= odds.sum(axis=-1, keepdims=True)
    return odds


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
        return _chances(self._verdict @ self._memory.both)

    def forget(self) -> None:
        self._memory.forget()
