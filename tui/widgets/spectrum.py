"""The spectrum on an axis of notes, with held peaks, the note's partials, a zoom and a cursor."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

from textual.events import Leave, MouseMove, MouseScrollDown, MouseScrollUp

from ...engines.protocol.events import SpectrumFrame
from ...engines.theory.naming import Naming
from ...engines.theory.notes import to_hz
from ..state import State
from .canvas import Canvas, Line, signed, spaces

TOP_DB, BOTTOM_DB = -10, -80
_FALL_DB = 120  # a second: bars jump up and sink back, which the eye follows better than flicker
_HOLD_SECONDS = 1.5
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_LABELS = 4  # columns
_DENSITY = SpectrumFrame.POINTS_PER_SEMITONE
_POINTS = (SpectrumFrame.LAST_NOTE - SpectrumFrame.FIRST_NOTE) * _DENSITY + 1
_MOST_ZOOM = 3
_PARTIALS = {str(number): 12 * math.log2(number) for number in range(1, 9)}


class Spectrum(Canvas):
    def __init__(self, state: State, title: str) -> None:
        super().__init__(state, title)
        self.frozen: SpectrumFrame | None = None
        self.cursor: int | None = None  # a column
        self._zoom = self._first = 0  # in doublings, and the first point that is shown
        self._bars_db: list[float] = []
        self._peaks: list[tuple[float, float]] = []  # dB, and until when
        self._at = 0.0
        self._note: int | None = None  # whose partials are marked

    def zoom_by(self, doublings: int) -> None:
        """Around the cursor, or else the note."""
        columns, note = self._columns(), self.state.note or 60
        centre = (note - SpectrumFrame.FIRST_NOTE) * _DENSITY if self.cursor is None else self._point_at(self.cursor)
        self._zoom = min(max(self._zoom + doublings, 0), _MOST_ZOOM)
        self._look_from(
            centre - (_POINTS >> self._zoom) * (columns // 2 if self.cursor is None else self.cursor) // columns
        )
        if self.cursor is not None:
            self.cursor = self._column_of(centre)

    def move_cursor(self, step: int) -> None:
        """It first appears on the highest bar. At the edge of a zoomed picture, the picture moves."""
        if self.cursor is None:
            self.cursor = self._bars_db.index(max(self._bars_db)) if self._bars_db else 0
        elif 0 <= self.cursor + step < self._columns():
            self.cursor += step
        else:
            self._look_from(self._first + step * _DENSITY)

    def draw(self, width: int, height: int) -> list[Line]:
        state, columns, rows = self.state, self._columns(), max(1, height - 1)
        picture = self.frozen or state.picture
        self._follow(picture, columns)
        self.cursor = None if self.cursor is None else min(self.cursor, columns - 1)
        scale = rows * 8 / (TOP_DB - BOTTOM_DB)
        bars = [
            _bar(int((db - BOTTOM_DB) * scale), int((peak_db - BOTTOM_DB) * scale) // 8, rows)
            for db, (peak_db, _) in zip(self._bars_db, self._peaks, strict=True)
        ]
        if not self.frozen:
            self._note = state.note if state.is_sounding else None
        free = 0
        for number, semitones in _PARTIALS.items() if self._note else ():
            point = round(((self._note or 0) + semitones - SpectrumFrame.FIRST_NOTE) * _DENSITY)
            if free <= (column := self._column_of(point)) < columns:  # 7 beside 8 would read as 78
                bars[column], free = number + bars[column][1:], column + 2
        if self.cursor is not None:
            bars[self.cursor] = bars[self.cursor].replace(" ", "┊")
        lines: list[Line] = [
            [
                (_label(row, rows), "quiet"),
                ("".join(cells), "accent" if row >= 0.75 * rows else "bright" if row >= 0.35 * rows else "deep"),
            ]
            for row, cells in zip(reversed(range(rows)), zip(*bars, strict=True), strict=True)
        ]
        self.caption(self._reading(picture), self.frozen and "frozen", self._zoom and f"zoom {1 << self._zoom}")
        return [*lines, spaces(_LABELS) + self._axis(columns, state.naming)]

    def on_mouse_move(self, event: MouseMove) -> None:
        column = event.x - self.gutter.left - _LABELS
        self.cursor = column if 0 <= column < self._columns() else None

    def on_leave(self, event: Leave) -> None:
        self.cursor = None

    def on_mouse_scroll_up(self, event: MouseScrollUp) -> None:
        self.zoom_by(1)

    def on_mouse_scroll_down(self, event: MouseScrollDown) -> None:
        self.zoom_by(-1)

    def _follow(self, picture: SpectrumFrame | None, columns: int) -> None:
        if not picture or len(self._bars_db) != columns:
            self._bars_db, self._peaks = [BOTTOM_DB] * columns, [(BOTTOM_DB, 0.0)] * columns
        if picture:
            at, db = picture.at, picture.spectrum_db
            fall_db, self._at = 999 if self.frozen else _FALL_DB * abs(at - self._at), at
            self._bars_db = [
                max(max(db[span]), old - fall_db) for span, old in zip(self._spans(), self._bars_db, strict=True)
            ]
            self._peaks = [
                peak if bar < peak[0] and 0 < peak[1] - at <= _HOLD_SECONDS + 0.01 else (bar, at + _HOLD_SECONDS)
                for bar, peak in zip(self._bars_db, self._peaks, strict=True)
            ]

    def _reading(self, picture: SpectrumFrame | None) -> str:
        if self.cursor is None or not picture:
            return ""
        point = self._point_at(self.cursor)
        midi = SpectrumFrame.FIRST_NOTE + point / _DENSITY
        hz, name = to_hz(midi, self.state.settings.get("a4_hz", 440)), self.state.naming.note(round(midi))
        return f"{hz:.0f} Hz · {name} · {signed(picture.spectrum_db[point])} dB"

    def _axis(self, columns: int, naming: Naming) -> Line:
        """The names of some notes, and a mark under each that is sounding. A name gives way to the side."""
        cells = [(" ", "quiet")] * (columns + 8)
        marks = {self._column_of((note - SpectrumFrame.FIRST_NOTE) * _DENSITY) for note in self.state.held}
        named = ((0,), (0, 7), (0, 4, 7), (0, 2, 4, 5, 7, 9, 11))[self._zoom]
        for note in range(SpectrumFrame.FIRST_NOTE, SpectrumFrame.LAST_NOTE):
            if (
                note % 12 in named
                and 0 <= (column := self._column_of((note - SpectrumFrame.FIRST_NOTE) * _DENSITY)) < columns
            ):
                text = naming.note(note)
                starts = (column, column + 1, column + 1 - len(text), column - len(text))
                start = next((x for x in starts if x >= 0 and marks.isdisjoint(range(x, x + len(text)))), column)
                cells[start : start + len(text)] = [(char, "quiet") for char in text]
        text = "".join(char for char, _ in cells)
        line: Line = []
        done = 0
        for column in sorted(mark for mark in marks if 0 <= mark < columns):
            line, done = [*line, (text[done:column], "quiet"), ("▲", "good")], column + 1
        return [*line, (text[done:columns], "quiet")]

    def _columns(self) -> int:
        return max(1, self.size.width - _LABELS)

    def _spans(self) -> list[slice]:
        return _spans(self._first, _POINTS >> self._zoom, self._columns())

    def _point_at(self, column: int) -> int:
        """The highest of those that it shows."""
        span, picture = self._spans()[column], self.frozen or self.state.picture
        return max(range(span.start, span.stop), key=lambda point: picture.spectrum_db[point] if picture else 0)

    def _column_of(self, point: int) -> int:
        columns, shown = self._columns(), _POINTS >> self._zoom
        return ((point - self._first + 1) * columns - 1) // shown - columns // shown // 2

    def _look_from(self, point: int) -> None:
        self._first, self._bars_db = min(max(point, 0), _POINTS - (_POINTS >> self._zoom)), []


@lru_cache(8)
def _spans(first: int, points: int, columns: int) -> list[slice]:
    starts = [first + column * points // columns for column in range(columns + 1)]
    return [slice(start, max(end, start + 1)) for start, end in pairwise(starts)]


@lru_cache(4096)
def _bar(eighths: int, peak_row: int, rows: int) -> str:
    """One column, from the top down."""
    cells = [_EIGHTHS[min(max(eighths - 8 * row, 0), 8)] for row in range(rows)]
    if 0 < peak_row < rows and cells[peak_row] == " ":
        cells[peak_row] = "-"
    return "".join(reversed(cells))


@lru_cache(256)
def _label(row: int, rows: int) -> str:
    marks = range(-20, BOTTOM_DB - 1, -10 if rows >= 14 else -20 if rows >= 7 else -30)
    here = [db for db in marks if (db - BOTTOM_DB) * rows // (TOP_DB - BOTTOM_DB) == row]
    return f"{signed(here[0]) if here else '':<{_LABELS}}"
