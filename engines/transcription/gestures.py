"""Reads a fretting hand's bends, slides and vibrato from the course of a string's pitch.

A course has a pitch for every `STEP_SECONDS`, in semitones from a note.
"""

from __future__ import annotations

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ..dsp.spectrum import Doubles
from ..theory.technique import WIDEST_BEND_SEMITONES, Legato, Technique
from .contours import STEP_SECONDS

NEAR_SEMITONES = 0.3  # a pitch this near to a fret's is at that fret
_LEAST_MOVE_SEMITONES = 0.7
_LEAST_SLIDE_SEMITONES = 2  # over one fret, a slide sounds like a hammer-on
# A bend spends time between the frets' pitches, a slide at them, and a hammer-on nowhere on its way.
_BETWEEN_FRETS_SEMITONES = 0.25
_BEND_STEPS, _BEND_STEPS_PER_SEMITONE = 5, 2
_BEND_LARGEST_STEP_SEMITONES = 0.45
_SLIDE_STEPS, _SLIDE_MOST_STEPS_PER_SEMITONE = 3, 12
_HAMMER_MOST_STEPS = 4
_VIBRATO_SWING_SEMITONES = 0.17  # from peak to trough
_VIBRATO_SWINGS = 4
_VIBRATO_SWING_SECONDS = (0.055, 0.17)  # 9 to 3 Hz
_VIBRATO_PERIOD_STEPS = 37
_JITTER_STEPS = 5


class _Leg(NamedTuple):
    """A rise or a fall, between whole semitones."""

    origin: int
    target: int
    movement: Legato | None


def passage(course: Doubles, origin: float, target: float) -> slice | None:
    """Return the steps between first reaching `target`, and last being at `origin` before that."""
    at_origin = np.flatnonzero(np.abs(course - origin) <= NEAR_SEMITONES)
    if not len(at_origin):
        return None
    at_target = at_origin[0] + np.flatnonzero(np.abs(course[at_origin[0] :] - target) <= NEAR_SEMITONES)
    if not len(at_target):
        return None
    return slice(int(at_origin[at_origin < at_target[0]][-1]) + 1, int(at_target[0]))


def movement(course: Doubles, steps: slice, semitones: int) -> Legato | None:
    """Return how the hand moved the pitch by so many `semitones` over these steps, if that is clear."""
    on_the_way, distance = course[steps], abs(semitones)
    with_ends = course[steps.start - 1 : steps.stop + 1]
    between_frets = np.abs(on_the_way - np.round(on_the_way)) > _BETWEEN_FRETS_SEMITONES
    is_smooth = np.abs(np.diff(with_ends)).max() <= _BEND_LARGEST_STEP_SEMITONES
    if is_smooth and between_frets.sum() >= _BEND_STEPS + _BEND_STEPS_PER_SEMITONE * distance:
        return "bend" if distance <= WIDEST_BEND_SEMITONES else "slide"
    lowest, highest = np.sort(np.round(with_ends[[0, -1]]))
    passed = np.round(on_the_way[~between_frets])
    passed = passed[(lowest < passed) & (passed < highest)]
    is_brisk = len(on_the_way) <= _SLIDE_MOST_STEPS_PER_SEMITONE * distance
    if is_brisk and len(passed) >= _SLIDE_STEPS and 2 * len(set(passed)) >= distance - 1:
        return "slide"
    return "hammer" if len(on_the_way) <= _HAMMER_MOST_STEPS and len(passed) <= 1 else None


