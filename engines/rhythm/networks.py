"""The networks that read a performance's notes: two-way LSTMs for the rhythm, and for the hands.

A rhythm network says where each onset lies in the meter. One is for a single line, and one for a texture of several.
Each counts an even meter at the level that has 70 to 140 beats a minute. Some heads have an output for simple beats and
one for compound beats, each of which holds if the beat is of that kind.
"""

from __future__ import annotations

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.layers import Weights, bidirectional_lstm, linear, load_weights
from ..theory.meters import Meter
from . import WEIGHTS_FOLDER

WEIGHTS_PATHS = {name: WEIGHTS_FOLDER / f"rhythm_{name}.npz" for name in ("line", "texture")}
HAND_WEIGHTS_PATH = WEIGHTS_FOLDER / "hands.npz"
LSTM_LAYERS = ("first", "second")
# The classes of the heads. Phases and intervals are in ticks, and the last class of each is for all others.
METERS = (Meter(2, 4), Meter(3, 4), Meter(4, 4), Meter(3, 8), Meter(6, 8), Meter(9, 8), Meter(12, 8))
PHASES = (0, 3, 4, 6, 8, 9, 12, 15, 16, 18, 20, 21, 24, 27, 30, 33)
INTERVALS = (3, 4, 6, 8, 9, 12, 16, 18, 24, 30, 36, 48, 60, 72, 96)
TEMPOS_BPM = np.geomspace(26, 248, 27)
HEAD_SHAPES: dict[str, tuple[int, ...]] = {
    "meter": (len(METERS),),
    "downbeat": (len(METERS), 2),
    "joined": (2,),
    "phase": (2, len(PHASES) + 1),
    "interval": (2, len(INTERVALS) + 1),
    "tempo": (2, len(TEMPOS_BPM)),
}
HAND_HEAD_SHAPES: dict[str, tuple[int, ...]] = {"hand": (2,)}  # the right, and the left


class RhythmEvidence(NamedTuple):
    """Log probabilities. The first axis is the onset, and the others are those of `HEAD_SHAPES`."""

    meter: Floats
    downbeat: Floats  # in each meter: that it does not begin a bar, and that it does
    joined: Floats  # that the next onset is written later, and that it is not, as after a grace note
    phase: Floats  # its position in the beat
    interval: Floats  # up to the next onset
    tempo: Floats


def rhythm_evidence(features: Floats, network: str) -> RhythmEvidence:
    """Run one of the rhythm networks on features of shape (onsets, features)."""
    return RhythmEvidence(**_log_probabilities(WEIGHTS_PATHS[network], features, HEAD_SHAPES))


def left_hand_log_odds(features: Floats) -> Floats:
    """Run the hand network on features of shape (notes, features)."""
    right, left = _log_probabilities(HAND_WEIGHTS_PATH, features, HAND_HEAD_SHAPES)["hand"].T
    return np.asarray(left - right)


def _log_probabilities(path: Path, features: Floats, head_shapes: dict[str, tuple[int, ...]]) -> dict[str, Floats]:
    weights = _weights(path)
    hidden = np.maximum(linear(weights, "input", features[:, :, None]), 0)
    with np.errstate(over="ignore"):
        for name in LSTM_LAYERS:
            hidden = bidirectional_lstm(weights, name, hidden)
    logits = {name: linear(weights, f"heads.{name}", hidden).reshape(-1, *shape) for name, shape in head_shapes.items()}
    return {name: each - np.logaddexp.reduce(each, axis=-1, keepdims=True) for name, each in logits.items()}


@cache
def _weights(path: Path) -> Weights:
    return load_weights(path)
