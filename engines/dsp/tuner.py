"""The tuner's cents: the exact frequency of one low partial of a note that is already named.

Period-finders read stiff strings sharp, because the upper partials are. So this takes the
fundamental unless it is too faint to trust, and finds its frequency by reassignment, which is exact
for a decaying sine wherever it falls between two bins.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from .arrays import Floats, History
from .resample import RATE
from .spectrum import taper

LENGTHS = (256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096, 5120, 8192, 12288)
_USUAL_LENGTH = 5120  # longer windows are for notes that are sinking into noise
_SHORTEST_PERIODS = 4.0
_REACH = 2 ** (1.2 / 12)  # how far from the note a partial is looked for
_MOVING_CENTS = 1.5
_NOISY_CENTS = 0.25


@dataclass(frozen=True)
class Reading:
    hz: float
    error_cents: float  # the standard error that the noise nearby would cause
    partial: int
    seconds_ago: float  # the middle of the window
    clear: bool = False  # the partial stands well above the noise


@cache
def _windows(length: int) -> Floats:
    """The window, and its derivative per bin."""
    window = taper("blackman-harris", length)
    slope = np.fft.irfft(np.fft.rfft(window.astype(float))[:4] * 1j * np.arange(4), length)
    return np.stack([window, slope.astype(np.float32)])


def measure(samples: Floats, near_hz: float, favourite: int = 1) -> Reading | None:
    """The pitch near `near_hz`, from its most telling partial. The `favourite` one wins a close call."""
    bin_hz = RATE / len(samples)
    spectrum, slopes = np.fft.rfft(_windows(len(samples)) * samples, norm="ortho")
    heights = np.abs(spectrum)
    best, least = None, math.inf
    for partial in range(1, 7):
        stiffness_cents = 0.12 * (partial**2 - 1)  # how sharp a stiff string's partial may well be
        centre = partial * near_hz / bin_hz
        low, high = max(1, round(centre / _REACH)), round(centre * _REACH) + 1
        if high >= len(heights) or (stiffness_cents / 2 > least and partial > favourite):
            break
        peak = low + int(heights[low:high].argmax())
        around = np.sort(heights[max(1, peak - 40) : peak + 40])
        place = peak - (complex(slopes[peak]) / (complex(spectrum[peak]) or 1)).imag
        if not heights[peak] or abs(place - peak) > 1 or not centre / _REACH < place < centre * _REACH:
            continue
        # Where partials crowd, the gaps between them are all that shows of the noise.
        noise = min(float(around[len(around) // 8]) * 2.7, float(heights[peak]))
        error_cents = 1731 * 0.7 * noise / float(heights[peak]) / place
        clear = float(heights[peak]) > 9 * noise
        error_cents *= 1 if heights[peak] > 5 * noise else 4  # it may be a peak of the noise itself
        cost = math.hypot(error_cents, stiffness_cents) / (2 if partial == favourite else 1)
        if cost < least:
            best, least = Reading(place * bin_hz / partial, error_cents, partial, 0.5 / bin_hz, clear), cost
    return best


def _quickest(hz: float, crowded: bool) -> int:
    """The shortest window that parts a note's partials or, when `crowded` by other notes, parts a third."""
    step = bisect_left(LENGTHS, _SHORTEST_PERIODS * RATE / hz * (5 if crowded else 1))
    return min(max(step, 2), LENGTHS.index(_USUAL_LENGTH))


def quick_length(hz: float, *, crowded: bool) -> int:
    return LENGTHS[_quickest(hz, crowded)]


def quick_reading(history: History, near_hz: float, *, crowded: bool = False) -> Reading | None:
    """A reading that is quick enough to follow vibrato."""
    return measure(history.last(quick_length(near_hz, crowded=crowded)), near_hz)


class Tuner:
    """Follows one note. Its window starts short so that the needle moves at once, and grows while the pitch holds."""

    def __init__(self, note_hz: float) -> None:
        self._note_hz = note_hz
        self._step = 0
        self._last: Reading | None = None
        self._shown_hz = note_hz

    def retune(self, note_hz: float) -> None:
        """Look near another note, to which this one has bent."""
        self._note_hz = note_hz

    def read(self, history: History, age_seconds: float, *, crowded: bool = False) -> Reading:
        since_attack = bisect_right(LENGTHS, age_seconds * RATE) - 1
        step = max(min(self._step, since_attack), _quickest(self._note_hz, crowded))
        last = self._last
        reading = measure(history.last(LENGTHS[step]), self._note_hz, last.partial if last else 1)
        if reading is None:  # hold the needle, and look more closely next time
            self._step = min(step + 1, len(LENGTHS) - 1) if last and last.error_cents > 1 else 0
            return Reading(self._shown_hz, math.inf, 1, LENGTHS[step] / RATE / 2)
        error_cents = math.hypot(reading.error_cents, last.error_cents) if last else 0
        moved_cents = abs(1200 * math.log2(reading.hz / last.hz)) if last else 0
        moving = moved_cents > max(_MOVING_CENTS, 3 * error_cents)
        longest = len(LENGTHS) - 1 if reading.error_cents > _NOISY_CENTS else max(step, LENGTHS.index(_USUAL_LENGTH))
        self._step = step - 2 if moving else min(step + 1, longest)
        # A noisy reading only nudges a needle that has had time to settle.
        settled = last and not moving and LENGTHS[step] >= _USUAL_LENGTH
        trust = 1 / (1 + (reading.error_cents / (2 * _NOISY_CENTS)) ** 2) if settled else 1
        self._shown_hz += trust * (reading.hz - self._shown_hz)
        self._last = reading
        return replace(reading, hz=self._shown_hz)
