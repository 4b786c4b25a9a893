"""What happens to sound between the instrument and the converter: body, amplifier, room and microphone."""

from __future__ import annotations

import numpy as np
import soxr
from numpy.random import Generator
from scipy import signal

from tonewire.engines.dsp.resample import RATE

from ..sampling import bernoulli, categorical, log_uniform, one_of, smooth_noise
from ..sources.library import Library
from .signals import amplitude, bandpass, convolved, lowpass, peaking, resampled, rms, times_of

_DIRECT_SAMPLES = 48  # of a measured response: the sound that came straight from the source
_OVERSAMPLING = 4


def body(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """Many short resonances, which give every partial its own level, and turn vibrato into tremolo."""
    times = times_of(800)
    response = rng.normal(size=len(times)) * np.exp(-times / log_uniform(rng, 0.001, 0.008))
    response *= log_uniform(rng, 0.3, 2) / np.linalg.norm(response)
    response[0] = 1
    return convolved(audio, response)


def soundboard(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """The air and top resonances of an acoustic guitar, which every attack sets ringing."""
    air_hz = rng.uniform(85, 125)
    for hz in (air_hz, air_hz * rng.uniform(1.8, 2.3), air_hz * rng.uniform(3.3, 4.6)):
        audio = peaking(audio, hz, q=log_uniform(rng, 4, 14), db=rng.uniform(3, 14))
    return audio


def tremolo(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """Deep tremolo, in which each partial swells and sinks in its own way, as a flute's do in a room."""
    length = len(audio)
    angles = 2 * np.pi * np.cumsum(rng.uniform(3.5, 6.5) + 0.6 * smooth_noise(rng, length, period=6000)) / RATE
    depth = np.clip(0.7 + 0.4 * smooth_noise(rng, length, period=10000), 0, 1.2)
    share = 0.5 + 0.5 * depth * rng.random() * np.sin(angles + rng.uniform(0, 6))
    level_db = depth * rng.uniform(0, 4) * np.sin(angles) + rng.uniform(0, 3) * smooth_noise(rng, length, period=2500)
    return (share * body(rng, audio) + (1 - share) * body(rng, audio)) * amplitude(level_db)


def chorus(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """A chorus or a flanger: copies whose delays are modulated, so that each partial beats at its own rate."""
    fine = soxr.resample(audio.astype(np.float32), RATE, _OVERSAMPLING * RATE, quality="LQ")
    times, mixed = np.arange(len(audio)) / RATE, audio
    for _ in range(categorical(rng, {1: 4, 2: 1})):
        rate_hz, delay_seconds = log_uniform(rng, 0.3, 3), log_uniform(rng, 0.004, 0.025)
        depth_seconds = min(log_uniform(rng, 0.0005, 0.0032) / rate_hz, 0.9 * delay_seconds)  # up to 35 cents
        delays = delay_seconds + depth_seconds * np.sin(2 * np.pi * (rate_hz * times + rng.random()))
        delayed = np.interp((times - delays) * _OVERSAMPLING * RATE, np.arange(len(fine)), fine, left=0)
        mixed = mixed + min(rng.uniform(0.5, 1.3), 1) * delayed
    return mixed


def overdrive(rng: Generator, audio: np.ndarray, library: Library, *, drive_db: float) -> np.ndarray:
    """A guitar amplifier: one or two stages of uneven clipping, `drive_db` over the peaks, and a loudspeaker."""
    audio = bandpass(audio, log_uniform(rng, 50, 900 if drive_db > 24 else 400), log_uniform(rng, 2500, 7500))
    driven = soxr.resample(audio.astype(np.float32), RATE, _OVERSAMPLING * RATE, quality="LQ")
    driven /= np.quantile(np.abs(driven[::16]), 0.998) + 1e-9
    stages = 2 if drive_db > 24 and bernoulli(rng, 0.6) else 1
    for _ in range(stages):
        bias = rng.uniform(-0.45, 0.45)
        driven = driven * amplitude(drive_db / stages) + bias
        driven = np.tanh(driven) - np.tanh(bias)
        driven = signal.lfilter([1, -1], [1, -rng.uniform(0.99, 0.998)], driven + 1e-15)  # the coupling capacitor
    audio = soxr.resample(driven.astype(np.float32), _OVERSAMPLING * RATE, RATE, quality="LQ")[: len(audio)]
    if bernoulli(rng, 0.3):
        return cabinet(rng, audio, library)
    audio = peaking(audio, rng.uniform(80, 150), q=1.5, db=rng.uniform(0, 13))
    audio = peaking(audio, log_uniform(rng, 1500, 3500), q=0.7, db=rng.uniform(-2, 10))
    audio = peaking(audio, log_uniform(rng, 400, 1000), q=0.7, db=rng.uniform(-12, 3))
    audio = bandpass(audio, rng.uniform(45, 100), rng.uniform(3500, 6500), order=2)
    return body(rng, audio) if bernoulli(rng, 0.6) else audio


def difference_tones(rng: Generator, clean: np.ndarray, driven: np.ndarray) -> np.ndarray:
    """What a valve whose bias shifts with the signal adds to `driven`. Under a fifth, that is the octave below."""
    clean_level, driven_level = (lowpass(np.abs(each), 12, order=2) for each in (clean, driven))
    beats = np.clip(np.abs(clean) / (clean_level + 0.01 * clean_level.max()), 0, 3)
    return bandpass(beats, rng.uniform(40, 80), rng.uniform(120, 300), order=2) * driven_level


def cabinet(rng: Generator, audio: np.ndarray, library: Library) -> np.ndarray:
    return convolved(audio, resampled(one_of(rng, library.cabinets), speed=log_uniform(rng, 0.7, 1.15))[: RATE // 4])


def _synthetic_room(rng: Generator) -> np.ndarray:
    decay_seconds = log_uniform(rng, 0.15, 2)
    times = times_of(int(min(decay_seconds, 1.2) * RATE))
    bass = lowpass(rng.normal(size=len(times)), 1300) * 10 ** (-3 * times / decay_seconds)
    tail = bass + 0.4 * rng.normal(size=len(times)) * 10 ** (-6 * times / decay_seconds)
    tail *= np.clip((times - rng.uniform(0.002, 0.015)) / 0.01, 0, 1)
    tail[rng.integers(16, 500, 8)] += rng.normal(0, 0.15 * np.linalg.norm(tail), 8)
    return tail


def room(rng: Generator, audio: np.ndarray, library: Library) -> np.ndarray:
    """A measured room as it is, or the tail of a measured or a synthetic one under the direct sound."""
    response = resampled(one_of(rng, library.rooms), speed=log_uniform(rng, 0.8, 1.25))
    if bernoulli(rng, 0.3):
        return convolved(audio, response)
    response[:_DIRECT_SAMPLES] = 0
    if bernoulli(rng, 0.3):
        response = _synthetic_room(rng)
    reverberation = convolved(audio, response)
    return audio + reverberation * rms(audio) / rms(reverberation) * amplitude(rng.uniform(-22, 2))


def microphone(rng: Generator, audio: np.ndarray) -> np.ndarray:
    for _ in range(rng.integers(4)):
        audio = peaking(audio, log_uniform(rng, 70, 6000), q=log_uniform(rng, 0.4, 3), db=rng.normal(0, 5))
    if bernoulli(rng, 0.3):
        audio = bandpass(audio, log_uniform(rng, 25, 300), log_uniform(rng, 3000, 12000), order=int(rng.integers(1, 4)))
    if bernoulli(rng, 0.06):  # a telephone, or a low sample rate
        audio = soxr.resample(soxr.resample(audio, RATE, RATE // 2), RATE // 2, RATE)[: len(audio)]
    if bernoulli(rng, 0.05):
        audio = np.tanh(audio / (np.abs(audio).max() + 1e-12) * log_uniform(rng, 0.7, 3))
    return audio


def automatic_gain(rng: Generator, audio: np.ndarray) -> np.ndarray:
    """The gain at each sample that a compressor, or a laptop's input, would apply."""
    power = lowpass(np.square(audio), log_uniform(rng, 0.5, 4)) / rms(audio) ** 2
    return (power + log_uniform(rng, 0.01, 0.3)) ** -rng.uniform(0.15, 0.4)
