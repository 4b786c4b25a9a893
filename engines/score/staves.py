"""Lays the notes out for reading: which staff, which clef, and how each is spelled."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from statistics import fmean

from ..theory.keys import Key
from ..theory.notes import fifths_near
from .score import WrittenNote

# The note on each clef's middle line, as it sounds.
_MIDDLE_LINES = {"treble": 71, "alto": 60, "treble8vb": 59, "tenor": 57, "bass": 50, "bass8vb": 38}
# The clefs that a player reads, the usual one first.
_CLEFS = {
    "guitar": ("treble8vb",), "bass": ("bass8vb",), "ukulele": ("treble",), "violin": ("treble",),
    "viola": ("alto", "treble"), "cello": ("bass", "tenor", "treble"), "voice": ("treble", "treble8vb", "bass"),
}  # fmt: skip
_RARE_CLEFS = {"tenor": 1.5, "bass8vb": 1.5}  # for each note, since they are harder to read
_EASY_SEMITONES, _CHANGE_COST = 10, 22.0  # one ledger line costs nothing
_MIDDLE_C, _HAND_SEMITONES = 60, 14


@dataclass
class Stack:
    """Notes on one stem, each with its spelling as a place on the line of fifths."""

    start: int
    end: int
    notes: list[int]
    spellings: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Staff:
    stacks: list[Stack]  # which never overlap
    clefs: list[str]  # for each bar


def lay_out(
    notes: list[WrittenNote], key: Key, bar: int, bars: int, *, instrument: str | None, poly: bool, above: int
) -> list[Staff]:
    """`key` is the written one, and `above` is how many semitones higher than they sound the notes are written."""
    pitches = [note.note for note in notes]
    wide = poly and instrument is None and min(pitches, default=60) < 55 and max(pitches, default=60) > 62
    parts: Iterable[tuple[list[WrittenNote], tuple[str, ...]]]
    if (instrument == "piano" or wide) and not above:
        parts = zip(_hands(notes), (("treble", "bass"), ("bass", "treble")), strict=True)
    else:
        parts = [(notes, ("treble",) if above else _CLEFS.get(instrument or "", ("treble", "bass", "bass8vb")))]
    staves, spellings = [], _spellings(_stacks(notes, above), key)
    for part, clefs in parts:
        stacks = _stacks(part, above)
        for stack in stacks:
            stack.spellings = [spellings[stack.start][note % 12] for note in stack.notes]
        staves.append(Staff(stacks, _choose_clefs(stacks, clefs, bar, bars)))
    return staves


def _hands(notes: list[WrittenNote]) -> tuple[list[WrittenNote], list[WrittenNote]]:
    """Each stroke is parted where both hands can reach their notes, and have least far to move."""
    right, left, places = list[WrittenNote](), list[WrittenNote](), [_MIDDLE_C - 10.0, _MIDDLE_C + 9.0]

    def effort(hand: list[WrittenNote], side: int) -> float:
        stretch = max(0, hand[-1].note - hand[0].note - _HAND_SEMITONES) if hand else 0
        strays = sum(max(0.0, (note.note - _MIDDLE_C + 0.5) * (-1 if side else 1)) for note in hand)
        return 10 * stretch + 1.5 * strays + sum(abs(note.note - places[side]) for note in hand)

    for _, together in groupby(notes, lambda note: note.start):
        stroke = sorted(together, key=lambda note: note.note)
        cut = min(range(len(stroke) + 1), key=lambda cut: effort(stroke[:cut], 0) + effort(stroke[cut:], 1))
        for side, (hand, part) in enumerate(((stroke[:cut], left), (stroke[cut:], right))):
            part += hand
            places[side] += 0.3 * (fmean(note.note for note in hand) - places[side]) if hand else 0
    return right, left


def _stacks(notes: list[WrittenNote], above: int) -> list[Stack]:
    stacks: list[Stack] = []
    for start, together in groupby(notes, lambda note: note.start):
        stroke = list(together)
        if stacks:
            stacks[-1].end = min(stacks[-1].end, start)
        stacks.append(Stack(start, max(note.end for note in stroke), sorted(note.note + above for note in stroke)))
    return stacks


def _spellings(strokes: list[Stack], key: Key) -> dict[int, dict[int, int]]:
    """By tick and pitch class. A chord is spelled as closely as it can be, and as near to the key.

    A lone note outside the key that leads by a semitone is a sharp going up, and a flat going down.
    """
    home, found = key.fifths + (3.4 if key.mode == "minor" else 2.4), {}
    for stroke, after in zip(strokes, [*strokes[1:], None], strict=False):
        classes = {note % 12 for note in stroke.notes}
        ways = ({pc: fifths_near(pc, home + shift) for pc in classes} for shift in (0, -2, 2, -4, 4, -6, 6))
        way = min(ways, key=lambda way: max(way.values()) - min(way.values()) + 0.4 * abs(fmean(way.values()) - home))
        (pc, fifths), *others = way.items()
        step = after.notes[-1] - stroke.notes[-1] if after and not others else 0
        if abs(step) == 1 and not -1 <= fifths - key.fifths <= 5:
            led = fifths_near(pc + step, home) + 5 * step
            way[pc] = led if -4 <= led - key.fifths <= 9 and -6 <= led <= 12 else fifths
        found[stroke.start] = way
    return found


def _choose_clefs(stacks: list[Stack], clefs: tuple[str, ...], bar: int, bars: int) -> list[str]:
    """The fewest ledger lines, where each change has a price."""
    costs = [[0.3 * rank for rank in range(len(clefs))] for _ in range(bars)]
    for stack in stacks:
        for rank, clef in enumerate(clefs):
            beyond = max(abs(note - _MIDDLE_LINES[clef]) for note in stack.notes) - _EASY_SEMITONES
            costs[stack.start // bar][rank] += max(beyond, 0) + _RARE_CLEFS.get(clef, 0)
    totals, before = [2.0 * rank for rank in range(len(clefs))], []
    for row in costs:
        best = totals.index(min(totals))
        before.append([rank if total <= totals[best] + _CHANGE_COST else best for rank, total in enumerate(totals)])
        totals = [min(total, totals[best] + _CHANGE_COST) + cost for total, cost in zip(totals, row, strict=True)]
    rank, chosen = totals.index(min(totals)), []
    for ranks in reversed(before):
        chosen.append(clefs[rank])
        rank = ranks[rank]
    return chosen[::-1]
