"""Draws the words at the top of a page, in tenths of a millimetre. verovio would put the tempo under the chords."""

from __future__ import annotations

from typing import NamedTuple
from unicodedata import east_asian_width
from xml.etree.ElementTree import Element, SubElement

from ..diagnostics.text import plain
from ..rhythm.options import ScoreOptions
from ..theory.meters import EIGHTH, HALF, SIXTEENTH, WHOLE, Meter
from .sheet import Sheet
from .svg_corrections import tempo_rooms
from .svg_elements import SVG, add_text

_TITLE_BASELINE, _TITLE_SIZE = 170, 68
_FIRST_BASELINE, _LINE_HEIGHT, _TEXT_SIZE = 240, 70, 38  # of the lines under the title
_SPACE_UNDER = 15
_CHARACTER_WIDTH_EMS = 0.52  # on average
_TEMPO_WIDTH = 400  # the room that the composer's name leaves

# The parts of a metronome mark's note, as SVG paths from the left end of the baseline.
_HEAD = "M1 -1 a12 7.5 -25 1 1 22 -10 a12 7.5 -25 1 1 -22 10"
_STEM = "M23 -9 v-46"
_FLAG = "M23 -55 c2 12 18 14 10 34"
_SECOND_FLAG = "M23 -43 c2 12 18 14 10 30"
_DOT = "M32 -6 a2.5 2.5 0 1 1 5 0 a2.5 2.5 0 1 1 -5 0"
_NOTE_WIDTH, _DOT_WIDTH = 38, 12


def heading_height(sheet: Sheet) -> int:
    """Return how far down the page the music begins."""
    return _FIRST_BASELINE + _LINE_HEIGHT * bool(sheet.caption) + _SPACE_UNDER


class TextLine(NamedTuple):
    text: str
    x: float
    y: float  # of its baseline
    anchor: str  # "start", "middle" or "end"
    size: float


def heading_lines(sheet: Sheet, options: ScoreOptions, *, left: int, right: int) -> list[TextLine]:
    """Return the first page's title, caption and composer, which may be in any script."""
    title, composer = plain(options.title), plain(options.composer)
    composer_size = _size_to_fit(composer, _TEXT_SIZE, right - left - _TEMPO_WIDTH)
    lines = [
        TextLine(title, (left + right) / 2, _TITLE_BASELINE, "middle", _size_to_fit(title, _TITLE_SIZE, right - left)),
        TextLine(sheet.caption, left, _FIRST_BASELINE, "start", _size_to_fit(sheet.caption, _TEXT_SIZE, right - left)),
        TextLine(composer, right, heading_height(sheet) - _SPACE_UNDER, "end", composer_size),
    ]
    return [line for line in lines if line.text]


def add_tempo(page: Element, sheet: Sheet, *, left: int) -> None:
    tempo = f"= {sheet.score.bpm:.0f}" + (", swing" if sheet.score.swing else "")
    _add_mark(page, sheet.score.meter, tempo, left, heading_height(sheet) - _SPACE_UNDER)


def add_tempo_changes(page: Element, sheet: Sheet) -> None:
    """Draw each change of tempo in the room that verovio has kept for it."""
    for number, room in tempo_rooms(page):
        _, bpm = sheet.signatures.tempos_by_bar[number]
        _add_mark(room, sheet.signatures.bars.numbered(number).meter, f"= {bpm:.0f}", 0, 0)


def add_page_number(page: Element, number: int, *, right: int) -> None:
    add_text(page, str(number), x=right, y=_TITLE_BASELINE, anchor="end", size=_TEXT_SIZE)


def _add_mark(parent: Element, meter: Meter, text: str, x: int, y: int) -> None:
    x = _add_beat_note(parent, meter, x, y)
    add_text(parent, text, x=x, y=y, anchor="start", size=_TEXT_SIZE).set("font-weight", "bold")


def _size_to_fit(text: str, size: float, width: float) -> float:
    ems = sum(1 if east_asian_width(char) in ("W", "F") else _CHARACTER_WIDTH_EMS for char in text)
    return min(size, width / (ems or 1))


def _add_beat_note(page: Element, meter: Meter, x: int, y: int) -> int:
    """Draw the note that the tempo counts, since text fonts lack some. Return the x at which the words follow."""
    value = meter.beat * 2 // 3 if meter.is_compound else meter.beat
    outline = _HEAD + _STEM * (value < WHOLE) + _FLAG * (value <= EIGHTH) + _SECOND_FLAG * (value == SIXTEENTH)
    solid = _HEAD * (value < HALF) + _DOT * meter.is_compound
    note = SubElement(page, f"{SVG}g", transform=f"translate({x}, {y})", stroke="black")
    for path, fill in ((outline, "none"), (solid, "black")):
        if path:
            SubElement(note, f"{SVG}path", {"stroke-width": "3"}, d=path, fill=fill)
    return x + _NOTE_WIDTH + _DOT_WIDTH * meter.is_compound
