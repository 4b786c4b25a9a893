"""The thresholds of note tracking. training/validation chooses them."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from .....engines.theory.instruments import Excitation
from ..networks import WEIGHTS_FOLDER

THRESHOLDS = WEIGHTS_FOLDER / "thresholds.json"
Mode = Literal["solo", "poly", "voice"]
_FAST_EVIDENCE_FACTOR, _FAST_ERROR_FACTOR = 0.4, 3  # the second is of the probability that a note is wrong
_STEADY_WAIT_SECONDS, _STEADY_REPEAT_ODDS = 0.08, 0.6


@dataclass(frozen=True, kw_only=True)
class LiveThresholds:
    """A note starts when its onset probability reaches `immediate`, or has exceeded `floor` by `evidence` in sum."""

    immediate: float
    floor: float
    evidence: float
    semitone_factor: float  # how many times the evidence it takes in one line, a semitone from the held note
    correction: float  # the probability that it takes there to rename a new note, which may lie between the two
    # What the odds of an onset are multiplied by:
    first_odds: float  # while no note is held
    repeat_odds: float  # while this one is
    fast_repeat_odds: float  # and its last onset still shows
    faint_odds: float  # far under the loud notes, where it may be a finger's noise or other music
    frame: float  # the frame probability under which a note ends
    release_seconds: float  # once it has been under it for so long
    soft_onset_seconds: float  # how long a note with no onset must sound before it starts
    wait_seconds: float = 0.0  # how old an onset must be, by the network's estimate, to start another pitch

    def for_response(self, response: str) -> LiveThresholds:
        """`steady` waits for the pitch to settle. To ask for more evidence would send soft notes too late."""
        if response == "fast":
            immediate = 1 - (1 - self.immediate) * _FAST_ERROR_FACTOR
            return replace(self, immediate=immediate, evidence=self.evidence * _FAST_EVIDENCE_FACTOR)
        if response == "steady":
            return replace(self, wait_seconds=_STEADY_WAIT_SECONDS, repeat_odds=self.repeat_odds * _STEADY_REPEAT_ODDS)
        return self


@dataclass(frozen=True, kw_only=True)
class OfflineThresholds:
    onset: float  # what a peak of the onset probability must reach
    repeat: float  # the same, when that note is sounding already
    soft_delay_seconds: float  # how much later than its peak the softest onset is placed: that is where it is heard
    frame: float  # the frame probability under which a note ends
    soft_onset_seconds: float  # how long a note with no onset must sound to count


def mode_of(*, poly: bool, excitation: Excitation) -> Mode:
    """Which set of thresholds applies."""
    if poly:
        return "poly"
    return "voice" if excitation == "sung" else "solo"


@cache
def _stored() -> dict[str, dict[str, dict[str, float]]]:
    stored: dict[str, dict[str, dict[str, float]]] = json.loads(THRESHOLDS.read_text())
    return stored


@cache
def live_thresholds(mode: Mode, response: str) -> LiveThresholds:
    return LiveThresholds(**_stored()["live"][mode]).for_response(response)


def offline_thresholds(mode: Mode) -> OfflineThresholds:
    return OfflineThresholds(**_stored()["offline"][mode])
