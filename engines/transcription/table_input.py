"""A table of notes as a performance: the .csv that tonewire writes, as it comes back from a spreadsheet."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from ..config.lineup import MAX_PARTS, check_names
from ..config.settings import MAX_NOTES
from ..config.spelling import spelled
from ..diagnostics.errors import SettingError, TonewireError
from ..diagnostics.text import counted
from ..plugin_api.base import Note
from ..storage.text_files import decoded, read_text
from ..theory.notes import fifths_of, note_name
from .given_notes import LARGEST_NOTES_FILE_BYTES, check_note_count, played_note
from .performance import Performance, PlayedNote, one_to_a_pitch
from .selection import parse_seconds

_SUFFIXES = (".csv", ".tsv")
_HEAD_BYTES = 4096
_HEADER_LINES = 50  # a title and remarks may stand above the header
_SEPARATORS = ",;\t|"
_TIMES, _PITCHES = ("onset", "offset"), ("note", "name", "midi")
_COLUMNS = (*_TIMES, *_PITCHES, "velocity", "part")
_DEFAULT_VELOCITY = 80
_MEASURED_SEMITONES = 0.8  # `midi` may lie this far from its note unedited, as a singer's does
_EDITS_SHOWN = 5

_UNIT = re.compile(r"[\s_]*[(\[]?\b(s|secs?|seconds)[)\]]?$|_(s|seconds)$")
_NAME = re.compile(r"([A-G])(#{0,2}|B{0,2}) ?(-?\d)")
_DECIMAL_MARK = re.compile(r"([.,])\d*$")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}")  # or a number with three decimals
_GROUPED = re.compile(r"[1-9]\d{0,2}([., '\u2019])\d{3}(?!\1)(?:[.,]\d*)?")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)

_Row = dict[str, str]  # the cells that are not empty, by column


class _Header(NamedTuple):
    line: int  # from 1
    separator: str
    names: list[str]


def is_note_table(path: str) -> bool:
    """Whether a file begins with a table's header, or is text that is named like a table."""
    with suppress(OSError):
        if Path(path).is_file():  # reading a pipe would use up its start
            with open(path, "rb") as file:
                head = decoded(file.read(_HEAD_BYTES))
            return "\0" not in head and (path.lower().endswith(_SUFFIXES) or _find_header(head) is not None)
    return False


def has_part_column(path: str) -> bool:
    with open(path, "rb") as file:
        header = _find_header(decoded(file.read(_HEAD_BYTES)))
    return header is not None and "part" in header.names


def read_note_table(path: str) -> Performance:
    """Return a table's notes. Raise `TonewireError`, which names the line, for a row that cannot be read."""
    rows = dict(islice(_rows(path, read_text(Path(path), LARGEST_NOTES_FILE_BYTES)), MAX_NOTES + 1))
    check_note_count(path, len(rows))
    decimal_mark = _decimal_mark(rows)
    notes, edits = [], []
    parts: list[str] = []
    has_parts = any("part" in row for row in rows.values())
    for line, row in rows.items():
        try:
            note, is_edited = _note(row, decimal_mark)
            note.part = _part(row.get("part", ""), parts) if has_parts else ""
        except SettingError as error:
            raise TonewireError(f"{path}, line {line}: {error}") from None
        notes.append(note)
        if is_edited:
            edits.append(f"{note_name(note.note)} on line {line}")
    notes = one_to_a_pitch(sorted(notes, key=lambda note: note.onset))
    warnings = [_edits_warning(path, edits)] if edits else []
    return Performance(max((note.offset for note in notes), default=0.0), notes, warnings=warnings)


def _part(cell: str, known: list[str]) -> str:
    """Return the part that a cell names, in any letter case. A new one is added to those that are `known`."""
    if not cell:
        raise SettingError("The row has no part. Give it one, or rename that column.")
    if (name := spelled(cell, known)) not in known:
        check_names("part", [name])
        if len(known) == MAX_PARTS:
            raise SettingError(
                f"The table has more than the limit of {MAX_PARTS} parts. Join some, or rename that column."
            )
        known.append(name)
    return name


def _edits_warning(path: str, edits: list[str]) -> str:
    shown = ", ".join(edits[:_EDITS_SHOWN]) + (", ..." if len(edits) > _EDITS_SHOWN else "")
    return f"In {counted(len(edits), 'row')} of {path}, the one of note, name and midi that differs is used: {shown}"


