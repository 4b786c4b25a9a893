"""Notes and chords by the names that a player reads."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .instruments import WRITTEN_ABOVE
from .notes import fifths_name, fifths_near, fifths_of

LANGUAGES = ("english", "solfege", "german")
_SOLFEGE = dict(zip("CDEFGAB", ("Do", "Re", "Mi", "Fa", "Sol", "La", "Si"), strict=True))
_GERMAN = {"B": "H", "Bb": "B", "Bbb": "Heses", "Eb": "Es", "Ebb": "Eses", "Ab": "As", "Abb": "Ases"}


@dataclass(frozen=True)
class Naming:
    language: str = "english"
    flats: bool = False
    written_for: str = "C"

    def letter(self, note: int) -> str:
        return self._word(fifths_near(self._written(note), -0.5 if self.flats else 4.5))

    def note(self, note: int) -> str:
        return f"{self.letter(note)}{self._written(note) // 12 - 1}"

    def respelled(self, name: str) -> str:
        """A chord's, a key's or a pitch class's English name, which keeps the spelling of its key."""
        shift = fifths_near(WRITTEN_ABOVE[self.written_for], 0)

        def moved(found: re.Match[str]) -> str:
            fifths = fifths_of(found[0]) + shift
            return self._word(fifths - 12 * (shift > 0 and fifths > 10))

        return re.sub(r"(?:^|(?<=/))[A-G](?:#+|b+)?", moved, name)

    def _written(self, note: int) -> int:
        return note + WRITTEN_ABOVE[self.written_for]

    def _word(self, fifths: int) -> str:
        name = fifths_name(fifths)
        if self.language == "german":
            return _GERMAN.get(name) or name.replace("B", "H").replace("#", "is").replace("b", "es")
        return _SOLFEGE[name[0]] + name[1:] if self.language == "solfege" else name
