"""The spectrum on an axis of notes."""

from __future__ import annotations

from functools import lru_cache
from itertools import pairwise

from ...engines.events import Picture
from ...engines.theory.notes import note_name
from ..state import State
from .canvas import Canvas, Line, signed, spaces

TOP_DB, BOTTOM_DB = -10, -80
_FALL_DB = 4  # a frame: bars jump up and sink back, which the eye follows better than flicker
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_LABELS = 4  # columns
_POINTS = (Picture.LAST_NOTE - Picture.FIRST_NOTE) * Picture.POINTS_PER_SEMITONE + 1


class Spectrum(Canvas):
    def __init__(self, state: State, title: str) -> None:
        super().__init__(state, title)
        self._bars_db: list[int] = []

    def draw(self, width: int, height: int) -> list[Line]:
        columns, rows, picture = max(1, width - _LABELS), max(1, height - 1), self.state.picture
        if not picture or len(self._bars_db) != columns:
            self._bars_db = [BOTTOM_DB] * columns
        if picture:
            spans = zip(_spans(columns), self._bars_db, strict=True)
            self._bars_db = [max(*picture.spectrum_db[span], old - _FALL_DB) for span, old in spans]
        eighths = [max(0, (db - BOTTOM_DB) * rows * 8 // (TOP_DB - BOTTOM_DB)) for db in self._bars_db]
        # Each column's height is one character, so that a row is a single `translate`.
        heights = "".join(chr(min(count, rows * 8)) for count in eighths)
        lines: list[Line] = []
        for row in reversed(range(rows)):
            ink = "accent" if row >= 0.75 * rows else "bright" if row >= 0.35 * rows else "deep"
            lines.append([(_label(row, rows), "quiet"), (heights.translate(_blocks(row, rows)), ink)])
        return [*lines, spaces(_LABELS) + _axis(columns, tuple(self.state.held))]


@lru_cache(4)
def _spans(columns: int) -> list[slice]:
    starts = [column * _POINTS // columns for column in range(columns + 1)]
    return [slice(start, max(end, start + 1)) for start, end in pairwise(starts)]


@lru_cache(256)
def _blocks(row: int, rows: int) -> str:
    return "".join(_EIGHTHS[min(max(count - row * 8, 0), 8)] for count in range(rows * 8 + 1))


@lru_cache(256)
def _label(row: int, rows: int) -> str:
    marks = range(-20, BOTTOM_DB - 1, -10 if rows >= 14 else -20 if rows >= 7 else -30)
    here = [db for db in marks if (db - BOTTOM_DB) * rows // (TOP_DB - BOTTOM_DB) == row]
    return f"{signed(here[0]) if here else '':<{_LABELS}}"


@lru_cache(16)
def _axis(columns: int, held: tuple[int, ...]) -> Line:
    """Each C, and a mark under each note that is sounding."""
    cells = [(" ", "quiet")] * (columns + 2)
    marks = [(note, note_name(note), "quiet") for note in range(24, Picture.LAST_NOTE, 12)]
    for note, text, ink in marks + [(note, "▲", "good") for note in held]:
        point = (note - Picture.FIRST_NOTE) * Picture.POINTS_PER_SEMITONE
        column = max(0, ((point + 1) * columns - 1) // _POINTS)
        cells[column : column + len(text)] = [(character, ink) for character in text]
    return cells[:columns]
