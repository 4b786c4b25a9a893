"""Confirms a deep note that is nearly a sine, which the network is unsure of because hum and rumble sound like it."""

from __future__ import annotations

from .....engines.dsp.arrays import Floats
from .....engines.dsp.levels import to_power
from .....engines.dsp.tuner import measure
from .....engines.theory.notes import LOWEST, to_hz, to_midi
from ..networks.layout import Head

_DEEP_NOTES = 17  # from A0 to C#2
_HINT, _CONFIRMED = 0.1, 0.95  # frame probabilities
_LEAST_POWER_SHARE = 0.55  # of the whole sound, in its strongest partial
_STEADY_SEMITONES, _SAME_NOTE_SEMITONES = 0.06, 0.8


class DeepToneCheck:
    def __init__(self, a4_hz: float) -> None:
        self._a4_hz = a4_hz
        self._last_midi = 0.0
        self._index: int | None = None

    def apply(self, frame: Floats, outputs: Floats, likeliest: int, peak_db: float) -> None:
        """If the likeliest note is deep, and the sound is a steady tone near it, give the tone's note its outputs."""
        best, confirmed = likeliest, self._index
        if confirmed is None and best >= _DEEP_NOTES:
            return
        onsets, probabilities, self._index = outputs[Head.ONSET], outputs[Head.FRAME], None
        if confirmed is not None and probabilities[best] < _HINT:
            best = confirmed
        elif best >= _DEEP_NOTES or not _HINT < probabilities[best] < _CONFIRMED:
            return
        if to_power(peak_db) / 2 < _LEAST_POWER_SHARE * frame.var():
            return
        reading = measure(frame, to_hz(LOWEST + best, self._a4_hz))
        if reading is None or not reading.clear:
            return
        midi = to_midi(reading.hz, self._a4_hz)
        is_steady, self._last_midi = abs(midi - self._last_midi) < _STEADY_SEMITONES, midi
        if is_steady and round(midi) >= LOWEST:
            is_same = confirmed is not None and abs(midi - LOWEST - confirmed) < _SAME_NOTE_SEMITONES
            index = self._index = confirmed if confirmed is not None and is_same else round(midi) - LOWEST
            near = slice(max(0, index - 1), index + 2)
            onset = min(onsets[near].sum(), 1)
            outputs[:, index] = outputs[:, best]
            onsets[near] = probabilities[near] = 0
            onsets[index], probabilities[index] = onset, _CONFIRMED
