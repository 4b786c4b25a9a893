"""A score's meters, keys and tempos, with their changes. Positions are in ticks."""

from __future__ import annotations

from bisect import bisect
from dataclasses import dataclass, replace
from functools import cached_property

from ..theory.keys import Key
from ..theory.meters import QUARTER, Bars, Meter
from ..transcription.sequence import TempoMap
from .score import Score


@dataclass(frozen=True)
class Signatures:
    """Each is by the tick from which it holds, in order from 0. Meters and keys change only at bar lines."""

    meters: dict[int, Meter]
    keys: dict[int, Key]
    quarter_bpms: dict[int, float]  # the tempos that are marked
    tempo_map: TempoMap | None = None  # every change of tempo, if the score was read off a sequenced file

    @cached_property
    def bars(self) -> Bars:
        return Bars(self.meters)

    @cached_property
    def changed_bars(self) -> set[int]:
        """The numbers of the bars in which anything changes."""
        return {self.bars.at(tick).number for tick in (*self.meters, *self.keys, *self.quarter_bpms) if tick}

    @cached_property
    def tempos_by_bar(self) -> dict[int, tuple[int, float]]:
        """The tick of each tempo mark, and its meter's beats a minute, by the number of its bar."""
        marks = ((self.bars.at(tick), tick, bpm) for tick, bpm in self.quarter_bpms.items())
        return {bar.number: (tick, bpm * QUARTER / bar.meter.beat) for bar, tick, bpm in marks}

    @cached_property
    def _key_ticks(self) -> list[int]:
        return list(self.keys)

    def key_at(self, tick: float) -> Key:
        return self.keys[self._key_ticks[max(bisect(self._key_ticks, tick) - 1, 0)]]

    def transposed(self, semitones: int) -> Signatures:
        """Return those of an instrument that is written so many semitones above its sound."""
        return (
            replace(self, keys={tick: key.moved(semitones) for tick, key in self.keys.items()}) if semitones else self
        )


@dataclass(frozen=True, kw_only=True)
class SequencedScore(Score):
    """A score whose `meter`, `key` and `bpm` are only those that it opens with."""

    signatures: Signatures

    @property
    def bar_count(self) -> int:
        return self.signatures.bars.at(max((note.end for note in self.notes), default=1) - 1).number + 1


def signatures_of(score: Score) -> Signatures:
    if isinstance(score, SequencedScore):
        return score.signatures
    return Signatures({0: score.meter}, {0: score.key}, {0: round(score.bpm) * score.meter.beat / QUARTER})
