"""A chord chart: bars of slashes under chord symbols, for the page and as plain text."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass

from ..rhythm.options import ScoreOptions
from ..rhythm.score import Score
from ..rhythm.signatures import signatures_of
from ..theory.meters import HALF, QUARTER, Bars, Meter
from .chord_symbols import ChordSymbol, chord_symbols, written_key
from .measures import first_tick, multi_bar_rests, silent_bars
from .plain_text import heading, meter_text, rest_text, section_heading

_BARS_PER_LINE = 4
_MOST_SLASHES_PER_LINE = 32  # longer bars go fewer to a line
_MOST_STROKES_PER_LINE = 40


@dataclass(frozen=True)
class ChartBar:
    slashes: range  # their ticks
    symbols: dict[int, ChordSymbol]  # by tick: each change, and what holds at the first slash
    begins_line: bool
    rest_bars: int  # how many bars are left of the multi-bar rest that it is in, itself included; or 0
    is_repeat: bool  # its first symbol is no change, and is on the line already

    @property
    def shown_symbols(self) -> dict[int, ChordSymbol]:
        return {tick: each for tick, each in self.symbols.items() if not (self.is_repeat and tick == self.slashes[0])}


def chart_bars(score: Score, symbols: dict[int, ChordSymbol], *, strummed: bool = False) -> list[ChartBar]:
    """Return the chart's bars, four to a line. A pickup joins the first line, and a multi-bar rest counts as one.
    A change of key or of tempo begins a line.

    In a `strummed` chart the score's notes are the slashes, so a chord may change within a beat.
    """
    signatures = signatures_of(score)
    changes = symbols if strummed else {_slash_at(tick, signatures.bars): symbol for tick, symbol in symbols.items()}
    start = _slash_at(min([first_tick(score), *changes]), signatures.bars)
    rests = multi_bar_rests(silent_bars(score, changes), signatures.changed_bars)
    most_slashes = max(meter.bar // _slash_ticks(meter) for meter in signatures.meters.values())
    bars_per_line = min(_BARS_PER_LINE, _MOST_SLASHES_PER_LINE // most_slashes or 1)
    if strummed and bars_per_line * _strokes_in_a_full_bar(score) > _MOST_STROKES_PER_LINE:
        bars_per_line = max(1, bars_per_line // 2)

    bars: list[ChartBar] = []
    current: ChordSymbol | None = None
    shown_bars = -1 if start else 0
    rest_bars = 0
    for index in range(score.bar_count):
        bar = signatures.bars.numbered(index)
        slashes = range(max(start, bar.start), bar.end, _slash_ticks(bar.meter))
        is_shown, follows_rest = rest_bars <= 1, rest_bars == 1
        rest_bars = rests.get(index, max(rest_bars - 1, 0))
        if shown_bars > 0 and section_heading(signatures, index):
            shown_bars += -shown_bars % bars_per_line
        begins_line = is_shown and shown_bars > 0 and shown_bars % bars_per_line == 0
        held = {slashes[0]: current} if current and not rest_bars else {}
        in_bar = held | {tick: changes[tick] for tick in range(slashes.start, slashes.stop) if tick in changes}
        is_repeat = bool(held) and in_bar[slashes[0]] == current and not (begins_line or follows_rest)
        bars.append(ChartBar(slashes, in_bar, begins_line, rest_bars, is_repeat))
        current = in_bar[max(in_bar)] if in_bar else current
        shown_bars += is_shown
    return bars


def chart_text(score: Score, options: ScoreOptions) -> str:
    """Return the chart as plain text. Each beat is a chord's name or a slash, and every bar begins with a name."""
    lines: list[list[str]] = [[]]
    sections: dict[int, str] = {}  # by line
    signatures = signatures_of(score).transposed(options.transposition)
    bars = chart_bars(score, chord_symbols(score, options.transposition))
    for number, (bar, before) in enumerate(zip(bars, [None, *bars], strict=False)):
        if bar.begins_line:
            lines.append([])
        if section := section_heading(signatures, number):
            sections[len(lines) - 1] = section
        meter = meter_text(signatures, number)
        if not bar.rest_bars:
            names = {bar.slashes[0]: "N.C."} | {tick: symbol.name for tick, symbol in bar.symbols.items()}
            lines[-1].append(meter + " ".join(names.get(tick, "/") for tick in bar.slashes))
        elif not (before and before.rest_bars > 1):
            lines[-1].append(meter + rest_text(bar.rest_bars))
    pickup = f"{lines[0].pop(0)} " if bars[0].slashes.start else ""
    width = max((len(cell) for line in lines for cell in line), default=0)
    rows = ["".join(f"| {cell:<{width}} " for cell in line) + "|" for line in lines]
    rows = [pickup + rows[0], *(" " * len(pickup) + row for row in rows[1:])]
    rows = [f"\n{sections[line]}\n{row}" if line in sections else row for line, row in enumerate(rows)]
    return "\n".join([*heading(score, written_key(score, options.transposition), options), "", *rows]) + "|\n"


def _strokes_in_a_full_bar(score: Score) -> int:
    """Return how many notes the bars have, leaving out the fullest quarter of them."""
    bars = signatures_of(score).bars
    counts = sorted(Counter(bars.at(note.start).number for note in score.notes).values()) or [0]
    return counts[len(counts) * 3 // 4]


def _slash_at(tick: int, bars: Bars) -> int:
    bar = bars.at(tick)
    return tick - (tick - bar.start) % _slash_ticks(bar.meter)


def _slash_ticks(meter: Meter) -> int:
    """Return how long a slash is: a beat, unless that is a half note or the whole bar."""
    if meter.beat == meter.bar and meter.is_compound:
        return meter.beat // 3
    return meter.beat if meter.beat < HALF else QUARTER
