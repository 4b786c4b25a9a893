"""The chord networks in NumPy. training/networks/chords.py has their twins in PyTorch.

Every root shares the weights: it scores its own qualities, and votes for "no chord".
"""

from __future__ import annotations

from functools import cache
from pathlib import Path

import numpy as np

from ..dsp import kernel
from ..dsp.arrays import Floats
from ..dsp.layers import (
    Lstm,
    affine,
    bidirectional_lstm,
    linear,
    load_weights,
    lstm_states,
    packed,
    packed_lstm,
    rectified,
    shared_weights,
    with_ones,
)
from ..theory.chords import HARMONIES
from . import WEIGHTS_FOLDER
from .chroma import CHANNELS, FROM_ROOT

CAUSAL_WEIGHTS, OFFLINE_WEIGHTS = WEIGHTS_FOLDER / "chords_causal.npz", WEIGHTS_FOLDER / "chords_offline.npz"
_ROOTS = 12


class CausalChordNetwork:
    def __init__(self, path: Path = CAUSAL_WEIGHTS) -> None:
        weights = shared_weights(path)
        self._input, self._head = affine(weights, "input"), affine(weights, "head")
        self._lstm = Lstm(weights, "lstm", columns=_ROOTS)
        self._features = with_ones(_ROOTS * CHANNELS, _ROOTS)

    def __call__(self, chroma: Floats) -> Floats:
        """The probability of each of HARMONIES and, last, of no chord, after one more step of shape (CHANNELS, 12)."""
        self._features[:-1] = chroma[:, FROM_ROOT].reshape(-1, _ROOTS)
        np.maximum(self._input @ self._features, 0, out=self._lstm.input)
        with np.errstate(over="ignore"):
            self._lstm.step()
        return _softmax(self._head @ self._lstm.input_and_output)

    def reset(self) -> None:
        """Clear the LSTM's state."""
        self._lstm.reset()


@cache
def _packed_layers(path: Path) -> tuple[Floats, Floats, Floats]:
    weights = load_weights(path)
    return packed(affine(weights, "input")), packed_lstm(weights, "lstm"), packed(affine(weights, "head"))


class CompiledChordNetwork:
    """The same, in kernel/chords.h."""

    def __init__(self, path: Path = CAUSAL_WEIGHTS) -> None:
        input_layer, lstm, head = _packed_layers(path)
        self._states = lstm_states(lstm, columns=_ROOTS)
        self._step = kernel.bind("chord_network", input_layer, lstm, self._states, head)

    def __call__(self, chroma: Floats) -> Floats:
        probabilities = np.empty(len(HARMONIES) + 1, np.float32)
        self._step(chroma, probabilities)
        return probabilities

    def reset(self) -> None:
        self._states[:] = 0


def causal_chord_network() -> CausalChordNetwork | CompiledChordNetwork:
    return CompiledChordNetwork() if kernel.instruction_set else CausalChordNetwork()


class OfflineChordNetwork:
    def __init__(self, path: Path = OFFLINE_WEIGHTS) -> None:
        self._weights = load_weights(path)

    def __call__(self, chroma: Floats) -> Floats:
        """The same probabilities at each step of a stretch of shape (steps, CHANNELS, 12)."""
        features = chroma[..., FROM_ROOT].reshape(len(chroma), -1, _ROOTS)
        hidden = rectified(self._weights, "input", features)
        with np.errstate(over="ignore"):
            states = bidirectional_lstm(self._weights, "lstm", hidden)
        return _softmax(linear(self._weights, "head", np.concatenate([hidden, states], axis=1)))


def _softmax(logits: Floats) -> Floats:
    """From shape (..., qualities + 1, roots). The last row, the votes for no chord, is averaged."""
    logits[..., -1, 0] = logits[..., -1, :].sum(axis=-1) / _ROOTS
    # Flattened, the scores end with that mean, and then the eleven votes that are left over.
    scores = logits.reshape(*logits.shape[:-2], -1)[..., : 1 - _ROOTS]
    odds: Floats = np.exp(scores - scores.max(axis=-1, keepdims=True))
    odds /= odds.sum(axis=-1, keepdims=True)
    return odds
