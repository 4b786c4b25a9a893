"""What happens to sound between the instrument and the converter: body, room, microphone."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import fft, signal

from tonewire.engines.dsp.resample import RATE

from .chance import between, happens, spread, wander


def rms(audio: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(audio)))) + 1e-12


def band(audio: np.ndarray, low_hz: float, high_hz: float, order: int = 1) -> np.ndarray:
    edges_hz = [min(low_hz, 6000), min(max(high_hz, low_hz * 1.2), 7800)]
    return signal.sosfilt(signal.butter(order, edges_hz, "bandpass", fs=RATE, output="sos"), audio)


def bell(audio: np.ndarray, hz: float, q: float, db: float) -> np.ndarray:
    turn, gain = 2 * np.pi * hz / RATE, 10 ** (db / 40)
    width, centre = np.sin(turn) / (2 * q), -2 * np.cos(turn)
    return signal.lfilter(
        [1 + width * gain, centre, 1 - width * gain], [1 + width / gain, centre, 1 - width / gain], audio + 1e-15
    )


def coloured(rng: Generator, count: int, slope: float, ripple_db: float = 5) -> np.ndarray:
    """Noise of unit level whose amplitude goes as frequency to the power `slope`."""
    size = fft.next_fast_len(count, real=True)
    octaves = np.log2(np.maximum(fft.rfftfreq(size, 1 / RATE), 20) / 20)
    shape = 2 ** (slope * octaves + np.interp(octaves, np.linspace(0, 9, 20), rng.normal(0, ripple_db / 6, 20)))
    noise = fft.irfft(fft.rfft(rng.standard_normal(size, np.float32)) * shape.astype(np.float32), size)[:count]
    return noise / rms(noise)


def room(rng: Generator, audio: np.ndarray, wet_db: float) -> np.ndarray:
    decay_seconds = spread(rng, 0.15, 1.6)
    t = np.arange(int(min(decay_seconds, 1.0) * RATE)) / RATE
    low = signal.lfilter([0.4], [1, -0.6], rng.normal(size=len(t)))
    tail = low * 10 ** (-3 * t / decay_seconds) + 0.4 * rng.normal(size=len(t)) * 10 ** (-6 * t / decay_seconds)
    tail *= np.clip((t - between(rng, 0.002, 0.015)) / 0.01, 0, 1)
    tail[rng.integers(16, 500, 8)] += rng.normal(0, 0.15 * np.linalg.norm(tail), 8)
    tail *= 10 ** (wet_db / 20) / np.linalg.norm(tail)
    tail[0] = 1
    return signal.fftconvolve(audio.astype(np.float32), tail.astype(np.float32))[: len(audio)]


def body(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """Many short resonances, which give every partial its own level, and turn vibrato into tremolo."""
    t = np.arange(800) / RATE
    response = rng.normal(size=len(t)) * np.exp(-t / spread(rng, 0.001, 0.008))
    response *= spread(rng, 0.3, 2) / np.linalg.norm(response)
    response[0] = 1
    return signal.oaconvolve(audio.astype(np.float32), response.astype(np.float32))[: len(audio)]


def waver(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """Deep tremolo, in which each partial swells and sinks in its own way, as a flute's do in a room."""
    count = len(audio)
    turns = 2 * np.pi * np.cumsum(between(rng, 3.5, 6.5) + 0.6 * wander(rng, count, 6000)) / RATE
    depth = np.clip(0.7 + 0.4 * wander(rng, count, 10000), 0, 1.2)
    share = 0.5 + 0.5 * depth * rng.random() * np.sin(turns + between(rng, 0, 6))
    level_db = depth * between(rng, 0, 5) * np.sin(turns) + between(rng, 0, 3) * wander(rng, count, 2500)
    return (share * body(rng, audio) + (1 - share) * body(rng, audio)) * 10 ** (level_db / 20)


def microphone(rng: Generator, audio: np.ndarray) -> np.ndarray:
    for _ in range(rng.integers(4)):
        audio = bell(audio, spread(rng, 70, 6000), spread(rng, 0.4, 3), rng.normal(0, 6))
    if happens(rng, 0.35):
        audio = band(audio, spread(rng, 25, 250), spread(rng, 2500, 12000), order=int(rng.integers(1, 3)))
    if happens(rng, 0.08):
        audio = np.tanh(audio / (np.abs(audio).max() + 1e-12) * spread(rng, 0.7, 4))
    if happens(rng, 0.15):
        audio = audio * 10 ** (wander(rng, len(audio), RATE * spread(rng, 0.3, 1.5)) * 3 / 20)
    return audio
