"""The thresholds of chord recognition. training/validation chooses them."""

from __future__ import annotations

import json
from dataclasses import dataclass

from . import WEIGHTS_FOLDER

THRESHOLDS = WEIGHTS_FOLDER / "thresholds.json"


@dataclass(frozen=True, kw_only=True)
class LiveChordThresholds:
    """The evidence for a chord is how far its log probability has been over the shown one's, in sum."""

    margin: float  # taken from the evidence at each step
    first: float  # the evidence needed when no chord is shown
    first_probability: float  # and the probability
    change: float  # the evidence for another chord that is clear
    clear_probability: float  # and the probability that makes it so
    doubtful_change: float  # the evidence for a chord that is less likely, or that a passing note would explain


@dataclass(frozen=True, kw_only=True)
class OfflineChordThresholds:
    change_cost: float  # in nats


def live_chord_thresholds() -> LiveChordThresholds:
    return LiveChordThresholds(**json.loads(THRESHOLDS.read_text())["live"])


def offline_chord_thresholds() -> OfflineChordThresholds:
    return OfflineChordThresholds(**json.loads(THRESHOLDS.read_text())["offline"])
