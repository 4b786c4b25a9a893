"""Counts what the engine's heartbeat reports."""

from __future__ import annotations

import time

from ..audio.source import Source
from ..dsp.levels import to_db
from ..dsp.resample import HOP_SECONDS
from ..protocol.events import Health
from .analyser import FULL_SCALE


class Vitals:
    """The engine's thread calls `hear`, and another calls `report`, so each count only ever grows."""

    def __init__(self, source: Source | None = None) -> None:
        self._source = source
        self._hops = self._clipped_hops = self._zero_hops = 0
        self._energy = 0.0
        self._last = self._totals()

    def hear(self, peak: float, power: float) -> None:
        self._hops += 1
        self._energy += power
        self._clipped_hops += peak >= FULL_SCALE
        self._zero_hops = 0 if peak else self._zero_hops + 1

    def report(self) -> Health:
        last, self._last = self._last, self._totals()
        seconds, spent, hops, energy, clipped, dropouts, lost = (
            new - old for new, old in zip(self._last, last, strict=True)
        )
        return Health(
            at=round(self._hops * HOP_SECONDS, 2),
            level_db=round(to_db(energy / (hops or 1)), 1),
            load=round(spent / (seconds or 1), 3),
            zero_seconds=round(self._zero_hops * HOP_SECONDS, 2) if self._source and self._source.live else 0,
            clipped_seconds=round(clipped * HOP_SECONDS, 2),
            dropouts=round(dropouts),
            lost_seconds=round(lost, 3),
        )

    def _totals(self) -> tuple[float, ...]:
        source = self._source
        losses = (source.dropouts, source.lost_frames / source.rate) if source else (0, 0)
        return time.monotonic(), time.process_time(), self._hops, self._energy, self._clipped_hops, *losses
