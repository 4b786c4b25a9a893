"""Finds how each note of a fretted instrument was played, from the notes and the sound, whatever found the notes.

A mark that is wrong is worse than none, so whatever is unclear is left as a plain note. The thresholds were set on the
six GuitarSet solos and two distorted leads of the training corpus.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..dsp.resample import HOP, RATE
from ..dsp.spectrum import Doubles
from ..theory.notes import to_hz
from ..theory.technique import WIDEST_BEND_SEMITONES, Legato
from .audio_cache import Audio
from .contours import STEP_SECONDS, Contour, contour
from .gestures import NEAR_SEMITONES, heard_technique, movement, passage, wheel_technique
from .performance import PlayedNote

_CHORD_SECONDS = 0.035  # notes that start so close together are struck together
_LEAST_CLARITY = 0.25

# From one note to the next.
_WIDEST_SLIDE_SEMITONES, _WIDEST_HAMMER_SEMITONES = 7, 4
_LONGEST_GAP_SECONDS = 0.1  # a detector may lose the note on its way
_LONGEST_OVERLAP_SECONDS = 0.08
_REACH_SECONDS = 0.4  # on each side of the onset: the longest that the pitch may take
_SETTLED_STEPS = 5  # for which it must be at each note
_ONSET_ERROR_STEPS = 10
_BEFORE_STEPS, _AFTER_STEPS = 12, 8  # round the change: a pick damps the string first, and then makes it louder
_PLUCK_RISE_DB, _PLUCK_TREBLE_RISE_DB = 4.5, 9.0
_PLUCKED_QUANTILE, _PLUCK_TREBLE_SHARE = 0.6, 0.3  # a usual pluck, and how much of its rise a soft one has
_TREBLE_RISE_HOPS = 4

# Within a note.
_SHORTEST_SECONDS, _LONGEST_SECONDS = 0.12, 8.0
_ATTACK_SECONDS = _RELEASE_SECONDS = 0.02
_LEAST_CLEAR_SHARE = 0.6
_SMOOTHING_STEPS = 5


class _Change(NamedTuple):
    legato: Legato
    start: float  # when the pitch leaves the one note, in seconds
    end: float  # and reaches the other


def add_techniques(audio: Audio, notes: list[PlayedNote], a4_hz: float) -> None:
    """Set the technique of each note that is struck alone. The notes are by onset, and `a4_hz` is their own tuning."""
    if not notes:
        return
    pluck_db = _pluck_treble_rise_db(audio, notes)
    onsets = [-np.inf, *(note.onset for note in notes), np.inf]
    is_alone = [min(gaps) > _CHORD_SECONDS for gaps in pairwise(np.diff(onsets))]
    changes: list[_Change | None] = [None]  # into each note
    for (note, following), are_alone in zip(pairwise(notes), pairwise(is_alone), strict=True):
        # A detector may make a note of a pitch that a bend only passes, and begin it late.
        start = changes[-1].start if changes[-1] and changes[-1].legato == "bend" else note.onset + _ATTACK_SECONDS
        changes.append(_change(audio, note, following, start, a4_hz, pluck_db) if all(are_alone) else None)
    for note, alone, next_onset, arrival, departure in zip(
        notes, is_alone, onsets[2:], changes, [*changes[1:], None], strict=True
    ):
        start = arrival.end if arrival else note.onset + _ATTACK_SECONDS
        end = departure.start if departure else min(note.offset, next_onset) - _RELEASE_SECONDS
        end = min(end, start + _LONGEST_SECONDS)
        if alone and end - start >= _SHORTEST_SECONDS:
            reach = WIDEST_BEND_SEMITONES + NEAR_SEMITONES
            if len(course := _clear_course(contour(audio, start, end, to_hz(note.note, a4_hz), -reach, reach))):
                note.technique = heard_technique(course)
        if arrival:
            note.technique = replace(note.technique, legato=arrival.legato)


def add_wheel_techniques(notes: list[PlayedNote]) -> None:
    """Set the technique of each note that has `bends`, where there is no sound to go by."""
    for note in notes:
        end = min(note.key_offset - _RELEASE_SECONDS, note.onset + _LONGEST_SECONDS)
        if note.bends and len(times := np.arange(note.onset + STEP_SECONDS, end, STEP_SECONDS)):
            seconds, cents = np.array(note.bends).T
            course = cents[np.maximum(seconds.searchsorted(times, "right") - 1, 0)] / 100
            note.technique = wheel_technique(course)


def _clear_course(heard: Contour) -> Doubles:
    """Return the pitch from its first clear step to its last, or nothing if it is mostly unclear, or elsewhere."""
    clear = np.flatnonzero(heard.clarity >= _LEAST_CLARITY)
    if len(clear) < _LEAST_CLEAR_SHARE * len(heard.clarity) or np.abs(heard.semitones[clear]).min() > NEAR_SEMITONES:
        return np.zeros(0)
    return _without_outliers(heard.semitones[clear[0] : clear[-1] + 1])


def _without_outliers(course: Doubles) -> Doubles:
    windows = sliding_window_view(np.pad(course, _SMOOTHING_STEPS // 2, "reflect"), _SMOOTHING_STEPS)
    return np.asarray(np.median(windows, axis=1))


def _change(
    audio: Audio, note: PlayedNote, following: PlayedNote, start: float, a4_hz: float, pluck_treble_rise_db: float
) -> _Change | None:
    """Return how one string goes from a note to the next after `start`, if it does so with no new pluck."""
    semitones, gap = following.note - note.note, following.onset - note.offset
    if not (0 < abs(semitones) <= _WIDEST_SLIDE_SEMITONES and -_LONGEST_OVERLAP_SECONDS < gap < _LONGEST_GAP_SECONDS):
        return None
    if _onset_treble_rise_db(audio, following) > pluck_treble_rise_db:  # as with most notes, which saves their contours
        return None
    start = max(start, following.onset - _REACH_SECONDS)
    end = min(following.offset, following.onset + _REACH_SECONDS)
    margin = 2 * NEAR_SEMITONES
    heard = contour(audio, start, end, to_hz(note.note, a4_hz), min(semitones, 0) - margin, max(semitones, 0) + margin)
    course = _without_outliers(heard.semitones)
    onset = round((following.onset - start) / STEP_SECONDS)
    # The search begins where the first note was last heard, in case it was itself reached from the second's pitch.
    at_first = np.flatnonzero(np.abs(course[: onset + 1]) <= NEAR_SEMITONES)
    if len(at_first) < _SETTLED_STEPS or not (found := passage(course[at_first[-1] :], 0, semitones)):
        return None
    steps = slice(found.start + at_first[-1], found.stop + at_first[-1])
    is_at_onset = steps.start - _ONSET_ERROR_STEPS <= onset <= steps.stop + 2 * _ONSET_ERROR_STEPS
    settled = np.count_nonzero(np.abs(course[steps.stop :][: 2 * _SETTLED_STEPS] - semitones) <= NEAR_SEMITONES)
    legato = movement(course, steps, semitones) if is_at_onset and settled >= _SETTLED_STEPS else None
    if not legato or (legato == "hammer" and abs(semitones) > _WIDEST_HAMMER_SEMITONES):
        return None
    around = slice(max(steps.start - _BEFORE_STEPS, 0), max(steps.stop, onset) + _AFTER_STEPS)
    level_db = heard.level_db[around]
    if (
        heard.clarity[around].min() < _LEAST_CLARITY
        or (level_db - np.minimum.accumulate(level_db)).max() > _PLUCK_RISE_DB
        or _treble_rise_db(audio, start + around.start * STEP_SECONDS, len(level_db)) > pluck_treble_rise_db
    ):
        return None
    return _Change(legato, start + steps.start * STEP_SECONDS, start + steps.stop * STEP_SECONDS)


def _pluck_treble_rise_db(audio: Audio, notes: list[PlayedNote]) -> float:
    """Return the least rise in treble that may be a pluck. Distortion and reverberation make it smaller."""
    rises_db = [_onset_treble_rise_db(audio, note) for note in notes]
    return min(_PLUCK_TREBLE_RISE_DB, _PLUCK_TREBLE_SHARE * float(np.quantile(rises_db, _PLUCKED_QUANTILE)))


def _onset_treble_rise_db(audio: Audio, note: PlayedNote) -> float:
    return _treble_rise_db(audio, note.onset - _BEFORE_STEPS * STEP_SECONDS, _BEFORE_STEPS + _AFTER_STEPS)


def _treble_rise_db(audio: Audio, start: float, steps: int) -> float:
    """Return the sharpest rise in the treble's level, over some steps from `start`."""
    first, hops = round(start * RATE), max(round(steps * STEP_SECONDS * RATE / HOP), _TREBLE_RISE_HOPS + 1)
    treble = np.diff(audio.read(first, first + hops * HOP + 2), 2).reshape(hops, HOP).var(axis=1)
    recent_db = sliding_window_view(10 * np.log10(treble + np.finfo(np.float32).tiny), _TREBLE_RISE_HOPS + 1)
    return float((recent_db[:, -1] - recent_db.min(axis=1)).max())
