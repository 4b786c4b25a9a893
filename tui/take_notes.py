"""The notes and chords that the editor shows: those that were detected, with the journal's edits."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from itertools import starmap

from ..engines.protocol.review import EditTake, NotesFound
from ..engines.review.edits import Change, Chord, Corrections, Note, NoteIndex, outside
from ..engines.review.journal import Journal, to_line

_UNSURE_SHARE = 0.2


def unsure_below(confidences: Iterable[float]) -> float:
    """Return the confidence under which a note is marked. At most a fifth are, and none if all are equal."""
    ranked = sorted(confidences)
    return ranked[int(_UNSURE_SHARE * len(ranked))] if ranked else 0.0


class TakeNotes:
    def __init__(self, journal: Journal, send: Callable[[EditTake], None]) -> None:
        self.journal = journal
        self.notes: list[Note] = []  # sorted
        self.index = NoteIndex([])
        self.chords: list[Chord] = []
        self.confidences: dict[Note, float] = {}  # of each detected note, in order
        self.version = 0  # counts the changes to all of these
        self._unsure_below = 0.0
        self._unsure: list[Note] = []  # with those that have been edited since
        self._detected: list[Note] = []
        self._detected_chords: list[Chord] = []
        self._send = send
        if journal.edits:
            send(EditTake(line=to_line(journal.edits.as_change())))

    @property
    def corrections(self) -> Corrections:
        return self.journal.edits.corrections

    @property
    def unsure_count(self) -> int:
        return len(self._unsure) - len(self.journal.edits.notes.counts.keys() & self._unsure)

    def is_unsure(self, note: Note) -> bool:
        """Whether it is among the fifth of the detected notes that have the lowest confidence."""
        return self.confidences.get(note, 1.0) < self._unsure_below

    def is_edited(self, note: Note) -> bool:
        return note not in self.confidences

    def update(self, found: NotesFound) -> None:
        kept = self._detected[: bisect_left(self._detected, (found.from_ms,))]
        self.confidences = {note: self.confidences[note] for note in kept}
        self.confidences.update(zip(starmap(Note, found.notes), found.confidences, strict=True))
        self._detected = sorted(self.confidences)
        self._unsure_below = unsure_below(self.confidences.values())
        self._unsure = list(filter(self.is_unsure, self._detected))
        earlier = [chord for chord in self._detected_chords if chord.start_ms < found.from_ms]
        later = list(starmap(Chord, found.chords))
        if earlier and later and earlier[-1][1:] == (later[0].start_ms, later[0].label):  # it spans two excerpts
            later[0] = later[0]._replace(start_ms=earlier.pop().start_ms)
        self._detected_chords = earlier + later
        self._refresh(notes=True, chords=True)

    def do(self, change: Change) -> None:
        self._changed(change, self.journal.do(change))

    def undo(self) -> Change | None:
        """Return the change that was made."""
        return self._changed(*undone) if (undone := self.journal.undo()) else None

    def redo(self) -> Change | None:
        return self._changed(*redone) if (redone := self.journal.redo()) else None

    def put_chord(self, chord: Chord) -> None:
        """Put a chord in place of whatever is in its span."""
        covered = [each for each in self.journal.edits.chords.added if outside(each, chord) != [each]]
        parts = [part for each in covered for part in outside(each, chord)]
        self.do(Change(name="Chord", removed_chords=covered, added_chords=[*parts, chord]))

    def chord_at(self, ms: int) -> Chord | None:
        index = bisect_right(self.chords, ms, key=lambda chord: chord.start_ms)
        return self.chords[index - 1] if index and ms < self.chords[index - 1].end_ms else None

    def _changed(self, change: Change, line: str) -> Change:
        self._send(EditTake(line=line))
        self._refresh(
            notes=bool(change.removed or change.added), chords=bool(change.removed_chords or change.added_chords)
        )
        return change

    def _refresh(self, *, notes: bool, chords: bool) -> None:
        self.version += 1
        if notes:
            self.notes = self.journal.edits.notes_from(self._detected)
            self.index = NoteIndex(self.notes)
        if chords:
            self.chords = self.journal.edits.chords_from(self._detected_chords)
