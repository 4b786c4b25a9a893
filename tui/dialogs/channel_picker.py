"""The picker of input channels, which shows the level of each as it changes."""

from __future__ import annotations

from collections.abc import Callable

from textual.content import Content

from ...engines.diagnostics.text import printable
from ..state import State
from ..widgets.meter import peak_meter
from .dialog import content_of, refresh_seconds
from .picker import Picker

_METER_CELLS = 20


class ChannelPicker(Picker):
    shows_levels = True

    def __init__(
        self, state: State, on_choice: Callable[[int | None], object], current: int | None, *, heading: str = "channel"
    ) -> None:
        numbered = [
            (number, f"Channel {number}") for number in range(1, (state.start.channels if state.start else 1) + 1)
        ]
        super().__init__(heading, [(None, "Follow the instrument"), *numbered], on_choice, current=current)
        self._state = state
        self._shown_db: dict[int, int] = {}

    def on_mount(self) -> None:
        self._show_levels()
        self.set_interval(refresh_seconds(self._state.preferences), self._show_levels)

    def _show_levels(self) -> None:
        """An older server sends none."""
        state = self._state
        for number, peak_db in enumerate(state.meters.inputs_db[: len(self._choices) - 1] if state.meters else (), 1):
            if peak_db != self._shown_db.get(number):
                self._shown_db[number] = peak_db
                names = [name for name, part in state.parts.items() if part.settings.get("channel") == number]
                level = content_of(peak_meter(peak_db, _METER_CELLS))
                row = Content.assemble(f"Channel {number:<4}", level, "  " + printable(", ".join(names)))
                self._list.replace_option_prompt_at_index(number, row)
