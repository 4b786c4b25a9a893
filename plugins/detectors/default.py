from __future__ import annotations

import math

from ...engines.dsp.arrays import Floats
from ...engines.dsp.resample import RATE
from ...engines.neural.caution import caution_for
from ...engines.neural.decoder import Decoder
from ...engines.neural.features import SPAN
from ...engines.neural.layout import SOUNDING
from ...engines.neural.network import Network
from ...engines.neural.pace import Pace
from ...engines.theory.instruments import instrument_named
from ...engines.theory.notes import LOWEST, to_hz, to_midi
from .. import Detector, Tone


class Default(Detector):
    """A small neural network that never looks ahead.

    Good at: speed, the right octave from A0 to C8, chords, and ignoring noise.
    Bad at: bells and drums, whose partials are not harmonic.
    """

    window_seconds = SPAN / RATE
    tracks_notes = True

    def prepare(self) -> None:
        self._network = Network(self.a4_hz)
        self._decoder, self._pace = Decoder(), Pace()
        self._held: list[Tone] = []

    def detect(self, window: Floats) -> list[Tone]:
        if not self._pace.is_due(window):
            return self._held
        chances = self._network(window)
        caution = caution_for(self.response, instrument_named(self.instrument).manner, poly=self.poly)
        low, high = (to_midi(hz, self.a4_hz) - LOWEST for hz in (self.lowest_hz, self.highest_hz))
        allowed = range(math.ceil(low), math.floor(high) + 1)
        starts = self._decoder.step(chances, caution, allowed, self._pace.hops)
        self._pace.heard(chances)
        self.sounding = chances[SOUNDING]
        tones = [
            Tone(
                to_hz(LOWEST + index, self.a4_hz), float(chances[SOUNDING, index]), began_seconds_ago=starts.get(index)
            )
            for index in reversed(self._decoder.held)
        ]
        self._held = [Tone(tone.hz, tone.confidence) for tone in tones]
        return tones

    def reset(self) -> None:
        # Otherwise the network last heard the room's noise, which is just what comes before the next note.
        if self._held:
            self._network.forget()
        self._decoder, self._pace, self._held, self.sounding = Decoder(), Pace(), [], None
