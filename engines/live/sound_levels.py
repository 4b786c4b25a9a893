"""What is measured in one stage of a sound check: peaks, clipping, the noise, mains hum, and the notes' levels."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.levels import to_db
from ..dsp.resample import HOP_SECONDS
from .analyser import CLIPPING_PEAK

# Sound that was clipped and then turned down has flat tops. A sine is this near its peak for under 3% of a hop.
_FLAT_TOLERANCE, _FLAT_SHARE = 0.0005, 0.04
_MIN_FLAT_HOPS = 3
_MIN_FLAT_PEAK = 0.03  # below it, 16-bit samples are equal by rounding
_ATTACK_HOPS = range(-4, 8)  # round a note-on
_POINTS_PER_HOP = 20  # of the sound that is searched for hum, which is 2 kHz
_MAINS_HZ = (50, 60)
_MAINS_HARMONICS = range(1, 11)
_MAINS_DRIFT = 0.005
_LOBE_HZ = 0.7  # half the width of the window's main lobe
_NEIGHBOURHOOD_HZ = 15
_PROMINENCE_RATIO = 30  # in power, of a harmonic to the median round it


class Hum(NamedTuple):
    mains_hz: int
    level_db: float


class StageLevels:
    def __init__(self) -> None:
        self.velocities: list[int] = []
        self._note_hops: list[int] = []
        self._peaks: list[float] = []  # of each hop, as are those below
        self._flat_shares: list[float] = []
        self._channels: list[int] = []
        self._means: list[Floats] = []  # of every channel
        self._mean_squares: list[Floats] = []
        self._sound: list[Floats] = []

    def add_note(self, velocity: int) -> None:
        self.velocities.append(velocity)
        self._note_hops.append(len(self._peaks))

    def add_hop(self, magnitudes: Floats, filtered: Floats, channel: int, *, keeps_sound: bool) -> None:
        """Take the input's magnitudes on the part's `channel`, and all that the gate hears, as (frames, channels)."""
        peak = float(magnitudes.max())
        self._peaks.append(peak)
        self._flat_shares.append(np.count_nonzero(magnitudes > peak * (1 - _FLAT_TOLERANCE)) / len(magnitudes))
        self._channels.append(channel)
        self._means.append(filtered.mean(axis=0))
        self._mean_squares.append(np.square(filtered).mean(axis=0))
        if keeps_sound:
            edges = np.arange(_POINTS_PER_HOP + 1) * len(filtered) // _POINTS_PER_HOP
            means = np.add.reduceat(filtered, edges[:-1]) / np.diff(edges)[:, None]
            self._sound.append(means.astype(np.float32))

    @property
    def peak_db(self) -> float:
        return to_db(max(self._peaks) ** 2)

    @property
    def loudest_channel(self) -> int:
        return self._channels[int(np.argmax(self._peaks))]

    @property
    def reaches_full_scale(self) -> bool:
        return max(self._peaks) >= CLIPPING_PEAK

    @property
    def has_flat_tops(self) -> bool:
        peaks = np.array(self._peaks)
        is_flat = (peaks > peaks.max() * (1 - _FLAT_TOLERANCE)) & (np.array(self._flat_shares) > _FLAT_SHARE)
        return bool(peaks.max() > _MIN_FLAT_PEAK and np.count_nonzero(is_flat) >= _MIN_FLAT_HOPS)

    def level_db(self, channel: int, percentile: float) -> float:
        """Return a percentile of the hops' levels, as the gate measures them."""
        return to_db(float(np.percentile(self._powers(channel), percentile)))

    def attack_db(self, channel: int, percentile: float) -> float:
        """Return a percentile of the levels of the notes' attacks."""
        powers = self._powers(channel)
        hops = np.clip(np.add.outer(self._note_hops, _ATTACK_HOPS), 0, len(powers) - 1)
        return to_db(float(np.percentile(powers[hops].max(axis=1), percentile)))

    def hum(self, channel: int) -> Hum:
        """Return the stronger of the mains frequencies, by the power of its harmonics that stand out of the noise."""
        sound = np.concatenate(self._sound)[:, channel]
        window = np.hanning(len(sound))
        powers = 2 * np.abs(np.fft.rfft((sound - sound.mean()) * window)) ** 2 / (len(sound) * np.sum(window**2))
        bins_hz = np.fft.rfftfreq(len(sound), HOP_SECONDS / _POINTS_PER_HOP)

        def power_at(hz: float) -> float:
            distances_hz = np.abs(bins_hz - hz)
            line = powers[distances_hz <= _LOBE_HZ + _MAINS_DRIFT * hz]
            stands_out = line.max() > _PROMINENCE_RATIO * np.median(powers[distances_hz <= _NEIGHBOURHOOD_HZ])
            return float(line.sum()) if stands_out else 0.0

        hums = [Hum(hz, to_db(sum(power_at(hz * harmonic) for harmonic in _MAINS_HARMONICS))) for hz in _MAINS_HZ]
        return max(hums, key=lambda hum: hum.level_db)

    def _powers(self, channel: int) -> Floats:
        """Return each hop's mean square about the DC offset."""
        means, mean_squares = np.array(self._means)[:, channel], np.array(self._mean_squares)[:, channel]
        powers: Floats = mean_squares - means**2 + (means - means.mean()) ** 2
        return powers
