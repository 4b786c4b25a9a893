"""Finds the chords that a hand holds while the other strums them, and writes their strokes in one voice."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Container, Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from ..rhythm.score import WrittenNote
from ..transcription.performance import PlayedNote
from .fingering.fretboard import Fretboard, Place
from .fingering.search import choose_places
from .played_notes import PlayedNotes
from .strummed_shapes import (
    FULL_CHORD_NOTES,
    GIVEN_STRING_VOTES,
    Votes,
    can_be_strummed,
    elected_shape,
    weightiest_chord,
)

Stroke = frozenset[int]  # the MIDI notes that are struck together

# What it costs to take a stroke for one of a chord, in notes that the chord lacks.
_UNSTRUCK_NOTE_COST = 0.15  # a stroke seldom sounds every string
_CHANGE_COST = 1.2
_NO_CHORD_COST = 0.55  # for each note of a stroke that is of no held chord
_CANDIDATE_STROKES = 12  # on each side: the chords that a stroke may be of are those struck so near it
_LEAST_STROKES = 2  # that sound a held chord, and each of its notes
_LEAST_CHORD_SHARE = 0.5  # of its strokes; if fewer sound several strings, it is picked and not strummed
_MOST_PASSING_STROKES = 3  # between two held chords, as the hand moves


@dataclass(frozen=True)
class HeldChord:
    ticks: list[int]  # of its strokes
    notes: tuple[int, ...]  # those that the hand holds, from the lowest


def held_chords(notes: list[WrittenNote], played: PlayedNotes, fretboard: Fretboard) -> list[HeldChord]:
    """Return the chords that are strummed more than once, in order."""
    strokes = {tick: frozenset(note.note for note in chord) for tick, chord in _by_start(notes)}
    likeliest = dict(zip(strokes, _likeliest_chords(list(strokes.values())), strict=True))
    held = []
    for chord, run in groupby(strokes, likeliest.__getitem__):
        ticks = list(run)
        if not chord:
            continue
        confidences = defaultdict(list)
        for tick in ticks:
            for note in sorted(strokes[tick]):
                confidences[note].append(played.nearest(note, tick).confidence)
        weights = {note: sum(each) for note, each in confidences.items() if len(each) >= _LEAST_STROKES}
        kept = weightiest_chord(weights, fretboard)
        strummed = sum(len(strokes[tick].intersection(kept)) > 1 for tick in ticks)
        if strummed >= max(_LEAST_STROKES, _LEAST_CHORD_SHARE * len(ticks)):
            held.append(HeldChord(ticks, kept))
    return held


def held_shapes(
    notes: list[WrittenNote], chords: list[HeldChord], played: PlayedNotes, fretboard: Fretboard
) -> dict[int, dict[int, Place]]:
    """Return the places of the held notes at each strummed tick. While the hand changes chord, it holds none."""
    if not chords:
        return {}
    by_start = dict(_by_start(notes))
    groups = {tick: [played.nearest(note.note, tick) for note in stroke] for tick, stroke in by_start.items()}
    chosen = dict(zip(groups, choose_places(list(groups.values()), fretboard), strict=True))
    shapes: dict[int, dict[int, Place]] = {}
    for chord in chords:  # each takes the shape that most of its strokes would have alone
        votes: Votes = Counter()
        for tick in chord.ticks:
            for note in groups[tick]:
                votes[note.note, chosen[tick].get(note.note)] += 1 if note.string is None else GIVEN_STRING_VOTES
        shapes |= dict.fromkeys(chord.ticks, elected_shape(chord.notes, votes, fretboard))
    for is_held, run in groupby(by_start, set(shapes).__contains__):
        ticks = list(run)
        if not is_held and len(ticks) <= _MOST_PASSING_STROKES and chords[0].ticks[0] < ticks[0] < chords[-1].ticks[0]:
            shapes |= {tick: {} for tick in ticks}
    return shapes


def without_strays(
    notes: list[WrittenNote], shapes: dict[int, dict[int, Place]], played: PlayedNotes, fretboard: Fretboard
) -> tuple[list[WrittenNote], dict[int, dict[int, Place]]]:
    """Return the notes, but for uncertain ones that the hand cannot add to its shape, and the shapes with the rest."""
    kept = []
    fitted = dict(shapes)
    for tick, stroke in _by_start(notes):
        if (shape := shapes.get(tick)) is None:
            kept += stroke
            continue
        sources = [played.nearest(note.note, tick) for note in stroke]
        places: dict[int, Place] = {}
        strays = set()
        for note in sorted(sources, key=lambda note: (not _is_certain(note), note.note not in shape, -note.confidence)):
            if place := _free_place(note.note, places, shape, fretboard):
                places[note.note] = place
            elif not _is_certain(note) and fretboard.places(note.note):  # one that is out of range is reported as that
                strays.add(note.note)
        kept += [note for note in stroke if note.note not in strays]
        if len(shape) >= FULL_CHORD_NOTES:  # with fewer, the hand has a choice
            fitted[tick] = shape | places
    return kept, fitted


def in_one_voice(notes: list[WrittenNote], strummed: Container[int]) -> list[WrittenNote]:
    """Return the notes, with each `strummed` tick's stroke lasting while any string rings, up to the next."""
    written: list[WrittenNote] = []
    sounding: list[WrittenNote] = []
    for tick, stroke in _by_start(notes):
        rings_until = max(note.end for note in [*sounding, *stroke])
        if tick in strummed or (written and written[-1].start in strummed):
            for note in sounding:
                note.end = min(note.end, tick)
            sounding = []
        stroke = [replace(note, end=rings_until if tick in strummed else note.end) for note in stroke]
        sounding = [note for note in sounding if note.end > tick] + stroke
        written += stroke
    return written


