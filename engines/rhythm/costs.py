"""What a written rhythm costs, as a negative log probability: for its complexity, and by the rhythm network.

A phase is a position within a beat, and an interval is the distance from one onset to the next, both in ticks.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import moving_sum
from ..dsp.spectrum import Doubles
from ..theory.meters import (
    EIGHTH,
    QUARTER,
    SIXTEENTH,
    THIRTY_SECOND,
    TRIPLET_EIGHTH,
    TRIPLET_QUARTER,
    TRIPLET_SIXTEENTH,
    Meter,
)
from .networks import INTERVALS, PHASES, TEMPOS_BPM, RhythmEvidence

Ticks = NDArray[np.int64]
Indices = NDArray[np.int64]

SWUNG_PHASE = 2 * QUARTER // 3  # where the second of two swung eighths falls
_SWING_TICKS = SWUNG_PHASE - EIGHTH

# Rhythmic complexity. A phase costs by the first of these subdivisions that it lies on.
_PHASE_COSTS = {
    QUARTER: 0.3, EIGHTH: 0.7, SIXTEENTH: 1.9, TRIPLET_EIGHTH: 2.8, THIRTY_SECOND: 5.5, TRIPLET_SIXTEENTH: 5.0,
}  # fmt: skip
_COMPOUND_PHASE_COSTS = {EIGHTH: 0.7, SIXTEENTH: 1.9, THIRTY_SECOND: 5.5}
_GIVEN_GRID_MAX_COST = 2.2  # a grid that the user names is to be expected
_REPEATED_INTERVAL_WEIGHT = 0.55  # rhythms tend to go on as they were
_TYPICAL_INTERVAL_TICKS = 15  # a little over an eighth
_INTERVAL_COST_PER_OCTAVE = 0.5  # for each doubling or halving of that
_MAX_INTERVAL_BEATS = 8
_EIGHTH_SYNCOPATION_COST = 1.6
_FINER_SYNCOPATION_COST = 2.4
_COMPOUND_SYNCOPATION_COST = 2.0
_LONE_SWUNG_NOTE_COST = 2.0
_LONE_TRIPLET_16TH_COST = 4.0  # for the same pair in half a beat
_SAME_TICK_COST = 7.0  # for two onsets that are quantised to one position
_UNWRITABLE_COST = 50  # for less than a 32nd, or for triplet and straight notes within one quarter
_SWUNG_PHASE_COST = 1.5
_STRAIGHT_PHASE_IN_SWING_COST = 2.0  # on top of the phase's own
_AFTER_SHORT, _AFTER_LONG, _AFTER_SAME = range(3)  # how an interval stands to the one before

# The network's heads, and the complexity, say much the same, so each counts in part.
_COMPLEXITY_WEIGHT = 0.5
_PHASE_WEIGHT = 0.5
_INTERVAL_WEIGHT = 0.3
_TEMPO_WEIGHT = 0.15
_LEAST_PROBABILITY = 0.003  # so that clear timing can overrule the network
_LEAST_TRIPLET_PROBABILITY = 0.04  # it seldom expects a lone triplet
_TEMPO_SMOOTHING_ONSETS = 24  # on each side
_MIN_AGREEMENT = 0.1  # the probability that the network must give a tempo that is known, for its heads to apply

# The tempo that is given, or that is expected of a beat which the network does not know.
_PRIOR_BPM = 99.0  # for a beat of a quarter note
_BEAT_LENGTH_EXPONENT = 0.6  # how much slower a longer beat is expected to be
_TEMPO_RANGE_OCTAVES = 0.5  # on each side of the prior
_GIVEN_TEMPO_RANGE_OCTAVES = 0.12
_TEMPO_COST_PER_OCTAVE = 12.0
_AGREEMENT_OCTAVES = 0.3

LOG_PERIODS = np.arange(np.log2(0.1), np.log2(4.0), 1 / 24)  # of a beat in seconds, at which tempo costs are given


class RhythmCosts:
    """The costs of each onset's position and tempo, for one length of beat."""

    def __init__(self, meter: Meter, grid: str, bpm: float | None, evidence: RhythmEvidence) -> None:
        self.beat = meter.beat
        self.is_compound = meter.is_compound
        self.bpm = bpm
        self.phases = np.array(meter.phases(grid))
        self.phase_costs = _phase_costs(meter, grid)
        kind = int(meter.is_compound)
        tempos = moving_sum(np.exp(evidence.tempo[:, kind]), _TEMPO_SMOOTHING_ONSETS) + np.finfo(float).eps
        tempos /= tempos.sum(axis=1, keepdims=True)
        near_given = np.abs(np.log2(TEMPOS_BPM / (bpm or TEMPOS_BPM))) < _AGREEMENT_OCTAVES
        network_beat = 3 * EIGHTH if meter.is_compound else QUARTER
        applies = self.beat == network_beat and tempos[:, near_given].sum(axis=1).mean() > _MIN_AGREEMENT

        self._complexity = (_COMPLEXITY_WEIGHT if applies else 1) * _complexity(meter, grid)
        self._complexity[:, _is_unwritable(self.beat)] = _UNWRITABLE_COST
        self._phase_evidence = applies * _PHASE_WEIGHT * _surprise(evidence.phase[:, kind], _floors(PHASES))
        self._interval_evidence = applies * _INTERVAL_WEIGHT * _surprise(evidence.interval[:, kind], _floors(INTERVALS))
        self._same_tick_evidence = applies * (1 - _COMPLEXITY_WEIGHT) * _surprise(evidence.joined[:, 1])
        self._tempo_evidence = applies * _TEMPO_WEIGHT * _surprise(np.log(tempos))
        self._phase_classes = _classes(PHASES, self.beat)
        self._interval_classes = _classes(INTERVALS, self._complexity.shape[2])
        self._tempo_prior = _tempo_prior(meter, bpm, is_wide=applies)

    def of_tempos(self, index: int) -> Doubles:
        """Return an onset's cost for each of `LOG_PERIODS`."""
        learned = np.interp(-LOG_PERIODS, np.log2(TEMPOS_BPM / 60), self._tempo_evidence[index])
        return np.asarray(learned + self._tempo_prior)

    def of_first(self, swing: Indices, phase: Ticks) -> Doubles:
        """Return the first onset's cost at each phase."""
        return np.asarray(self.phase_costs[swing, phase] + self._phase_evidence[0, self._phase_classes[phase]])

    def of_notes(self, index: int, swing: Indices, phase: Ticks, last_interval: Ticks, interval: Ticks) -> Doubles:
        """Return the cost of reaching an onset by `interval`, from the one before, which lies at `phase`."""
        after = np.where(interval == last_interval, _AFTER_SAME, last_interval >= SWUNG_PHASE)
        interval = np.minimum(interval, _MAX_INTERVAL_BEATS * self.beat + interval % self.beat)
        by_phase = self._phase_evidence[index, self._phase_classes]
        by_interval = self._interval_evidence[index - 1, self._interval_classes]
        by_interval[0] = self._same_tick_evidence[index - 1]
        end = phase + interval
        learned = by_phase[end % self.beat] + by_interval[interval]
        if swing.any():  # the network may take swung eighths for even ones, or for triplets
            even_start, even_end = (ticks - (ticks % QUARTER == SWUNG_PHASE) * _SWING_TICKS for ticks in (phase, end))
            even_interval = np.clip(even_end - even_start, 0, len(by_interval) - 1)
            as_even = by_phase[even_end % self.beat] + by_interval[even_interval]
            learned = np.where(swing, np.minimum(learned, as_even), learned)
        return np.asarray(self._complexity[swing, phase, interval, after] + learned)


