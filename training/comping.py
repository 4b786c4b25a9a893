"""Random accompaniments, with the chords that the player had in mind."""

from __future__ import annotations

from numpy.random import Generator

from tonewire.engines.theory.chords import Harmony

from .chance import between, happens, pick, spread
from .scores import GUITAR_STRINGS, Note, damp_repeats

QUALITIES = {
    "maj": 30, "min": 22, "7": 9, "maj7": 8, "min7": 9, "5": 3, "sus2": 2, "sus4": 2, "maj6": 2.5, "min6": 1.5,
    "dim": 1.5, "aug": 1.5, "hdim7": 2, "dim7": 1.5,
}  # fmt: skip
_INVERTIBLE = {"maj": 0.2, "min": 0.15, "7": 0.2, "maj7": 0.08, "min7": 0.08}


def _voicing(rng: Generator, harmony: Harmony, guitar: bool) -> list[int]:
    tones, inverted = harmony.pitch_classes, happens(rng, _INVERTIBLE.get(harmony.quality, 0))
    optional = {(harmony.root + 7) % 12} if harmony.quality in ("7", "maj7", "min7") else set()
    for _ in range(300):
        if guitar:
            fret = pick(rng, {0: 4, 1: 1, 2: 1, 3: 1, 4: 1, 5: 1, 6: 1, 7: 1, 8: 0.7, 9: 0.5, 10: 0.4})
            strings = GUITAR_STRINGS[pick(rng, {0: 4, 1: 4, 2: 2, 3: 0.3}) :][: pick(rng, {3: 1, 4: 2, 5: 1, 6: 5})]
            reach = [[n for n in range(string + fret, string + fret + 4) if n % 12 in tones] for string in strings]
            chord = sorted({int(rng.choice(notes)) for notes in reach if notes})
        else:
            bass, hand = int(rng.integers(33, 64)), int(rng.integers(50, 70))
            chord = sorted({bass} | {n for n in range(max(hand, bass), max(hand, bass) + 13) if n % 12 in tones})
        classes = {note % 12 for note in chord}
        if set(tones) - optional <= classes <= set(tones) and (chord[0] % 12 != harmony.root) == inverted:
            return chord
    return sorted(48 + harmony.root + (tone - harmony.root) % 12 for tone in tones)


def _next_harmony(rng: Generator, before: Harmony | None) -> Harmony:
    step = pick(rng, {5: 4, 7: 3, 2: 2, 10: 2, 9: 1.5, 3: 1, 4: 1, 8: 1, 1: 0.7, 11: 0.7, 6: 0.4, 0: 0.3})
    return Harmony((before.root + step) % 12 if before else int(rng.integers(12)), pick(rng, QUALITIES))


def accompany(rng: Generator, seconds: float, guitar: bool) -> tuple[list[Note], list[tuple[float, float, Harmony]]]:
    """The notes, and each chord's start and end."""
    style = pick(rng, {"once": 3.5, "strummed": 4, "picked": 2.5})
    pace, sweep, choked = spread(rng, 0.17, 0.6), spread(rng, 0.002, 0.025), pick(rng, {0: 3, 0.3: 1, 0.8: 1})
    ornate = pick(rng, {0: 2, 0.12: 1}) * (style != "once")
    now, notes, chords, harmony = between(rng, 0.02, 0.4), [], [], None
    while now < seconds:
        harmony = _next_harmony(rng, harmony)
        chord, start, length = _voicing(rng, harmony, guitar), now, spread(rng, 0.9, 3)
        balance = {note: 10 ** (rng.normal(0, 4) / 20) for note in chord}
        lift = start + length - between(rng, 0, 0.1)
        while now < lift - 0.1:
            if style == "once" or (style == "strummed" and happens(rng, 0.8 if now == start else 0.55)):
                struck = chord if style == "once" else chord[: rng.integers(3, len(chord) + 5)]
            elif style == "strummed":
                struck = chord[::-1][: rng.integers(2, len(chord) + 1)]
            elif now == start or happens(rng, 0.25):
                struck = chord[:1] + chord[1:] * happens(rng, 0.6)
            else:
                struck = chord[-3:] if happens(rng, 0.5) else [int(rng.choice(chord[1:]))]
            step = length if style == "once" else pace * pick(rng, {1: 6, 2: 3, 3: 1})
            end = (
                min(lift, now + max(0.08, step * between(rng, 0.4, 0.9)))
                if style != "once" and happens(rng, choked)
                else lift
            )
            if now > start and happens(rng, ornate):  # a passing note, which does not change the chord
                notes.append(Note(now, min(lift, now + step), chord[-1] + pick(rng, {2: 3, -2: 2, 1: 1, -1: 1})))
                struck = [note for note in struck if note != chord[-1]]
            for order, midi in enumerate(struck):
                onset = now + order * sweep * (0.3 if style == "picked" else 1)
                notes.append(Note(onset, max(end, onset + 0.07), midi, balance[midi] * 10 ** (rng.normal(0, 2) / 20)))
            now += step
        now = start + length
        if guitar and style == "strummed" and happens(rng, 0.2):  # open strings, while the hand moves
            notes += [Note(lift - 0.05, now, midi, 0.5) for midi in GUITAR_STRINGS[2:] if happens(rng, 0.6)]
        chords.append((start, now, harmony))
        now += between(rng, 0.1, 0.8) * happens(rng, 0.6 if style == "once" else 0.05)
    return damp_repeats(notes), chords
