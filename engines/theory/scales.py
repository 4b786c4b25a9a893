"""Scales that notes can be snapped to."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ..diagnostics.errors import SettingError, unknown
from .notes import fifths_of

MODES = {
    "major": (0, 2, 4, 5, 7, 9, 11),
    "minor": (0, 2, 3, 5, 7, 8, 10),
    "dorian": (0, 2, 3, 5, 7, 9, 10),
    "phrygian": (0, 1, 3, 5, 7, 8, 10),
    "lydian": (0, 2, 4, 6, 7, 9, 11),
    "mixolydian": (0, 2, 4, 5, 7, 9, 10),
    "locrian": (0, 1, 3, 5, 6, 8, 10),
    "harmonic minor": (0, 2, 3, 5, 7, 8, 11),
    "melodic minor": (0, 2, 3, 5, 7, 9, 11),
    "major pentatonic": (0, 2, 4, 7, 9),
    "minor pentatonic": (0, 3, 5, 7, 10),
    "blues": (0, 3, 5, 6, 7, 10),
    "whole tone": (0, 2, 4, 6, 8, 10),
    "chromatic": tuple(range(12)),
}
_OTHER_NAMES = {"": "major", "ionian": "major", "aeolian": "minor", "natural minor": "minor", "m": "minor",
                "pentatonic": "major pentatonic"}  # fmt: skip
_ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1}
_FIFTHS_PER_SHARP = 7
_INTERVAL_FIFTHS = (0, -5, 2, -3, 4, -1, 6, 1, -4, 3, -2, 5)  # of each semitone above the tonic, on the line of fifths
_TRITONE, _WITH_A_FLAT_FIFTH = 6, ("locrian", "blues")


@dataclass(frozen=True)
class Scale:
    tonic: int  # a pitch class
    mode: str
    tonic_fifths: int = field(default=0, compare=False)  # the tonic as it was spelled, on the line of fifths

    @classmethod
    def parse(cls, text: str) -> Scale:
        found = re.fullmatch(r"([a-g])(b(?!lues)|[#♯♭]|) ?(.*)", " ".join(re.split(r"[\s_:-]+", text.strip().lower())))
        if not found:
            raise SettingError(
                f"The scale {text!r} does not begin with a note. Write it like 'D dorian' or 'Bb major'."
            )
        letter, accidental, mode = found.groups()
        mode = _OTHER_NAMES.get(mode, mode)
        if mode not in MODES:
            raise SettingError(f"{unknown('scale', mode, MODES)} Write it like 'D dorian'.")
        fifths = fifths_of(letter.upper()) + _FIFTHS_PER_SHARP * _ACCIDENTALS[accidental]
        return cls(7 * fifths % 12, mode, fifths)

    @property
    def spellings(self) -> list[int]:
        """Its notes on the line of fifths."""
        flattened = _TRITONE if self.mode in _WITH_A_FLAT_FIFTH else None
        return [
            self.tonic_fifths + _INTERVAL_FIFTHS[step] * (-1 if step == flattened else 1) for step in MODES[self.mode]
        ]

    def snap(self, midi: float) -> int:
        """Return the nearest note of the scale, or the lower of two that are equally near."""
        near = range(round(midi) - 3, round(midi) + 4)
        return min((n for n in near if (n - self.tonic) % 12 in MODES[self.mode]), key=lambda n: abs(n - midi))
