"""What the four filters that pass or stop a range of frequencies share."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...engines.dsp.arrays import Floats
from ...engines.dsp.masking import Mask
from ...engines.dsp.recursive import Cascade, butterworth
from ...engines.dsp.spectrum import Doubles
from ...engines.errors import check_range
from .. import Filter, Option


class Pass(Filter):
    kind: ClassVar[str]
    shape = Option(
        "recursive",
        choices=("recursive", "brickwall"),
        help="Butterworth's, with no delay; or sheer, and a window late",
    )
    order = Option(2, choices=(2, 4, 6, 8), help="The recursive shape's steepness: 6 dB an octave for each")
    window_ms = Option(170.0, low=10, high=1500, unit="ms", help="The brickwall's window: longer is sheerer")

    def edges_hz(self) -> dict[str, float]:
        """By the options' names, from low to high."""
        raise NotImplementedError

    def prepare(self) -> None:
        edges = self.edges_hz()
        if len(edges) == 2 and edges["low_hz"] >= edges["high_hz"]:
            raise ValueError("low_hz is not under high_hz. Swap them.")
        self._run: Callable[[Floats], Floats]
        if self.shape == "brickwall":
            self._run = mask = Mask(self._gain_at, self.window_ms / 1000, self.rate, self.channels)
            self.delay_frames = mask.delay_frames
            return
        for name, hz in edges.items():
            check_range(f"At a rate of {self.rate} Hz, {name}", hz, 1, self.rate // 2 - 1, "Hz")
        self._run = Cascade(butterworth(self.kind, list(edges.values()), self.order, self.rate), self.channels)

    def process(self, block: Floats) -> Floats:
        return self._run(block)

    def _gain_at(self, hz: Doubles) -> Doubles:
        edges = list(self.edges_hz().values())
        low, high = {"lowpass": (0, edges[0]), "highpass": (edges[0], np.inf)}.get(self.kind, (edges[0], edges[-1]))
        return np.asarray(((hz >= low) & (hz <= high)) != (self.kind == "bandstop"), float)


class Band(Pass):
    low_hz = Option(300.0, low=0, high=192000, unit="Hz", help="The band's lower edge")
    high_hz = Option(3000.0, low=0, high=192000, unit="Hz", help="Its upper edge")

    def edges_hz(self) -> dict[str, float]:
        return {"low_hz": self.low_hz, "high_hz": self.high_hz}
