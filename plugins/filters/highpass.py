from __future__ import annotations

from ...engines.dsp.arrays import Floats
from ...engines.dsp.recursive import butterworth_highpass
from ...engines.errors import check_range
from .. import Filter, Option


class Highpass(Filter):
    """Takes out rumble and handling noise. A Butterworth filter, with no delay."""

    hz = Option(60.0, low=1, high=20000, unit="Hz", help="Where the level is 3 dB down")
    order = Option(2, choices=(2, 4, 6, 8), help="Steepness: 6 dB an octave for each")

    def prepare(self) -> None:
        check_range(f"At a rate of {self.rate} Hz, hz", self.hz, 1, self.rate // 2 - 1, "Hz")
        self._sections = butterworth_highpass(self.hz, self.order, self.rate, self.channels)

    def process(self, block: Floats) -> Floats:
        for section in self._sections:
            block = section(block)
        return block