def _surprise(log_probabilities: NDArray[np.floating], floor: Doubles | float = _LEAST_PROBABILITY) -> Doubles:
    return np.asarray(-np.logaddexp(log_probabilities, np.log(floor)), np.float64)


def _floors(known: tuple[int, ...]) -> Doubles:
    """Return the least probability of each class of phases or of intervals."""
    is_triplet_eighth = np.isin([*known, 0], (TRIPLET_EIGHTH, 2 * TRIPLET_EIGHTH))
    return np.where(is_triplet_eighth, _LEAST_TRIPLET_PROBABILITY, _LEAST_PROBABILITY)


def _classes(known: tuple[int, ...], count: int) -> Indices:
    """Return the network's class for each number of ticks below `count`."""
    return np.array([known.index(ticks) if ticks in known else len(known) for ticks in range(count)])


def _tempo_prior(meter: Meter, bpm: float | None, *, is_wide: bool) -> Doubles:
    """Return the cost of each of `LOG_PERIODS`, which is 0 within the expected range."""
    if bpm:
        fastest, slowest = np.log2(60 / bpm) + np.array([-1, 1]) * _GIVEN_TEMPO_RANGE_OCTAVES
    elif is_wide:
        slowest, fastest = np.log2(60 / TEMPOS_BPM[[0, -1]])
    else:
        prior_bpm = _PRIOR_BPM * (QUARTER / meter.beat) ** _BEAT_LENGTH_EXPONENT
        fastest, slowest = np.log2(60 / prior_bpm) + np.array([-1, 1]) * _TEMPO_RANGE_OCTAVES
    return np.asarray(_TEMPO_COST_PER_OCTAVE * np.abs(LOG_PERIODS - np.clip(LOG_PERIODS, fastest, slowest)))


