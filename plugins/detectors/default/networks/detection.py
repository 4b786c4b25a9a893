"""From a frame of sound to the causal network's outputs, skipping the frames and the notes that need no step."""

from __future__ import annotations

import numpy as np

from .....engines.dsp import kernel
from .....engines.dsp.arrays import Floats
from . import candidates, causal, features
from .frame_skipping import TRANSIENT_HOPS, FrameSkipper
from .grid import NOTES
from .layout import POLY_CONDITION, Head, level_dbfs

_SKIPPER_FLOATS = 10 + len(NOTES)  # as in kernel/detection.h, where the first is the hops for which it is busy


class NoteDetection:
    """A step overwrites `outputs`, of shape (heads, 88) with the levels in dBFS, and the two values after it."""

    def __init__(self, a4_hz: float) -> None:
        self.outputs = np.zeros((len(Head), len(NOTES)), np.float32)
        self.peak_db = 0.0  # of the frame's strongest partial
        self.likeliest = 0  # the note with the greatest frame probability
        self._extractor = features.FeatureExtractor(a4_hz=a4_hz)
        self._candidates = candidates.CandidateSelector()
        self._network = causal.CausalNetwork(causal.WEIGHTS)
        self._skipper = FrameSkipper()

    def step(self, frame: Floats, conditions: Floats, is_holding: bool) -> int:
        """Take the frame of the next hop. Return the hops since the last step, or 0 if this frame is skipped."""
        skipper = self._skipper
        if not skipper.is_due(frame):
            return 0
        hops = skipper.elapsed_hops
        row = self._extractor(frame[None])[0]
        # An overdriven chord's attack may have no transient: it is noise, out of which any note may come.
        may_be_attack = skipper.has_transient or not is_holding
        # In a melody the next note has no probability beforehand, so leaving it dormant loses some slurs.
        if may_be_attack or not conditions[POLY_CONDITION]:
            notes = self._candidates.select_all()
        else:
            notes = self._candidates.select(row, self._network.outputs)
        outputs = self._network(row, conditions, notes)
        outputs[Head.LEVEL] = level_dbfs(outputs[Head.LEVEL], self._extractor.peak_db)
        skipper.update(outputs)
        self.outputs[:] = outputs
        self.peak_db = self._extractor.peak_db.item()
        self.likeliest = int(outputs[Head.FRAME].argmax())
        return hops

    def reset(self, *, clear_network: bool) -> None:
        """Prepare for a frame that does not follow on from the last."""
        self._skipper = FrameSkipper()
        if clear_network:
            self._network.reset()


class CompiledNoteDetection:
    """The same, in one call to kernel/detection.h."""

    def __init__(self, a4_hz: float) -> None:
        self.outputs = np.zeros((len(Head), len(NOTES)), np.float32)
        self.peak_db = 0.0
        self.likeliest = 0
        self._skipper = np.zeros(_SKIPPER_FLOATS, np.float32)
        network, self._network_states = causal.kernel_arrays()
        arrays = [*features.kernel_tables(a4_hz), features.empty_rows(1), *candidates.kernel_arrays(), *network]
        self._step = kernel.bind("detect_notes", *arrays, self._skipper, self.outputs)
        self.reset(clear_network=True)

    def step(self, frame: Floats, conditions: Floats, is_holding: bool) -> int:
        results = self._step(frame, conditions, is_holding)
        if not results:
            return 0
        hops, self.peak_db, likeliest = results
        self.likeliest = int(likeliest)
        return int(hops)

    def reset(self, *, clear_network: bool) -> None:
        self._skipper[:] = 0
        self._skipper[0] = TRANSIENT_HOPS
        if clear_network:
            for states in self._network_states:
                states[:] = 0


def note_detection(a4_hz: float) -> NoteDetection | CompiledNoteDetection:
    return CompiledNoteDetection(a4_hz) if kernel.instruction_set else NoteDetection(a4_hz)
