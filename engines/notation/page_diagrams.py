"""Draws a chart's chord diagrams at the top of a page, in tenths of a millimetre."""

from __future__ import annotations

import math
from xml.etree.ElementTree import Element, SubElement

from .chord_shapes import Diagram
from .chord_symbols import ChordSymbol
from .svg_elements import SVG, add_path, add_text

_STRING_GAP, _FRET_GAP = 19, 24
_SIDE = 42  # on each side of a grid, for its name and its first fret's number
_NAME_BASELINE, _NAME_SIZE = 62, 38
_MARK_MIDDLE, _MARK_RADIUS = 88, 5.5  # of the signs for open and unplayed strings
_GRID_TOP = 102
_FINGER_RADIUS = 7.5
_LINE_WIDTH, _NUT_WIDTH = 1.6, 6
_FRET_NUMBER_SIZE, _FRET_NUMBER_GAP = 23, 11
_SPACE_UNDER = 10  # each row
_SPACE_OVER_MUSIC = 55
_MOST_ROWS = 3  # at full size; more diagrams are drawn smaller


class DiagramRows:
    """The diagrams, centred in rows of a given width."""

    def __init__(self, diagrams: dict[ChordSymbol, Diagram], width: float) -> None:
        self._diagrams, self._width = list(diagrams.items()), width
        strings = max((len(each.frets) for each in diagrams.values()), default=1)
        frets = max((len(each.shown_frets) for each in diagrams.values()), default=0)
        self._cell_width = (strings - 1) * _STRING_GAP + 2 * _SIDE
        self._cell_height = _GRID_TOP + frets * _FRET_GAP + _SPACE_UNDER
        fitting = max(1, int(width // self._cell_width))
        self._scale = min(1.0, math.sqrt(_MOST_ROWS * fitting / max(len(diagrams), 1)))
        self._rows = math.ceil(len(diagrams) / int(fitting / self._scale))

    @property
    def height(self) -> int:
        return round(self._rows * self._cell_height * self._scale) + _SPACE_OVER_MUSIC * bool(self._rows)

    def add_to(self, page: Element, *, left: float, top: float) -> None:
        for index, (symbol, diagram) in enumerate(self._diagrams):
            columns = math.ceil(len(self._diagrams) / self._rows)
            row, column = divmod(index, columns)
            x = left + self._width / 2 + ((column - columns / 2) * self._cell_width + _SIDE) * self._scale
            y = top + row * self._cell_height * self._scale
            place = f"translate({x:.0f}, {y:.0f}) scale({self._scale:.3g})"
            _draw(SubElement(page, f"{SVG}g", {"class": "diagram"}, transform=place), symbol, diagram)


def _draw(group: Element, symbol: ChordSymbol, diagram: Diagram) -> None:
    """Draw a diagram whose lowest string is at x = 0."""
    shown = diagram.shown_frets
    width, height = (len(diagram.frets) - 1) * _STRING_GAP, len(shown) * _FRET_GAP
    name = symbol.name.replace("b", "♭").replace("#", "♯")
    add_text(group, name, x=width / 2, y=_NAME_BASELINE, anchor="middle", size=_NAME_SIZE)
    strings = (f"M{x} {_GRID_TOP} v{height}" for x in range(0, width + 1, _STRING_GAP))
    frets = (f"M0 {_GRID_TOP + y} h{width}" for y in range(0, height + 1, _FRET_GAP))
    add_path(group, " ".join([*strings, *frets]), width=_LINE_WIDTH)
    if shown[0] == 1:
        add_path(group, f"M0 {_GRID_TOP} h{width}", width=_NUT_WIDTH)
    else:
        y = _GRID_TOP + (_FRET_GAP + _FRET_NUMBER_SIZE / 2) / 2
        add_text(group, f"{shown[0]}fr", x=width + _FRET_NUMBER_GAP, y=y, anchor="start", size=_FRET_NUMBER_SIZE)
    if barre := diagram.barre:
        y = _GRID_TOP + (min(filter(None, diagram.frets)) - shown[0] + 0.5) * _FRET_GAP
        add_path(group, f"M{barre[0] * _STRING_GAP} {y} H{barre[-1] * _STRING_GAP}", width=2 * _FINGER_RADIUS)
    for string, fret in enumerate(diagram.frets):
        x, size = string * _STRING_GAP, 2 * _MARK_RADIUS
        if fret is None:
            add_path(
                group,
                f"M{x - _MARK_RADIUS} {_MARK_MIDDLE - _MARK_RADIUS} l{size} {size} m0 -{size} l-{size} {size}",
                width=_LINE_WIDTH,
            )
        elif fret == 0:
            _add_circle(group, x, _MARK_MIDDLE, _MARK_RADIUS, fill="none")
        else:
            _add_circle(group, x, _GRID_TOP + (fret - shown[0] + 0.5) * _FRET_GAP, _FINGER_RADIUS, fill="black")


def _add_circle(group: Element, x: float, y: float, radius: float, *, fill: str) -> None:
    style = {"stroke": "black", "stroke-width": str(_LINE_WIDTH), "fill": fill}
    SubElement(group, f"{SVG}circle", style, cx=str(x), cy=str(y), r=str(radius))
