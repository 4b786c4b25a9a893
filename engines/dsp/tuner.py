"""The tuner's cents: the exact frequency of one low partial of a note that is already named.

Period-finders read stiff strings sharp, because the upper partials are. So this takes the
fundamental unless it is too faint to trust, and finds its frequency by reassignment, which is exact
for a decaying sine wherever it falls between two bins. While a note is young, the instrument's body
rings too and may pull any one partial, so the median of several overrules it.
"""

from __future__ import annotations

import math
import statistics
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from . import kernel
from .arrays import Floats, History
from .resample import RATE
from .spectrum import taper

LENGTHS = (256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096, 5120, 8192, 12288)
_USUAL_LENGTH = 5120  # longer windows are for notes that are sinking into noise
_USUAL_STEP = LENGTHS.index(_USUAL_LENGTH)
_SHORTEST_PERIODS = 4.0
_ATTACK_PERIODS = 26
_SHORTEST_ATTACK_SECONDS, _LONGEST_ATTACK_SECONDS = 0.08, 0.125
_YOUNG_SECONDS = 0.25
_YOUNG_WINDOW_SHARE = 0.75  # of the sound since the onset, which leaves out the pick
# The partials that count towards a median: the lowest ones, over the noise, and near the strongest in amplitude.
_FEWEST_MEDIAN_PARTIALS, _MOST_MEDIAN_PARTIALS = 3, 5
_MEDIAN_SNR = 2
_MEDIAN_AMPLITUDE_SHARE = 0.03
_PULLED_CENTS = 1.5  # a partial that is nearer than this to the median is the more exact of the two
_SEARCH_RATIO = 2 ** (1.2 / 12)  # how far from the note a partial is looked for
_MOVING_CENTS = 1.5
_NOISY_CENTS = 0.25
_UNRELIABLE_CENTS = 1
_MOVING_STANDARD_ERRORS = 3
_SHORTEST_STEP = 2  # as an index of LENGTHS
_SHRINK_STEPS = 2
_POLYPHONIC_LENGTH_FACTOR = 5  # enough to resolve a third
_PARTIALS = 6
_INHARMONICITY_CENTS = 0.12  # partial n of a stiff string may well be this times n² - 1 sharp
_PREFERRED_WEIGHT = 2
# The noise is read from the lowest eighth of the bins around a peak, since partials may fill the rest.
_NOISE_BINS = 40
_NOISE_QUANTILE_DIVISOR = 8
_NOISE_OVER_QUANTILE = 2.7
_CENTS_PER_RATIO = 1731  # for small ratios: 1200 / ln 2
_SHARP_CENTS = {partial: _INHARMONICITY_CENTS * (partial**2 - 1) for partial in range(1, _PARTIALS + 1)}
_STRETCHES = {partial: 1 + cents / _CENTS_PER_RATIO for partial, cents in _SHARP_CENTS.items()}
_ERROR_BINS = 0.7  # the standard error of a peak that is as strong as the noise
_CLEAR_SNR = 9  # amplitude ratios
_FAINT_SNR = 5
_FAINT_ERROR_FACTOR = 4

# Its bin, how many bins over that its true frequency lies, its magnitude, and the quantile of those around it.
_Peak = tuple[float, ...]


class Reading(NamedTuple):
    """One measurement of a note's fundamental frequency."""

    hz: float
    error_cents: float  # the standard error that the noise nearby would cause
    partial: int
    seconds_ago: float  # the middle of the window
    clear: bool = False  # the partial stands well above the noise


@cache
def _windows(length: int) -> Floats:
    """Return the window and its derivative per bin, of shape (2, length)."""
    window = taper("blackman-harris", length)
    slope = np.fft.irfft(np.fft.rfft(window.astype(float))[:4] * 1j * np.arange(4), length)
    return np.stack([window, slope.astype(np.float32)])


def _find_peaks(samples: Floats, fundamental_bin: float) -> list[_Peak]:
    """Return the strongest bin near each partial, from the first."""
    length = len(samples)
    if (compiled := kernel.operation("partials")) and length in LENGTHS:
        contiguous = np.ascontiguousarray(samples, np.float32)
        values = iter(compiled(kernel.twiddles(length), _windows(length), contiguous, float(fundamental_bin)))
        return list(zip(values, values, values, values, strict=True))
    return list(_peaks_in_numpy(samples, fundamental_bin))


