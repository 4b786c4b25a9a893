"""A widget that is drawn from the state, and sends the terminal only the cells that changed."""

from __future__ import annotations

from functools import lru_cache
from typing import ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ..state import State

Line = list[tuple[str, str]]  # runs of text, each with its ink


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
        "plain", "strong", "quiet", "line", "bright", "deep", "accent", "good", "wary", "bad",
    }  # fmt: skip
    ALLOW_SELECT = False

    def __init__(self, state: State, title: str = "") -> None:
        super().__init__()
        self.state, self.border_title = state, title
        self._lines: list[Line] = []
        self._ink = lru_cache(self._find_ink)

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def show(self) -> None:
        width, height = self.size
        old, self._lines = self._lines, self.draw(width, height)[:height] if width and height else []
        for y in range(max(len(old), len(self._lines))):
            before, after = (lines[y] if y < len(lines) else [] for lines in (old, self._lines))
            if before != after:
                start, end = _changed(before, after, width)
                self.refresh(Region(start, y, end - start, 1))

    def render_line(self, y: int) -> Strip:
        line = self._lines[y] if y < len(self._lines) else []
        strip = Strip([Segment(text, self._ink(ink)) for text, ink in line])
        return strip.adjust_cell_length(self.size.width, self._ink("plain"))

    def on_resize(self) -> None:
        self.show()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._ink.cache_clear()

    def _find_ink(self, ink: str) -> Style:
        return self.get_component_rich_style(ink)


def _changed(before: Line, after: Line, width: int) -> tuple[int, int]:
    """The first and the last column that may differ."""
    if [(len(text), ink) for text, ink in before] != [(len(text), ink) for text, ink in after]:
        return 0, width
    old, new = ("".join(text for text, _ in line) for line in (before, after))
    if cell_len(old) != len(old) or cell_len(new) != len(new):
        return 0, width
    columns = [column for column, (a, b) in enumerate(zip(old, new, strict=True)) if a != b]
    return columns[0], columns[-1] + 1
