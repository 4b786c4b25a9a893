"""Sound for the tests, made in code and seeded. None of it shares code with the training data."""

import numpy as np
from scipy import signal

RATE = 48000


def hz_of(midi):
    return 440 * 2 ** ((np.asarray(midi, float) - 69) / 12)


def _edges(sound, rate, rise=0.003, fall=0.02):
    t = np.arange(len(sound)) / rate
    return sound * np.minimum(1, np.minimum(t / rise, (t[-1] - t) / fall))


def silence(seconds, rate=RATE):
    return np.zeros(round(seconds * rate))


def sine(midi, seconds, rate=RATE, peak=0.3):
    return _edges(peak * np.sin(2 * np.pi * hz_of(midi) * np.arange(round(seconds * rate)) / rate), rate, 0.005, 0.005)


def pluck(midi, seconds, rate=RATE, peak=0.3, stiffness=0.0, fundamental=1.0, decay=1.0):
    rng, t = np.random.default_rng(round(midi)), np.arange(round(seconds * rate)) / rate
    sound = np.zeros_like(t)
    for k in range(1, 15):
        hz = k * hz_of(midi) * np.sqrt((1 + stiffness * k * k) / (1 + stiffness))
        level, phase = fundamental if k == 1 else rng.uniform(0.4, 1) / k, rng.uniform(0, 6.28)
        if hz < min(0.45 * rate, 10000):
            sound += level * np.exp(-t * decay * (0.7 + 0.3 * k)) * np.sin(2 * np.pi * hz * t + phase)
    return _edges(peak * sound / np.abs(sound).max(), rate)


def bowed(midi_curve, rate=RATE, peak=0.3):
    """One unbroken tone, with a pitch for every sample."""
    phase = 2 * np.pi * np.cumsum(hz_of(midi_curve)) / rate
    sound = sum(np.sin(k * phase + k * k) / k**1.3 for k in range(1, 9))
    return _edges(peak * sound / np.abs(sound).max(), rate, 0.02)


def held(midi, seconds, rate=RATE):
    return np.full(round(seconds * rate), float(midi))


def sung(midi, seconds, rate=RATE):
    """A vowel that scoops up to its note, with vibrato. Also returns the pitch at every sample."""
    t = np.arange(round(seconds * rate)) / rate
    curve = midi - 0.8 * np.exp(-t / 0.03) + 0.3 * np.sin(2 * np.pi * 5.5 * t) * np.minimum(t / 0.3, 1)
    sound = bowed(curve, rate)
    for formant_hz in (700, 1150, 2600):
        sound = sound + 3 * signal.lfilter(*signal.iirpeak(formant_hz, 6, fs=rate), sound)
    return 0.3 * sound / np.abs(sound).max(), curve


def strum(notes, seconds, rate=RATE, apart=0.008):
    strings = [
        np.pad(pluck(note, seconds - i * apart, rate, 0.14), (round(i * apart * rate), 1))
        for i, note in enumerate(notes)
    ]
    return sum(string[: round(seconds * rate)] for string in strings)


def hiss(seconds, db, rate=RATE, seed=0):
    return np.random.default_rng(seed).normal(0, 10 ** (db / 20), round(seconds * rate))


def hum(seconds, mains_hz, db, rate=RATE, harmonics=(1, 0.5, 0.4, 0.1, 0.2)):
    t = np.arange(round(seconds * rate)) / rate
    sound = sum(level * np.sin(2 * np.pi * k * mains_hz * t + k) for k, level in enumerate(harmonics, 1))
    return sound / sound.std() * 10 ** (db / 20)


def clatter(seconds, rate=RATE, seed=0):
    rng, sound = np.random.default_rng(seed), hiss(seconds, -60, rate, seed)
    t = np.arange(rate // 5) / rate
    for start in rng.integers(len(sound) - len(t), size=round(3 * seconds)):
        ring = sum(np.sin(2 * np.pi * hz * t) for hz in rng.uniform(700, 7000, 6)) * np.exp(
            -t / rng.uniform(0.005, 0.03)
        )
        sound[start : start + len(t)] += rng.uniform(0.01, 0.08) * (
            ring + 2 * rng.normal(size=len(t)) * np.exp(-t / 0.006)
        )
    return sound


def join(*parts):
    return np.concatenate(parts)


def over(sound, noise_of, *args, **options):
    """The sound with a noise under the whole of it."""
    return sound + noise_of(len(sound) / RATE, *args, **options)


def tune(notes, seconds=0.4, voice=pluck):
    return join(silence(0.3), *(voice(note, seconds) for note in notes), silence(0.3))
