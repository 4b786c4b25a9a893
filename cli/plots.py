"""An impulse response, drawn in lines of text."""

from __future__ import annotations

import shutil
import sys
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..engines.dsp.spectrum import Doubles

_ROWS, _MARGIN = 8, 7
_MARKS_HZ = {50: "50", 100: "100", 200: "200", 500: "500", 1000: "1k", 2000: "2k", 5000: "5k", 10000: "10k"}


def response_plots(response: Doubles, rate: int) -> Iterator[str]:
    columns = max(20, min(shutil.get_terminal_size().columns, 110) - _MARGIN - 1)
    response = np.pad(response, (0, max(0, columns - len(response))))
    peaks = np.array([np.square(part).max() for part in np.array_split(response, columns)])
    marks = {share: f"{share * len(response) / rate:.2f} s" for share in (0, 0.25, 0.5, 0.75)}
    yield from _plot("Level over time", peaks, 80, marks)

    power = np.abs(np.fft.rfft(response, max(len(response), rate))) ** 2
    top_hz = min(20000, rate / 2)
    edges = np.round(np.geomspace(30, top_hz, columns + 1) / (rate / 2) * (len(power) - 1)).astype(int)
    bands = np.array([power[start : end + 1].mean() for start, end in pairwise(edges)])
    marks = {np.log(hz / 30) / np.log(top_hz / 30): text for hz, text in _MARKS_HZ.items() if hz < 0.8 * top_hz}
    yield from _plot("Level over frequency, in Hz", bands, 40, marks)


def _plot(title: str, powers: Doubles, range_db: int, marks: dict[float, str]) -> Iterator[str]:
    eighths = " ▁▂▃▄▅▆▇█" if "utf" in (sys.stdout.encoding or "").lower() else " ...::::#"
    heights = np.round(_ROWS * 8 * (1 + 10 * np.log10(powers / powers.max() + 1e-20) / range_db)).astype(int)
    yield f"\n{title}"
    for row in reversed(range(_ROWS)):
        label = f"{(row + 1 - _ROWS) * range_db // _ROWS} dB " if row % 2 else ""
        yield f"{label:>{_MARGIN}}" + "".join(eighths[count] for count in np.clip(heights - 8 * row, 0, 8)).rstrip()
    axis = ""
    for share, text in marks.items():
        axis = axis.ljust(_MARGIN + round(share * len(powers))) + text + " "
    yield axis.rstrip()
