"""Divides a staff's notes into an upper and a lower voice, so that a held note lasts under moving ones."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby
from statistics import fmean

from ..rhythm.score import WrittenNote

_UPPER, _LOWER = range(2)


@dataclass
class Stem:
    """Notes that begin and end together."""

    notes: list[WrittenNote]
    end: int
    voice: int | None = None  # until it sounds with another stem, it could be in either

    @property
    def pitch(self) -> float:
        return fmean(note.note for note in self.notes)


def split_voices(notes: list[WrittenNote]) -> list[list[Stem]]:
    """Return one voice, or two with the upper first. A note that two voices cannot hold is cut short."""
    stems: list[Stem] = []
    sounding: list[Stem] = []
    for start, together in groupby(notes, lambda note: note.start):
        chord = sorted(together, key=lambda note: note.note)
        sounding = [stem for stem in sounding if stem.end > start]
        entering = _stems(chord, may_divide=not sounding)
        held = _held_stem(sounding, entering[0])
        for stem in sounding:
            if stem is not held:
                stem.end = start
        sounding = [held, *entering] if held else entering
        if len(sounding) == 2:
            lower, upper = sorted(sounding, key=lambda stem: stem.pitch)
            lower.voice, upper.voice = _LOWER, _UPPER
        stems += entering
    lower_voice = [stem for stem in stems if stem.voice == _LOWER]
    return [[stem for stem in stems if stem.voice != _LOWER], *([lower_voice] if lower_voice else [])]


def _stems(chord: list[WrittenNote], *, may_divide: bool) -> list[Stem]:
    """Return a chord as one stem, or as two that are divided where its notes' lengths differ most."""
    at = max(range(len(chord)), key=lambda each: abs(chord[each].end - chord[each - 1].end) if each else 0)
    parts = [chord[:at], chord[at:]] if at and may_divide else [chord]
    return [Stem(part, min(note.end for note in part)) for part in parts]


def _held_stem(sounding: list[Stem], entering: Stem) -> Stem | None:
    """Return the stem that goes on sounding: the farthest from the new one, of those whose voice it would not cross."""
    crossed = [_UPPER if entering.pitch > stem.pitch else _LOWER for stem in sounding]
    clear = [
        stem
        for stem, voice in zip(sounding, crossed, strict=True)
        if stem.voice != voice and stem.pitch != entering.pitch
    ]
    return max(clear, key=lambda stem: abs(stem.pitch - entering.pitch), default=None)
