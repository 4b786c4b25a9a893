"""Layers that run PyTorch's weights in NumPy, in buffers that are allocated once.

An array has a column for each note or root, and a last row of ones that carries the next layer's bias.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from . import kernel
from .arrays import Floats

Weights = Mapping[str, Floats]
_PANEL_OUTPUTS, _OUTPUT_MULTIPLE = 16, 32  # as in kernel/layers.h


@cache
def shared_weights(path: Path) -> Weights:
    """Weights that are read once for all the parts, which must not change them."""
    return load_weights(path)


def load_weights(path: Path) -> Weights:
    """PyTorch's state dictionary, which is stored in half precision."""
    with np.load(path, allow_pickle=False) as stored:
        return {name: array.astype(np.float32) for name, array in stored.items()}


def with_ones(rows: int, columns: int) -> Floats:
    """A buffer of zeros with one more row, of ones."""
    buffer = np.zeros((rows + 1, columns), np.float32)
    buffer[-1] = 1
    return buffer


def affine(weights: Weights, name: str) -> Floats:
    """A linear layer's matrix, with its bias as the last column."""
    return np.column_stack([weights[f"{name}.weight"], weights[f"{name}.bias"]])


def _lstm_affine(weights: Weights, name: str, *, reverse: bool = False) -> Floats:
    """The matrix from an LSTM's input, its last output and a one, to its four gates."""
    suffix = "l0_reverse" if reverse else "l0"
    bias = weights[f"{name}.bias_ih_{suffix}"] + weights[f"{name}.bias_hh_{suffix}"]
    return np.column_stack([weights[f"{name}.weight_ih_{suffix}"], weights[f"{name}.weight_hh_{suffix}"], bias])


def linear(weights: Weights, name: str, inputs: Floats) -> Floats:
    """Apply a linear layer to inputs of shape (..., features, columns)."""
    outputs: Floats = weights[f"{name}.weight"] @ inputs
    outputs += weights[f"{name}.bias"][:, None]
    return outputs


def rectified(weights: Weights, name: str, inputs: Floats) -> Floats:
    """The same, and then a ReLU."""
    outputs = linear(weights, name, inputs)
    return np.maximum(outputs, np.zeros_like(outputs), out=outputs)  # which is faster with an array than with 0


def sigmoid_of_negated(values: Floats) -> Floats:
    """sigmoid(-values), in place. NumPy's exp is several times as fast as its tanh. It may overflow, harmlessly."""
    np.exp(values, out=values)
    values += 1
    return np.divide(1, values, out=values)


class Lstm:
    """Write to `input`, call `step`, and read `output`. `input_and_output` is the two stacked, over a row of ones."""

    def __init__(self, weights: Weights, name: str, *, columns: int, reverse: bool = False) -> None:
        matrix = _lstm_affine(weights, name, reverse=reverse)
        size = len(matrix) // 4
        scales = np.repeat(np.array([-1, -1, -2, -1], np.float32), size)  # tanh(x) = 2 sigmoid(2x) - 1
        self._matrix = matrix * scales[:, None]
        self.input_and_output = with_ones(matrix.shape[1] - 1, columns)
        self.input, self.output = self.input_and_output[: -size - 1], self.input_and_output[-size - 1 : -1]
        self._gates = np.zeros((4 * size, columns), np.float32)
        self._half_cell = np.zeros_like(self.output)  # sigmoid(2x) - 0.5 is tanh(x) / 2, which saves a multiplication

    def step(self) -> None:
        """Advance the state by one input."""
        self._advance(np.dot(self._matrix, self.input_and_output, out=self._gates), self._half_cell, self.output)

    def step_columns(self, inputs: Floats, columns: NDArray[np.uint16]) -> Floats:
        """Advance only these rising columns, and return their output."""
        if inputs.shape == self.input.shape:  # all of them, which spares the copies
            self.input[:] = inputs
            self.step()
            return self.output
        half_cell = self._half_cell.take(columns, axis=1)
        output = np.empty_like(half_cell)
        stacked = np.concatenate([inputs, self.input_and_output[len(inputs) :].take(columns, axis=1)])
        self._advance(self._matrix @ stacked, half_cell, output)
        self._half_cell[:, columns], self.output[:, columns] = half_cell, output
        return output

    @staticmethod
    def _advance(gates: Floats, half_cell: Floats, output: Floats) -> None:
        input_gate, forget_gate, update, output_gate = sigmoid_of_negated(gates).reshape(4, *half_cell.shape)
        update -= 0.5
        update *= input_gate
        half_cell *= forget_gate
        half_cell += update
        squashed = sigmoid_of_negated(np.multiply(half_cell, -4, out=update))
        squashed *= 2
        squashed -= 1
        np.multiply(squashed, output_gate, out=output)

    def run(self, inputs: Floats, *, out: Floats) -> None:
        """Take a step for each of `inputs`, shape (steps, features, columns)."""
        for current, output in zip(inputs, out, strict=True):
            self.input[:] = current
            self.step()
            output[:] = self.output

    def reset(self) -> None:
        """Clear the state."""
        self._half_cell[:] = self.output[:] = 0


def bidirectional_lstm(weights: Weights, name: str, inputs: Floats) -> Floats:
    """The forward and the backward outputs, stacked, for inputs of shape (steps, features, columns)."""
    steps, _, columns = inputs.shape
    forward, backward = (Lstm(weights, name, columns=columns, reverse=reverse) for reverse in (False, True))
    size = len(forward.output)
    outputs = np.empty((steps, 2 * size, columns), np.float32)
    forward.run(inputs, out=outputs[:, :size])
    backward.run(inputs[::-1], out=outputs[::-1, size:])
    return outputs


def packed(matrix: Floats) -> Floats:
    """An affine matrix as the kernel reads it: of shape (panels, inputs + 1, outputs in a panel)."""
    padded = np.pad(matrix, ((0, -len(matrix) % _OUTPUT_MULTIPLE), (0, 0)))
    return kernel.floats(padded.reshape(-1, _PANEL_OUTPUTS, matrix.shape[1]).swapaxes(1, 2))


def packed_lstm(weights: Weights, name: str, *, reverse: bool = False) -> Floats:
    """An LSTM's weights for the kernel."""
    return packed(_lstm_affine(weights, name, reverse=reverse))


def lstm_states(packed_weights: Floats, *, columns: int) -> Floats:
    """A clear output and cell for each column."""
    return kernel.floats(np.zeros((columns, 2, len(packed_weights) * _PANEL_OUTPUTS // 4)))
