from __future__ import annotations

from .. import Option
from .passes import Pass


class Lowpass(Pass):
    """Takes out hiss and harshness."""

    kind = "lowpass"
    hz = Option(3000.0, low=1, high=192000, unit="Hz", help="The cutoff: where the recursive shape is 3 dB down")

    def edges_hz(self) -> dict[str, float]:
        return {"hz": self.hz}
