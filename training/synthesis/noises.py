"""Sound that is not a note: hiss, rumble, hum, ticks, drops, clatter, and recordings of such things."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import RATE

from ..sampling import bernoulli, categorical, log_uniform, one_of, smooth_noise
from ..sources.library import Library
from .signals import amplitude, bandpass, coloured_noise, hop_levels, mix_in, peaking, resampled, rms, times_of

_CYCLE_POINTS = 2048


def hum(rng: Generator, length: int) -> np.ndarray:
    orders = np.arange(1, categorical(rng, {2: 1, 4: 2, 8: 2, 30: 1, 80: 1}))
    levels = orders ** -rng.uniform(0.3, 2) * 10 ** rng.normal(0, log_uniform(rng, 0.02, 0.5), len(orders))
    levels[1::2] *= categorical(rng, {1: 2, 0.1: 1, 0: 1, 5: 1})
    phases = rng.uniform(0, 2 * np.pi if bernoulli(rng, 0.7) else 0, (len(orders), 1))
    cycle = levels @ np.sin(2 * np.pi * orders[:, None] * np.arange(_CYCLE_POINTS) / _CYCLE_POINTS + phases)
    mains_hz = one_of(rng, (50, 60)) + rng.normal(0, 0.04)
    return cycle[(np.arange(length) * (_CYCLE_POINTS * mains_hz / RATE)).astype(int) % _CYCLE_POINTS] / rms(cycle)


def background(rng: Generator, length: int) -> np.ndarray:
    """A room's own sound, at unit level."""
    noise = coloured_noise(rng, length, slope=rng.uniform(-1.3, 0.1), ripple_db=rng.uniform(0, 7))
    if bernoulli(rng, 0.3):  # wind, ducts and traffic have resonances
        for _ in range(rng.integers(1, 4)):
            noise = peaking(noise, log_uniform(rng, 40, 3000), q=log_uniform(rng, 2, 20), db=rng.uniform(6, 20))
        noise /= rms(noise)
    if bernoulli(rng, 0.4):
        noise *= amplitude(smooth_noise(rng, length, period=RATE * log_uniform(rng, 0.05, 1.5)) * rng.uniform(1, 6))
    if bernoulli(rng, 0.2):
        noise += hum(rng, length) * log_uniform(rng, 0.3, 30)
    if bernoulli(rng, 0.1):  # a motor's whine
        noise += np.sin(2 * np.pi * log_uniform(rng, 80, 7000) / RATE * np.arange(length)) * log_uniform(rng, 0.03, 0.3)
    return noise / rms(noise)


def rumble(rng: Generator, length: int) -> np.ndarray:
    """Wind, traffic or a train: gusts of bass, narrow enough to hint at pitches that are not there."""
    audio = np.zeros(length)
    for _ in range(rng.integers(1, 4)):
        top_hz = log_uniform(rng, 50, 900)
        layer = coloured_noise(rng, length, slope=rng.uniform(-1.5, 0.5), ripple_db=6)
        layer = bandpass(layer, top_hz / log_uniform(rng, 1.5, 12), top_hz, order=int(rng.integers(1, 5)))
        for _ in range(rng.integers(4)):
            layer = peaking(layer, top_hz * log_uniform(rng, 0.2, 3), q=log_uniform(rng, 2, 15), db=rng.uniform(3, 15))
        gusts_db = smooth_noise(rng, length, period=RATE * log_uniform(rng, 0.04, 1)) * rng.uniform(0, 6)
        audio += layer / rms(layer) * log_uniform(rng, 0.1, 1) * amplitude(gusts_db)
    return audio


def burst(rng: Generator, seconds: float, *, low_hz: float, high_hz: float) -> np.ndarray:
    """Noise that dies away with the time constant `seconds`, with a peak of 1."""
    times = times_of(int(5 * seconds * RATE) + 100)
    sound = bandpass(rng.normal(size=len(times)) * np.exp(-times / seconds), low_hz, high_hz)
    return sound / np.abs(sound).max()


def knock(rng: Generator, modes_hz: np.ndarray, seconds: float) -> np.ndarray:
    """A struck object, whose modes form no harmonic series."""
    times = times_of(int(5 * seconds * RATE) + 32)
    decays = (seconds * rng.uniform(0.25, 1, (len(modes_hz), 1))).astype(np.float32)
    modes = np.sin(2 * np.pi * modes_hz[:, None].astype(np.float32) * times) * np.exp(np.maximum(-times / decays, -30))
    sound = (rng.choice([-1, 1], len(modes_hz)) * 10 ** rng.normal(0, 0.35, len(modes_hz))) @ modes
    return sound / np.abs(sound).max()


def thud(rng: Generator) -> np.ndarray:
    modes_hz = log_uniform(rng, 45, 400) * rng.uniform(1, 2.6, rng.integers(2, 8)) ** 2
    return knock(rng, modes_hz, log_uniform(rng, 0.008, 0.06))


