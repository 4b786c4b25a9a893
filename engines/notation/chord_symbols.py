"""Spells a score's chords in the key that they are written in."""

from __future__ import annotations

from dataclasses import dataclass

from ..rhythm.score import Score
from ..rhythm.signatures import signatures_of
from ..theory.chords import QUALITIES
from ..theory.keys import Key
from ..theory.notes import fifths_name, fifths_near
from ..transcription.performance import PlayedChord

_SEMITONES_PER_FIFTH = 7


@dataclass(frozen=True)
class ChordSymbol:
    """A chord as it is written. Its root and bass are positions on the line of fifths."""

    root: int
    quality: str  # a key of QUALITIES
    bass: int
    shape: int = 0  # which of its diagrams it is played with, in a chart that has them

    @classmethod
    def of(cls, chord: PlayedChord, key: Key, transposition: int) -> ChordSymbol:
        harmony = chord.harmony.moved(transposition)
        root = harmony.root_fifths(key.fifths)
        # The bass is spelled near the root on the line of fifths. The half breaks a tritone's tie, towards the sharp.
        bass = root if chord.bass is None else fifths_near(chord.bass + transposition, root + 0.5)
        return cls(root, harmony.quality, bass)

    @property
    def suffix(self) -> str:
        return QUALITIES[self.quality][0]

    @property
    def shape_mark(self) -> str:
        """What follows the name of a chord's second shape, and so on."""
        return "*" * self.shape

    @property
    def name(self) -> str:
        bass = "" if self.bass == self.root else f"/{fifths_name(self.bass)}"
        return fifths_name(self.root) + self.suffix + self.shape_mark + bass

    @property
    def root_pitch_class(self) -> int:
        return _SEMITONES_PER_FIFTH * self.root % 12

    @property
    def pitch_classes(self) -> set[int]:
        fifths = [self.bass, *(self.root + step for step in QUALITIES[self.quality][1])]
        return {_SEMITONES_PER_FIFTH * each % 12 for each in fifths}


def written_key(score: Score, transposition: int) -> Key:
    """Return the key for an instrument that is written so many semitones above its sound."""
    return score.key.moved(transposition) if transposition else score.key


def chord_symbols(score: Score, transposition: int) -> dict[int, ChordSymbol]:
    """Return the score's changes of chord as they are written, by tick."""
    key_at = signatures_of(score).transposed(transposition).key_at
    return {tick: ChordSymbol.of(chord, key_at(tick), transposition) for tick, chord in score.chords.items()}
