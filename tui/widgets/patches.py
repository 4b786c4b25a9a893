"""Finds the fewest bytes that turn one frame of a canvas into the next on a terminal."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import zip_longest
from operator import ne

from rich.cells import cell_len, set_cell_size

Line = list[tuple[str, str]]  # runs of text, each with the name of its style
_CHANGES = re.compile(rb"\x01+(?:\x00\x01+)*")  # one cell is cheaper to draw again than to skip


def patch(old: list[Line], new: list[Line], left: int, top: int, width: int, escape_code: Callable[[str], str]) -> str:
    """Return the text and escape codes that redraw `old` as `new`. `escape_code` gives the one for a style."""
    parts = []
    current_style = None
    for y, (before, after) in enumerate(zip_longest(old, new, fillvalue=list[tuple[str, str]]())):
        cursor = None
        for x, text, style in _changed_runs(before, after, width) if before != after else ():
            if x != cursor:
                parts.append(f"\x1b[{top + y + 1};{left + x + 1}H" if cursor is None else f"\x1b[{x - cursor}C")
            if style != current_style and (
                current_style in (None, "chosen") or style == "chosen" or not text.isspace()
            ):
                parts.append(escape_code(current_style := style))
            parts.append(text)
            cursor = x + (len(text) if text.isascii() else cell_len(text))
    return "".join(parts) + "\x1b[0m" if parts else ""


def _changed_runs(before: Line, after: Line, width: int) -> Iterator[tuple[int, str, str]]:
    """Yield the column, the text and the style of each run that has changed."""
    old, new = ("".join([text for text, _ in line]) for line in (before, after))
    if cell_len(old) != len(old) or cell_len(new) != len(new):  # wide characters: draw it all
        x = 0
        for text, style in [*after, (" " * width, "plain")]:
            if room := min(cell_len(text), width - x):
                yield x, set_cell_size(text, room), style
                x += room
        return
    old, new = old.ljust(width)[:width], new.ljust(width)[:width]
    if [(len(text), style) for text, style in before] == [(len(text), style) for text, style in after]:
        differ = bytes(map(ne, old, new))
    else:  # a blank looks the same in any style but the reversed one
        styles = ([style for text, style in line for _ in text] + ["plain"] * width for line in (before, after))
        cells = zip(old, new, *styles, strict=False)
        differ = bytes([a != b or (i != j and (a != " " or "chosen" in (i, j))) for a, b, i, j in cells])
    start = 0
    for text, style in [*after, (" " * width, "plain")]:
        for change in _CHANGES.finditer(differ, start, start := start + len(text)):
            yield change.start(), new[change.start() : change.end()], style
