"""Accompaniments, with the chords that the player had in mind."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from tonewire.engines.theory.chords import Harmony
from tonewire.engines.theory.notes import fifths_of

from ..sampling import bernoulli, categorical, log_uniform, one_of
from .guitar import OPEN_STRINGS, fingering
from .notes import Note, damp_repeats

_QUALITIES = {
    "maj": 30, "min": 22, "7": 9, "maj7": 8, "min7": 9, "5": 3, "sus2": 2.5, "sus4": 4.5, "maj6": 4, "min6": 2,
    "dim": 2, "aug": 2, "hdim7": 2.5, "dim7": 2,
}  # fmt: skip
_ROOT_STEPS = {5: 4, 7: 3, 2: 2, 10: 2, 9: 1.5, 3: 1, 4: 1, 8: 1, 1: 0.7, 11: 0.7, 6: 0.4, 0: 0.3}
_DIATONIC = {
    (0, "maj"): 5, (0, "maj7"): 1, (2, "min"): 2, (2, "min7"): 1, (4, "min"): 1.5, (4, "7"): 0.5, (5, "maj"): 4,
    (5, "maj7"): 1, (7, "maj"): 3, (7, "7"): 1.5, (9, "min"): 3, (9, "min7"): 1, (11, "hdim7"): 0.3,
}  # fmt: skip
_INVERTED_SHARE = {"maj": 0.2, "min": 0.15, "7": 0.2, "maj7": 0.1, "min7": 0.1}
# Semitones over the root, and how often they are added.
_ADDED_TONES = {
    "maj": (2, 0.12),
    "7": (2, 0.25),
    "maj7": (2, 0.2),
    "min7": (2, 0.2),
    "maj6": (2, 0.4),
    "sus4": (10, 0.45),
}
_SOFT_THIRD_SHARE, _SOFT_THIRD_DB = 0.3, (-14, -5)
# GuitarSet's three progressions: each bar's root, in semitones over the take's key, and whether it is minor.
_LEAD_SHEETS = {
    "1": [(degree, False) for degree in (0, 0, 0, 0, 5, 5, 0, 0, 7, 5, 0, 0)],
    "2": [(5, True), (10, False), (3, False), (8, False), (2, True), (7, False), (0, True), (0, True)] * 2,
    "3": [(0, False), (7, False), (9, True), (4, True), (5, False), (0, False), (5, False), (7, False)] * 2,
}


@dataclass
class ChordLabel:
    start: float
    end: float
    harmony: Harmony


def lead_sheet(name: str, performance: np.ndarray) -> list[ChordLabel]:
    """The chords of a GuitarSet accompaniment: triads from its progression, and sevenths where they are played."""
    progression, tempo, key = re.search(r"(\d)-(\d+)-([A-G][bs]?)_", name).groups()
    tonic, bar_seconds = 7 * fifths_of(key.replace("s", "#")) % 12, 240 / int(tempo)
    onsets, offsets, pitches = performance[:, :3].T
    chords = []
    for bar, (degree, is_minor) in enumerate(_LEAD_SHEETS[progression]):
        root, start, end = (tonic + degree) % 12, bar * bar_seconds, (bar + 1) * bar_seconds
        seconds = np.maximum(np.minimum(offsets, end) - np.maximum(onsets, start), 0)
        played = np.bincount((pitches.astype(int) - root) % 12, seconds, 12)
        has_minor_seventh, has_major_seventh = played[[10, 11]] > 0.12 * played.sum()
        if is_minor and played[6] > played[7]:
            quality = "hdim7"
        elif is_minor:
            quality = "min7" if has_minor_seventh else "min"
        elif has_minor_seventh:
            quality = "7"
        else:
            quality = "maj7" if has_major_seventh else "maj"
        chords.append(ChordLabel(start, end, Harmony(root, quality)))
    return chords


def _voicing(rng: Generator, harmony: Harmony, *, on_guitar: bool) -> list[int]:
    """The chord may have an added tone, which leaves its label as it is."""
    tones, inverted = set(harmony.pitch_classes), bernoulli(rng, _INVERTED_SHARE.get(harmony.quality, 0))
    semitones, share = _ADDED_TONES.get(harmony.quality, (0, 0))
    if bernoulli(rng, share):
        tones, inverted = tones | {(harmony.root + semitones) % 12}, False
    optional = {(harmony.root + 7) % 12} if len(tones) > 4 or harmony.quality in ("7", "maj7", "min7") else set()
    for _ in range(300):
        if on_guitar:
            chord = fingering(rng, tones)
        else:
            bass = int(rng.integers(33, 64))
            thumb = max(bass, int(rng.integers(50, 70)))
            chord = sorted({bass} | {note for note in range(thumb, thumb + 13) if note % 12 in tones})
        if tones - optional <= {note % 12 for note in chord} <= tones and (chord[0] % 12 != harmony.root) == inverted:
            return chord
    return sorted(48 + harmony.root + (tone - harmony.root) % 12 for tone in tones)


def _next_harmony(rng: Generator, before: Harmony, key: int | None) -> Harmony:
    if key is None:
        return Harmony((before.root + categorical(rng, _ROOT_STEPS)) % 12, categorical(rng, _QUALITIES))
    degree, quality = categorical(rng, _DIATONIC)
    return Harmony((key + degree) % 12, quality)


def _stroke(rng: Generator, style: str, chord: list[int], beat: int) -> list[int]:
    """The notes of one beat, in the order that they are struck."""
    if style == "once":
        return chord[::-1] if bernoulli(rng, 0.1) else chord
    if style == "strummed":
        is_down = bernoulli(rng, 0.55 if beat else 0.8)
        return chord[: rng.integers(3, len(chord) + 5)] if is_down else chord[::-1][: rng.integers(2, len(chord) + 1)]
    if style == "arpeggio":
        return [(chord + chord[-2:0:-1])[beat % (2 * len(chord) - 2)]]
    if beat == 0 or bernoulli(rng, 0.25):
        return chord if bernoulli(rng, 0.5) else chord[:1]
    return chord[-3:] if bernoulli(rng, 0.5) else [one_of(rng, chord[1:])]


def accompany(rng: Generator, seconds: float, *, on_guitar: bool) -> tuple[list[Note], list[ChordLabel]]:
    style = categorical(rng, {"once": 4.5, "strummed": 2.5, "picked": 1.8, "arpeggio": 1.2})
    beat_seconds = log_uniform(rng, 0.14, 0.33) if style == "arpeggio" else log_uniform(rng, 0.17, 0.6)
    choked_share = 0 if style in ("once", "arpeggio") else categorical(rng, {0: 3, 0.3: 1, 0.8: 1})
    passing_share = 0 if style == "once" else categorical(rng, {0: 1, 0.15: 1, 0.35: 0.6})
    key = int(rng.integers(12)) if style != "once" and bernoulli(rng, 0.5) else None
    usual_spacing = log_uniform(rng, 0.002, 0.05 if style == "once" else 0.02) * (0.3 if style == "picked" else 1)
    now, notes, chords, harmony = rng.uniform(0.02, 0.4), [], [], Harmony(int(rng.integers(12)), "maj")
    while now < seconds:
        harmony = _next_harmony(rng, harmony, key)
        chord, start, length = _voicing(rng, harmony, on_guitar=on_guitar), now, log_uniform(rng, 1.0, 3.4)
        balance_db = {note: rng.normal(0, 3.5) for note in chord}
        if bernoulli(rng, _SOFT_THIRD_SHARE):
            thirds = [note for note in chord if (note - harmony.root) % 12 in (3, 4)]
            balance_db |= dict.fromkeys(thirds, rng.uniform(*_SOFT_THIRD_DB))
        hand_lifts, beat = start + length - rng.uniform(0, 0.1), 0
        while now < hand_lifts - 0.1:
            struck = _stroke(rng, style, chord, beat)
            step = length if style == "once" else beat_seconds
            step *= categorical(rng, {1: 6, 2: 3, 3: 1}) if style in ("strummed", "picked") else 1
            end = (
                min(hand_lifts, now + max(0.08, step * rng.uniform(0.4, 0.9)))
                if bernoulli(rng, choked_share)
                else hand_lifts
            )
            if beat and bernoulli(rng, passing_share):  # a passing note, which does not change the chord
                left = one_of(rng, (chord[-1], chord[-1], chord[-2], chord[0]))
                notes.append(
                    Note(now, min(hand_lifts, now + step), left + categorical(rng, {2: 3, -2: 2, 1: 1, -1: 1}))
                )
                struck = [note for note in struck if note != left]
            for order, midi in enumerate(struck):
                onset = now + order * usual_spacing
                notes.append(Note(onset, max(end, onset + 0.07), midi, balance_db[midi] + rng.normal(0, 2)))
            now, beat = now + step, beat + 1
        now = start + length
        if on_guitar and style == "strummed" and bernoulli(rng, 0.2):  # open strings, while the hand moves
            notes += [Note(hand_lifts - 0.05, now, midi, -6) for midi in OPEN_STRINGS[2:] if bernoulli(rng, 0.6)]
        chords.append(ChordLabel(start, now, harmony))
        now += rng.uniform(0.1, 0.8) if bernoulli(rng, 0.6 if style == "once" else 0.05) else 0
    return damp_repeats(notes), chords
