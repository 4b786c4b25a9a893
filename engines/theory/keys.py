"""Keys: reading one, and finding the one that best explains some notes."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..errors import SettingError
from .notes import fifths_name, fifths_near, fifths_of

# How much of a tune's time each semitone above the tonic takes, in percent.
_SHARES = {
    "major": (20, 0.3, 14, 0.4, 17, 10, 1.2, 20, 0.5, 8.5, 1, 7.1),
    "minor": (20, 0.5, 14, 16, 0.5, 11, 0.7, 20, 5.5, 1.5, 5.5, 4.8),
}
_HOME_BONUS = 2.5  # the log of how much likelier music is to end on its tonic than on another note
_MOST_NOTES = 40  # notes repeat themselves, so more than this tell no more


@dataclass(frozen=True)
class Key:
    fifths: int  # the signature: sharps, or flats if negative
    mode: str

    @classmethod
    def parse(cls, text: str) -> Key:
        words = text.replace("♭", "b").replace("♯", "#").replace("sharp", "#").replace("flat", "b")
        found = re.fullmatch(r"([a-gA-G])([#b]?)(M|m|(?i:maj|major|min|minor)|)", re.sub(r"[\s:_-]", "", words))
        if found:
            minor = found[3] == "m" or found[3].lower().startswith("min")
            key = cls(fifths_of(found[1].upper() + found[2]) - 3 * minor, "minor" if minor else "major")
            return key if abs(key.fifths) <= 7 else key.moved(0)
        raise SettingError(f"The key cannot be {text!r}. Write it like 'Bb major', 'F# minor' or 'Am'.")

    @property
    def tonic(self) -> int:
        """A pitch class."""
        return 7 * (self.fifths + 3 * (self.mode == "minor")) % 12

    @property
    def name(self) -> str:
        return f"{fifths_name(self.fifths + 3 * (self.mode == 'minor'))} {self.mode}"

    def moved(self, semitones: int) -> Key:
        """Transposed, with the simpler of two signatures."""
        return Key(fifths_near(7 * self.fifths + semitones, 0.4), self.mode)


_KEYS = [Key(fifths, mode) for mode in _SHARES for fifths in range(-5, 7)]
_LOGS = {key: [math.log(_SHARES[key.mode][(pc - key.tonic) % 12]) for pc in range(12)] for key in _KEYS}


def likeliest_key(weights: Sequence[float], home: int | None = None) -> Key:
    """From how many notes' worth each pitch class has sounded and, if it is known, the last note or bass."""
    scale = min(1.0, _MOST_NOTES / (sum(weights) or 1))

    def merit(key: Key) -> float:
        fit = scale * sum(weight * log for weight, log in zip(weights, _LOGS[key], strict=True))
        return fit + _HOME_BONUS * (home is not None and home % 12 == key.tonic) - 0.05 * abs(key.fifths)

    return max(_KEYS, key=merit)
