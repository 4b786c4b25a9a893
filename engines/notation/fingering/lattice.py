"""The choices at each onset group, described by features. Training and the search share this one definition.

A state is a shape together with a position, which is the lowest fret of the `HAND_FRETS` that the hand covers.
Features are divided by round numbers that bring them near 1.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ...transcription.performance import PlayedNote
from .fretboard import HAND_FRETS, Fretboard, Shape, fingers_needed

Floats = NDArray[np.float64]
OnsetGroup = Sequence[PlayedNote]

POSITIONS = np.arange(1, 21)
SHIFTS = np.abs(POSITIONS[:, None] - POSITIONS)  # in frets, from each position to each
HELD_SECONDS = 0.06  # a note that rings on for longer than this after an onset keeps its string
_STOPPED_SECONDS = 0.04  # one that ends this near an onset may have been stopped by a new note on its string
_STRING_SLOTS = 6  # any number of strings is spread over a guitar's
_PHRASE_GROUPS, _SECTION_GROUPS = 6, 48  # how far the context reaches on each side
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.03, 4.0  # between onsets, as the features see it
_OCTAVE = 12
_MIDI_NOTES = 128
_STEP_FEATURES = 17


@dataclass(frozen=True)
class Column:
    """One onset group's choices."""

    group: int  # its index
    struck: tuple[int, ...]  # those of its notes that can be played
    shapes: tuple[Shape, ...]  # of those notes, and then of earlier ones that are still held
    seconds: float  # since the column before
    reachable: NDArray[np.bool_]  # (shapes, positions): which are states
    states: Floats  # (states, features)
    steps: Floats  # (shapes before, shapes, features)
    shifts: Floats  # (frets moved, features)
    moved_held_notes: NDArray[np.int_]  # (shapes before, shapes): how many held notes would change their string
    misplaced_notes: NDArray[np.int_]  # (shapes): how many notes are not on the string that they were given


@dataclass(frozen=True)
class _Chord:
    """What depends only on a column's notes."""

    notes: NDArray[np.int_]
    strings: NDArray[np.int_]  # (shapes, notes)
    frets: NDArray[np.int_]
    reachable: NDArray[np.bool_]
    features: Floats  # (states, features)


def columns(groups: Sequence[OnsetGroup], fretboard: Fretboard) -> Iterator[Column]:
    """Yield a column for each group that has a playable note."""
    contexts = _contexts(groups, fretboard)
    sounding: dict[int, PlayedNote] = {}  # the notes of the column before, the newest first
    before: _Chord | None = None
    last_onset, last_struck = -np.inf, 0
    for index, group in enumerate(groups):
        onset = min(note.onset for note in group)
        played = {note.note: note for note in group}
        struck, struck_shapes = fretboard.playable(_outer_notes_first(list(played)))
        if not struck:
            continue
        held = [note for note, old in sounding.items() if note not in played and old.key_offset > onset + HELD_SECONDS]
        notes, shapes = fretboard.playable([*struck, *held])
        given = [played[note].string for note in struck]
        misplaced = _misplaced(shapes, given, fretboard)
        if misplaced.any() and misplaced.min() > (alone := _misplaced(struck_shapes, given, fretboard)).min():
            notes, shapes, misplaced = struck, struck_shapes, alone  # the held notes are in the way
        chord = _chord(fretboard, notes, len(struck))
        seconds = onset - last_onset
        pace = float(np.log(np.clip(seconds, _SHORTEST_SECONDS, _LONGEST_SECONDS)))
        overlaps = np.array([old.key_offset - onset for old in sounding.values()])
        if before is None:
            steps, moved = np.zeros((1, len(shapes), _STEP_FEATURES)), np.zeros((1, len(shapes)), int)
        else:
            steps, moved = _steps(before, last_struck, chord, len(struck), overlaps, pace)
        states = np.hstack([chord.features, contexts[index][np.nonzero(chord.reachable)[1]]])
        shifts = _shifts(pace, len(notes))
        yield Column(index, struck, shapes, seconds, chord.reachable, states, steps, shifts, moved, misplaced)
        sounding = {note: played.get(note) or sounding[note] for note in notes}
        before, last_onset, last_struck = chord, onset, len(struck)


