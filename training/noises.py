"""Sound that is not a note: hiss, rumble, hum, fans, ticks, drops and clatter."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import RATE

from .bank import Bank
from .chance import between, happens, pick, spread, wander
from .shaping import band, bell, coloured, rms


def add(audio: np.ndarray, sound: np.ndarray, seconds: float) -> None:
    start = int(seconds * RATE)
    part = sound[max(0, -start) : max(0, len(audio) - start)]
    audio[max(0, start) : max(0, start) + len(part)] += part


def hum(rng: Generator, count: int) -> np.ndarray:
    orders = np.arange(1, pick(rng, {2: 1, 4: 2, 8: 2, 30: 1, 80: 1}))
    levels = orders ** -between(rng, 0.3, 2) * 10 ** rng.normal(0, spread(rng, 0.02, 0.5), len(orders))
    levels[1::2] *= pick(rng, {1: 2, 0.1: 1, 0: 1, 5: 1})
    phases = rng.uniform(0, 2 * np.pi, (len(orders), 1)) * happens(rng, 0.7)
    cycle = levels @ np.sin(2 * np.pi * orders[:, None] * np.arange(2048) / 2048 + phases)
    mains_hz = pick(rng, {50: 1, 60: 1}) + rng.normal(0, 0.04)
    return cycle[(np.arange(count) * (2048 * mains_hz / RATE)).astype(int) % 2048] / rms(cycle)


def background(rng: Generator, count: int) -> np.ndarray:
    """A room's own sound, at unit level."""
    noise = coloured(rng, count, between(rng, -1.3, 0.1), between(rng, 0, 7))
    if happens(rng, 0.3):  # wind, ducts and traffic have resonances
        for _ in range(rng.integers(1, 4)):
            noise = bell(noise, spread(rng, 40, 3000), spread(rng, 2, 20), between(rng, 6, 20))
        noise /= rms(noise)
    if happens(rng, 0.4):
        noise = noise * 10 ** (wander(rng, count, RATE * spread(rng, 0.05, 1.5)) * between(rng, 1, 6) / 20)
    if happens(rng, 0.2):
        noise = noise + hum(rng, count) * spread(rng, 0.3, 30)
    if happens(rng, 0.1):  # a motor's whine
        noise = noise + np.sin(2 * np.pi * spread(rng, 80, 7000) / RATE * np.arange(count)) * spread(rng, 0.03, 0.3)
    return noise / rms(noise)


def rumble(rng: Generator, count: int) -> np.ndarray:
    """Wind, traffic or a train: gusts of bass, narrow enough to hint at pitches that are not there."""
    audio = np.zeros(count)
    for _ in range(rng.integers(1, 4)):
        top_hz = spread(rng, 50, 900)
        layer = coloured(rng, count, between(rng, -1.5, 0.5), 6)
        layer = band(layer, top_hz / spread(rng, 1.5, 12), top_hz, int(rng.integers(1, 4)))
        for _ in range(rng.integers(4)):
            layer = bell(layer, top_hz * spread(rng, 0.2, 3), spread(rng, 2, 15), between(rng, 3, 15))
        gusts_db = wander(rng, count, RATE * spread(rng, 0.04, 1)) * between(rng, 0, 6)
        audio += layer / rms(layer) * spread(rng, 0.1, 1) * 10 ** (gusts_db / 20)
    return audio


def burst(rng: Generator, seconds: float, low_hz: float, high_hz: float) -> np.ndarray:
    """Noise that dies away with the time constant `seconds`, with a peak of 1."""
    t = np.arange(int(5 * seconds * RATE) + 100) / RATE
    sound = band(rng.normal(size=len(t)) * np.exp(-t / seconds), low_hz, high_hz)
    return sound / np.abs(sound).max()


