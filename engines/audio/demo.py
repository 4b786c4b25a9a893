"""A short synthesised performance: a string is tuned, then come a melody and some chords."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from ..dsp.arrays import Floats
from ..theory.notes import to_hz
from .source import Source

RATE = 32000
BEAT_SECONDS = 0.3
TUNING_CENTS = ((-31, -12), (-12, 0), (0, 0))  # where each pluck of the A string starts and ends
MELODY = ((57, 2), (60, 1), (62, 1), (64, 2), (64, 2), (67, 1), (64, 1), (62, 1), (60, 1), (62, 2), (59, 2), (57, 4))
CHORDS = ((41, 48, 53, 57, 60, 65), (48, 52, 55, 60, 64), (43, 47, 50, 55, 59, 67), (45, 52, 55, 60, 64))
_PARTIALS = 10
_PLUCK_GAIN, _STRUM_GAIN, _NOISE_RMS = 0.14, 0.55, 2e-4
_ATTACK_SECONDS, _RELEASE_SECONDS = 0.002, 0.04
_GLIDE_START, _GLIDE_END = 0.3, 0.8  # as shares of a note's length
_PLUCK_POSITION, _COMB_FLOOR, _ROLL_OFF = 0.7, 0.2, 1.2  # these shape the spectrum
_DECAY_RATE, _DECAY_RATE_PER_PARTIAL = 0.5, 0.35  # a second
_STRING_DELAY_SECONDS = 0.012
_TUNED_NOTE, _TUNING_SECONDS = 45, 1.8
_CHORD_BEATS = 6


def _pluck(note: int, seconds: float, cents: tuple[float, float] = (0, 0)) -> Floats:
    """Synthesise a plucked string, which glides between the two offsets in `cents`."""
    t = np.arange(round(seconds * RATE), dtype=np.float32) / RATE
    hz = to_hz(note) * 2 ** (np.interp(t, (_GLIDE_START * seconds, _GLIDE_END * seconds), cents) / 1200)
    phase = (2 * np.pi * (np.cumsum(hz) / RATE % 1)).astype(np.float32)
    order = np.arange(1, _PARTIALS + 1, dtype=np.float32)[:, None]
    levels = (_COMB_FLOOR + np.abs(np.sin(_PLUCK_POSITION * order))) / order**_ROLL_OFF
    decays = np.exp(-t * (_DECAY_RATE + _DECAY_RATE_PER_PARTIAL * order))
    sound = (levels * decays * np.sin(order * phase + order**2)).sum(axis=0)
    envelope = np.clip(np.minimum(t / _ATTACK_SECONDS, (seconds - t) / _RELEASE_SECONDS), 0, 1)
    return np.asarray(_PLUCK_GAIN * sound * envelope, np.float32)


def _strum(notes: tuple[int, ...], seconds: float) -> Floats:
    sound = np.zeros(round(seconds * RATE), np.float32)
    for string, note in enumerate(notes):
        pluck = _pluck(note, seconds - _STRING_DELAY_SECONDS * string)
        sound[-len(pluck) :] += _STRUM_GAIN * pluck
    return sound


def _performance() -> Iterator[Floats]:
    rest = np.zeros(RATE // 2, np.float32)
    yield rest
    yield from (_pluck(_TUNED_NOTE, _TUNING_SECONDS, cents) for cents in TUNING_CENTS)
    yield rest
    yield from (_pluck(note, beats * BEAT_SECONDS) for note, beats in MELODY)
    yield rest
    yield from (_strum(chord, _CHORD_BEATS * BEAT_SECONDS) for chord in CHORDS)
    yield rest


class DemoSource(Source):
    def __init__(self, *, repeat: bool) -> None:
        super().__init__("demo", RATE, 1)
        self._repeats = None if repeat else 1

    def blocks(self) -> Iterator[Floats]:
        rng = np.random.default_rng(0)
        for _ in islice(count(), self._repeats):
            for sound in _performance():
                yield (sound + _NOISE_RMS * rng.standard_normal(len(sound), np.float32))[:, None]
