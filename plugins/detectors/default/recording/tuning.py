"""Finds how far a whole recording lies from the tuning that it was expected to have."""

from __future__ import annotations

import numpy as np

from .....engines.dsp.resample import RATE
from .....engines.dsp.spectrum import Spectrum
from .....engines.transcription.audio_cache import Audio

_FRAME_LENGTH, _MOST_FRAMES, _FRAMES_PER_SECOND, _SEGMENT_FRAMES = 4096, 300, 4, 4
_PEAK_COUNT, _PEAK_RANGE_HZ = 5, (80, 2500)
_LEAST_COHERENCE = 0.25  # under this the peaks are all over the semitone, and say nothing
_SEGMENT_COHERENCE = 0.6  # a segment whose peaks agree so well has a tuning of its own
_UNAMBIGUOUS_CENTS = 38.0  # so near a semitone, a segment is plainly in tune with that one
_OUTLIER_SHARE = 0.08


def tuning_cents(audio: Audio, a4_hz: float) -> float:
    """From -50 to 50: the circular mean, round a semitone, of the strongest low peaks.

    A recording of instruments in different tunings gets the middle of their range. Their circular mean may lie over 50
    cents from one of them, which would then be named a semitone out.
    """
    times = np.linspace(0, audio.seconds, min(_MOST_FRAMES, round(_FRAMES_PER_SECOND * audio.seconds) + 3))
    frames = np.array([_phasor(audio, seconds, a4_hz) for seconds in times])
    phasors, weights = np.add.reduceat(frames, np.arange(0, len(frames), _SEGMENT_FRAMES)).T
    weights, total = weights.real, phasors.sum()
    if abs(total) <= _LEAST_COHERENCE * weights.sum():
        return 0.0
    is_tuned = np.abs(phasors) > _SEGMENT_COHERENCE * weights
    mean_cents, cents, weights = float(_cents(total)), _cents(phasors[is_tuned]), weights[is_tuned]
    is_renamed = (np.abs(cents - mean_cents) > 50) & (np.abs(cents) < _UNAMBIGUOUS_CENTS)
    if weights[is_renamed].sum() <= _OUTLIER_SHARE * weights.sum():
        return mean_cents
    shares = [_OUTLIER_SHARE / 2, 1 - _OUTLIER_SHARE / 2]
    return float(np.quantile(cents, shares, weights=weights, method="inverted_cdf").mean())


def _phasor(audio: Audio, seconds: float, a4_hz: float) -> tuple[complex, float]:
    """The sum of one frame's peaks, each turned by its place in the semitone, and the sum of their weights."""
    hz, heights = Spectrum(audio.around(seconds, _FRAME_LENGTH), RATE, padded=False).peaks(*_PEAK_RANGE_HZ)
    strongest = np.argsort(heights)[-_PEAK_COUNT:]
    weights = heights[strongest] / np.sqrt(heights.max(initial=1e-30))
    return complex(weights @ np.exp(2j * np.pi * 12 * np.log2(hz[strongest] / a4_hz))), float(weights.sum())


def _cents(phasors: np.ndarray) -> np.ndarray:
    return np.asarray(100 * np.angle(phasors) / (2 * np.pi))
