from __future__ import annotations

from collections import defaultdict, deque

import numpy as np
import sklearn
from sklearn import cluster
from threadpoolctl import ThreadpoolController

from ...engines.dsp.arrays import Floats
from ...engines.dsp.spectrum import Doubles, Spectrum
from ...engines.theory.notes import to_hz, to_midi
from .. import Detector, Option, Tone

_MAX_PEAKS = 12
_PEAK_DECAY = 0.95  # of the greatest certainty, for each window
_VOTE_WEIGHTS = (1, 1, 2, 4, 8)  # from the oldest window to the newest
_TOLERANCE = 0.012  # the tempered fifth harmonic is 0.8% off, and the seventh 1.8%


class KMeans(Detector):
    """For slow melodies on a piano.

    Clusters the spectrum's peaks by height, and finds the note that explains the tall ones (Granados López, 2024).
    Good at: slow melodies on a piano, and missing fundamentals.
    Bad at: speed, since it has long windows and a vote; and it takes seconds to start.
    """

    polyphonic = False
    window = Option(0.15, low=0.1, high=0.2, unit="s", help="The length of a window")
    rounds = Option(3, low=1, high=8, help="The most times that the peaks are clustered, with K one higher each time")
    vote = Option(True, help="Correct each window by a weighted vote with the last four")
    silence = Option(0.001, low=0, high=1, help="A window is silent under this share of the greatest certainty")
    hop_seconds = 0.05

    def prepare(self) -> None:
        self.window_seconds = self.window
        self._threads = ThreadpoolController()
        self.reset()

    def reset(self) -> None:
        self._recent_estimates: deque[tuple[int, float]] = deque([(0, 0.0)] * len(_VOTE_WEIGHTS), len(_VOTE_WEIGHTS))
        self._peak_certainty = 0.0

    def detect(self, window: Floats) -> list[Tone]:
        note, certainty = self._estimate(window)
        self._peak_certainty = max(
            certainty, _PEAK_DECAY * self._peak_certainty
        )  # live, "the greatest" can only be a recent one
        self._recent_estimates.append((note, certainty))
        if certainty <= self.silence * self._peak_certainty:
            return []
        tally: dict[int, float] = defaultdict(float)
        for weight, (candidate, strength) in zip(_VOTE_WEIGHTS, self._recent_estimates, strict=True):
            tally[candidate] += weight * strength
        note = max(tally, key=tally.__getitem__) if self.vote else note
        return [Tone(to_hz(note, self.a4_hz), tally[note] / sum(tally.values()))]

    def _estimate(self, window: Floats) -> tuple[int, float]:
        """Return the best note of one window, and the power of its strongest harmonic."""
        hz, amplitudes = Spectrum(window, self.rate, padded=False).peaks(self.lowest_hz, self.rate / 2)
        powers = amplitudes**2
        power_by_note: dict[int, float] = {}
        for index in self._relevant(powers):
            note = round(to_midi(hz[index], self.a4_hz))
            power_by_note[note] = max(power_by_note.get(note, 0), powers[index])
        notes = sorted(power_by_note)
        tempered = np.array([to_hz(note, self.a4_hz) for note in notes])
        gaps = {round(to_midi(gap, self.a4_hz)) for gap in np.diff(tempered)}
        best = (0.0, 0, 0.0)
        for candidate in gaps.union(notes):
            if self.lowest_hz <= (candidate_hz := to_hz(candidate, self.a4_hz)) <= self.highest_hz:
                ratios = tempered / candidate_hz
                fits = np.flatnonzero(np.abs(ratios - ratios.round()) < _TOLERANCE * ratios)
                score = len(fits) / np.sqrt(self.rate / 2 // candidate_hz)
                best = max(best, (score, candidate, max((power_by_note[notes[fit]] for fit in fits), default=0.0)))
        return best[1:]

    def _relevant(self, powers: Doubles) -> list[int]:
        """Return the indices of the peaks outside the lowest cluster."""
        relevant = np.argsort(-powers)[:1]
        heights = powers[:, None] / powers.max(initial=1e-30)
        for count in range(2, min(self.rounds + 2, len(np.unique(heights.round(6))))):
            # Centres that start far apart, as the heights are, give the same answer every time.
            model = cluster.KMeans(count, init=np.linspace(0, 1, count)[:, None] ** 3, n_init=1)
            with (
                self._threads.limit(limits=1),
                sklearn.config_context(assume_finite=True, skip_parameter_validation=True),
            ):
                labels = model.fit_predict(heights)
            outside = np.flatnonzero(labels != labels[powers.argmin()])
            if len(outside) > _MAX_PEAKS:
                relevant = relevant if count > 2 else np.argsort(-powers)[:_MAX_PEAKS]
                break
            relevant = outside
        return [int(index) for index in relevant]
