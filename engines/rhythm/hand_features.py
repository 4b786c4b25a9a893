"""Describes each note of a keyboard's chords to the hand network."""

from __future__ import annotations

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.spectrum import Doubles
from ..theory.notes import MIDDLE_C
from ..transcription.performance import PlayedNote

_OCTAVE = 12
_NEIGHBOURS = 20  # notes on each side, with which a note is compared
_WINDOWS_SECONDS = (0.3, 0.8, 2.5)
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.04, 4.0
LEGATO_SECONDS = 0.08  # a key that is released so soon after an onset is not held through it
_LEAPS_SEMITONES = (0, 2, 5, 9, 11, 12, 16)


def hand_features(chords: list[list[PlayedNote]]) -> Floats:
    """Return the network's input, of shape (notes, features). A chord's notes are in order from the lowest."""
    rows = [(index, n.onset, n.key_offset, n.note) for index, chord in enumerate(chords) for n in chord]
    owners, onsets, offsets, pitches = np.array(rows).T
    durations = _log_seconds(offsets - onsets)
    # In these tables a row is a note, and a column is one of its neighbours.
    others = np.clip(np.add.outer(np.arange(len(rows)), np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)), 0, len(rows) - 1)
    chords_away, seconds_away, steps, longer = (
        each[others] - each[:, None] for each in (owners, onsets, pitches, durations)
    )
    is_held = (chords_away < 0) & (offsets[others] > onsets[:, None] + LEGATO_SECONDS)
    is_during = (chords_away > 0) & (onsets[others] < offsets[:, None] - LEGATO_SECONDS)
    columns = [(pitches - MIDDLE_C) / _OCTAVE, np.tanh((pitches - MIDDLE_C + 0.5) / 4), durations / 2]
    for side in (_NEIGHBOURS - 1, _NEIGHBOURS + 1):
        is_together = chords_away[:, side] == 0
        columns += [
            is_together,
            is_together * np.clip(np.abs(longer[:, side]), 0, 2),
            ~is_together * _log_seconds(np.abs(seconds_away[:, side])) / 2,
            np.clip(steps[:, side] / _OCTAVE, -3, 3),
            *(np.abs(steps[:, side]) <= leap for leap in _LEAPS_SEMITONES),
        ]
    for chosen in (chords_away == 0, is_held, is_during, chords_away == -1, chords_away == 1):
        columns += _standing(steps, chosen)
    for seconds in _WINDOWS_SECONDS:
        columns += _standing(steps, (np.abs(seconds_away) < seconds) & (chords_away != 0))
    return np.column_stack(columns).astype(np.float32)


def _log_seconds(seconds: Doubles) -> Doubles:
    return np.asarray(np.log2(np.clip(seconds, _SHORTEST_SECONDS, _LONGEST_SECONDS)) + 2)


def _standing(steps: Doubles, chosen: np.ndarray) -> list[Doubles]:
    """Describe where a note lies among some neighbours: their range, their number on each side, and the nearest."""
    steps = np.where(chosen, steps, 0)
    return [
        np.minimum(steps.max(axis=1, initial=0) / _OCTAVE, 3),
        np.maximum(steps.min(axis=1, initial=0) / _OCTAVE, -3),
        np.log1p((steps > 0).sum(axis=1)) / 2,
        np.log1p((steps < 0).sum(axis=1)) / 2,
        np.exp(-np.where(chosen, np.abs(steps), np.inf).min(axis=1) / 3),
    ]