def _clink(rng: Generator) -> np.ndarray:
    modes_hz = np.geomspace(log_uniform(rng, 400, 3000), 7600, 200)[rng.integers(200, size=rng.integers(2, 14))]
    sound = knock(rng, modes_hz, log_uniform(rng, 0.006, 0.18))
    for _ in range(rng.integers(4)):  # it bounces
        mix_in(sound, knock(rng, modes_hz, 0.02) * rng.random(), at=log_uniform(rng, 0.004, 0.08))
    impact = burst(rng, log_uniform(rng, 0.001, 0.015), low_hz=log_uniform(rng, 150, 2000), high_hz=7800)
    mix_in(sound, impact * log_uniform(rng, 0.2, 2), at=0)
    return sound


def _chirp(rng: Generator) -> np.ndarray:
    """A drop, a squeak or a bird: a tone that never holds still."""
    done = np.linspace(0, 1, int(log_uniform(rng, 0.01, 0.12) * RATE))
    hz = log_uniform(rng, 500, 4000) * 2 ** (done * rng.uniform(0.2, 0.9) * categorical(rng, {1: 2, -1: 1}))
    return np.sin(2 * np.pi * np.cumsum(hz) / RATE) * np.minimum(done * log_uniform(rng, 3, 50), 1) * (1 - done) ** 2


def _swish(rng: Generator) -> np.ndarray:
    length = int(log_uniform(rng, 0.04, 0.7) * RATE)
    sound = coloured_noise(rng, length, slope=rng.uniform(-1, 0.7), ripple_db=10) * np.hanning(length) ** 0.5 / 4
    return sound * np.exp(smooth_noise(rng, length, period=log_uniform(rng, 30, 1000)) * rng.random())


def _click(rng: Generator) -> np.ndarray:
    low_hz, high_hz = log_uniform(rng, 50, 3000), log_uniform(rng, 1000, 8000)
    return burst(rng, log_uniform(rng, 0.0003, 0.04), low_hz=low_hz, high_hz=high_hz)


def lead_in(rng: Generator, audio: np.ndarray, *, onset: float, level: float) -> None:
    """Add breath, bow or finger noise that starts before the note does, and dies away under it."""
    before, after = log_uniform(rng, 0.01, 0.2), log_uniform(rng, 0.02, 0.2)
    times = np.arange(-int(before * RATE), int(after * RATE)) / RATE
    noise = coloured_noise(rng, len(times), slope=rng.uniform(-1.2, 0), ripple_db=8)
    for _ in range(rng.integers(3)):
        noise = peaking(noise, log_uniform(rng, 100, 2500), q=log_uniform(rng, 3, 25), db=rng.uniform(6, 25))
    shape = np.where(times < 0, np.abs(1 + times / before) ** rng.uniform(0, 2), 1 - times / after)
    mix_in(audio, noise / rms(noise) * shape * level * log_uniform(rng, 0.004, 0.1), at=onset - before)


def clatter(rng: Generator, length: int, library: Library, *, per_second: float) -> np.ndarray:
    """Separate noises of one to three kinds, with peaks of about 1."""

    def drum(rng: Generator) -> np.ndarray:
        return resampled(one_of(rng, library.unpitched)[:RATE], speed=log_uniform(rng, 0.7, 1.5))

    makers = [_clink, _clink, _clink, thud, _chirp, _swish, _click, drum]
    chosen = [one_of(rng, makers) for _ in range(rng.integers(1, 4))]
    audio = np.zeros(length)
    for _ in range(rng.poisson(per_second * length / RATE)):
        mix_in(audio, one_of(rng, chosen)(rng) * log_uniform(rng, 0.1, 1), at=rng.uniform(0, length / RATE))
    return audio


def metronome(rng: Generator, length: int) -> np.ndarray:
    """Ticks or short beeps, with a peak of 1."""
    modes_hz = log_uniform(rng, 600, 3000) * np.array([1, *rng.uniform(1.3, 2.5, rng.integers(3))])
    tick = knock(rng, modes_hz, log_uniform(rng, 0.004, 0.02))
    if bernoulli(rng, 0.6):
        mix_in(tick, burst(rng, log_uniform(rng, 0.001, 0.005), low_hz=300, high_hz=7800) * rng.random(), at=0)
    audio = np.zeros(length)
    for seconds in np.arange(rng.random() / 2, length / RATE, rng.uniform(0.25, 0.8)):
        mix_in(audio, tick, at=seconds)
    return audio


def recorded(rng: Generator, length: int, library: Library, *, family: str = "") -> np.ndarray:
    """A stretch of real noise whose name holds `family`, a little faster or slower, with a loudest RMS of 1."""
    names = [name for name in library.noises if family in name] or list(library.noises)
    noise, speed = library.noises[one_of(rng, names)], log_uniform(rng, 0.7, 1.4)
    part = noise.take(rng.integers(len(noise)) + np.arange(int(length * speed) + 64), mode="wrap")
    part = resampled(part, speed=speed)[:length]
    return part / (hop_levels(part).max() + 1e-4)