def _find_header(text: str) -> _Header | None:
    for number, line in enumerate(text.split("\n", _HEADER_LINES)[:_HEADER_LINES], 1):
        for separator in _SEPARATORS:
            with suppress(csv.Error):
                names = _column_names(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
                if set(_TIMES) <= set(names):
                    return _Header(number, separator, names)
    return None


def _column_names(cells: list[str]) -> list[str]:
    return [_UNIT.sub("", _cleaned(cell).lower().lstrip("# ")) for cell in cells]


def _cleaned(cell: str) -> str:
    """Return a cell in plain characters, and without the marks that make a spreadsheet take it as text."""
    plain = cell if cell.isascii() else normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return plain.strip(" \t'\"=\ufeff")


def _as_text(cell: str) -> str:
    return cell.strip().removeprefix("'")


def _rows(path: str, text: str) -> Iterator[tuple[int, _Row]]:
    """Yield each row with the number of its line, but for empty ones, comments and repeats of the header."""
    header = _find_header(text)
    if not header or not set(_PITCHES) & set(header.names):
        raise TonewireError(f"{path} has no header of notes. Name the columns onset, offset, and note, name or midi.")
    if repeated := [name for name in _COLUMNS if header.names.count(name) > 1]:
        raise TonewireError(f"{path}, line {header.line}: Two columns are named {repeated[0]}. Rename one.")
    width = max(index for index, name in enumerate(header.names, 1) if name)
    body = islice(io.StringIO(text), header.line, None)
    lines = ("\n" if line.startswith(("# ", "#\n", "##")) else line for line in body)
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True)
    line = header.line + 1
    try:
        for cells in reader:
            named = zip(header.names, cells, strict=False)
            row = {name: (_as_text if name == "part" else _cleaned)(cell) for name, cell in named if name in _COLUMNS}
            if any(map(str.strip, cells[len(header.names) :])):
                raise csv.Error(f"it has {len(cells)} cells, and the header has {width}")
            if any(row[name] for name in row if name != "part") and _column_names([row.get("onset", "")]) != ["onset"]:
                yield line, {name: cell for name, cell in row.items() if cell}
            line = header.line + reader.line_num + 1
    except csv.Error as error:
        remedy = "Check its separators and quotes."
        raise TonewireError(f"{path}, line {line}: The row cannot be read: {error}. {remedy}") from None


def _decimal_mark(rows: dict[int, _Row]) -> str | None:
    """Return the point or the comma, whichever the cells that leave no doubt have most often."""
    cells = (row.get(name, "") for row in rows.values() for name in _TIMES)
    marks = Counter(
        found[1] for cell in cells if (found := _DECIMAL_MARK.search(cell)) and not _THOUSANDS.fullmatch(cell)
    )
    return max(marks, key=marks.__getitem__, default=None)


def _note(row: _Row, decimal_mark: str | None) -> tuple[PlayedNote, bool]:
    """Return a row's note, and whether one of its three pitches was edited."""
    onset, offset = (_seconds(name, row.get(name, ""), decimal_mark) for name in _TIMES)
    pitches = {name: _pitch(name, row[name]) for name in _PITCHES if name in row}
    if not pitches:
        raise SettingError("The row has no pitch. Give its note, name or midi.")
    note, is_edited = _agreed_note(pitches)
    if note is None:
        cells = ", ".join(f"{name} is {row[name]}" for name in pitches)
        raise SettingError(f"The pitches disagree: {cells}. Make them agree, or empty those that are wrong.")
    measured = pitches.get("midi", note)
    pitch = measured if abs(measured - note) < _MEASURED_SEMITONES else note
    velocity = _number("velocity", row["velocity"]) if "velocity" in row else _DEFAULT_VELOCITY
    return played_note(Note(onset, offset, pitch, velocity, note=note)), is_edited  # type: ignore[arg-type]


def _agreed_note(pitches: dict[str, float]) -> tuple[int | None, bool]:
    """Return the note that a row means, or None; and whether that is the one of three which differs."""
    measured = pitches.get("midi")
    written = [round(pitches[name]) for name in ("note", "name") if name in pitches]
    if measured is None:
        return (written[0] if len(set(written)) == 1 else None), False
    if not written:
        return round(measured), False
    written.sort(key=lambda note: abs(note - measured))
    nearest, furthest = written[0], written[-1]
    if abs(nearest - measured) < _MEASURED_SEMITONES:
        return furthest, furthest != nearest
    return (round(measured) if written == [nearest, nearest] else None), True


def _pitch(column: str, cell: str) -> float:
    if found := _NAME.fullmatch(cell.replace("♯", "#").replace("♭", "b").upper()):
        letter, accidentals, octave = found.groups()
        return 12 * (int(octave) + 1) + 7 * fifths_of(letter) % 12 + accidentals.count("#") - accidentals.count("B")
    if column == "name":
        raise SettingError(f"The name cannot be {cell[:40]!r}. Write it like C4, F#3 or Bb2.")
    return _number(column, cell)


def _seconds(column: str, cell: str, decimal_mark: str | None) -> float:
    if ":" in cell:
        return parse_seconds(cell[:40])
    if (found := _THOUSANDS.fullmatch(cell)) and decimal_mark not in (None, found[1]):
        raise SettingError(f"The {column} {cell} may be thousands or decimals. Write it as the other rows are.")
    return _number(column, cell.removesuffix("s").rstrip())


def _number(column: str, cell: str) -> float:
    """Return a number that has a decimal point or comma, and perhaps a mark after its thousands."""
    is_grouped = (found := _GROUPED.fullmatch(cell)) and not _THOUSANDS.fullmatch(cell)
    plain = (cell.replace(found[1], "") if found and is_grouped else cell).replace(",", ".")
    if not _NUMBER.fullmatch(plain) or abs(float(plain)) == float("inf"):
        raise SettingError(f"The {column} cannot be {repr(cell[:40]) if cell else 'empty'}. Give a number.")
    return float(plain)