def _peaks_in_numpy(samples: Floats, fundamental_bin: float) -> Iterator[_Peak]:
    spectrum, slopes = np.fft.rfft(_windows(len(samples)) * samples, norm="ortho")
    magnitudes = np.abs(spectrum)
    for partial in range(1, _PARTIALS + 1):
        centre = partial * fundamental_bin
        low, high = max(1, round(centre / _SEARCH_RATIO)), round(centre * _SEARCH_RATIO) + 1
        if high >= len(magnitudes):
            return
        peak = low + int(magnitudes[low:high].argmax())
        around = np.sort(magnitudes[max(1, peak - _NOISE_BINS) : peak + _NOISE_BINS])
        offset = -(complex(slopes[peak]) / (complex(spectrum[peak]) or 1)).imag
        yield peak, offset, float(magnitudes[peak]), float(around[len(around) // _NOISE_QUANTILE_DIVISOR])


def measure(samples: Floats, near_hz: float, preferred_partial: int = 1) -> Reading | None:
    """Measure the pitch near `near_hz` from its most reliable partial, or return None if there is no peak.

    `samples` are mono, at RATE. The `preferred_partial` wins a close call.
    """
    bin_hz = RATE / len(samples)
    return _best_reading(_find_peaks(samples, near_hz / bin_hz), near_hz, bin_hz, preferred_partial)


def _measure_young(samples: Floats, near_hz: float, preferred_partial: int) -> Reading | None:
    """Measure as `measure` does, but give the median of the strong partials if that one has been pulled from it."""
    bin_hz = RATE / len(samples)
    peaks = _find_peaks(samples, near_hz / bin_hz)
    reading = _best_reading(peaks, near_hz, bin_hz, preferred_partial)
    if reading is None:
        return None
    least_magnitude = _MEDIAN_AMPLITUDE_SHARE * max([magnitude for _, _, magnitude, _ in peaks])
    fundamentals_hz = [
        (peak + offset) * bin_hz / partial / _STRETCHES[partial]
        for partial, (peak, offset, magnitude, quantile) in enumerate(peaks[:_MOST_MEDIAN_PARTIALS], start=1)
        if magnitude > least_magnitude
        and magnitude > _MEDIAN_SNR * _NOISE_OVER_QUANTILE * quantile
        and _is_partial(peak, offset, centre_bin=partial * near_hz / bin_hz)
    ]
    if len(fundamentals_hz) < _FEWEST_MEDIAN_PARTIALS:
        return reading
    median_hz = statistics.median(fundamentals_hz)
    is_pulled = _CENTS_PER_RATIO * abs(reading.hz / median_hz - 1) > _PULLED_CENTS
    return reading._replace(hz=median_hz) if is_pulled else reading


def _is_partial(peak: float, offset: float, *, centre_bin: float) -> bool:
    """Whether a peak is a sinusoid's own, and within the range that was searched."""
    return abs(offset) <= 1 and centre_bin / _SEARCH_RATIO < peak + offset < centre_bin * _SEARCH_RATIO


def _best_reading(peaks: list[_Peak], near_hz: float, bin_hz: float, preferred_partial: int) -> Reading | None:
    best = None
    best_cost = math.inf
    for partial, (peak, offset, magnitude, quantile) in enumerate(peaks, start=1):
        inharmonicity_cents = _SHARP_CENTS[partial]
        if inharmonicity_cents / 2 > best_cost and partial > preferred_partial:
            break
        if not magnitude or not _is_partial(peak, offset, centre_bin=partial * near_hz / bin_hz):
            continue
        exact_bin = peak + offset
        noise = quantile * _NOISE_OVER_QUANTILE
        if noise > magnitude:
            noise = magnitude
        error_cents = _CENTS_PER_RATIO * _ERROR_BINS * noise / magnitude / exact_bin
        clear = magnitude > _CLEAR_SNR * noise
        if not magnitude > _FAINT_SNR * noise:  # it may be a peak of the noise itself
            error_cents *= _FAINT_ERROR_FACTOR
        cost = math.hypot(error_cents, inharmonicity_cents) / (_PREFERRED_WEIGHT if partial == preferred_partial else 1)
        if cost < best_cost:
            best = Reading(exact_bin * bin_hz / partial, error_cents, partial, 0.5 / bin_hz, clear)
            best_cost = cost
    return best


@lru_cache
def _shortest_step(hz: float, polyphonic: bool) -> int:
    """Return the index in LENGTHS of the shortest window that resolves the partials or, if `polyphonic`, a third."""
    step = bisect_left(LENGTHS, _SHORTEST_PERIODS * RATE / hz * (_POLYPHONIC_LENGTH_FACTOR if polyphonic else 1))
    return min(max(step, _SHORTEST_STEP), _USUAL_STEP)


def quick_length(hz: float, *, polyphonic: bool) -> int:
    """Return the length in samples of the window that `quick_reading` uses."""
    return LENGTHS[_shortest_step(hz, polyphonic)]


def quick_reading(history: History, near_hz: float, *, polyphonic: bool = False) -> Reading | None:
    """Measure with the shortest usable window, which can follow vibrato. `polyphonic` means that other notes sound."""
    return measure(history.last(quick_length(near_hz, polyphonic=polyphonic)), near_hz)


@lru_cache
def _attack_seconds(hz: float) -> float:
    """How long after a pluck a reading can be trusted. Before, it is of the pick, the body and a sharp string."""
    return min(max(_ATTACK_PERIODS / hz, _SHORTEST_ATTACK_SECONDS), _LONGEST_ATTACK_SECONDS)


class Tuner:
    """Follows one note. Its window starts with all the sound since the onset, and grows while the pitch holds."""

    def __init__(self, note_hz: float) -> None:
        self._note_hz = note_hz
        self.attack_seconds = _attack_seconds(note_hz)
        self.has_read = False
        self._step = _USUAL_STEP
        self._last: Reading | None = None
        self._shown_hz = note_hz

    def retune(self, note_hz: float) -> None:
        """Look near another note, to which this one has bent."""
        self._note_hz = note_hz
        self.attack_seconds = _attack_seconds(note_hz)

    def read(self, history: History, age_seconds: float, *, polyphonic: bool = False) -> Reading:
        """Return the smoothed pitch of the note, whose onset was `age_seconds` ago."""
        is_young = age_seconds < _YOUNG_SECONDS
        usable_seconds = age_seconds * (_YOUNG_WINDOW_SHARE if is_young else 1)
        step_since_onset = bisect_right(LENGTHS, usable_seconds * RATE) - 1
        step = max(min(self._step, step_since_onset), _shortest_step(self._note_hz, polyphonic))
        last, self.has_read = self._last, True
        samples = history.last(LENGTHS[step])
        reading = (_measure_young if is_young else measure)(samples, self._note_hz, last.partial if last else 1)
        if reading is None:  # hold the needle, and look more closely next time
            self._step = min(step + 1, len(LENGTHS) - 1) if last and last.error_cents > _UNRELIABLE_CENTS else 0
            return Reading(self._shown_hz, error_cents=math.inf, partial=1, seconds_ago=LENGTHS[step] / RATE / 2)
        error_cents = math.hypot(reading.error_cents, last.error_cents) if last else 0
        moved_cents = abs(1200 * math.log2(reading.hz / last.hz)) if last else 0
        moving = moved_cents > max(_MOVING_CENTS, _MOVING_STANDARD_ERRORS * error_cents)
        longest = len(LENGTHS) - 1 if reading.error_cents > _NOISY_CENTS else max(step, _USUAL_STEP)
        self._step = step - _SHRINK_STEPS if moving else min(step + 1, longest)
        # A noisy reading only nudges a needle that has had time to settle.
        settled = last and not moving and LENGTHS[step] >= _USUAL_LENGTH
        smoothing = 1 / (1 + (reading.error_cents / (2 * _NOISY_CENTS)) ** 2) if settled else 1
        self._shown_hz += smoothing * (reading.hz - self._shown_hz)
        self._last = reading
        return Reading(self._shown_hz, *reading[1:])
