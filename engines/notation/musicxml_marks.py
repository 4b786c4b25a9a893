"""Writes tablature's bends, slides, hammer-ons and vibrato as MusicXML notations."""

from __future__ import annotations

from itertools import pairwise
from xml.etree.ElementTree import Element

from .measures import NoteValue
from .tab_marks import Link, Marks
from .xml_elements import add, append_unless_empty

_LETTERS = {Link.HAMMER_ON: "H", Link.PULL_OFF: "P"}


def add_slur(notations: Element, value: NoteValue, marks: Marks, *, number: int) -> None:
    """Add an end of the slur over notes that are played with one pluck."""
    if marks.departure and not (marks.arrival or value.is_tied_on):
        add(notations, "slur", type="start", number=number)
    if marks.arrival and not (marks.departure or value.is_tied_back):
        add(notations, "slur", type="stop", number=number)


def add_techniques(notations: Element, technical: Element, value: NoteValue, marks: Marks) -> None:
    """Add what a note of tablature has. Of tied notes, the first has what begins it, and the last what ends it."""
    is_first, is_last, technique = not value.is_tied_back, not value.is_tied_on, marks.technique
    for link, edge in ((is_first and marks.arrival, "stop"), (is_last and marks.departure, "start")):
        if link and link.is_slide:
            add(notations, "slide", type=edge, line_type="solid")
        elif link:
            add(technical, link.value, _LETTERS[link] if edge == "start" else None, type=edge)
    if is_first:
        _add_bends(technical, technique.bend)
    ornaments, articulations = Element("ornaments"), Element("articulations")
    for edge in ["start"] * is_first + ["stop"] * is_last if technique.vibrato else ():
        add(ornaments, "wavy-line", type=edge)
    if is_first and technique.slide_in:
        add(articulations, "scoop", line_shape="straight")
    if is_last and technique.slide_out:
        add(articulations, "doit" if technique.slide_out > 0 else "falloff", line_shape="straight")
    append_unless_empty(notations, ornaments)
    append_unless_empty(notations, articulations)


def _add_bends(technical: Element, path: tuple[int, ...]) -> None:
    """Add an element for each move of the string, with the semitones by which that changes its pitch."""
    for index, (before, after) in enumerate(pairwise((0, *path))):
        if after != before:
            bend = add(technical, "bend")
            add(bend, "bend-alter", after - before)
            if index == 0 or after < before:
                add(bend, "release" if index else "pre-bend")
