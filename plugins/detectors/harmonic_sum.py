from __future__ import annotations

import numpy as np

from ...engines.dsp.arrays import Floats
from ...engines.dsp.spectrum import Spectrum, lowest_resolved_hz
from ...engines.theory.notes import HIGHEST, LOWEST, to_hz
from .. import Detector, Option, Tone


class HarmonicSum(Detector):
    """For rich tones that are in tune.

    Scores each tempered note by the sum of its harmonics, over the square root of their count.
    Good at: rich tones in tune, even with no fundamental.
    Bad at: notes between semitones, stiff strings, and noise, which always has a best note.
    """

    polyphonic = False
    harmonics = Option(0, low=0, high=300, help="Use only the first so many; 0 uses all that fit")
    power = Option(False, help="Sum the power spectrum, not the amplitudes")
    window_seconds = 0.1

    def prepare(self) -> None:
        self._hz = np.array([to_hz(note, self.a4_hz) for note in range(LOWEST, HIGHEST + 1)])
        self._counts = np.minimum(self.rate / 2 // self._hz, self.harmonics or np.inf).astype(int)
        series = [hz * np.arange(1, count + 1) for hz, count in zip(self._hz, self._counts, strict=True)]
        self._harmonics_hz = np.concatenate(series)
        self._starts = np.cumsum(self._counts) - self._counts

    def detect(self, window: Floats) -> list[Tone]:
        spectrum = Spectrum(window, self.rate)
        amplitudes = spectrum.amplitudes[np.round(self._harmonics_hz / spectrum.bin_hz).astype(int)]
        if self.power:
            amplitudes = amplitudes**2
        scores = np.add.reduceat(amplitudes, self._starts) / np.sqrt(self._counts)
        scores[(self._hz < self.lowest_hz) | (self._hz > self.highest_hz)] = 0
        best = np.argmax(scores)
        if not scores[best] or self._hz[best] < lowest_resolved_hz(window, self.rate):
            return []
        return [Tone(self._hz[best], 1 - np.median(scores) / scores[best])]
