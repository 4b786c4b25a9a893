"""The spectrum over time, with a row for each semitone."""

from __future__ import annotations

from textual.events import MouseScrollDown, MouseScrollUp

from ...engines.protocol.status import SpectrumFrame
from ..part_state import COLUMN_SECONDS
from .canvas import Canvas, Line

_SHADES = " ·░▒▓█"
_RANGE_DB, _QUIETEST_TOP_DB = 45, -50
_TOP_STEP_DB = 5
_FLOOR_DB = -120
_WHITE_KEYS = (0, 2, 4, 5, 7, 9, 11)
_LABEL_COLUMNS = 6
_NOTE_COUNT = SpectrumFrame.LAST_NOTE - SpectrumFrame.FIRST_NOTE + 1


class Spectrogram(Canvas):
    frozen: list[list[int]] | None = None
    _lowest = 43  # the bottom row's note
    _follows = True  # the notes that are played, until the user scrolls

    def move(self, semitones: int) -> None:
        self._pan_to(self._lowest + semitones)
        self._follows = False

    def follow_state(self) -> None:
        held = self.state.held
        is_lost = self._follows and held and not self.frozen and not 1 <= min(held) - self._lowest < self._rows - 1
        self._pan_to(min(held) - self._rows // 4 if is_lost and self._rows else self._lowest)

    def cache_key(self) -> object:
        columns = self.frozen or self.state.columns
        return id(columns[-1]) if columns else None, self._lowest, bool(self.frozen), self.state.naming

    def draw(self, width: int, height: int) -> list[Line]:
        state = self.state
        plot_columns = max(1, width - _LABEL_COLUMNS)
        columns = list(self.frozen or state.columns)[-plot_columns:]
        top_db = max([_QUIETEST_TOP_DB, *map(max, columns)]) // _TOP_STEP_DB * _TOP_STEP_DB + _TOP_STEP_DB
        shades = {
            db: _SHADES[min(max((db - top_db + _RANGE_DB) * len(_SHADES) // _RANGE_DB, 0), len(_SHADES) - 1)]
            for db in range(_FLOOR_DB, top_db)
        }
        lines: list[Line] = []
        for note in reversed(range(self._lowest, self._lowest + self._rows)):
            text = "".join([shades[column[note - SpectrumFrame.FIRST_NOTE]] for column in columns])
            label = f" {state.naming.note(note)}" if note % 12 in _WHITE_KEYS else ""
            lines.append([(text.rjust(plot_columns), "bright"), (label, "strong" if note % 12 == 0 else "quiet")])
        self.caption(self.frozen and "frozen", f"{plot_columns * COLUMN_SECONDS:.0f} s")
        return lines

    def on_mouse_scroll_up(self, event: MouseScrollUp) -> None:
        self.move(1)

    def on_mouse_scroll_down(self, event: MouseScrollDown) -> None:
        self.move(-1)

    @property
    def _rows(self) -> int:
        return min(self.size.height, _NOTE_COUNT)

    def _pan_to(self, lowest: int) -> None:
        self._lowest = min(max(lowest, SpectrumFrame.FIRST_NOTE), SpectrumFrame.LAST_NOTE + 1 - self._rows)
