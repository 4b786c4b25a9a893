"""Messages and tables."""

from __future__ import annotations

import sys
import time
from collections.abc import Sequence

import click

from ..engines.diagnostics.text import printable
from ..engines.protocol.events import Alert, Event, Notice


def complain(message: str) -> None:
    click.echo(f"tonewire: {printable(message)}", err=True)


def tell_troubles(events: list[Event]) -> None:
    for event in events:
        if isinstance(event, Notice | Alert):
            complain(event.message)


class ProgressBar:
    """One line on standard error, if that is a terminal. Messages may be printed after `clear`."""

    _CELLS = 30

    def __init__(self) -> None:
        self._started, self._line = time.monotonic(), ""

    def show(self, share: float) -> None:
        share, spent = min(max(share, 0.0), 1.0), time.monotonic() - self._started
        left = f"  {spent / share - spent:.0f} s left" if share > 0.03 and spent > 1 else ""
        line = f"[{'#' * round(share * self._CELLS):-<{self._CELLS}}] {share:4.0%}{left}"
        if sys.stderr.isatty() and line != self._line:
            click.echo(f"\r{line:<{len(self._line)}}", err=True, nl=False)
            self._line = line

    def clear(self) -> None:
        if self._line:
            click.echo(f"\r{' ' * len(self._line)}\r", err=True, nl=False)
            self._line = ""

    def __enter__(self) -> ProgressBar:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()


def table(rows: Sequence[Sequence[object]], indent: int = 2) -> None:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo((" " * indent + "  ".join(map(str.ljust, row, widths))).rstrip())
