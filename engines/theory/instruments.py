"""The instruments that `--instrument` knows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from .notes import HIGHEST, LOWEST

Excitation = Literal["any", "struck", "sustained", "sung"]


@dataclass(frozen=True)
class Instrument:
    lowest: int  # MIDI notes, with room for low tunings
    highest: int
    excitation: Excitation
    program: int | None = None  # its General MIDI sound, counted from 1
    plays_chords: bool = True


INSTRUMENTS = {
    "guitar": Instrument(35, 88, "struck", 26),  # steel-string
    "bass": Instrument(LOWEST, 67, "struck", 34, plays_chords=False),  # electric, with the fingers
    "ukulele": Instrument(50, 88, "struck", 25),  # nylon-string guitar
    "violin": Instrument(53, 105, "sustained", 41),
    "viola": Instrument(46, 93, "sustained", 42),
    "cello": Instrument(34, 84, "sustained", 43),
    "piano": Instrument(LOWEST, HIGHEST, "struck", 1),
    "winds": Instrument(22, HIGHEST, "sustained", 72, plays_chords=False),  # clarinet
    "voice": Instrument(36, 88, "sung", 54, plays_chords=False),
}
_SLACK_SEMITONES = 2  # how far out a string may be while it is being tuned
_ANY = Instrument(LOWEST, HIGHEST, "any")


def instrument_named(name: str | None) -> Instrument:
    return INSTRUMENTS[name] if name else _ANY


@lru_cache
def note_range(name: str | None, strings: tuple[int, ...]) -> range:
    """Return the MIDI notes that are heard: the instrument's, widened to take in the open `strings` of a tuning."""
    instrument = instrument_named(name)
    lowest = min([instrument.lowest, *(note - _SLACK_SEMITONES for note in strings)])
    highest = max([instrument.highest, *(note + _SLACK_SEMITONES for note in strings)])
    return range(max(lowest, LOWEST), min(highest, HIGHEST) + 1)


# How many semitones above its sound a transposing instrument's part is written.
WRITTEN_ABOVE = {"C": 0, "Bb": 2, "Eb": 9, "F": 7, "Bb-tenor": 14, "Eb-baritone": 21}
