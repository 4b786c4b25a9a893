"""The file of a recording's edits: a header, and then a JSON line for each change.

docs/reference/editor.md has the format.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ..config.conversion import build
from ..config.settings import LONGEST_HOURS
from ..diagnostics.errors import TonewireError
from ..storage.outputs import atomic_write
from ..storage.take_names import EDITS_SUFFIX
from ..storage.text_files import decoded, read_bytes
from ..theory.chords import read_label
from ..theory.tunings import MOST_STRINGS
from .edits import MS_PER_SECOND, NO_CHORD, Change, Chord, Corrections, Edits, Note

VERSION = 1
_FORMAT = "tonewire edits"
_DO, _UNDO, _REDO = "do", "undo", "redo"
_COMPACTED_BYTES = 4 << 20  # a longer journal is slow to open, so its changes are summed up into one
_LARGEST_BYTES = 1 << 30
_LATEST_MS = 2 * LONGEST_HOURS * 3600 * MS_PER_SECOND
_NAME_CHARACTERS, _HASH_CHARACTERS = 40, 16
_MIDI_VALUES = range(128)
_NOT_IN_FILE_NAMES = re.compile(r'[*?"<>|%]')


class Journal:
    """A recording's edits, and their history. Each change is in the file before the call that makes it returns."""

    def __init__(self, recording: Path, part: str = "") -> None:
        """Read the file if there is one. Raise `TonewireError` if it is not one that this release may use."""
        self.edits = Edits()
        self.warnings: list[str] = []
        self.problem: str | None = None  # why the last change could not be saved
        self._places = places_for(recording, part)
        self.path = max(filter(os.path.isfile, self._places), key=os.path.getmtime, default=None)
        self._header = {"format": _FORMAT, "version": VERSION, "recording_bytes": _size_of(recording)}
        self._lines: list[str] = []
        self._done: list[Change] = []
        self._undone: list[Change] = []
        self._is_appendable = False  # whether the file holds the header and `_lines`, as they are written here
        if self.path:
            self._read(self.path, recording)

    def do(self, change: Change) -> str:
        """Apply and save a change, and return its line."""
        return self._record(_DO, change)

    def undo(self) -> tuple[Change, str] | None:
        """Return the change that undid the last one, and its line."""
        return (change := self._done[-1].inverse, self._record(_UNDO, change)) if self._done else None

    def redo(self) -> tuple[Change, str] | None:
        return (change := self._undone[-1], self._record(_REDO, change)) if self._undone else None

    def _record(self, step: str, change: Change) -> str:
        line = to_line(change, step)
        self._take_in(step, change, line)
        if not self.path and (begun := next(filter(self._has_our_header, self._places), None)):
            self.path, self._is_appendable = begun, len(self._lines) == 1  # another editor of this recording made it
        if not (self._is_appendable and self._append(line)):
            self._rewrite()
        return line

    def _take_in(self, step: str, change: Change, line: str) -> None:
        self.edits.apply(change)
        self._lines.append(line)
        if step == _UNDO:
            del self._done[-1:]
            self._undone.append(change.inverse)
        else:
            del self._undone[-1 if step == _REDO else 0 :]
            self._done.append(change)

    def _has_our_header(self, path: Path) -> bool:
        with suppress(OSError):
            return path.is_file() and path.read_bytes().startswith(json.dumps(self._header).encode())
        return False

    def _append(self, line: str) -> bool:
        def existing(path: str, flags: int) -> int:
            return os.open(path, flags & ~os.O_CREAT)

        with suppress(OSError):
            with open(self.path or "", "ab", opener=existing) as file:
                file.write(f"{line}\n".encode())
            return True
        return False

    def _rewrite(self) -> None:
        """Write the whole file, in the first place that takes it."""
        data = "".join(f"{line}\n" for line in [json.dumps(self._header), *self._lines]).encode()
        self._is_appendable = False
        for path in self._places:
            try:
                with atomic_write(path, force=True) as draft:
                    draft.write_bytes(data)
            except TonewireError as error:
                self.problem = f"The edits are not saved, and will be tried again at the next. {error}"
            else:
                self.path, self.problem, self._is_appendable = path, None, True
                return

    def _read(self, path: Path, recording: Path) -> None:
        data = read_bytes(path, _LARGEST_BYTES)
        text = decoded(data)
        if not text.strip():
            return
        header, *lines = text.split("\n")
        if _checked_header(header, path).get("recording_bytes") != self._header["recording_bytes"]:
            self.warnings.append(f"{recording.name} has changed since it was edited. If it is another, delete {path}.")
        else:
            self._is_appendable = data.endswith(b"}\n") and text.isascii() and len(text) == len(data)
        damaged = []
        for number, line in enumerate(lines, 2):
            try:
                self._take_in(*from_line(line), line)
            except (ValueError, LookupError, TypeError, AttributeError, RecursionError, TonewireError):
                if line.strip() and number <= len(lines):  # the last may have been cut short as it was written
                    self._lines.append(line)
                    damaged.append(number)
        if damaged:
            self.warnings.append(f"Line {damaged[0]} of {path} is damaged, and is skipped. Correct or delete it.")
        elif len(data) > _COMPACTED_BYTES and len(self._lines) > 1:
            whole = self.edits.as_change()
            self._lines, self._done, self._undone, self._is_appendable = [to_line(whole)], [whole], [], False


