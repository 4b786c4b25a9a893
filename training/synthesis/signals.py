"""Small signal-processing tools, all at the networks' rate."""

from __future__ import annotations

import numpy as np
import soxr
from numpy.random import Generator
from scipy import fft, signal

from tonewire.engines.dsp.resample import HOP, RATE

_LEVEL_HOPS = 4
_DENORMAL_GUARD = 1e-15


def amplitude(db: float) -> float:
    return 10 ** (db / 20)


def midi_to_hz(midi: np.ndarray) -> np.ndarray:
    return 440 * np.exp2((midi - 69) / 12)


def times_of(length: int) -> np.ndarray:
    return np.arange(length, dtype=np.float32) / RATE


def rms(audio: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(audio)))) + 1e-12


def hop_levels(audio: np.ndarray) -> np.ndarray:
    """The RMS of the 40 ms from each hop."""
    padded = np.pad(audio, (0, -len(audio) % HOP + _LEVEL_HOPS * HOP))
    powers = np.square(padded).reshape(-1, HOP).mean(axis=1)
    return np.sqrt(np.convolve(powers, np.full(_LEVEL_HOPS, 1 / _LEVEL_HOPS), "valid"))


def mix_in(audio: np.ndarray, sound: np.ndarray, *, at: float) -> None:
    """Add what fits of `sound`, from `at` seconds."""
    start = int(at * RATE)
    part = sound[max(0, -start) : max(0, len(audio) - start)]
    audio[max(0, start) : max(0, start) + len(part)] += part


def lowpass(audio: np.ndarray, hz: float, *, order: int = 1) -> np.ndarray:
    """Cascaded first-order sections."""
    warped = np.tan(np.pi * min(hz, 7800) / RATE)
    for _ in range(order):
        audio = signal.lfilter([warped, warped], [1 + warped, warped - 1], audio + _DENORMAL_GUARD)
    return audio


def bandpass(audio: np.ndarray, low_hz: float, high_hz: float, *, order: int = 1) -> np.ndarray:
    low_hz = min(low_hz, 6000)
    for _ in range(order):
        audio = lowpass(audio - lowpass(audio, low_hz), max(high_hz, 1.2 * low_hz))
    return audio


def peaking(audio: np.ndarray, hz: float, *, q: float, db: float) -> np.ndarray:
    """One band of a parametric equaliser."""
    angle, gain = 2 * np.pi * hz / RATE, 10 ** (db / 40)
    width, centre = np.sin(angle) / (2 * q), -2 * np.cos(angle)
    numerator = [1 + width * gain, centre, 1 - width * gain]
    return signal.lfilter(numerator, [1 + width / gain, centre, 1 - width / gain], audio + _DENORMAL_GUARD)


def convolved(audio: np.ndarray, response: np.ndarray) -> np.ndarray:
    return signal.oaconvolve(audio.astype(np.float32), response.astype(np.float32))[: len(audio)]


def resampled(audio: np.ndarray, *, speed: float) -> np.ndarray:
    return soxr.resample(audio.astype(np.float32), RATE * speed, RATE, quality="MQ")


def coloured_noise(rng: Generator, length: int, *, slope: float, ripple_db: float = 5) -> np.ndarray:
    """Noise of unit level whose amplitude goes as frequency to the power `slope`."""
    size = fft.next_fast_len(length, real=True)
    octaves = np.log2(np.maximum(fft.rfftfreq(size, 1 / RATE), 20) / 20)
    shape = np.exp2(slope * octaves + np.interp(octaves, np.linspace(0, 9, 20), rng.normal(0, ripple_db / 6, 20)))
    noise = fft.irfft(fft.rfft(rng.standard_normal(size, np.float32)) * shape.astype(np.float32), size)[:length]
    return noise / rms(noise)


def additive(cycles: np.ndarray, *, ratios: np.ndarray, phases: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """A sum of sines. `gains` has a row for each, with a point at both ends of every equal stretch of `cycles`."""
    cycles = cycles.reshape(gains.shape[1] - 1, -1)
    starts = (np.outer(ratios, cycles[:, 0]) % 1 * 2 * np.pi + phases[:, None]).astype(np.float32)
    within = (2 * np.pi * (cycles - cycles[:, :1])).astype(np.float32)
    waves = np.sin(starts[..., None] + ratios.astype(np.float32)[:, None, None] * within)
    gains = np.maximum(gains, 1e-9).astype(np.float32)
    early, late = (np.einsum("ps,psn->sn", ends, waves) for ends in (gains[:, :-1], gains[:, 1:]))
    return (early + (late - early) * np.linspace(0, 1, within.shape[1], endpoint=False, dtype=np.float32)).ravel()


def swell(rng: Generator, times: np.ndarray, seconds: float | np.ndarray) -> np.ndarray:
    """An attack from 0 to 1: at once, as a tongued note has it, or growing out of nothing, as a breathed one does."""
    if rng.random() < 0.55:
        return (1 - np.exp(-np.minimum(times / seconds, 30))) ** rng.uniform(1, 2.5)
    return np.minimum(times / 0.01, 1) / (1 + np.exp(rng.uniform(2.5, 5.5) - np.minimum(2.5 * times / seconds, 30)))
