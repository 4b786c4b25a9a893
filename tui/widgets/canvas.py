"""A widget that is drawn from the state, and sends the terminal only the cells that changed."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import pairwise
from typing import ClassVar

from rich.cells import cell_len, set_cell_size
from rich.console import COLOR_SYSTEMS
from rich.segment import Segment
from rich.style import Style
from textual.content import Content
from textual.strip import Strip
from textual.widget import Widget

from ...engines.diagnostics.text import printable
from ..state import State
from ..textual_internals import prepare_direct_draw
from .patches import Line, Rendition, patch

__all__ = ["Canvas", "Line", "centred", "clock", "labelled", "signed", "spaces", "truncated", "width_of"]


def width_of(line: Line) -> int:
    return sum(cell_len(text) for text, _ in line)


def spaces(count: int) -> Line:
    return [(" " * count, "plain")]


def truncated(text: str, columns: int) -> str:
    if cell_len(text) <= columns:
        return text
    return set_cell_size(text, columns - 1) + "…" if columns > 0 else ""


def centred(line: Line, width: int) -> Line:
    return spaces((width - width_of(line)) // 2) + line


def signed(value: float, places: int = 0) -> str:
    """Format a number with its sign, a true minus, and no negative zero."""
    return f"{round(value, places) + 0:+.{places}f}".replace("-", "−")


def clock(seconds: float) -> str:
    """Format a time as minutes and seconds."""
    return "{}:{:02d}".format(*divmod(max(0, int(seconds)), 60))


def labelled(labels: Iterable[tuple[int, str]]) -> str:
    """Return a row with each label at its column, in order.

    One that the next cuts short ends in an ellipsis, or Ebmaj7 would read as Ebm. With no room for that it is left out.
    """
    shown = [(column, label) for column, label in labels if column >= 0]
    row = ""
    for (column, label), (next_column, _) in pairwise([*shown, (sys.maxsize, "")]):
        room = next_column - column - 1
        if len(label) <= room:
            row = row.ljust(column) + label
        elif room > 1:
            row = row.ljust(column) + label[: room - 1] + "…"
    return row


class Canvas(Widget):
    """A widget whose subclass returns its lines from `draw`. Their styles are the names in `COMPONENT_CLASSES`."""

    COMPONENT_CLASSES: ClassVar[set[str]] = {
        "plain", "strong", "quiet", "line", "faint", "bright", "deep", "accent", "good", "wary", "bad", "chosen",
    }  # fmt: skip
    ALLOW_SELECT = False

    def __init__(self, state: State, title: str = "") -> None:
        """A canvas with a `title` has a border."""
        super().__init__(classes="panel" if title else None)
        self.state = state
        self.border_title = title
        self._caption_text = ""
        self._cache_key: object = object()
        self._lines: list[Line] = []
        self._drawn_size = (0, 0)
        self._rich_style = lru_cache(self._find_rich_style)
        self._rendition = lru_cache(self._find_rendition)

    def follow_state(self) -> None:
        """Bring what keys act on up to date. `draw` cannot, since a key may come while nothing is drawn."""

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def cache_key(self) -> object:
        """Return a cache key that changes whenever the drawing would. A costly canvas overrides this."""
        return object()

    def caption(self, *words: object) -> None:
        """Show the words in the bottom border. Those that are false are left out."""
        if (text := printable(" · ".join(map(str, filter(None, words))))) != self._caption_text:
            self._caption_text = text
            self.border_subtitle = Content(text)

    def show(self, write: Callable[[str], None] | None = None) -> None:
        """Redraw if anything has changed. With `write`, the changes go straight to the terminal."""
        self.follow_state()
        width, height = self.size
        key = (width, height, self.state.part, self.cache_key())
        unchanged = key == self._cache_key
        self._cache_key = key
        if unchanged:
            return
        old = self._lines
        self._lines = self.draw(width, height)[:height] if width and height else []
        if old == self._lines:
            return
        if write is None or (width, height) != self._drawn_size or not prepare_direct_draw(self):
            self._drawn_size = width, height
            self.refresh()
            return
        # Textual would send whole rows, each run with all its colours, for twice the bytes and the time.
        left, top = self.content_region.offset
        write(patch(old, self._lines, left, top, width, self._rendition))

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        strip = Strip([Segment(text, self._rich_style(style)) for text, style in line])
        return strip.adjust_cell_length(self.size.width, self._rich_style("plain"))

    def on_resize(self) -> None:
        self.show()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._rich_style.cache_clear()
        self._rendition.cache_clear()

    def _find_rich_style(self, style: str) -> Style:
        return self.get_component_rich_style(style)

    def _find_rendition(self, style: str) -> Rendition:
        segments = [Segment("x", self._rich_style(style))]
        for line_filter in self.get_line_filters():
            segments = line_filter.apply(segments, self.background_colors[1])
        return Rendition.of(segments[0].style or Style(), COLOR_SYSTEMS[self.app.console.color_system or "truecolor"])