def journals_of(recording: Path, parts: Sequence[str]) -> dict[str, Journal]:
    """Return each part's journal. With no parts there is one, whose name is empty."""
    return {name: Journal(recording, name) for name in parts or [""]}


def latest_corrections(journals: Iterable[Journal]) -> Corrections:
    """Return those of the journal that was written last, which hold for all the parts."""
    written = ((os.path.getmtime(each.path), each) for each in journals if each.path and each.path.exists())
    _, latest = max(written, key=lambda pair: pair[0], default=(0, None))
    return latest.edits.corrections if latest else Corrections()


def places_for(recording: Path, part: str = "") -> tuple[Path, Path]:
    """Return the journal's path beside the recording, and that in the user's data folder. Each part has its own."""
    from platformdirs import user_data_path

    digest = hashlib.sha256(os.fsencode(os.path.realpath(recording))).hexdigest()[:_HASH_CHARACTERS]
    suffix = f".{_NOT_IN_FILE_NAMES.sub(lambda found: quote(found[0]), part)}{EDITS_SUFFIX}" if part else EDITS_SUFFIX
    own_name = f"{recording.name[:_NAME_CHARACTERS]}.{digest}{suffix}"
    return Path(f"{recording}{suffix}"), user_data_path("tonewire", appauthor=False) / "edits" / own_name


def to_line(change: Change, step: str = _DO) -> str:
    parts = {
        "step": json.dumps(step),
        "name": json.dumps(change.name),
        "remove": _notes_text(change.removed),
        "add": _notes_text(change.added),
        "remove_chords": json.dumps(change.removed_chords),
        "add_chords": json.dumps(change.added_chords),
        "score": json.dumps([asdict(each) for each in change.corrections or ()]),
    }
    return "{" + ",".join(f'"{name}":{text}' for name, text in parts.items() if text != "[]") + "}"


def from_line(line: str) -> tuple[str, Change]:
    """Return a line's step and change. Unknown fields are skipped, and so are further values of a note or a chord."""
    fields = json.loads(line)
    corrections = [build(Corrections, each, ignore_unknown=True) for each in fields.get("score", ())]
    for each in corrections:
        each.score_options()
    return fields["step"], Change(
        name=str(fields.get("name", "")),
        removed=list(map(_note, fields.get("remove", ()))),
        added=list(map(_note, fields.get("add", ()))),
        removed_chords=list(map(_chord, fields.get("remove_chords", ()))),
        added_chords=list(map(_chord, fields.get("add_chords", ()))),
        corrections=(corrections[0], corrections[1]) if corrections else None,
    )


def _notes_text(notes: Sequence[Note]) -> str:
    """The json module takes three times as long."""
    return f"[{','.join(['[%d,%d,%d,%d,%d]'] * len(notes))}]" % tuple(chain.from_iterable(notes))


def _note(values: list[Any]) -> Note:
    note = Note(*values[: len(Note._fields)])
    is_midi = note.note in _MIDI_VALUES and note.velocity in _MIDI_VALUES and 0 <= note.string <= MOST_STRINGS
    if not (set(map(type, note)) == {int} and is_midi and 0 <= note.onset_ms < note.offset_ms <= _LATEST_MS):
        raise ValueError(values)
    return note


def _chord(values: list[Any]) -> Chord:
    chord = Chord(*values[: len(Chord._fields)])
    if chord.label != NO_CHORD:
        read_label(chord.label)
    if not 0 <= chord.start_ms < chord.end_ms <= _LATEST_MS:
        raise ValueError(values)
    return chord


def _checked_header(line: str, path: Path) -> dict[str, Any]:
    header = None
    with suppress(ValueError, RecursionError):
        header = json.loads(line)
    if not (isinstance(header, dict) and header.get("format") == _FORMAT and isinstance(header.get("version"), int)):
        raise TonewireError(f"{path} does not hold tonewire's edits, or its first line is damaged. Move it away.")
    if header["version"] > VERSION:
        raise TonewireError(f"{path} was written by a later release. Update tonewire, or move it away.")
    return header


def _size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
