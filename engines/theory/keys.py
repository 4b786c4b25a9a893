"""Finds a key by correlation with the probe-tone profiles of Krumhansl and Kessler (1982)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, pstdev

from .notes import fifths_name, fifths_near

_PROFILES = {
    "major": (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88),
    "minor": (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17),
}
_SCORES = {mode: [(x - fmean(profile)) / pstdev(profile) for x in profile] for mode, profile in _PROFILES.items()}


@dataclass(frozen=True)
class Key:
    tonic: int  # a pitch class
    mode: str

    @property
    def fifths(self) -> int:
        """The signature: sharps, or flats if negative."""
        return fifths_near(self.tonic + 3 * (self.mode == "minor"), 0.4)

    @property
    def name(self) -> str:
        return f"{fifths_name(self.fifths + 3 * (self.mode == 'minor'))} {self.mode}"


def likeliest_key(weights: Sequence[float]) -> Key:
    """From how much each of the twelve pitch classes has sounded."""
    keys = (Key(tonic, mode) for mode in _SCORES for tonic in range(12))
    return max(keys, key=lambda key: sum(x * weights[(key.tonic + i) % 12] for i, x in enumerate(_SCORES[key.mode])))
