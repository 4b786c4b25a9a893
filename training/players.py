"""Instruments that play one note at a time into a mix: a sampler, and a model of a string."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tonewire.engines.dsp.resample import HOP, RATE

from .bank import Sample
from .chance import between, happens, pick, spread, wander
from .noises import add, burst, knock, lead_in, thud
from .scores import Note
from .shaping import bell

# Makes a note's sound, given its pitch at every sample.
Voice = Callable[[Note, np.ndarray], np.ndarray]


@dataclass
class Label:
    onset: float
    offset: float
    midi: int
    levels: np.ndarray  # RMS at each hop from the onset, to tell when the note is lost in noise


def hop_levels(audio: np.ndarray) -> np.ndarray:
    power = np.square(np.pad(audio, (0, -len(audio) % HOP + 4 * HOP))).reshape(-1, HOP).mean(axis=1)
    return np.sqrt(np.convolve(power, np.full(4, 0.25), "valid"))


def swell(rng: Generator, t: np.ndarray, seconds: float | np.ndarray) -> np.ndarray:
    """From 0 to 1: at once, as a tongued note does, or by growing out of nothing, as a breathed one does."""
    if happens(rng, 0.55):
        return (1 - np.exp(-t / seconds)) ** between(rng, 1, 2.5)
    return np.minimum(t / 0.01, 1) / (1 + np.exp(between(rng, 2.5, 5.5) - np.minimum(2.5 * t / seconds, 30)))


def sampler(rng: Generator, samples: list[Sample], rings: bool) -> Voice:
    pitches = np.array([sample.midi for sample in samples])
    size = rng.normal(0, 2.5)  # playing a neighbour's sample makes the instrument larger or smaller
    swell_seconds = 0 if rings or happens(rng, 0.5) else spread(rng, 0.01, 0.15)
    knocks = spread(rng, 0.1, 1.5) * (rings and happens(rng, 0.5))

    def voice(note: Note, midi: np.ndarray) -> np.ndarray:
        wanted = note.midi + (size + rng.normal(0, 1)) * (note.midi < 96)
        sample = samples[np.argmin(np.abs(pitches - wanted))]
        skipped = 0 if note.slurred_from is None else between(rng, 0.03, 0.12) if rings else between(rng, 0.08, 0.4)
        place = np.cumsum(2 * 2 ** ((midi - sample.midi) / 12)) + skipped * 2 * RATE
        place = place[place < len(sample.audio) - 1]
        whole, source = place.astype(int), sample.audio[: int(place[-1]) + 2].astype(np.float32)
        sound = source[whole] + (source[whole + 1] - source[whole]) * (place - whole)
        t = np.arange(len(sound)) / RATE
        if swell_seconds and not skipped:
            sound *= swell(rng, t, swell_seconds * between(rng, 0.5, 1.5))
        if rings and happens(rng, 0.3):
            sound *= np.exp(-t * spread(rng, 0.3, 5))
        for partial in rng.integers(1, 5, rng.integers(3)):
            hz = partial * 440 * 2 ** ((note.midi - 69) / 12)
            sound = bell(sound, hz, 2, rng.normal(-1, 7)) if hz < 7000 else sound
        if knocks and not skipped:  # sound fonts tame the noise of the hammer, the pick and the body
            noise = (
                thud(rng) if happens(rng, 0.5) else burst(rng, spread(rng, 0.002, 0.03), spread(rng, 60, 1500), 5000)
            )
            add(sound, noise * knocks * rng.random() * np.abs(sound).max(), 0)
        return sound

    return voice


def string(rng: Generator) -> Voice:
    """A plucked or struck string as decaying partials, on a body that knocks."""
    stiffness, slope, ring_seconds = spread(rng, 3e-6, 4e-4), between(rng, 0.4, 2.0), spread(rng, 0.25, 3)
    dull_hz, loss_hz, weak_below_hz = spread(rng, 700, 8000), spread(rng, 400, 3000), spread(rng, 25, 220)
    body_hz = spread(rng, 70, 130) * np.array([1, *rng.uniform(1.7, 2.3, 2), *rng.uniform(3, 12, 5)])
    knocks, clicks, ripple = spread(rng, 0.02, 0.8), spread(rng, 0.01, 0.6), between(rng, 0.03, 0.4)
    plain = pick(rng, {1: 0.3, 3: 0.3, 8: 1, 12: 1, 24: 4, 48: 3})

    def voice(note: Note, midi: np.ndarray) -> np.ndarray:
        hz = 440 * 2 ** ((note.midi - 69) / 12)
        order = np.arange(1, plain + 1)
        stiff = stiffness * 2 ** (max(note.midi - 55, 0) / 10)
        ratio = order * np.sqrt((1 + stiff * order**2) / (1 + stiff))
        order, ratio = order[ratio * hz < 7600], ratio[ratio * hz < 7600]
        level = order**-slope * (0.1 + np.abs(np.sin(np.pi * order * between(rng, 0.08, 0.4))))
        level *= 10 ** rng.normal(0, ripple, len(order)) / (1 + (ratio * hz / dull_hz) ** 2)
        level /= 1 + (weak_below_hz / (ratio * hz)) ** 2
        level[0] *= pick(rng, {1: 8, 0.1: 1})
        count = -(-len(midi) // 64)
        t = np.arange(count + 1) * 64 / RATE
        loss = (1 + (ratio * hz / loss_hz) ** 1.4) / ring_seconds * 2 ** rng.normal(0, 0.5, len(order))
        gains = level[:, None] * (0.7 * np.exp(-np.outer(loss, t)) + 0.3 * np.exp(-np.outer(loss, t) / 4))
        beats = np.cos(2 * np.pi * np.outer(rng.uniform(0.2, 4, len(order)), t))
        gains *= 1 + beats * rng.uniform(0, 0.7, (len(order), 1)) * rng.random()
        cycles = np.cumsum(440 / RATE * 2 ** ((np.pad(midi, (0, count * 64 - len(midi)), "edge") - 69) / 12))
        phases = rng.uniform(0, 2 * np.pi, len(order)) * pick(rng, {0.1: 1, 1: 1})
        sound = partials(cycles, ratio, phases, gains)[: len(midi)]
        sound *= 1 - np.exp(-np.arange(len(sound)) / (RATE * spread(rng, 0.0003, 0.006)))
        sound /= np.abs(sound).max()
        force = spread(rng, 0.4, 1.5) * (1 if note.slurred_from is None else 0.2)
        add(sound, knock(rng, body_hz, between(rng, 0.015, 0.07)) * knocks * force, 0)
        add(sound, burst(rng, spread(rng, 0.001, 0.012), 300, spread(rng, 1500, 8000)) * clicks * force, 0)
        return sound

    return voice


def oscillator(rng: Generator) -> Voice:
    """A synthesizer or a test tone: a sine, with at most a trace of harmonics."""
    harmonics = [spread(rng, 0.01, 0.5) * happens(rng, 0.3) for _ in range(2)]
    rise_seconds, decay = spread(rng, 0.001, 0.03), spread(rng, 0.3, 3) * happens(rng, 0.35)

    def voice(note: Note, midi: np.ndarray) -> np.ndarray:
        hz, t = 440 * 2 ** ((midi[-1] - 69) / 12), np.arange(len(midi)) / RATE
        levels = [level * (order * hz < 7600) for order, level in enumerate([1, *harmonics], 1)]
        sound = sum(level * np.sin(2 * np.pi * order * hz * t) for order, level in enumerate(levels, 1))
        return sound * np.minimum(t / rise_seconds, 1) * np.exp(-decay * t)

    return voice


def partials(cycles: np.ndarray, ratios: np.ndarray, phases: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """A sum of sines. `gains` has a row for each, with a point at both ends of every equal stretch of `cycles`."""
    stretches = gains.shape[1] - 1
    cycles = cycles.reshape(stretches, -1)
    starts = (np.outer(ratios, cycles[:, 0]) % 1 * 2 * np.pi + phases[:, None]).astype(np.float32)
    within = (2 * np.pi * (cycles - cycles[:, :1])).astype(np.float32)
    waves = np.sin(starts[..., None] + ratios.astype(np.float32)[:, None, None] * within)
    gains = np.maximum(gains, 1e-9).astype(np.float32)
    early, late = (np.einsum("ps,psn->sn", ends, waves) for ends in (gains[:, :-1], gains[:, 1:]))
    return (early + (late - early) * np.linspace(0, 1, within.shape[1], endpoint=False)).ravel()


def perform(
    rng: Generator, notes: list[Note], voice: Voice, count: int, *, rings: bool, fretted: bool, lingers: bool = False
) -> tuple[np.ndarray, list[Label]]:
    """Play the notes, with a player's tuning, vibrato, slurs and finger noise."""
    audio, labels = np.zeros(count), []
    tuning = pick(rng, {0.05: 2, 0.2: 2}) * rng.normal()
    vibrato = spread(rng, 0.03, 0.4) * happens(rng, 0.25 * fretted if rings else 0.5)
    release_seconds = spread(rng, 0.03, 0.16) if lingers else spread(rng, 0.005, 0.07)
    fingers = spread(rng, 0.01, 0.2) * (fretted and happens(rng, 0.7))
    breathy = pick(rng, {0: 3 if rings else 1, 0.8: 1})
    for note in notes:
        held = min(note.offset, count / RATE) - note.onset
        if held < 0.02:
            continue
        t = np.arange(int((held + 6 * release_seconds) * RATE)) / RATE
        midi = note.midi + np.clip(tuning + rng.normal(0, 0.06), -0.45, 0.45) + 0 * t
        midi += vibrato * np.sin(2 * np.pi * between(rng, 4.5, 7) * t) * np.minimum(t / between(rng, 0.1, 0.6), 1)
        if fretted:  # a hard pluck starts sharp
            midi += spread(rng, 0.01, 0.3) * np.exp(-t / between(rng, 0.03, 0.15))
        elif not rings:
            midi += 0.04 * wander(rng, len(t), 2000)
            start = rng.normal(-0.15, 0.45) if note.slurred_from is None else np.sign(note.slurred_from - note.midi)
            midi += start * rng.random() * np.exp(-t / spread(rng, 0.008, 0.04))
        sound = voice(note, midi)
        t = t[: len(sound)]
        sound = sound * np.exp(np.minimum(held - t, 0) / release_seconds) * np.minimum((t[-1] - t) / 0.02, 1)
        if note.slurred_from is not None:
            sound *= np.minimum(t / (spread(rng, 0.002, 0.015) if rings else spread(rng, 0.008, 0.06)), 1)
        peak = np.abs(sound[: RATE // 4]).max() + 1e-9
        sound *= note.gain / peak * (0.6 if rings and note.slurred_from else 1)
        attack = int(np.argmax(np.abs(sound) > 0.1 * np.abs(sound[: RATE // 3]).max()))
        add(audio, sound, note.onset)
        if note.slurred_from is None and happens(rng, breathy):
            lead_in(rng, audio, note.onset + attack / RATE, note.gain)
        if fingers:  # the pick touches the string before it lets go, and the hand moves afterwards
            for moment in (note.onset - spread(rng, 0.005, 0.07), note.onset + held):
                touch = burst(rng, spread(rng, 0.001, 0.02), spread(rng, 80, 2000), spread(rng, 500, 7000))
                add(audio, touch * fingers * rng.random() * note.gain, moment)
        offset = note.onset + min(held + release_seconds, t[-1])
        labels.append(Label(note.onset + attack / RATE, offset, note.midi, hop_levels(sound[attack:])))
    return audio, labels
