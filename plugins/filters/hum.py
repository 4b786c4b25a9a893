from __future__ import annotations

from ...engines.dsp.arrays import Floats
from ...engines.dsp.recursive import Cascade, butterworth
from .. import Filter, Option

_DRIFT_HZ = 0.25  # more width for each harmonic, since the mains wanders, and its harmonics wander further


class Hum(Filter):
    """Takes out mains hum and its harmonics with narrow notches, which settle within a second."""

    hz = Option(
        50, choices=(50, 60), unit="Hz", help="The mains: 60 in most of the Americas, and 50 in most other places"
    )
    harmonics = Option(20, low=1, high=40, help="How many notches")
    width_hz = Option(3.0, low=0.5, high=12, unit="Hz", help="Wider ones settle sooner, and take more of the music")

    def prepare(self) -> None:
        sections = []
        for number in range(1, self.harmonics + 1):
            half_hz = (self.width_hz + _DRIFT_HZ * number) / 2
            low_hz = ((self.hz * number) ** 2 + half_hz**2) ** 0.5 - half_hz  # the notch is at the geometric mean
            sections += butterworth("bandstop", (low_hz, low_hz + 2 * half_hz), order=2, rate=self.rate)
        self._filter = Cascade(sections, self.channels)

    def process(self, block: Floats) -> Floats:
        return self._filter(block)
