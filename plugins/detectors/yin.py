from __future__ import annotations

import numpy as np

from ...engines.dsp.arrays import Floats
from ...engines.dsp.lags import OVERSAMPLING, correlation, lag_range, refine
from .. import Detector, Option, Tone

_INTEGRATION_SECONDS = 0.025


class Yin(Detector):
    """For one steady note of a voice or a wind.

    The first dip of the cumulative-mean-normalised squared difference (de Cheveigné and Kawahara, 2002).
    Good at: one steady note of a voice or a wind instrument, even with a weak fundamental.
    Bad at: chords, strings that ring into each other, and fast attacks.
    """

    polyphonic = False
    threshold = Option(0.15, low=0.01, high=0.9, help="How aperiodic a sound may be and still have a pitch")
    window_seconds = 0.08

    def detect(self, window: Floats) -> list[Tone]:
        shortest, longest = lag_range(self.lowest_hz, self.highest_hz, self.rate)
        past = window[::-1].astype(float)  # newest first, so that short lags use only the latest sound
        lags = longest // OVERSAMPLING + 2
        width = round(_INTEGRATION_SECONDS * self.rate)
        past = past[: width + lags]
        energy = np.concatenate([[0], np.cumsum(past**2)])
        lagged_energy = np.interp(
            np.arange(longest + 2) / OVERSAMPLING, np.arange(lags + 1), energy[width:] - energy[:-width]
        )
        difference = np.maximum(energy[width] + lagged_energy - 2 * correlation(past, past[:width])[: longest + 2], 0)
        normalised = difference * np.arange(len(difference)) / (np.cumsum(difference) + 1e-30)
        here = normalised[shortest:-1]
        dips = np.flatnonzero((here < self.threshold) & (here < normalised[shortest + 1 :]))
        if not len(dips):
            return []
        lag = shortest + int(dips[0])
        return [Tone(self.rate / refine(difference, lag), 1 - normalised[lag])]
