from __future__ import annotations

import numpy as np

from ...engines.config.settings import MAX_CHANNELS
from ...engines.diagnostics.errors import check_range
from ...engines.dsp.arrays import Floats
from .. import Filter, Option


class Matrix(Filter):
    """Makes each output channel as a sum of the inputs. Left alone, it mixes them all into each."""

    gains = Option(
        "", help='A row for each output, separated by /: "0 1/1 0" swaps two, "1 1" makes mono, "1/1" stereo'
    )
    cap = Option(
        1.0, low=0.1, high=64, help="The most that one output's gains may add up to. A greater row is scaled down"
    )

    def prepare(self) -> None:
        rows = [row.replace(",", " ").split() for row in self.gains.replace(";", "/").split("/") if row.strip()]
        try:
            gains = np.array(rows, float) if rows else np.ones((self.channels, self.channels))
        except ValueError:
            gains = np.zeros((1, 0))
        if gains.shape[1] != self.channels or not np.isfinite(gains).all():
            raise ValueError(
                f"Cannot use the gains {self.gains!r}. Give each row {self.channels} numbers, and separate rows by /."
            )
        check_range("The number of rows", len(gains), 1, MAX_CHANNELS)
        gains /= np.maximum(np.abs(gains).sum(axis=1, keepdims=True) / self.cap, 1)
        self._gains = gains.T.astype(np.float32)
        self.out_channels = len(gains)

    def process(self, block: Floats) -> Floats:
        return np.asarray(block @ self._gains, np.float32)
