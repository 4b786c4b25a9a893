"""Measures an impulse response with an exponential sweep (Farina, 2000)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.levels import to_db
from ..dsp.spectrum import Doubles
from ..errors import TonewireError

LEVEL_DB = -12.0
_LOWEST_HZ, _HIGHEST_HZ = 8.0, 22000.0  # fixed, so that a sweep made at one rate can be recorded at another
_LEAD_SECONDS = 0.02  # the most that is kept before the peak
_LEAST_SIGNAL_DB = 25.0


@dataclass(frozen=True)
class Measurement:
    response: Floats  # (frames, channels)
    rate: int
    delay_seconds: float  # from the start of the recording to the peak
    noise_power: float
    signal_to_noise_db: float


def sweep(seconds: float, rate: int) -> Floats:
    """It falls silent near half the rate, if it gets that far."""
    t, pace = np.arange(round(seconds * rate)) / rate, seconds / np.log(_HIGHEST_HZ / _LOWEST_HZ)
    top_seconds = min(seconds, pace * np.log(0.495 * rate / _LOWEST_HZ))
    fades = np.sin(np.pi / 2 * np.clip(np.minimum(t / 0.1, (top_seconds - t) / 0.005), 0, 1)) ** 2
    return np.asarray(
        10 ** (LEVEL_DB / 20) * fades * np.sin(2 * np.pi * _LOWEST_HZ * pace * np.expm1(t / pace)), np.float32
    )


def deconvolve(recording: Floats, played: Floats, rate: int, keep_seconds: float) -> Measurement:
    """Distortion lands before the peak, and is cut off with the round trip."""
    size = 1 << (len(recording) + len(played)).bit_length()
    spectrum = np.fft.rfft(played.astype(float), size)
    # The sweep reversed, over its own power: that is the tilt of 6 dB an octave, with the ripples taken out too.
    power = np.abs(spectrum) ** 2
    inverse = spectrum.conj() / (power + 1e-4 * np.median(power[power > 1e-6 * power.max()]))
    whole = np.stack([np.fft.irfft(np.fft.rfft(row.astype(float), size) * inverse) for row in recording.T], axis=1)
    heights = np.abs(whole[: len(recording)]).max(axis=1)
    peak, heard = int(heights.argmax()), len(recording) - len(played)
    end = max(min(peak + round(keep_seconds * rate), heard), peak + rate // 20)
    noise_power = float(np.square(whole[max(end, heard) - rate // 50 : max(end, heard)]).mean())
    signal_db = to_db(heights[peak] ** 2) - to_db(noise_power)
    if signal_db < _LEAST_SIGNAL_DB or peak > heard + rate // 20:
        raise TonewireError("The sweep was not heard, or not to its end. Turn up the speaker, and check the input.")
    start = _arrival(whole, peak, rate, noise_power)
    response = whole[np.arange(start, end)].astype(np.float32)
    response[-(rate // 100) :] *= np.linspace(1, 0, rate // 100, dtype=np.float32)[:, None]
    return Measurement(response, rate, peak / rate, noise_power, signal_db)


def _arrival(whole: Doubles, peak: int, rate: int, noise_power: float) -> int:
    """A little before the sound first stands out of the noise. The direct sound may be weaker than an echo."""
    lead = round(_LEAD_SECONDS * rate)
    before = np.abs(whole[np.arange(peak - lead, peak + 1)]).max(axis=1)
    return (
        peak
        - lead
        + int(np.argmax(before >= min(max(0.003 * before[-1], 6 * noise_power**0.5), before[-1])))
        - rate // 1000
    )
