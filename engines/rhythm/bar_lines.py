"""Downbeat tracking: which of the tracked beats begin the bars, by Viterbi's algorithm over the network's evidence.

Where the count of beats is uncertain, as at a fermata, beats are added or removed to make the bar lines agree.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..dsp.spectrum import Doubles
from ..theory.meters import Meter
from .beat_tracking import BeatTrack
from .costs import Ticks
from .networks import METERS, RhythmEvidence

_LEAST_PROBABILITY = 0.01
_PICKUP_COST = 0.5
_LONG_PICKUP_COST = 1.5  # for one of more than a beat
# The network's evidence soon repeats itself, so after the first few onsets a pickup is paid for again every so many.
_INDEPENDENT_ONSETS, _CORRELATED_ONSETS, _MAX_PICKUP_ONSETS = 16, 3, 96
# The cost of changing the number of beats between two onsets, by the style of the playing.
_RECOUNT_COSTS = (np.inf, np.inf, np.inf, 10.0, 6.0)
_RECOUNT_COST_PER_OCTAVE = 4.0  # by which that changes their interval
_FERMATA_RECOUNT_COST = 1.0
_FERMATA_LENGTHENING_COST = 0.5  # a fermata is written shorter than it is played


def align_bars(
    track: BeatTrack, meter: Meter, evidence: RhythmEvidence, downbeat_index: int | None
) -> tuple[BeatTrack, float]:
    """Return the track with its ticks counted from the first bar line, and the cost of its bar lines.

    The onset at `downbeat_index` is known to begin a bar.
    """
    # A state is the number of beats that are added to an onset's tick, modulo the bar.
    shifts = np.arange(0, meter.bar, meter.beat)
    positions = (track.ticks[:, None] + shifts) % meter.bar
    elsewhere, downbeat = -np.log(_downbeat_probabilities(evidence, meter).T + _LEAST_PROBABILITY)
    costs = np.where(positions == 0, downbeat[:, None], elsewhere[:, None])
    begins = np.append(True, track.after_fermata[1:] & (np.diff(track.ticks) > meter.bar))  # the music, or anew
    costs[begins] += _pickup_costs(-positions[begins] % meter.bar, track)
    if downbeat_index is not None:
        costs[downbeat_index, positions[downbeat_index] > 0] = np.inf

    changes, change_costs = _recounts(track, shifts, meter.bar)
    if downbeat_index is not None:  # or one that is given in a rest would say nothing
        change_costs[downbeat_index : downbeat_index + 1, 1:] = np.inf
    states = np.arange(len(shifts))
    steps = (states[:, None] - states) % len(states)  # to each state, from each
    totals, backpointers = costs[0], []
    for here, recounts in zip(costs[1:], change_costs, strict=True):
        candidates = totals + recounts[steps]
        backpointers.append(candidates.argmin(axis=1))
        totals = candidates.min(axis=1) + here
    state = int(totals.argmin())
    added = np.zeros_like(track.ticks)
    for index in reversed(range(len(backpointers))):
        previous = backpointers[index][state]
        added[index + 1] = changes[index, steps[state, previous]]
        state = previous
    added[0] = positions[0, state] - track.ticks[0]
    return replace(track, ticks=track.ticks + np.cumsum(added)), float(totals.min())


def _pickup_costs(pickups: Ticks, track: BeatTrack) -> Doubles:
    costs = np.select([pickups == 0, pickups <= track.beat_ticks], [0, _PICKUP_COST], _LONG_PICKUP_COST)
    repeated_onsets = np.clip(len(track.ticks) - _INDEPENDENT_ONSETS, 0, _MAX_PICKUP_ONSETS)
    return np.asarray(np.minimum(costs * (1 + repeated_onsets / _CORRELATED_ONSETS), _RECOUNT_COSTS[track.style]))


def _downbeat_probabilities(evidence: RhythmEvidence, meter: Meter) -> Doubles:
    """Return each onset's probabilities of not beginning a bar and of doing so, in this meter or else in any."""
    weights = np.eye(len(METERS))[[METERS.index(meter)]] if meter in METERS else np.exp(evidence.meter)
    return np.asarray((weights[:, :, None] * np.exp(evidence.downbeat)).sum(axis=1))


def _recounts(track: BeatTrack, shifts: Ticks, bar: int) -> tuple[Ticks, Doubles]:
    """Return, for each interval and each shift of the bar lines, the ticks to add to it, and what that costs."""
    intervals, at_fermata = np.diff(track.ticks)[:, None, None], track.after_fermata[1:, None, None]
    changes = np.column_stack([shifts, shifts - bar])  # it may be lengthened or shortened
    octaves = np.abs(np.log2(np.maximum(intervals + changes, 1) / np.maximum(intervals, 1)))
    costs = np.where(
        at_fermata,
        _FERMATA_RECOUNT_COST + _FERMATA_LENGTHENING_COST * (changes > 0) + octaves,
        _RECOUNT_COSTS[track.style] + _RECOUNT_COST_PER_OCTAVE * octaves,
    )
    costs[(intervals + changes < np.minimum(intervals, track.beat_ticks)) | (intervals == 0) & (changes != 0)] = np.inf
    costs[:, 0, 0] = 0
    return changes[np.arange(len(shifts)), costs.argmin(axis=2)], costs.min(axis=2)
