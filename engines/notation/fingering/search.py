"""Finds the likeliest playable fingering, by a Viterbi search through a conditional random field."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from .fretboard import HAND_FRETS, Fretboard, Place
from .lattice import POSITIONS, SHIFTS, Column, Floats, OnsetGroup, columns

WEIGHTS = Path(__file__).with_name("weights.npz")
Weights = Mapping[str, Floats]

FASTEST_SHIFT_FRETS_PER_SECOND = 15
# These outweigh any learned score, so they are paid only where the notes leave no other way.
_MISPLACED_NOTE_COST = 100_000.0  # for leaving the string that a note was given
_LEAP_COST = 1000.0  # for each fret too many
_STOPPED_NOTE_COST = 30.0  # for taking the string of a note that is still held
# The model learned from improvising guitarists, who favour the middle of the neck and seldom play an open string alone.
# These lead it to the nut, where a bass, a ukulele and a plain tune are played.
_POSITION_COST = 0.25  # for each fret
_OPEN_STRING_BONUS = 1.0  # for a single note, in the first position
_REENTRANT_STRING_COST = 3.0  # for a single note on a string like a ukulele's high G, which a melody leaves alone
# A guitarist may keep less to one box than those that it learned from, so each pitch's usual strings count again.
_PRIOR_WEIGHT = 0.1
_GUITAR_STRINGS = 6
_PLAIN_TUNE_PITCH_CLASSES = 8  # at most: a scale, and one accidental


def choose_places(
    groups: Sequence[OnsetGroup], fretboard: Fretboard, weights: Weights | None = None
) -> list[dict[int, Place]]:
    """Return the place of each note of each onset group, by MIDI number. A note that cannot be played has none."""
    weights = weights or _shipped_weights()
    prefers_nut = len(fretboard.tuning) < _GUITAR_STRINGS or _is_first_position_tune(groups, fretboard)
    totals = np.zeros((1, len(POSITIONS)))  # of the best path to each shape and position
    trail = []
    for column in columns(groups, fretboard):
        shifted = totals[:, :, None] + _shift_scores(column, weights)  # (shapes before, positions before, positions)
        stepped = shifted.max(axis=1)[:, None, :] + _step_scores(column, weights)[:, :, None]
        totals = stepped.max(axis=0) + _state_scores(column, weights)
        totals -= _MISPLACED_NOTE_COST * column.misplaced_notes[:, None]
        totals += _nut_scores(column, fretboard) if prefers_nut else _prior_scores(column, weights)
        trail.append((column.group, column.struck, column.shapes, stepped.argmax(axis=0), shifted.argmax(axis=1)))

    places: list[dict[int, Place]] = [{} for _ in groups]
    shape, position = np.unravel_index(totals.argmax(), totals.shape)
    for group, struck, shapes, shapes_before, positions_before in reversed(trail):
        places[group] = dict(zip(struck, shapes[shape], strict=False))
        shape = shapes_before[shape, position]
        position = positions_before[shape, position]
    return places


@cache
def _shipped_weights() -> Weights:
    with np.load(WEIGHTS) as file:
        return dict(file)


def _state_scores(column: Column, weights: Weights) -> Floats:
    scores = np.full(column.reachable.shape, -np.inf)
    scores[column.reachable] = _perceptron(column.states, weights, "states")
    return scores


def _is_first_position_tune(groups: Sequence[OnsetGroup], fretboard: Fretboard) -> bool:
    """Return whether the music is one diatonic line that fits the first position, in a key that suits open strings."""
    notes = {note.note for group in groups for note in group}
    open_in_range = {note for note in fretboard.open_notes if notes and min(notes) <= note <= max(notes)}
    return (
        all(len(group) == 1 for group in groups)
        and bool(open_in_range)
        and open_in_range <= notes
        and max(notes) <= max(fretboard.open_notes) + HAND_FRETS
        and len({note % 12 for note in notes}) <= _PLAIN_TUNE_PITCH_CLASSES
    )


def _nut_scores(column: Column, fretboard: Fretboard) -> Floats:
    scores = np.tile(-_POSITION_COST * POSITIONS, (len(column.shapes), 1))
    if len(column.struck) == 1:
        strings, frets = np.array([shape[0] for shape in column.shapes]).T
        scores[frets == 0, 0] += _OPEN_STRING_BONUS
        scores[np.isin(strings, fretboard.reentrant_strings)] -= _REENTRANT_STRING_COST
    return scores


def _prior_scores(column: Column, weights: Weights) -> Floats:
    """Return how usual each shape's places are for their pitches. A seventh string counts as the sixth."""
    strings, frets = np.array(column.shapes)[:, : len(column.struck)].T
    prior = weights["prior"]  # log probabilities by string and fret
    usual = prior[np.minimum(strings, len(prior)) - 1, np.minimum(frets, prior.shape[1] - 1)]
    scores: Floats = _PRIOR_WEIGHT * usual.sum(axis=0)[:, None]
    return scores


def _step_scores(column: Column, weights: Weights) -> Floats:
    return _perceptron(column.steps, weights, "steps") - _STOPPED_NOTE_COST * column.moved_held_notes


def _shift_scores(column: Column, weights: Weights) -> Floats:
    too_far = np.maximum(np.ceil(SHIFTS - FASTEST_SHIFT_FRETS_PER_SECOND * column.seconds), 0)
    scores: Floats = _perceptron(column.shifts, weights, "shifts")[SHIFTS] - _LEAP_COST * too_far
    return scores


def _perceptron(features: Floats, weights: Weights, name: str) -> Floats:
    """Return the score of each row of features: a linear term, plus one hidden layer of rectified units."""
    hidden = np.maximum(features @ weights[f"{name}.hidden"] + weights[f"{name}.bias"], 0)
    scores: Floats = features @ weights[f"{name}.linear"] + hidden @ weights[f"{name}.output"]
    return scores
