"""Guitar music: fingerings, power chords, and excerpts of what real guitarists played."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..sampling import bernoulli, categorical, log_uniform
from .notes import Note, damp_repeats, first_onset, melodic_step

OPEN_STRINGS = (40, 45, 50, 55, 59, 64)
_POSITIONS = {0: 4, 1: 1, 2: 1, 3: 1, 4: 1, 5: 1, 6: 1, 7: 1, 8: 0.7, 9: 0.5, 10: 0.4}
_HAND_FRETS = 4
_CHORD_SECONDS = 0.05  # notes that start this close together are one stroke


def fingering(rng: Generator, pitch_classes: set[int]) -> list[int]:
    """Some notes of these classes within one position of the hand, from the lowest string up."""
    fret, first = categorical(rng, _POSITIONS), categorical(rng, {0: 4, 1: 4, 2: 2, 3: 0.3})
    strings = OPEN_STRINGS[first:][: categorical(rng, {3: 1, 4: 2, 5: 1, 6: 5})]
    reaches = [range(string + fret, string + fret + _HAND_FRETS) for string in strings]
    choices = [[note for note in reach if note % 12 in pitch_classes] for reach in reaches]
    return sorted({int(rng.choice(notes)) for notes in choices if notes})


def power_chords(rng: Generator, seconds: float) -> list[Note]:
    """Roots and fifths, left to ring or palm-muted, as riffs or one at a time."""
    notes, now, root = [], first_onset(rng), int(rng.integers(35, 57))
    beat_seconds, apart = log_uniform(rng, 0.1, 0.8), bernoulli(rng, 0.5)
    intervals = categorical(rng, {(0, 7): 8, (0, 7, 12): 1.5, (0, 5): 0.6, (0,): 1.2})
    muted_share = categorical(rng, {0: 1, 0.5: 2, 1: 0.5})
    while now < seconds:
        muted, spacing, gain_db = bernoulli(rng, muted_share), log_uniform(rng, 0.002, 0.022), rng.normal(0, 2)
        length = beat_seconds * categorical(rng, {1: 5, 2: 2, 4: 1})
        if apart:
            root, length = int(rng.integers(35, 57)), rng.uniform(0.2, 0.45) if muted else log_uniform(rng, 0.3, 2.5)
        elif bernoulli(rng, 0.5):
            root = melodic_step(rng, root, lowest=35, highest=57)
        offset = now + length - min(rng.uniform(0.005, 0.05), 0.2 * length)
        for order, interval in enumerate(intervals):
            notes.append(Note(now + order * spacing, offset, root + interval, gain_db + rng.normal(0, 2), muted=muted))
        now += length + (rng.uniform(0.1, 0.5) if apart else 0)
    return damp_repeats(notes)


@dataclass(frozen=True)
class Excerpt:
    """Part of a performance, in another key and tempo."""

    start: float
    lead_seconds: float
    stretch: float
    transposition: int

    @staticmethod
    def random(rng: Generator, seconds: float, performance: np.ndarray) -> Excerpt:
        stretch = log_uniform(rng, 0.85, 1.2)
        start = rng.uniform(0, max(0, performance[-1, 0] - seconds / stretch))
        return Excerpt(start, first_onset(rng), stretch, transposition=int(rng.integers(-3, 4)))

    def moved(self, seconds: float) -> float:
        """From a time in the performance to one in the excerpt."""
        return self.lead_seconds + (seconds - self.start) * self.stretch


def performed(rng: Generator, seconds: float, performance: np.ndarray, excerpt: Excerpt) -> list[Note]:
    """The excerpt's notes, with dynamics. The performance's rows are onset, offset, MIDI pitch and string."""
    string_gains_db = rng.normal(0, 2, len(OPEN_STRINGS) + 1)
    notes, stroke_onset, stroke_db = [], -1.0, 0.0
    for onset, offset, midi, string in performance[performance[:, 0] >= excerpt.start]:
        if onset - stroke_onset > _CHORD_SECONDS:
            stroke_onset, stroke_db = onset, rng.normal(0, 3.8)
        onset, offset = excerpt.moved(onset), excerpt.moved(offset)
        gain_db = stroke_db + string_gains_db[int(string)] + rng.normal(0, 3)
        if onset < seconds:
            notes.append(Note(onset, max(offset - 0.01, onset + 0.05), int(midi) + excerpt.transposition, gain_db))
    return damp_repeats(notes)
