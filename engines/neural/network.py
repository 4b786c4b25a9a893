"""The trained network in NumPy, one hop at a time. training/model.py is its twin in PyTorch.

Arrays have a column for each note, and a last row of ones that carries the next layer's bias.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..dsp.arrays import Floats
from .features import NOTES, PLACES, Planes
from .layout import NEIGHBOURS

WEIGHTS = Path(__file__).with_name("weights.npz")


def _inputs(count: int) -> Floats:
    rows = np.zeros((count + 1, len(NOTES)), np.float32)
    rows[-1] = 1
    return rows


def _dense(weights: Mapping[str, Floats], name: str) -> Floats:
    return np.column_stack([weights[f"{name}.weight"], weights[f"{name}.bias"]])


def _sigmoid_of_negated(values: Floats) -> Floats:
    """In place. NumPy's exp is several times as quick as its tanh."""
    np.exp(values, out=values)
    values += 1
    return np.divide(1, values, out=values)


class _Lstm:
    """Write to `input`, call `step`, and read `output`. `both` is the two stacked."""

    def __init__(self, weights: Mapping[str, Floats], name: str) -> None:
        forward, back = weights[f"{name}.weight_ih_l0"], weights[f"{name}.weight_hh_l0"]
        bias = weights[f"{name}.bias_ih_l0"] + weights[f"{name}.bias_hh_l0"]
        size = back.shape[1]
        signs = np.repeat(np.array([-1, -1, -2, -1], np.float32), size)  # tanh(x) = 2 sigmoid(2x) - 1
        self._weights = np.column_stack([forward, back, bias]) * signs[:, None]
        self.both = _inputs(forward.shape[1] + size)
        self.input, self.output = self.both[: -size - 1], self.both[-size - 1 : -1]
        self._gates = np.zeros((4 * size, len(NOTES)), np.float32)
        self._admit, self._keep, self._news, self._show = np.split(self._gates, 4)
        self._cell = np.zeros_like(self.output)

    def step(self) -> None:
        news, cell = self._news, self._cell
        _sigmoid_of_negated(np.dot(self._weights, self.both, out=self._gates))
        news -= 0.5
        news *= self._admit
        cell *= self._keep
        cell += news  # half of the usual cell
        _sigmoid_of_negated(np.multiply(cell, -4, out=news))
        news *= 2
        news -= 1
        np.multiply(news, self._show, out=self.output)

    def forget(self) -> None:
        self._cell[:] = self.output[:] = 0


class Network:
    def __init__(self, a4_hz: float = 440.0, path: Path = WEIGHTS) -> None:
        with np.load(path, allow_pickle=False) as weights:
            self._first, self._second = _dense(weights, "first"), _dense(weights, "second")
            self._opinion, self._verdict = -_dense(weights, "opinion"), -_dense(weights, "verdict")
            self._join = _dense(weights, "join")
            self._alone, self._together = _Lstm(weights, "alone"), _Lstm(weights, "together")
        self._planes = Planes(1, a4_hz)
        self._places = PLACES.T.copy()
        self._features, self._hidden = _inputs(len(self._places)), _inputs(len(self._first))
        self._joined = _inputs(self._join.shape[1] - 1)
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
            opinions = _sigmoid_of_negated(self._opinion @ alone.both[len(alone.input) :])
            self._keyboard[:, :-1] = opinions
            joined[: len(alone.output)] = alone.output
            self._keyboard.take(self._neighbours, out=joined[len(alone.output) : -7], mode="wrap")
            joined[-7:-5] = opinions
            joined[-5:-3] = opinions.max(axis=1, keepdims=True)
            joined[-3:-1] = np.log1p(opinions.sum(axis=1, keepdims=True) - opinions)
            self._layer(self._join, joined, together.input)
            together.step()
            return _sigmoid_of_negated(self._verdict @ together.both)

    def forget(self) -> None:
        self._alone.forget()
        self._together.forget()

    def _layer(self, weights: Floats, inputs: Floats, out: Floats) -> None:
        np.maximum(np.dot(weights, inputs, out=out), self._zeros[: len(out)], out=out)
