"""Draws tablature's bends, slides, hammer-ons and vibrato, which verovio does not. Lengths are in the page's units."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement

from .svg_elements import SVG, add_path, add_text
from .tab_marks import Link, Marks

_LINE_WIDTH = 18
_LABEL_SIZE, _LABEL_RISE = 235, 170  # of a label's baseline over the top line
_LETTERS = {Link.HAMMER_ON: "H", Link.PULL_OFF: "P"}
_STUB = 380  # of a link from the line before, or to the next
_SLUR_RISE, _SLUR_HEIGHT = 140, 130
_SLIDE_LENGTH, _SLIDE_RISE, _SLIDE_GAP = 190, 85, 25
_BEND_WIDTH, _BEND_RISE, _ARROW_LENGTH, _ARROW_WIDTH = 240, 300, 110, 42
_BEND_LABELS = {1: "½", 2: "full", 3: "1½", 4: "2"}  # in whole steps
_WAVE_LENGTH, _WAVE_HEIGHT, _WAVE_RISE, _WAVE_COUNTS = 150, 110, 260, (2, 6)


class DrawnFret(NamedTuple):
    x: float  # of its middle
    y: float  # of its string
    half_width: float
    top: float  # the height of the tablature's top line
    marks: Marks


def add_tab_marks(system: Element, frets: list[DrawnFret]) -> None:
    """Add the marks of all the frets on one line of music."""
    group = SubElement(system, f"{SVG}g", {"class": "tabMarks"})
    frets = sorted(frets, key=lambda fret: fret.x)
    for before, fret, after in zip([None, *frets], frets, [*frets[1:], None], strict=False):
        technique = fret.marks.technique
        if link := fret.marks.arrival:
            _add_link(group, link, before or fret._replace(x=fret.x - _STUB, half_width=0), fret)
        if technique.slide_in:
            _add_slide(group, fret.x - fret.half_width - _SLIDE_LENGTH, fret.x - fret.half_width, fret.y, direction=1)
        if technique.slide_out:
            start = fret.x + fret.half_width
            _add_slide(group, start, start + _SLIDE_LENGTH, fret.y, direction=technique.slide_out)
        end = _add_bend(group, fret) + _LABEL_SIZE if technique.bend else fret.x - fret.half_width
        if technique.vibrato:
            _add_vibrato(group, end, after.x - after.half_width if after else end + 2 * _STUB, fret.top - _WAVE_RISE)


def _add_link(group: Element, link: Link, origin: DrawnFret, target: DrawnFret) -> None:
    middle, y = (origin.x + target.x) / 2, target.y - _SLUR_RISE
    add_path(group, f"M{origin.x} {y} Q{middle} {y - _SLUR_HEIGHT} {target.x} {y}", width=_LINE_WIDTH)
    if link.is_slide:
        start, end = origin.x + origin.half_width, target.x - target.half_width
        _add_slide(group, start, end, target.y, direction=1 if link is Link.SLIDE_UP else -1)
    else:
        baseline = min(target.top - _LABEL_RISE, y - _SLUR_HEIGHT)
        add_text(group, _LETTERS[link], x=middle, y=baseline, anchor="middle", size=_LABEL_SIZE)


def _add_slide(group: Element, start: float, end: float, y: float, *, direction: int) -> None:
    rise = direction * _SLIDE_RISE
    add_path(group, f"M{start + _SLIDE_GAP} {y + rise} L{end - _SLIDE_GAP} {y - rise}", width=_LINE_WIDTH)


def _add_bend(group: Element, fret: DrawnFret) -> float:
    """Add an arrow for each move of the string, and the size of each rise. Return where the last one ends."""
    path = fret.marks.technique.bend
    peak = fret.top - _BEND_RISE
    x, y = (fret.x, fret.y - _SLUR_RISE) if path[0] else (fret.x + fret.half_width + _SLIDE_GAP, fret.y)
    for index, (before, after) in enumerate(pairwise((0, *path))):
        if before == after:
            continue
        end_x = x + _BEND_WIDTH * bool(index)  # a bend before the pluck is a straight arrow
        end_y = fret.y + (peak - fret.y) * after / max(path)
        back = _ARROW_LENGTH if after > before else -_ARROW_LENGTH
        add_path(group, f"M{x} {y} Q{end_x} {y} {end_x} {end_y + back}", width=_LINE_WIDTH)
        add_path(group, f"M{end_x} {end_y} l{_ARROW_WIDTH} {back} h{-2 * _ARROW_WIDTH} z", width=0, fill="black")
        if after > before:
            label = _BEND_LABELS.get(after, f"{after / 2:g}")
            add_text(group, label, x=end_x, y=peak - 2 * _SLIDE_GAP, anchor="middle", size=_LABEL_SIZE)
        x, y = end_x, end_y
    return x


def _add_vibrato(group: Element, start: float, end: float, y: float) -> None:
    fewest, most = _WAVE_COUNTS
    count = min(max(int((end - start) // _WAVE_LENGTH) - 1, fewest), most)
    half = _WAVE_LENGTH / 2
    add_path(
        group, f"M{start} {y}" + f" q{half / 2} {-_WAVE_HEIGHT} {half} 0 t{half} 0" * count, width=1.5 * _LINE_WIDTH
    )
