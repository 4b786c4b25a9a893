from __future__ import annotations

import numpy as np

from ...engines.dsp.arrays import Floats
from ...engines.dsp.spectrum import Spectrum
from .. import Detector, Option, Tone


class FftPeak(Detector):
    """For whistles and flutes, at the least cost.

    The strongest peak of the spectrum, through a Hamming window.
    Good at: whistles, flutes and high notes, whose fundamental is the strongest partial. It costs least.
    Bad at: nearly all low notes, where it names a harmonic.
    """

    polyphonic = False
    min_hz = Option(27.0, low=10, high=7900, unit="Hz", help="The lowest peak to consider")
    max_hz = Option(4300.0, low=20, high=8000, unit="Hz", help="The highest peak to consider")
    pick = Option("strongest", choices=("strongest", "first"), help="first: the lowest peak over half the strongest")

    def prepare(self) -> None:
        if self.min_hz >= self.max_hz:
            raise ValueError(f"min_hz cannot be {self.min_hz:g}. Give a value below max_hz, {self.max_hz:g}.")

    def detect(self, window: Floats) -> list[Tone]:
        spectrum = Spectrum(window, self.rate, "hamming")
        hz, heights = spectrum.peaks(max(self.min_hz, self.lowest_hz), min(self.max_hz, self.highest_hz))
        if not len(hz):
            return []
        index = np.argmax(heights > heights.max() / 2 if self.pick == "first" else heights)
        return [Tone(hz[index], heights[index] / np.linalg.norm(heights))]
