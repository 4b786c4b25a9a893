"""Notes as MIDI numbers, frequencies and names."""

from __future__ import annotations

import math

LOWEST, HIGHEST = 21, 108  # A0 and C8
SHARP_NAMES = ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")
_FIFTHS = "FCGDAEB"


def to_hz(midi: float, a4_hz: float = 440.0) -> float:
    return float(a4_hz * 2 ** ((midi - 69) / 12))


def to_midi(hz: float, a4_hz: float = 440.0) -> float:
    return 69 + 12 * math.log2(hz / a4_hz)


def note_name(note: int) -> str:
    return f"{SHARP_NAMES[note % 12]}{note // 12 - 1}"


def fifths_name(fifths: int) -> str:
    """The name that lies so many fifths above C: -2 is Bb, 6 is F#."""
    sharps, letter = divmod(fifths + 1, 7)
    return _FIFTHS[letter] + "#" * sharps + "b" * -sharps


def fifths_near(pitch_class: int, centre: float) -> int:
    """The spelling of a pitch class that is nearest to `centre` on the line of fifths."""
    fifths = pitch_class * 7 % 12
    return fifths + 12 * round((centre - fifths) / 12)
