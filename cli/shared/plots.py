"""Plots an impulse response as lines of text."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...engines.dsp.spectrum import Doubles

_ROWS = 8
_STEPS_PER_ROW = 8
_MARGIN = 7  # columns
_MIN_COLUMNS, _MAX_COLUMNS = 20, 110
_LOWEST_HZ, _HIGHEST_HZ = 30, 20000
_TIME_RANGE_DB, _FREQUENCY_RANGE_DB = 80, 40
_LAST_MARK = 0.8  # of the top frequency, so that its label fits
_MARKS_HZ = {50: "50", 100: "100", 200: "200", 500: "500", 1000: "1k", 2000: "2k", 5000: "5k", 10000: "10k"}


def response_plots(response: Doubles, rate: int) -> Iterator[str]:
    """Yield the lines of two plots of a mono response: its envelope, and its magnitude response."""
    columns = max(_MIN_COLUMNS, min(shutil.get_terminal_size().columns, _MAX_COLUMNS) - _MARGIN - 1)
    response = np.pad(response, (0, max(0, columns - len(response))))
    peaks = np.array([np.square(part).max() for part in np.array_split(response, columns)])
    marks = {position: f"{position * len(response) / rate:.2f} s" for position in (0, 0.25, 0.5, 0.75)}
    yield from _plot("Level over time", peaks, _TIME_RANGE_DB, marks)

    power = np.abs(np.fft.rfft(response, max(len(response), rate))) ** 2
    top_hz = min(_HIGHEST_HZ, rate / 2)
    edges = np.round(np.geomspace(_LOWEST_HZ, top_hz, columns + 1) / (rate / 2) * (len(power) - 1)).astype(int)
    bands = np.array([power[start : end + 1].mean() for start, end in pairwise(edges)])
    marks = {
        np.log(hz / _LOWEST_HZ) / np.log(top_hz / _LOWEST_HZ): text
        for hz, text in _MARKS_HZ.items()
        if hz < _LAST_MARK * top_hz
    }
    yield from _plot("Level over frequency, in Hz", bands, _FREQUENCY_RANGE_DB, marks)


def _plot(title: str, powers: Doubles, range_db: int, marks: dict[float, str]) -> Iterator[str]:
    eighths = " ▁▂▃▄▅▆▇█" if "utf" in (sys.stdout.encoding or "").lower() else " ...::::#"
    heights = np.round(_ROWS * _STEPS_PER_ROW * (1 + 10 * np.log10(powers / powers.max() + 1e-20) / range_db)).astype(
        int
    )
    yield f"\n{title}"
    for row in reversed(range(_ROWS)):
        label = f"{(row + 1 - _ROWS) * range_db // _ROWS} dB " if row % 2 else ""
        steps = np.clip(heights - _STEPS_PER_ROW * row, 0, _STEPS_PER_ROW)
        yield f"{label:>{_MARGIN}}" + "".join(eighths[step] for step in steps).rstrip()
    axis = ""
    for position, text in marks.items():
        axis = axis.ljust(_MARGIN + round(position * len(powers))) + text + " "
    yield axis.rstrip()