def _misplaced(shapes: tuple[Shape, ...], given: list[int | None], fretboard: Fretboard) -> NDArray[np.int_]:
    """Return how many of each shape's first notes are off the `given` strings, which index the tuning."""
    wanted = [(at, len(fretboard.tuning) - index) for at, index in enumerate(given) if index is not None]
    return np.array([sum(shape[at].string != string for at, string in wanted) for shape in shapes])


def _outer_notes_first(notes: list[int]) -> list[int]:
    """Return a chord's notes by their importance: the melody, the bass, and then the others from the top."""
    descending = sorted(notes, reverse=True)
    return list(dict.fromkeys([descending[0], descending[-1], *descending]))


@lru_cache(maxsize=1024)
def _chord(fretboard: Fretboard, notes: tuple[int, ...], struck: int) -> _Chord:
    shapes = fretboard.playable(notes)[1]
    strings, frets = np.moveaxis(np.array(shapes), 2, 0)
    fingers = frets[:, None, :] - POSITIONS[:, None]  # (shapes, positions, notes); 0 is the first finger
    is_open = frets[:, None, :] == 0
    reachable = (is_open | ((fingers >= 0) & (fingers < HAND_FRETS))).all(axis=2)
    shape, position = np.nonzero(reachable)
    by_finger = ((fingers[..., None] == np.arange(HAND_FRETS)) & ~is_open[..., None]).mean(axis=2)
    by_shape = np.array([_shape_features(each, notes, struck, len(fretboard.tuning)) for each in shapes])
    features = np.hstack([by_shape[shape], by_finger[shape, position]])
    return _Chord(np.array(notes), strings, frets, reachable, features)


def _shape_features(shape: Shape, notes: tuple[int, ...], struck: int, string_count: int) -> list[float]:
    strings = [string for string, _ in shape]
    slots = [round((string - 1) * (_STRING_SLOTS - 1) / max(string_count - 1, 1)) for string in strings]
    fretted = [fret for _, fret in shape if fret] or [0]
    by_pitch = [string for _, string in sorted(zip(notes, strings, strict=True))]
    return [
        *(slots.count(slot) / len(shape) ** 0.5 for slot in range(_STRING_SLOTS)),
        len(shape) > 1,
        len(shape) / 4,
        (len(shape) - struck) / 4,
        sum(fret == 0 for _, fret in shape),
        (max(fretted) - min(fretted)) / 2,
        max(fretted) - min(fretted) == HAND_FRETS - 1,
        fingers_needed(shape) / 2,
        (fretted.count(min(fretted)) - 1) / 2,  # under a barre
        (max(strings) - min(strings) + 1 - len(shape)) / 2,  # strings skipped
        sum(lower < higher for lower, higher in combinations(by_pitch, 2)),  # pitches out of the strings' order
        (max(shape).fret - min(fretted)) / 2,  # the bass's finger
    ]


def _contexts(groups: Sequence[OnsetGroup], fretboard: Fretboard) -> NDArray[np.float32]:
    """Return how each position suits the music round each group, as (groups, positions, features)."""
    counts = np.zeros((len(groups), _MIDI_NOTES), np.float32)
    for index, group in enumerate(groups):
        counts[index, [note.note for note in group]] = 1
    pitches = np.arange(counts.shape[1])
    phrase, section = (_moving_mean(counts, reach) for reach in (_PHRASE_GROUPS, _SECTION_GROUPS))
    notes_per_group = phrase.sum(axis=1, keepdims=True)
    phrase, section = phrase / notes_per_group, section / section.sum(axis=1, keepdims=True)
    # The note under each finger, as (positions, fingers, strings).
    under = POSITIONS[:, None, None] + np.arange(HAND_FRETS)[:, None] + np.array(fretboard.open_notes)
    covered = (under[:, :-1, :, None] == pitches).any(axis=(1, 2))  # with no stretch
    middle = under.mean(axis=(1, 2))
    features = [
        POSITIONS / 6 - 1,
        POSITIONS == 1,
        np.maximum(POSITIONS - 10, 0) / 4,
        np.log(notes_per_group),
        2 * phrase @ covered.T,
        2 * section @ covered.T,
        ((phrase @ pitches)[:, None] - middle) / 6,
        ((section @ pitches)[:, None] - middle) / 6,
    ]
    return np.stack(np.broadcast_arrays(*features), axis=2, dtype=np.float32)


