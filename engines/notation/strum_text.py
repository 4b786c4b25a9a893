"""Writes a chart with its chord diagrams and its strumming as plain text."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from itertools import zip_longest
from math import gcd

from ..rhythm.options import ScoreOptions
from ..rhythm.signatures import signatures_of
from ..theory.meters import EIGHTH, SIXTEENTH
from .chart import ChartBar, chart_bars
from .chord_shapes import Diagram
from .plain_text import LINE_CHARACTERS, heading, meter_text, rest_text, section_heading
from .strum_chart import StrumChart

_STROKE, _RINGING, _SILENT = "/", "-", "."
_LEGEND = f"Each group is a beat: {_STROKE} is a stroke, {_RINGING} rings on, and {_SILENT} is a rest."
_DIAGRAM_GAP = " " * 3
_NUT, _STRING, _FINGER, _UNPLAYED = "=", "|", "O", "x"


def strum_text(chart: StrumChart, options: ScoreOptions) -> str:
    """Return a heading, the diagrams, and lines of strokes under their chords' names."""
    diagrams = [[symbol.name, *_diagram(diagram)] for symbol, diagram in chart.diagrams.items()]
    paragraphs = [[*heading(chart.score, chart.score.key, options), chart.set_up], *_side_by_side(diagrams)]
    paragraphs += [[_LEGEND], *_systems(chart)]
    return "\n\n".join("\n".join(map(str.rstrip, lines)).strip("\n") for lines in paragraphs) + "\n"


def _diagram(diagram: Diagram) -> list[str]:
    """Return the lines of a grid, under each string's fret."""
    frets = " ".join(_UNPLAYED if fret is None else str(fret) for fret in diagram.frets)
    widths = [len(fret) for fret in frets.split()]
    rows = [
        " ".join(
            (_FINGER if fret == shown else _STRING).ljust(width)
            for fret, width in zip(diagram.frets, widths, strict=True)
        )
        for shown in diagram.shown_frets
    ]
    if (first := diagram.shown_frets[0]) > 1:
        return [frets, "-" * len(frets), f"{rows[0]} {first}fr", *rows[1:]]
    return [frets, _NUT * len(frets), *rows]


def _side_by_side(blocks: list[list[str]]) -> list[list[str]]:
    """Return paragraphs, each of as many blocks of lines as fit."""
    width = max((len(line) for block in blocks for line in block), default=1)
    count = max(1, (LINE_CHARACTERS + len(_DIAGRAM_GAP)) // (width + len(_DIAGRAM_GAP)))
    return [
        [
            _DIAGRAM_GAP.join(cell.ljust(width) for cell in row)
            for row in zip_longest(*blocks[at : at + count], fillvalue="")
        ]
        for at in range(0, len(blocks), count)
    ]


def _systems(chart: StrumChart) -> list[list[str]]:
    """Return pairs of lines: the names, and the strokes. Any new key or tempo stands above them."""
    has_sixteenths = any(note.start % EIGHTH == SIXTEENTH for note in chart.score.notes)
    starts = [note.start for note in chart.score.notes]
    bars = chart_bars(chart.score, chart.symbols, strummed=True)
    systems: list[list[str]] = []
    signatures = signatures_of(chart.score)
    sections: dict[int, str] = {}  # by system
    for number, (bar, before) in enumerate(zip(bars, [None, *bars], strict=False)):
        if bar.begins_line or not systems:
            systems.append(["", ""])
        if section := section_heading(signatures, number):
            sections[len(systems) - 1] = section
        names, strokes = systems[-1]
        if not bar.rest_bars:
            strokes += f"| {meter_text(signatures, number)}"
            for name, mark in _cells(chart, bar, starts, SIXTEENTH if has_sixteenths else EIGHTH):
                if name:
                    names = (names and f"{names} ").ljust(len(strokes))
                    strokes = strokes.ljust(len(names))
                names, strokes = names + name, strokes + mark
        elif not (before and before.rest_bars > 1):
            strokes += f"| {meter_text(signatures, number)}{rest_text(bar.rest_bars)} "
        systems[-1] = [names, strokes]
    for system in systems:
        system[1] += "||" if system is systems[-1] else "|"
    return [[sections[index], *system] if index in sections else system for index, system in enumerate(systems)]


def _cells(chart: StrumChart, bar: ChartBar, starts: list[int], usual_step: int) -> Iterator[tuple[str, str]]:
    """Yield any chord's name and the mark for each even division of a bar's beats, and a space after each beat."""
    symbols = bar.shown_symbols
    for beat in bar.slashes:
        end = beat + bar.slashes.step
        struck = starts[bisect_right(starts, beat) : bisect_right(starts, end - 1)]
        step = gcd(beat, end, *struck, *(tick for tick in symbols if beat < tick < end))
        for tick in range(beat, end, usual_step if step % usual_step == 0 else step):
            latest = bisect_right(starts, tick) - 1
            is_ringing = latest >= 0 and chart.score.notes[latest].end > tick
            mark = _SILENT if not is_ringing else _STROKE if starts[latest] == tick else _RINGING
            yield symbols[tick].name if tick in symbols else "", mark
        yield "", " "
