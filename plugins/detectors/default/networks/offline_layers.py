"""The layers of the offline (bidirectional) note network. training/networks/notes.py is their twin in PyTorch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .....engines.dsp import kernel, layers
from .....engines.dsp.arrays import Floats
from .....engines.dsp.layers import Weights, bidirectional_lstm, linear, rectified, sigmoid_of_negated
from .grid import NOTES
from .harmonic_stack import FEATURE_INDICES, Indices
from .layout import CONDITIONS, NEIGHBOURS, OFFLINE_HEADS, Head

_ENCODED_AT_ONCE = 8 * len(NOTES)  # steps times notes: so many stay in the processor's cache


class Window(NamedTuple):
    notes: Indices  # those that may sound in it
    encoded: Floats  # shape (steps, those notes, encoded features)


class OfflineLayers:
    def __init__(self, weights: Weights, conditions: Floats) -> None:
        self._weights = weights
        self._encoder_layers = [(matrix.T.copy(), bias) for matrix, bias in _encoder_layers(weights, conditions)]

    def encode(self, rows: Floats, notes: Indices) -> Floats:
        """From rows of features to shape (steps, notes, encoded features)."""
        indices, encoded = FEATURE_INDICES[notes], []
        for batch in np.array_split(rows, len(rows) * len(notes) // _ENCODED_AT_ONCE + 1):
            values = batch.take(indices, axis=1, mode="wrap").reshape(-1, indices.shape[1])
            for matrix, bias in self._encoder_layers:
                values = values @ matrix
                values += bias
                np.maximum(values, 0, out=values)
            encoded.append(values)
        return np.concatenate(encoded).reshape(len(rows), len(notes), values.shape[1])

    def decode(self, windows: Sequence[Window], *, margin: int) -> Floats:
        """The heads, shape (windows, steps, heads, 88), less `margin` steps at each end. Other notes' are 0."""
        heads, weights = _empty_heads(windows, margin), self._weights
        notes = np.concatenate([window.notes for window in windows])
        if not len(notes):
            return heads
        numbers = np.repeat(np.arange(len(windows)), [len(window.notes) for window in windows])
        encoded = np.concatenate([window.encoded for window in windows], axis=1)
        with np.errstate(over="ignore"):  # from here on there is a column for each note of each window
            alone = bidirectional_lstm(weights, "note_lstm", encoded.swapaxes(1, 2))
            context = _context(sigmoid_of_negated(-linear(weights, "auxiliary", alone)), numbers, notes)
            fused = rectified(weights, "fusion", np.concatenate([alone, context], axis=1))
            together = bidirectional_lstm(weights, "context_lstm", fused)
            outputs = linear(weights, "heads", np.concatenate([fused, together], axis=1))
            outputs[:, : Head.LEVEL] = sigmoid_of_negated(-outputs[:, : Head.LEVEL])
        heads[numbers, :, :, notes] = outputs[margin : len(outputs) - margin].transpose(2, 0, 1)
        return heads


class CompiledOfflineLayers:
    """The same, in kernel/offline.h."""

    def __init__(self, weights: Weights, conditions: Floats) -> None:
        encoder = [layers.packed(np.column_stack(layer)) for layer in _encoder_layers(weights, conditions)]
        self._encode = kernel.bind("encode_notes", kernel.indices(FEATURE_INDICES), *encoder)
        self._decode = kernel.bind(
            "decode_notes",
            kernel.indices(NEIGHBOURS),
            *_bidirectional_arrays(weights, "note_lstm"),
            layers.affine(weights, "auxiliary"),
            layers.packed(layers.affine(weights, "fusion")),
            *_bidirectional_arrays(weights, "context_lstm"),
            layers.affine(weights, "heads"),
        )
        self._encoded_width = len(weights["encoder.bias"])
        self._hidden_width = max(weights[f"{name}.weight"].shape[1] for name in ("auxiliary", "heads"))

    def encode(self, rows: Floats, notes: Indices) -> Floats:
        encoded = np.empty((len(rows), len(notes), self._encoded_width), np.float32)
        self._encode(kernel.indices(notes), np.ascontiguousarray(rows), self._encoded_width, encoded)
        return encoded

    def decode(self, windows: Sequence[Window], *, margin: int) -> Floats:
        heads = _empty_heads(windows, margin)
        for (notes, encoded), own_heads in zip(windows, heads, strict=True):
            if len(notes):
                hidden = np.empty((len(encoded), len(notes), self._hidden_width), np.float32)
                self._decode(kernel.indices(notes), np.ascontiguousarray(encoded), hidden, margin, own_heads)
        return heads


def offline_layers(weights: Weights, conditions: Floats) -> OfflineLayers | CompiledOfflineLayers:
    """The fastest layers that there are."""
    return (CompiledOfflineLayers if kernel.instruction_set else OfflineLayers)(weights, conditions)


def _encoder_layers(weights: Weights, conditions: Floats) -> list[tuple[Floats, Floats]]:
    """Each one's matrix and bias. The conditions never change, so they are part of the first bias."""
    from_features, from_conditions = np.split(weights["input.weight"], [-CONDITIONS], axis=1)
    return [
        (from_features, weights["input.bias"] + from_conditions @ conditions),
        (weights["encoder.weight"], weights["encoder.bias"]),
    ]


def _bidirectional_arrays(weights: Weights, name: str) -> kernel.Arrays:
    """The weights and the states of each direction."""
    directions = [layers.packed_lstm(weights, name, reverse=reverse) for reverse in (False, True)]
    return [array for gates in directions for array in (gates, layers.lstm_states(gates, columns=len(NOTES)))]


def _empty_heads(windows: Sequence[Window], margin: int) -> Floats:
    return np.zeros((len(windows), len(windows[0].encoded) - 2 * margin, OFFLINE_HEADS, len(NOTES)), np.float32)


def _context(probabilities: Floats, windows: Indices, notes: Indices) -> Floats:
    """What each column is told of the other notes in its window: see `layout.CONTEXT_WIDTH`."""
    steps, heads, columns = probabilities.shape
    by_note = np.zeros((steps, heads, windows.max() + 1, len(NOTES) + 1), np.float32)
    by_note[..., windows, notes] = probabilities
    neighbours = by_note[..., windows, NEIGHBOURS[notes].T].swapaxes(1, 2).reshape(steps, -1, columns)
    best, total = by_note.max(axis=-1)[..., windows], by_note.sum(axis=-1)[..., windows]
    return np.concatenate([neighbours, probabilities, best, np.log1p(total - probabilities)], axis=1)
