"""The causal note network in NumPy, one frame at a time. training/networks/notes.py is its twin in PyTorch."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .....engines.dsp import kernel
from .....engines.dsp.arrays import Floats
from .....engines.dsp.layers import (
    Lstm,
    affine,
    linear,
    load_weights,
    lstm_states,
    packed,
    packed_lstm,
    rectified,
    shared_weights,
    sigmoid_of_negated,
)
from . import WEIGHTS_FOLDER
from .candidates import ALL_NOTES, Notes
from .grid import NOTES, ROW_WIDTH
from .harmonic_stack import FEATURE_INDICES
from .layout import AUXILIARY_HEADS, CONDITIONS, NEIGHBOURS, Head

WEIGHTS = WEIGHTS_FOLDER / "notes_causal.npz"
# Into a row of features that is followed by the conditions.
_INPUT_INDICES = np.hstack([FEATURE_INDICES, np.tile(ROW_WIDTH + np.arange(CONDITIONS), (len(NOTES), 1))])


class CausalNetwork:
    def __init__(self, path: Path = WEIGHTS) -> None:
        weights = self._weights = shared_weights(path)
        self._note_lstm = Lstm(weights, "note_lstm", columns=len(NOTES))
        self._context_lstm = Lstm(weights, "context_lstm", columns=len(NOTES))
        self._auxiliary = np.zeros((AUXILIARY_HEADS, len(NOTES) + 1), np.float32)  # the last is off the keyboard
        self.outputs = np.zeros((len(Head), len(NOTES)), np.float32)

    def __call__(self, row: Floats, conditions: Floats, notes: Notes = ALL_NOTES) -> Floats:
        """The heads of layout.py, shape (heads, 88), after one more row of features.

        Only `notes` take the step. The others keep their states and their outputs.
        """
        weights = self._weights
        indices = _INPUT_INDICES if len(notes) == len(NOTES) else _INPUT_INDICES.take(notes, axis=0)
        features = np.concatenate([row, conditions]).take(indices, mode="wrap").T
        with np.errstate(over="ignore"):
            hidden = rectified(weights, "input", features)
            alone = self._note_lstm.step_columns(rectified(weights, "encoder", hidden), notes)
            context = self._share_context(sigmoid_of_negated(-linear(weights, "auxiliary", alone)), notes)
            fused = rectified(weights, "fusion", np.concatenate([alone, context]))
            logits = linear(weights, "heads", np.concatenate([fused, self._context_lstm.step_columns(fused, notes)]))
            self.outputs[:, notes] = sigmoid_of_negated(-logits)
        self.outputs[Head.LEVEL, notes] = logits[Head.LEVEL]
        return self.outputs.copy()

    def reset(self) -> None:
        """Clear the LSTMs' states."""
        self._note_lstm.reset()
        self._context_lstm.reset()

    def _share_context(self, own: Floats, notes: Notes) -> Floats:
        """Tell each note the others' auxiliary heads: see `layout.CONTEXT_WIDTH`."""
        auxiliary = self._auxiliary
        auxiliary[:, notes] = own
        neighbours = auxiliary.T.take(NEIGHBOURS.take(notes, axis=0), axis=0).reshape(len(notes), -1).T
        best = auxiliary.max(axis=1, keepdims=True).repeat(len(notes), axis=1)
        return np.concatenate([neighbours, own, best, np.log1p(auxiliary.sum(axis=1, keepdims=True) - own)])


@cache
def _kernel_tables(path: Path) -> dict[str, NDArray[Any]]:
    """What every part's network shares, so that it is loaded once and stays in the processor's cache."""
    weights = load_weights(path)
    return {
        "features": kernel.indices(FEATURE_INDICES),
        "neighbours": kernel.indices(NEIGHBOURS),
        **{name: packed(affine(weights, name)) for name in ("input", "encoder", "fusion")},
        **{name: packed_lstm(weights, name) for name in ("note_lstm", "context_lstm")},
        **{name: affine(weights, name) for name in ("auxiliary", "heads")},
    }


def kernel_arrays() -> tuple[kernel.Arrays, list[Floats]]:
    """The network as kernel/notes.h takes it, and those of its arrays that are the LSTMs' states."""
    tables, columns = _kernel_tables(WEIGHTS), len(NOTES)
    note_states, context_states = (lstm_states(tables[name], columns=columns) for name in ("note_lstm", "context_lstm"))
    arrays: kernel.Arrays = [
        *(tables[name] for name in ("features", "neighbours", "input", "encoder", "note_lstm")),
        note_states,
        tables["auxiliary"],
        np.zeros((AUXILIARY_HEADS, columns + 1), np.float32),
        tables["fusion"],
        tables["context_lstm"],
        context_states,
        tables["heads"],
        np.zeros((len(Head), columns), np.float32),
    ]
    return arrays, [note_states, context_states]
