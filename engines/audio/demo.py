"""A short made-up performance: a string is tuned, then come a melody and some chords."""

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


def _pluck(note: int, seconds: float, cents: tuple[float, float] = (0, 0)) -> Floats:
    t = np.arange(round(seconds * RATE), dtype=np.float32) / RATE
    hz = to_hz(note) * 2 ** (np.interp(t, (0.3 * seconds, 0.8 * seconds), cents) / 1200)
    phase = (2 * np.pi * (np.cumsum(hz) / RATE % 1)).astype(np.float32)
    order = np.arange(1, 11, dtype=np.float32)[:, None]
    levels = (0.2 + np.abs(np.sin(0.7 * order))) / order**1.2
    sound = (levels * np.exp(-t * (0.5 + 0.35 * order)) * np.sin(order * phase + order**2)).sum(axis=0)
    return np.asarray(0.14 * sound * np.clip(np.minimum(t / 0.002, (seconds - t) / 0.04), 0, 1), np.float32)


def _strum(notes: tuple[int, ...], seconds: float) -> Floats:
    sound = np.zeros(round(seconds * RATE), np.float32)
    for string, note in enumerate(notes):
        pluck = _pluck(note, seconds - 0.012 * string)
        sound[-len(pluck) :] += 0.55 * pluck
    return sound


def _performance() -> Iterator[Floats]:
    rest = np.zeros(RATE // 2, np.float32)
    yield rest
    yield from (_pluck(45, 1.8, cents) for cents in TUNING_CENTS)
    yield rest
    yield from (_pluck(note, beats * BEAT_SECONDS) for note, beats in MELODY)
    yield rest
    yield from (_strum(chord, 6 * BEAT_SECONDS) for chord in CHORDS)
    yield rest


class DemoSource(Source):
    def __init__(self, *, repeat: bool) -> None:
        super().__init__("demo", RATE, 1)
        self._times = None if repeat else 1

    def blocks(self) -> Iterator[Floats]:
        hiss = np.random.default_rng(0)
        for _ in islice(count(), self._times):
            for sound in _performance():
                yield (sound + 2e-4 * hiss.standard_normal(len(sound), np.float32))[:, None]
