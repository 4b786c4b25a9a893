"""Reads the tuning of every open string from one strum.

A string's pitch is that of its first partial, as for the needle. The body and the pickups pull that a few cents from
where the upper partials would put it, so those only say which sinusoid it is, and it is measured directly.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .partials import Peaks, Series, fit_series, to_cents, to_level_db
from .resample import RATE
from .spectrum import Spectrum
from .subband import Subband

_CLEAR_DB, _STRONG_DB = 10, 20  # of a partial's excess
_FEWEST_OWN_PARTIALS = 3
_LEAST_EXPLAINED_SHARE = 0.7  # of the peaks' power: with less, some strings are fretted
_SHARED_CENTS = 30  # a first partial this near to another string's partial shares its band
_CONTESTED_SECONDS = 0.7  # less sound than this does not separate them
# How far from its series, and how much fainter than that, a first partial may be.
_LONE_CENTS, _LONE_DB = 18, 30
_CONTESTED_CENTS, _CONTESTED_DB = 7, 30
# A sinusoid's cost is the negative log-likelihood that it is the first partial.
_FIRST_PARTIAL_SCATTER_CENTS = 3
_DB_PER_COST = 8
_LEAST_COST_MARGIN = 0.25
_SAME_PARTIAL_CENTS = 4  # a string's two planes of vibration, and its glide, give several sinusoids
_SERIES_WEIGHT = 0.25  # a contested reading is drawn this far towards its series
_RISE_DB = 3
_SYMPATHY_DB = 22  # under the loudest partial


def count_struck(before: Floats, after: Floats, strings_hz: Sequence[float]) -> int:
    """Count the strings that are louder after an attack than before it. The two sounds are equally long.

    One plucked string sets others ringing in sympathy, but faintly. So it is one, unless a second is nearly as loud.
    """
    old = Spectrum(before, RATE)
    old_db = to_level_db(old.amplitudes)
    peaks, levels_db = Peaks.of(after), []
    for series in fit_series(peaks, strings_hz):
        rise_db = series.level_db - np.interp(2 ** (series.cents / 1200), old.hz, old_db)
        own = series.excess_db > _CLEAR_DB
        risen = np.count_nonzero(own & (rise_db > _RISE_DB))
        if _is_present(series) and risen >= _FEWEST_OWN_PARTIALS and risen > np.count_nonzero(own) / 2:
            levels_db.append(series.level_db[own].max())
    loud = sum(level_db > peaks.level_db.max() - _SYMPATHY_DB for level_db in levels_db)
    return len(levels_db) if loud > 1 else min(len(levels_db), 1)


def read_strings(samples: Floats, strings_hz: Sequence[float]) -> list[float | None]:
    """Return each string's cents from its nominal pitch, or None if it is silent or cannot be told from another.

    `samples` are mono, at RATE, and begin after the attack.
    """
    peaks = Peaks.of(samples)
    fitted = fit_series(peaks, strings_hz)
    present = [series for series in fitted if _is_present(series)]
    readings: list[float | None] = [None] * len(strings_hz)
    power = 10 ** (peaks.level_db / 10)
    if not present or np.any([each.matches for each in present], axis=0) @ power < _LEAST_EXPLAINED_SHARE * power.sum():
        return readings
    for string, (hz, series) in enumerate(zip(strings_hz, fitted, strict=True)):
        others = [other for other in present if other is not series]
        if len(others) == len(present) or strings_hz.count(hz) > 1:  # of two in unison, either may be either
            continue
        is_contested = any(np.abs(other.cents - series.cents[0]).min() < _SHARED_CENTS for other in others)
        if is_contested and len(samples) < _CONTESTED_SECONDS * RATE:
            continue
        cents = (_contested_first_partial if is_contested else _lone_first_partial)(Subband(samples, hz), series)
        readings[string] = None if cents is None else float(cents - to_cents(hz))
    return readings


def _is_present(series: Series) -> bool:
    """Whether it has two partials of its own. If their numbers have a common factor, they are a higher note's."""
    own = series.excess_db > _CLEAR_DB
    own[0] = series.excess_db[0] > _STRONG_DB
    return bool(np.count_nonzero(own) > 1 and np.gcd.reduce(np.flatnonzero(own) + 1) == 1)


def _own_upper_partials(series: Series) -> int:
    """Count the partials above the first that no other string accounts for."""
    return int(np.count_nonzero(series.excess_db[1:] > _CLEAR_DB))


def _lone_first_partial(band: Subband, series: Series) -> float | None:
    """The peak that is there or, since a small microphone loses a low one, where the series puts it."""
    hz, amplitudes = band.peaks(band.signal)
    cents = to_cents(hz)
    fits = (np.abs(cents - series.cents[0]) < _LONE_CENTS) & (
        to_level_db(amplitudes) > series.level_db.max() - _LONE_DB
    )
    if fits.any():
        return float(cents[np.argmax(fits * amplitudes)])
    return float(series.cents[0]) if _own_upper_partials(series) > _FEWEST_OWN_PARTIALS else None


def _contested_first_partial(band: Subband, series: Series) -> float | None:
    """The sinusoid that clearly fits the series best, in a band where another string has a partial too."""
    if _own_upper_partials(series) < _FEWEST_OWN_PARTIALS:
        return None
    hz, signals = band.sinusoids()
    cents, level_db = to_cents(hz), to_level_db(np.abs(signals).mean(axis=1))
    misses = np.abs(cents - series.cents[0])
    fits = (misses < _CONTESTED_CENTS) & (level_db > series.level_db[1:].max() - _CONTESTED_DB)
    if not fits.any():
        return None
    costs = np.where(fits, 0.5 * (misses / _FIRST_PARTIAL_SCATTER_CENTS) ** 2 - level_db / _DB_PER_COST, np.inf)
    own = np.abs(cents - cents[costs.argmin()]) < _SAME_PARTIAL_CENTS
    if costs[~own].min(initial=np.inf) - costs.min() < _LEAST_COST_MARGIN:
        return None
    hz, amplitudes = band.peaks(signals[own].sum(axis=0))
    measured = float(to_cents(hz[amplitudes.argmax()]))
    # If it fits loosely, the series may be astray or the first partial pulled, and a louder rival is as likely.
    has_louder_rival = bool(np.any((misses < _LONE_CENTS) & (level_db > level_db[own].max())))
    if has_louder_rival and abs(measured - series.cents[0]) > _FIRST_PARTIAL_SCATTER_CENTS:
        return None
    return measured + _SERIES_WEIGHT * (float(series.cents[0]) - measured)
