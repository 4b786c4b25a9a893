"""Chooses one chord, and one shape for it, from many strokes that differ a little."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from itertools import combinations

from .fingering.fretboard import Fretboard, Place, Shape, fits_a_hand

Votes = Counter[tuple[int, Place | None]]  # for a MIDI note to be played at a place

GIVEN_STRING_VOTES = 1_000_000  # for a note that must be on its string: more than all the rest have
_OPEN_CHORD_VOTES = GIVEN_STRING_VOTES // 2  # nobody strums up the neck the very notes of an open chord
FULL_CHORD_NOTES, _FULL_CHORD_FRETS = 5, 4  # so many notes leave no finger free to stretch
_OPEN_CHORD_SHARE = 0.9  # of the weightiest chord: an open one that has so much is the likelier
_MOST_CONTENDING_NOTES = 9


def weightiest_chord(weights: Mapping[int, float], fretboard: Fretboard) -> tuple[int, ...]:
    """Return the MIDI notes with the most weight that can be strummed together, from the lowest."""
    notes = sorted(sorted(weights, key=lambda note: -weights[note])[:_MOST_CONTENDING_NOTES])
    chords = [chord for size in range(len(fretboard.tuning) + 1) for chord in combinations(notes, size)]
    totals = {chord: sum(weights[note] for note in chord) for chord in chords}
    chords.sort(key=lambda chord: -totals[chord])
    best = next(chord for chord in chords if _shapes(chord, fretboard))
    rivals = (
        chord for chord in chords if len(chord) == len(best) and totals[chord] >= _OPEN_CHORD_SHARE * totals[best]
    )
    return next((chord for chord in rivals if any(map(_is_open, _shapes(chord, fretboard)))), best)


def elected_shape(notes: tuple[int, ...], votes: Votes, fretboard: Fretboard) -> dict[int, Place]:
    """Return the places with the most votes, for notes that can be strummed together."""

    def support(shape: Shape) -> int:
        return sum(votes[choice] for choice in zip(notes, shape, strict=True)) + _OPEN_CHORD_VOTES * _is_open(shape)

    return dict(zip(notes, max(_shapes(notes, fretboard), key=support), strict=True))


def can_be_strummed(shape: Shape) -> bool:
    frets = [fret for _, fret in shape if fret]
    is_stretched = max(frets, default=0) - min(frets, default=0) >= _FULL_CHORD_FRETS
    return fits_a_hand(shape) and not (is_stretched and len(shape) >= FULL_CHORD_NOTES)


def _is_open(shape: Shape) -> bool:
    frets = [fret for _, fret in shape]
    return len(frets) >= FULL_CHORD_NOTES and min(frets) == 0 and max(frets) <= _FULL_CHORD_FRETS


def _shapes(notes: tuple[int, ...], fretboard: Fretboard) -> list[Shape]:
    kept, shapes = fretboard.playable(notes)
    return [shape for shape in shapes if can_be_strummed(shape)] if kept == notes else []
