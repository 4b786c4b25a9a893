"""Measures the loudness and the brightness of each of the notes that sound together."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .levels import to_db
from .resample import RATE
from .spectrum import taper

LENGTH = 1024  # samples at RATE
SETTLING_SECONDS = 0.75 * LENGTH / RATE  # until a note fills enough of the window to be measured
_HZ = np.fft.rfftfreq(LENGTH, 1 / RATE).astype(np.float32)
_HANN_BANDWIDTH_BINS = 1.5
_PEAK_OVER_AMPLITUDE_DB = 3.0  # of a usual tone, over that of a sine with the same power
_PARTIAL_WIDTH_HZ, _PARTIAL_WIDTH_SHARE = 20.0, 0.005  # the window's main lobe; and inharmonicity and mistuning
_BETWEEN_PARTIALS = 1e-4  # a note's claim on the sound between its partials, against 1 on them
_LEAST_POWER = 1e-12
_LOWEST_HARMONIC = 0.5  # what lies further under the fundamental is rumble
_NOISE_POWER_RATIO = 1e-4  # a bin this far under a note's strongest does not count towards its brightness
_BRIGHTEST_OCTAVES = 3.0  # the spectral centroid's height over the fundamental at a brightness of 1
_BRIGHTNESS_SECONDS = 0.1  # the time constant of its smoothing


class Reading(NamedTuple):
    level_db: float  # on the scale of peaks, as velocity is
    brightness: float  # from 0, for a sine, to 1


def measure(window: Floats, pitches_hz: Sequence[float], index: int) -> Reading:
    """Measure the note at `pitches_hz[index]` in `LENGTH` samples, given the pitch of every note that sounds.

    Each bin's power is shared among the notes by a soft mask of their harmonics, so a note alone gets all of it.
    """
    powers = np.abs(np.fft.rfft(window * taper("hann", LENGTH))) ** 2
    hz = pitches_hz[index]
    if len(pitches_hz) > 1:
        claims = _harmonic_combs(np.array(pitches_hz, np.float32)[:, None])
        claims *= ((claims / claims.sum(axis=0)) @ powers + _LEAST_POWER)[:, None]  # a louder note claims more
        powers *= claims[index] / claims.sum(axis=0)
    lowest = int(np.searchsorted(_HZ, _LOWEST_HARMONIC * hz))
    powers = powers[lowest:]
    level_db = to_db(float(powers.sum()) / _HANN_BANDWIDTH_BINS) + _PEAK_OVER_AMPLITUDE_DB
    return Reading(round(level_db, 1), round(_brightness(powers, _HZ[lowest:] / hz), 3))


def smoothed_brightness(last: float, measured: float, seconds_between: float) -> float:
    """Return a note's next brightness. Unsmoothed, the beating of a chord's partials would make a filter flutter."""
    return round(measured + (last - measured) * math.exp(-seconds_between / _BRIGHTNESS_SECONDS), 3)


def _harmonic_combs(pitches_hz: Floats) -> Floats:
    """Return the power that each note, in a column, is expected to have in each bin. It falls 6 dB an octave."""
    harmonics = np.maximum(1, np.round(_HZ / pitches_hz))
    distances = (_HZ - harmonics * pitches_hz) / (_PARTIAL_WIDTH_HZ + _PARTIAL_WIDTH_SHARE * _HZ)
    return np.asarray((np.exp(-0.5 * distances**2) + _BETWEEN_PARTIALS) / harmonics**2, np.float32)


def _brightness(powers: Floats, harmonics: Floats) -> float:
    """Return the height of the amplitude spectrum's centroid, as a share of `_BRIGHTEST_OCTAVES`."""
    amplitudes = np.sqrt(np.maximum(powers - _NOISE_POWER_RATIO * powers.max(initial=0), 0))
    if not amplitudes.any():
        return 0.0
    centroid = float(amplitudes @ harmonics / amplitudes.sum())
    return float(np.clip(np.log2(centroid) / _BRIGHTEST_OCTAVES, 0, 1))
