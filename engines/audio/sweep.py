"""Measures an impulse response with an exponential sweep (Farina, 2000)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.levels import to_db
from ..dsp.spectrum import Doubles
from .impulse_responses import decay_seconds, loudest_channel

LEVEL_DB = -12.0
DECAY_SECONDS = 2.0
_LOWEST_HZ, _HIGHEST_HZ = 8.0, 22000.0  # fixed, so that a sweep made at one rate can be recorded at another
_TOP_SHARE = 0.495  # of the rate
_LEAD_SECONDS = 0.02  # the most that is kept before the peak
_LEAST_SIGNAL_DB = 25.0
_MISSABLE_SHARE = 0.15  # of the sweep's start, which is under 30 Hz
_FADE_IN_SECONDS, _FADE_OUT_SECONDS = 0.1, 0.005
# These lengths are the rate divided by the number.
_MIN_TAIL_DIVISOR = 20  # 50 ms must be recorded after the peak
_NOISE_DIVISOR = 50  # the last 20 ms give the noise
_END_FADE_DIVISOR = 100  # 10 ms
_PRE_ARRIVAL_DIVISOR = 1000  # 1 ms
_LENGTH_TOLERANCE = 0.03
_IN_BAND_POWER = 1e-6  # of the sweep's strongest bin
_REGULARISATION = 1e-4  # of the median power in its band
_ROLL_OFF_END, _ROLL_OFF_WIDTH = 0.995, 0.05  # as shares of the sweep's top frequency
_ARRIVAL_OF_PEAK, _ARRIVAL_OVER_NOISE = 0.003, 6  # amplitude ratios
_NOT_HEARD_MESSAGE = (
    "The sweep was not heard, or not whole. Turn up the speaker, check the input, and record past its end."
)


@dataclass(frozen=True)
class Measurement:
    response: Floats  # (frames, channels)
    rate: int
    delay_seconds: float  # from the start of the recording to the peak
    decay_seconds: float | None
    signal_to_noise_db: float


def sweep(seconds: float, rate: int) -> Floats:
    """Return an exponential sine sweep, of shape (frames,). It falls silent near half the rate, if it gets that far."""
    t = np.arange(round(seconds * rate)) / rate
    time_constant = seconds / np.log(_HIGHEST_HZ / _LOWEST_HZ)
    top_seconds = min(seconds, time_constant * np.log(_TOP_SHARE * rate / _LOWEST_HZ))
    fades = (
        np.sin(np.pi / 2 * np.clip(np.minimum(t / _FADE_IN_SECONDS, (top_seconds - t) / _FADE_OUT_SECONDS), 0, 1)) ** 2
    )
    return np.asarray(
        10 ** (LEVEL_DB / 20) * fades * np.sin(2 * np.pi * _LOWEST_HZ * time_constant * np.expm1(t / time_constant)),
        np.float32,
    )


def deconvolve(recording: Floats, seconds: float, rate: int, keep_seconds: float) -> Measurement:
    """Return the impulse response in a recording, of shape (frames, channels), of the sweep of that length.

    Harmonic distortion lands before the peak, and is cut off.
    """
    played = sweep(seconds, rate)
    padding_frames = round(_MISSABLE_SHARE * seconds * rate)
    recording = np.pad(recording, ((padding_frames, 0), (0, 0)))
    deconvolved = _inverse_filter(recording, played, rate)
    magnitudes = np.abs(deconvolved).max(axis=1)
    peak = int(magnitudes.argmax())
    valid_frames = len(recording) - len(played)
    if peak > valid_frames - rate // _MIN_TAIL_DIVISOR:
        raise TonewireError(_NOT_HEARD_MESSAGE)
    # The decay is read from more than may be kept, since a cut would steepen it.
    end = min(peak + round(max(keep_seconds, DECAY_SECONDS) * rate), valid_frames)
    noise_power = float(np.square(deconvolved[end - rate // _NOISE_DIVISOR : end]).mean())
    signal_db = to_db(magnitudes[peak] ** 2) - to_db(noise_power)
    if signal_db < _LEAST_SIGNAL_DB:
        raise TonewireError(_NOT_HEARD_MESSAGE)
    start = _arrival(deconvolved, peak, rate, noise_power)
    response = deconvolved[np.arange(start, min(end, peak + round(keep_seconds * rate)))].astype(np.float32)
    fade_frames = rate // _END_FADE_DIVISOR
    response[-fade_frames:] *= np.linspace(1, 0, fade_frames, dtype=np.float32)[:, None]
    decay = decay_seconds(deconvolved[np.arange(start, end)], rate)
    return Measurement(response, rate, (peak - padding_frames) / rate, decay, signal_db)


def check_sweep_length(recording: Floats, seconds: float, rate: int) -> None:
    """Raise `TonewireError` if a slightly longer or shorter sweep would give a sharper peak."""
    loudest = loudest_channel(recording)[:, None]

    def sharpness(stretch: float) -> float:
        powers = np.square(_inverse_filter(loudest, sweep(stretch * seconds, rate), rate))
        return float(np.square(powers).sum() / (powers.sum() ** 2 or 1))

    if max(sharpness(1 - _LENGTH_TOLERANCE), sharpness(1 + _LENGTH_TOLERANCE)) > sharpness(1):
        raise TonewireError(
            f"A sweep of {seconds:g} s was not heard in that recording. Give the --seconds that it had."
        )


def _inverse_filter(recording: Floats | Doubles, played: Floats, rate: int) -> Doubles:
    """Divide the recording's spectrum by the sweep's, with regularisation, and return the result in time."""
    size = 1 << (len(recording) + len(played)).bit_length()
    spectrum = np.fft.rfft(played.astype(float), size)
    # The sweep reversed, over its own power: that is the tilt of 6 dB an octave, with the ripples taken out too.
    power = np.abs(spectrum) ** 2
    inverse = spectrum.conj() / (power + _REGULARISATION * np.median(power[power > _IN_BAND_POWER * power.max()]))
    # Past the sweep's top there is only noise, which would swamp the response's tail.
    top_hz = min(_HIGHEST_HZ, _TOP_SHARE * rate)
    roll_off = (_ROLL_OFF_END - np.fft.rfftfreq(size, 1 / rate) / top_hz) / _ROLL_OFF_WIDTH
    inverse *= np.sin(np.pi / 2 * np.clip(roll_off, 0, 1)) ** 2
    return np.stack([np.fft.irfft(np.fft.rfft(row.astype(float), size) * inverse) for row in recording.T], axis=1)


def _arrival(deconvolved: Doubles, peak: int, rate: int, noise_power: float) -> int:
    """Return a frame just before the direct sound, which may be weaker than a reflection."""
    lead = round(_LEAD_SECONDS * rate)
    before = np.abs(deconvolved[np.arange(peak - lead, peak + 1)]).max(axis=1)
    threshold = min(max(_ARRIVAL_OF_PEAK * before[-1], _ARRIVAL_OVER_NOISE * noise_power**0.5), before[-1])
    return peak - lead + int(np.argmax(before >= threshold)) - rate // _PRE_ARRIVAL_DIVISOR
