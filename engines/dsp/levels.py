"""Decibels. 0 dBFS is the power of a full-scale square wave."""

from __future__ import annotations

import math

SILENT_DB = -150.0
_SOFTEST_DB = -60.0


def to_db(power: float) -> float:
    return 10 * math.log10(power) if power > 10 ** (SILENT_DB / 10) else SILENT_DB


def velocity_of(peak_db: float) -> int:
    return min(max(round(127 * (1 - peak_db / _SOFTEST_DB)), 8), 127)


def to_power(db: float) -> float:
    return float(10 ** (db / 10))
