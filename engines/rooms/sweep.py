"""Measures an impulse response with an exponential sweep (Farina, 2000)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.levels import to_db
from ..dsp.spectrum import Doubles
from .responses import decay_seconds, loudest_channel

LEVEL_DB = -12.0
DECAY_SECONDS = 2.0
_LOWEST_HZ, _HIGHEST_HZ = 8.0, 22000.0  # fixed, so that a sweep made at one rate can be recorded at another
_TOP_SHARE = 0.495  # of the rate
_LEAD_SECONDS = 0.02  # the most that is kept before the peak
_LEAST_SIGNAL_DB = 25.0
_MISSABLE_SHARE = 0.15  # of the sweep's start, which is under 30 Hz
_UNHEARD = "The sweep was not heard, or not whole. Turn up the speaker, check the input, and record past its end."


@dataclass(frozen=True)
class Measurement:
    response: Floats  # (frames, channels)
    rate: int
    delay_seconds: float  # from the start of the recording to the peak
    decay_seconds: float | None
    signal_to_noise_db: float


def sweep(seconds: float, rate: int) -> Floats:
    """It falls silent near half the rate, if it gets that far."""
    t, pace = np.arange(round(seconds * rate)) / rate, seconds / np.log(_HIGHEST_HZ / _LOWEST_HZ)
    top_seconds = min(seconds, pace * np.log(_TOP_SHARE * rate / _LOWEST_HZ))
    fades = np.sin(np.pi / 2 * np.clip(np.minimum(t / 0.1, (top_seconds - t) / 0.005), 0, 1)) ** 2
    return np.asarray(
        10 ** (LEVEL_DB / 20) * fades * np.sin(2 * np.pi * _LOWEST_HZ * pace * np.expm1(t / pace)), np.float32
    )


def deconvolve(recording: Floats, seconds: float, rate: int, keep_seconds: float) -> Measurement:
    """From a recording of the sweep of that length. Distortion lands before the peak, and is cut off."""
    played, early = sweep(seconds, rate), round(_MISSABLE_SHARE * seconds * rate)
    recording = np.pad(recording, ((early, 0), (0, 0)))
    whole = _divided(recording, played, rate)
    heights = np.abs(whole).max(axis=1)
    peak, heard = int(heights.argmax()), len(recording) - len(played)
    if peak > heard - rate // 20:
        raise TonewireError(_UNHEARD)
    # The decay is read from more than may be kept, since a cut would steepen it.
    end = min(peak + round(max(keep_seconds, DECAY_SECONDS) * rate), heard)
    noise_power = float(np.square(whole[end - rate // 50 : end]).mean())
    signal_db = to_db(heights[peak] ** 2) - to_db(noise_power)
    if signal_db < _LEAST_SIGNAL_DB:
        raise TonewireError(_UNHEARD)
    start = _arrival(whole, peak, rate, noise_power)
    response = whole[np.arange(start, min(end, peak + round(keep_seconds * rate)))].astype(np.float32)
    response[-(rate // 100) :] *= np.linspace(1, 0, rate // 100, dtype=np.float32)[:, None]
    decay = decay_seconds(whole[np.arange(start, end)], rate)
    return Measurement(response, rate, (peak - early) / rate, decay, signal_db)


def check_sweep_length(recording: Floats, seconds: float, rate: int) -> None:
    """The right length gathers the response into the sharpest peak."""
    loudest = loudest_channel(recording)[:, None]

    def sharpness(stretch: float) -> float:
        powers = np.square(_divided(loudest, sweep(stretch * seconds, rate), rate))
        return float(np.square(powers).sum() / (powers.sum() ** 2 or 1))

    if max(sharpness(0.97), sharpness(1.03)) > sharpness(1):
        raise TonewireError(
            f"A sweep of {seconds:g} s was not heard in that recording. Give the --seconds that it had."
        )


def _divided(recording: Floats | Doubles, played: Floats, rate: int) -> Doubles:
    size = 1 << (len(recording) + len(played)).bit_length()
    spectrum = np.fft.rfft(played.astype(float), size)
    # The sweep reversed, over its own power: that is the tilt of 6 dB an octave, with the ripples taken out too.
    power = np.abs(spectrum) ** 2
    inverse = spectrum.conj() / (power + 1e-4 * np.median(power[power > 1e-6 * power.max()]))
    # Past the sweep's top there is only noise, which would swamp the response's tail.
    top_hz = min(_HIGHEST_HZ, _TOP_SHARE * rate)
    inverse *= np.sin(np.pi / 2 * np.clip((0.995 - np.fft.rfftfreq(size, 1 / rate) / top_hz) / 0.05, 0, 1)) ** 2
    return np.stack([np.fft.irfft(np.fft.rfft(row.astype(float), size) * inverse) for row in recording.T], axis=1)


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
