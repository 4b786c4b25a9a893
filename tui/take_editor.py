"""The editor's cursor and selection, and the edits that act on them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

from ..engines.diagnostics.errors import TonewireError
from ..engines.diagnostics.text import counted
from ..engines.review.edits import MS_PER_SECOND, Change, Chord, Note, to_ms
from . import note_changes
from .beat_grid import BeatGrid
from .take_notes import TakeNotes
from .take_player import REPEAT_SECONDS, Span, TakePlayer

_TOGETHER_MS = 60  # notes that start so close together are sounded together
_MIDDLE_C = 60
_THIRD_SEMITONES = 4


class Selection:
    def __init__(self, notes: Sequence[Note] = (), span: Span | None = None) -> None:
        """`notes` are sorted. With no `span`, it lasts as long as they do."""
        self.notes = notes
        self._span = span

    def __bool__(self) -> bool:
        return bool(self.notes or self._span)

    def __contains__(self, note: Note) -> bool:
        index = bisect_left(self.notes, note)
        return index < len(self.notes) and self.notes[index] == note

    @cached_property
    def span(self) -> Span:
        if self._span:
            return self._span
        return self.notes[0].onset_ms / MS_PER_SECOND, max([note.offset_ms for note in self.notes]) / MS_PER_SECOND


class TakeEditor:
    """An edit acts on the selection or, if there is none, on the cursor's note. A refusal raises `TonewireError`."""

    def __init__(self, take: TakeNotes, player: TakePlayer) -> None:
        self.take = take
        self.player = player
        self.grid = BeatGrid(None)
        self.cursor: Note | None = None
        self.selection = Selection()
        self.pointed_note: int | None = None  # the pitch that was clicked where there is no note
        self.message = ""  # what the last key did, if that is not plain to see
        self._anchor: Note | None = None  # where a selection by keys began

    @property
    def chosen(self) -> Selection:
        return self.selection or Selection([self.cursor] if self.cursor else ())

    def follow_notes(self) -> None:
        """Find the cursor and the selection again, after the notes were detected anew."""
        if self.selection.notes:
            old, everything = self.selection, Selection(self.take.notes)
            if not all(note in everything for note in old.notes):
                pitches = [note.note for note in old.notes]
                first_ms, last_ms = old.notes[0].onset_ms - _TOGETHER_MS, old.notes[-1].onset_ms + _TOGETHER_MS
                found = self._starting(first_ms, last_ms)
                self.selection = Selection([note for note in found if min(pitches) <= note.note <= max(pitches)])
        if self.cursor and abs(self.cursor.onset_ms - self._playhead_ms) <= _TOGETHER_MS:
            self.cursor = self._nearest(self.cursor)
        elif not (self.cursor and self.cursor in Selection(self.take.notes)):
            self._cursor_to_playhead()

    def follow_playhead(self) -> None:
        if self.player.is_playing_on and self.player.follows and not self.selection:
            self._cursor_to_playhead()

    # The cursor and the playhead

    def go_to(self, note: Note) -> None:
        self._put_cursor(note)
        self.clear_selection()
        self.player.sound([note.note])

    def step(self, direction: int) -> None:
        if note := self._neighbour(direction):
            self.go_to(note)

    def go_to_unsure(self) -> None:
        """After the last comes the first."""
        notes = self.take.notes
        index = bisect_right(notes, self.cursor) if self.cursor else 0
        if not (note := next(filter(self.take.is_unsure, chain(notes[index:], notes[:index])), None)):
            raise TonewireError("No note is marked as unsure.")
        self.go_to(note)

    def seek(self, seconds: float) -> None:
        self.player.seek(seconds)
        self.pointed_note = None
        self._cursor_to_playhead()

    def seek_by(self, direction: int, *, by_bar: bool) -> None:
        seconds = self.player.seconds - (REPEAT_SECONDS if direction < 0 and self.player.is_playing else 0)
        self.seek((self.grid.bars if by_bar else self.grid.beats).step(seconds, direction))

    def toggle_loop(self) -> None:
        """Loop the selection, or else the bar. If that is being looped, or nothing is selected, end the loop."""
        if self.player.loop and (not self.selection or self.selection.span == self.player.loop):
            self.player.set_loop(None)
        else:
            self.player.set_loop(self.selection.span if self.selection else self.grid.bars.around(self.player.seconds))

    # The selection

    def clear_selection(self) -> None:
        self.selection, self._anchor = Selection(), None

    def extend(self, direction: int) -> None:
        if self.cursor and (note := self._neighbour(direction)):
            notes, self._anchor = self.take.notes, self._anchor or self.cursor
            first, last = sorted((self._anchor, note))
            self.selection = Selection(notes[bisect_left(notes, first) : bisect_right(notes, last)])
            self._put_cursor(note)
            self.player.sound([note.note])

    def select_all(self) -> None:
        self.selection, self._anchor = Selection(self.take.notes), None

    def select_bar(self) -> None:
        """Select the playhead's bar or, if there is a selection, up to the end of one more bar."""
        start, end = self.grid.bars.around(self.player.seconds)
        if self.selection:
            start, end = self.selection.span[0], self.grid.bars.around(self.selection.span[1])[1]
        span = start, max(start, min(end, self.player.length_seconds))
        self.select(Selection(self._starting(to_ms(start) - _TOGETHER_MS, to_ms(end) - _TOGETHER_MS), span))

    def select(self, selection: Selection) -> None:
        self.selection, self._anchor = selection, None
        if selection.notes and not (self.cursor and self.cursor in selection):
            self.cursor = selection.notes[0]

    def toggle(self, note: Note) -> None:
        """Put a note into the selection, or take it out."""
        self.select(Selection(sorted({*self.chosen.notes} ^ {note})))

    # The edits

    def delete(self) -> None:
        notes = self._notes_to_edit()
        self.take.do(Change(name="Delete", removed=notes))
        self.clear_selection()
        self.cursor = self._at_or_after(notes[0])
        self.message = f"Deleted {counted(len(notes), 'note')}."
        if self.cursor:
            self._put_cursor(self.cursor)

    def add(self, heard: Sequence[int]) -> None:
        """Add a note at the playhead. `heard` has the pitches that the recording has there, from the strongest."""
        self.hold_still()
        onset_ms = self._playhead_ms
        sounding = self.take.index.between(onset_ms + _TOGETHER_MS - 1, onset_ms + _TOGETHER_MS)
        near = self.cursor or Note(0, _MIDDLE_C, 1)
        thirds = chain(range(near.note, 128, _THIRD_SEMITONES), range(near.note, -1, -1))
        wanted = chain([] if self.pointed_note is None else [self.pointed_note], heard, thirds)
        pitch = next((each for each in wanted if each not in {note.note for note in sounding}), near.note)
        beat_ms = to_ms(self.grid.beats.step_seconds)
        ends_ms = [note.offset_ms for note in sounding if note.onset_ms > onset_ms - _TOGETHER_MS] or [
            note.onset_ms for note in self._starting(onset_ms + _TOGETHER_MS, onset_ms + beat_ms)
        ]
        note = Note(onset_ms, pitch, min(ends_ms, default=onset_ms + beat_ms), near.velocity)
        self.take.do(Change(name="Add", added=[note]))
        self.go_to(note)

    def transpose(self, semitones: int) -> None:
        name = f"{'Octave' if abs(semitones) > 1 else 'Semitone'} {'up' if semitones > 0 else 'down'}"
        self._replace(name, lambda notes: note_changes.transposed(notes, semitones))
        if self.cursor:
            together = self._starting(self.cursor.onset_ms - _TOGETHER_MS, self.cursor.onset_ms + _TOGETHER_MS)
            self.player.sound(note.note for note in together if note in self.chosen)

    def move(self, by_ms: int) -> None:
        self._replace("Move", lambda notes: note_changes.moved(notes, by_ms, self._end_ms))

    def lengthen(self, by_ms: int) -> None:
        self._replace("Length", lambda notes: note_changes.lengthened(notes, by_ms, self._end_ms))

    def put_on_string(self, string: int, open_strings: Sequence[int]) -> None:
        self._replace("String", lambda notes: note_changes.on_string(notes, string, open_strings))

    def split(self) -> None:
        self._replace("Split", lambda notes: note_changes.split(notes, self._playhead_ms))

    def join(self) -> None:
        """One note is joined to the next of its pitch within a beat, or else to the next."""
        notes = self._notes_to_edit()
        if len(notes) == 1:
            (note,) = notes
            later = self._starting(note.onset_ms + 1, note.offset_ms + to_ms(self.grid.beats.step_seconds))
            if not later:
                raise TonewireError("No note follows within a beat. Select the notes to join.")
            self.selection = Selection([note, next((each for each in later if each.note == note.note), later[0])])
        self._replace("Join", note_changes.joined)

    def chord_to_edit(self) -> Chord:
        """Return the chord at the playhead. Its span is the selection's if there is one, and else at most a bar."""
        start, end = self.selection.span if self.selection else self.grid.bars.around(self.player.seconds)
        at_ms = to_ms(start) if self.selection else self._playhead_ms
        chord = self.take.chord_at(at_ms + _TOGETHER_MS)
        if self.selection:
            return Chord(at_ms, max(to_ms(end), at_ms + 1), chord.label if chord else "")
        later_ms = (each.start_ms for each in self.take.chords if each.start_ms > at_ms + _TOGETHER_MS)
        return chord or Chord(at_ms, min(to_ms(end), next(later_ms, to_ms(end))), "")

    def correct(self, **changes: Any) -> None:
        """Change some of the `Corrections`."""
        before = self.take.corrections
        if (after := replace(before, **changes)) != before:
            after.score_options()  # which refuses what a MIDI file may have but cannot be given, such as 5/16
            self.take.do(Change(name="Tempo, meter, key or bars", corrections=(before, after)))

    def undo(self) -> None:
        self._show_change(self.take.undo(), "Undone", "undo")

    def redo(self) -> None:
        self._show_change(self.take.redo(), "Redone", "redo")

    @property
    def _playhead_ms(self) -> int:
        return to_ms(self.player.seconds)

    @property
    def _end_ms(self) -> int:
        return to_ms(self.player.length_seconds)

    def _notes_to_edit(self) -> Sequence[Note]:
        self.hold_still()
        if not (notes := self.chosen.notes):
            raise TonewireError("No note is selected.")
        return notes

    def hold_still(self) -> None:
        """Stop playing if the cursor follows that, so that the next key finds the same note."""
        if self.player.is_playing_on and self.player.follows and not self.selection:
            self.player.stop()

    def _replace(self, name: str, make: Callable[[Sequence[Note]], list[Note]]) -> None:
        old = self._notes_to_edit()
        if (new := make(old)) == old:
            raise TonewireError("That changes nothing.")
        self.take.do(Change(name=name, removed=old, added=new))
        cursor = new[min(bisect_left(old, self.cursor or old[0]), len(new) - 1)]
        self.selection, self._anchor = Selection(sorted(new) if len(new) > 1 and self.selection else ()), None
        self._put_cursor(self._nearest(cursor) or cursor)

    def _show_change(self, change: Change | None, outcome: str, verb: str) -> None:
        if not change:
            raise TonewireError(f"There is nothing to {verb}.")
        self.hold_still()
        self.message = f"{outcome}: {change.name.lower()}."
        if notes := change.added or change.removed:
            self.selection, self._anchor = Selection(sorted(change.added) if len(change.added) > 1 else ()), None
            self.cursor = self._nearest(notes[0])
            if self.cursor:
                self._put_cursor(self.cursor)

    def _put_cursor(self, note: Note) -> None:
        """The playhead goes with it, unless that is busy in a loop or has been left to play on."""
        self.cursor, self.pointed_note = note, None
        if not self.player.is_playing or (self.player.is_playing_on and self.player.follows and not self.selection):
            self.player.seek(note.onset_ms / MS_PER_SECOND)

    def _cursor_to_playhead(self) -> None:
        """Put the cursor on the first note that starts there, or else on the last that has begun."""
        notes, ms = self.take.notes, self._playhead_ms
        starting = [] if self.player.is_playing else self._starting(ms - _TOGETHER_MS, ms + _TOGETHER_MS)
        if starting:
            self.cursor = starting[0]
        else:
            self.cursor = notes[max(0, bisect_left(notes, (ms + 1,)) - 1)] if notes else None

    def _neighbour(self, direction: int) -> Note | None:
        """Past either end, that is the cursor's own note."""
        if not (self.cursor and (notes := self.take.notes)):
            return None
        index = bisect_right(notes, self.cursor) if direction > 0 else bisect_left(notes, self.cursor) - 1
        return notes[min(max(index, 0), len(notes) - 1)]

    def _at_or_after(self, note: Note) -> Note | None:
        notes = self.take.notes
        return notes[min(bisect_left(notes, note), len(notes) - 1)] if notes else None

    def _nearest(self, note: Note) -> Note | None:
        close = self._starting(note.onset_ms - _TOGETHER_MS, note.onset_ms + _TOGETHER_MS)
        ranked = ((abs(each.note - note.note), each != note, each) for each in close)
        return min(ranked)[-1] if close else self._at_or_after(note)

    def _starting(self, first_ms: int, end_ms: int) -> list[Note]:
        notes = self.take.notes
        return notes[bisect_left(notes, (first_ms,)) : bisect_left(notes, (end_ms,))]
