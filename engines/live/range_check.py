"""Says, once, when clear notes are left out for lying outside the instrument's range."""

from __future__ import annotations

from ..config.settings import Settings
from ..dsp.arrays import Floats
from ..theory.notes import LOWEST, note_name, to_hz
from ..theory.tunings import TUNINGS
from .hum import may_be_hum

_CLEAR_PROBABILITY, _CLEAR_SECONDS = 0.8, 0.14
_OCTAVE_PROBABILITY = 0.5  # with its upper octave as likely as this, a low note may be only a difference tone


class RangeCheck:
    def __init__(self, warnings: list[str]) -> None:
        self._warnings = warnings
        self._outside_seconds = 0.0
        self._warned_of: range | None = None

    def hear(self, sounding: Floats, seconds: float, settings: Settings) -> None:
        """Take the probability that each of the 88 notes has been sounding for the last so many seconds."""
        if not settings.instrument or (notes := settings.note_range) == self._warned_of:
            return
        note = _clear_note_outside(notes, sounding)
        self._outside_seconds = 0.0 if note is None else self._outside_seconds + seconds
        if note is not None and self._outside_seconds >= _CLEAR_SECONDS:
            self._warned_of = notes
            remedy = "Give another --instrument, or"
            if note < notes[0] and settings.instrument in TUNINGS:
                remedy = "Give a lower --tuning, or"
            self._warnings.append(
                f"{note_name(note)} is outside the range of --instrument {settings.instrument}, "
                f"{note_name(notes[0])} to {note_name(notes[-1])}, so it and others like it are left out. "
                f"{remedy} leave out --instrument."
            )


def _clear_note_outside(notes: range, sounding: Floats) -> int | None:
    for note in (LOWEST + (sounding > _CLEAR_PROBABILITY).nonzero()[0]).tolist():
        is_below = note < notes[0] and sounding[note + 12 - LOWEST] < _OCTAVE_PROBABILITY
        if note > notes[-1] or (is_below and not may_be_hum(to_hz(note))):
            return int(note)
    return None