def knock(rng: Generator, modes_hz: np.ndarray, seconds: float) -> np.ndarray:
    """A struck object, whose modes form no harmonic series."""
    t = np.arange(int(5 * seconds * RATE) + 32, dtype=np.float32) / RATE
    decays = (seconds * rng.uniform(0.25, 1, (len(modes_hz), 1))).astype(np.float32)
    modes = np.sin(2 * np.pi * modes_hz[:, None].astype(np.float32) * t) * np.exp(np.maximum(-t / decays, -30))
    sound = (rng.choice([-1, 1], len(modes_hz)) * 10 ** rng.normal(0, 0.35, len(modes_hz))) @ modes
    return sound / np.abs(sound).max()


def _clink(rng: Generator) -> np.ndarray:
    modes_hz = np.geomspace(spread(rng, 400, 3000), 7600, 200)[rng.integers(200, size=rng.integers(2, 14))]
    sound = knock(rng, modes_hz, spread(rng, 0.006, 0.16))
    for _ in range(rng.integers(4)):  # it bounces
        add(sound, knock(rng, modes_hz, 0.02) * rng.random(), spread(rng, 0.004, 0.08))
    add(sound, burst(rng, spread(rng, 0.001, 0.015), spread(rng, 150, 2000), 7800) * spread(rng, 0.2, 2), 0)
    return sound


def thud(rng: Generator) -> np.ndarray:
    modes_hz = spread(rng, 45, 400) * rng.uniform(1, 2.6, rng.integers(2, 8)) ** 2
    return knock(rng, modes_hz, spread(rng, 0.008, 0.06))


def _chirp(rng: Generator) -> np.ndarray:
    """A drop, a squeak or a bird: a tone that never holds still."""
    t = np.linspace(0, 1, int(spread(rng, 0.01, 0.12) * RATE))
    hz = spread(rng, 500, 4000) * 2 ** (t * between(rng, 0.2, 0.9) * pick(rng, {1: 2, -1: 1}))
    return np.sin(2 * np.pi * np.cumsum(hz) / RATE) * np.minimum(t * spread(rng, 3, 50), 1) * (1 - t) ** 2


def _swish(rng: Generator) -> np.ndarray:
    count = int(spread(rng, 0.04, 0.7) * RATE)
    sound = coloured(rng, count, between(rng, -1, 0.7), 10) * np.hanning(count) ** 0.5 / 4
    return sound * np.exp(wander(rng, count, spread(rng, 30, 1000)) * rng.random())


def lead_in(rng: Generator, audio: np.ndarray, onset: float, gain: float) -> None:
    """Breath, bow or finger noise that starts before the note does, and dies away under it."""
    before, after = spread(rng, 0.01, 0.2), spread(rng, 0.02, 0.2)
    t = np.arange(-int(before * RATE), int(after * RATE)) / RATE
    noise = coloured(rng, len(t), between(rng, -1.2, 0), 8)
    for _ in range(rng.integers(3)):
        noise = bell(noise, spread(rng, 100, 2500), spread(rng, 3, 25), between(rng, 6, 25))
    shape = np.where(t < 0, np.abs(1 + t / before) ** between(rng, 0, 2), 1 - t / after)
    add(audio, noise / rms(noise) * shape * gain * spread(rng, 0.002, 0.05), onset - before)


def clatter(rng: Generator, count: int, bank: Bank, per_second: float) -> np.ndarray:
    """Separate noises with peaks of about 1."""
    makers = [
        _clink, _clink, _clink, thud, _chirp, _swish,
        lambda rng: burst(rng, spread(rng, 0.0003, 0.04), spread(rng, 50, 3000), spread(rng, 1000, 8000)),
        lambda rng: bank.unpitched[rng.integers(len(bank.unpitched))][:: rng.integers(1, 4)].astype(float),
    ]  # fmt: skip
    chosen = rng.integers(len(makers), size=rng.integers(1, 4))
    audio = np.zeros(count)
    for _ in range(rng.poisson(per_second * count / RATE)):
        add(audio, makers[rng.choice(chosen)](rng) * spread(rng, 0.1, 1), rng.uniform(0, count / RATE))
    return audio
