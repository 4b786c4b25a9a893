"""The waveform and the whole spectrum, which can show the sound before and after the filters, overlaid."""

from __future__ import annotations

import math

from ...engines.protocol.status import SpectrumFrame
from ..state import State
from .canvas import Canvas, Line, signed
from .dots import Dots, stretched

_TOP_DB, _BOTTOM_DB = -10, -100
_MARKS_DB = (-80, -50, -20)
_LABEL_COLUMNS = 4
_WAVE_PEAK = 100
_MARKS_HZ = {100: "100", 1000: "1k", 10000: "10k"}
_LEGEND = "dotted before · solid after"
_REDRAW_SECONDS = 0.085  # every dot moves in every frame, so fewer frames are drawn


class _Scope(Canvas):
    def __init__(self, state: State, title: str, *, both: bool = False) -> None:
        super().__init__(state, title)
        self.frozen: SpectrumFrame | None = None
        self._both = both
        self._shown = state.spectrum_frame

    def _frame(self) -> SpectrumFrame | None:
        new, old = self.frozen or self.state.spectrum_frame, self._shown
        if not (new and old and old.waves and 0 < new.at - old.at < _REDRAW_SECONDS):
            self._shown = new
        return self._shown if self._shown and self._shown.waves else None

    def cache_key(self) -> object:
        return self._frame()


class Waveform(_Scope):
    def draw(self, width: int, height: int) -> list[Line]:
        dots = Dots(width, height)
        if frame := self._frame():
            before, after = (
                [0.5 + value / (2 * _WAVE_PEAK) for value in stretched(wave, dots.width)] for wave in frame.waves
            )
            dots.curve(before if self._both else [], "quiet", dotted=True)
            dots.curve(after, "bright")
        self.caption("25 ms")
        return dots.lines()


class Bands(_Scope):
    def draw(self, width: int, height: int) -> list[Line]:
        dots = Dots(max(1, width - _LABEL_COLUMNS), max(1, height - 1))
        axis = ""
        if frame := self._frame():
            for bands_db, style in zip(frame.bands_db, ("quiet", "bright"), strict=True):
                shares = [(db - _BOTTOM_DB) / (_TOP_DB - _BOTTOM_DB) for db in stretched(bands_db, dots.width)]
                dots.curve(shares, style, dotted=style == "quiet")
        lowest_hz, highest_hz = SpectrumFrame.SCOPE_HZ
        for hz, text in _MARKS_HZ.items():
            position = math.log(hz / lowest_hz) / math.log(highest_hz / lowest_hz)
            axis = axis.ljust(_LABEL_COLUMNS - 1 + round((width - _LABEL_COLUMNS) * position)) + text
        self.caption(_LEGEND)
        labels = {round((_TOP_DB - db) / (_TOP_DB - _BOTTOM_DB) * (height - 2)): signed(db) for db in _MARKS_DB}
        return [
            *([(f"{labels.get(y, ''):<4}", "quiet"), *line] for y, line in enumerate(dots.lines())),
            [(axis, "quiet")],
        ]
