"""The spectrum on an axis of notes, with held peaks, the note's partials, a zoom and a cursor."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

from textual.events import Leave, MouseMove, MouseScrollDown, MouseScrollUp

from ...engines.protocol.status import SpectrumFrame
from ...engines.theory.naming import Naming
from ...engines.theory.notes import MIDDLE_C, to_hz
from ..state import State
from .canvas import Canvas, Line, signed, spaces

TOP_DB, BOTTOM_DB = -10, -80
_FALL_DB_PER_SECOND = 120  # bars jump up and sink back, which the eye follows better than flicker
_HOLD_SECONDS = 1.5
_TOP_LABEL_DB = -20
_LABEL_STEPS_DB = {14: 10, 7: 20, 0: 30}  # by the least number of rows
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_LABEL_COLUMNS = 4
_POINTS_PER_SEMITONE = SpectrumFrame.POINTS_PER_SEMITONE
_POINTS = (SpectrumFrame.LAST_NOTE - SpectrumFrame.FIRST_NOTE) * _POINTS_PER_SEMITONE + 1
_MAX_ZOOM = 3
_NAMED_PITCH_CLASSES = ((0,), (0, 7), (0, 4, 7), (0, 2, 4, 5, 7, 9, 11))  # at each zoom
_ACCENT_HEIGHT, _BRIGHT_HEIGHT = 0.75, 0.35  # the shares of the height at which the bars change colour
_PARTIALS = {str(number): 12 * math.log2(number) for number in range(1, 9)}


class Spectrum(Canvas):
    def __init__(self, state: State, title: str) -> None:
        super().__init__(state, title)
        self.frozen: SpectrumFrame | None = None
        self._cursor_share: float | None = None  # of the width, so that it holds at any size
        self._zoom = self._first = 0  # in doublings, and the first point that is shown
        self._bars_db: list[float] = []
        self._peaks: list[tuple[float, float]] = []  # dB, and until when
        self._at = 0.0
        self._note: int | None = None  # whose partials are marked

    @property
    def cursor(self) -> int | None:
        """The cursor's column, if it is shown."""
        return None if self._cursor_share is None else int(self._cursor_share * self._columns())

    @cursor.setter
    def cursor(self, column: int | None) -> None:
        columns = self._columns()
        self._cursor_share = None if column is None else (min(max(column, 0), columns - 1) + 0.5) / columns

    def zoom_by(self, doublings: int) -> None:
        """Zoom around the cursor, or else around the note."""
        columns, cursor = self._columns(), self.cursor
        note = self.state.note or MIDDLE_C
        centre = (note - SpectrumFrame.FIRST_NOTE) * _POINTS_PER_SEMITONE if cursor is None else self._point_at(cursor)
        self._zoom = min(max(self._zoom + doublings, 0), _MAX_ZOOM)
        self._pan_to(centre - (_POINTS >> self._zoom) * (columns // 2 if cursor is None else cursor) // columns)
        if cursor is not None:
            self.cursor = self._column_of(centre)

    def move_cursor(self, step: int) -> None:
        """Move the cursor, which first appears on the highest bar. At the edge of a zoomed view, scroll."""
        if self.cursor is None:
            frame = self.frozen or self.state.spectrum_frame
            bars_db = [max(frame.spectrum_db[span]) for span in self._spans()] if frame else [BOTTOM_DB]
            self.cursor = bars_db.index(max(bars_db))
        elif 0 <= self.cursor + step < self._columns():
            self.cursor += step
        else:
            self._pan_to(self._first + step * _POINTS_PER_SEMITONE)

    def draw(self, width: int, height: int) -> list[Line]:
        state = self.state
        columns, rows = self._columns(), max(1, height - 1)
        frame = self.frozen or state.spectrum_frame
        self._update_bars(frame, columns)
        scale = rows * 8 / (TOP_DB - BOTTOM_DB)
        bars = [
            _bar(int((db - BOTTOM_DB) * scale), int((peak_db - BOTTOM_DB) * scale) // 8, rows)
            for db, (peak_db, _) in zip(self._bars_db, self._peaks, strict=True)
        ]
        if not self.frozen:
            self._note = state.note if state.is_sounding else None
        first_free_column = 0
        for number, semitones in _PARTIALS.items() if self._note else ():
            point = round(((self._note or 0) + semitones - SpectrumFrame.FIRST_NOTE) * _POINTS_PER_SEMITONE)
            if first_free_column <= (column := self._column_of(point)) < columns:  # 7 beside 8 would read as 78
                bars[column] = number + bars[column][1:]
                first_free_column = column + 2
        if self.cursor is not None:
            bars[self.cursor] = bars[self.cursor].replace(" ", "┊")
        lines: list[Line] = [
            [(_label(row, rows), "quiet"), ("".join(cells), _row_style(row, rows))]
            for row, cells in zip(reversed(range(rows)), zip(*bars, strict=True), strict=True)
        ]
        self.caption(self._cursor_readout(frame), self.frozen and "frozen", self._zoom and f"zoom {1 << self._zoom}")
        return [*lines, spaces(_LABEL_COLUMNS) + self._axis(columns, state.naming)]

    def on_mouse_move(self, event: MouseMove) -> None:
        column = event.x - self.gutter.left - _LABEL_COLUMNS
        self.cursor = column if 0 <= column < self._columns() else None

    def on_leave(self, event: Leave) -> None:
        self.cursor = None

    def on_mouse_scroll_up(self, event: MouseScrollUp) -> None:
        self.zoom_by(1)

    def on_mouse_scroll_down(self, event: MouseScrollDown) -> None:
        self.zoom_by(-1)

    def _update_bars(self, frame: SpectrumFrame | None, columns: int) -> None:
        if not frame or len(self._bars_db) != columns:
            self._bars_db = [BOTTOM_DB] * columns
            self._peaks = [(BOTTOM_DB, 0.0)] * columns
        if frame:
            at, db = frame.at, frame.spectrum_db
            fall_db = math.inf if self.frozen else _FALL_DB_PER_SECOND * abs(at - self._at)
            self._at = at
            self._bars_db = [
                max(max(db[span]), old - fall_db) for span, old in zip(self._spans(), self._bars_db, strict=True)
            ]
            self._peaks = [
                peak if bar < peak[0] and 0 < peak[1] - at <= _HOLD_SECONDS + 0.01 else (bar, at + _HOLD_SECONDS)
                for bar, peak in zip(self._bars_db, self._peaks, strict=True)
            ]

    def _cursor_readout(self, frame: SpectrumFrame | None) -> str:
        if self.cursor is None or not frame:
            return ""
        point = self._point_at(self.cursor)
        midi = SpectrumFrame.FIRST_NOTE + point / _POINTS_PER_SEMITONE
        hz, name = to_hz(midi, self.state.settings.get("a4_hz", 440)), self.state.naming.note(round(midi))
        return f"{hz:.0f} Hz · {name} · {signed(frame.spectrum_db[point])} dB"

    def _axis(self, columns: int, naming: Naming) -> Line:
        """Return the names of some notes, and a mark under each that is sounding. A name moves aside for a mark."""
        cells = [(" ", "quiet")] * (columns + 8)
        marks = {self._column_of((note - SpectrumFrame.FIRST_NOTE) * _POINTS_PER_SEMITONE) for note in self.state.held}
        named = _NAMED_PITCH_CLASSES[self._zoom]
        for note in range(SpectrumFrame.FIRST_NOTE, SpectrumFrame.LAST_NOTE):
            if (
                note % 12 in named
                and 0 <= (column := self._column_of((note - SpectrumFrame.FIRST_NOTE) * _POINTS_PER_SEMITONE)) < columns
            ):
                text = naming.note(note)
                starts = (column, column + 1, column + 1 - len(text), column - len(text))
                start = next((x for x in starts if x >= 0 and marks.isdisjoint(range(x, x + len(text)))), column)
                cells[start : start + len(text)] = [(char, "quiet") for char in text]
        text = "".join(char for char, _ in cells)
        line: Line = []
        done = 0
        for column in sorted(mark for mark in marks if 0 <= mark < columns):
            line += [(text[done:column], "quiet"), ("▲", "good")]
            done = column + 1
        return [*line, (text[done:columns], "quiet")]

    def _columns(self) -> int:
        return max(1, self.size.width - _LABEL_COLUMNS)

    def _spans(self) -> list[slice]:
        return _spans(self._first, _POINTS >> self._zoom, self._columns())

    def _point_at(self, column: int) -> int:
        """Return the highest of the spectrum's points that a column shows."""
        span = self._spans()[column]
        frame = self.frozen or self.state.spectrum_frame
        return max(range(span.start, span.stop), key=lambda point: frame.spectrum_db[point] if frame else 0)

    def _column_of(self, point: int) -> int:
        columns, shown = self._columns(), _POINTS >> self._zoom
        return ((point - self._first + 1) * columns - 1) // shown - columns // shown // 2

    def _pan_to(self, point: int) -> None:
        self._first = min(max(point, 0), _POINTS - (_POINTS >> self._zoom))
        self._bars_db = []


def _row_style(row: int, rows: int) -> str:
    if row >= _ACCENT_HEIGHT * rows:
        return "accent"
    return "bright" if row >= _BRIGHT_HEIGHT * rows else "deep"


@lru_cache(8)
def _spans(first: int, points: int, columns: int) -> list[slice]:
    starts = [first + column * points // columns for column in range(columns + 1)]
    return [slice(start, max(end, start + 1)) for start, end in pairwise(starts)]


@lru_cache(4096)
def _bar(eighths: int, peak_row: int, rows: int) -> str:
    """Return one column's characters, from the top down."""
    cells = [_EIGHTHS[min(max(eighths - 8 * row, 0), 8)] for row in range(rows)]
    if 0 < peak_row < rows and cells[peak_row] == " ":
        cells[peak_row] = "-"
    return "".join(reversed(cells))


@lru_cache(256)
def _label(row: int, rows: int) -> str:
    step_db = next(step for least_rows, step in _LABEL_STEPS_DB.items() if rows >= least_rows)
    marks = range(_TOP_LABEL_DB, BOTTOM_DB - 1, -step_db)
    here = [db for db in marks if (db - BOTTOM_DB) * rows // (TOP_DB - BOTTOM_DB) == row]
    return f"{signed(here[0]) if here else '':<{_LABEL_COLUMNS}}"
