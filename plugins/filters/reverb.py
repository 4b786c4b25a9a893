from __future__ import annotations

from ...engines.dsp.arrays import Floats, blend
from ...engines.dsp.echoes import AllPass
from .. import Filter, Option

_SECTIONS = ((100, 0.7), (68, -0.7), (60, 0.7), (19.7, 0.7), (5.85, 0.7))  # ms, and feedback


class Reverb(Filter):
    """Five all-pass sections in series (Schroeder and Logan, 1961). Fully wet, it colours nothing."""

    mix = Option(0.3, low=0, high=1, help="0 is dry, and 1 is fully wet")
    size = Option(1.0, low=0.1, high=3, help="Stretches all the delays")

    def prepare(self) -> None:
        self._sections = [AllPass(round(ms * self.size * self.rate / 1000), g, self.channels) for ms, g in _SECTIONS]
        self.tail_frames = self._sections[0].tail_frames * 9 // 8 if self.mix else 0  # the shorter ones add a little

    def process(self, block: Floats) -> Floats:
        wet = block
        for section in self._sections:
            wet = section(wet)
        return blend(block, wet, self.mix)
