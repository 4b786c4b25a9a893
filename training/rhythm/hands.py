"""Arranges pieces for two hands, and labels each note with its hand."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np
from numpy.random import Generator

from tonewire.engines.rhythm.hand_features import hand_features
from tonewire.engines.theory.notes import MIDDLE_C

from . import arranging
from .examples import UNKNOWN, Material, at_the_piano, draw_tune, drawn
from .scores import LEFT_HAND, RIGHT_HAND, VOICE, Note, Piece

_KINDS = {
    "song": 0.42,
    "sung": 0.1,
    "quartet": 0.24,
    "piano": 0.06,
    "chorale": 0.04,
    "canon": 0.08,
    "accompanied": 0.06,
}
_RIGHT, _LEFT = range(2)  # the parts of an arrangement
_OCTAVE = 12
_FEWEST_NOTES = 20
_PARTS = ((0, 1, 2, 3), (0, 1, 2, 3), (0, 1, 3), (0, 2, 3), (0, 2, 3), (0, 3), (0, 2), (1, 2, 3))
# A division of the parts costs 1 for each time that a hand plays, so that parts in one rhythm share a hand, and these.
_OVERSTRETCH_COST = 2.0  # for each note that is out of reach
_SPAN_COST = 0.06  # for each semitone
_PAST_MIDDLE_C_COST = 0.06  # for each semitone
_CHANGE_COST = 1.0


def draw_hands(material: Material, rng: Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return the features of a random take's notes, and whether the left hand plays each."""
    piece = _arrangement(material, rng.choice(list(_KINDS), p=list(_KINDS.values())), rng)
    take = at_the_piano(piece, rng)
    hands = {(note.start, note.note): note.part for note in piece.notes if note.length}
    written = [(tick, note) for tick, note in zip(take.ticks, take.notes, strict=True) if (tick, note.note) in hands]
    written.sort(key=lambda pair: (pair[0], pair[1].note))
    chords = [[note for _, note in together] for _, together in groupby(written, lambda pair: pair[0])]
    labels = [[hands[tick, note.note]] for tick, note in written]
    return hand_features(chords).astype(np.float16), np.array(labels, np.int8)


def _arrangement(material: Material, kind: str, rng: Generator) -> Piece:
    if kind == "accompanied":
        piece = arranging.accompanied(arranging.excerpt(draw_tune(material, rng), 40, rng, from_start=True), rng)
        raised = {0: _OCTAVE * (rng.random() < 0.4)}
        raised[LEFT_HAND] = _OCTAVE * (rng.random() < (0.7 if raised[0] else 0.1))
        notes = [Note(n.start, n.length, n.note + raised[n.part], min(n.part, _LEFT)) for n in piece.notes]
    elif kind in ("song", "sung"):
        piece = arranging.excerpt(drawn(material.songs, rng), 80, rng, from_start=False)
        hands = {RIGHT_HAND if kind == "song" else VOICE: _RIGHT, LEFT_HAND: _LEFT}
        raised_by = {VOICE: _OCTAVE * (rng.random() < 0.4)}
        notes = [
            note._replace(note=note.note + raised_by.get(note.part, 0), part=hands[note.part])
            for note in piece.notes
            if note.part in hands and note.length
        ]
        if len(notes) < _FEWEST_NOTES:
            return _arrangement(material, kind, rng)
    elif kind == "canon":
        piece = arranging.in_canon(arranging.excerpt(draw_tune(material, rng), 60, rng, from_start=True), rng)
        notes = _divided(piece, (0, 1, 2))
    else:
        pieces = {"chorale": material.chorales, "piano": material.piano}.get(kind, material.movements)
        piece = arranging.excerpt(drawn(pieces, rng), 80, rng, from_start=False)
        is_for_piano = max(note.part for note in piece.notes) <= _LEFT
        notes = piece.notes if is_for_piano else _divided(piece, _PARTS[rng.integers(len(_PARTS))])
    shift = int(rng.integers(-2, 4))
    notes = [note._replace(note=note.note + shift) for note in notes if note.length]
    return replace(piece, notes=notes if kind == "song" else _in_octaves(notes, piece.meter.bar, rng))


def _divided(piece: Piece, parts: tuple[int, ...]) -> list[Note]:
    """Return these parts, divided between the hands bar by bar, without the inner notes that are out of reach."""
    kept = [note for note in piece.notes if note.part in parts and note.length] or piece.notes
    notes: list[Note] = []
    first_left = parts[-1]
    for _, in_bar in groupby(kept, lambda note: note.start // piece.meter.bar):
        chords = [
            sorted({note.note: note for note in together}.values(), key=lambda note: note.note)
            for _, together in groupby(in_bar, lambda note: note.start)
        ]
        choices = {each: _played_by_hands(chords, each) for each in parts[1:]}
        first_left = min(choices, key=lambda each: choices[each][0] + _CHANGE_COST * (each != first_left))
        notes += choices[first_left][1]
    return notes


def _played_by_hands(chords: list[list[Note]], first_left: int) -> tuple[float, list[Note]]:
    """Return the cost and the notes, if the left hand has the parts from `first_left` down."""
    cost, notes = 0.0, []
    for chord in chords:
        count = sum(note.part >= first_left for note in chord)
        for hand, taken, inwards in ((_LEFT, chord[:count], 1), (_RIGHT, chord[count:][::-1], -1)):
            if reached := [note for note in taken if abs(note.note - taken[0].note) <= _OCTAVE]:
                inner = reached[-1].note
                cost += 1 + _OVERSTRETCH_COST * (len(taken) - len(reached)) + _SPAN_COST * abs(inner - taken[0].note)
                cost += _PAST_MIDDLE_C_COST * max((inner - MIDDLE_C) * inwards, 0)
                notes += [Note(note.start, note.length, note.note, hand) for note in reached]
    return cost, notes


def _in_octaves(notes: list[Note], bar: int, rng: Generator) -> list[Note]:
    """Double one hand's single notes at the octave, in some phrases."""
    doubled = rng.choice((UNKNOWN, _LEFT, _RIGHT), int(notes[-1].start // (4 * bar)) + 1, p=(0.8, 0.13, 0.07))
    result = list(notes)
    for start, together in groupby(notes, lambda note: note.start):
        taken = [note for note in together if note.part == doubled[int(start // (4 * bar))]]
        if len(taken) == 1:
            result.append(taken[0]._replace(note=taken[0].note + (-_OCTAVE if taken[0].part == _LEFT else _OCTAVE)))
    return sorted(result)
