"""Lays the notes out for reading: on staves and in voices, with clefs and spellings."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, groupby

from ..rhythm.hands import is_for_two_hands
from ..rhythm.score import WrittenNote
from ..rhythm.signatures import Signatures
from ..theory.meters import Bars
from .spelling import Spelling, spell, spell_grace
from .voices import Stem, split_voices

# The MIDI note on each clef's middle line, as it sounds.
MIDDLE_LINES = {"treble": 71, "alto": 60, "treble8vb": 59, "tenor": 57, "bass": 50, "bass8vb": 38}
# The clefs that a player reads, the usual one first.
_CLEFS = {
    "guitar": ("treble8vb",), "bass": ("bass8vb",), "ukulele": ("treble",), "violin": ("treble",),
    "viola": ("alto", "treble"), "cello": ("bass", "tenor", "treble"), "voice": ("treble", "treble8vb", "bass"),
}  # fmt: skip
_DEFAULT_CLEFS = ("treble", "bass", "bass8vb")
_GRAND_STAFF_CLEFS = (("treble", "bass"), ("bass", "treble"))
# A clef costs 1 for each semitone by which a chord lies beyond the first ledger line, and these besides.
_FIRST_LEDGER_LINE_SEMITONES = 10  # from the middle line
_RARE_CLEF_COSTS = {"tenor": 1.5, "bass8vb": 1.5}  # for each chord, since they are harder to read
_CLEF_CHANGE_COST = 22.0
_CLEF_RANK_COST_PER_BAR = 0.3  # for each place down the player's list
_FIRST_CLEF_RANK_COST = 2.0


@dataclass
class WrittenChord:
    """The notes on one stem: one or several, or none for a rest. Times are in ticks."""

    start: int
    end: int
    notes: list[int]  # MIDI numbers as written, from the lowest
    spellings: list[int] = field(default_factory=list)  # on the line of fifths
    graces: list[WrittenChord] = field(default_factory=list)  # in order: single notes, of no length, at its start
    trill: int = 0  # the semitones up to the note with which it alternates, if it does
    staccato: bool = False
    is_slash: bool = False  # it stands for the chord that is being played, and its one note only places it


@dataclass(frozen=True)
class Staff:
    """One or two voices, the upper first. A voice's chords never overlap, and the second is silent in most bars."""

    voices: list[list[WrittenChord]]
    clefs: list[str]  # for each bar

    @property
    def chords(self) -> list[WrittenChord]:
        """The chords of all its voices, by their start."""
        return sorted(chain.from_iterable(self.voices), key=lambda chord: chord.start)


def lay_out(
    notes: list[WrittenNote],
    signatures: Signatures,
    bar_count: int,
    *,
    instrument: str | None,
    poly: bool,
    transposition: int,
) -> list[Staff]:
    """Return one staff, or a grand staff with the upper one first.

    `signatures` has the written keys. `transposition` is how many semitones above their sound the notes are written.
    """
    parts: Iterable[tuple[list[WrittenNote], tuple[str, ...]]]
    if transposition:
        parts = [(notes, ("treble",))]
    elif is_for_two_hands([note.note for note in notes], instrument, poly=poly):
        hands = ([note for note in notes if note.left_hand == is_left] for is_left in (False, True))
        parts = zip(hands, _GRAND_STAFF_CLEFS, strict=True)
    else:
        parts = [(notes, _CLEFS.get(instrument or "", _DEFAULT_CLEFS))]
    by_tick = groupby(notes, lambda note: note.start)
    pitches = {tick: sorted(note.note + transposition for note in together) for tick, together in by_tick}
    spellings: dict[int, Spelling] = {}
    for key, in_key in groupby(pitches, signatures.key_at):
        ticks = list(in_key)
        spellings |= zip(ticks, spell([pitches[tick] for tick in ticks], key), strict=True)
    staves = []
    for part, clefs in parts:
        voices = [[_chord(stem, transposition) for stem in voice] for voice in split_voices(part)]
        chords = list(chain.from_iterable(voices))
        for chord in chords:
            chord.spellings = [spellings[chord.start][note % 12] for note in chord.notes]
            for grace in chord.graces:
                key = signatures.key_at(chord.start)
                grace.spellings = [spell_grace(grace.notes[0], chord.notes, chord.spellings, key)]
        staves.append(Staff(voices, _choose_clefs(chords, clefs, signatures.bars, bar_count)))
    return staves


def _chord(stem: Stem, transposition: int) -> WrittenChord:
    notes, start = stem.notes, stem.notes[0].start
    return WrittenChord(
        start,
        stem.end,
        sorted(note.note + transposition for note in notes),
        graces=[WrittenChord(start, start, [grace + transposition]) for note in notes for grace in note.graces],
        trill=max(note.trill - note.note if note.trill else 0 for note in notes),
        staccato=all(note.staccato for note in notes),
    )


def _choose_clefs(chords: list[WrittenChord], clefs: tuple[str, ...], bars: Bars, bar_count: int) -> list[str]:
    """Return each bar's clef, by a Viterbi search for the fewest ledger lines and the fewest changes."""
    ranks = range(len(clefs))
    bar_costs = [[_CLEF_RANK_COST_PER_BAR * rank for rank in ranks] for _ in range(bar_count)]
    for chord in chords:
        for rank, clef in enumerate(clefs):
            beyond = max(abs(note - MIDDLE_LINES[clef]) for note in chord.notes) - _FIRST_LEDGER_LINE_SEMITONES
            bar_costs[bars.at(chord.start).number][rank] += max(beyond, 0) + _RARE_CLEF_COSTS.get(clef, 0)
    totals = [_FIRST_CLEF_RANK_COST * rank for rank in ranks]
    backpointers = []
    for costs in bar_costs:
        best = totals.index(min(totals))
        after_change = totals[best] + _CLEF_CHANGE_COST
        backpointers.append([rank if totals[rank] <= after_change else best for rank in ranks])
        totals = [min(totals[rank], after_change) + costs[rank] for rank in ranks]
    rank = totals.index(min(totals))
    chosen = []
    for previous_ranks in reversed(backpointers):
        chosen.append(clefs[rank])
        rank = previous_ranks[rank]
    return chosen[::-1]
