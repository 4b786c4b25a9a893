"""The tuner's readings over the last ten seconds."""

from __future__ import annotations

import math

from ..tuning import TRACE_SECONDS
from .canvas import Canvas, Line
from .dots import Dots

_REACH_CENTS = 50


class Trace(Canvas):
    def draws_from(self) -> object:
        return self._column(self.state.now) // 2

    def draw(self, width: int, height: int) -> list[Line]:
        height -= height > 1 and not height % 2  # so that one row is the middle
        dots = Dots(max(1, width - 4), height)
        shares: list[float | None] = [None] * dots.width
        first, last = self._column(self.state.now) // 2 * 2 - dots.width, None
        middle = 0.5 + 0.5 / dots.height  # on a dot, and not between two
        for at, cents in self.state.tuning.trace:
            x = self._column(at) - first
            start = last + 1 if last is not None and 0 < x - last < dots.width / 100 + 1 else x
            for column in range(max(start, 0), min(x + 1, dots.width)):
                # A square root spreads out the few cents that matter.
                shares[column] = middle + math.copysign(math.sqrt(abs(cents) / _REACH_CENTS + 0.01) - 0.1, cents) / 1.8
            last = x
        dots.curve(shares, "bright")
        labels = {0: "+50", height - 1: "−50", height // 2: "  0"}
        return [[(f"{labels.get(y, ''):<4}", "quiet"), *line] for y, line in enumerate(dots.lines(height // 2))]

    def _column(self, at: float) -> int:
        return int(at / TRACE_SECONDS * 2 * max(1, self.size.width - 4))
