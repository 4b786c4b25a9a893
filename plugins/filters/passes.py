"""What the four filters that pass or stop a range of frequencies share."""

from __future__ import annotations

from collections.abc import Callable
from typing import ClassVar

import numpy as np

from ...engines.diagnostics.errors import check_range
from ...engines.dsp.arrays import Floats
from ...engines.dsp.fft_filter import FftFilter
from ...engines.dsp.recursive import Cascade, butterworth
from ...engines.dsp.spectrum import Doubles
from .. import Filter, Option


class Pass(Filter):
    """A Butterworth or brickwall filter of the subclass's `kind`."""

    kind: ClassVar[str]
    shape = Option(
        "recursive",
        choices=("recursive", "brickwall"),
        help="Butterworth, with no latency; or an FFT filter, with a window of latency",
    )
    order = Option(2, choices=(2, 4, 6, 8), help="The recursive shape's steepness: 6 dB an octave for each")
    window_ms = Option(170.0, low=10, high=1500, unit="ms", help="The brickwall's window: longer is steeper")

    def edges_hz(self) -> dict[str, float]:
        """Return the cutoff frequencies by their options' names, from low to high."""
        raise NotImplementedError

    def prepare(self) -> None:
        edges = self.edges_hz()
        if len(edges) == 2 and edges["low_hz"] >= edges["high_hz"]:
            raise ValueError("low_hz is not under high_hz. Swap them.")
        self._filter: Callable[[Floats], Floats]
        brickwall = self.shape == "brickwall"
        for name, hz in edges.items():  # at half the rate, a brickwall passes everything under it
            at_most = (
                self.rate / 2 if brickwall and (self.kind == "lowpass" or name == "high_hz") else self.rate // 2 - 1
            )
            check_range(f"At a rate of {self.rate} Hz, {name}", hz, 1, at_most, "Hz")
        if brickwall:
            self._filter = fft_filter = FftFilter(self._gain_at, self.window_ms / 1000, self.rate, self.channels)
            self.delay_frames = fft_filter.delay_frames
        else:
            self._filter = Cascade(butterworth(self.kind, list(edges.values()), self.order, self.rate), self.channels)

    def process(self, block: Floats) -> Floats:
        return self._filter(block)

    def _gain_at(self, hz: Doubles) -> Doubles:
        edges = list(self.edges_hz().values())
        low, high = {"lowpass": (0, edges[0]), "highpass": (edges[0], np.inf)}.get(self.kind, (edges[0], edges[-1]))
        inside = (hz >= low) & (hz <= high)
        if not inside.any():
            raise ValueError("The band is too narrow for the window. Widen it, or give a longer window_ms.")
        return np.asarray(inside != (self.kind == "bandstop"), float)


class Band(Pass):
    """The options that bandpass and bandstop share."""

    low_hz = Option(300.0, low=1, high=192000, unit="Hz", help="The band's lower edge")
    high_hz = Option(3000.0, low=1, high=192000, unit="Hz", help="Its upper edge")

    def edges_hz(self) -> dict[str, float]:
        return {"low_hz": self.low_hz, "high_hz": self.high_hz}