def heard_technique(course: Doubles) -> Technique:
    """Return what the hand does while one note lasts. The course may jump to other strings' pitches."""
    stretches = np.split(course, np.flatnonzero(np.abs(np.diff(course)) > _BEND_LARGEST_STEP_SEMITONES) + 1)
    unbroken = max(stretches, key=lambda stretch: len(stretch) * (np.abs(stretch).min() <= NEAR_SEMITONES))
    vibrato = _has_vibrato(_smoothed(unbroken, _JITTER_STEPS))
    bent = _legs(_smoothed(unbroken, _VIBRATO_PERIOD_STEPS) if vibrato else unbroken)
    runs = ([*run] for is_bend, run in groupby(bent, lambda leg: leg.movement == "bend") if is_bend)
    bends = (_bend([run[0].origin, *(leg.target for leg in run)]) for run in runs if run[0].origin <= 0)
    legs = _legs(course)
    return Technique(
        bend=next(filter(None, bends), ()),
        slide_in=any(leg.movement == "slide" and leg.origin < leg.target == 0 for leg in legs[:1]),
        slide_out=sum(int(np.sign(leg.target)) for leg in legs[-1:] if leg.movement == "slide" and leg.origin == 0),
        vibrato=vibrato,
    )


def wheel_technique(course: Doubles) -> Technique:
    """Return what a pitch wheel's course stands for: a bend however sudden, or a slide where no string bends so."""
    vibrato = _has_vibrato(course)
    legs = _legs(_smoothed(course, _VIBRATO_PERIOD_STEPS) if vibrato else course)
    levels = [legs[0].origin, *(leg.target for leg in legs)] if legs else [round(float(np.median(course)))]
    leaves = bool(legs) and not min(levels[0], 0) - _LEAST_SLIDE_SEMITONES < levels[-1] <= WIDEST_BEND_SEMITONES
    return Technique(
        bend=_bend(levels[:-1] if leaves else levels),
        slide_in=bool(legs) and levels[0] < -WIDEST_BEND_SEMITONES,
        slide_out=int(np.sign(levels[-1])) * leaves,
        vibrato=vibrato,
    )


def _legs(course: Doubles) -> list[_Leg]:
    legs = []
    for first, last in pairwise(_turning_points(course, _LEAST_MOVE_SEMITONES)):
        leg = course[first : last + 1]
        origin, target, steps = round(leg[0]), round(leg[-1]), passage(leg, leg[0], leg[-1])
        legs.append(_Leg(origin, target, steps and movement(leg, steps, target - origin)))
    return legs


def _smoothed(course: Doubles, steps: int) -> Doubles:
    """Return the moving mean over an odd number of steps."""
    return np.convolve(np.pad(course, steps // 2, "edge"), np.ones(steps) / steps, "valid")


def _bend(levels: list[int]) -> tuple[int, ...]:
    """Return the pitches through which the note is bent, if a string can be bent through these levels."""
    fret = min(levels[0], 0)
    path = tuple(level for level, _ in groupby(max(level, fret) for level in levels))  # a finger that lifts goes flat
    return path if max(path) >= 0 and 0 < max(path) - fret <= WIDEST_BEND_SEMITONES else ()


def _has_vibrato(course: Doubles) -> bool:
    swing_seconds = np.diff(_turning_points(course, _VIBRATO_SWING_SEMITONES)) * STEP_SECONDS
    in_time = (_VIBRATO_SWING_SECONDS[0] <= swing_seconds) & (swing_seconds <= _VIBRATO_SWING_SECONDS[1])
    return any(is_regular and len(list(swings)) >= _VIBRATO_SWINGS for is_regular, swings in groupby(in_time))


def _turning_points(course: Doubles, least_move: float) -> list[int]:
    """Return the steps of the peaks and troughs, in turn, between which the pitch moves by `least_move` or more."""
    pitches = course.tolist()
    turns: list[int] = []
    lowest = highest = direction = 0
    for step, pitch in enumerate(pitches):
        lowest = step if pitch < pitches[lowest] else lowest
        highest = step if pitch > pitches[highest] else highest
        if direction <= 0 and pitch - pitches[lowest] >= least_move:
            turns.append(lowest)
            direction, highest = 1, step
        elif direction >= 0 and pitches[highest] - pitch >= least_move:
            turns.append(highest)
            direction, lowest = -1, step
    return [*turns, highest if direction > 0 else lowest] if turns else []
