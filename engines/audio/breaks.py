"""Finds sound that is missing from a stream whose server does not say so, by comparing its length with the clock."""

from __future__ import annotations

import math

from ..dsp.resample import HOP_SECONDS

_WINDOW_SECONDS = 0.5
_SHORTEST_BREAK_SECONDS = 1.2 * HOP_SECONDS  # up to a block may be waiting in PortAudio


class BreakCounter:
    """A late block is made up for by the next ones, and a lost one is not.

    So a break is a rise in the least lag of a window over that of the last. The drift of a card's clock is far less.
    """

    def __init__(self, rate: int) -> None:
        self.breaks = self.lost_frames = 0
        self._rate = rate
        self._frames = 0
        self._window_ends_at = -math.inf
        self._least_lag_seconds = self._last_least_lag_seconds = math.inf

    def add(self, frames: int, arrived_at: float) -> None:
        """Count frames, of which the last arrived at that time."""
        if arrived_at > self._window_ends_at:
            self._end_window()
            self._window_ends_at = arrived_at + _WINDOW_SECONDS
        self._frames += frames
        self._least_lag_seconds = min(self._least_lag_seconds, arrived_at - self._frames / self._rate)

    def _end_window(self) -> None:
        rise_seconds = self._least_lag_seconds - self._last_least_lag_seconds
        if rise_seconds > _SHORTEST_BREAK_SECONDS:
            self.breaks += 1
            self.lost_frames += round(rise_seconds * self._rate)
        self._last_least_lag_seconds = self._least_lag_seconds
        self._least_lag_seconds = math.inf
