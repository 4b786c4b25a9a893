"""Sound sources for one note at a time: a sampler, a model of a string, and an oscillator."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import RATE
from tonewire.engines.theory.notes import to_hz

from ..music.notes import Note
from ..sampling import bernoulli, categorical, log_uniform
from ..sources.samples import MEDIUM_DYNAMIC, SAMPLE_RATE, Instrument
from .noises import burst, knock, thud
from .signals import additive, amplitude, lowpass, midi_to_hz, mix_in, peaking, swell, times_of

# Makes a note's sound, given its MIDI pitch at every sample. The sound may end sooner.
Voice = Callable[[Note, np.ndarray], np.ndarray]
_DYNAMIC_RANGE_DB = 32.0
_HIGHEST_HZ = 7600
_CONTROL_STEP = 64  # samples between the points of a partial's envelope


def sampler(rng: Generator, instrument: Instrument, *, decays: bool) -> Voice:
    """Plays the sample nearest in pitch and dynamic, with its partials, attack and decay varied."""
    samples = instrument.samples
    pitches, dynamics, lengths = np.array([(each.midi, each.dynamic, len(each.audio)) for each in samples]).T
    size_semitones = rng.normal(0, 1.8)  # playing a neighbour's sample makes the instrument larger or smaller
    usual_dynamic = rng.normal(MEDIUM_DYNAMIC, 0.1)
    swell_seconds = log_uniform(rng, 0.01, 0.13) if not decays and bernoulli(rng, 0.35) else 0
    knock_level = log_uniform(rng, 0.05, 1) if decays and bernoulli(rng, 0.3 if instrument.real else 0.6) else 0
    damping = log_uniform(rng, 0.3, 3) if decays and bernoulli(rng, 0.3) else 0
    ripple_db = categorical(rng, {0: 1, 3: 2, 6: 1.5})
    # How much treble a note gains over the whole range of dynamics, where no sample was played as hard.
    treble_db = rng.uniform(14, 32) if instrument.family == "piano" else rng.uniform(0, 18)

    def voice(note: Note, midi: np.ndarray) -> np.ndarray:
        dynamic = usual_dynamic + note.gain_db / _DYNAMIC_RANGE_DB
        costs = np.abs(pitches - note.midi - (size_semitones if note.midi < 96 else 0)) + 7 * np.abs(dynamics - dynamic)
        costs += 7 * np.maximum(1 - lengths / (2 * len(midi)), 0) + rng.normal(0, 0.6, len(costs))
        sample = samples[costs.argmin()]
        skipped_seconds = 0.0
        if note.slurred_from is not None:
            skipped_seconds = rng.uniform(0.03, 0.12) if decays else rng.uniform(0.08, 0.5)
        skipped = min(skipped_seconds * SAMPLE_RATE, len(sample.audio) / 3)
        positions = np.cumsum(SAMPLE_RATE / RATE * np.exp2((midi - sample.midi) / 12), dtype=float) + skipped
        positions = positions[: np.searchsorted(positions, len(sample.audio) - 1)]
        whole, source = positions.astype(int), sample.audio[: int(positions[-1]) + 2].astype(np.float32)
        sound = source[whole] + np.diff(source)[whole] * (positions - whole).astype(np.float32)
        times, hz = times_of(len(sound)), to_hz(note.midi)
        if swell_seconds and not skipped:
            sound *= swell(rng, times, swell_seconds * rng.uniform(0.5, 1.5))
        if damping:
            sound *= np.exp(-times * damping * rng.uniform(0.5, 1.5))
        bass = lowpass(sound, 1.5 * hz + 400)
        sound = bass + (sound - bass) * amplitude(treble_db * np.clip(dynamic - sample.dynamic, -0.6, 0.3))
        for partial in rng.integers(1, 5, 2 if ripple_db else 0):
            if partial * hz < 7000:
                sound = peaking(sound, partial * hz, q=2.5, db=rng.normal(0, ripple_db))
        if knock_level and not skipped:  # sample libraries tame the noise of the hammer, the pick and the body
            noise = burst(rng, log_uniform(rng, 0.002, 0.03), low_hz=log_uniform(rng, 60, 1500), high_hz=5000)
            noise = thud(rng) if bernoulli(rng, 0.5) else noise
            mix_in(sound, noise * knock_level * rng.random() * np.abs(sound).max(), at=0)
        return sound

    return voice


def string(rng: Generator) -> Voice:
    """A plucked or struck stiff string, as partials that decay and beat, on a body that knocks."""
    inharmonicity, slope = log_uniform(rng, 3e-6, 4e-4), rng.uniform(0.4, 2.0)
    decay_seconds, loss_hz = log_uniform(rng, 0.25, 3), log_uniform(rng, 400, 3000)
    lowpass_hz, highpass_hz = log_uniform(rng, 700, 8000), log_uniform(rng, 25, 220)
    body_hz = log_uniform(rng, 70, 130) * np.array([1, *rng.uniform(1.7, 2.3, 2), *rng.uniform(3, 12, 5)])
    knock_level, click_level = log_uniform(rng, 0.02, 0.8), log_uniform(rng, 0.01, 0.6)
    ripple, partial_count = rng.uniform(0.03, 0.4), categorical(rng, {3: 0.4, 6: 1, 12: 1.5, 24: 4, 40: 1.5})

    def voice(note: Note, midi: np.ndarray) -> np.ndarray:
        hz, orders = to_hz(note.midi), np.arange(1, partial_count + 1)
        stiffness = inharmonicity * 2 ** (max(note.midi - 55, 0) / 10)
        ratios = orders * np.sqrt((1 + stiffness * orders**2) / (1 + stiffness))
        orders, ratios = orders[ratios * hz < _HIGHEST_HZ], ratios[ratios * hz < _HIGHEST_HZ]
        partials_hz, count = ratios * hz, len(orders)
        levels = orders**-slope * (0.1 + np.abs(np.sin(np.pi * orders * rng.uniform(0.08, 0.4))))
        levels *= 10 ** rng.normal(0, ripple, count) / (1 + (partials_hz / lowpass_hz / 2 ** (note.gain_db / 12)) ** 2)
        levels /= 1 + (highpass_hz / partials_hz) ** 2
        levels[0] *= categorical(rng, {1: 9, 0.1: 1})
        steps = -(-len(midi) // _CONTROL_STEP)
        times = np.arange(steps + 1) * _CONTROL_STEP / RATE
        losses = (1 + (partials_hz / loss_hz) ** 1.4) / decay_seconds * 2 ** rng.normal(0, 0.5, count)
        aftersound = np.exp(-np.minimum(np.outer(losses, times) / 4, 20))
        gains = levels[:, None] * (0.7 * aftersound**4 + 0.3 * aftersound)
        beats = np.cos(2 * np.pi * np.outer(rng.uniform(0.2, 4, count), times))
        gains *= 1 + beats * rng.uniform(0, 0.9, (count, 1)) * rng.random()
        cycles = np.cumsum(midi_to_hz(np.pad(midi, (0, -len(midi) % _CONTROL_STEP), "edge")), dtype=float) / RATE
        phases = rng.uniform(0, 2 * np.pi, count) * categorical(rng, {0.1: 1, 1: 1})
        sound = additive(cycles, ratios=ratios, phases=phases, gains=gains)[: len(midi)]
        sound[:800] *= 1 - np.exp(-times_of(len(sound[:800])) / log_uniform(rng, 0.0003, 0.006))
        sound /= np.abs(sound).max()
        force = log_uniform(rng, 0.4, 1.5) * (1 if note.slurred_from is None else 0.2)
        click = burst(rng, log_uniform(rng, 0.001, 0.012), low_hz=300, high_hz=log_uniform(rng, 1500, 8000))
        mix_in(sound, knock(rng, body_hz, rng.uniform(0.015, 0.07)) * knock_level * force, at=0)
        mix_in(sound, click * click_level * force, at=0)
        return sound

    return voice


def oscillator(rng: Generator) -> Voice:
    """A synthesizer or a test tone: a sine, a few harmonics, or those with no fundamental."""
    orders = np.arange(1, categorical(rng, {1: 3, 3: 1.5, 6: 3, 12: 1}) + 1)
    levels = orders ** -rng.uniform(0.5, 2) * 10 ** rng.normal(0, log_uniform(rng, 0.02, 0.3), len(orders))
    no_fundamental = len(orders) > 3 and bernoulli(rng, 0.35)
    rise_seconds, decay = log_uniform(rng, 0.001, 0.03), log_uniform(rng, 0.3, 4) if bernoulli(rng, 0.5) else 0

    def voice(note: Note, midi: np.ndarray) -> np.ndarray:
        angles, times = 2 * np.pi * np.cumsum(midi_to_hz(midi), dtype=float) / RATE, times_of(len(midi))
        angles = (angles % (2 * np.pi)).astype(np.float32)
        audible = orders[orders * to_hz(note.midi) < _HIGHEST_HZ]
        audible = audible[1:] if no_fundamental and len(audible) > 4 else audible
        sound = sum(float(levels[order - 1]) * np.sin(int(order) * angles + rng.uniform(0, 6)) for order in audible)
        return sound * np.minimum(times / rise_seconds, 1) * np.exp(-decay * times)

    return voice
