"""A chord chart as a songbook has it: with the shape of each chord, and the rhythm in which it is strummed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby

from ..rhythm.score import Score, WrittenNote
from .chord_shapes import Diagram, with_shapes
from .chord_symbols import ChordSymbol, chord_symbols
from .tablature import Tablature


@dataclass(frozen=True)
class StrumChart:
    score: Score  # with one note for each stroke
    symbols: dict[int, ChordSymbol]  # by tick: each change of chord or of shape
    diagrams: dict[ChordSymbol, Diagram]  # as they first appear
    instrument: str
    set_up: str  # the tuning and the capo

    @classmethod
    def of(cls, tablature: Tablature) -> StrumChart:
        symbols, diagrams = with_shapes(chord_symbols(tablature.score, 0), tablature)
        return cls(_strokes(tablature.score), symbols, diagrams, tablature.instrument, tablature.set_up)


def _strokes(score: Score) -> Score:
    """Return the score with one plain note at each onset. It lasts up to the next, unless a beat is silent first."""
    strokes: list[WrittenNote] = []
    rings_until = 0
    for start, together in groupby(score.notes, lambda note: note.start):
        if strokes and start - rings_until < score.meter.beat:
            strokes[-1].end = start
        notes = list(together)
        rings_until = max(rings_until, *(note.end for note in notes))
        strokes.append(replace(notes[0], end=rings_until, graces=(), trill=None))
    return replace(score, notes=strokes)
