"""The editor's lines of text: the file, its tempo, meter and key, and what the cursor is on."""

from __future__ import annotations

from pathlib import PurePath

from ...engines.diagnostics.text import counted, printable
from ...engines.protocol.review import ReviewProgress
from ...engines.review.edits import MS_PER_SECOND, Chord, Note
from ...engines.theory.chords import read_label
from ...engines.theory.keys import Key
from ...engines.theory.naming import Naming
from ...engines.theory.tunings import TUNINGS, strings_of
from ..note_changes import has_note
from ..state import State
from ..take_editor import TakeEditor
from .canvas import Canvas, Line, clock, spaces, width_of
from .status_bar import StatusBar

_MAX_BAR_COLUMNS = 30
_WORDY_COLUMNS = 90  # from this width, each value has its name
_DOT = ("  ·  ", "line")


class TakeTitle(StatusBar):
    """The top line of an app that only edits."""

    def draw(self, width: int, height: int) -> list[Line]:
        review = self.state.review
        left: Line = [(" tonewire  ", "bright"), (printable(PurePath(review.take).name) if review else "", "plain")]
        journal = review and review.editor and review.editor.take.journal
        is_saved = journal and journal.path and not journal.problem
        return [_spread(left, [("✓ ", "good"), ("edits saved ", "quiet")] if is_saved else [], width)]


class TakeFacts(Canvas):
    def draw(self, width: int, height: int) -> list[Line]:
        if not ((review := self.state.review) and (editor := review.editor)):
            return []
        is_wordy, corrections = width >= _WORDY_COLUMNS, editor.take.corrections
        line: Line = [(f"{counted(len(editor.take.notes), 'note')} in {clock(review.player.length_seconds)}", "strong")]
        if review.part:
            line[:0] = [(f"{self.state.keys.get('next_part', '')} ", "bright"), (f"{review.part}: ", "accent")]
        if summary := review.summary:
            for name, value, correction in (
                ("tempo", f"{summary.tempo_bpm:.0f} bpm", corrections.tempo_bpm),
                ("meter", summary.meter, corrections.meter),
                ("key", self.state.naming.respelled(summary.key), corrections.key),
            ):
                line += [(f"   {self.state.keys.get(f'take_{name}', '')} ", "bright")]
                line += [(f"{name} " * is_wordy, "quiet"), (value, "strong"), (" ✓" if correction else "", "good")]
            line.append(("   on the click" * (summary.is_on_click and is_wordy), "quiet"))
        unsure = editor.take.unsure_count
        right: Line = [(f"{self.state.key_for('note_unsure')} ", "bright"), (f"{unsure} unsure", "wary")]
        return [_spread(line, right if unsure else [], width)]


class CursorFacts(Canvas):
    """What is chosen, and beside it the last key's outcome or the work in hand."""

    def draw(self, width: int, height: int) -> list[Line]:
        if not ((review := self.state.review) and (editor := review.editor)) or review.problem:
            return []
        if problem := editor.take.journal.problem:
            return [[(printable(problem), "bad")]]
        parts = self._selection(editor) if editor.selection else self._note(editor, editor.cursor)
        right: Line = [(printable(editor.message), "accent")] if editor.message else progress_line(review.progress, 0)
        while parts and width_of(_joined(parts)) + width_of(right) >= width:
            parts.pop()
        return [_spread(_joined(parts), right, width)]

    def _selection(self, editor: TakeEditor) -> list[Line]:
        start, end = editor.selection.span
        return [
            [(f"{counted(len(editor.selection.notes), 'note')} selected", "accent")],
            [(f"from {editor.grid.place_of(start) or clock(start)}", "plain")],
            [(f"{end - start:.2f} s", "plain")],
        ]

    def _note(self, editor: TakeEditor, note: Note | None) -> list[Line]:
        if not note:
            return []
        take, naming, strings = editor.take, naming_in_key(self.state), open_strings(self.state)
        parts: list[Line] = [[(f"{naming.note(note.note):<3}", "strong")]]
        if take.is_unsure(note):
            parts.append([(f"unsure, {take.confidences[note]:.0%}", "wary")])
        elif take.is_edited(note):
            parts.append([("edited", "good")])
        if 0 < note.string <= len(strings) and has_note(open_note := strings[note.string - 1], note.note):
            parts.append([(f"string {len(strings) + 1 - note.string}, fret {note.note - open_note}", "plain")])
        if place := editor.grid.place_of(note.onset_ms / MS_PER_SECOND):
            parts.append([(place, "plain")])
        seconds = (note.offset_ms - note.onset_ms) / MS_PER_SECOND
        return [*parts, [(f"{seconds:.2f} s", "plain")], [(f"velocity {note.velocity}", "quiet")]]


def chord_name(state: State, chord: Chord) -> str:
    """Return a chord's symbol, spelled in the take's key."""
    harmony, bass = read_label(chord.label)
    return state.naming.respelled(harmony.spell(_key_fifths(state), bass).name)


def naming_in_key(state: State) -> Naming:
    """Return how notes are named, which follows the take's key unless there is a scale."""
    summary = state.review.summary if state.review else None
    return state.preferences.naming_in(state.settings.get("scale") or (summary.key if summary else None))


def open_strings(state: State) -> list[int]:
    """Return the strings that tablature is written for, with the capo."""
    if state.review and state.review.strings:
        return list(state.review.strings)
    preferences, instrument = state.preferences, state.settings.get("instrument")
    usual = strings_of(TUNINGS[instrument if instrument in ("bass", "ukulele") else "guitar"])
    return preferences.strings(None) or [note + preferences.capo for note in usual]


def progress_line(progress: ReviewProgress, width: int) -> Line:
    """Return the work in hand, with a bar in what is left of `width`."""
    if progress.share is None:
        return [(printable(f"{progress.work}…"), "quiet")] if progress.work else []
    line: Line = [(f"{progress.work} {progress.share:4.0%}", "quiet")]
    columns = min(width - width_of(line) - 1, _MAX_BAR_COLUMNS)
    filled = round(progress.share * columns)
    return [*line, *spaces(1), ("━" * filled, "bright"), ("─" * (columns - filled), "line")] if columns > 0 else line


def _key_fifths(state: State) -> int:
    return Key.parse(state.review.summary.key).fifths if state.review and state.review.summary else 0


def _joined(parts: list[Line]) -> Line:
    return [segment for part in parts for segment in (_DOT, *part)][1:]


def _spread(left: Line, right: Line, width: int) -> Line:
    """Return the two at the ends of a line. `right` is left out if both do not fit."""
    gap = width - width_of(left) - width_of(right)
    return [*left, *spaces(gap), *right] if gap > 0 or not left else left
