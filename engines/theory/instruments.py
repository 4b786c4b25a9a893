"""The instruments that `--instrument` knows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from .notes import HIGHEST, LOWEST

Excitation = Literal["any", "struck", "sustained", "sung"]


@dataclass(frozen=True)
class Instrument:
    lowest: int  # MIDI notes, with room for low tunings
    highest: int
    excitation: Excitation


INSTRUMENTS = {
    "guitar": Instrument(35, 88, "struck"),
    "bass": Instrument(LOWEST, 67, "struck"),
    "ukulele": Instrument(50, 88, "struck"),
    "violin": Instrument(53, 105, "sustained"),
    "viola": Instrument(46, 93, "sustained"),
    "cello": Instrument(34, 84, "sustained"),
    "piano": Instrument(LOWEST, HIGHEST, "struck"),
    "winds": Instrument(22, HIGHEST, "sustained"),
    "voice": Instrument(36, 88, "sung"),
}
_ANY = Instrument(LOWEST, HIGHEST, "any")


def instrument_named(name: str | None) -> Instrument:
    return INSTRUMENTS[name] if name else _ANY


# How many semitones above its sound a transposing instrument's part is written.
WRITTEN_ABOVE = {"C": 0, "Bb": 2, "Eb": 9, "F": 7, "Bb-tenor": 14, "Eb-baritone": 21}
