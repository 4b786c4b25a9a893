"""Excerpts of real, labelled takes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP, RATE
from tonewire.engines.theory.notes import HIGHEST, LOWEST

from ..sampling import log_uniform, one_of
from ..sources.library import Library
from ..sources.recordings import Take
from ..synthesis.labels import Label, Labelled
from ..synthesis.signals import mix_in, resampled, rms
from ..synthesis.studio import record
from .choices import LENGTH, SECONDS, random_drive_db

_CERTAIN_SECONDS = 0.08  # a note whose length is only the written one sounds for so long at least
_PEDAL_SECONDS = 0.5  # and perhaps for so long after its written end


def _excerpt(rng: Generator, take: Take, *, semitones: float, uncertain_seconds: float = 0) -> Labelled:
    """Part of a real take, played faster or slower to move its pitch."""
    shift = semitones + rng.uniform(-0.2, 0.15)
    speed = 2 ** (shift / 12)
    length = int(LENGTH * speed) + 64
    start = int(rng.integers(max(1, len(take.audio) - length)))
    labels = []
    for onset, offset, midi, probability in take.notes:
        onset, offset = (onset - start / RATE) / speed, (offset - start / RATE) / speed
        if offset > 0 and onset < SECONDS and LOWEST <= round(midi + shift) <= HIGHEST:
            label = Label(onset, offset, round(midi + shift), is_onset=onset > 0, probability=probability)
            labels.append(replace(label, uncertain_seconds=uncertain_seconds))
    audio = resampled(np.pad(take.audio[start : start + length], (0, length)), speed=speed)[:LENGTH]
    audio[:HOP] *= np.linspace(0, 1, HOP)
    return Labelled(audio, labels)


def real_guitar(rng: Generator, library: Library) -> Labelled:
    played = _excerpt(rng, one_of(rng, library.takes["guitar"]), semitones=int(rng.integers(-7, 8)))
    return record(rng, played, library, is_real=True, drive_db=random_drive_db(rng, 0.12), chorus_share=0.2)


def real_guitar_duet(rng: Generator, library: Library) -> Labelled:
    """Two takes at once, or one doubled at an interval: real polyphony from solo playing."""
    takes = [one_of(rng, library.takes["guitar"]) for _ in range(2)]
    lower, upper = (_excerpt(rng, take, semitones=int(rng.integers(-9, 1)) + 6 * n) for n, take in enumerate(takes))
    mix_in(lower.audio, upper.audio * rms(lower.audio) / rms(upper.audio) * log_uniform(rng, 0.6, 1.6), at=0)
    played = Labelled(lower.audio, lower.labels + upper.labels)
    return record(rng, played, library, is_real=True, drive_db=random_drive_db(rng, 0.3))


def real_violin(rng: Generator, library: Library) -> Labelled:
    take = one_of(rng, library.takes["violin"])
    played = _excerpt(rng, take, semitones=int(rng.integers(-9, 3)), uncertain_seconds=0.03)
    return record(rng, played, library, is_real=True)


def real_singing(rng: Generator, library: Library) -> Labelled:
    take = one_of(rng, library.takes["voice-pjs"])
    played = _excerpt(rng, take, semitones=rng.triangular(-5, 0, 8), uncertain_seconds=0.01)
    return record(rng, played, library, is_real=True)


def chant(rng: Generator, library: Library) -> Labelled:
    take = one_of(rng, library.takes["voice-chant"])
    played = _excerpt(rng, take, semitones=rng.uniform(-5, 2), uncertain_seconds=0.01)
    return record(rng, played, library, is_real=True)


def real_piano(rng: Generator, library: Library) -> Labelled:
    take = one_of(rng, library.takes["piano-goldberg"])
    played = _excerpt(rng, take, semitones=int(rng.integers(-6, 7)), uncertain_seconds=0.015)
    for label in played.labels:
        label.may_sound_until = label.offset + _PEDAL_SECONDS
        label.offset = min(label.offset, label.onset + _CERTAIN_SECONDS)
    return record(rng, played, library, is_real=True)


def metal(rng: Generator, library: Library) -> Labelled:
    take = one_of(rng, library.takes["guitar-metal"])
    played = _excerpt(rng, take, semitones=int(rng.integers(-3, 4)), uncertain_seconds=0.01)
    return record(rng, played, library, is_real=True)
