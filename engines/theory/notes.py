"""Notes as MIDI numbers, frequencies and names."""

from __future__ import annotations

import math
import re

from ..diagnostics.errors import SettingError

LOWEST, HIGHEST = 21, 108  # A0 and C8
MIDDLE_C = 60
_HIGHEST_MIDI = 127
SHARP_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
TONICS = ("C", "Db", "D", "Eb", "E", "F", "F#", "G", "Ab", "A", "Bb", "B")
FLATTEST_ROOT, SHARPEST_ROOT = -6, 10  # Gb and A#, on the line of fifths: there are no Cb or E# chords
_ACCIDENTALS = {"": 0, "#": 1, "b": -1}
_FIFTHS = "FCGDAEB"
_NOTE = r"([A-Ga-g])([#b]?)(\d?)"


def to_hz(midi: float, a4_hz: float = 440.0) -> float:
    return float(a4_hz * 2 ** ((midi - 69) / 12))


def to_midi(hz: float, a4_hz: float = 440.0) -> float:
    return 69 + 12 * math.log2(hz / a4_hz)


def note_name(note: int) -> str:
    return f"{SHARP_NAMES[note % 12]}{note // 12 - 1}"


def fifths_name(fifths: int) -> str:
    """Return the name that lies so many fifths above C: -2 is Bb, 6 is F#."""
    sharps, letter = divmod(fifths + 1, 7)
    return _FIFTHS[letter] + "#" * sharps + "b" * -sharps


def fifths_of(name: str) -> int:
    """Return a name's position on the line of fifths. This is the inverse of `fifths_name`."""
    return _FIFTHS.index(name[0]) - 1 + 7 * (name.count("#") - name.count("b"))


def notes_named(text: str) -> list[int]:
    """Return the MIDI notes for words such as E4, C3-G3, or F# for every octave, in the order that they come."""
    notes: list[int] = []
    for word in re.findall(r"[^\s,;+]+", text.replace("♯", "#").replace("♭", "b")):
        found = re.fullmatch(f"{_NOTE}(?:(?:-|\\.\\.){_NOTE})?", word)
        if not found or (found[4] and not (found[3] and found[6])):
            raise SettingError(f"Cannot read the note {word!r}. Write it like E4, Bb2, C3-G3, or F# for every octave.")
        ends = [
            SHARP_NAMES.index(letter.upper()) + _ACCIDENTALS[sign] + 12 * (int(octave or -1) + 1)
            for letter, sign, octave in (found.groups()[:3], found.groups()[3:])
            if letter
        ]
        notes += range(min(ends), max(ends) + 1) if found[3] else range(ends[0] % 12, 128, 12)
    return notes


def note_number(text: str) -> int:
    """Return the one MIDI note that a name such as A3, or a number, stands for."""
    notes = [int(text)] if text.isdecimal() and len(text) <= len("127") else notes_named(text)
    if len(notes) != 1 or not 0 <= notes[0] <= _HIGHEST_MIDI:
        raise SettingError(f"{text!r} is not one note. Write it like A3 or Bb2, or as a number up to {_HIGHEST_MIDI}.")
    return notes[0]


def fifths_near(pitch_class: int, centre: float) -> int:
    """Return the spelling of a pitch class that is nearest to `centre` on the line of fifths."""
    fifths = pitch_class * 7 % 12
    return fifths + 12 * round((centre - fifths) / 12)
