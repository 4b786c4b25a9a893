"""Layers that play PyTorch's weights in NumPy, in buffers that are made once.

An array has a column for each note or root, and a last row of ones that carries the next layer's bias.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..dsp.arrays import Floats


def with_ones(count: int, columns: int) -> Floats:
    rows = np.zeros((count + 1, columns), np.float32)
    rows[-1] = 1
    return rows


def dense(weights: Mapping[str, Floats], name: str) -> Floats:
    return np.column_stack([weights[f"{name}.weight"], weights[f"{name}.bias"]])


def sigmoid_of_negated(values: Floats) -> Floats:
    """In place. NumPy's exp is several times as quick as its tanh."""
    np.exp(values, out=values)
    values += 1
    return np.divide(1, values, out=values)


class Lstm:
    """Write to `input`, call `step`, and read `output`. `both` is the two stacked."""

    def __init__(self, weights: Mapping[str, Floats], name: str, columns: int) -> None:
        forward, back = weights[f"{name}.weight_ih_l0"], weights[f"{name}.weight_hh_l0"]
        bias = weights[f"{name}.bias_ih_l0"] + weights[f"{name}.bias_hh_l0"]
        size = back.shape[1]
        signs = np.repeat(np.array([-1, -1, -2, -1], np.float32), size)  # tanh(x) = 2 sigmoid(2x) - 1
        self._weights = np.column_stack([forward, back, bias]) * signs[:, None]
        self.both = with_ones(forward.shape[1] + size, columns)
        self.input, self.output = self.both[: -size - 1], self.both[-size - 1 : -1]
        self._gates = np.zeros((4 * size, columns), np.float32)
        self._admit, self._keep, self._news, self._show = np.split(self._gates, 4)
        self._cell = np.zeros_like(self.output)

    def step(self) -> None:
        news, cell = self._news, self._cell
        sigmoid_of_negated(np.dot(self._weights, self.both, out=self._gates))
        news -= 0.5
        news *= self._admit
        cell *= self._keep
        cell += news  # half of the usual cell
        sigmoid_of_negated(np.multiply(cell, -4, out=news))
        news *= 2
        news -= 1
        np.multiply(news, self._show, out=self.output)

    def run(self, inputs: Floats) -> Floats:
        """A step for each of `inputs`."""
        outputs = np.empty((len(inputs), *self.output.shape), np.float32)
        for now, output in zip(inputs, outputs, strict=True):
            self.input[:] = now
            self.step()
            output[:] = self.output
        return outputs

    def forget(self) -> None:
        self._cell[:] = self.output[:] = 0
