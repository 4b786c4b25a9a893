"""Counts what the engine's heartbeat reports."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..audio.source import Source
from ..dsp.levels import to_db
from ..dsp.resample import HOP_SECONDS
from ..dsp.sums import peak_of
from ..protocol.events import Event
from ..protocol.status import Health
from .analyser import CLIPPING_PEAK
from .part import Part


class _Totals(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    hops: float
    energy: float  # the sum of the hops' mean squares
    clipped_hops: float
    dropouts: float
    lost_seconds: float


class HealthCounters:
    """The counters of the whole input, and of each part that has a name."""

    def __init__(self, source: Source | None = None) -> None:
        self._source = source
        self._whole = _Counters(source)
        self._parts: dict[str, _Counters] = {}
        self._counted: Sequence[Part] = ()  # the pipeline makes a new list whenever its parts change

    def count_hop(self, peak: float, parts: Sequence[Part]) -> None:
        """Count a hop by the input's peak sample, and by what each part has just heard."""
        if not parts[0].name:
            self._whole.count_hop(peak, parts[0].gate.power)
            self._parts = {}
            return
        self._whole.count_hop(peak, max([part.gate.power for part in parts]))
        if parts is not self._counted:
            self._counted = parts
            self._parts = {part.name: self._parts.get(part.name) or _Counters(self._source) for part in parts}
        for part in parts:
            self._parts[part.name].count_hop(peak_of(part.dry), part.gate.power)

    def report(self) -> list[Event]:
        """Return what has happened since the last report. Dropouts are the whole input's."""
        whole = self._whole.report()
        of_parts = [
            replace(counters.report(), part=name, at=whole.at, load=0.0, dropouts=0, lost_seconds=0.0)
            for name, counters in self._parts.items()
        ]
        return [whole, *of_parts]


class _Counters:
    """The audio thread counts and the watchdog reports, with no lock, so a report never resets a counter."""

    def __init__(self, source: Source | None = None) -> None:
        self._source = source
        self._hops = 0
        self._clipped_hops = 0
        self._zero_hops = 0  # in a row
        self._energy = 0.0
        self._reported = self._totals()

    def count_hop(self, peak: float, power: float) -> None:
        """Count a hop by its peak sample and its mean square."""
        self._hops += 1
        self._energy += power
        if peak >= CLIPPING_PEAK:
            self._clipped_hops += 1
        self._zero_hops = 0 if peak else self._zero_hops + 1

    def report(self) -> Health:
        """Return what has happened since the last report."""
        totals = self._totals()
        change = _Totals(*(new - old for new, old in zip(totals, self._reported, strict=True)))
        self._reported = totals
        return Health(
            at=round(self._hops * HOP_SECONDS, 2),
            level_db=round(to_db(change.energy / (change.hops or 1)), 1),
            load=round(change.cpu_seconds / (change.wall_seconds or 1), 3),
            zero_seconds=round(self._zero_hops * HOP_SECONDS, 2) if self._source and self._source.live else 0,
            clipped_seconds=round(change.clipped_hops * HOP_SECONDS, 2),
            dropouts=round(change.dropouts),
            lost_seconds=round(change.lost_seconds, 3),
        )

    def _totals(self) -> _Totals:
        source = self._source
        return _Totals(
            wall_seconds=time.monotonic(),
            cpu_seconds=time.process_time(),
            hops=self._hops,
            energy=self._energy,
            clipped_hops=self._clipped_hops,
            dropouts=source.dropouts if source else 0,
            lost_seconds=source.lost_frames / source.rate if source else 0,
        )
