"""Notes and chords by the names that a player reads."""

from __future__ import annotations

import re
from dataclasses import dataclass

from .instruments import WRITTEN_ABOVE
from .notes import SHARPEST_ROOT, fifths_name, fifths_near, fifths_of

LANGUAGES = ("english", "solfege", "german")
_FLATS_CENTRE, _SHARPS_CENTRE = -0.5, 4.5  # on the line of fifths: of Gb to B, and of F to A#
_SOLFEGE = dict(zip("CDEFGAB", ("Do", "Re", "Mi", "Fa", "Sol", "La", "Si"), strict=True))
_GERMAN = {"B": "H", "Bb": "B", "Bbb": "Heses", "Eb": "Es", "Ebb": "Eses", "Ab": "As", "Abb": "Ases"}


@dataclass(frozen=True)
class Naming:
    language: str = "english"
    flats: bool = False
    written_for: str = "C"

    def letter(self, note: int) -> str:
        """Return a MIDI note's name without its octave."""
        return self._translate(fifths_near(self._written(note), _FLATS_CENTRE if self.flats else _SHARPS_CENTRE))

    def note(self, note: int) -> str:
        return f"{self.letter(note)}{self._written(note) // 12 - 1}"

    def respelled(self, name: str) -> str:
        """Translate and transpose a chord's, a key's or a pitch class's English name, keeping its key's spelling."""
        shift = fifths_near(WRITTEN_ABOVE[self.written_for], 0)

        def moved(found: re.Match[str]) -> str:
            fifths = fifths_of(found[0]) + shift
            return self._translate(fifths - 12 if shift > 0 and fifths > SHARPEST_ROOT else fifths)

        return re.sub(r"(?:^|(?<=/))[A-G](?:#+|b+)?", moved, name)

    def _written(self, note: int) -> int:
        return note + WRITTEN_ABOVE[self.written_for]

    def _translate(self, fifths: int) -> str:
        name = fifths_name(fifths)
        if self.language == "german":
            return _GERMAN.get(name) or name.replace("B", "H").replace("#", "is").replace("b", "es")
        return _SOLFEGE[name[0]] + name[1:] if self.language == "solfege" else name
