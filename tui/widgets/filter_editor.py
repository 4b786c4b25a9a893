"""The chain of filters, with a slider for each option."""

from __future__ import annotations

import textwrap

from textual.events import MouseDown, MouseMove, MouseScrollDown, MouseScrollUp, MouseUp

from ...engines.diagnostics.text import printable
from ..chain import Chain, Row
from ..state import State
from .canvas import Canvas, Line

_NAME_COLUMNS = 12
_VALUE_COLUMNS = 10
_ARROW_COLUMNS = 3
_BYPASS_COLUMN = 2
_HELP_ROWS = 3


class FilterEditor(Canvas):
    def __init__(self, state: State, chain: Chain) -> None:
        super().__init__(state, "filters")
        self._chain = chain
        self._top = 0
        self._dragging = False

    def draw(self, width: int, height: int) -> list[Line]:
        chain = self._chain
        rows = chain.rows()
        status = self.state.status
        self.caption(status and status.monitor and f"listening {'before' if status.original else 'after'}")
        if not rows:
            words = "There are no filters. Add one to clean the sound before it is heard."
            return [[(line, "quiet")] for line in textwrap.wrap(words, width)]
        list_rows = max(1, height - _HELP_ROWS)
        self._top = max(0, min(max(self._top, chain.cursor - list_rows + 1), chain.cursor, len(rows) - list_rows))
        lines = [self._line(row, width, place == chain.cursor) for place, row in enumerate(rows)][self._top :][
            :list_rows
        ]
        row = chain.row
        if row and row.slider:
            words = row.slider.help
        else:
            words = chain.catalogue.get(row.name if row else "", {}).get("help", "")
        lines += [[] for _ in range(list_rows - len(lines))]
        return lines + [[(line, "quiet")] for line in textwrap.wrap(printable(words), width)]

    def _line(self, row: Row, width: int, chosen: bool) -> Line:
        mark = "▸" if chosen else " "
        slider = row.slider
        if chosen:
            style = "chosen"
        elif row.bypassed:
            style = "quiet"
        else:
            style = "plain" if slider else "strong"
        if not slider:
            heading = f"○ {printable(row.name)} (bypassed)" if row.bypassed else f"● {printable(row.name)}"
            return [(mark + heading, style)]
        name: Line = [(f"{mark}  {printable(slider.key)}"[:_NAME_COLUMNS].ljust(_NAME_COLUMNS), style)]
        value = printable(f"{slider.text} {slider.unit}".strip())
        if not slider.span:
            return [
                *name,
                (f" ◂ {value} ▸" if slider.steps else f" {value[-(width - _NAME_COLUMNS - 1) :] or '…'}", "plain"),
            ]
        cells = self._slider_columns()
        knob = round(slider.position * (cells - 1))
        bar = [(" " + "━" * knob + "●", "quiet" if row.bypassed else "bright"), ("─" * (cells - 1 - knob), "line")]
        return [*name, *bar, (value.rjust(_VALUE_COLUMNS), "plain")]

    def _slider_columns(self) -> int:
        return max(2, self.size.width - _NAME_COLUMNS - _VALUE_COLUMNS - 1)

    def on_mouse_down(self, event: MouseDown) -> None:
        chain = self._chain
        x, y = event.x - self.gutter.left, event.y - self.gutter.top
        if 0 <= y < self.size.height - _HELP_ROWS and self._top + y < len(chain.rows()):
            chain.cursor = self._top + y
            slider = chain.row.slider if chain.row else None
            if not slider and x <= _BYPASS_COLUMN:
                chain.bypass()
            elif slider and slider.span and _NAME_COLUMNS <= x <= _NAME_COLUMNS + self._slider_columns() + 1:
                self._dragging = True
                self.capture_mouse()
                self.on_mouse_move(event)
            elif slider and slider.steps and x >= _NAME_COLUMNS:
                chain.nudge(-1 if x < _NAME_COLUMNS + _ARROW_COLUMNS else 1)

    def on_mouse_move(self, event: MouseMove | MouseDown) -> None:
        if self._dragging and (row := self._chain.row) and row.slider and row.slider.span:
            self._chain.set(
                row.slider.at((event.x - self.gutter.left - _NAME_COLUMNS - 1) / (self._slider_columns() - 1))
            )

    def on_mouse_up(self, event: MouseUp) -> None:
        self._dragging = False
        self.release_mouse()

    def on_mouse_scroll_up(self, event: MouseScrollUp) -> None:
        self._chain.nudge(1)

    def on_mouse_scroll_down(self, event: MouseScrollDown) -> None:
        self._chain.nudge(-1)
