"""A fretted instrument's strings, and the shapes that one hand can hold on them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

HAND_FRETS = 5  # four fingers and a stretch
FINGERS = 4
_MOST_SHAPES = 48  # for one chord; only a tuning with many strings of like pitch has more


class Place(NamedTuple):
    """Where a note is played."""

    string: int  # 1 is the top line of the tablature
    fret: int  # counted from the capo


Shape = tuple[Place, ...]  # for each note of a chord


@dataclass(frozen=True)
class Fretboard:
    tuning: tuple[int, ...]  # the open strings' MIDI notes without the capo, from the bottom line of the tablature
    capo: int = 0
    frets: int = 24

    @property
    def open_notes(self) -> list[int]:
        """What the open strings sound with the capo, from string 1."""
        return [note + self.capo for note in reversed(self.tuning)]

    @property
    def reentrant_strings(self) -> list[int]:
        """The strings that sound higher than the one on the line above."""
        return [string for string, (above, note) in enumerate(pairwise(self.open_notes), 2) if note > above]

    def places(self, note: int) -> list[Place]:
        """Return everywhere that a MIDI note can be played."""
        places = (Place(string, note - open_note) for string, open_note in enumerate(self.open_notes, 1))
        return [place for place in places if 0 <= place.fret <= self.frets - self.capo]

    def playable(self, notes: Iterable[int]) -> tuple[tuple[int, ...], tuple[Shape, ...]]:
        """Return the notes that a hand can play at once, and their shapes. Where some must go, the earlier stay."""
        kept: tuple[int, ...] = ()
        for note in notes:
            if _shapes(self, (*kept, note)):
                kept += (note,)
        return kept, _shapes(self, kept)


def fingers_needed(shape: Shape) -> int:
    """Return how many fingers hold a shape. One bars strings at a fret, unless a string between must sound lower."""
    fingers = 0
    barres: set[int] = set()  # the frets at which a finger could still lie across the next string
    lowest = min((fret for _, fret in shape if fret), default=0)
    for _, fret in sorted(shape):
        if fret and fret not in barres:
            fingers += 1
        barres = {fret} | (barres & {lowest} if fret else set())  # only the first finger passes under others
    return fingers


@lru_cache(maxsize=4096)
def _shapes(fretboard: Fretboard, notes: tuple[int, ...]) -> tuple[Shape, ...]:
    if not notes:
        return ((),)
    shapes = ((*shape, place) for shape in _shapes(fretboard, notes[:-1]) for place in fretboard.places(notes[-1]))
    return tuple(sorted(filter(fits_a_hand, shapes), key=lambda shape: sum(fret for _, fret in shape))[:_MOST_SHAPES])


def fits_a_hand(shape: Shape) -> bool:
    frets = [fret for _, fret in shape if fret]
    return (
        len({string for string, _ in shape}) == len(shape)
        and max(frets, default=0) - min(frets, default=0) < HAND_FRETS
        and fingers_needed(shape) <= FINGERS
    )
