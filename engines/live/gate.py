"""The silence gate, which also finds the channel that the instrument is on."""

from __future__ import annotations

from collections import deque

from ..dsp.arrays import Floats
from ..dsp.levels import to_db, to_power
from ..dsp.sums import sums_of

QUIETEST_DB = -84.0  # the lowest level that opens a gate, however quiet the room
_QUIETEST_POWER = to_power(QUIETEST_DB)
# The automatic gate's thresholds, as power ratios over the noise floor. The gap between them is its hysteresis.
_OPEN_RATIO = to_power(4)
_CLOSE_RATIO = to_power(1.5)
_FIXED_CLOSE_RATIO = to_power(-4)  # to a threshold that the user gave
_MIN_FLOOR_POWER = _QUIETEST_POWER / _OPEN_RATIO
_SEGMENT_HOPS = 25  # the noise floor is updated once in each segment
_FLOOR_SEGMENTS = 8  # how many segments it is the minimum of
_HOLD_HOPS = 20  # for how long the gate stays open below its closing threshold
_NOTE_HOLD_HOPS = 150  # while a note is still playing
_DC_SMOOTHING = 0.05  # for each hop
_ACTIVITY_DECAY = 0.7  # for each hop
_SWITCH_RATIO = to_power(6)  # by how much another channel must lead
_SWITCH_HOPS = 40  # and for how long, to interrupt a note


class _NoiseFloor:
    """Tracks the noise by minimum statistics: the least peak power of the last few segments that held no note."""

    def __init__(self) -> None:
        self.power = 0.0
        self.known = False
        self.divisor = _MIN_FLOOR_POWER  # the same, but never so low that a ratio to it means nothing
        self.segment_peak = 0.0
        self._peaks: deque[float] = deque([0.0], _FLOOR_SEGMENTS)  # the 0 holds the floor down until it is known

    def end_segment(self, *, played: bool) -> None:
        if not played or self.segment_peak < self.power:
            if not self.known and len(self._peaks) > 1:  # one segment alone might be a slow attack
                self.known = True
                self._peaks.popleft()
            self._peaks.append(self.segment_peak)
            self.power = min(self._peaks)
            self.divisor = max(self.power, _MIN_FLOOR_POWER)
        self.segment_peak = 0.0


class _Channel:
    """One channel's levels. The treble has its own noise floor, so that a quiet note shows over hum or rumble."""

    def __init__(self) -> None:
        self.broadband_floor = _NoiseFloor()
        self.treble_floor = _NoiseFloor()
        self.power = 0.0  # of the last hop, without DC
        self.is_over_floor = False  # in either band, by enough to open the gate
        self.is_off_floor = False  # or to keep it open
        self._treble_power = 0.0
        self.activity = 0.0  # a decaying peak of the power above the floor
        self._dc_offset = 0.0

    def update(self, samples: Floats) -> None:
        frames, broadband, treble = len(samples), self.broadband_floor, self.treble_floor
        total, energy, treble_energy = sums_of(samples)
        mean = total / frames
        self._dc_offset += _DC_SMOOTHING * (mean - self._dc_offset)
        # The mean square about the tracked offset. The hop's own mean would take part of a bass note with it.
        variance, drift = energy / frames - mean * mean, mean - self._dc_offset
        self.power = power = (variance if variance > 0.0 else 0.0) + drift * drift
        self._treble_power = treble_power = treble_energy / frames
        if power > broadband.segment_peak:
            broadband.segment_peak = power
        if treble_power > treble.segment_peak:
            treble.segment_peak = treble_power
        ratio, treble_ratio = power / broadband.divisor, treble_power / treble.divisor
        self.is_over_floor = ratio > _OPEN_RATIO or treble_ratio > _OPEN_RATIO
        self.is_off_floor = ratio > _CLOSE_RATIO or treble_ratio > _CLOSE_RATIO

    def update_activity(self) -> None:
        excess = max(self.power - self.broadband_floor.divisor, self._treble_power - self.treble_floor.power)
        self.activity = max(excess if self.is_over_floor else 0.0, _ACTIVITY_DECAY * self.activity)


class SilenceGate:
    """A noise gate with hysteresis and hold. Its threshold is `fixed_dbfs` or, with None, follows the noise floor."""

    def __init__(self, channels: int, fixed_dbfs: float | None, channel: int | None) -> None:
        """`channel` counts from 0. None follows the one that stands highest over its own floor."""
        self.open = False
        self.channel = channel or 0
        self.power = 0.0  # the mean square of the last hop on that channel
        self._selects_channel = channel is None and channels > 1
        self._fixed_power = None if fixed_dbfs is None else to_power(fixed_dbfs)
        self._channels = [_Channel() for _ in range(channels)]
        self._hops = 0
        self._quiet_hops = 0
        self._other_leads_hops = 0
        self._played_in_segment = False

    @property
    def has_signal(self) -> bool:
        """Whether there is surely more than noise: the gate is not just holding open, or still learning the floor."""
        has_threshold = bool(self._fixed_power) or self._channels[self.channel].broadband_floor.known
        return has_threshold and not self._quiet_hops

    @property
    def threshold_db(self) -> float:
        """The threshold in force, in dBFS."""
        floor = self._channels[self.channel].broadband_floor
        return to_db(self._fixed_power or max(floor.power * _OPEN_RATIO, _QUIETEST_POWER))

    def update(self, samples: Floats, *, playing: bool) -> None:
        """Take one hop, of shape (frames, channels). While a note is `playing`, the noise floor does not rise."""
        if self._selects_channel:
            for index, channel in enumerate(self._channels):
                channel.update(samples[:, index])
                channel.update_activity()
        else:
            self._channels[self.channel].update(samples[:, self.channel])
        self._hops += 1
        self._played_in_segment |= playing
        if self._hops % _SEGMENT_HOPS == 0:
            self._end_segment()
        if self._selects_channel:
            self._select_channel(playing)
        channel = self._channels[self.channel]
        self.power = channel.power
        if self._fixed_power:
            opens = self.power > self._fixed_power
            stays_open = self.power > self._fixed_power * _FIXED_CLOSE_RATIO
        else:
            opens, stays_open = channel.is_over_floor, channel.is_off_floor
        self._quiet_hops = 0 if stays_open else self._quiet_hops + 1
        hold_hops = _NOTE_HOLD_HOPS if playing and not self._fixed_power else _HOLD_HOPS
        self.open = opens or (self.open and self._quiet_hops < hold_hops)

    def _select_channel(self, playing: bool) -> None:
        """Switch to a channel that is clearly more active: at once in silence, and only after a while in a note."""
        best = max(range(len(self._channels)), key=lambda index: self._channels[index].activity)
        leads = self._channels[best].activity > _SWITCH_RATIO * self._channels[self.channel].activity
        self._other_leads_hops = self._other_leads_hops + 1 if leads else 0
        if self._other_leads_hops > (_SWITCH_HOPS if playing else 0):
            self.channel = best
            self._other_leads_hops = 0

    def _end_segment(self) -> None:
        for index, channel in enumerate(self._channels):
            for floor in (channel.broadband_floor, channel.treble_floor):
                floor.end_segment(played=self._played_in_segment and index == self.channel)
        self._played_in_segment = False
