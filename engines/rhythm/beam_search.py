"""Beat tracking and onset quantisation, in one beam search.

Each hypothesis about the rhythm so far carries a Kalman filter of the beat's time and period (Cemgil and Kappen,
2003), so the grid follows a player who drifts. Costs are negative log probabilities: a hypothesis pays for timing
errors and for its rhythm, and may pay for a ritardando, a fermata or swing. Of the hypotheses that agree on the present
state, only the cheapest is kept.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..dsp.spectrum import Doubles
from .costs import LOG_PERIODS, Indices, RhythmCosts, Ticks

# The Kalman filter's standard deviations, for each style: tightly or loosely to a click, steady, with rubato, and free.
_ONSET_SD_SECONDS = np.array([0.014, 0.028, 0.015, 0.018, 0.022])
_INTERVAL_SD = np.array([0, 0, 0, 0.04, 0.09])  # of the time to the next onset, for one beat and in beats
_DRIFT_SD = np.array([0.002, 0.002, 0.01, 0.025, 0.05])  # of the period, in one beat
_CLICK_STYLES, _USUAL_STYLES = (0, 1), (1, 2, 3, 4)
RUBATO_STYLES = (3, 4)
_MAX_DRIFT_BEATS = 8  # a longer interval adds no more drift
_INITIAL_PERIOD_SD = 0.025  # as a share of the period
_LATENCY_SD_SECONDS = 0.035  # of a whole take, against the click that it was played to
_STUDENT_T_DOF = 4  # degrees of freedom: timing errors have heavy tails, so that a stray onset is forgiven
_OUTLIER_SURPRISE = 1.5  # an onset that surprises more than this moves the filter less

_INITIAL_TEMPO_WEIGHT = 6  # on the first onset's tempo cost, which is all that is known of the tempo then
_SWING_COST = 5.0  # paid once

# The tempo changes by which a player may reach an onset.
A_TEMPO, FERMATA, _RITARDANDO, _MOLTO_RITARDANDO = range(4)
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
PAUSE_SECONDS = 2.5  # a fermata this long is free

_BEAM_WIDTH = 150
_OPENING_BEAM_WIDTH, _OPENING_ONSETS = 500, 16  # while the tempo is still open
_BEAM_COST_RANGE = 20.0  # a hypothesis this far behind the best is dropped
_CANDIDATES_EACH_SIDE = 3  # grid points that are tried before and after an onset


class Click(NamedTuple):
    """The beat periods, in seconds, that a performance may keep to."""

    periods: list[float]
    is_strict: bool = False  # then the tempo never changes, and the filter follows only how late the playing is


class Path(NamedTuple):
    """The best hypothesis. Each array has one entry for each onset."""

    ticks: Ticks
    seconds: Doubles  # as filtered
    periods: Doubles  # seconds a beat
    tempo_changes: Indices
    last_period: float  # with any ritardando
    swings: bool
    style: int
    cost: float


def best_path(onsets: list[float], costs: RhythmCosts, on_beat_index: int | None, click: Click | None = None) -> Path:
    """Quantise onsets, which are in seconds and in order. The one at `on_beat_index` is known to be on a beat."""
    search = _BeamSearch(costs, onsets[0], click, on_beat=on_beat_index == 0)
    for index, onset in enumerate(onsets[1:], 1):
        search.advance(onset, on_beat=on_beat_index == index, seconds_left=onsets[-1] - onset)
    return search.trace_back()


class _Step(NamedTuple):
    """The beam after one onset, kept for the traceback. Each array has one entry for each hypothesis."""

    parent: NDArray[np.int16]  # its index in the step before
    tick: NDArray[np.int32]
    seconds: Doubles
    period: NDArray[np.float32]
    tempo_change: NDArray[np.int8]


class _Prediction(NamedTuple):
    """The Kalman filter's prediction of an onset's time, in seconds, for each candidate."""

    seconds: Doubles
    time_variance: Doubles
    covariance: Doubles
    period_variance: Doubles


class _BeamSearch:
    """The hypotheses about the onsets so far, as arrays with one entry for each."""

    def __init__(self, costs: RhythmCosts, onset: float, click: Click | None, *, on_beat: bool) -> None:
        self._is_strict = click is not None and click.is_strict
        self._drift_sd = _DRIFT_SD * (not self._is_strict)
        self._costs = costs
        self._beat = costs.beat
        periods = click.periods if click else [60 / costs.bpm] if costs.bpm else 2 ** LOG_PERIODS[::2]
        phases = costs.phases[:1] if on_beat else costs.phases
        styles = _CLICK_STYLES if click else _USUAL_STYLES
        combinations = np.meshgrid(periods, phases, styles, range(len(costs.phase_costs)))
        period, tick, style, swing = (each.ravel() for each in combinations)
        count = len(tick)

        self._tick = tick  # of the last onset
        self._interval = np.zeros_like(tick)  # in ticks, up to the last onset
        self._style = style
        self._swing = swing  # 0 or 1
        self._seconds = np.full(count, float(onset))
        self._period = period  # seconds a beat
        self._stretch = np.ones(count)  # of the period, during a ritardando
        # The rows are the time's variance, the covariance, and the period's variance.
        time_sd = np.maximum(_ONSET_SD_SECONDS[style], _LATENCY_SD_SECONDS * self._is_strict)
        period_sd = (self._drift_sd[style] if click else _INITIAL_PERIOD_SD) * period
        self._covariances = np.array([time_sd**2, np.zeros(count), period_sd**2])
        self._cost = costs.of_first(swing, tick) + _SWING_COST * swing
        self._cost += _INITIAL_TEMPO_WEIGHT * costs.of_tempos(0)[self._tempo_bins()]
        self._steps: list[_Step] = []
        self._record(np.zeros(count, np.int64), np.zeros(count, np.int8))

    def advance(self, onset: float, *, on_beat: bool, seconds_left: float) -> None:
        """Extend every hypothesis to the next onset, in seconds, and keep the best."""
        index, phase, tempo_bin = len(self._steps), self._tick % self._beat, self._tempo_bins()
        parent, tick, tempo_change = self._candidates(onset, on_beat)
        interval = tick - self._tick[parent]
        period, style, swing = self._period[parent], self._style[parent], self._swing[parent]
        slowing = tempo_change >= _RITARDANDO
        stretch = np.where(slowing, self._stretch[parent] + _SLOWING_PER_BEAT[tempo_change] * interval / self._beat, 1)
        # The time to the candidate, in unstretched periods. In a ritardando the stretch grows linearly with position.
        beats = interval / self._beat * np.where(slowing, (stretch + self._stretch[parent]) / 2, 1)
        predicted = self._predict(parent, beats, stretch, fermata=tempo_change == FERMATA)

        # The cost of the timing is the negative log likelihood of the filter's innovation, under Student's t.
        error = onset - predicted.seconds
        error_variance = predicted.time_variance + _ONSET_SD_SECONDS[style] ** 2
        surprise = 1 + error**2 / error_variance / _STUDENT_T_DOF
        cost = (self._cost + self._costs.of_tempos(index)[tempo_bin])[parent]
        cost += (_STUDENT_T_DOF + 1) / 2 * np.log(surprise) + 0.5 * np.log(error_variance)
        cost += self._costs.of_notes(index, swing, phase[parent], self._interval[parent], interval)
        cost += self._tempo_change_costs(onset, seconds_left)[tempo_change, parent]
        # A state is the tempo's bin, the phase, the style and two flags, packed into one integer.
        state = (
            ((tempo_bin[parent] * self._beat + tick % self._beat) * len(_DRIFT_SD) + style) * 4 + 2 * swing + slowing
        )
        kept = _cheapest(cost, state, _OPENING_BEAM_WIDTH if index < _OPENING_ONSETS else _BEAM_WIDTH)

        robust_variance = error_variance[kept] * np.maximum(surprise[kept] / _OUTLIER_SURPRISE, 1)
        self._update(_Prediction(*(each[kept] for each in predicted)), period[kept], error[kept], robust_variance)
        self._tick = tick[kept]
        self._interval = interval[kept]
        self._style = style[kept]
        self._swing = swing[kept]
        self._stretch = stretch[kept]
        self._cost = cost[kept]
        self._record(parent[kept], tempo_change[kept])

    def trace_back(self) -> Path:
        """Return the cheapest hypothesis. Its last phase counts twice, since pieces end on a beat."""
        totals = self._cost + self._costs.phase_costs[self._swing, self._tick % self._beat]
        index = best = int(totals.argmin())
        rows = []
        for step in reversed(self._steps):
            rows.append([step.tick[index], step.seconds[index], step.period[index], step.tempo_change[index]])
            index = step.parent[index]
        ticks, seconds, periods, tempo_changes = np.array(rows[::-1], np.float64).T
        return Path(
            ticks=ticks.astype(np.int64),
            seconds=np.maximum.accumulate(seconds),
            periods=periods,
            tempo_changes=tempo_changes.astype(np.int64),
            last_period=float(self._period[best] * self._stretch[best]),
            swings=bool(self._swing[best]),
            style=int(self._style[best]),
            cost=float(totals[best]),
        )

    def _record(self, parent: Indices, tempo_change: NDArray[np.int8]) -> None:
        tick, period = self._tick.astype(np.int32), self._period.astype(np.float32)
        self._steps.append(_Step(parent.astype(np.int16), tick, self._seconds, period, tempo_change))

    def _tempo_bins(self) -> Indices:
        return np.asarray(np.searchsorted(LOG_PERIODS[:-1], np.log2(self._period)))

    def _candidates(self, onset: float, on_beat: bool) -> tuple[Indices, Ticks, NDArray[np.int8]]:
        """Return each candidate's parent hypothesis, its tick for the onset, and the tempo change that leads there."""
        beats = np.maximum(onset - self._seconds, 0) / self._period
        parent, tick = self._ticks_near(beats, 0 if on_beat else _CANDIDATES_EACH_SIDE)
        if self._is_strict:
            return parent, tick, np.full(len(tick), A_TEMPO, np.int8)
        long_enough = beats[parent] > _FERMATA_MIN_BEATS
        # The index in this list is the tempo change: A_TEMPO, FERMATA, and then the ritardandos.
        by_tempo_change = [(parent, tick), (parent[long_enough], tick[long_enough])]
        for slowing in _SLOWING_PER_BEAT[_RITARDANDO:]:
            # Solves beats = stretch * x + slowing * x**2 / 2 for x, the written beats that would take this long.
            slowed_beats = (np.sqrt(self._stretch**2 + 2 * slowing * beats) - self._stretch) / slowing
            by_tempo_change.append(self._ticks_near(slowed_beats, 0 if on_beat else _CANDIDATES_EACH_SIDE - 1))
        counts = [len(parents) for parents, _ in by_tempo_change]
        parent, tick = np.concatenate(by_tempo_change, axis=1)
        return parent, tick, np.repeat(np.arange(len(counts), dtype=np.int8), counts)

    def _ticks_near(self, beats: Doubles, each_side: int) -> tuple[Indices, Ticks]:
        """Return hypotheses and ticks in pairs: the grid points, and the two beats, around `beats` after each one."""
        beat, phases = self._beat, self._costs.phases
        whole_beats, phase = np.divmod(self._tick + beats * beat, beat)
        beat_before = np.array(whole_beats, np.int64)[:, None]
        near = np.add.outer(np.searchsorted(phases, phase), np.arange(-each_side, each_side))
        grid_points = (beat_before + near // len(phases)) * beat + phases[near % len(phases)]
        ticks = np.hstack([grid_points, (beat_before + np.arange(2)) * beat])
        parent, column = np.nonzero(ticks >= self._tick[:, None])
        return parent, ticks[parent, column]

    def _predict(self, parent: Indices, beats: Doubles, stretch: Doubles, *, fermata: NDArray[np.bool_]) -> _Prediction:
        """Run the Kalman filter's prediction step, `beats` ahead of each parent."""
        period = self._period[parent]
        time_variance, covariance, period_variance = self._covariances[:, parent]
        drift_variance = ((self._drift_sd[self._style] * self._period) ** 2)[parent]
        interval_variance = ((_INTERVAL_SD[self._style] * self._period) ** 2)[parent]
        period_variance = period_variance + np.minimum(beats, _MAX_DRIFT_BEATS) * drift_variance
        time_variance = time_variance + beats * (2 * covariance + beats * period_variance + interval_variance)
        time_variance += (np.where(fermata, _FERMATA_SD_BEATS, _RITARDANDO_SD * (stretch - 1) * beats) * period) ** 2
        covariance = (covariance + beats * period_variance) * np.where(fermata, _FERMATA_COVARIANCE_WEIGHT, 1)
        return _Prediction(self._seconds[parent] + beats * period, time_variance, covariance, period_variance)

    def _update(self, predicted: _Prediction, period: Doubles, error: Doubles, error_variance: Doubles) -> None:
        """Run the Kalman filter's update step."""
        seconds, time_variance, covariance, period_variance = predicted
        time_gain = time_variance / error_variance
        period_gain = covariance / error_variance
        self._seconds = seconds + time_gain * error
        self._period = np.clip(period + period_gain * error, 2 ** LOG_PERIODS[0], 2 ** LOG_PERIODS[-1])
        period_variance = period_variance - covariance**2 / error_variance
        self._covariances = np.array([time_variance * (1 - time_gain), covariance * (1 - time_gain), period_variance])

    def _tempo_change_costs(self, onset: float, seconds_left: float) -> Doubles:
        """Return the cost of each tempo change, to each hypothesis."""
        costs = np.repeat(_SLOWING_COST * _SLOWING_PER_BEAT[:, None], len(self._period), axis=1)
        to_begin = np.where(seconds_left < _FINAL_BEATS * self._period, _FINAL_RITARDANDO_COST, _RITARDANDO_COST)
        costs[_RITARDANDO:] += to_begin * (self._stretch <= 1)
        costs[FERMATA] += _FERMATA_COST * (onset - self._seconds < PAUSE_SECONDS)
        return costs


def _cheapest(cost: Doubles, state: Indices, count: int) -> Indices:
    """Return the candidates that stay in the beam, cheapest first: at most one for each state."""
    in_range = np.flatnonzero(cost < cost.min() + _BEAM_COST_RANGE)
    ranked = in_range[np.argsort(cost[in_range])]
    _, first_of_each_state = np.unique(state[ranked], return_index=True)
    return np.asarray(ranked[np.sort(first_of_each_state)[:count]])
