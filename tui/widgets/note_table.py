"""How sharp or flat each note has been played so far."""

from __future__ import annotations

from .canvas import Canvas, Line, signed
from .cents import style_for

_ENTRY_COLUMNS = 22
_BAR_COLUMNS = 4
_BAR_SCALE = 0.7  # columns for the square root of the cents
_MIN_READINGS = 3


class NoteTable(Canvas):
    def cache_key(self) -> object:
        return int(2 * self.state.now), self.state.naming, len(self.state.tuning.statistics)

    def draw(self, width: int, height: int) -> list[Line]:
        records = {note: each for note, each in self.state.tuning.statistics.items() if each.readings >= _MIN_READINGS}
        if not records:
            return [[("Hold a note.", "quiet")]]
        capacity = height * max(1, (width + 2) // (_ENTRY_COLUMNS + 2))
        notes = sorted(sorted(records, key=lambda note: -records[note].readings)[:capacity], reverse=True)
        lines: list[Line] = [[] for _ in range(height)]
        for number, note in enumerate(notes):
            cents = records[note].cents
            cells = min(_BAR_COLUMNS, round(abs(cents) ** 0.5 * _BAR_SCALE))
            left, right = ("━" * cells, "") if cents < 0 else ("", "━" * cells)
            bar = f"{left.rjust(_BAR_COLUMNS)}┃{right.ljust(_BAR_COLUMNS)}"
            lines[number % height] += [
                (f"{self.state.naming.note(note):<6}", "plain"),
                (f"{signed(cents, 1):>5}¢ {bar}  ", style_for(cents)),
            ]
        self.caption(len(records) > capacity and f"{capacity} of {len(records)}")
        return lines
