from collections.abc import Iterator

import numpy as np
from swift_f0 import SwiftF0, segment_notes

from tonewire.plugins import Detector, Note, Option

VELOCITY_RANGE_DB = 60


class Swift(Detector):
    """For one line in a recording, by the SwiftF0 model."""

    rate = 16000
    polyphonic = False
    hold_ms = Option(80.0, low=10, high=1000, unit="ms", help="How long a new pitch must last to be a new note")

    def prepare(self) -> None:
        self._model = SwiftF0(threads=1)

    def transcribe(self, audio: np.ndarray) -> Iterator[Note]:
        if not len(audio):
            return
        contour = self._model.detect(audio, self.rate)
        for note in segment_notes(contour, pitch_hold_ms=self.hold_ms):
            peak = np.abs(audio[int(note.start * self.rate) : int(note.end * self.rate)]).max(initial=1e-6)
            velocity = np.interp(20 * np.log10(peak), (-VELOCITY_RANGE_DB, 0), (1, 127))
            yield Note(note.start, note.end, 69 + 12 * np.log2(note.pitch_hz / self.a4_hz), round(velocity))
