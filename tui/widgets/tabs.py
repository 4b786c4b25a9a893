"""The bottom line: the screens, and the keys that matter most on this one. Each can be clicked."""

from __future__ import annotations

from textual.events import Click

from ..keys import HINTS, PARTS_VIEW, VIEWS
from ..state import State
from .canvas import Canvas, Line, spaces, width_of

_SHORT_NAMES = {"spectrogram": "gram", "instrument": "instr"}
_FULL_NAMES_COLUMNS = 110
_KEY_SYMBOLS = {"right": "←→"}


class Tabs(Canvas):
    def __init__(self, state: State, view: str, keys: dict[str, str]) -> None:
        super().__init__(state)
        self._view = view
        self._keys = keys
        self._click_targets: list[tuple[int, str]] = []  # where each ends, and its action

    def cache_key(self) -> object:
        return self.state.has_parts

    def draw(self, width: int, height: int) -> list[Line]:
        short_names = _SHORT_NAMES if width < _FULL_NAMES_COLUMNS else {}
        views = (*VIEWS, PARTS_VIEW) if self.state.has_parts or self._view == PARTS_VIEW else VIEWS
        tabs = {view: self._item(view, short_names.get(view, view)) for view in views}
        here = {"help": "help", **HINTS[self._view], "quit": "quit"}
        hints: dict[str, Line] = {}
        free_columns = width - sum(map(width_of, tabs.values()))
        for name, word in here.items():
            if name in self._keys and width_of(item := self._item(name, short_names.get(word, word))) <= free_columns:
                hints[name] = item
                free_columns -= width_of(item)
        ordered = sorted(hints.items(), key=lambda pair: (pair[0] in ("help", "quit"), pair[0] == "quit"))
        line: Line = []
        self._click_targets = []
        for name, item in [*tabs.items(), ("", spaces(free_columns)), *ordered]:
            line += item
            self._click_targets.append((width_of(line), name))
        return [line]

    async def on_click(self, event: Click) -> None:
        if name := next((name for end, name in self._click_targets if event.x < end), ""):
            await self.app.run_action(f"press({name!r})")

    def _item(self, name: str, words: str) -> Line:
        pressed = _KEY_SYMBOLS.get(self._keys.get(name, ""), self._keys.get(name, ""))
        return (
            [(f" {pressed} {words} ", "chosen")]
            if name == self._view
            else [(f" {pressed}", "bright"), (f" {words} ", "plain")]
        )
