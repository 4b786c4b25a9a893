"""Frame skipping: the causal network runs on every third hop while notes just ring, which is most of the time."""

from __future__ import annotations

from collections import deque

from .....engines.dsp.arrays import Floats
from .....engines.dsp.resample import HOP
from .....engines.dsp.sums import peak_of, sums_of
from .layout import Head

IDLE_STRIDE_HOPS = 3
TRANSIENT_HOPS = 5  # every hop is analysed for this long after a transient
_ACTIVITY_HOPS = 2  # and for this long after the outputs have moved
_TRANSIENT_RATIO = 1.6  # in power, over the peak of the last few hops
_PEAK_HOPS = 4
_ONSET_ACTIVITY, _FRAME_ACTIVITY = 0.04, 0.15


class TransientDetector:
    """Finds jumps in the power of the sound, or of its first difference."""

    def __init__(self) -> None:
        self._powers: deque[float] = deque([0.0], _PEAK_HOPS)
        self._treble_powers: deque[float] = deque([0.0], _PEAK_HOPS)

    def detect(self, frame: Floats) -> bool:
        """Whether the frame's newest hop holds a transient. Call at every hop."""
        _, power, treble_power = sums_of(frame[-HOP - 1 :])
        power -= frame.item(-HOP - 1) ** 2  # that sample is only for the first difference
        jumped = power > _TRANSIENT_RATIO * max(self._powers)
        treble_jumped = treble_power > _TRANSIENT_RATIO * max(self._treble_powers)
        self._powers.append(power)
        self._treble_powers.append(treble_power)
        return jumped or treble_jumped


class FrameSkipper:
    def __init__(self) -> None:
        self.elapsed_hops = 0  # since the network last ran
        self.has_transient = False  # in the newest hop
        self._transients = TransientDetector()
        self._busy_hops = TRANSIENT_HOPS
        self._frame_probabilities: Floats | float = 0.0

    def is_due(self, frame: Floats) -> bool:
        """Whether the network should run on this frame. Call at every hop."""
        self.has_transient = self._transients.detect(frame)
        if self.has_transient:
            self._busy_hops = TRANSIENT_HOPS
        self.elapsed_hops += 1
        self._busy_hops -= 1
        return self._busy_hops >= 0 or self.elapsed_hops >= IDLE_STRIDE_HOPS

    def update(self, outputs: Floats) -> None:
        """Take the network's outputs, after it has run."""
        onsets, frames = outputs[Head.ONSET], outputs[Head.FRAME]
        if peak_of(onsets) > _ONSET_ACTIVITY or peak_of(frames - self._frame_probabilities) > _FRAME_ACTIVITY:
            self._busy_hops = max(self._busy_hops, _ACTIVITY_HOPS)
        self.elapsed_hops, self._frame_probabilities = 0, frames
