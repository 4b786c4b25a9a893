"""Finds the note of the performance that a written note stands for."""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict

from ..rhythm.score import Score
from ..transcription.performance import PlayedNote


class PlayedNotes:
    def __init__(self, score: Score, played: list[PlayedNote]) -> None:
        self._by_pitch: defaultdict[int, list[tuple[float, PlayedNote]]] = defaultdict(list)
        for note in played:
            self._by_pitch[note.note].append((score.tick_at(note.onset), note))

    def nearest(self, pitch: int, tick: int) -> PlayedNote:
        """Return the note of this MIDI number that was played nearest to a position in the score."""
        notes = self._by_pitch[pitch]
        index = bisect_left(notes, float(tick), key=lambda pair: pair[0])
        return min(notes[max(index - 1, 0) : index + 1], key=lambda pair: abs(pair[0] - tick))[1]
