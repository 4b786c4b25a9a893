"""Fits the linear score by which the causal network's candidate selection finds the notes that may be starting.

It is a softmax regression over the 88 notes, from the features just after each labelled onset.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from tonewire.engines.dsp.resample import HOP_SECONDS
from tonewire.plugins.detectors.default.networks.grid import NOTES
from tonewire.plugins.detectors.default.networks.harmonic_stack import FEATURE_INDICES

from ..dataset.shards import QUANTISATION, Clip
from ..scenes.choices import HOPS

NAME = "candidates"
_EXAMPLES, _KEPT_FEATURES = 4000, 64
_EARLIEST_HOPS, _LATEST_HOPS = 0.5, 4  # after the onset
_WEIGHT_DECAY, _ITERATIONS = 1e-3, 40


def _examples(clips: Sequence[Clip]) -> tuple[np.ndarray, np.ndarray]:
    """Features of shape (examples, 88, features), and the index of the note that is starting in each."""
    rng = np.random.default_rng(0)
    onsets = [(clip, label) for clip in clips for label in clip.labels if label.is_onset and label.probability == 1]
    chosen = [onsets[index] for index in rng.permutation(len(onsets))[:_EXAMPLES]]
    rows = [
        clip.features[min(int(label.onset / HOP_SECONDS + rng.uniform(_EARLIEST_HOPS, _LATEST_HOPS)), HOPS - 1)]
        for clip, label in chosen
    ]
    features = np.take(rows, FEATURE_INDICES, axis=1) / np.float32(QUANTISATION)
    features -= features.mean(axis=1, keepdims=True)  # what all notes share cannot rank them
    return features, np.array([label.midi - NOTES[0] for _, label in chosen])


def _regress(features: np.ndarray, notes: np.ndarray) -> np.ndarray:
    flat, true = features.reshape(-1, features.shape[-1]), (np.arange(len(notes)), notes)

    def loss_and_gradient(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_probabilities = log_softmax((flat @ weights.astype(np.float32)).reshape(len(notes), -1), axis=1)
        errors = np.exp(log_probabilities)
        errors[true] -= 1
        loss = _WEIGHT_DECAY / 2 * weights @ weights - log_probabilities[true].mean()
        return loss, _WEIGHT_DECAY * weights + errors.ravel() @ flat / len(notes)

    start = np.zeros(flat.shape[1])
    return minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", options={"maxiter": _ITERATIONS}).x


def train(clips: Sequence[Clip], work: Path) -> None:
    """Fit all the features, and then again only those that count most. The others' weights are 0."""
    features, notes = _examples(clips)
    importance = np.abs(_regress(features, notes)) * features[::10].std(axis=(0, 1))
    kept = np.argsort(-importance)[:_KEPT_FEATURES]
    weights = np.zeros(len(importance), np.float16)
    weights[kept] = _regress(features.take(kept, axis=2), notes)
    np.savez(work / f"{NAME}.npz", weight=weights)
