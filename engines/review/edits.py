"""A user's edits, kept apart from what was detected, so that they still apply when that is detected differently.

Times are whole milliseconds, so that a note is equal to itself after it has been stored.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Generic, NamedTuple, TypeVar

from ..rhythm.options import ScoreOptions
from ..theory.keys import Key
from ..theory.meters import Meter

NO_CHORD = "N"
MS_PER_SECOND = 1000
_SAME_ONSET_MS = 60
_SHORTEST_CHORD_MS = 150  # of what an edit leaves of a detected one


class Note(NamedTuple):
    onset_ms: int
    note: int
    offset_ms: int
    velocity: int = 80
    string: int = 0  # its place in the tuning, from 1 at the bottom; 0 leaves it to the fingering search


class Chord(NamedTuple):
    start_ms: int
    end_ms: int
    label: str  # in Harte's syntax, or NO_CHORD


@dataclass(frozen=True, kw_only=True)
class Corrections:
    """What the user has said of the score. What is None is found."""

    tempo_bpm: float | None = None
    meter: str | None = None
    key: str | None = None
    downbeat_seconds: float | None = None

    def score_options(self) -> ScoreOptions:
        """Raise `SettingError` if one is wrong."""
        return ScoreOptions(
            tempo_bpm=self.tempo_bpm,
            downbeat_seconds=self.downbeat_seconds,
            meter=Meter.parse(self.meter) if self.meter else None,
            key=Key.parse(self.key) if self.key else None,
        )


@dataclass(frozen=True, kw_only=True)
class Change:
    """One step that can be undone."""

    name: str = ""
    removed: Sequence[Note] = ()
    added: Sequence[Note] = ()
    removed_chords: Sequence[Chord] = ()
    added_chords: Sequence[Chord] = ()
    corrections: tuple[Corrections, Corrections] | None = None  # before and after

    @property
    def inverse(self) -> Change:
        return Change(
            name=self.name,
            removed=self.added,
            added=self.removed,
            removed_chords=self.added_chords,
            added_chords=self.removed_chords,
            corrections=self.corrections and self.corrections[::-1],
        )


T = TypeVar("T", Note, Chord)


class _Difference(Generic[T]):
    """How many times each item has been added, less the times that it has been removed."""

    def __init__(self) -> None:
        self.counts: dict[T, int] = {}

    def change(self, removed: Iterable[T], added: Iterable[T]) -> None:
        counts = self.counts
        for items, step in ((removed, -1), (added, 1)):
            for item in items:
                if count := counts.pop(item, 0) + step:
                    counts[item] = count

    @property
    def added(self) -> list[T]:
        if max(self.counts.values(), default=0) > 1:
            return list(Counter(self.counts).elements())
        return [item for item, count in self.counts.items() if count > 0]

    @property
    def removed(self) -> list[T]:
        return [item for item, count in self.counts.items() if count < 0]


@dataclass
class Edits:
    """The sum of some changes."""

    corrections: Corrections = field(default_factory=Corrections)
    notes: _Difference[Note] = field(default_factory=_Difference)
    chords: _Difference[Chord] = field(default_factory=_Difference)

    def __bool__(self) -> bool:
        return bool(self.notes.counts or self.chords.counts) or self.corrections != Corrections()

    def apply(self, change: Change) -> None:
        self.notes.change(change.removed, change.added)
        self.chords.change(change.removed_chords, change.added_chords)
        if change.corrections:
            self.corrections = change.corrections[1]

    def as_change(self) -> Change:
        """Return the one change that leads from no edits to these."""
        return Change(
            name="Earlier edits",
            removed=self.notes.removed,
            added=self.notes.added,
            added_chords=self.chords.added,
            corrections=(Corrections(), self.corrections),
        )

    def notes_from(self, detected: Sequence[Note]) -> list[Note]:
        """Return the edited notes, by onset and then by pitch."""
        added = self.notes.added
        return sorted(self.kept_notes(detected, added) + added)

    def kept_notes(self, detected: Sequence[Note], added: Sequence[Note]) -> list[Note]:
        """Return the detected notes that were not removed, and that none of the `added` ones stands for.

        A removed note that is no longer detected just so removes those that are like it.
        """
        count_of = self.notes.counts.get
        kept = [note for note in detected if count_of(note, 0) >= 0]
        if kept and len(detected) - len(kept) < len(removed := self.notes.removed):
            kept = _without(kept, set(removed).difference(detected), _is_part_of)
        return _without(kept, added, _is_duplicate) if kept else kept

    def chords_from(self, detected: Iterable[Chord]) -> list[Chord]:
        """Return the edited chords, in order."""
        chords, added = list(detected), self.chords.added
        for own in added:
            chords = [part for chord in chords for part in outside(chord, own)]
        return sorted(chord for chord in chords + added if chord.label != NO_CHORD)


def to_ms(seconds: float) -> int:
    return round(float(seconds) * MS_PER_SECOND)


def outside(chord: Chord, other: Chord) -> list[Chord]:
    """Return the parts of a chord that come before and after another."""
    if chord.end_ms <= other.start_ms or other.end_ms <= chord.start_ms:
        return [chord]
    parts = chord._replace(end_ms=other.start_ms), chord._replace(start_ms=other.end_ms)
    return [part for part in parts if part.end_ms - part.start_ms >= _SHORTEST_CHORD_MS]


class NoteIndex:
    """Finds the notes that sound in a span of time."""

    def __init__(self, notes: Sequence[Note]) -> None:
        """`notes` are sorted."""
        self._notes = notes
        self._latest_offsets_ms = list(accumulate([note.offset_ms for note in notes], max))

    def between(self, start_ms: int, end_ms: int) -> list[Note]:
        first, last = bisect_left(self._latest_offsets_ms, start_ms), bisect_left(self._notes, (end_ms,))
        return [note for note in self._notes[first:last] if note.offset_ms > start_ms]


def overlap_ms(one: Note, other: Note) -> int:
    return min(one.offset_ms, other.offset_ms) - max(one.onset_ms, other.onset_ms)


def _is_part_of(note: Note, removed: Note) -> bool:
    starts_with_it = abs(note.onset_ms - removed.onset_ms) <= _SAME_ONSET_MS
    return overlap_ms(note, removed) > (note.offset_ms - note.onset_ms) / (4 if starts_with_it else 2)


def _is_duplicate(note: Note, added: Note) -> bool:
    """`note` overlaps `added`."""
    union_ms = max(note.offset_ms, added.offset_ms) - min(note.onset_ms, added.onset_ms)
    return abs(note.onset_ms - added.onset_ms) <= _SAME_ONSET_MS or overlap_ms(note, added) > union_ms / 2


def _without(notes: list[Note], others: Iterable[Note], matches: Callable[[Note, Note], bool]) -> list[Note]:
    """Return the notes that match none of the others which have their pitch and overlap them."""
    by_pitch: defaultdict[int, list[Note]] = defaultdict(list)
    for other in sorted(others):
        by_pitch[other.note].append(other)
    spans = {
        pitch: ([each.onset_ms for each in own], list(accumulate([each.offset_ms for each in own], max)))
        for pitch, own in by_pitch.items()
    }

    def is_matched(note: Note) -> bool:
        onsets_ms, latest_offsets_ms = spans[note.note]
        index = bisect_left(onsets_ms, note.offset_ms) - 1
        while index >= 0 and latest_offsets_ms[index] > note.onset_ms:
            other = by_pitch[note.note][index]
            if other.offset_ms > note.onset_ms and matches(note, other):
                return True
            index -= 1
        return False

    return [note for note in notes if note.note not in spans or not is_matched(note)]
