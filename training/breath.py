"""A singer, or a bowed or blown instrument: one unbroken tone that moves from note to note."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from tonewire.engines.dsp.resample import RATE

from .chance import between, happens, pick, spread, wander
from .noises import add, burst, lead_in
from .players import Label, hop_levels, partials, swell
from .scores import Note
from .shaping import band, coloured, rms

STEP = 64  # samples between the points of a control curve
TICK = STEP / RATE
VOWELS_HZ = np.array([
    (750, 1200, 2600), (650, 1700, 2500), (500, 1900, 2600), (400, 2100, 2700), (290, 2250, 3000),
    (550, 900, 2500), (430, 800, 2600), (320, 800, 2300), (500, 1400, 2500),
])  # fmt: skip
NASAL_HZ = np.array([250, 1100, 2400])


def _follow(targets: np.ndarray, seconds: float) -> np.ndarray:
    keep = np.exp(-TICK / seconds)
    return signal.lfilter([1 - keep], [1, -keep], targets - targets[..., :1]) + targets[..., :1]


def _sound(rng: Generator, midi: np.ndarray, gains: np.ndarray) -> np.ndarray:
    order = np.arange(1, len(gains) + 1)
    hz = 440 * 2 ** ((midi - 69) / 12)
    gains = gains * np.clip((7800 - np.outer(order, hz)) / 400, 0, 1)
    cycles = np.cumsum(np.interp(np.arange((len(midi) - 1) * STEP) / STEP, np.arange(len(midi)), hz)) / RATE
    return partials(cycles, order, rng.uniform(0, 2 * np.pi, len(order)) * pick(rng, {0.15: 1, 1: 2}), gains)


def _orders(notes: list[Note], most: int) -> np.ndarray:
    lowest_hz = 440 * 2 ** ((min(note.midi for note in notes) - 69) / 12)
    return np.arange(1, int(np.clip(7800 / lowest_hz, 1, most)) + 1)[:, None]


def _label(note: Note, audio: np.ndarray, onset: float) -> Label:
    return Label(onset, note.offset, note.midi, hop_levels(audio[int(onset * RATE) : int(note.offset * RATE)]))


def blow(rng: Generator, notes: list[Note], count: int) -> tuple[np.ndarray, list[Label]]:
    """Winds, brass and bowed strings, whose partials each take their own time to speak."""
    t = np.arange(count // STEP + 1) * TICK
    order = _orders(notes, pick(rng, {1: 0.4, 3: 0.5, 8: 1, 20: 3, 40: 4}))
    midi, bends = np.full(len(t), float(notes[0].midi)), np.zeros(len(t))
    gains, air = np.zeros((len(order), len(t))), np.zeros(len(t))
    tuning, depth = rng.normal(0, 0.17), spread(rng, 0.03, 0.5) * happens(rng, 0.55)
    slope, corner_hz, hollow = between(rng, 0.2, 1.8), spread(rng, 500, 6000), pick(rng, {1: 4, 0.15: 1})
    weak_below_hz, ripple, formants = spread(rng, 20, 450), between(rng, 0.05, 0.4), rng.normal(0, 0.3, 18)
    attack_seconds, release_seconds = spread(rng, 0.005, 0.12), spread(rng, 0.006, 0.05)
    for note, after in zip(notes, [*notes[1:], None], strict=True):
        first, since = int(note.onset / TICK), np.maximum(t - note.onset, 0)
        hz = order * 440 * 2 ** ((note.midi - 69) / 12)
        level = order**-slope / (1 + (hz / corner_hz) ** 2) / (1 + (weak_below_hz / hz) ** 2)
        level *= 10 ** (rng.normal(0, ripple, hz.shape) + np.interp(np.log2(hz), np.linspace(5, 13, 18), formants))
        level[1:4:2] *= hollow
        level *= note.gain / np.linalg.norm(level)
        slurred = note.slurred_from is not None
        speak = spread(rng, 0.004, 0.025) if slurred else attack_seconds * spread(rng, 0.6, 1.6)
        speaks = speak * order ** between(rng, -0.3, 0.5) * 2 ** rng.normal(0, 0.5, hz.shape)
        end = note.offset - (0 if after and after.slurred_from else release_seconds)
        shape = 1 - np.exp(-since / speaks) if slurred else swell(rng, since, speaks)
        fade = np.exp(
            np.maximum(np.minimum(end - t, 0) / release_seconds, -30) + np.minimum(since, 2) * rng.normal(0, 0.4)
        )
        gains += level * shape * fade
        air += note.gain * (t >= note.onset) * fade * (1 + spread(rng, 0.5, 8) * np.exp(-since / (2 * speak)))
        midi[max(0, first - 1) :] = note.midi + np.clip(tuning + rng.normal(0, 0.08), -0.42, 0.42)
        vibrato = (
            depth * np.sin(2 * np.pi * between(rng, 4.5, 7) * since) * np.minimum(since / rng.uniform(0.05, 0.5), 1)
        )
        unsettled = rng.normal(-0.1, 0.4) + wander(rng, len(t), 2.5) * spread(rng, 0.05, 1.2)
        scoop = unsettled * (not slurred) * np.exp(-since / spread(rng, 0.01, 0.05))
        bends[first:] = (vibrato + scoop)[first:]
    rough = spread(rng, 0.1, 2)
    midi = (
        _follow(midi, spread(rng, 0.002, 0.018))
        + bends
        + rough * 0.04 * (wander(rng, len(t), 3) + wander(rng, len(t), 40))
    )
    gains *= np.exp(
        rough * (0.1 * wander(rng, len(t), 25, len(order)) + 0.1 * wander(rng, len(t), 50)) + bends * rng.normal()
    )
    audio = _sound(rng, midi, gains)
    labels = []
    for note in (note for note in notes if note.onset < t[-1] - 0.02):
        start = np.abs(audio[int(note.onset * RATE) :][: RATE // 3])
        labels.append(_label(note, audio, note.onset + np.argmax(start > 0.1 * start.max()) / RATE))
    for label in labels if happens(rng, 0.5) else []:
        lead_in(rng, audio, label.onset, label.levels.max())
    noise = coloured(rng, count, between(rng, -0.7, 0.2)) * np.repeat(air[:-1], STEP)
    return audio + noise * spread(rng, 0.001, 0.06), labels


def sing(rng: Generator, notes: list[Note], count: int, *, plainly: bool = False) -> tuple[np.ndarray, list[Label]]:
    """A source-filter voice, with consonants, scoops, glides and an amateur's tuning.

    One who sings `plainly` does as in speech: the pitch drops in after an unvoiced consonant, then sags and drifts.
    """
    t = np.arange(count // STEP + 1) * TICK
    order, size, loose = _orders(notes, 44), between(rng, 0.85, 1.25), spread(rng, 0.45, 1.4)
    midi, level, bends = np.full(len(t), float(notes[0].midi)), np.zeros(len(t)), np.zeros(len(t))
    formants, noises = np.tile(VOWELS_HZ[0, :, None], len(t)).astype(float), np.zeros(count)
    tuning, depth = rng.normal(0, 0.18), spread(rng, 0.08, 0.9) * happens(rng, 0.25 if plainly else 0.55)
    for note, after in zip(notes, [*notes[1:], None], strict=True):
        first, last, since = int(note.onset / TICK), int(note.offset / TICK) + 1, np.maximum(t - note.onset, 0)
        lead = first
        if note.slurred_from is None or happens(rng, 0.5):
            formants[:, first:] = (rng.choice(VOWELS_HZ) * rng.uniform(0.92, 1.08, 3))[:, None]
            consonant = pick(rng, {"none": 2, "hummed": 3, "stop": 2, "hiss": 2})
            lead = max(0, first - int(between(rng, 0.03, 0.1) / TICK)) if consonant != "none" else first
            level[lead:first] = note.gain * between(rng, 0.15, 0.6) * (consonant == "hummed")
            formants[:, lead:first] = NASAL_HZ[:, None]
            if consonant == "stop":
                add(
                    noises,
                    burst(rng, 0.008, 800, 6000) * note.gain * rng.random(),
                    note.onset - between(rng, 0.01, 0.04),
                )
            elif consonant == "hiss":
                hiss = band(rng.normal(size=(first - lead) * STEP + 1), spread(rng, 1000, 5000), 7800, 2)
                add(noises, hiss * np.hanning(len(hiss)) * note.gain * spread(rng, 0.02, 0.4), lead * TICK)
            scoop = (rng.normal(-0.8, 0.9) * loose) * np.exp(-since / spread(rng, 0.015, 0.09))
        else:
            consonant, scoop = None, 0 * t
        if plainly:
            quick = rng.normal(0.8 if consonant in ("stop", "hiss") else 0, 0.7) * (consonant is not None)
            sag = rng.normal(-0.4, 0.4) * np.exp(-since / spread(rng, 0.06, 0.25)) * np.minimum(since / 0.04, 1)
            scoop = scoop * happens(rng, 0.25) + quick * np.exp(-since / spread(rng, 0.012, 0.04)) + sag * loose
        level[first:last] = (note.gain * np.exp(np.minimum(since, 1.5) * rng.normal(-0.2, 0.5)))[first:last]
        if happens(rng, 0.4):  # a diphthong, or a closing consonant, which begins no note
            formants[:, int(rng.uniform(first + 0.4 * (last - first), last)) :] = rng.choice([*VOWELS_HZ, NASAL_HZ])[
                :, None
            ]
        turn = first if happens(rng, 0.5) else lead
        midi[turn:] = note.midi + np.clip(tuning + rng.normal(0, 0.2 * loose), -0.49, 0.49)
        vibrato = depth * np.sin(2 * np.pi * between(rng, 4.5, 6.8) * since) * np.clip(since / 0.3 - 0.4, 0, 1)
        fall = rng.normal(-0.7, 0.8) * loose * np.exp(np.minimum(t - note.offset, 0) / 0.03)
        bends[lead:] = (scoop + vibrato + fall * (not after or after.slurred_from is None))[lead:]
    glided = ndimage.gaussian_filter1d(midi, spread(rng, 0.01, 0.035) / TICK)
    overshoot = (glided - ndimage.gaussian_filter1d(glided, 0.05 / TICK)) * between(rng, 0, 0.5)
    midi = glided + overshoot + ndimage.gaussian_filter1d(bends, 2)
    midi += loose * (0.13 * wander(rng, len(t), 45) + 0.07 * wander(rng, len(t), 12) + 0.05 * wander(rng, len(t), 2))
    hz, level = order * 440 * 2 ** ((midi - 69) / 12), _follow(level, spread(rng, 0.008, 0.035))
    gains = order ** -between(rng, 0.7, 2.0) * np.exp(0.15 * wander(rng, len(t), 20, len(order)))
    for centre_hz in [*(ndimage.gaussian_filter1d(formants, 3) * size), 3500 * size, 4500 * size]:
        gains = gains / np.hypot(1 - (hz / centre_hz) ** 2, hz * (70 + 0.04 * centre_hz) / centre_hz**2)
    gains *= level * np.exp(0.1 * wander(rng, len(t), 30)) / np.linalg.norm(gains, axis=0)
    audio = _sound(rng, midi, gains)
    air = coloured(rng, count, -0.2, 8) * np.repeat(level[:-1], STEP) * spread(rng, 0.002, 0.06)
    labels = [_label(note, audio, note.onset) for note in notes if note.onset < t[-1] - 0.02]
    return audio + air + noises * 2 * rms(audio), labels
