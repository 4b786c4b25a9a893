"""Finds how far a whole recording lies from the tuning that it was expected to have."""

from __future__ import annotations

import numpy as np

from ..dsp.resample import RATE
from ..dsp.spectrum import Spectrum
from .audio_cache import AudioCache

_LENGTH, _MOST_LOOKS, _PEAKS = 4096, 300, 5
_AGREEMENT = 0.25  # below this the peaks are all over the place, and say nothing


def tuning_cents(audio: AudioCache, a4_hz: float) -> float:
    """From -50 to 50: the mean, round the circle of a semitone, of the strongest low peaks."""
    turns, weights = [np.zeros(0)], [np.zeros(0)]
    for seconds in np.linspace(0, audio.seconds, min(_MOST_LOOKS, round(4 * audio.seconds) + 3)):
        hz, heights = Spectrum(audio.around(seconds, _LENGTH), RATE, padded=False).peaks(80, 2500)
        strongest = np.argsort(heights)[-_PEAKS:]
        if len(strongest):
            turns.append(12 * np.log2(hz[strongest] / a4_hz))
            weights.append(heights[strongest] / np.sqrt(heights.max()))
    weight = np.concatenate(weights)
    mean = weight @ np.exp(2j * np.pi * np.concatenate(turns)) / (weight.sum() or 1)
    return float(100 * np.angle(mean) / (2 * np.pi)) if abs(mean) > _AGREEMENT else 0.0
