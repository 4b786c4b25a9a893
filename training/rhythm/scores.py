"""Reads the songs, and those scores of music21's corpus that state no restriction. Its streams are ten times slower."""

from __future__ import annotations

import csv
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby, pairwise
from pathlib import Path
from statistics import median_low
from typing import NamedTuple
from xml.etree import ElementTree

import music21
from music21 import abcFormat

from tonewire.engines.theory.meters import QUARTER, WHOLE, Meter

_CORPUS = Path(music21.__file__).with_name("corpus")
_TUNES = ("airdsAirs/*.abc", "oneills1850/*.abc", "ryansMammoth/*.abc", "miscFolk/north*.abc")
_CHORALES = ("bach/*.mxl",)
_MOVEMENTS = (
    "beethoven/**/*.mxl", "haydn/**/*.mxl", "mozart/**/*.mxl", "schumann_robert/opus41no1/*.mxl",
    "schumann_clara/*.mxl", "joplin/*.mxl", "cpebach/*.mxl",
)  # fmt: skip
VOICE, RIGHT_HAND, LEFT_HAND = range(3)  # the parts of a song
UNMARKED, SLURRED, SLUR_END, STACCATO = range(4)  # articulations
_MIN_BARS = 8
# A tune that has this share of a test piece's runs of so many intervals is taken to be a version of it.
_QUOTED_SHARE, _RUN_INTERVALS = 0.1, 7
_SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


class Note(NamedTuple):
    start: float  # in ticks from a bar line
    length: float  # 0 for a grace note
    note: int
    part: int = 0  # from the highest
    articulation: int = UNMARKED


@dataclass(frozen=True)
class Piece:
    """A stretch of a work in one meter, with no irregular bar."""

    work: str
    meter: Meter
    fifths: int
    notes: list[Note]  # by start, with a grace note before its principal
    is_opening: bool = True  # whether the work begins with it, and so is in the key of its signature
    quarter_bpm: float = 0  # as marked, if it is

    @cached_property
    def starts(self) -> list[float]:
        """The ticks at which notes begin, in order."""
        return sorted({note.start for note in self.notes})


class _Bar(NamedTuple):
    meter: Meter
    fifths: int
    length: float
    notes: list[tuple[Note, bool]]  # each with whether it is tied to the last of its pitch
    quarter_bpm: float = 0


def read_tunes() -> list[Piece]:
    pieces: list[Piece] = []
    for path in _paths(_TUNES):
        for number, text in enumerate(re.split(r"(?m)^(?=X:)", path.read_text(errors="replace"))[1:]):
            with suppress(music21.exceptions21.Music21Exception):
                pieces += _regular_stretches(f"{path.stem} {number}", list(_abc_bars(text)))
    return pieces


def read_chorales() -> list[Piece]:
    return [piece for path in _paths(_CHORALES) for piece in _regular_stretches(path.stem, _musicxml_bars(path))]


def read_movements() -> list[Piece]:
    """Return the string quartets and the piano pieces."""
    names = {path: str(path.relative_to(_CORPUS)) for path in _paths(_MOVEMENTS)}
    return [piece for path, name in names.items() for piece in _regular_stretches(name, _musicxml_bars(path))]


def read_songs(folder: Path) -> list[Piece]:
    """Return the songs for one voice and piano."""
    paths = sorted(folder.glob("*.mxl"))
    if not paths:
        raise FileNotFoundError(f"{folder} has no songs. Give the corpus's own folder.")
    pieces = (piece for path in paths for piece in _regular_stretches(path.stem, _musicxml_bars(path)))
    return [piece for piece in pieces if max(note.part for note in piece.notes) == LEFT_HAND]


def without_test_tunes(pieces: list[Piece], test_set: Path) -> list[Piece]:
    """Leave out each work whose melody resembles one in the folder `test_set`, in any key."""
    test_runs = []
    for path in [*test_set.glob("tunes/*.score.csv"), *test_set.glob("suzuki/*.beats.csv")]:
        with path.open() as rows:
            test_runs.append(_runs([int(row["midi"]) for row in csv.DictReader(rows)]))
    if not test_runs:
        raise FileNotFoundError(f"{test_set} has no tunes. Give the corpus's own folder.")
    quoted = set()
    for piece in pieces:
        runs = _runs([note.note for note in piece.notes if note.length and note.part == 0])
        if any(len(runs & each) >= _QUOTED_SHARE * len(each) for each in test_runs):
            quoted.add(piece.work)
    return [piece for piece in pieces if piece.work not in quoted]


def _paths(patterns: tuple[str, ...]) -> list[Path]:
    return sorted(path for pattern in patterns for path in _CORPUS.glob(pattern))


def _runs(notes: list[int]) -> set[tuple[int, ...]]:
    """Return a melody's runs of intervals. Repeated notes are passed over, since versions of a tune differ in them."""
    steps = [after - before for before, after in pairwise(notes) if after != before]
    return set(zip(*(steps[skipped:] for skipped in range(_RUN_INTERVALS)), strict=False))


@cache
def _midi_number(name: str) -> int:
    return music21.pitch.Pitch(name).midi


