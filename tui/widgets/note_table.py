"""How sharp or flat each note has been played so far."""

from __future__ import annotations

from .canvas import Canvas, Line, signed
from .tuner import ink_for

_ENTRY, _REACH = 22, 4  # columns
_LEAST_READINGS = 3


class NoteTable(Canvas):
    def draws_from(self) -> object:
        return int(2 * self.state.now), self.state.preferences.naming, len(self.state.tuning.records)

    def draw(self, width: int, height: int) -> list[Line]:
        records = {note: each for note, each in self.state.tuning.records.items() if each.readings >= _LEAST_READINGS}
        if not records:
            return [[("Hold a note.", "quiet")]]
        room = height * max(1, (width + 2) // (_ENTRY + 2))
        notes = sorted(sorted(records, key=lambda note: -records[note].readings)[:room], reverse=True)
        lines: list[Line] = [[] for _ in range(height)]
        for number, note in enumerate(notes):
            cents = records[note].cents
            cells = min(_REACH, round(abs(cents) ** 0.5 * 0.7))
            bar = f"{'━' * cells * (cents < 0):>{_REACH}}┃{'━' * cells * (cents > 0):<{_REACH}}"
            lines[number % height] += [
                (f"{self.state.naming.note(note):<6}", "plain"),
                (f"{signed(cents, 1):>5}¢ {bar}  ", ink_for(cents)),
            ]
        self.caption(len(records) > room and f"{room} of {len(records)}")
        return lines
