"""Pitch spelling. A spelling is a position on the line of fifths, on which F is -1, C is 0 and G is 1."""

from __future__ import annotations

from statistics import fmean

import numpy as np

from ..dsp.arrays import moving_sum
from ..theory.keys import Key
from ..theory.notes import fifths_near

Spelling = dict[int, int]  # by pitch class

# These are in fifths. The first five count from the key signature.
_MAJOR_CENTRE, _MINOR_CENTRE = 2.4, 3.4  # the middle of a key's usual spellings
_DIATONIC = range(-1, 6)
_MINOR_LEADING_NOTE = 8
_CHROMATIC = range(-4, 10)
_WRITABLE = range(-6, 13)  # G flat to B sharp
_CENTRE_SHIFTS = (0, -2, 2, -4, 4, -6, 6)  # each gives a candidate spelling of a chord; the earlier wins a tie
_MINOR_INTERVAL_FIFTHS = {1: 5, 3: 3}  # by semitones: how far B lies from C, and A from C
_KEY_DISTANCE_COST = 0.4  # against 1 for each fifth that a chord's spellings span
_MODULATIONS = (-3, 3, -5, 5)  # how far a passage may lie from the key
_MODULATION_COST = 0.12  # times the square of that, against its notes' mean square distance from the centre
_FLATTEST_SIGNATURE, _SHARPEST_SIGNATURE = -7, 7
_PASSAGE_CHORDS = 12  # on each side
_PRIOR_NOTES = 8  # so that a few notes make no modulation


def spell(chords: list[list[int]], key: Key) -> list[Spelling]:
    """Spell each chord as compactly, and as near its passage's key, as it can be. Its notes are from the lowest.

    A single chromatic note moves on by a minor second or third, and not by an augmented interval.
    """
    followers = [*chords[1:], []]
    return [
        _in_scale(chord, key, local_key) or _spell_chord(chord, following, local_key)
        for chord, following, local_key in zip(chords, followers, _local_keys(chords, key), strict=False)
    ]


def spell_grace(grace: int, principal: list[int], principal_spellings: list[int], key: Key) -> int:
    """Spell a grace note as its principal's chord does, or else as a note that moves on to that chord."""
    known = {note % 12: fifths for note, fifths in zip(principal, principal_spellings, strict=True)}
    return (_spell_chord([grace], principal, key) | known)[grace % 12]


def _centre(key: Key) -> float:
    return key.fifths + (_MINOR_CENTRE if key.mode == "minor" else _MAJOR_CENTRE)


def _local_keys(chords: list[list[int]], key: Key) -> list[Key]:
    """Return, for each chord, the key in whose middle the notes round it lie."""
    keys = [key] + [
        Key(key.fifths + shift, key.mode)
        for shift in _MODULATIONS
        if _FLATTEST_SIGNATURE <= key.fifths + shift <= _SHARPEST_SIGNATURE
    ]
    distances = np.array([[fifths_near(each, centre) - centre for centre in map(_centre, keys)] for each in range(12)])
    counts = np.zeros((len(chords), 12))
    for index, chord in enumerate(chords):
        counts[index, [note % 12 for note in chord]] = 1
    counts = moving_sum(counts, _PASSAGE_CHORDS)
    costs = counts @ distances**2 / (counts.sum(axis=1, keepdims=True) + _PRIOR_NOTES)
    costs += [_MODULATION_COST * (each.fifths - key.fifths) ** 2 for each in keys]
    return [keys[index] for index in costs.argmin(axis=1)]


def _in_scale(chord: list[int], key: Key, local_key: Key) -> Spelling | None:
    """Return a chord's spelling in the key's own scale, if that has all of its notes."""
    has_leading_note = key.mode == "minor" and local_key.fifths >= key.fifths
    degrees = [*_DIATONIC, _MINOR_LEADING_NOTE] if has_leading_note else _DIATONIC
    scale = {7 * (key.fifths + degree) % 12: key.fifths + degree for degree in degrees}
    return scale if all(note % 12 in scale for note in chord) else None


def _spell_chord(chord: list[int], following: list[int], key: Key) -> Spelling:
    centre = _centre(key)

    def cost(spelling: Spelling) -> float:
        fifths = spelling.values()
        return max(fifths) - min(fifths) + _KEY_DISTANCE_COST * abs(fmean(fifths) - centre)

    pitch_classes = {note % 12 for note in chord}
    candidates = ({each: fifths_near(each, centre + shift) for each in pitch_classes} for shift in _CENTRE_SHIFTS)
    spelling = min(candidates, key=cost)
    if not following or len(spelling) > 1:
        return spelling
    (pitch_class,) = pitch_classes
    step = following[-1] - chord[-1]
    if abs(step) in _MINOR_INTERVAL_FIFTHS and spelling[pitch_class] - key.fifths not in _DIATONIC:
        goal = fifths_near(pitch_class + step, centre)
        melodic = goal + _MINOR_INTERVAL_FIFTHS[abs(step)] * (1 if step > 0 else -1)
        if melodic - key.fifths in _CHROMATIC and melodic in _WRITABLE:
            spelling[pitch_class] = melodic
    return spelling
