"""What the piano rolls share: which notes each row holds, the cells of a note, and the keyboard."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from ...engines.theory.naming import Naming

KEYBOARD_COLUMNS = 10  # with the names
_ZOOM_IN_MARGIN_ROWS = 4
_BLACK_KEYS = (1, 3, 6, 8, 10)
_QUADRANTS = " ▖▘▌▗▄▚▙▝▞▀▛▐▟▜█"  # by their bits: lower left, upper left, lower right, upper right
_BRAILLE_START = 0x2800
_BRAILLE_DOTS = (0x40, 0x04, 0x02, 0x01, 0x80, 0x20, 0x10, 0x08)  # the left column from the bottom, and the right
# For each number of notes in a row, the character for each set of bits: a note has one in each half of a cell.
_CELLS = {
    1: " ▌▐█",
    2: _QUADRANTS,
    4: "".join(
        chr(_BRAILLE_START + sum(dot for bit, dot in enumerate(_BRAILLE_DOTS) if bits >> bit & 1)) if bits else " "
        for bits in range(1 << len(_BRAILLE_DOTS))
    ),
}

Cells = dict[int, str]  # of one row, by column


class PitchAxis:
    def __init__(self, max_notes_per_row: int) -> None:
        self._densities = [each for each in _CELLS if each <= max_notes_per_row]
        self._lowest = 48  # the bottom row's note
        self._notes_per_row = 1
        self.rows = 1

    def keep_in_view(self, notes: Sequence[int], rows: int, cursor: int | None = None) -> None:
        """Move or rescale the view, but only if one of the notes would be out of sight. The last matters most.

        Where they do not all fit, a `cursor` among them is all that matters, and the view moves the least for it.
        """
        self.rows = rows
        if not notes:
            return
        span = max(notes) - min(notes) + 1

        def fits(notes_per_row: int) -> bool:
            margin_rows = _ZOOM_IN_MARGIN_ROWS if notes_per_row < self._notes_per_row else 0
            return span <= notes_per_row * (rows - margin_rows)

        notes_per_row = next(filter(fits, self._densities), self._densities[-1])
        visible_notes = notes_per_row * rows
        if span > visible_notes and cursor is not None:
            lowest = self._lowest if notes_per_row == self._notes_per_row else notes[-1] - visible_notes // 2
            lowest = min(max(lowest, min(notes)), max(notes) + 1 - visible_notes)
            self._lowest = min(max(lowest, cursor + 1 - visible_notes), cursor)
            self._notes_per_row = notes_per_row
            return
        if span > visible_notes:
            notes = [note for note in notes if abs(note - notes[-1]) < visible_notes // 2] or notes[-1:]
        if notes_per_row != self._notes_per_row or any(map(self.side_of, notes)):
            self._lowest = (min(notes) + max(notes) + 1 - visible_notes) // 2
            self._notes_per_row = notes_per_row

    def row_of(self, note: int) -> int:
        """Return a note's row, counted from the bottom."""
        return (note - self._lowest) // self._notes_per_row

    def notes_in(self, row: int) -> range:
        bottom = self._lowest + row * self._notes_per_row
        return range(bottom, bottom + self._notes_per_row)

    def side_of(self, note: int) -> str:
        """Return ▲ or ▼ for a note that is out of sight, and nothing for one that is in it."""
        row = self.row_of(note)
        if row < 0:
            return "▼"
        return "▲" if row >= self.rows else ""

    def cells(self, spans: Iterable[tuple[int, int, int]], columns: int) -> list[Cells]:
        """Return each row's cells, from the bottom.

        A span is a note, its first column, and the one after its last. A notch at its start sets a repeat apart.
        """
        rows: list[dict[int, int]] = [{} for _ in range(self.rows)]
        for note, start, end in spans:
            if self.side_of(note):
                continue
            bits = rows[self.row_of(note)]
            left = 1 << (note - self._lowest) % self._notes_per_row
            right = left << self._notes_per_row
            for x in range(max(start, 0), min(max(end, start + 1), columns)):
                bits[x] = bits.get(x, 0) | right | (0 if x == start else left)
        characters = _CELLS[self._notes_per_row]
        return [{x: characters[each] for x, each in bits.items()} for bits in rows]

    def keyboard(self, row: int, held: Collection[int], naming: Naming) -> tuple[str, str]:
        """Return a row's keys with any name, and their style."""
        notes = self.notes_in(row)
        pressed = [note for note in notes if note in held]
        named = pressed or [note for note in notes if note % 12 == 0]
        white_bits = sum(1 << index for index, note in enumerate(notes) if note % 12 not in _BLACK_KEYS)
        white = _CELLS[self._notes_per_row][white_bits | white_bits << self._notes_per_row]
        text = f"{'▸' if pressed else ' '}{white * 2}█ {naming.note(named[0]) if named else ''}"
        return text, "good" if pressed else "quiet"
