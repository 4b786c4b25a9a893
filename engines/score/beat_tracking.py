"""Beat tracking and onset quantisation, in one beam search.

Each hypothesis about the rhythm so far carries a Kalman filter of the beat's time and period (Cemgil and Kappen,
2003), so the grid follows a player who drifts. Costs are negative log probabilities: a hypothesis pays for timing
errors and for rhythmic complexity, and may pay for a ritardando, a fermata or swing. Of the hypotheses that agree on
the present state, only the cheapest is kept.

Positions are in ticks, of which a quarter note has `QUARTER`. A phase is a position within a beat, and an interval is
the distance from one onset to the next (the inter-onset interval).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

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

Ticks = NDArray[np.int64]
Indices = NDArray[np.int64]

SWUNG_PHASE = 2 * QUARTER // 3  # where the second of two swung eighths falls

# The tempo prior. Half and double tempo fit the onsets alike, so each onset pays for a tempo outside about 70 to 140.
_PRIOR_BPM = 99.0  # for a beat of a quarter note
_BEAT_LENGTH_EXPONENT = 0.6  # how much slower a longer beat is expected to be
_COMPOUND_BEAT_LENGTH_EXPONENT = 0.8
_TEMPO_RANGE_OCTAVES = 0.5  # on each side of the prior
_COMPOUND_TEMPO_RANGE_OCTAVES = 0.85  # there half and double do not fit alike
_GIVEN_TEMPO_RANGE_OCTAVES = 0.12
_TEMPO_COST_PER_OCTAVE = 12.0
_INITIAL_TEMPO_COST_PER_OCTAVE = 0.5
_INITIAL_TEMPO_MARGIN_OCTAVES = 0.1  # the first hypotheses reach this far past the range
_INITIAL_TEMPO_STEP_OCTAVES = 1 / 15
_MIN_PERIOD_SECONDS = 0.1
_MAX_PERIOD_SECONDS = 4.0

# The Kalman filter's standard deviations. Each pair is for a steady player, and for one who plays rubato.
_ONSET_SD_SECONDS = np.array([0.016, 0.035])
_DRIFT_SD = np.array([0.008, 0.022])  # of the period, in one beat
_MAX_DRIFT_BEATS = 8  # a longer interval adds no more drift
_INITIAL_PERIOD_SD = 0.025  # as a share of the period
_STUDENT_T_DOF = 4  # degrees of freedom: timing errors have heavy tails, so that a stray onset is forgiven
_OUTLIER_SURPRISE = 1.5  # an onset that surprises more than this moves the filter less

# Rhythmic complexity. A phase costs by the first of these subdivisions that it lies on.
_PHASE_COSTS = {
    QUARTER: 0.3, EIGHTH: 0.7, SIXTEENTH: 1.9, TRIPLET_EIGHTH: 2.8, THIRTY_SECOND: 5.5, TRIPLET_SIXTEENTH: 5.0,
}  # fmt: skip
_GIVEN_GRID_MAX_COST = 2.2  # a grid that the user names is to be expected
_FIRST_PHASE_WEIGHT = 2  # on the first onset's phase cost, since pieces tend to start on a beat
_REPEATED_INTERVAL_WEIGHT = 0.55  # rhythms tend to go on as they were
_TYPICAL_INTERVAL_TICKS = 15  # a little over an eighth
_INTERVAL_COST_PER_OCTAVE = 0.5  # for each doubling or halving of that
_MAX_INTERVAL_BEATS = 8
_EIGHTH_SYNCOPATION_COST = 1.6
_FINER_SYNCOPATION_COST = 2.4
_COMPOUND_SYNCOPATION_COST = 2.0
_LONE_SWUNG_NOTE_COST = 2.0
_SAME_TICK_COST = 7.0  # for two onsets that are quantised to one position
_UNWRITABLE_COST = 50  # for less than a 32nd, or for triplet and straight notes within one quarter
_SWING_COST = 5.0  # paid once
_SWUNG_PHASE_COST = 1.5
_STRAIGHT_PHASE_IN_SWING_COST = 2.0  # on top of the phase's own

# The tempo changes by which a player may reach an onset.
_A_TEMPO, _FERMATA, _RITARDANDO, _MOLTO_RITARDANDO = range(4)
_SLOWING_PER_BEAT = np.array([0, 0, 0.05, 0.11])  # how much each makes every beat longer than the last
_SLOWING_COST = 4  # for each unit of that, at each onset
_RITARDANDO_COST = 7.0  # paid as it begins
_FINAL_RITARDANDO_COST = 2.0  # near the end, one is to be expected
_FINAL_BEATS = 10
_RITARDANDO_SD = 0.35  # as a share of the time that it adds
_FERMATA_MIN_BEATS = 1.9
_FERMATA_COST = 2.5
_FERMATA_SD_BEATS = 0.3
_FERMATA_COVARIANCE_WEIGHT = 0.2  # its length says little about the tempo
_PAUSE_SECONDS = 2.5  # a fermata this long is free
_PAUSE_BEATS = 4.5  # an interval longer than both of these is left out of the mean tempo

_BEAM_WIDTH = 300
_BEAM_COST_RANGE = 22.0  # a hypothesis this far behind the best is dropped
_CANDIDATES_EACH_SIDE = 3  # grid points that are tried before and after an onset
_TEMPO_STATES_PER_OCTAVE = 24  # tempos in one of these bins count as the same state


@dataclass(frozen=True)
class BeatTrack:
    """The quantised onsets, which also map seconds to ticks."""

    ticks: Ticks  # of each onset; a beat falls on every multiple of `beat_ticks`
    seconds: Doubles  # the filtered time of each onset: when it would have come, played evenly
    beat_seconds: float  # the mean period, leaving out pauses and ritardandos
    beat_ticks: int
    last_beat_seconds: float  # the period at the last onset
    swings: bool
    after_fermata: list[int]  # the indices of the onsets that follow a fermata or a pause, whose beats are uncertain

    def tick_at(self, seconds: float) -> float:
        """Return the position of a time, interpolated between the onsets and extrapolated beyond them."""
        inside = min(max(seconds, self.seconds[0]), self.seconds[-1])
        beats_beyond = (seconds - inside) / (self.last_beat_seconds if seconds > inside else self.beat_seconds)
        return float(np.interp(inside, self.seconds, self.ticks) + beats_beyond * self.beat_ticks)


def track_beats(
    onsets: Sequence[float], meter: Meter, grid: str, bpm: float | None = None, on_beat_index: int | None = None
) -> BeatTrack:
    """Find the beat, and quantise each onset to `grid`, a key of `GRIDS`.

    `onsets` are in seconds and in order, and there is at least one. The one at `on_beat_index` is known to be on a
    beat. With no `bpm`, the tempo is estimated.
    """
    search = _BeamSearch(meter, grid, bpm, onsets[0], on_beat=on_beat_index == 0)
    for index, onset in enumerate(onsets[1:], 1):
        search.advance(onset, on_beat=on_beat_index == index, seconds_left=onsets[-1] - onset)
    ticks, seconds, periods, tempo_changes = search.best_path()

    intervals = np.diff(seconds)
    a_tempo = (intervals < np.maximum(_PAUSE_SECONDS, _PAUSE_BEATS * periods[1:])) & (tempo_changes[1:] == _A_TEMPO)
    beats = np.diff(ticks)[a_tempo].sum() / meter.beat
    if bpm:
        beat_seconds = 60 / bpm
    elif beats >= 2:
        beat_seconds = intervals[a_tempo].sum() / beats
    else:
        beat_seconds = periods[-1]
    return BeatTrack(
        ticks=ticks,
        seconds=np.maximum.accumulate(seconds),
        beat_seconds=float(beat_seconds),
        beat_ticks=meter.beat,
        last_beat_seconds=search.last_beat_seconds,
        swings=search.swings,
        after_fermata=np.flatnonzero(tempo_changes == _FERMATA).tolist(),
    )


class _Step(NamedTuple):
    """The beam after one onset, kept for the traceback. Each array has one entry for each hypothesis."""

    parent: NDArray[np.int16]  # its index in the step before
    tick: NDArray[np.int32]
    seconds: Doubles
    period: Doubles
    tempo_change: NDArray[np.int8]


class _Prediction(NamedTuple):
    """The Kalman filter's prediction of an onset's time, in seconds, for each candidate."""

    seconds: Doubles
    time_variance: Doubles
    covariance: Doubles
    period_variance: Doubles


class _BeamSearch:
    """The hypotheses about the onsets so far, as arrays with one entry for each."""

    def __init__(self, meter: Meter, grid: str, bpm: float | None, onset: float, *, on_beat: bool) -> None:
        self._beat = meter.beat
        self._compound = meter.is_compound
        self._phases = np.array(meter.phases(grid))
        self._phase_costs = _phase_costs(meter, grid)
        self._prior_period, self._tempo_range_octaves = _tempo_prior(meter, bpm)

        reach = self._tempo_range_octaves + _INITIAL_TEMPO_MARGIN_OCTAVES
        octaves = np.zeros(1) if bpm else np.arange(-reach, reach + 0.01, _INITIAL_TEMPO_STEP_OCTAVES)
        first_phases = self._phases[:1] if on_beat else self._phases
        combinations = np.meshgrid(self._prior_period * 2**octaves, first_phases, (0, 1), range(len(self._phase_costs)))
        period, tick, rubato, swing = (each.ravel() for each in combinations)
        count = len(tick)

        self._tick = tick  # of the last onset
        self._interval = np.zeros_like(tick)  # in ticks, up to the last onset
        self._rubato = rubato  # 0 or 1
        self._swing = swing  # 0 or 1
        self._seconds = np.full(count, float(onset))
        self._period = period  # seconds a beat
        self._stretch = np.ones(count)  # of the period, during a ritardando
        # The rows are the time's variance, the covariance, and the period's variance.
        self._covariances = np.array(
            [_ONSET_SD_SECONDS[rubato] ** 2, np.zeros(count), (_INITIAL_PERIOD_SD * period) ** 2]
        )
        self._cost = _FIRST_PHASE_WEIGHT * self._phase_costs[swing, tick] + _SWING_COST * swing
        self._cost += _INITIAL_TEMPO_COST_PER_OCTAVE * self._octaves_from_prior(period)
        no_parents = np.zeros(0, np.int16)
        self._steps = [_Step(no_parents, tick.astype(np.int32), self._seconds, period, np.zeros(count, np.int8))]

    def advance(self, onset: float, *, on_beat: bool, seconds_left: float) -> None:
        """Extend every hypothesis to the next onset, in seconds, and keep the best."""
        parent, tick, tempo_change = self._candidates(onset, on_beat)
        interval = tick - self._tick[parent]
        period = self._period[parent]
        rubato = self._rubato[parent]
        slowing = tempo_change >= _RITARDANDO
        stretch = np.where(slowing, self._stretch[parent] + _SLOWING_PER_BEAT[tempo_change] * interval / self._beat, 1)
        # The time to the candidate, in unstretched periods. In a ritardando the stretch grows linearly with position.
        beats = interval / self._beat * np.where(slowing, (stretch + self._stretch[parent]) / 2, 1)
        predicted = self._predict(parent, beats, stretch, fermata=tempo_change == _FERMATA)

        # The cost of the timing is the negative log likelihood of the filter's innovation, under Student's t.
        error = onset - predicted.seconds
        error_variance = predicted.time_variance + _ONSET_SD_SECONDS[rubato] ** 2
        surprise = 1 + error**2 / error_variance / _STUDENT_T_DOF
        cost = self._cost[parent] + (_STUDENT_T_DOF + 1) / 2 * np.log(surprise) + 0.5 * np.log(error_variance)
        cost += self._complexity_cost(parent, tick)
        cost += self._tempo_cost(parent, tempo_change, onset, seconds_left)
        kept = self._prune(cost, period, tick, self._swing[parent], slowing, rubato)

        robust_variance = error_variance * np.maximum(surprise / _OUTLIER_SURPRISE, 1)
        self._update(predicted, period, error, robust_variance, kept)
        self._tick = tick[kept]
        self._interval = interval[kept]
        self._rubato = rubato[kept]
        self._swing = self._swing[parent[kept]]
        self._stretch = stretch[kept]
        self._cost = cost[kept]
        parents = parent[kept].astype(np.int16)
        self._steps.append(_Step(parents, self._tick.astype(np.int32), self._seconds, self._period, tempo_change[kept]))

    @property
    def swings(self) -> bool:
        return bool(self._swing[self._best])

    @property
    def last_beat_seconds(self) -> float:
        return float((self._period * self._stretch)[self._best])

    def best_path(self) -> tuple[Ticks, Doubles, Doubles, Doubles]:
        """Trace the best hypothesis back, and return each onset's tick, seconds, period and tempo change."""
        index = self._best
        rows = []
        for step in reversed(self._steps):
            rows.append([step.tick[index], step.seconds[index], step.period[index], step.tempo_change[index]])
            index = step.parent[index] if len(step.parent) else 0
        ticks, seconds, periods, tempo_changes = np.array(rows[::-1]).T
        return ticks.astype(np.int64), seconds, periods, tempo_changes

    @property
    def _best(self) -> int:
        """The index of the cheapest hypothesis. The last phase counts twice, since pieces end on a beat."""
        return int((self._cost + self._phase_costs[self._swing, self._tick % self._beat]).argmin())

    def _octaves_from_prior(self, period: Doubles) -> Doubles:
        return np.asarray(np.abs(np.log2(period / self._prior_period)))

    def _candidates(self, onset: float, on_beat: bool) -> tuple[Indices, Ticks, NDArray[np.int8]]:
        """Return each candidate's parent hypothesis, its tick for the onset, and the tempo change that leads there."""
        beats = np.maximum(onset - self._seconds, 0) / self._period
        parent, tick = self._ticks_near(beats, on_beat)
        long_enough = beats[parent] > _FERMATA_MIN_BEATS
        # The index in this list is the tempo change: _A_TEMPO, _FERMATA, and then the ritardandos.
        by_tempo_change = [(parent, tick), (parent[long_enough], tick[long_enough])]
        for slowing in _SLOWING_PER_BEAT[_RITARDANDO:]:
            # Solves beats = stretch * x + slowing * x**2 / 2 for x, the written beats that would take this long.
            slowed_beats = (np.sqrt(self._stretch**2 + 2 * slowing * beats) - self._stretch) / slowing
            by_tempo_change.append(self._ticks_near(slowed_beats, on_beat))
        counts = [len(parents) for parents, _ in by_tempo_change]
        parent, tick = np.concatenate(by_tempo_change, axis=1)
        return parent, tick, np.repeat(np.arange(len(counts), dtype=np.int8), counts)

    def _ticks_near(self, beats: Doubles, on_beat: bool) -> tuple[Indices, Ticks]:
        """Return hypotheses and ticks in pairs: the grid points, and the two beats, around `beats` after each one."""
        beat, phases = self._beat, self._phases
        whole_beats, phase = np.divmod(self._tick + beats * beat, beat)
        beat_before = np.array(whole_beats, np.int64)[:, None]
        offsets = np.arange(0) if on_beat else np.arange(-_CANDIDATES_EACH_SIDE, _CANDIDATES_EACH_SIDE)
        near = np.add.outer(np.searchsorted(phases, phase), offsets)
        grid_points = (beat_before + near // len(phases)) * beat + phases[near % len(phases)]
        ticks = np.hstack([grid_points, (beat_before + np.arange(2)) * beat])
        parent, column = np.nonzero(ticks >= self._tick[:, None])
        return parent, ticks[parent, column]

    def _predict(self, parent: Indices, beats: Doubles, stretch: Doubles, *, fermata: NDArray[np.bool_]) -> _Prediction:
        """Run the Kalman filter's prediction step, `beats` ahead of each parent."""
        period = self._period[parent]
        time_variance, covariance, period_variance = self._covariances[:, parent]
        drift_variance = (_DRIFT_SD[self._rubato[parent]] * period) ** 2
        period_variance = period_variance + np.minimum(beats, _MAX_DRIFT_BEATS) * drift_variance
        time_variance = time_variance + beats * (2 * covariance + beats * period_variance)
        time_variance += (np.where(fermata, _FERMATA_SD_BEATS, _RITARDANDO_SD * (stretch - 1) * beats) * period) ** 2
        covariance = (covariance + beats * period_variance) * np.where(fermata, _FERMATA_COVARIANCE_WEIGHT, 1)
        return _Prediction(self._seconds[parent] + beats * period, time_variance, covariance, period_variance)

    def _update(
        self, predicted: _Prediction, period: Doubles, error: Doubles, error_variance: Doubles, kept: Indices
    ) -> None:
        """Run the Kalman filter's update step, and store its result for the candidates that are kept."""
        seconds, time_variance, covariance, period_variance = predicted
        time_gain = time_variance / error_variance
        period_gain = covariance / error_variance
        self._seconds = (seconds + time_gain * error)[kept]
        self._period = np.clip(period + period_gain * error, _MIN_PERIOD_SECONDS, _MAX_PERIOD_SECONDS)[kept]
        period_variance = period_variance - covariance**2 / error_variance
        covariances = [time_variance * (1 - time_gain), covariance * (1 - time_gain), period_variance]
        self._covariances = np.array(covariances)[:, kept]

    def _prune(
        self, cost: Doubles, period: Doubles, tick: Ticks, swing: Indices, slowing: NDArray[np.bool_], rubato: Indices
    ) -> Indices:
        """Return the candidates that stay in the beam, cheapest first: at most one for each state."""
        # A state is the tempo's bin, the phase and three flags, packed into one integer.
        state = np.round(_TEMPO_STATES_PER_OCTAVE * np.log2(period)).astype(int) * self._beat + tick % self._beat
        for bit in (swing, slowing, rubato):
            state = 2 * state + bit
        ranked = np.argsort(cost)
        _, first_of_each_state = np.unique(state[ranked], return_index=True)
        kept = ranked[np.sort(first_of_each_state)[:_BEAM_WIDTH]]
        return np.asarray(kept[cost[kept] < cost[kept[0]] + _BEAM_COST_RANGE])

    def _tempo_cost(self, parent: Indices, change: NDArray[np.int8], onset: float, seconds_left: float) -> Doubles:
        """Return what each candidate pays for its tempo change, and for a tempo outside the expected range."""
        period = self._period[parent]
        starts_slowing = (change >= _RITARDANDO) & (self._stretch[parent] <= 1)
        ritardando_cost = np.where(seconds_left < _FINAL_BEATS * period, _FINAL_RITARDANDO_COST, _RITARDANDO_COST)
        cost = np.where(starts_slowing, ritardando_cost, 0) + _SLOWING_COST * _SLOWING_PER_BEAT[change]
        cost[(change == _FERMATA) & (onset - self._seconds[parent] < _PAUSE_SECONDS)] += _FERMATA_COST
        octaves_outside = np.maximum(self._octaves_from_prior(period) - self._tempo_range_octaves, 0)
        return np.asarray(cost + _TEMPO_COST_PER_OCTAVE * octaves_outside)

    def _complexity_cost(self, parent: Indices, tick: Ticks) -> Doubles:
        """Return what each candidate pays for the note that it makes, from its parent's last onset to `tick`."""
        beat = self._beat
        last_tick = self._tick[parent]
        last_interval = self._interval[parent]
        interval = tick - last_tick
        start_phase, end_phase = last_tick % beat, tick % beat

        cost: Doubles = self._phase_costs[self._swing[parent], end_phase]
        cost[interval == last_interval] *= _REPEATED_INTERVAL_WEIGHT
        clipped_interval = np.clip(interval, THIRTY_SECOND, _MAX_INTERVAL_BEATS * beat)
        cost += _INTERVAL_COST_PER_OCTAVE * np.abs(np.log2(clipped_interval / _TYPICAL_INTERVAL_TICKS))

        # A note off the beat seldom lasts past the next stronger position.
        subdivision = np.gcd(start_phase, beat)  # the coarsest that the note starts on
        in_triplet_quarters = (interval == TRIPLET_QUARTER) & (last_interval == TRIPLET_QUARTER)
        syncopated = (start_phase > 0) & (interval > subdivision) & ~in_triplet_quarters
        cost[syncopated] += np.where(
            subdivision[syncopated] >= EIGHTH, _EIGHTH_SYNCOPATION_COST, _FINER_SYNCOPATION_COST
        )
        if self._compound:
            cost[(start_phase > 0) & (start_phase + interval > beat)] += _COMPOUND_SYNCOPATION_COST
        else:  # among straight notes, one long-short pair is more likely a dotted rhythm
            long_short = (start_phase == SWUNG_PHASE) & (interval != TRIPLET_QUARTER) & (last_interval >= SWUNG_PHASE)
            cost[long_short & (self._swing[parent] == 0)] += _LONE_SWUNG_NOTE_COST

        cost[interval == 0] = _SAME_TICK_COST
        mixed = (last_tick // QUARTER == tick // QUARTER) & _mixes_triplet_and_straight(start_phase, end_phase)
        too_short = (interval > 0) & (interval < THIRTY_SECOND)
        cost[mixed | too_short] += _UNWRITABLE_COST
        return cost


def _tempo_prior(meter: Meter, bpm: float | None) -> tuple[float, float]:
    """Return the expected beat period in seconds, and by how many octaves it may differ at no cost."""
    if bpm:
        return 60 / bpm, _GIVEN_TEMPO_RANGE_OCTAVES
    exponent = _COMPOUND_BEAT_LENGTH_EXPONENT if meter.is_compound else _BEAT_LENGTH_EXPONENT
    range_octaves = _COMPOUND_TEMPO_RANGE_OCTAVES if meter.is_compound else _TEMPO_RANGE_OCTAVES
    return 60 / (_PRIOR_BPM * (QUARTER / meter.beat) ** exponent), range_octaves


def _phase_costs(meter: Meter, grid: str) -> Doubles:
    """Return the cost of an onset at each tick of a beat: a row for straight playing and, if it may swing, a second."""
    phases = np.arange(meter.beat)
    straight = np.array([_phase_cost(phase) for phase in phases.tolist()])
    if grid != "auto":
        return np.array([np.minimum(straight, _GIVEN_GRID_MAX_COST)])
    if meter.beat != QUARTER:
        return np.array([straight])
    swung = straight.copy()
    swung[phases % TRIPLET_EIGHTH > 0] += _STRAIGHT_PHASE_IN_SWING_COST
    swung[SWUNG_PHASE] = _SWUNG_PHASE_COST
    return np.array([straight, swung])


def _phase_cost(phase: int) -> float:
    if phase == 0:
        return 0.0
    return next((cost for subdivision, cost in _PHASE_COSTS.items() if phase % subdivision == 0), np.inf)


def _mixes_triplet_and_straight(start_phase: Ticks, end_phase: Ticks) -> NDArray[np.bool_]:
    """Return whether one phase belongs only to triplets, and the other only to straight notes."""
    has_triplet = (start_phase % THIRTY_SECOND > 0) | (end_phase % THIRTY_SECOND > 0)
    has_straight = (start_phase % TRIPLET_SIXTEENTH > 0) | (end_phase % TRIPLET_SIXTEENTH > 0)
    return np.asarray(has_triplet & has_straight)
