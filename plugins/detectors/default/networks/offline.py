"""The offline (bidirectional) note network in NumPy. training/networks/notes.py is its twin in PyTorch.

A recording is cut into overlapping windows. In each, the candidate head selects the notes that might be there, and only
those go through the LSTMs, many windows at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .....engines.dsp.arrays import Floats
from .....engines.dsp.layers import bidirectional_lstm, linear, load_weights, rectified, sigmoid_of_negated
from .....engines.dsp.resample import HOP
from . import WEIGHTS_FOLDER
from .features import FRAME_LENGTH, feature_extractor
from .grid import NOTES
from .harmonic_stack import FEATURE_INDICES, Indices
from .layout import CONDITIONS, NEIGHBOURS, OFFLINE_HEADS, OFFLINE_STEP_HOPS, Head, level_dbfs

WEIGHTS = WEIGHTS_FOLDER / "notes_offline.npz"
STEP = OFFLINE_STEP_HOPS * HOP
_KEPT_STEPS, _MARGIN_STEPS = 160, 20  # of a window: its middle, and what is only context on each side
_BATCH_WINDOWS, _BATCH_FRAMES = 4, 8
_CANDIDATE_THRESHOLD = 0.1


class OfflineNetwork:
    def __init__(self, conditions: Floats, *, a4_hz: float = 440.0, path: Path = WEIGHTS) -> None:
        weights = self._weights = load_weights(path)
        self._extractor = feature_extractor(batch_size=_BATCH_FRAMES, a4_hz=a4_hz)
        from_features, from_conditions = np.split(weights["input.weight"], [-CONDITIONS], axis=1)
        self._encoder_layers = [
            (from_features.T.copy(), weights["input.bias"] + from_conditions @ conditions),
            (weights["encoder.weight"].T.copy(), weights["encoder.bias"]),
        ]

    def analyse(self, read: Callable[[int, int], Floats], *, steps: int) -> Iterator[Floats]:
        """Stretches of the heads, shape (steps, heads, 88), with levels in dBFS. `read` takes a span of samples."""
        for first in range(0, steps, _KEPT_STEPS * _BATCH_WINDOWS):
            count = min(_BATCH_WINDOWS, -(-(steps - first) // _KEPT_STEPS))
            start, end = first - _MARGIN_STEPS, first + count * _KEPT_STEPS + _MARGIN_STEPS
            frames = sliding_window_view(read((start + 1) * STEP - FRAME_LENGTH, end * STEP), FRAME_LENGTH)[::STEP]
            encoded, peaks_db = [], []
            for batch in np.split(frames, len(frames) // _BATCH_FRAMES):
                encoded.append(self.encode(self._extractor(batch)))
                peaks_db.append(self._extractor.peak_db.copy())
            whole, length = np.concatenate(encoded), _KEPT_STEPS + 2 * _MARGIN_STEPS
            windows = [whole[number * _KEPT_STEPS :][:length] for number in range(count)]
            candidates = np.array([self._candidates(window) for window in windows])
            heads = self.decode(windows, candidates)[:, _MARGIN_STEPS:-_MARGIN_STEPS].reshape(
                -1, OFFLINE_HEADS, len(NOTES)
            )
            peak_db = np.concatenate(peaks_db)[_MARGIN_STEPS:-_MARGIN_STEPS, None]
            heads[:, Head.LEVEL] = level_dbfs(heads[:, Head.LEVEL], peak_db)
            yield heads[: steps - first]

    def encode(self, rows: Floats) -> Floats:
        """From rows of features to shape (steps, 88, encoded features)."""
        values = rows.take(FEATURE_INDICES, axis=1, mode="wrap").reshape(-1, FEATURE_INDICES.shape[1])
        for matrix, bias in self._encoder_layers:
            values = values @ matrix
            values += bias
            np.maximum(values, 0, out=values)
        return values.reshape(len(rows), len(NOTES), -1)

    def decode(self, windows: Sequence[Floats], candidates: np.ndarray) -> Floats:
        """The heads, shape (windows, steps, heads, 88), of encoded windows. They are 0 where `candidates` is false."""
        heads = np.zeros((len(windows), len(windows[0]), OFFLINE_HEADS, len(NOTES)), np.float32)
        numbers, notes = np.nonzero(candidates)
        if not len(notes):
            return heads
        weights = self._weights
        encoded = np.concatenate([window[:, kept] for window, kept in zip(windows, candidates, strict=True)], axis=1)
        with np.errstate(over="ignore"):  # from here on there is a column for each candidate of each window
            alone = bidirectional_lstm(weights, "note_lstm", encoded.swapaxes(1, 2))
            context = _context(sigmoid_of_negated(-linear(weights, "auxiliary", alone)), numbers, notes)
            fused = rectified(weights, "fusion", np.concatenate([alone, context], axis=1))
            together = bidirectional_lstm(weights, "context_lstm", fused)
            outputs = linear(weights, "heads", np.concatenate([fused, together], axis=1))
            outputs[:, : Head.LEVEL] = sigmoid_of_negated(-outputs[:, : Head.LEVEL])
        heads[numbers, :, :, notes] = outputs.transpose(2, 0, 1)
        return heads

    def _candidates(self, encoded: Floats) -> np.ndarray:
        """Which notes may sound for two steps on end."""
        logits = encoded @ self._weights["candidate.weight"][0] + self._weights["candidate.bias"]
        best: Floats = np.minimum(logits[1:], logits[:-1]).max(axis=0)
        return np.greater(best, np.log(_CANDIDATE_THRESHOLD / (1 - _CANDIDATE_THRESHOLD)))


def _context(probabilities: Floats, windows: Indices, notes: Indices) -> Floats:
    """What each column is told of the other notes in its window: see `layout.CONTEXT_WIDTH`."""
    steps, heads, columns = probabilities.shape
    by_note = np.zeros((steps, heads, windows.max() + 1, len(NOTES) + 1), np.float32)
    by_note[..., windows, notes] = probabilities
    neighbours = by_note[..., windows, NEIGHBOURS[notes].T].swapaxes(1, 2).reshape(steps, -1, columns)
    best, total = by_note.max(axis=-1)[..., windows], by_note.sum(axis=-1)[..., windows]
    return np.concatenate([neighbours, probabilities, best, np.log1p(total - probabilities)], axis=1)
