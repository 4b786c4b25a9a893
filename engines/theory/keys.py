"""Keys: parsing their names, and key finding."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..diagnostics.errors import SettingError
from .notes import fifths_name, fifths_near, fifths_of

# Key profiles: how much of a tune's time each semitone above the tonic takes, in percent.
_PROFILES = {
    "major": (20, 0.3, 14, 0.4, 17, 10, 1.2, 20, 0.5, 8.5, 1, 7.1),
    "minor": (20, 0.5, 14, 16, 0.5, 11, 0.7, 20, 5.5, 1.5, 5.5, 4.8),
}
# How many fifths above the signature's major key each mode's tonic lies.
_TONICS = {"lydian": -1, "major": 0, "mixolydian": 1, "dorian": 2, "minor": 3, "phrygian": 4, "locrian": 5}
_MODE_WORDS = {
    "": "major", "M": "major", "maj": "major", "ionian": "major", "m": "minor", "min": "minor", "aeolian": "minor",
}  # fmt: skip
_FINAL_TONIC_BONUS = 2.5  # the log of how much likelier music is to end on its tonic than on another note
_MAX_EVIDENCE_NOTES = 40  # notes repeat themselves, so more than this tell no more
_ACCIDENTAL_COST = 0.05  # for each sharp or flat in the signature
_SIGNATURE_CENTRE = 0.4  # so that six sharps are chosen over six flats


@dataclass(frozen=True)
class Key:
    fifths: int  # the signature: sharps, or flats if negative
    mode: str

    @classmethod
    def parse(cls, text: str) -> Key:
        words = re.sub(r"[\s:_-]", "", re.sub("(?i)♭|flat", "b", re.sub("(?i)♯|sharp", "#", text)))
        found = re.fullmatch(r"([a-gA-G])([#bB]?)(\w*)", words)
        word = found[3] if found else ""
        mode = _MODE_WORDS.get(word, _MODE_WORDS.get(word.lower(), word.lower()))
        if found and mode in _TONICS:
            key = cls(fifths_of(found[1].upper() + found[2].lower()) - _TONICS[mode], mode)
            return key if abs(key.fifths) <= 7 else key.moved(0)
        raise SettingError(f"The key cannot be {text!r}. Write it like 'Bb major', 'F# minor', 'Am' or 'D dorian'.")

    @property
    def tonic(self) -> int:
        """The tonic's pitch class."""
        return 7 * (self.fifths + _TONICS[self.mode]) % 12

    @property
    def name(self) -> str:
        return f"{fifths_name(self.fifths + _TONICS[self.mode])} {self.mode}"

    def moved(self, semitones: int) -> Key:
        """Return the key transposed, with the simpler of two enharmonic signatures."""
        return Key(fifths_near(7 * self.fifths + semitones, _SIGNATURE_CENTRE), self.mode)


KEYS = [Key(fifths, mode) for mode in _PROFILES for fifths in range(-5, 7)]
_LOG_PROFILES = {key: [math.log(_PROFILES[key.mode][(pc - key.tonic) % 12]) for pc in range(12)] for key in KEYS}


def likeliest_key(weights: Sequence[float], final_note: int | None = None) -> Key:
    """Return the key whose profile best fits `weights`: how many notes' worth each pitch class has sounded.

    `final_note` is the last note or bass, if that is known.
    """
    scale = min(1.0, _MAX_EVIDENCE_NOTES / (sum(weights) or 1))

    def log_likelihood(key: Key) -> float:
        fit = scale * sum(map(operator.mul, weights, _LOG_PROFILES[key]))
        if final_note is not None and final_note % 12 == key.tonic:
            fit += _FINAL_TONIC_BONUS
        return fit - _ACCIDENTAL_COST * abs(key.fifths)

    return max(KEYS, key=log_likelihood)
