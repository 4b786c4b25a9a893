"""The marks on a note of tablature, and the strings that they need."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from ..theory.technique import Technique
from ..transcription.performance import PlayedNote
from .fingering.fretboard import HAND_FRETS, Fretboard, Place
from .played_notes import PlayedNotes
from .staves import Staff, WrittenChord


class Link(Enum):
    """How a string goes from one fret to the next with no new pluck."""

    HAMMER_ON = "hammer-on"
    PULL_OFF = "pull-off"
    SLIDE_UP = "slide up"
    SLIDE_DOWN = "slide down"

    @property
    def is_slide(self) -> bool:
        return self in (Link.SLIDE_UP, Link.SLIDE_DOWN)


@dataclass(frozen=True)
class Marks:
    technique: Technique = field(default_factory=Technique)  # whose bend is counted from the fret
    arrival: Link | None = None  # from the note before
    departure: Link | None = None  # to the next


class _Note(NamedTuple):
    moment: int  # its index
    chord: WrittenChord
    source: PlayedNote


class Phrasing:
    """A staff's notes that have a technique, in runs that are each played on one string."""

    def __init__(self, staff: Staff, moments: list[list[WrittenChord]], played: PlayedNotes) -> None:
        voices = {
            id(each): index
            for index, voice in enumerate(staff.voices)
            for chord in voice
            for each in (*chord.graces, chord)
        }
        runs: list[list[_Note]] = []
        for index, chords in enumerate(moments):
            for chord in chords:
                for pitch in () if chord.trill else chord.notes:
                    note = _Note(index, chord, played.nearest(pitch, chord.start))
                    last = runs[-1][-1] if runs else None
                    if last and _is_linked(last, note, played) and voices[id(last.chord)] == voices[id(chord)]:
                        runs[-1].append(note)
                    else:
                        runs.append([note])
        self._runs = [run for run in runs if len(run) > 1 or run[0].source.technique != Technique()]

    def strings(self, chosen: list[dict[int, Place]], fretboard: Fretboard) -> dict[tuple[int, int], int]:
        """Return a string that can play each run, near its `chosen` places, by the index of a moment and a pitch."""
        strings: dict[tuple[int, int], int] = {}
        for run in self._runs:
            places = [chosen[note.moment].get(note.source.note) for note in run]
            costs = {}
            for string in range(1, len(fretboard.tuning) + 1):
                frets = [_fret(note, string, fretboard) for note in run]
                if _can_be_played(run, frets):
                    moved = [(fret or 0, place) for fret, place in zip(frets, places, strict=True) if place]
                    is_given = any(note.source.string == len(fretboard.tuning) - string for note in run)
                    costs[string] = (not is_given, sum(abs(fret - place.fret) for fret, place in moved), -string)
            if costs:
                strings |= {(note.moment, note.source.note): min(costs, key=costs.__getitem__) for note in run}
        return strings

    def marks(self, chosen: list[dict[int, Place]]) -> dict[tuple[int, int], Marks]:
        """Return the marks that the `chosen` places allow, by the `id` of a chord and a pitch."""
        marks = {}
        for run in self._runs:
            places = [chosen[note.moment].get(note.source.note) for note in run]
            pairs = zip(run[1:], pairwise(places), strict=True)
            links = [None, *(_link(note.source.technique, before, place) for note, (before, place) in pairs), None]
            for index in reversed(range(len(run))):  # editors misplace a grace note on which a slur ends
                if run[index].chord.start == run[index].chord.end and not links[index + 1]:
                    links[index] = None
            for note, place, (arrival, departure) in zip(run, places, pairwise(links), strict=True):
                technique = replace(note.source.technique, legato=None) if place and place.fret else Technique()
                if min(technique.bend, default=0) < 0:  # in a chord, where it could not be moved to its fret's pitch
                    technique = replace(technique, bend=())
                if (found := Marks(technique, arrival, departure)) != Marks():
                    marks[id(note.chord), note.source.note] = found
        return marks


def _is_linked(last: _Note, note: _Note, played: PlayedNotes) -> bool:
    is_legato = note.source.technique.legato in ("hammer", "slide")
    are_single = len(last.chord.notes) == len(note.chord.notes) == 1
    return is_legato and are_single and note.moment == last.moment + 1 and played.follows(note.source, last.source)


def _fret(note: _Note, string: int, fretboard: Fretboard) -> int | None:
    return dict(fretboard.places(note.source.note)).get(string)


def _can_be_played(run: list[_Note], frets: list[int | None]) -> bool:
    places = [None if fret is None else Place(1, fret) for fret in frets]
    needs_finger = [replace(note.source.technique, legato=None) != Technique() for note in run]
    return all(place and (place.fret or not needs) for place, needs in zip(places, needs_finger, strict=True)) and all(
        _link(note.source.technique, *pair) for note, pair in zip(run[1:], pairwise(places), strict=True)
    )


def _link(technique: Technique, before: Place | None, place: Place | None) -> Link | None:
    """Return how a note is reached, if a hand can do that between these places."""
    if not (before and place and before.string == place.string and before.fret != place.fret):
        return None
    rises, is_fretted = place.fret > before.fret, before.fret and place.fret
    if technique.legato == "slide":
        return (Link.SLIDE_UP if rises else Link.SLIDE_DOWN) if is_fretted else None
    is_in_reach = not is_fretted or abs(place.fret - before.fret) < HAND_FRETS
    return (Link.HAMMER_ON if rises else Link.PULL_OFF) if is_in_reach else None