def _abc_bars(text: str) -> Iterator[_Bar]:
    handler = abcFormat.ABCHandler(abcVersion=(2, 1, 0))
    handler.process(text)
    meter, fifths, now, notes = None, 0, 0.0, []
    for token in [*handler.tokens, abcFormat.ABCBar("|")]:
        if isinstance(token, abcFormat.ABCMetadata):
            if token.isVoice():
                return
            if token.isMeter() and (signature := token.getTimeSignatureParameters()):
                meter = Meter(*signature[:2])
            elif token.isKey():
                fifths = token.getKeySignatureParameters()[0]
        elif isinstance(token, abcFormat.ABCBar) and now and meter:
            yield _Bar(meter, fifths, now, notes)
            now, notes = 0.0, []
        elif isinstance(token, abcFormat.ABCNote):
            scale = token.activeTuplet.tupletMultiplier() if token.activeTuplet else 1
            length = 0.0 if token.inGrace else float(token.quarterLength * scale * QUARTER)
            sounding = token.subTokens[-1] if isinstance(token, abcFormat.ABCChord) and token.subTokens else token
            if sounding.pitchName and not sounding.isRest:
                notes.append((Note(now, length, _midi_number(sounding.pitchName)), token.tie in ("stop", "continue")))
            now += length


def _musicxml_bars(path: Path) -> list[_Bar]:
    with zipfile.ZipFile(path) as archive:
        name = next(name for name in archive.namelist() if name.endswith("xml") and "META-INF" not in name)
        parts = ElementTree.fromstring(archive.read(name)).findall("part")
    by_part = [list(_part_bars(part, number)) for number, part in enumerate(parts)]
    return [
        bars[0]._replace(length=max(bar.length for bar in bars), notes=[note for bar in bars for note in bar.notes])
        for bars in zip(*by_part, strict=False)
    ]


def _part_bars(part: ElementTree.Element, number: int) -> Iterator[_Bar]:
    meter, fifths, divisions, quarter_bpm, articulation = Meter(), 0, 1.0, 0.0, UNMARKED
    slurred_voices: set[str] = set()
    for measure in part:
        quarter_bpm = next((float(each.attrib["tempo"]) for each in measure.iterfind(".//sound[@tempo]")), quarter_bpm)
        now = start = end = 0.0
        notes = []
        for element in measure:
            if element.tag == "attributes":
                divisions = float(element.findtext("divisions", divisions))
                fifths = int(element.findtext("key/fifths", fifths))
                if beats := element.findtext("time/beats"):
                    meter = Meter(int(beats), int(element.findtext("time/beat-type", 4)))
            length = float(element.findtext("duration", 0)) / divisions * QUARTER
            if element.tag in ("backup", "forward"):
                now += length if element.tag == "forward" else -length
            elif element.tag == "note":
                if element.find("chord") is None:
                    start, now = now, now + length
                    articulation = _articulation(element, slurred_voices)
                if (pitch := element.find("pitch")) is not None:
                    note = _SEMITONES[pitch.findtext("step", "")] + round(float(pitch.findtext("alter", 0)))
                    note += 12 * (int(pitch.findtext("octave", 4)) + 1)
                    is_tied = any(tie.get("type") == "stop" for tie in element.findall("tie"))
                    staff = number + int(element.findtext("staff", 1)) - 1
                    notes.append((Note(start, length, note, staff, articulation), is_tied))
            end = max(end, now)
        yield _Bar(meter, fifths, end, notes, quarter_bpm)


def _articulation(note: ElementTree.Element, slurred_voices: set[str]) -> int:
    """Return how a note is marked, and keep track of the voices that are under a slur."""
    voice, slurs = note.findtext("voice", ""), {slur.get("type") for slur in note.iter("slur")}
    if "start" in slurs:
        slurred_voices.add(voice)
    elif "stop" in slurs:
        slurred_voices.discard(voice)
    if any(mark.tag.startswith(("stacc", "spicc")) for mark in note.iter()):
        return STACCATO
    return SLURRED if voice in slurred_voices else SLUR_END if slurs else UNMARKED


def _regular_stretches(work: str, bars: list[_Bar]) -> Iterator[Piece]:
    """Join the bars for as long as they add up. A short one may be a pickup, or be completed after a repeat sign."""
    is_opening = True
    for meter, same_meter in groupby(bars, lambda bar: bar.meter):
        stretches: list[list[tuple[float, _Bar]]] = []
        now = None
        for bar in same_meter:
            length = round(bar.length)
            if now is None or now % meter.bar + length > meter.bar:
                stretches.append([])
                now = -length % meter.bar
            if length > meter.bar:
                now = None
                continue
            stretches[-1].append((now, bar))
            now += length
        for stretch in stretches:
            notes = _tied(stretch)
            is_whole = sum(round(bar.length) == meter.bar for _, bar in stretch) >= _MIN_BARS - 1
            if is_whole and len(notes) > 2 * _MIN_BARS and meter.bar <= 2 * WHOLE:
                quarter_bpm = median_low(bar.quarter_bpm for _, bar in stretch)
                yield Piece(work, meter, stretch[0][1].fifths, notes, is_opening, quarter_bpm)
            is_opening = False


def _tied(stretch: list[tuple[float, _Bar]]) -> list[Note]:
    notes: list[Note] = []
    latest: dict[tuple[int, int], int] = {}
    for bar_start, bar in stretch:
        for note, is_tied in bar.notes:
            start = round(bar_start + note.start, 3)
            index = latest.get((note.part, note.note))
            if is_tied and index is not None and abs(notes[index].start + notes[index].length - start) < 1:
                notes[index] = notes[index]._replace(length=notes[index].length + note.length)
            else:
                latest[note.part, note.note] = len(notes)
                notes.append(note._replace(start=start))
    return sorted(notes, key=lambda note: (note.start, note.length > 0))
