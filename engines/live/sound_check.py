"""Takes a player through a sound check, and measures each stage. Like the pipeline, it has no clock or I/O."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..config.settings import Settings
from ..dsp.arrays import Floats
from ..dsp.resample import HOP_SECONDS
from ..plugin_api.base import Plugins
from ..protocol.events import Event, NoteOn
from ..protocol.sound_check import DONE, STAGES, CheckSound, SoundCheckStatus
from .pipeline import Pipeline
from .sound_findings import Findings
from .sound_levels import StageLevels

# The start of each stage is not measured: the player has yet to read what to do, or a key is still heard.
_LEAD_IN_SECONDS = {"quiet": 1.5, "soft": 0.0, "hard": 2.0}
_STAGE_SECONDS = {"quiet": 3.0, "soft": 6.0, "hard": 6.0}  # of playing, from the first note
_WAIT_SECONDS = 10.0  # for that note
_STATUS_HOPS = 10


class SoundCheck:
    """Runs a pipeline of its own, so that the gate and the least velocity in force hide no note."""

    def __init__(self, request: CheckSound, rate: int, channels: int, settings: Settings, plugins: Plugins) -> None:
        self.is_done = False
        self._id = request.id
        unhindered = replace(settings, gate_dbfs=None, min_velocity=1, expression=False, continuous_pitch=False)
        self._pipeline = Pipeline(rate, channels, {request.part: unhindered}, plugins)
        self._pipeline.after_hop = self._measure_hop
        self._stages = [StageLevels()]
        self._hops = 0  # of the stage
        self._first_hop: int | None = None  # that counts towards its length
        self._unsent: list[Event] = []

    def process(self, block: Floats) -> list[Event]:
        """Take samples of shape (frames, channels), and return the statuses that are due."""
        for event in self._pipeline.process(block):
            if isinstance(event, NoteOn) and self._is_measuring:
                self._stages[-1].add_note(event.velocity)
        events, self._unsent = self._unsent, []
        return events

    @property
    def _stage(self) -> str:
        return STAGES[len(self._stages) - 1]

    @property
    def _is_measuring(self) -> bool:
        return not self.is_done and self._hops * HOP_SECONDS >= _LEAD_IN_SECONDS[self._stage]

    def _measure_hop(self, _: Floats) -> None:
        if self.is_done:
            return
        part, levels = self._pipeline.parts[0], self._stages[-1]
        if self._is_measuring:
            channel = part.gate.channel
            dry = part.dry[:, min(channel, part.dry.shape[1] - 1)]
            levels.add_hop(np.abs(dry), part.wet, channel, keeps_sound=self._stage == "quiet")
        if self._first_hop is None and (levels.velocities or self._stage == "quiet"):
            self._first_hop = self._hops
        self._hops += 1
        if (progress := self._progress()) >= 1:
            self._end_stage()
        elif self._hops % _STATUS_HOPS == 1:
            progress = 0.0 if self._first_hop is None else round(progress, 2)
            notes = len(levels.velocities)
            self._unsent.append(SoundCheckStatus(id=self._id, stage=self._stage, progress=progress, notes=notes))

    def _progress(self) -> float:
        """Return how much of the stage has passed or, before its first note, of the wait for one."""
        if self._first_hop is None:
            return self._hops * HOP_SECONDS / _WAIT_SECONDS
        lead_in_seconds = _LEAD_IN_SECONDS["quiet"] if self._stage == "quiet" else 0
        return (self._hops - self._first_hop) * HOP_SECONDS / (lead_in_seconds + _STAGE_SECONDS[self._stage])

    def _end_stage(self) -> None:
        self._hops, self._first_hop = 0, None
        if len(self._stages) < len(STAGES):
            self._stages.append(StageLevels())
            return
        self.is_done = True
        found = Findings(*self._stages)
        self._unsent.append(SoundCheckStatus(id=self._id, stage=DONE, findings=tuple(found.lines), values=found.values))
