"""Draws the words at the top of a page, in tenths of a millimetre. verovio would put the tempo under the chords."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

from ..diagnostics.text import plain
from ..rhythm.options import ScoreOptions
from ..theory.meters import EIGHTH, HALF, WHOLE, Meter
from .sheet import Sheet
from .svg_corrections import SVG, add_text

_TITLE_BASELINE, _TITLE_SIZE = 170, 68
_FIRST_BASELINE, _LINE_HEIGHT, _TEXT_SIZE = 240, 70, 38  # of the lines under the title
_SPACE_UNDER = 15
_CHARACTER_WIDTH_EMS = 0.52  # on average
_TEMPO_WIDTH = 400  # the room that the composer's name leaves

# The parts of a metronome mark's note, as SVG paths from the left end of the baseline.
_HEAD = "M1 -1 a12 7.5 -25 1 1 22 -10 a12 7.5 -25 1 1 -22 10"
_STEM = "M23 -9 v-46"
_FLAG = "M23 -55 c2 12 18 14 10 34"
_DOT = "M32 -6 a2.5 2.5 0 1 1 5 0 a2.5 2.5 0 1 1 -5 0"
_NOTE_WIDTH, _DOT_WIDTH = 38, 12


def heading_height(sheet: Sheet) -> int:
    """Return how far down the page the music begins."""
    return _FIRST_BASELINE + _LINE_HEIGHT * bool(sheet.caption) + _SPACE_UNDER


def add_heading(page: Element, sheet: Sheet, options: ScoreOptions, *, left: int, right: int) -> None:
    """Add the first page's title, composer, caption and tempo."""
    title, composer = plain(options.title), plain(options.composer)
    title_size = _size_to_fit(title, _TITLE_SIZE, right - left)
    add_text(page, title, x=(left + right) / 2, y=_TITLE_BASELINE, anchor="middle", size=title_size)
    if sheet.caption:
        add_text(page, sheet.caption, x=left, y=_FIRST_BASELINE, anchor="start", size=_TEXT_SIZE)
    y = heading_height(sheet) - _SPACE_UNDER
    composer_size = _size_to_fit(composer, _TEXT_SIZE, right - left - _TEMPO_WIDTH)
    add_text(page, composer, x=right, y=y, anchor="end", size=composer_size)
    x = _add_beat_note(page, sheet.score.meter, left, y)
    tempo = f"= {sheet.score.bpm:.0f}" + (", swing" if sheet.score.swing else "")
    add_text(page, tempo, x=x, y=y, anchor="start", size=_TEXT_SIZE).set("font-weight", "bold")


def add_page_number(page: Element, number: int, *, right: int) -> None:
    add_text(page, str(number), x=right, y=_TITLE_BASELINE, anchor="end", size=_TEXT_SIZE)


def _size_to_fit(text: str, size: float, width: float) -> float:
    return min(size, width / (_CHARACTER_WIDTH_EMS * len(text) or 1))


def _add_beat_note(page: Element, meter: Meter, x: int, y: int) -> int:
    """Draw the note that the tempo counts, since text fonts lack some. Return the x at which the words follow."""
    value = meter.beat * 2 // 3 if meter.is_compound else meter.beat
    outline = _HEAD + _STEM * (value < WHOLE) + _FLAG * (value == EIGHTH)
    solid = _HEAD * (value < HALF) + _DOT * meter.is_compound
    note = SubElement(page, f"{SVG}g", transform=f"translate({x}, {y})", stroke="black")
    for path, fill in ((outline, "none"), (solid, "black")):
        if path:
            SubElement(note, f"{SVG}path", {"stroke-width": "3"}, d=path, fill=fill)
    return x + _NOTE_WIDTH + _DOT_WIDTH * meter.is_compound
