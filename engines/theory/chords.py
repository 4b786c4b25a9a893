"""Chord types, and their labels and names."""

from __future__ import annotations

import re
from collections.abc import Set
from dataclasses import dataclass
from functools import cache, cached_property

from .notes import FLATTEST_ROOT, SHARPEST_ROOT, fifths_name, fifths_near, fifths_of

# Harte's name: the symbol's suffix, and the tones as steps along the line of fifths from the root.
BASIC_QUALITIES = {
    "maj": ("", (0, 4, 1)),
    "min": ("m", (0, -3, 1)),
    "dim": ("dim", (0, -3, -6)),
    "aug": ("aug", (0, 4, 8)),
    "sus2": ("sus2", (0, 2, 1)),
    "sus4": ("sus4", (0, -1, 1)),
    "5": ("5", (0, 1)),
    "maj6": ("6", (0, 4, 1, 3)),
    "min6": ("m6", (0, -3, 1, 3)),
    "7": ("7", (0, 4, 1, -2)),
    "maj7": ("maj7", (0, 4, 1, 5)),
    "min7": ("m7", (0, -3, 1, -2)),
    "hdim7": ("m7b5", (0, -3, -6, -2)),
    "dim7": ("dim7", (0, -3, -6, -9)),
}
# Each of these is a basic chord with one more tone.
EXTENDED_QUALITIES = {
    "sus4(b7)": ("7sus4", (0, -1, 1, -2)),
    "maj(9)": ("add9", (0, 4, 1, 2)),
    "maj6(9)": ("6/9", (0, 4, 1, 3, 2)),
    "9": ("9", (0, 4, 1, -2, 2)),
    "min9": ("m9", (0, -3, 1, -2, 2)),
    "maj9": ("maj9", (0, 4, 1, 5, 2)),
}
QUALITIES = BASIC_QUALITIES | EXTENDED_QUALITIES
_LABEL = re.compile(r"(?P<root>[A-G][#b]*)(?::(?P<quality>[^/]+))?(?:/(?P<bass>.+))?")
_FIFTH_SEMITONES = 7
_FEWEST_EXTENDED_TONES = 4
_KEY_CENTRE_FIFTHS = 2.2  # the middle of a key's notes, from its signature
_DEGREES = {2: "2", -3: "b3", 4: "3", -1: "4", -6: "b5", 1: "5", 8: "#5", 3: "6", -9: "bb7", -2: "b7", 5: "7"}


@dataclass(frozen=True)
class Spelling:
    label: str  # in Harte's syntax
    name: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Harmony:
    """A chord's root and quality, with no spelling or inversion."""

    root: int  # a pitch class
    quality: str

    @cached_property
    def pitch_classes(self) -> tuple[int, ...]:
        return tuple((self.root + 7 * step) % 12 for step in QUALITIES[self.quality][1])

    def over(self, bass: int | None) -> Harmony:
        """Return the chord of the same notes on the root `bass`, if there is one: Am7 over C is C6."""
        twins = (Harmony(bass, quality) for quality in BASIC_QUALITIES) if bass is not None else ()
        return next((twin for twin in twins if set(twin.pitch_classes) == set(self.pitch_classes)), self)

    def extended(self, sounding: Set[int], bass: int | None) -> Harmony:
        """Return the extended chord on `bass` that the pitch classes `sounding` spell and that takes this one in.

        Every tone must sound, but for the fifth of a chord of five, and no other. Failing that, return this chord.
        """
        if bass is None or len(sounding) < _FEWEST_EXTENDED_TONES:
            return self
        for chord, needed, tones in _extended_chords(bass):
            if needed <= sounding <= tones and tones.issuperset(self.pitch_classes):
                return chord
        return self

    def moved(self, semitones: int) -> Harmony:
        """Return the chord transposed."""
        return Harmony((self.root + semitones) % 12, self.quality)

    def root_fifths(self, key_fifths: int) -> int:
        """Return the root's spelling in a key, as a position on the line of fifths."""
        triad = QUALITIES[self.quality][1][:3]
        root = fifths_near(self.root, key_fifths + _KEY_CENTRE_FIFTHS - sum(triad) / len(triad))
        if root < FLATTEST_ROOT:
            return root + 12
        return root - 12 if root > SHARPEST_ROOT else root

    def spell(self, key_fifths: int = 0, bass: int | None = None) -> Spelling:
        """Spell the chord in a key of so many sharps (flats if negative), over the pitch class `bass`."""
        suffix, steps = QUALITIES[self.quality]
        root = self.root_fifths(key_fifths)
        label = f"{fifths_name(root)}:{self.quality}"
        name = fifths_name(root) + suffix
        if bass != self.root and bass in self.pitch_classes:
            step = steps[self.pitch_classes.index(bass)]
            label += f"/{_DEGREES[step]}"
            name += f"/{fifths_name(root + step)}"
        return Spelling(label, name, tuple(fifths_name(root + step) for step in steps))


@cache
def _extended_chords(root: int) -> list[tuple[Harmony, set[int], set[int]]]:
    """Return each extended chord on a root, with the pitch classes that must sound, and those that may."""
    chords = []
    for quality in EXTENDED_QUALITIES:
        chord = Harmony(root, quality)
        tones = set(chord.pitch_classes)
        needed = tones - {(root + _FIFTH_SEMITONES) % 12} if len(tones) > _FEWEST_EXTENDED_TONES else tones
        chords.append((chord, needed, tones))
    return chords


def read_label(label: str) -> tuple[Harmony, int | None]:
    """Return the harmony and the bass's pitch class of a Harte label. Raise `ValueError` if it is no chord of ours."""
    found = _LABEL.fullmatch(label)
    quality = found and (found["quality"] or "maj")
    if not found or quality not in QUALITIES:
        raise ValueError(f"{label!r} is not a Harte label with one of the qualities {', '.join(QUALITIES)}")
    harmony = Harmony(7 * fifths_of(found["root"]) % 12, quality)
    steps = [step for step in QUALITIES[quality][1] if _DEGREES.get(step, "") == found["bass"]]
    return harmony, (harmony.root + 7 * steps[0]) % 12 if steps else None


# The chord networks' outputs.
HARMONIES = tuple(Harmony(root, quality) for quality in BASIC_QUALITIES for root in range(12))
