"""Notes and chords by the names that a player reads."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from .instruments import WRITTEN_ABOVE
from .notes import SHARPEST_ROOT, fifths_name, fifths_near, fifths_of
from .scales import Scale

LANGUAGES = ("english", "solfege", "german")
_FLATS_CENTRE, _SHARPS_CENTRE = -0.5, 4.5  # on the line of fifths: of Gb to B, and of F to A#
_NATURALS_CENTRE = 2  # of F to B
_FURTHEST_SIGNATURE = 7
_SINGLE_ACCIDENTALS = range(-8, 13)  # Fb to B#
_KEYLESS_MODES = ("chromatic", "whole tone")
_SOLFEGE = dict(zip("CDEFGAB", ("Do", "Re", "Mi", "Fa", "Sol", "La", "Si"), strict=True))
_GERMAN = {"B": "H", "Bb": "B", "Bbb": "Heses", "Eb": "Es", "Ebb": "Eses", "Ab": "As", "Abb": "Ases"}


@dataclass(frozen=True)
class Naming:
    language: str = "english"
    flats: bool = False
    written_for: str = "C"
    scale: str | None = None  # as it sounds. Its key then spells the notes, in place of `flats`.

    def letter(self, note: int) -> str:
        """Return a MIDI note's name without its octave."""
        return self._translate(self._spellings[self._written(note) % 12])

    def note(self, note: int) -> str:
        written = self._written(note)
        sharps = (self._spellings[written % 12] + 1) // 7  # the octave is the letter's: Cb4 sounds as B3
        return f"{self.letter(note)}{(written - sharps) // 12 - 1}"

    def respelled(self, name: str) -> str:
        """Translate and transpose a chord's, a key's or a pitch class's English name, keeping its key's spelling."""
        shift = fifths_near(WRITTEN_ABOVE[self.written_for], 0)

        def moved(found: re.Match[str]) -> str:
            fifths = fifths_of(found[0]) + shift
            return self._translate(fifths - 12 if shift > 0 and fifths > SHARPEST_ROOT else fifths)

        return re.sub(r"(?:^|(?<=/))[A-G](?:#+|b+)?", moved, name)

    @cached_property
    def _spellings(self) -> dict[int, int]:
        """Each written pitch class on the line of fifths. Those outside the scale take its kind of accidental."""
        flats, in_scale = self.flats, []
        scale = Scale.parse(self.scale) if self.scale else None
        if scale and scale.mode in _KEYLESS_MODES:
            flats |= scale.tonic_fifths < 0
        elif scale:
            shift = fifths_near(WRITTEN_ABOVE[self.written_for], 0)
            signature = round(fmean(scale.spellings) + shift - _NATURALS_CENTRE)
            enharmonic = fifths_near(7 * signature, 0) - signature if abs(signature) > _FURTHEST_SIGNATURE else 0
            in_scale = [fifths + shift + enharmonic for fifths in scale.spellings]
            flats = signature + enharmonic < 0 or (flats and signature == 0)
        plain = {each: fifths_near(each, _FLATS_CENTRE if flats else _SHARPS_CENTRE) for each in range(12)}
        return plain | {7 * fifths % 12: fifths for fifths in in_scale if fifths in _SINGLE_ACCIDENTALS}

    def _written(self, note: int) -> int:
        return note + WRITTEN_ABOVE[self.written_for]

    def _translate(self, fifths: int) -> str:
        name = fifths_name(fifths)
        if self.language == "german":
            return _GERMAN.get(name) or name.replace("B", "H").replace("#", "is").replace("b", "es")
        return _SOLFEGE[name[0]] + name[1:] if self.language == "solfege" else name
