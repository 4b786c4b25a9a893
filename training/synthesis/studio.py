"""Records a performance: through an amplifier or a room, with noise, at any level."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP, HOP_SECONDS, RATE

from ..sampling import bernoulli, log_uniform
from ..sources.library import Library
from . import effects, noises
from .labels import Label, Labelled
from .signals import amplitude, hop_levels, rms
from .vocals import talk

_LOUDEST_RMS = 0.1  # the level of every clip; batches give it another
_AUDIBLE_SHARE = amplitude(-50)  # of a note's own peak
_GATE_FADE_SAMPLES = 400


def record(
    rng: Generator,
    played: Labelled,
    library: Library,
    *,
    is_real: bool = False,
    drive_db: float = 0,
    chorus_share: float = 0.03,
) -> Labelled:
    """A real take has its own room and noise, so it gets less of both. `drive_db` is an amplifier's overdrive."""
    audio, labels, length = played.audio, played.labels, len(played.audio)
    dry_levels = hop_levels(audio) + 1e-9
    if drive_db:
        hiss = noises.background(rng, length) * dry_levels.max() * amplitude(rng.uniform(-55, -25) - drive_db)
        audio = effects.overdrive(rng, audio + hiss, library, drive_db=drive_db)
    elif bernoulli(rng, 0.04):
        audio = effects.cabinet(rng, audio, library)
    elif bernoulli(rng, 0.3 if is_real else 0.4):
        audio = effects.body(rng, audio)
    if bernoulli(rng, chorus_share):
        audio = effects.chorus(rng, audio)
    if bernoulli(rng, 0.3 if is_real or drive_db else 0.6):
        audio = effects.room(rng, audio, library)
    audio = effects.microphone(rng, audio)
    if bernoulli(rng, 0.06):
        audio = audio * effects.automatic_gain(rng, audio)
    audio = audio * _LOUDEST_RMS / (hop_levels(audio).max() + 1e-9)
    gain = rms(audio) / rms(played.audio)

    floor = _LOUDEST_RMS * (amplitude(rng.uniform(-72, -24)) if labels else log_uniform(rng, 0.001, 0.5))
    if bernoulli(rng, 0.93):
        audio += noises.background(rng, length) * floor
    speech_hz = played.speech_hz
    if labels and bernoulli(rng, 0.04):
        talker = talk(rng, library.speakers, length=length)
        audio, speech_hz = (
            audio + talker.audio / rms(talker.audio) * rms(audio) * log_uniform(rng, 0.05, 0.4),
            talker.speech_hz,
        )
    if labels:
        audio += _interference(rng, length, library) * _LOUDEST_RMS
    for label in labels:
        _end_when_inaudible(label, floor / gain / amplitude(drive_db), share=_AUDIBLE_SHARE / amplitude(drive_db))
        if label.level_db is not None:
            label.level_db += 20 * np.log10(gain)
    if labels and not is_real and bernoulli(rng, 0.25):
        _gate_rests(rng, audio, labels)
    return Labelled(audio.astype(np.float32), labels, speech_hz)


def _interference(rng: Generator, length: int, library: Library) -> np.ndarray:
    """Noises that come while the music plays, relative to its loudest level."""
    audio = np.zeros(length)
    if bernoulli(rng, 0.08):
        audio += noises.clatter(rng, length, library, per_second=1.5) * log_uniform(rng, 0.05, 1)
    if bernoulli(rng, 0.15):
        audio += noises.recorded(rng, length, library, family="handling" if bernoulli(rng, 0.5) else "") * log_uniform(
            rng, 0.02, 0.4
        )
    if bernoulli(rng, 0.1):
        audio += noises.metronome(rng, length) * log_uniform(rng, 0.08, 1.5)
    return audio


def _end_when_inaudible(label: Label, floor: float, *, share: float) -> None:
    if label.envelope is not None:
        audible = np.flatnonzero(label.envelope > max(share * label.envelope.max(), 0.2 * floor))
        label.offset = min(label.offset, label.onset + (audible.max(initial=0) + 4) * HOP_SECONDS)
        label.envelope = None


def _gate_rests(rng: Generator, audio: np.ndarray, labels: list[Label]) -> None:
    """Silence between the notes, as an edit or a noise gate leaves it."""
    free = 0.0
    for label in sorted(labels, key=lambda label: label.onset):
        start, end = int(free * RATE), int((label.onset - log_uniform(rng, 0.003, 0.25)) * RATE)
        if end - start > _GATE_FADE_SAMPLES + HOP:
            audio[start:end] *= np.maximum(1 - np.arange(end - start) / _GATE_FADE_SAMPLES, 0) if free else 0
        free = max(free, label.offset + 0.02)
