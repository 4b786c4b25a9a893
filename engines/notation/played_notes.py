"""Finds the note of the performance that a written note stands for."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from itertools import pairwise

from ..rhythm.score import Score
from ..transcription.performance import PlayedNote


class PlayedNotes:
    def __init__(self, score: Score, played: list[PlayedNote]) -> None:
        self._by_pitch: defaultdict[int, list[tuple[float, PlayedNote]]] = defaultdict(list)
        self._before = {id(note): before for before, note in pairwise(played)}
        for note in played:
            self._by_pitch[note.note].append((score.tick_at(note.onset), note))

    def nearest(self, pitch: int, tick: int) -> PlayedNote:
        """Return the note of this MIDI number that was played nearest to a position in the score."""
        notes = self._by_pitch[pitch]
        index = bisect_left(notes, float(tick), key=lambda pair: pair[0])
        return min(notes[max(index - 1, 0) : index + 1], key=lambda pair: abs(pair[0] - tick))[1]

    def follows(self, note: PlayedNote, earlier: PlayedNote) -> bool:
        """Return whether a note is the very next after another."""
        return self._before.get(id(note)) is earlier
