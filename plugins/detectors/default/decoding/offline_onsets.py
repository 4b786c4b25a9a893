"""Picks onsets from the peaks of the offline network's onset head."""

from __future__ import annotations

import math
from bisect import bisect
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from .....engines.dsp.arrays import Bytes, Floats, probabilities
from ..networks.activations import Activations
from ..networks.grid import NOTES
from ..networks.layout import OFFLINE_STEP_SECONDS as STEP_SECONDS
from ..networks.layout import SPLIT_TOTAL
from .thresholds import OfflineThresholds
from .tracker import Onset

_FAINTEST_PEAK = 0.06  # an onset probability
_PEAK_AREA = 2.1  # of the three middle steps of an onset that is certain
ATTACK_STEPS = 8  # the stretch after an onset that says which note it was
_SOUNDING, _LEAD_STEPS = 0.5, 4  # an onset repeats a pitch whose frame probability was over this for so long before it
_BLOCK_STEPS = 50_000  # so that hours of activations are never all floats at once
_CLEAR_PROBABILITY = 0.5
_CHORD_SECONDS = 0.05  # notes that start so close together are a chord
_PARTIAL_SEMITONES = (12, 19, 24)
_PARTIAL_FACTOR = 3  # times the threshold, for an onset on one of those partials
_TEXTURE_SECONDS = 4.0  # to either side of a note
_USUAL_REPEAT_SHARE = 1 / 3  # of the clear notes, at which the threshold for repeats holds as it is
_LARGEST_REPEAT_SHARE = 0.75
_PRIOR_NOTES = 4  # how many notes the usual share counts for


def step_of(onset: Onset) -> int:
    return round(onset.seconds / STEP_SECONDS)


def line_onsets(activations: Activations, thresholds: OfflineThresholds) -> Iterator[Onset]:
    """One at a time. A pitch between two notes has its probability split, so each counts its neighbours' too."""
    blocks = np.array_split(activations.onsets, len(activations.onsets) // _BLOCK_STEPS + 1)
    best = np.concatenate([_with_neighbours(probabilities(block)).max(axis=1) for block in blocks])
    for step, seconds, probability in _peaks(best, thresholds.soft_delay_seconds):
        struck = probabilities(activations.onsets[max(0, step - 1) : step + 2]).sum(axis=0)
        sounding = probabilities(activations.frames[step : step + ATTACK_STEPS // 2]).mean(axis=0)
        onset = Onset(int((_with_neighbours(struck) * (struck + 0.5 * sounding)).argmax()), seconds, probability)
        threshold = thresholds.repeat if _is_repeat(activations.frames, onset) else thresholds.onset
        if _confidence(activations.frames, onset) >= threshold:
            yield onset


def polyphonic_onsets(activations: Activations, thresholds: OfflineThresholds) -> Iterator[Onset]:
    """The peaks that reach their thresholds, which depend on the clear notes around them.

    A weak onset on a ringing pitch is mostly real in strumming, where most notes are repeats, and mostly false under a
    pianist's pedal, where few are. One that starts on a partial of a clear note is mostly that partial.
    """
    peaks = sorted(_peaks_of_each_pitch(activations.onsets, thresholds.soft_delay_seconds), key=attrgetter("seconds"))
    clear = [peak for peak in peaks if peak.probability > _CLEAR_PROBABILITY]
    times, are_repeats = [peak.seconds for peak in clear], [_is_repeat(activations.frames, peak) for peak in clear]

    def near(peak: Onset, seconds: float) -> slice:
        return slice(bisect(times, peak.seconds - seconds), bisect(times, peak.seconds + seconds))

    for peak in peaks:
        threshold = thresholds.onset
        if _is_repeat(activations.frames, peak):
            threshold = thresholds.repeat * _repeat_factor(are_repeats[near(peak, _TEXTURE_SECONDS)])
        elif any(peak.index - note.index in _PARTIAL_SEMITONES for note in clear[near(peak, _CHORD_SECONDS)]):
            threshold *= _PARTIAL_FACTOR
        if peak.probability >= threshold:
            yield peak


def _repeat_factor(are_repeats: list[bool]) -> float:
    """By how much to multiply the threshold for a repeat, given which of the notes around it are repeats."""
    share = (sum(are_repeats) + _PRIOR_NOTES * _USUAL_REPEAT_SHARE) / (len(are_repeats) + _PRIOR_NOTES)
    return (1 - min(share, _LARGEST_REPEAT_SHARE)) / (1 - _USUAL_REPEAT_SHARE)


def _peaks(curve: Floats, soft_delay_seconds: float) -> Iterator[tuple[int, float, float]]:
    """Each local maximum's step, its time between steps, and its probability."""
    padded = np.pad(curve, 2)
    is_peak = (curve > padded[:-4]) & (curve > padded[1:-3]) & (curve >= padded[3:-1]) & (curve >= padded[4:])
    steps = np.flatnonzero(is_peak & (curve > _FAINTEST_PEAK))
    near = padded[steps[:, None] + np.arange(5)]
    shifts = near**2 @ np.arange(-2, 3) / (near**2).sum(axis=1)
    for step, shift, area in zip(steps.tolist(), shifts.tolist(), near[:, 1:4].sum(axis=1).tolist(), strict=True):
        probability = area / _PEAK_AREA
        yield step, max(0.0, step + shift) * STEP_SECONDS + soft_delay_seconds * max(0.0, 1 - probability), probability


def _peaks_of_each_pitch(onsets: Bytes, soft_delay_seconds: float) -> Iterator[Onset]:
    """Where a pitch between two notes has its probability split, the nearer takes it all."""
    for index in np.flatnonzero(onsets.max(axis=0, initial=0) > 255 * _FAINTEST_PEAK).tolist():
        for step, seconds, probability in _peaks(probabilities(onsets[:, index]), soft_delay_seconds):
            neighbour = float(_beside(onsets[max(0, step - 1) : step + 2], index).sum()) / _PEAK_AREA
            if probability + neighbour > SPLIT_TOTAL:
                yield Onset(index, seconds, probability)
            elif probability >= neighbour:
                yield Onset(index, seconds, probability + neighbour)


def _confidence(frames: Bytes, onset: Onset) -> float:
    """An onset's probability, lowered if the note hardly sounds after it."""
    attack = frames[step_of(onset) :][:ATTACK_STEPS]
    after = (probabilities(attack[:, onset.index]) + _beside(attack, onset.index)).max(initial=0)
    return onset.probability * math.sqrt(min(after, 1.0))


def _is_repeat(frames: Bytes, onset: Onset) -> bool:
    """Whether an onset's pitch has sounded with no break up to it."""
    step = step_of(onset)
    return bool(frames[max(0, step - _LEAD_STEPS) : step + 1, onset.index].min() > 255 * _SOUNDING)


def _beside(stored: Bytes, index: int) -> Floats:
    """At each step, the greater probability of the two neighbouring notes."""
    neighbours = [other for other in (index - 1, index + 1) if 0 <= other < len(NOTES)]
    return probabilities(stored[:, neighbours].max(axis=1))


def _with_neighbours(values: Floats) -> Floats:
    """Each note's value plus those of its two neighbours."""
    summed = values.copy()
    summed[..., 1:] += values[..., :-1]
    summed[..., :-1] += values[..., 1:]
    return summed
