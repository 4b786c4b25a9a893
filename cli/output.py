"""Messages and tables."""

from __future__ import annotations

from collections.abc import Sequence

import click

from ..engines.text import printable


def complain(message: str) -> None:
    click.echo(f"tonewire: {printable(message)}", err=True)


def table(rows: Sequence[Sequence[object]], indent: int = 2) -> None:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        click.echo((" " * indent + "  ".join(map(str.ljust, row, widths))).rstrip())
