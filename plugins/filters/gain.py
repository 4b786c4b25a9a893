from __future__ import annotations

import numpy as np

from ...engines.dsp.arrays import Floats
from .. import Filter, Option


class Gain(Filter):
    """Makes it louder or softer."""

    db = Option(0.0, low=-60, high=60, unit="dB", help="How much louder")

    def process(self, block: Floats) -> Floats:
        return block * np.float32(10 ** (self.db / 20))