def _moving_mean(rows: NDArray[np.float32], reach: int) -> NDArray[np.float32]:
    totals = np.pad(rows, ((1, 0), (0, 0))).cumsum(axis=0)
    index = np.arange(len(rows))
    first, end = np.maximum(index - reach, 0), np.minimum(index + reach + 1, len(rows))
    means: NDArray[np.float32] = (totals[end] - totals[first]) / (end - first)[:, None].astype(np.float32)
    return means


def _steps(
    old: _Chord, old_struck: int, new: _Chord, struck: int, overlaps: Floats, pace: float
) -> tuple[Floats, NDArray[np.int_]]:
    """Return the features of going from each shape to each, and how many held notes that moves.

    `overlaps` is how many seconds each old note lasts past the new onset.
    """
    # These are (old shapes, new shapes, old notes, new notes), or broadcast to that.
    same_string = old.strings[:, None, :, None] == new.strings[None, :, None, :]
    same_pitch = old.notes[:, None] == new.notes
    is_struck = np.arange(len(new.notes)) < struck
    replaced = same_string & ~same_pitch & is_struck
    moved = same_pitch & ~same_string
    frets_moved = new.frets[None, :, None, :] - old.frets[:, None, :, None]

    def count(pairs: NDArray[np.bool_]) -> NDArray[np.int_]:
        counts: NDArray[np.int_] = pairs.sum(axis=(2, 3))
        return counts

    def change(old_values: NDArray[np.int_], new_values: NDArray[np.int_]) -> Floats:
        changes: Floats = new_values[:, :struck].mean(axis=1) - old_values[:, :old_struck].mean(axis=1)[:, None]
        return changes

    across, along = change(old.strings, new.strings), change(old.frets, new.frets)
    interval = new.notes[:struck].mean() - old.notes[:old_struck].mean()
    direction = -1 if interval < 0 else 1
    moved_held = count(moved & ~is_struck)
    features = [
        count(moved & is_struck),
        moved_held,
        count(replaced & (overlaps > _STOPPED_SECONDS)[:, None]),
        count(replaced & (np.abs(overlaps) <= _STOPPED_SECONDS)[:, None]),
        count(replaced & (overlaps < -_STOPPED_SECONDS)[:, None]),
        count(same_string) / len(new.notes),
        count(same_string & (frets_moved == np.round(along)[..., None, None])) / len(new.notes),  # a shape that slides
        direction * across / 2,
        np.abs(across) / 2,
        direction * along / 4,
        np.abs(along) / 4,
        np.abs(along) < 1,
        min(abs(interval), _OCTAVE) / 4,
        direction,
        pace + 1,
        np.tanh(overlaps[0] / _STOPPED_SECONDS),
        len(old.notes) + len(new.notes) > 2,
    ]
    steps = np.empty((*across.shape, _STEP_FEATURES))
    for index, feature in enumerate(features):
        steps[..., index] = feature
    return steps, moved_held


def _shifts(pace: float, note_count: int) -> Floats:
    frets = POSITIONS - 1
    return np.stack(np.broadcast_arrays(frets > 0, frets / 4, np.log1p(frets), pace + 1, note_count > 1), axis=1)
