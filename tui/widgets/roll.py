"""The piano roll: a keyboard, the notes flowing away from it, and the chords under them."""

from __future__ import annotations

from ..state import Played
from .canvas import Canvas, Line

_COLUMNS_A_SECOND = 10
_KEYBOARD = 10  # columns, with the names
_BLACK = (1, 3, 6, 8, 10)
_HALVES = " ▄▀█"


class Roll(Canvas):
    _lowest, _density = 48, 1  # the bottom row's note, and the notes to a row

    def draws_from(self) -> object:
        state = self.state
        return int(state.now * _COLUMNS_A_SECOND), tuple(state.held), len(state.notes), state.preferences.naming

    def draw(self, width: int, height: int) -> list[Line]:
        state, columns, rows = self.state, max(1, width - _KEYBOARD), max(1, height - 1)
        first = int(state.now * _COLUMNS_A_SECOND) - columns + 1
        shown = [each for each in state.notes if each.end is None or each.end * _COLUMNS_A_SECOND >= first]
        self._follow([each.note for each in shown], rows)
        cells: list[dict[int, str]] = [{} for _ in range(rows)]
        for each in shown:
            if 0 <= (row := (each.note - self._lowest) // self._density) < rows:
                self._paint(cells[row], each, first, columns)
        held_from = {
            (each.note - self._lowest) // self._density: max(0, int(each.start * _COLUMNS_A_SECOND) - first)
            for each in sorted(state.held.values(), key=lambda each: -each.start)
        }
        lines = [self._line(row, cells[row], columns, held_from.get(row, columns)) for row in reversed(range(rows))]
        chords = ""
        for chord in state.chords:
            if (column := min(int(chord.time * _COLUMNS_A_SECOND) - first, columns - 1)) >= 0:
                chords = chords[: max(0, column - 1)].ljust(column) + state.naming.respelled(chord.name)
        top = self._lowest + rows * self._density
        unseen = (
            f"{'▲' if note >= top else '▼'}{state.naming.note(note)}"
            for note in sorted(state.held)
            if not self._lowest <= note < top
        )
        self.caption(
            " ".join(unseen), f"{columns / _COLUMNS_A_SECOND:.0f} s" if shown else "Play, and the notes appear here"
        )
        return [*lines, [(chords, "accent")]]

    def _follow(self, notes: list[int], rows: int) -> None:
        """It moves only when a note would be out of sight."""
        if notes:
            span = max(notes) - min(notes) + 1
            density = 1 if span <= rows - 4 * (self._density - 1) else 2
            room, moved = density * rows, density != self._density
            notes = notes if span <= room else [note for note in notes if abs(note - notes[-1]) < room // 2]
            if moved or min(notes) < self._lowest or max(notes) >= self._lowest + room:
                self._lowest, self._density = (min(notes) + max(notes) + 1 - room) // 2, density

    def _paint(self, cells: dict[int, str], played: Played, first: int, columns: int) -> None:
        start = min(int(played.start * _COLUMNS_A_SECOND) - first, columns - 1)
        end = columns if played.end is None else max(start + 1, int(played.end * _COLUMNS_A_SECOND) - first)
        half = 1 + (played.note - self._lowest) % 2
        for x in range(max(start, 0), min(end, columns)):
            if self._density == 1:
                cells[x] = "▐" if x == start else "█"  # the notch parts repeated notes
            else:
                cells[x] = _HALVES[_HALVES.index(cells.get(x, " ")) | half]

    def _line(self, row: int, cells: dict[int, str], columns: int, held_from: int) -> Line:
        state, bottom = self.state, self._lowest + row * self._density
        notes = range(bottom, bottom + self._density)
        pressed = [note for note in notes if note in state.held]
        named = pressed or [note for note in notes if note % 12 == 0]
        white = _HALVES[
            sum(bit for bit, note in zip((1, 2), (notes[0], notes[-1]), strict=True) if note % 12 not in _BLACK)
        ]
        keys = f" {white * 2}█ {state.naming.note(named[0]) if named else ''}"
        if pressed:
            keys = f"▸{keys[1:]}"
        text = "".join(cells.get(x, " ") for x in range(columns)) if cells else " " * columns
        return [(text[:held_from], "bright"), (text[held_from:], "good"), (keys, "good" if pressed else "quiet")]
