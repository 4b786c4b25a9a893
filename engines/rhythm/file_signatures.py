"""Puts a sequenced file's time signatures, keys and tempos where a score can have them. Positions are in ticks."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import pairwise
from typing import TypeVar

from ..theory.keys import Key
from ..theory.meters import EIGHTH, QUARTER, SIXTEENTH, Bars, Meter
from ..transcription.sequence import TempoMap

T = TypeVar("T")
# A tempo gets a mark if it holds for a bar and is clearly another, or if it holds for long.
_CLEAR_TEMPO_CHANGE, _LONG_TEMPO_BARS = 0.05, 4


def meters_on_bar_lines(stated: Mapping[int, Meter], end: int) -> dict[int, Meter]:
    """Return the meters by the bar line at which each begins. A bar that a signature cuts short gets its own.

    Score editors give a signature to each part of a bar: a pickup, the last bar that makes it up, and the halves of one
    that a repeat sign divides. Those become whole bars, so the first may start before 0. The music lasts until `end`.
    """
    meters = {0: Meter()}
    for tick, meter in stated.items():
        start, before = next(reversed(meters.items()))
        bar_line = max(start, start + round((tick - start) / SIXTEENTH) * SIXTEENTH)
        if remainder := (bar_line - start) % before.bar:
            meters[bar_line - remainder] = Meter.lasting(remainder)
        meters[bar_line] = meter
    return _with_whole_pickup(changes_from(0, _with_halves_joined(changes_from(0, meters))), end)


def _with_halves_joined(meters: dict[int, Meter]) -> dict[int, Meter]:
    sections, joined = list(meters.items()), dict(meters)
    for (_, whole), (start, first), (middle, second), (stop, after) in zip(
        sections, sections[1:], sections[2:], sections[3:], strict=False
    ):
        are_single_bars = middle - start == first.bar and stop - middle == second.bar
        if are_single_bars and stop - start == whole.bar and after == whole:
            joined |= {start: whole, middle: whole}
    return joined


def _with_whole_pickup(meters: dict[int, Meter], end: int) -> dict[int, Meter]:
    if len(meters) == 1:
        return meters
    (_, pickup), (start, meter), *later = meters.items()
    is_repeated = not later or later[0][0] > start + meter.bar
    if not (start == pickup.bar and 2 * pickup.bar <= meter.bar and is_repeated):
        return meters
    sections = [(start - meter.bar, meter), *later]
    last_start, last = sections[-1]
    if later and end <= last_start + last.bar and last.bar + pickup.bar == sections[-2][1].bar:
        sections.pop()
    return dict(sections)


def keys_on_bar_lines(stated: Mapping[int, Key], bars: Bars) -> dict[int, Key]:
    return {bars.nearest_line(tick): key for tick, key in stated.items()}


def changes_from(start: int, values: Mapping[int, T]) -> dict[int, T]:
    """Return what holds at `start` and each later change, by their ticks from there. The first holds before itself."""
    first = next(iter(values.values()))
    moved = {0: first} | {max(0, tick - start): value for tick, value in values.items()}
    return {0: moved[0]} | {tick: value for (_, last), (tick, value) in pairwise(moved.items()) if value != last}


def tempo_marks(tempo_map: TempoMap, bars: Bars, ticks: range) -> dict[int, float]:
    """Return the tempos that a copyist would mark over these ticks, in quarters a minute. The first is at 0.

    The steps of a ritardando, or of a map that follows a player, get none. If it opens with those, it has their mean.
    """
    inside = {tick: bpm for tick, bpm in tempo_map.quarter_bpms.items() if ticks.start < tick < ticks.stop}
    steps = {0: tempo_map.quarter_bpm_at(ticks.start)}
    for tick, bpm in inside.items():
        bar = bars.at(tick)
        step = QUARTER if bar.meter.beat % QUARTER == 0 else min(EIGHTH, bar.meter.bar)
        steps[min(bar.start + round((tick - bar.start) / step) * step, bar.end)] = bpm
    steps = changes_from(0, {tick: round(bpm, 2) for tick, bpm in steps.items() if tick < ticks.stop})
    marks: dict[int, float] = {}
    for (start, bpm), end in zip(steps.items(), [*list(steps)[1:], ticks.stop], strict=True):
        held_bars = (end - start) / bars.at(start).meter.bar
        last = next(reversed(marks.values()), 0)
        is_marked = held_bars >= (1 if abs(bpm - last) > _CLEAR_TEMPO_CHANGE * last else _LONG_TEMPO_BARS)
        if (is_marked or len(steps) == 1) and round(bpm) != round(last):
            marks[start if bars.at(start).number else 0] = bpm
    if 0 not in marks:
        end = next(iter(marks), ticks.stop)
        seconds = tempo_map.seconds_at(end) - tempo_map.seconds_at(ticks.start)
        mean_bpm = 60 * (end - ticks.start) / QUARTER / seconds if end > ticks.start else steps[0]
        marks = {0: round(mean_bpm, 2) or mean_bpm} | marks
    return changes_from(0, marks)
