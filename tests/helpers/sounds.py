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
    return vowel(curve, rate), curve


def vowel(midi_curve, rate=RATE, formants_hz=(700, 1150, 2600)):
    sound = bowed(midi_curve, rate)
    for formant_hz in formants_hz:
        sound = sound + 3 * signal.lfilter(*signal.iirpeak(formant_hz, 6, fs=rate), sound)
    return 0.3 * sound / np.abs(sound).max()


def talk(seconds, rate=RATE, seed=0):
    """Short syllables whose pitch is always on its way somewhere."""
    rng, syllables = np.random.default_rng(seed), []
    while sum(map(len, syllables)) < seconds * rate:
        done = np.linspace(0, 1, round(rng.uniform(0.09, 0.2) * rate))
        curve = rng.uniform(45, 51) + rng.choice([-1, -1, 1]) * rng.uniform(2, 5) * done + np.sin(4 * done)
        first, last = (vowel(curve, rate, rng.uniform((300, 900, 2300), (750, 2100, 3000))) for _ in range(2))
        consonant = np.diff(hiss(rng.uniform(0.03, 0.09), -42, rate, rng.integers(1000)))
        syllables += [consonant, (first + done * (last - first)) * np.sin(np.pi * done) ** 0.5]
    return join(*syllables)


def partials(midi, seconds, levels, rate=RATE):
    t = np.arange(round(seconds * rate)) / rate
    sound = sum(level * np.sin(2 * np.pi * k * hz_of(midi) * t + k) for k, level in enumerate(levels, 1))
    return _edges(0.12 * sound * np.exp(-0.5 * t), rate)


def bent_pluck(midi_curve, rate=RATE, peak=0.3):
    """One pluck, with a pitch for every sample."""
    phase, t = 2 * np.pi * np.cumsum(hz_of(midi_curve)) / rate, np.arange(len(midi_curve)) / rate
    sound = sum(np.exp(-t * (0.5 + 0.3 * k)) * np.sin(k * phase + k * k) / k for k in range(1, 11))
    return _edges(peak * sound / np.abs(sound).max(), rate)


def beating(midi, seconds, rate=RATE):
    """Two strings on one note, 2 Hz apart."""
    sharp = midi + 12 * np.log2(1 + 2 / hz_of(midi))
    return bent_pluck(held(midi, seconds, rate), rate) + bent_pluck(held(sharp, seconds, rate), rate, peak=0.18)


def struck(midi, seconds, modes, rate=RATE, peak=0.2):
    """A bar, a tine or a pan. Each mode is a frequency ratio, a level, and its times of rise and decay in seconds."""
    t = np.arange(round(seconds * rate)) / rate
    sound = sum(
        level * (1 - np.exp(-t / rise)) * np.exp(-t / decay) * np.sin(2 * np.pi * ratio * hz_of(midi) * t)
        for ratio, level, rise, decay in modes
        if ratio * hz_of(midi) < 0.45 * rate
    )
    mallet = 0.15 * hiss(seconds, 0, rate, round(midi)) * np.exp(-t / 0.003)
    return _edges(peak * (sound / np.abs(sound).max() + mallet), rate, 0.0005, 0.2)


def chorused(sound, rate=RATE):
    t = np.arange(len(sound)) / rate
    return 0.6 * (sound + np.interp(t - 0.015 - 0.0025 * np.sin(2 * np.pi * 0.8 * t), t, sound, left=0))


def overdriven(sound, rate=RATE, gain=25):
    clipped = np.tanh(gain * sound / np.abs(sound).max() + 0.2) - np.tanh(0.2)
    return 0.3 * signal.sosfilt(signal.butter(2, [75, 4500], "bandpass", fs=rate, output="sos"), clipped)


def ticks(seconds, peak, rate=RATE):
    """A metronome at 120 a minute."""
    t = np.arange(rate // 2) / rate
    tick = (np.sin(2 * np.pi * 1100 * t) + 0.5 * np.sin(2 * np.pi * 2500 * t)) * np.exp(-t / 0.008)
    return np.resize(peak * tick / np.abs(tick).max(), round(seconds * rate))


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


def mix(*placed):
    """Each is a start in seconds, and a sound."""
    padded = [np.pad(sound, (round(start * RATE), 0)) for start, sound in placed]
    return sum(np.pad(sound, (0, max(map(len, padded)) - len(sound))) for sound in padded)


def over(sound, noise_of, *args, **options):
    """The sound with a noise under the whole of it."""
    return sound + noise_of(len(sound) / RATE, *args, **options)


def tune(notes, seconds=0.4, voice=pluck):
    return join(silence(0.3), *(voice(note, seconds) for note in notes), silence(0.3))
