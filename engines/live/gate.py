"""The silence gate, which also finds the channel that the instrument is on."""

from __future__ import annotations

from collections import deque

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.levels import to_db, to_power

QUIETEST_DB = -84.0  # the least that opens a gate, however still the room
_QUIETEST = to_power(QUIETEST_DB)
_OPEN, _CLOSE = to_power(4), to_power(1.5)  # over the room's own peaks
_FIXED_CLOSE = to_power(-4)
_STRETCH_HOPS, _STRETCHES = 25, 8
_HOLD_HOPS, _NOTE_HOLD_HOPS = 20, 150
_SWITCH, _SWITCH_HOPS = to_power(6), 40  # another channel's lead, and how long it must last to cut into a note


class _Floor:
    """The room's peaks: the least of the greatest powers in the last few stretches that held no note."""

    def __init__(self) -> None:
        self.power = 0.0
        self._peak = 0.0
        self._peaks: deque[float] = deque([0.0], _STRETCHES)
        self.known = False

    def hear(self, power: float) -> None:
        self._peak = max(self._peak, power)

    def end_stretch(self, *, played: bool) -> None:
        if not played or self._peak < self.power:
            if not self.known and len(self._peaks) > 1:  # one stretch alone might be a slow attack
                self.known = True
                self._peaks.popleft()
            self._peaks.append(self._peak)
            self.power = min(self._peaks)
        self._peak = 0.0


class _Channel:
    """Watches the treble apart from the whole, so that a quiet note still shows over hum or rumble."""

    def __init__(self) -> None:
        self.whole, self.treble = _Floor(), _Floor()
        self.power = self.over_floor = self.activity = 0.0
        self._offset = 0.0

    def hear(self, mean: float, mean_square: float, treble_power: float) -> None:
        self._offset += 0.05 * (mean - self._offset)
        self.power = power = max(0.0, mean_square - mean**2) + (mean - self._offset) ** 2
        self.whole.hear(power)
        self.treble.hear(treble_power)
        floor = max(self.whole.power, _QUIETEST / _OPEN)
        self.over_floor = max(power / floor, treble_power / max(self.treble.power, _QUIETEST / _OPEN))
        new_power = max(power - floor, treble_power - self.treble.power) if self.over_floor > _OPEN else 0.0
        self.activity = max(new_power, 0.7 * self.activity)


class SilenceGate:
    def __init__(self, channels: int, fixed_dbfs: float | None, channel: int | None) -> None:
        """`channel` counts from 0. None follows the one that stands highest over its own floor."""
        self.open = False
        self.channel = channel or 0
        self._follows = channel is None and channels > 1
        self._fixed = None if fixed_dbfs is None else to_power(fixed_dbfs)
        self._channels = [_Channel() for _ in range(channels)]
        self._hops = self._quiet_hops = self._lead_hops = 0
        self._played = False

    @property
    def power(self) -> float:
        return self._channels[self.channel].power

    @property
    def is_sure(self) -> bool:
        """That there is more than the room: it is not just holding open, or still learning the floor."""
        return not self._quiet_hops and (bool(self._fixed) or self._channels[self.channel].whole.known)

    @property
    def opens_at_db(self) -> float:
        return to_db(self._fixed or max(self._channels[self.channel].whole.power * _OPEN, _QUIETEST))

    def hear(self, rows: Floats, *, playing: bool) -> None:
        """Take one hop, shape (channels, frames). While a note is `playing`, nothing is learned as the floor."""
        steps, count = rows[:, 1:] - rows[:, :-1], rows.shape[1]
        sums = zip(
            rows.sum(axis=1).tolist(), np.vecdot(rows, rows).tolist(), np.vecdot(steps, steps).tolist(), strict=True
        )
        for channel, (total, energy, treble) in zip(self._channels, sums, strict=True):
            channel.hear(total / count, energy / count, treble / count)
        self._learn(playing)
        if self._follows:
            best = max(range(len(rows)), key=lambda index: self._channels[index].activity)
            leads = self._channels[best].activity > _SWITCH * self._channels[self.channel].activity
            self._lead_hops = self._lead_hops + 1 if leads else 0
            if self._lead_hops > (_SWITCH_HOPS if playing else 0):
                self.channel, self._lead_hops = best, 0
        if self._fixed:
            opens, stays = self.power > self._fixed, self.power > self._fixed * _FIXED_CLOSE
        else:
            over_floor = self._channels[self.channel].over_floor
            opens, stays = over_floor > _OPEN, over_floor > _CLOSE
        self._quiet_hops = 0 if stays else self._quiet_hops + 1
        patience = _NOTE_HOLD_HOPS if playing and not self._fixed else _HOLD_HOPS
        self.open = opens or (self.open and self._quiet_hops < patience)

    def _learn(self, playing: bool) -> None:
        self._hops += 1
        self._played |= playing
        if self._hops % _STRETCH_HOPS == 0:
            for index, channel in enumerate(self._channels):
                for floor in (channel.whole, channel.treble):
                    floor.end_stretch(played=self._played and index == self.channel)
            self._played = False
