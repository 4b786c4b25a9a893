"""The picker of input channels, which shows the level of each as it changes."""

from __future__ import annotations

from collections.abc import Callable

from rich.segment import Segment
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widgets import OptionList

from ...engines.diagnostics.text import printable
from ..state import State
from ..widgets.meter import peak_meter
from .dialog import refresh_seconds
from .picker import Picker

_METER_CELLS = 20
_METER_START, _METER_END = 12, 37  # the columns of a row that its meter and its reading fill


class ChannelPicker(Picker):
    shows_levels = True

    def __init__(
        self, state: State, on_choice: Callable[[int | None], object], current: int | None, *, heading: str = "channel"
    ) -> None:
        choices: list[tuple[int | None, str]] = [(None, "Follow the instrument")]
        for number in range(1, (state.start.channels if state.start else 1) + 1):
            names = [name for name, part in state.parts.items() if part.settings.get("channel") == number]
            choices.append((number, f"{f'Channel {number}':<{_METER_END}}  {', '.join(names)}".rstrip()))
        super().__init__(heading, choices, on_choice, current=current)
        self._list = _MeteredList(state, [text for _, text in choices])


class _MeteredList(OptionList):
    """Draws the meters over its rows, since to change a row's text would repaint the whole screen."""

    def __init__(self, state: State, rows: list[str]) -> None:
        super().__init__(*(Content(printable(row)) for row in rows))
        self._state = state
        self._meters: dict[int, str] = {}  # by row; an older server sends no levels

    def on_mount(self) -> None:
        self._follow_levels()
        self.set_interval(refresh_seconds(self._state.preferences), self._follow_levels)

    def render_line(self, y: int) -> Strip:
        strip = super().render_line(y)
        if not (meter := self._meters.get(y + self.scroll_offset.y)) or strip.cell_length < _METER_END:
            return strip
        drawn = Strip([Segment(meter, next(iter(strip)).style)])
        return Strip.join([strip.crop(0, _METER_START), drawn, strip.crop(_METER_END)])

    def _follow_levels(self) -> None:
        frame = self._state.meters
        for row, peak_db in enumerate(frame.inputs_db[: self.option_count - 1] if frame else (), 1):
            if (meter := "".join(text for text, _ in peak_meter(peak_db, _METER_CELLS))) != self._meters.get(row):
                self._meters[row] = meter
                self.refresh(Region(_METER_START, row - self.scroll_offset.y, _METER_END - _METER_START, 1))
