"""The fretted instruments, and the ways to play a note on them that tablature marks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Legato = Literal["hammer", "slide", "bend"]  # downwards, the first is a pull-off and the last a release

FRETS = {"guitar": 24, "bass": 24, "ukulele": 19}  # of each instrument that has any
WIDEST_BEND_SEMITONES = 4


@dataclass(frozen=True, kw_only=True)
class Technique:
    legato: Legato | None = None  # how the string reaches the note from the one before, if it is not plucked again
    bend: tuple[int, ...] = ()  # the pitches through which it is bent, in semitones from the note
    slide_in: bool = False  # from below, and from no note
    slide_out: int = 0  # 1 for up or -1 for down, to no note
    vibrato: bool = False
