"""From the chord networks' probabilities to chords that hold still. A chord is an index into HARMONIES, or NO_CHORD."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

import numpy as np

from ..dsp import kernel
from ..dsp.arrays import Floats
from ..theory.chords import HARMONIES, Harmony
from .thresholds import LiveChordThresholds

NO_CHORD = len(HARMONIES)
_MAJORS, _MINORS, _FIFTHS = _POWER_CHORD_INDICES = kernel.indices(
    [[HARMONIES.index(Harmony(root, quality)) for root in range(12)] for quality in ("maj", "min", "5")]
)
_MINOR_THIRDS, _MAJOR_THIRDS = (np.arange(12) + 3) % 12, (np.arange(12) + 4) % 12
_SILENT_THIRD = 0.1
_PROBABILITY_FLOOR = 0.01
_SETTLING_STEPS = 15  # while a strum is still arriving, a chord may become its variant as readily as any other
_REST_FACTOR = 2  # a rest needs so many times a doubtful change's evidence, to sit out the gaps between strums


@cache
def _is_variant(first: Harmony, second: Harmony) -> bool:
    """Whether one is the other with a tone added or suspended, as a passing note would make it."""
    ours, theirs = set(first.pitch_classes), set(second.pitch_classes)
    is_suspended = first.root == second.root and "sus" in first.quality + second.quality
    return ours == theirs or is_suspended or (first.root == second.root and (ours < theirs or theirs < ours))


def with_power_chords(probabilities: Floats, pitch_classes: Floats) -> Floats:
    """Give a root's fifth chord the probability that major and minor share, while neither third is sounding.

    The networks learn from lead sheets, which call such a chord major or minor. `pitch_classes` has 12 probabilities.
    """
    if compiled := kernel.operation("power_chords"):
        probabilities = np.ascontiguousarray(probabilities, np.float32)
        compiled(_POWER_CHORD_INDICES, probabilities, np.ascontiguousarray(pitch_classes, np.float32))
        return probabilities
    thirds = np.maximum(pitch_classes[_MINOR_THIRDS], pitch_classes[_MAJOR_THIRDS])
    shared = np.minimum(probabilities[_MAJORS], probabilities[_MINORS]) * (thirds < _SILENT_THIRD)
    probabilities[_MAJORS] -= shared
    probabilities[_MINORS] -= shared
    probabilities[_FIFTHS] += 2 * shared
    return probabilities


class ChordSmoother:
    """Live: a cumulative-sum test (Page, 1954) of each chord's log probability against that of the one shown."""

    def __init__(self, thresholds: LiveChordThresholds) -> None:
        self._thresholds = thresholds
        self._evidence = np.zeros(NO_CHORD + 1, np.float32)
        self._rising_steps = np.zeros(NO_CHORD + 1, np.float32)
        self.shown, self._shown_steps = NO_CHORD, 0
        self.latency_steps = 0  # for how long the chord shown had been gaining when it was chosen

    def step(self, probabilities: Floats, *, may_start: bool = True) -> bool:
        """Take one step, and say whether `shown` has changed. It leaves NO_CHORD only if it `may_start`."""
        best = self._add_evidence(probabilities)
        self._shown_steps += 1
        if best == self.shown or self._evidence[best] < self._needed(best, probabilities.item(best)):
            return False
        if self.shown == NO_CHORD and (probabilities[best] < self._thresholds.first_probability or not may_start):
            return False
        self.show(best)
        return True

    def show(self, chord: int) -> None:
        """Start again from this chord."""
        self.latency_steps = min(int(self._rising_steps[chord]), _SETTLING_STEPS)
        self.shown, self._shown_steps = chord, 0
        self._evidence[:] = self._rising_steps[:] = 0

    def _add_evidence(self, probabilities: Floats) -> int:
        """Returns the likeliest chord."""
        margin = float(self._thresholds.margin)
        if compiled := kernel.operation("chord_evidence"):
            contiguous = np.ascontiguousarray(probabilities, np.float32)
            return int(compiled(self._evidence, self._rising_steps, contiguous, float(self.shown), margin)[0])
        log_probabilities = np.log(probabilities + _PROBABILITY_FLOOR)
        self._evidence += log_probabilities - log_probabilities[self.shown] - margin
        np.maximum(self._evidence, 0, out=self._evidence)
        self._rising_steps = np.where(self._evidence > 0, self._rising_steps + 1, 0)
        return int(probabilities.argmax())

    def _needed(self, chord: int, probability: float) -> float:
        """The evidence that it takes to show this chord."""
        thresholds = self._thresholds
        if self.shown == NO_CHORD:
            return thresholds.first
        if chord == NO_CHORD:
            return _REST_FACTOR * thresholds.doubtful_change
        is_clear = probability >= thresholds.clear_probability and not self._may_be_passing(HARMONIES[chord])
        return thresholds.change if is_clear else thresholds.doubtful_change

    def _may_be_passing(self, harmony: Harmony) -> bool:
        """Whether a passing note, or a strum that has not yet reached its third, would give this chord."""
        shown = HARMONIES[self.shown]
        if shown.quality == "5":
            return False
        return harmony.quality == "5" or (self._shown_steps > _SETTLING_STEPS and _is_variant(harmony, shown))


def viterbi(probabilities: Iterable[Floats], *, change_cost: float) -> list[int]:
    """Offline: the likeliest chord at each step, with one cost, in nats, for every change."""
    costs, trail = np.zeros(NO_CHORD + 1), []
    for row in probabilities:
        best = int(costs.argmin())
        stays = costs <= costs[best] + change_cost
        trail.append((best, np.packbits(stays).tobytes()))
        costs = np.minimum(costs, costs[best] + change_cost) - np.log(row + _PROBABILITY_FLOOR)
    chord, path = int(costs.argmin()), []
    for best, stayed in reversed(trail):
        path.append(chord)
        chord = chord if stayed[chord // 8] & (0x80 >> chord % 8) else best
    return path[::-1]
