"""A widget that is drawn from the state, and sends the terminal only the cells that changed."""

from __future__ import annotations

from functools import lru_cache
from operator import ne
from typing import ClassVar

from rich.cells import cell_len
from rich.segment import Segment
from rich.style import Style
from textual.content import Content
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ...engines.text import printable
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
        self._ink = lru_cache(self._find_ink)

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def draws_from(self) -> object:
        """Something that changes whenever the picture would, for one that is costly to draw."""
        return object()

    def caption(self, *words: object) -> None:
        """In the bottom border. Whatever is false is left out."""
        if (text := printable(" · ".join(map(str, filter(None, words))))) != self._caption_text:
            self._caption_text, self.border_subtitle = text, Content(text)

    def show(self) -> None:
        width, height = self.size
        before_from, self._drawn_from = self._drawn_from, (width, height, self.draws_from())
        if before_from == self._drawn_from:
            return
        old, self._lines = self._lines, self.draw(width, height)[:height] if width and height else []
        for y in range(max(len(old), len(self._lines))):
            before, after = (lines[y] if y < len(lines) else [] for lines in (old, self._lines))
            if before != after:
                start, end = _changed(before, after, width)
                if start < end:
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
    """The first column that differs, and the one after the last."""
    old, new = ("".join([text for text, _ in line]) for line in (before, after))
    if cell_len(old) != len(old) or cell_len(new) != len(new):
        return 0, width
    old, new = old.ljust(width)[:width], new.ljust(width)[:width]
    if [(len(text), ink) for text, ink in before] == [(len(text), ink) for text, ink in after]:
        differ = list(map(ne, old, new))
    else:  # a blank looks the same in any ink but the reversed one
        inks = ([ink for text, ink in line for _ in text] + ["plain"] * width for line in (before, after))
        differ = [
            a != b or (i != j and (a != " " or "chosen" in (i, j))) for a, b, i, j in zip(old, new, *inks, strict=False)
        ]
    return (differ.index(True), width - differ[::-1].index(True)) if True in differ else (0, 0)