def _phase_costs(meter: Meter, grid: str) -> Doubles:
    """Return the cost of an onset at each tick of a beat: a row for straight playing and, if it may swing, a second."""
    phases = np.arange(meter.beat)
    costs = {meter.beat: 0.0, **(_COMPOUND_PHASE_COSTS if meter.beat == 3 * EIGHTH else _PHASE_COSTS)}
    straight = np.select([phases % subdivision == 0 for subdivision in costs], list(costs.values()), _UNWRITABLE_COST)
    straight[0] = 0
    if grid != "auto":
        return np.array([np.minimum(straight, _GIVEN_GRID_MAX_COST)])
    if meter.beat != QUARTER:
        return np.array([straight])
    swung = straight.copy()
    swung[phases % TRIPLET_EIGHTH > 0] += _STRAIGHT_PHASE_IN_SWING_COST
    swung[SWUNG_PHASE] = _SWUNG_PHASE_COST
    return np.array([straight, swung])


def _notes(beat: int) -> tuple[Ticks, Ticks]:
    """Return every phase and interval, as two tables."""
    phase, interval = np.indices((beat, (_MAX_INTERVAL_BEATS + 1) * beat))
    return phase, interval


@cache
def _complexity(meter: Meter, grid: str) -> Doubles:
    """Return the cost of a note by swing, its phase, its interval, and how that stands to the one before."""
    beat = meter.beat
    phase, interval = (each[:, :, None] for each in _notes(beat))
    after = np.array([_AFTER_SHORT, _AFTER_LONG, _AFTER_SAME])
    cost = _phase_costs(meter, grid)[:, (phase + interval) % beat]
    cost = cost * np.where(after == _AFTER_SAME, _REPEATED_INTERVAL_WEIGHT, 1)
    clipped_interval = np.clip(interval, THIRTY_SECOND, _MAX_INTERVAL_BEATS * beat)
    cost += _INTERVAL_COST_PER_OCTAVE * np.abs(np.log2(clipped_interval / _TYPICAL_INTERVAL_TICKS))

    # A note off the beat seldom lasts past the next stronger position.
    subdivision = np.gcd(phase, beat)  # the coarsest that the note starts on
    if meter.is_compound:
        subdivision = np.gcd(subdivision, beat // 3)
    in_triplet_quarters = (interval == TRIPLET_QUARTER) & (after == _AFTER_SAME)
    syncopated = (phase > 0) & (interval > subdivision) & ~in_triplet_quarters
    cost += syncopated * np.where(subdivision >= EIGHTH, _EIGHTH_SYNCOPATION_COST, _FINER_SYNCOPATION_COST)
    if meter.is_compound:
        cost += _COMPOUND_SYNCOPATION_COST * ((phase > 0) & (phase + interval > beat))
    else:  # among straight notes, one long-short pair is more likely a dotted rhythm
        after_long = np.where(after == _AFTER_SAME, interval >= SWUNG_PHASE, after == _AFTER_LONG)
        cost[0] += _LONE_SWUNG_NOTE_COST * ((phase == SWUNG_PHASE) & (interval != TRIPLET_QUARTER) & after_long)
        ends_half_beat = (phase % EIGHTH == TRIPLET_EIGHTH) & (interval == TRIPLET_SIXTEENTH)
        cost += _LONE_TRIPLET_16TH_COST * (ends_half_beat & (after != _AFTER_SAME))
    cost[:, :, 0] = _SAME_TICK_COST
    return np.asarray(cost)


def _is_unwritable(beat: int) -> NDArray[np.bool_]:
    """Return which notes are too short, or go from a triplet's phase to a straight one within a quarter, or back."""
    start, interval = _notes(beat)
    end = start + interval
    has_triplet = (start % THIRTY_SECOND > 0) | (end % THIRTY_SECOND > 0)
    has_straight = (start % TRIPLET_SIXTEENTH > 0) | (end % TRIPLET_SIXTEENTH > 0)
    mixed = (start // QUARTER == end // QUARTER) & has_triplet & has_straight
    return np.asarray(mixed | ((interval > 0) & (interval < THIRTY_SECOND)))
