"""Random music: melodies, guitar strums and piano textures."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .chance import between, happens, pick, spread

GUITAR_STRINGS = (40, 45, 50, 55, 59, 64)
SHAPES = {
    (0, 4, 7): 9, (0, 3, 7): 7, (0, 4, 7, 10): 3, (0, 4, 7, 11): 2.5, (0, 3, 7, 10): 3, (0, 3, 6): 0.5,
    (0, 4, 8): 0.3, (0, 2, 7): 0.6, (0, 5, 7): 0.6, (0, 7): 1, (0, 4, 7, 9): 0.8, (0, 3, 7, 9): 0.4,
    (0, 3, 6, 10): 0.8, (0, 3, 6, 9): 0.4, (0, 2, 4, 10): 0.5,
}  # fmt: skip
STEPS = {0: 3, 1: 4.5, 2: 7, 3: 2, 4: 1.5, 5: 1.8, 6: 0.3, 7: 1, 8: 0.3, 9: 0.4, 10: 0.2, 11: 0.1, 12: 0.8, 19: 0.1}


@dataclass
class Note:
    onset: float
    offset: float
    midi: int
    gain: float = 1.0
    slurred_from: int | None = None  # the note before, when there is no new attack


def _start(rng: Generator) -> float:
    return 0.0 if happens(rng, 0.12) else rng.uniform(0.02, 0.7)


def _gain(rng: Generator, db: float) -> float:
    return 10 ** (rng.normal(0, db) / 20)


def melody(rng: Generator, seconds: float, low: int, high: int, *, rings: bool, apart: float = 0.42) -> list[Note]:
    """One note at a time; on an instrument that `rings`, they may overlap or come in pairs."""
    if happens(rng, apart):
        return single_notes(rng, seconds, low, high)
    pace = spread(rng, 0.13, 0.55) if rings else spread(rng, 0.17, 0.8)
    slurs = pick(rng, {0: 2, 0.15: 2, 0.35: 1} if rings else {0: 1, 0.5: 2, 0.9: 2})
    overlaps, pairs = (pick(rng, {0: 3, 0.3: 2, 0.9: 1}), pick(rng, {0: 4, 0.2: 1})) if rings else (0, 0)
    midi, now, unevenness = (
        round(rng.triangular(low - 0.4, (low + high) / 2, high + 0.4)),
        _start(rng),
        between(rng, 1, 5),
    )
    notes: list[Note] = []
    joined = False
    while now < seconds:
        length = max(0.085, pace * pick(rng, {0.5: 2, 1: 6, 1.5: 1, 2: 2, 4: 0.6}) * rng.uniform(0.9, 1.1))
        before, step = midi, pick(rng, STEPS) * pick(rng, {-1: 1, 1: 1})
        midi = int(np.clip(midi + step if low <= midi + step <= high else midi - step, low, high))
        slurred = joined and midi != before and abs(midi - before) <= (4 if rings else 12) and happens(rng, slurs)
        if slurred or (notes and midi == before):
            notes[-1].offset = now if slurred else min(notes[-1].offset, now - rng.uniform(0.005, 0.04))
        joined = happens(rng, 0.75)
        held = length - rng.uniform(0, 0.04) if joined else length * rng.uniform(0.4, 0.9)
        held += rng.uniform(0.03, 1.0) * happens(rng, overlaps)
        if happens(rng, pairs) and midi - 12 >= low:
            below = midi - pick(rng, {3: 2, 4: 2, 5: 2, 7: 1, 8: 1, 9: 1, 12: 1})
            notes.append(Note(max(0, now + rng.normal(0, 0.008)), now + max(held, 0.07), below, _gain(rng, 3)))
        notes.append(Note(now, now + max(held, 0.06), midi, _gain(rng, unevenness), before if slurred else None))
        now += length
        if happens(rng, 0.06):
            now, joined = now + rng.uniform(0.1, 0.8), False
    return damp_repeats(notes)


def syllables(rng: Generator, seconds: float, low: int, high: int) -> list[Note]:
    """A tune sung to words, with many repeated notes, and breaths between the phrases."""
    notes, now, pace, midi = [], _start(rng), spread(rng, 0.22, 0.7), int(rng.integers(low, high))
    while now < seconds:
        length = max(0.13, pace * pick(rng, {0.5: 2, 1: 6, 1.5: 1, 2: 2, 4: 1}) * rng.uniform(0.85, 1.15))
        before, step = midi, pick(rng, {0: 5, 1: 3, 2: 7, 3: 3, 4: 1.5, 5: 1.5, 7: 0.7}) * pick(rng, {-1: 1, 1: 1})
        midi += step if low <= midi + step <= high else -step
        slurred = bool(notes) and step and now - notes[-1].offset < 0.15 and happens(rng, 0.3)
        if slurred:
            notes[-1].offset = now
        held = length - min(spread(rng, 0.02, 0.2), 0.35 * length)
        notes.append(Note(now, now + held, midi, _gain(rng, 2.5), before if slurred else None))
        now += length + between(rng, 0.2, 0.7) * happens(rng, 0.12)
    return notes


def repeats(rng: Generator, seconds: float, low: int, high: int) -> list[Note]:
    """A tune that plays many of its notes twice or more, with hardly a gap."""
    notes, now, pace, midi = [], _start(rng), spread(rng, 0.2, 0.7), int(rng.integers(low, high))
    while now < seconds:
        length, step = pace * pick(rng, {0.5: 2, 1: 6, 2: 2, 4: 0.7}), int(rng.integers(-4, 5)) * happens(rng, 0.55)
        midi += step if low <= midi + step <= high else -step
        notes.append(Note(now, now + length * between(rng, 0.8, 0.99), midi, _gain(rng, 2)))
        now += length
    return notes


def single_notes(rng: Generator, seconds: float, low: int, high: int) -> list[Note]:
    notes, now, longest = [], _start(rng), pick(rng, {0.6: 2, 2.9: 1})
    while now < seconds:
        length = spread(rng, 0.3, longest)
        midi = low + int(rng.beta(0.75, 0.9) * (high - low + 0.999))  # the ends of a range are the hardest
        notes.append(Note(now, now + length, midi, _gain(rng, 4)))
        now += length + rng.uniform(0.15, 0.5)
    return notes


def _fingering(rng: Generator) -> list[int]:
    """A chord within one position of the hand, from its lowest string up."""
    while True:
        root, fret = rng.integers(12), pick(rng, {0: 4, 1: 1, 2: 1, 3: 1, 4: 1, 5: 1, 6: 1, 7: 1, 8: 0.6, 10: 0.4})
        tones = {(root + tone) % 12 for tone in pick(rng, SHAPES)}
        strings = GUITAR_STRINGS[pick(rng, {0: 4, 1: 4, 2: 2}) :][: pick(rng, {3: 1, 4: 2, 5: 1, 6: 5})]
        reach = [[n for n in range(string + fret, string + fret + 4) if n % 12 in tones] for string in strings]
        chord = list(dict.fromkeys(int(rng.choice(notes)) for notes in reach if notes))
        if len(chord) >= 3 and (chord[0] % 12 == root or happens(rng, 0.07)):
            return chord


def strumming(rng: Generator, seconds: float) -> list[Note]:
    pace, now, chord = spread(rng, 0.14, 0.7), _start(rng), _fingering(rng)
    picked, choked, sweep = happens(rng, 0.35), pick(rng, {0: 2, 0.3: 1, 0.8: 1}), spread(rng, 0.002, 0.02)
    notes: list[Note] = []
    while now < seconds:
        length = pace * pick(rng, {1: 6, 2: 3, 3: 1, 6: 0.4}) * rng.uniform(0.93, 1.07)
        if happens(rng, min(0.6, pace * 0.7)):
            chord = _fingering(rng)
            for note in notes:
                note.offset = min(note.offset, max(note.onset + 0.06, now - rng.uniform(0, 0.1)))
        if picked:
            size = int(rng.integers(1, len(chord)))
            struck = [int(rng.choice(chord))] if happens(rng, 0.5) else chord[-size:][:3] + chord[: rng.integers(2)]
        elif happens(rng, 0.6):
            struck = chord[: rng.integers(2, len(chord) + 4)]
        else:
            struck = chord[::-1][: rng.integers(2, len(chord) + 1)]
        held = max(0.07, length * rng.uniform(0.4, 0.9)) if happens(rng, choked) else 2.9
        gain, apart = _gain(rng, 3), sweep * rng.uniform(0.5, 1.5) * (0.3 if picked else 1)
        notes += [Note(now + i * apart, now + i * apart + held, n, gain * _gain(rng, 3)) for i, n in enumerate(struck)]
        now += length
    return damp_repeats(notes)


def two_hands(rng: Generator, seconds: float, low: int, high: int) -> list[Note]:
    """Chords or broken chords under a tune, with or without the pedal."""
    pace, now, notes = spread(rng, 0.12, 0.6), _start(rng), []
    pedal, broken, bass = happens(rng, 0.55), happens(rng, 0.5), int(rng.integers(low + 5, low + 34))
    tune = int(np.clip(bass + rng.integers(18, 42), low, high))
    while now < seconds:
        root, steps = bass + int(rng.integers(-5, 7)), int(rng.integers(2, 9))
        tones = [root + octave + tone for tone in pick(rng, SHAPES) for octave in (0, 12, 24, 36)]
        lift = now + steps * pace + rng.uniform(-0.03, 0.08)
        for step in range(steps):
            keys = {root, root + 12} if step == 0 and happens(rng, 0.3) else {root} if step == 0 else set()
            if happens(rng, 0.8 if broken else 0.45):
                inner = [tone for tone in tones if root + 6 < tone < root + 29]
                keys |= set(rng.choice(inner, 1 if broken else rng.integers(2, 5)).tolist())
            gains = dict.fromkeys(keys, 0.65)
            if happens(rng, 0.65):
                tune = int(np.clip(tune + pick(rng, STEPS) * pick(rng, {-1: 1, 1: 1}), bass + 12, high))
                gains |= dict.fromkeys([tune, tune - pick(rng, {0: 8, 3: 1, 4: 1, 9: 0.5, 12: 1})], 1.0)
            for midi, gain in gains.items():
                onset = now + abs(rng.normal(0, 0.008))
                offset = max(lift, onset + 0.08) if pedal else onset + max(0.07, pace * spread(rng, 0.5, 2.5))
                notes.append(Note(onset, offset, min(midi, high), gain * _gain(rng, 3.5)))
            now += pace * rng.uniform(0.93, 1.07)
    return damp_repeats(notes)


def damp_repeats(notes: list[Note]) -> list[Note]:
    """A string sounds once: striking it again ends what it was playing."""
    kept: list[Note] = []
    last: dict[int, Note] = {}
    for note in sorted(notes, key=lambda note: note.onset):
        if before := last.get(note.midi):
            if note.onset - before.onset < 0.07:
                continue
            before.offset = min(before.offset, note.onset - 0.004)
        kept.append(note)
        last[note.midi] = note
    return kept
