from __future__ import annotations

import numpy as np

from ...engines.dsp.arrays import Floats
from ...engines.dsp.spectrum import Spectrum
from ...engines.theory.notes import to_hz, to_midi
from .. import Detector, Option, Tone


class Peaks(Detector):
    """For chords of pure tones, as an organ's.

    The strongest few peaks of the spectrum, each rounded to a note. Use it with --poly.
    Good at: chords of pure tones, as from an organ's flutes or a vibraphone.
    Bad at: rich tones, whose harmonics it plays as notes of their own.
    """

    count = Option(4, low=1, high=16, help="The most notes at once")
    threshold_db = Option(-12.0, low=-60, high=0, unit="dB", help="The weakest peak, against the strongest")
    window_seconds = 0.128

    def detect(self, window: Floats) -> list[Tone]:
        hz, heights = Spectrum(window, self.rate).peaks(self.lowest_hz, self.highest_hz)
        notes: dict[int, float] = {}
        for index in np.argsort(-heights)[: self.count]:
            if (share := heights[index] / heights.max()) >= 10 ** (self.threshold_db / 20):
                notes.setdefault(round(to_midi(hz[index], self.a4_hz)), share)
        return [Tone(to_hz(note, self.a4_hz), share) for note, share in notes.items()]
