"""Finds a performance's key: by key profiles or, since one line says less, by a log-linear model learned from tunes."""

from __future__ import annotations

from functools import cache

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.layers import load_weights
from ..theory import scales
from ..theory.keys import KEYS, Key, likeliest_key
from ..transcription.performance import PlayedNote
from ..transcription.polyphony import has_simultaneous_notes
from . import WEIGHTS_FOLDER

KEY_WEIGHTS_PATH = WEIGHTS_FOLDER / "keys.npz"
MODES = ("major", "minor")
_MAJOR_SCALE = frozenset(scales.MODES["major"])
_ACCIDENTAL_COST = 0.1  # for each sharp or flat in the signature

# In a profile, a note weighs its length in seconds, up to a limit, plus a constant.
_NOTE_WEIGHT = 0.5
_MAX_NOTE_SECONDS = 1.5
_FINAL_CHORD_NOTES = 8  # how many of the last notes may belong to it
_OPENING_SECONDS = 6.0  # the opening, which is in the key of the signature, fades over this time
_CHORD_SECONDS = 0.1  # for how long after its onset a chord's notes still sound
_SHARE_FLOOR = 0.02  # a pitch class with less than this share is as good as absent


def estimate_key(notes: list[PlayedNote]) -> Key:
    """Return the likeliest signature, in the likelier of its major and its minor key."""
    by_profile = key_by_profile(notes)
    if not notes or has_simultaneous_notes(notes) or _is_plainly_major(notes, by_profile):
        return by_profile
    by_mode = np.einsum("mfd,tfd->mt", _weights(), key_features(notes))
    fits = {key: by_mode[MODES.index(key.mode), key.tonic] - _ACCIDENTAL_COST * abs(key.fifths) for key in KEYS}
    return max(KEYS, key=lambda key: (np.logaddexp(*(fits[Key(key.fifths, mode)] for mode in MODES)), fits[key]))


def key_by_profile(notes: list[PlayedNote]) -> Key:
    """Estimate the key from a pitch-class profile weighted by duration, and from the bass of the final chord."""
    profile = [0.0] * 12
    for note in notes:
        profile[note.note % 12] += _NOTE_WEIGHT + min(note.offset - note.onset, _MAX_NOTE_SECONDS)
    final_chord = [note.note for note in notes[-_FINAL_CHORD_NOTES:] if note.offset > notes[-1].onset + _CHORD_SECONDS]
    return likeliest_key(profile, min(final_chord, default=None))


def key_features(notes: list[PlayedNote]) -> Floats:
    """Return how much a line uses each degree, in several senses. The shape is (tonics, features, degrees)."""
    onsets, offsets, pitches = np.array([(note.onset, note.key_offset, note.note) for note in notes]).T
    pitch_classes = pitches.astype(int) % 12
    seconds = np.clip(offsets - onsets, _CHORD_SECONDS, _MAX_NOTE_SECONDS)
    opening = np.exp((onsets[0] - onsets) / _OPENING_SECONDS)
    rises_to = np.append(np.isin(np.diff(pitches), (1, 5)), False)  # as a leading note or a dominant does
    rows = []
    for weights in (np.ones(len(notes)), seconds, opening, rises_to):
        shares = np.bincount(pitch_classes, weights, 12) / (weights.sum() or 1)
        rows += [4 * shares, np.log1p(shares / _SHARE_FLOOR) / 2]
    rows += list(np.eye(12)[pitch_classes[[0, -1]]])
    return np.array([np.roll(rows, -tonic, axis=1) for tonic in range(12)], np.float32)


def _is_plainly_major(notes: list[PlayedNote], key: Key) -> bool:
    """Return whether a line keeps to a major scale and ends on its tonic, which leaves no reason to suppose a mode."""
    degrees = [(note.note - key.tonic) % 12 for note in notes]
    return key.mode == "major" and degrees[-1] == 0 and _MAJOR_SCALE.issuperset(degrees)


@cache
def _weights() -> Floats:
    """Return the weights, of shape (modes, features, degrees)."""
    return load_weights(KEY_WEIGHTS_PATH)["weights"]
