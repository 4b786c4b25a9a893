"""A tempo from taps on a key."""

from __future__ import annotations

from collections import deque
from statistics import linear_regression

_MAX_TAPS = 8
_LONGEST_BEAT_SECONDS = 2.2
_NEW_TEMPO_RATIO = 1.4  # an interval so much longer or shorter than the last begins another tempo


class TapTempo:
    def __init__(self) -> None:
        self._taps: deque[float] = deque(maxlen=_MAX_TAPS)

    def tap(self, seconds: float) -> float | None:
        """Take the time of a tap. From the second on, return the beats a minute that fit the last few."""
        taps = self._taps
        if taps and not 0 < seconds - taps[-1] <= _LONGEST_BEAT_SECONDS:
            taps.clear()
        if len(taps) > 1:
            ratio = (seconds - taps[-1]) / (taps[-1] - taps[-2])
            while len(taps) > 1 and max(ratio, 1 / ratio) > _NEW_TEMPO_RATIO:
                taps.popleft()
        taps.append(seconds)
        return 60 / linear_regression(range(len(taps)), taps).slope if len(taps) > 1 else None
