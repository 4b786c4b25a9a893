"""The chain of filters, with a slider for each option."""

from __future__ import annotations

import textwrap

from textual.events import MouseDown, MouseMove, MouseScrollDown, MouseScrollUp, MouseUp

from ...engines.diagnostics.text import printable
from ..chain import Chain, Row
from ..state import State
from .canvas import Canvas, Line

_NAME, _VALUE = 12, 10  # columns
_HELP_ROWS = 3


class FilterEditor(Canvas):
    def __init__(self, state: State, chain: Chain) -> None:
        super().__init__(state, "filters")
        self._chain, self._top, self._dragging = chain, 0, False

    def draw(self, width: int, height: int) -> list[Line]:
        chain, rows, status = self._chain, self._chain.rows(), self.state.status
        self.caption(status and status.monitor and f"listening {'before' if status.original else 'after'}")
        if not rows:
            words = "There are no filters. Add one to clean the sound before it is heard."
            return [[(line, "quiet")] for line in textwrap.wrap(words, width)]
        room = max(1, height - _HELP_ROWS)
        self._top = max(0, min(max(self._top, chain.place - room + 1), chain.place, len(rows) - room))
        lines = [self._line(row, width, place == chain.place) for place, row in enumerate(rows)][self._top :][:room]
        row = chain.row
        words = (
            row.slider.help if row and row.slider else chain.catalogue.get(row.name if row else "", {}).get("help", "")
        )
        lines += [[] for _ in range(room - len(lines))]
        return lines + [[(line, "quiet")] for line in textwrap.wrap(printable(words), width)]

    def _line(self, row: Row, width: int, chosen: bool) -> Line:
        mark, slider = "▸" if chosen else " ", row.slider
        if not slider:
            heading = f"{mark}{'○' if row.bypassed else '●'} {printable(row.name)}{' (bypassed)' * row.bypassed}"
            return [(heading, "chosen" if chosen else "quiet" if row.bypassed else "strong")]
        name: Line = [
            (
                f"{mark}  {printable(slider.key)}"[:_NAME].ljust(_NAME),
                "chosen" if chosen else "quiet" if row.bypassed else "plain",
            )
        ]
        value = printable(f"{slider.text} {slider.unit}".strip())
        if not slider.span:
            return [*name, (f" ◂ {value} ▸" if slider.words else f" {value[-(width - _NAME - 1) :] or '…'}", "plain")]
        cells = self._cells()
        knob = round(slider.share * (cells - 1))
        bar = [(" " + "━" * knob + "●", "quiet" if row.bypassed else "bright"), ("─" * (cells - 1 - knob), "line")]
        return [*name, *bar, (value.rjust(_VALUE), "plain")]

    def _cells(self) -> int:
        return max(2, self.size.width - _NAME - _VALUE - 1)

    def on_mouse_down(self, event: MouseDown) -> None:
        chain, x, y = self._chain, event.x - self.gutter.left, event.y - self.gutter.top
        if 0 <= y < self.size.height - _HELP_ROWS and self._top + y < len(chain.rows()):
            chain.place = self._top + y
            slider = chain.row.slider if chain.row else None
            if not slider and x <= 2:
                chain.bypass()
            elif slider and slider.span and _NAME <= x <= _NAME + self._cells() + 1:
                self._dragging = True
                self.capture_mouse()
                self.on_mouse_move(event)
            elif slider and slider.words and x >= _NAME:
                chain.nudge(-1 if x < _NAME + 3 else 1)

    def on_mouse_move(self, event: MouseMove | MouseDown) -> None:
        if self._dragging and (row := self._chain.row) and row.slider and row.slider.span:
            self._chain.set(row.slider.at((event.x - self.gutter.left - _NAME - 1) / (self._cells() - 1)))

    def on_mouse_up(self, event: MouseUp) -> None:
        self._dragging = False
        self.release_mouse()

    def on_mouse_scroll_up(self, event: MouseScrollUp) -> None:
        self._chain.nudge(1)

    def on_mouse_scroll_down(self, event: MouseScrollDown) -> None:
        self._chain.nudge(-1)
