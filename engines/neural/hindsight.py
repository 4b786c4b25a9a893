"""The note network for files, which looks both ways. training/hindsight.py is its twin in PyTorch.

The sound is cut into overlapping windows about as long as those it learned from. In each, a glimpse
picks the notes that might be there, and only those go through the memories, many windows at a time.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..dsp.arrays import Floats
from ..dsp.resample import RATE
from .features import NOTES, PLACES, SPAN, Planes
from .layers import Lstm, sigmoid_of_negated
from .layout import HINDSIGHT_OUTPUTS, NEIGHBOURS, STEP_SECONDS

WEIGHTS = Path(__file__).with_name("hindsight.npz")
STEP = round(STEP_SECONDS * RATE)
_KEPT, _MARGIN, _WINDOWS = 160, 16, 6  # steps, steps, and windows in a batch
_PLANE_STEPS = 16
_WORTH = 0.1

Indices = NDArray[np.intp]


class Hindsight:
    def __init__(self, a4_hz: float, path: Path = WEIGHTS) -> None:
        with np.load(path, allow_pickle=False) as weights:
            self._weights: dict[str, Floats] = dict(weights)
        self._planes = Planes(_PLANE_STEPS, a4_hz)

    def hear(self, read: Callable[[int, int], Floats], steps: int) -> Iterator[Floats]:
        """Stretches of chances, shape (steps, HINDSIGHT_OUTPUTS, 88). `read` takes a start and an end sample."""
        for first in range(0, steps, _KEPT * _WINDOWS):
            windows = min(_WINDOWS, -(-(steps - first) // _KEPT))
            start, end = first - _MARGIN, first + windows * _KEPT + _MARGIN
            seen = self._see(sliding_window_view(read((start + 1) * STEP - SPAN, end * STEP), SPAN)[::STEP])
            parts = [seen[n * _KEPT : (n + 1) * _KEPT + 2 * _MARGIN] for n in range(windows)]
            with np.errstate(over="ignore"):
                yield self._judge(parts)[: steps - first]

    def _see(self, frames: Floats) -> Floats:
        seen = np.empty((len(frames), len(NOTES), len(self._weights["second.bias"])), np.float32)
        for start in range(0, len(frames), _PLANE_STEPS):
            rows = self._planes(frames[start : start + _PLANE_STEPS]).take(PLACES, axis=1, mode="wrap")
            for name in ("first", "second"):
                rows = rows.reshape(-1, rows.shape[-1]) @ self._weights[f"{name}.weight"].T
                rows += self._weights[f"{name}.bias"]
                np.maximum(rows, 0, out=rows)
            seen[start : start + _PLANE_STEPS] = rows.reshape(_PLANE_STEPS, len(NOTES), -1)
        return seen

    def _judge(self, parts: list[Floats]) -> Floats:
        chances = np.zeros((len(parts), _KEPT, HINDSIGHT_OUTPUTS, len(NOTES)), np.float32)
        windows, notes = np.nonzero([self._glimpse(part) > _WORTH for part in parts])
        if len(notes):  # from here on there is a column for each note of each window
            seen = np.stack([parts[window][:, note] for window, note in zip(windows, notes, strict=True)], axis=-1)
            hidden = self._both_ways("alone", seen)
            others = _others(sigmoid_of_negated(-self._dense("opinion", hidden)), windows, notes)
            joined = np.maximum(self._dense("join", np.concatenate([hidden, others], axis=1)), 0)
            verdicts = self._dense("verdict", np.concatenate([joined, self._both_ways("together", joined)], axis=1))
            chances[windows, :, :, notes] = sigmoid_of_negated(-verdicts[_MARGIN:-_MARGIN]).transpose(2, 0, 1)
        return chances.reshape(-1, HINDSIGHT_OUTPUTS, len(NOTES))

    def _glimpse(self, seen: Floats) -> Floats:
        """For each note, the best chance that it sounds for two steps on end."""
        logits = seen @ self._weights["glimpse.weight"][0] + self._weights["glimpse.bias"]
        return sigmoid_of_negated(-np.minimum(logits[1:], logits[:-1]).max(axis=0))

    def _dense(self, name: str, inputs: Floats) -> Floats:
        return self._weights[f"{name}.weight"] @ inputs + self._weights[f"{name}.bias"][:, None]

    def _both_ways(self, name: str, inputs: Floats) -> Floats:
        onward, back = (Lstm(self._weights, each, inputs.shape[-1]) for each in (name, f"{name}_back"))
        return np.concatenate([onward.run(inputs), back.run(inputs[::-1])[::-1]], axis=1)


def _others(opinions: Floats, windows: Indices, notes: Indices) -> Floats:
    """What each note is told of the opinions of the rest in its window."""
    keyboard = np.zeros((*opinions.shape[:2], windows.max() + 1, len(NOTES) + 1), np.float32)
    keyboard[..., windows, notes] = opinions
    near = keyboard[..., windows, NEIGHBOURS[notes].T].swapaxes(1, 2).reshape(len(opinions), -1, len(notes))
    best, total = keyboard.max(axis=-1)[..., windows], keyboard.sum(axis=-1)[..., windows]
    return np.concatenate([near, opinions, best, np.log1p(total - opinions)], axis=1)
