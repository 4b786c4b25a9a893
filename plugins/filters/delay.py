from __future__ import annotations

from ...engines.dsp.arrays import Floats, blend
from ...engines.dsp.echoes import Comb
from .. import Filter, Option


class Delay(Filter):
    """Echoes."""

    ms = Option(250.0, low=0.1, high=5000, unit="ms", help="The time between them")
    feedback = Option(0.4, low=-0.95, high=0.95, help="Each one's level, against the one before")
    mix = Option(0.3, low=0, high=1, help="0 is the sound alone, and 1 the echoes alone")

    def prepare(self) -> None:
        self._comb = Comb(round(self.ms * self.rate / 1000), self.feedback, self.channels)
        self.tail_frames = self._comb.tail_frames if self.mix else 0

    def process(self, block: Floats) -> Floats:
        return blend(block, self._comb(block), self.mix)
