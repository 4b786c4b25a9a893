"""The screen of the whole band: every part on a row and, if there is room, the picked one's note and chord."""

from __future__ import annotations

from textual.app import ComposeResult
from textual.containers import Horizontal

from ..band import Band
from ..widgets.chord import ChordPanel
from ..widgets.part_table import PartTable
from ..widgets.tuner import Tuner
from .view import View

_OTHER_ROWS = 6  # the top and bottom lines, a file's transport, and the table's border and heading
_HINT_ROWS = 3  # of the table, while there are no parts
_READINGS_ROWS = {"-tall": 14, "-medium": 9, "-short": 7}  # as in the stylesheet


class PartsView(View):
    def body(self) -> ComposeResult:
        self._band = Band(self.app, self.controller)
        yield PartTable(self.state)
        yield Horizontal(Tuner(self.state, "tuner"), ChordPanel(self.state, "chord"), id="readings")

    @property
    def has_sound(self) -> bool:
        return any(part.gate_open for part in self.state.parts.values())

    def follow_state(self) -> None:
        readings_rows = next((rows for name, rows in _READINGS_ROWS.items() if self.has_class(name)), 0)
        rows = _OTHER_ROWS + readings_rows + max(len(self.state.parts), _HINT_ROWS)
        self.set_class(rows > self.size.height, "-crowded")

    def action_part_above(self) -> None:
        self._band.pick(-1)

    def action_part_below(self) -> None:
        self._band.pick(1)

    def action_part_open(self) -> None:
        self.controller.go_to("live")

    def action_part_add(self) -> None:
        self._band.add_part()

    def action_part_rename(self) -> None:
        self._band.rename_part()

    def action_part_remove(self) -> None:
        self._band.remove_part()

    def action_part_mute(self) -> None:
        self._band.mute()

    def action_mute_all(self) -> None:
        self._band.mute(all_parts=True)
