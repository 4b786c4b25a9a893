"""The note network in NumPy, one hop at a time. training/model.py is its twin in PyTorch."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..dsp.arrays import Floats
from .features import NOTES, PLACES, Planes
from .layers import Lstm, dense, sigmoid_of_negated, with_ones
from .layout import NEIGHBOURS

WEIGHTS = Path(__file__).with_name("weights.npz")


class Network:
    def __init__(self, a4_hz: float = 440.0, path: Path = WEIGHTS) -> None:
        with np.load(path, allow_pickle=False) as weights:
            self._first, self._second = dense(weights, "first"), dense(weights, "second")
            self._opinion, self._verdict = -dense(weights, "opinion"), -dense(weights, "verdict")
            self._join = dense(weights, "join")
            self._alone, self._together = (Lstm(weights, name, len(NOTES)) for name in ("alone", "together"))
        self._planes = Planes(1, a4_hz)
        self._places = PLACES.T.copy()
        self._features, self._hidden = (with_ones(len(x), len(NOTES)) for x in (self._places, self._first))
        self._joined = with_ones(self._join.shape[1] - 1, len(NOTES))
        self._keyboard = np.zeros((2, len(NOTES) + 1), np.float32)
        self._neighbours = (NEIGHBOURS.T[:, None] + np.array([[0], [len(NOTES) + 1]])).reshape(-1, len(NOTES))
        self._zeros = np.zeros_like(self._hidden)  # np.maximum is quicker with an array than with 0

    def __call__(self, frame: Floats) -> Floats:
        """The chances of layout.py, shape (OUTPUTS, 88), after hearing one more hop."""
        alone, together, joined = self._alone, self._together, self._joined
        self._planes(frame[None])[0].take(self._places, out=self._features[:-1], mode="wrap")
        with np.errstate(over="ignore"):
            self._layer(self._first, self._features, self._hidden[:-1])
            self._layer(self._second, self._hidden, alone.input)
            alone.step()
            opinions = sigmoid_of_negated(self._opinion @ alone.both[len(alone.input) :])
            self._keyboard[:, :-1] = opinions
            joined[: len(alone.output)] = alone.output
            self._keyboard.take(self._neighbours, out=joined[len(alone.output) : -7], mode="wrap")
            joined[-7:-5] = opinions
            joined[-5:-3] = opinions.max(axis=1, keepdims=True)
            joined[-3:-1] = np.log1p(opinions.sum(axis=1, keepdims=True) - opinions)
            self._layer(self._join, joined, together.input)
            together.step()
            return sigmoid_of_negated(self._verdict @ together.both)

    def forget(self) -> None:
        self._alone.forget()
        self._together.forget()

    def _layer(self, weights: Floats, inputs: Floats, out: Floats) -> None:
        np.maximum(np.dot(weights, inputs, out=out), self._zeros[: len(out)], out=out)
