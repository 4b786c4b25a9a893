"""The time from a pluck at JACK's input to its MIDI note."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np

from tests.helpers.rig import Rig
from tests.helpers.sounds import RATE, join, pluck

TUNE = [40, 45, 50, 55, 59, 64, 64, 69, 72, 57, 57, 62, 76, 43, 52, 60]
# No whole number of hops or of blocks, so that the notes of one run fall at every point of both.
NOTE_SECONDS = 28982 / RATE


@dataclass
class Latencies:
    milliseconds: list[float]  # of the right notes
    played: int
    wrong: int

    @property
    def median_ms(self) -> float:
        return float(np.median(self.milliseconds))

    @property
    def slow_ms(self) -> float:
        return float(np.percentile(self.milliseconds, 99))

    def __str__(self) -> str:
        notes = f"{len(self.milliseconds)}/{self.played} notes, {self.wrong} wrong"
        return f"{notes}, median {self.median_ms:.1f} ms, 99th percentile {self.slow_ms:.1f} ms"


def latencies(
    rig: Rig, seconds: float, note_seconds: float = NOTE_SECONDS, others: np.ndarray | None = None
) -> Latencies:
    """Play the tune over and over, for about so long. It has the input and the MIDI channel after those of `others`."""
    repeats = max(1, round(seconds / note_seconds / len(TUNE)))
    tune = np.tile(join(*(pluck(note, note_seconds) for note in TUNE)).astype("f4"), repeats)
    channel = 0 if others is None else others.shape[1]
    rig.play(np.column_stack([np.resize(others, (len(tune), channel)), tune]) if channel else tune)
    rig.finish()
    time.sleep(1)
    note_ons = [message for message in rig.messages("note_on") if message.time >= 0 and message.channel == channel]
    slots = [(*divmod(message.time, note_seconds), message.note) for message in note_ons]
    right = {slot: 1000 * latency for slot, latency, note in reversed(slots) if TUNE[int(slot) % len(TUNE)] == note}
    return Latencies(list(right.values()), played=repeats * len(TUNE), wrong=len(slots) - len(right))
