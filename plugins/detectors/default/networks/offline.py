"""Runs the offline note network over a recording.

The recording is cut into overlapping windows. In each, the candidate head selects the notes that might be there, and
only those go through the LSTMs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count, islice
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .....engines.dsp.arrays import Floats
from .....engines.dsp.layers import shared_weights
from .....engines.dsp.resample import HOP
from . import WEIGHTS_FOLDER
from .features import FRAME_LENGTH, feature_extractor
from .grid import NOTES, ROW_WIDTH
from .layout import OFFLINE_STEP_HOPS, Head, level_dbfs
from .offline_layers import Window, offline_layers

WEIGHTS = WEIGHTS_FOLDER / "notes_offline.npz"
STEP = OFFLINE_STEP_HOPS * HOP
_KEPT_STEPS, _MARGIN_STEPS = 160, 20  # of a window: its middle, and what is only context on each side
_SHARED_STEPS = 2 * _MARGIN_STEPS  # by one window and the next
_WINDOW_STEPS = _KEPT_STEPS + _SHARED_STEPS
_BATCH_WINDOWS, _BATCH_FRAMES = 4, 8
_CANDIDATE_THRESHOLD = 0.1
_ALL_NOTES = np.arange(len(NOTES))

Reader = Callable[[int, int], Floats]  # takes a span of samples


class OfflineNetwork:
    def __init__(self, conditions: Floats, *, a4_hz: float = 440.0, path: Path = WEIGHTS) -> None:
        self._weights = shared_weights(path)
        self._layers = offline_layers(self._weights, conditions)
        self._extractor = feature_extractor(batch_size=_BATCH_FRAMES, a4_hz=a4_hz)

    def analyse(self, read: Reader, *, steps: int) -> Iterator[Floats]:
        """Stretches of the heads, shape (steps, heads, 88), with levels in dBFS."""
        remaining = islice(self._windows(read), -(-steps // _KEPT_STEPS))
        for first in range(0, steps, _KEPT_STEPS * _BATCH_WINDOWS):
            windows, peaks_db = zip(*islice(remaining, _BATCH_WINDOWS), strict=True)
            heads = np.concatenate(self._layers.decode(windows, margin=_MARGIN_STEPS))
            heads[:, Head.LEVEL] = level_dbfs(heads[:, Head.LEVEL], np.concatenate(peaks_db)[:, None])
            yield heads[: steps - first]

    def _windows(self, read: Reader) -> Iterator[tuple[Window, Floats]]:
        """Each window in turn, with the level of the strongest partial at each of its kept steps."""
        rows = np.empty((_WINDOW_STEPS, ROW_WIDTH), np.float32)
        peaks_db = np.empty(_WINDOW_STEPS, np.float32)
        self._extract(read, -_MARGIN_STEPS, rows[_KEPT_STEPS:], peaks_db[_KEPT_STEPS:])
        even = self._layers.encode(rows[_KEPT_STEPS::2], _ALL_NOTES)
        for first_new in count(_MARGIN_STEPS, _KEPT_STEPS):
            rows[:_SHARED_STEPS], peaks_db[:_SHARED_STEPS] = rows[_KEPT_STEPS:], peaks_db[_KEPT_STEPS:]
            self._extract(read, first_new, rows[_SHARED_STEPS:], peaks_db[_SHARED_STEPS:])
            new_even = self._layers.encode(rows[_SHARED_STEPS::2], _ALL_NOTES)
            even = np.concatenate([even[-_SHARED_STEPS // 2 :], new_even])
            yield self._candidates(even, rows[1::2]), peaks_db[_MARGIN_STEPS:-_MARGIN_STEPS].copy()

    def _extract(self, read: Reader, first: int, rows: Floats, peaks_db: Floats) -> None:
        """Fill in the features of the steps from `first`."""
        samples = read((first + 1) * STEP - FRAME_LENGTH, (first + len(rows)) * STEP)
        frames = sliding_window_view(samples, FRAME_LENGTH)[::STEP]
        for start in range(0, len(rows), _BATCH_FRAMES):
            batch = slice(start, start + _BATCH_FRAMES)
            rows[batch] = self._extractor(frames[batch])
            peaks_db[batch] = self._extractor.peak_db

    def _candidates(self, even: Floats, odd_rows: Floats) -> Window:
        """The notes that may sound for two steps on end.

        One of any two steps is even, so the odd ones are encoded only for the notes that may sound at an even one.
        """
        notes = np.flatnonzero(self._may_sound(even).any(axis=0))
        pairs = np.stack([even[:, notes], self._layers.encode(odd_rows, notes)], axis=1)
        encoded = pairs.reshape(_WINDOW_STEPS, *pairs.shape[2:])
        may_sound = self._may_sound(encoded)
        is_candidate = (may_sound[1:] & may_sound[:-1]).any(axis=0)
        return Window(notes[is_candidate], encoded.compress(is_candidate, axis=1))

    def _may_sound(self, encoded: Floats) -> np.ndarray:
        logits: Floats = encoded @ self._weights["candidate.weight"][0] + self._weights["candidate.bias"]
        return np.greater(logits, np.log(_CANDIDATE_THRESHOLD / (1 - _CANDIDATE_THRESHOLD)))
