"""Reads the label files that lie beside a recording."""

from __future__ import annotations

import csv
import glob
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from unicodedata import normalize

import mir_eval

from ...engines.audio.files import RECORDING_SUFFIXES
from ...engines.config.settings import LONGEST_HOURS
from ...engines.diagnostics.errors import TonewireError
from ...engines.storage.text_files import read_text

_SUFFIXES = (".notes.csv", ".f0.csv", ".chords.lab")
_SEPARATORS = ",;\t"
# A spreadsheet's errors begin with # too: #N/A, #DIV/0!, #NAME?, #NV in German, or ### in a narrow column.
_COMMENT = re.compile(r"#(?!N/[AD]\b|[¡¿]?[A-ZÀ-Þ/0]+(?:[!?]|[,;\t]|$)|#+(?:[,;\t]|\s+\d))")
_SECONDS = (0, LONGEST_HOURS * 3600, "seconds")
# The lowest and highest value of each column, and what it is. A negative frequency is an unvoiced frame's guess.
_COLUMNS = dict.fromkeys(("onset", "offset", "time", "start", "end"), _SECONDS) | {
    "midi": (0, 127, "a MIDI note number"),
    "hz": (-20_000, 20_000, "a frequency"),
}


@dataclass(frozen=True)
class Labels:
    """A recording's ground truth. Each kind is None if it has no file."""

    notes: list[list[float]] | None  # onset, offset, MIDI pitch
    f0: list[list[float]] | None  # time, Hz
    chords: list[tuple[float, float, str]] | None


def labelled_clips(folder: Path) -> list[Path]:
    audio = sorted(path for path in folder.iterdir() if path.suffix.lower() in RECORDING_SUFFIXES)
    clips = [path for path in audio if any(_label_file(path, suffix).exists() for suffix in _SUFFIXES)]
    if not clips:
        raise TonewireError(f"{folder} has no labelled recordings. Beside NAME.wav put NAME.notes.csv.")
    return clips


def read_labels(clip: Path) -> Labels:
    notes, f0, chords = (_label_file(clip, suffix) for suffix in _SUFFIXES)
    labels = Labels(
        _columns(notes, ("onset", "offset", "midi")) if notes.exists() else None,
        _columns(f0, ("time", "hz")) if f0.exists() else None,
        _chords(chords) if chords.exists() else None,
    )
    for path, rows in ((f0, labels.f0), (chords, labels.chords)):  # a recording may well have no notes
        if rows == []:
            raise TonewireError(f"{path} has no rows. Export it again, or remove it.")
    return labels


def _label_file(clip: Path, suffix: str) -> Path:
    """Return the file beside a clip that has this suffix in any letter case, or else the path that it would have."""
    any_case = "".join(f"[{letter}{letter.upper()}]" for letter in suffix)
    return max(clip.parent.glob(glob.escape(clip.stem) + any_case), default=clip.with_suffix(suffix))


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    """Yield each line with its number, but for empty ones and comments."""
    for number, line in enumerate(read_text(path, None).split("\n"), 1):
        if line.strip(' \t,;"') and not _COMMENT.match(line):
            yield number, line


def _bad_line(path: Path, number: int, line: str, problem: object) -> TonewireError:
    return TonewireError(f"{path}, line {number}: cannot read {line.strip()!r}. {problem}")


def _number(name: str, text: str) -> float:
    """Return a cell's value. A ValueError says what the column takes."""
    lowest, highest, kind = _COLUMNS[name]
    with suppress(ValueError):
        if lowest <= (value := float(normalize("NFKC", text).replace(",", ".").replace("−", "-"))) <= highest:
            return value
    raise ValueError(f"Give {name} as {kind}, from {lowest} to {highest}.")


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip().lower() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:  # such as a line of binary data, which then fails as one cell
        return [line]


def _columns(path: Path, names: tuple[str, ...]) -> list[list[float]]:
    """Return the named columns of a CSV file, as sorted rows of numbers."""
    lines = _lines(path)
    candidates = ((_cells(line, mark), mark) for _, line in lines for mark in _SEPARATORS)  # a title may stand above
    header, separator = next(((cells, mark) for cells, mark in candidates if set(names) <= set(cells)), ([], ""))
    if not header:
        raise TonewireError(f"{path} has no header. Make its first line {','.join(names)}.")
    rows = []
    for number, line in lines:
        try:
            rows.append(_row(_cells(line, separator), header, names))
        except ValueError as error:
            raise _bad_line(path, number, line, error) from None
    return sorted(rows)


def _row(cells: list[str], header: list[str], names: tuple[str, ...]) -> list[float]:
    width = max(index for index, name in enumerate(header, 1) if name)
    if any(cells[width:]):
        raise ValueError(f"It has {len(cells)} cells, and the header has {width}. Write decimals with a point.")
    by_name = dict(reversed(list(zip(header, cells, strict=False))))
    row = {name: _number(name, by_name.get(name, "")) for name in names}
    if "offset" in row and row["offset"] <= row["onset"]:
        raise ValueError("Give an offset that is after the onset.")
    return list(row.values())


def _chords(path: Path) -> list[tuple[float, float, str]]:
    chords = []
    for number, line in _lines(path):
        try:
            chords.append(_chord([cell.strip('"') for cell in line.split()]))
        except ValueError as error:
            raise _bad_line(path, number, line, error) from None
    return sorted(chords)


def _chord(cells: list[str]) -> tuple[float, float, str]:
    try:
        start_text, end_text, label = cells
        mir_eval.chord.encode(label)
    except (ValueError, mir_eval.chord.InvalidChordException):
        raise ValueError("Give start, end and a label such as A:min7.") from None
    start, end = _number("start", start_text), _number("end", end_text)
    if end < start:
        raise ValueError("Give an end that is after the start.")
    return start, end, label
