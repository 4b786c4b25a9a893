"""Writes a bent string as tablature has it: one note, at the pitch of its fret, however many pitches it reaches."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from ..rhythm.score import WrittenNote
from ..theory.technique import WIDEST_BEND_SEMITONES
from ..transcription.performance import PlayedNote
from .played_notes import PlayedNotes


@dataclass
class _Pluck:
    """The notes that one string reaches from one fret."""

    start: int
    sources: list[PlayedNote]
    written: WrittenNote | None  # None while it is only a grace note

    @property
    def pitches(self) -> list[int]:
        return [pitch for source in self.sources for pitch in _pitches(source)]

    @property
    def fretted(self) -> int:
        return min(*self.pitches, *(source.note for source in self.sources))

    def can_reach(self, source: PlayedNote) -> bool:
        pitches = [self.fretted, *self.pitches, *_pitches(source)]
        return max(pitches) - min(pitches) <= WIDEST_BEND_SEMITONES

    @property
    def played(self) -> PlayedNote:
        """It as one note, whose bend is counted from its fret."""
        first, last = self.sources[0], self.sources[-1]
        path = tuple(pitch - self.fretted for pitch in _turning_points(self.pitches))
        vibrato = any(source.technique.vibrato for source in self.sources)
        technique = replace(
            first.technique, bend=path if any(path) else (), slide_out=last.technique.slide_out, vibrato=vibrato
        )
        return replace(first, note=self.fretted, offset=last.offset, released=last.released, technique=technique)


def with_bends_joined(
    notes: list[WrittenNote], played: list[PlayedNote], sources: PlayedNotes
) -> tuple[list[WrittenNote], list[PlayedNote]]:
    """Return the written and the played notes, without those that a bend reaches, and with each bend at its fret."""
    if not any(note.technique.bend or note.technique.legato == "bend" for note in played):
        return notes, played
    sizes = Counter(note.start for note in notes)
    written = [note for note in notes if sizes[note.start] > 1 or note.trill]  # these stay as they are
    unjoined = {id(sources.nearest(pitch, note.start)) for note in written for pitch in (*note.graces, note.note)}
    plucks = _plucks([note for note in notes if sizes[note.start] == 1 and not note.trill], sources)
    for _, together in groupby(plucks, lambda pluck: pluck.start):
        *graces, main = together
        if main.written:
            written.append(replace(main.written, note=main.fretted, graces=tuple(each.fretted for each in graces)))
    joined = {id(source) for pluck in plucks for source in pluck.sources} - unjoined
    by_first_source = {(id(pluck.sources[0]), pluck.fretted): pluck.played for pluck in plucks}
    played = [*(note for note in played if id(note) not in joined), *by_first_source.values()]
    return sorted(written, key=lambda note: (note.start, note.note)), sorted(played, key=lambda note: note.onset)


def _plucks(notes: list[WrittenNote], sources: PlayedNotes) -> list[_Pluck]:
    plucks: list[_Pluck] = []
    for note in notes:
        for pitch, written in [*((grace, None) for grace in note.graces), (note.note, note)]:
            source = sources.nearest(pitch, note.start)
            last = plucks[-1] if plucks and source.technique.legato == "bend" else None
            if not (last and sources.follows(source, last.sources[-1]) and last.can_reach(source)):
                plucks.append(_Pluck(note.start, [source], written))
                continue
            last.sources.append(source)
            if written:
                last.written = replace(last.written or written, end=written.end, staccato=False)
    return plucks


def _turning_points(pitches: list[int]) -> list[int]:
    """Return the first and the last, and those at which a rise or a fall ends."""
    moves = [(after > before, after) for before, after in pairwise(pitches) if after != before]
    return [pitches[0], *([*run][-1][1] for _, run in groupby(moves, lambda move: move[0]))]


def _pitches(note: PlayedNote) -> list[int]:
    return [note.note + step for step in note.technique.bend or (0,)]
