from __future__ import annotations

import numpy as np

from ...engines.dsp.arrays import Floats
from ...engines.dsp.lags import correlation, lag_range, refine
from .. import Detector, Option, Tone

_PEAK_THRESHOLD = 0.9  # the first maximum that reaches this share of the highest is taken


class Autocorrelation(Detector):
    """For one steady note, even with no fundamental.

    The first clear maximum of the autocorrelation after lag zero.
    Good at: one steady note, with or without its fundamental.
    Bad at: chords, the lowest notes, and a strong second partial, which it takes for the note.
    """

    polyphonic = False
    clarity = Option(0.5, low=0.05, high=0.99, help="The least height of the maximum, against that at lag zero")
    clip = Option(0.0, low=0, high=0.9, help="Centre clipping, as a share of the peak. It flattens formants")
    window_seconds = 0.08

    def detect(self, window: Floats) -> list[Tone]:
        samples = window.astype(float) - window.mean()
        limit = self.clip * np.abs(samples).max()
        samples -= np.clip(samples, -limit, limit)
        shortest, longest = lag_range(self.lowest_hz, self.highest_hz, self.rate)
        curve = correlation(samples, samples)[: longest + 2]
        curve /= curve[0] + 1e-30
        lags = np.flatnonzero((curve[1:-1] > curve[:-2]) & (curve[1:-1] >= curve[2:])) + 1
        lags = lags[lags >= max(shortest, int(np.argmax(curve < 0)))]
        if not len(lags) or curve[lags].max() < self.clarity:
            return []
        lag = int(lags[curve[lags] >= _PEAK_THRESHOLD * curve[lags].max()][0])
        return [Tone(self.rate / refine(curve, lag), curve[lag])]