def repeated_strokes(notes: list[WrittenNote], chords: list[HeldChord]) -> set[int]:
    """Return the ticks of the strokes that sound several strings, and no note that is new to their chord."""
    by_start = dict(_by_start(notes))
    repeated = set()
    for chord in chords:
        shown: set[int] = set()
        for tick in chord.ticks:
            stroke = by_start.get(tick, [])
            pitches = {note.note for note in stroke}
            if len(pitches) > 1 and pitches <= shown and not any(note.graces or note.trill for note in stroke):
                repeated.add(tick)
            shown |= pitches
    return repeated


def _by_start(notes: list[WrittenNote]) -> Iterator[tuple[int, list[WrittenNote]]]:
    return ((tick, list(chord)) for tick, chord in groupby(notes, lambda note: note.start))


def _is_certain(note: PlayedNote) -> bool:
    return note.confidence >= 1 or note.string is not None


def _free_place(note: int, struck: dict[int, Place], held: dict[int, Place], fretboard: Fretboard) -> Place | None:
    """Return where a note can be added to a stroke, while the hand holds its shape on the other strings."""
    for place in [held[note]] if note in held else fretboard.places(note):
        by_string = {each.string: each for each in (*held.values(), *struck.values())}
        is_free = all(each.string != place.string for each in struck.values())
        if is_free and can_be_strummed(tuple((by_string | {place.string: place}).values())):
            return place
    return None


def _likeliest_chords(strokes: list[Stroke]) -> list[Stroke]:
    """Return the chord of each stroke, or an empty one, by a Viterbi search through the strokes near it."""
    no_chord: Stroke = frozenset()
    totals = {no_chord: 0.0}
    backpointers = []
    for index, stroke in enumerate(strokes):
        best = min(totals, key=totals.__getitem__)
        after_change = totals[best] + _CHANGE_COST
        near = strokes[max(index - _CANDIDATE_STROKES, 0) : index + _CANDIDATE_STROKES + 1]
        chords = dict.fromkeys([no_chord, best, *(chord for chord in near if len(chord) > 1)])
        backpointers.append(
            {chord: chord if totals.get(chord, after_change) < after_change else best for chord in chords}
        )
        totals = {chord: min(totals.get(chord, after_change), after_change) + _cost(stroke, chord) for chord in chords}
    chord = min(totals, key=totals.__getitem__)
    path = []
    for previous in reversed(backpointers):
        path.append(chord)
        chord = previous[chord]
    return path[::-1]


def _cost(stroke: Stroke, chord: Stroke) -> float:
    if not chord:
        return _NO_CHORD_COST * len(stroke)
    return len(stroke - chord) + _UNSTRUCK_NOTE_COST * len(chord - stroke)
