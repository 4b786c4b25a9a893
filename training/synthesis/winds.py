"""A model of a blown or bowed instrument: one unbroken tone that moves from note to note."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.notes import to_hz

from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform, smooth_noise
from .labels import Labelled, attack_level, attack_seconds, measured_label
from .noises import lead_in
from .signals import additive, amplitude, coloured_noise, midi_to_hz, swell

_CONTROL_STEP = 64  # samples between the points of a control curve
_CONTROL_SECONDS = _CONTROL_STEP / RATE
_HIGHEST_HZ = 7800
_FORMANT_OCTAVES = np.linspace(5, 13, 18)
_TAIL_STEPS = 100  # a note is worked out for this long after its end


def _unchained(notes: list[Note]) -> list[Note]:
    """With each pitch change as a slurred note of its own."""
    separate = []
    for note in notes:
        separate.append(Note(note.onset, note.offset, note.midi, note.gain_db, note.slurred_from))
        for change in note.changes:
            separate[-1].offset = change.start
            separate.append(Note(change.start, note.offset, round(change.midi), note.gain_db, separate[-1].midi))
    return separate


def blow(rng: Generator, notes: list[Note], *, length: int) -> Labelled:
    """Winds, brass and bowed strings, whose partials each take their own time to speak."""
    notes = [note for note in _unchained(notes) if note.onset < length / RATE - 0.03]
    times = np.arange(length // _CONTROL_STEP + 1) * _CONTROL_SECONDS
    most_partials = categorical(rng, {1: 0.3, 3: 0.5, 8: 1.5, 20: 3, 36: 3})
    count = int(np.clip(_HIGHEST_HZ / to_hz(min(note.midi for note in notes)), 1, most_partials))
    orders = np.arange(1, count + 1)[:, None]
    midi, deviations = np.full(len(times), float(notes[0].midi)), np.zeros(len(times))
    gains, breath = np.zeros((count, len(times))), np.zeros(len(times))
    tuning, vibrato_depth = rng.normal(0, 0.15), log_uniform(rng, 0.03, 0.5) if bernoulli(rng, 0.55) else 0
    slope, lowpass_hz, highpass_hz = rng.uniform(0.2, 1.8), log_uniform(rng, 500, 6000), log_uniform(rng, 20, 500)
    even_gain, ripple = categorical(rng, {1: 4, 0.12: 1}), rng.uniform(0.05, 0.4)
    formants = rng.normal(0, 0.3, len(_FORMANT_OCTAVES))
    usual_attack_seconds, release_seconds = log_uniform(rng, 0.005, 0.1), log_uniform(rng, 0.006, 0.05)
    for note, following in zip(notes, [*notes[1:], None], strict=True):
        first = int(note.onset / _CONTROL_SECONDS)
        span = slice(first, int(note.offset / _CONTROL_SECONDS) + _TAIL_STEPS)
        ages, partials_hz = np.maximum(times[span] - note.onset, 0), orders * to_hz(note.midi)
        levels = orders**-slope / (1 + (partials_hz / lowpass_hz) ** 2) / (1 + (highpass_hz / partials_hz) ** 2)
        levels *= 10 ** (
            rng.normal(0, ripple, orders.shape) + np.interp(np.log2(partials_hz), _FORMANT_OCTAVES, formants)
        )
        levels[1:4:2] *= even_gain
        levels *= amplitude(note.gain_db) / np.linalg.norm(levels)
        slurred = note.slurred_from is not None
        rise = log_uniform(rng, 0.004, 0.025) if slurred else usual_attack_seconds * log_uniform(rng, 0.6, 1.6)
        rises = rise * orders ** rng.uniform(-0.3, 0.5) * 2 ** rng.normal(0, 0.5, orders.shape)
        end = note.offset - (0 if following and following.slurred_from else release_seconds)
        release = np.maximum(np.minimum(end - times[span], 0) / release_seconds, -30)
        envelope = np.exp(release + np.minimum(ages, 2) * rng.normal(0, 0.4))
        gains[:, span] += levels * envelope * (1 - np.exp(-ages / rises) if slurred else swell(rng, ages, rises))
        chiff = 1 + log_uniform(rng, 0.5, 8) * np.exp(-ages / (2 * rise))
        breath[span] += amplitude(note.gain_db) * envelope * chiff
        midi[max(0, first - 1) :] = note.midi + np.clip(tuning + rng.normal(0, 0.08), -0.44, 0.44)
        growth = np.minimum(ages / rng.uniform(0.05, 0.5), 1)
        deviations[span] = vibrato_depth * np.sin(2 * np.pi * rng.uniform(4.5, 7) * ages) * growth
        if not slurred:
            unsettled = rng.normal(-0.1, 0.4) + smooth_noise(rng, len(ages), period=2.5) * log_uniform(rng, 0.05, 1)
            deviations[span] += unsettled * np.exp(-ages / log_uniform(rng, 0.01, 0.05))
    roughness, transition = log_uniform(rng, 0.1, 2), np.hanning(rng.integers(3, 12))
    midi = np.convolve(np.pad(midi, (len(transition) - 1, 0), "edge"), transition / transition.sum(), "valid")
    midi += deviations + roughness * 0.04 * sum(smooth_noise(rng, len(times), period=period) for period in (3, 40))
    shimmer = smooth_noise(rng, len(times), period=25, rows=count) + smooth_noise(rng, len(times), period=50)
    hz = midi_to_hz(midi)
    gains *= np.exp(0.1 * roughness * shimmer + deviations * rng.normal()) * np.clip(
        (_HIGHEST_HZ - orders * hz) / 400, 0, 1
    )
    cycles = np.cumsum(np.interp(np.arange(length) / _CONTROL_STEP, np.arange(len(hz)), hz)) / RATE
    phases = rng.uniform(0, 2 * np.pi, count) * categorical(rng, {0.15: 1, 1: 2})
    audio = additive(cycles, ratios=orders[:, 0], phases=phases, gains=gains)

    labels = []
    for note in notes:
        delay_seconds = 0.008 if note.slurred_from else attack_seconds(audio[int(note.onset * RATE) :])
        labels.append(measured_label(audio, onset=note.onset + delay_seconds, offset=note.offset, midi=note.midi))
    if bernoulli(rng, 0.5):
        for label in labels:
            lead_in(rng, audio, onset=label.onset, level=attack_level(label.envelope))
    noise = coloured_noise(rng, length, slope=rng.uniform(-0.7, 0.2)) * np.repeat(breath[:-1], _CONTROL_STEP)
    return Labelled(audio + noise * log_uniform(rng, 0.001, 0.06), labels)
