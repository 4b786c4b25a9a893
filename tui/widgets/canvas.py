"""A widget that is drawn from the state, and sends the terminal only the cells that changed."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.content import Content
from textual.strip import Strip
from textual.widget import Widget

from ...engines.diagnostics.text import printable
from ..state import State
from ..textual_internals import prepare_direct_draw
from .patches import Line, patch

__all__ = ["Canvas", "Line", "centred", "signed", "spaces", "width_of"]


def width_of(line: Line) -> int:
    return sum(cell_len(text) for text, _ in line)


def spaces(count: int) -> Line:
    return [(" " * count, "plain")]


def centred(line: Line, width: int) -> Line:
    return spaces((width - width_of(line)) // 2) + line


def signed(value: float, places: int = 0) -> str:
    return f"{round(value, places) + 0:+.{places}f}".replace("-", "−")


class Canvas(Widget):
    COMPONENT_CLASSES: ClassVar[set[str]] = {
        "plain", "strong", "quiet", "line", "bright", "deep", "accent", "good", "wary", "bad", "chosen",
    }  # fmt: skip
    ALLOW_SELECT = False

    def __init__(self, state: State, title: str = "") -> None:
        """One with a `title` has a border."""
        super().__init__(classes="panel" if title else None)
        self.state, self.border_title = state, title
        self._caption_text = ""
        self._drawn_from: object = object()
        self._lines: list[Line] = []
        self._drawn_size = (0, 0)
        self._ink, self._pen = lru_cache(self._find_ink), lru_cache(self._find_pen)

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def draws_from(self) -> object:
        """Something that changes whenever the picture would, for one that is costly to draw."""
        return object()

    def caption(self, *words: object) -> None:
        """In the bottom border. Whatever is false is left out."""
        if (text := printable(" · ".join(map(str, filter(None, words))))) != self._caption_text:
            self._caption_text, self.border_subtitle = text, Content(text)

    def show(self, write: Callable[[str], None] | None = None) -> None:
        """With `write`, the changes go straight to the terminal."""
        width, height = self.size
        before_from, self._drawn_from = self._drawn_from, (width, height, self.draws_from())
        if before_from == self._drawn_from:
            return
        old, self._lines = self._lines, self.draw(width, height)[:height] if width and height else []
        if old == self._lines:
            return
        if write is None or (width, height) != self._drawn_size or not prepare_direct_draw(self):
            self._drawn_size = width, height
            self.refresh()
            return
        # Textual would send whole rows, each run with all its colours, for twice the bytes and the time.
        left, top = self.content_region.offset
        write(patch(old, self._lines, left, top, width, self._pen))

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        strip = Strip([Segment(text, self._ink(ink)) for text, ink in line])
        return strip.adjust_cell_length(self.size.width, self._ink("plain"))

    def on_resize(self) -> None:
        self.show()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._ink.cache_clear()
        self._pen.cache_clear()

    def _find_ink(self, ink: str) -> Style:
        return self.get_component_rich_style(ink)

    def _find_pen(self, ink: str) -> str:
        segments = [Segment("x", self._ink(ink))]
        for line_filter in self.get_line_filters():
            segments = line_filter.apply(segments, self.background_colors[1])
        return "\x1b[0m" + Strip(segments).render(self.app.console).partition("x")[0]
