"""Decibels. 0 dBFS is the power of a full-scale square wave."""

from __future__ import annotations

import math

from ..theory.notes import MIDDLE_C

SILENT_DB = -150.0
_SOFTEST_DB = -60.0  # where the velocity would reach 0
_TREBLE_DB_PER_OCTAVE = 3.5  # fitted on five pieces on one upright piano
_MIN_VELOCITY, _MAX_VELOCITY = 8, 127


def to_db(power: float) -> float:
    """Return a mean square in dBFS, and no less than `SILENT_DB`."""
    return 10 * math.log10(power) if power > 10 ** (SILENT_DB / 10) else SILENT_DB


def velocity_of(peak_db: float) -> int:
    """Return the MIDI velocity for a peak level in dBFS."""
    return min(max(round(_MAX_VELOCITY * (1 - peak_db / _SOFTEST_DB)), _MIN_VELOCITY), _MAX_VELOCITY)


def treble_gain_db(note: int) -> float:
    """Return how much quieter than middle C a higher string is, for the same stroke. A chord's notes are given it."""
    return _TREBLE_DB_PER_OCTAVE * max(note - MIDDLE_C, 0) / 12


def to_power(db: float) -> float:
    return float(10 ** (db / 10))
