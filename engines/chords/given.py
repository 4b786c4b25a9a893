"""Announces the chords that a detector names itself."""

from __future__ import annotations

from ..protocol.events import Chord, Event
from ..theory.chords import Harmony


class GivenChords:
    def __init__(self) -> None:
        self._shown: tuple[Harmony, int | None] | None = None

    def show(self, chord: tuple[Harmony, int | None] | None, at: float) -> list[Event]:
        """Take the harmony and the bass that sound now, if any."""
        if chord == self._shown:
            return []
        self._shown = chord
        if chord is None:
            return [Chord(at=at, time=at, label="N", name="N")]
        spelling = chord[0].spell(bass=chord[1])
        return [Chord(at=at, time=at, label=spelling.label, name=spelling.name, notes=spelling.notes)]
