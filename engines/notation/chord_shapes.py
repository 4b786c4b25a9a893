"""The shapes with which a chart's chords were played."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby

from .chord_symbols import ChordSymbol
from .fingering.fretboard import FINGERS, Fretboard, Place, Shape
from .strummed_shapes import Votes, can_be_strummed, elected_shape, weightiest_chord
from .tablature import Tablature

_LEAST_NOTE_SHARE = 0.2  # of the commonest note's strokes: one that sounds less often was hit by accident
_LEAST_OTHER_STROKES = 4  # of a chord's second shape
_LEAST_STRINGS = 2
_TRIAD_TONES = 3
_LEAST_FRETS_SHOWN = 4
_FULL_SHAPE_STRINGS = 4
_PARTIAL_SEMITONES = (12, 19, 24)  # from a note up to its second, third and fourth partials


@dataclass(frozen=True)
class Diagram:
    """A chord's shape. Frets are counted from the capo."""

    frets: tuple[int | None, ...]  # from the bottom line of tablature; None is a string that is not played

    @property
    def shown_frets(self) -> range:
        """The frets of its grid, which begins at the nut if the shape is near that."""
        fretted = [fret for fret in self.frets if fret] or [1]
        first = 1 if max(fretted) <= _LEAST_FRETS_SHOWN else min(fretted)
        return range(first, max(first + _LEAST_FRETS_SHOWN, max(fretted) + 1))

    @property
    def barre(self) -> range:
        """The indices of the strings that the first finger lies across, if the other fingers are too few."""
        fretted = {index: fret for index, fret in enumerate(self.frets) if fret}
        if len(fretted) <= FINGERS:
            return range(0)
        lowest = [index for index, fret in fretted.items() if fret == min(fretted.values())]
        under = range(lowest[0], lowest[-1] + 1)
        return under if len(lowest) > 1 and all(self.frets[index] != 0 for index in under) else range(0)


@dataclass
class _Passage:
    """Strokes under one symbol that are played with one shape."""

    tick: int
    strokes: int = 0
    votes: Votes = field(default_factory=Counter)  # from the notes that are tones of the chord
    is_held: bool = False

    def places(self, fretboard: Fretboard) -> dict[int, Place]:
        """Return its shape, by MIDI note."""
        counts = Counter(note for note, _ in self.votes.elements())
        least = _LEAST_NOTE_SHARE * max(counts.values(), default=0)
        notes = weightiest_chord({note: count for note, count in counts.items() if count >= least}, fretboard)
        return elected_shape(notes, self.votes, fretboard)


def with_shapes(
    symbols: dict[int, ChordSymbol], tablature: Tablature
) -> tuple[dict[int, ChordSymbol], dict[ChordSymbol, Diagram]]:
    """Return the symbols by tick, with one more at each change of shape, and the diagram of each in order.

    A chord's shapes are numbered as they first appear.
    """
    by_symbol: defaultdict[ChordSymbol, list[_Passage]] = defaultdict(list)
    marked, diagrams = dict(symbols), {}
    for symbol, passage in _passages(symbols, tablature):
        lowest = min(passage.places(tablature.fretboard), default=None)
        if lowest is not None and lowest % 12 == symbol.root_pitch_class:  # or its diagram would belie its name
            symbol = replace(symbol, bass=symbol.root)
        by_symbol[symbol].append(passage)
    for symbol, passages in by_symbol.items():
        numbers: dict[Diagram, int] = {}
        for tick, diagram in sorted(_shared_diagrams(passages, tablature.fretboard).items()):
            marked[tick] = replace(symbol, shape=numbers.setdefault(diagram, len(numbers)))
            diagrams[marked[tick]] = diagram
    changes = {next(run)[0]: symbol for symbol, run in groupby(sorted(marked.items()), lambda item: item[1])}
    return changes, {symbol: diagrams[symbol] for symbol in changes.values() if symbol in diagrams}


def _passages(symbols: dict[int, ChordSymbol], tablature: Tablature) -> Iterator[tuple[ChordSymbol, _Passage]]:
    """Yield each symbol with each of its passages: the chords that are held under it, or else all that is played."""
    starts = sorted(symbols)
    held = {tick: chord.ticks[0] for chord in tablature.held_chords for tick in chord.ticks}
    for count, moments in groupby(tablature.moments, lambda chords: bisect_right(starts, chords[0].start)):
        if not count:
            continue
        start = starts[count - 1]
        tones = symbols[start].pitch_classes
        by_chord: dict[int | None, _Passage] = {}
        for chords in moments:
            tick = chords[0].start
            passage = by_chord.setdefault(held.get(tick), _Passage(tick, is_held=tick in held))
            for chord in chords:
                passage.votes.update((note, tablature.place(chord, note)) for note in chord.notes if note % 12 in tones)
            passage.strokes += 1
        main = max(by_chord.values(), key=lambda passage: passage.votes.total())
        passages = [each for each in by_chord.values() if each is main or _is_a_shape(each, tones, tablature.fretboard)]
        passages[0].tick = start
        yield from ((symbols[start], passage) for passage in passages)


def _is_a_shape(passage: _Passage, tones: set[int], fretboard: Fretboard) -> bool:
    """Return whether a passage is held for some time, and has enough of its chord's tones to stand for it."""
    if not passage.is_held or passage.strokes < _LEAST_OTHER_STROKES:
        return False
    return len({note % 12 for note in passage.places(fretboard)}) >= min(len(tones), _TRIAD_TONES)


def _shared_diagrams(passages: list[_Passage], fretboard: Fretboard) -> dict[int, Diagram]:
    """Return the diagram of each passage of one chord, by tick. Those that differ only in missed strings share one."""
    pools: list[tuple[dict[int, Place], list[_Passage]]] = []
    shapes = ((passage.places(fretboard), passage) for passage in passages)
    for places, passage in sorted(shapes, key=lambda pair: (-len(pair[0]), -pair[1].votes.total())):
        for whole, members in pools:
            if can_be_strummed(tuple((places | whole).values())):
                members.append(passage)
                break
        else:
            pools += [(places, [passage])] * (len(places) >= _LEAST_STRINGS)
    diagrams: dict[int, Diagram] = {}
    for _, members in pools:
        pooled = _Passage(0, votes=sum((member.votes for member in members), Counter()))
        diagram = _diagram(_with_masked_strings(pooled.places(fretboard), fretboard), fretboard)
        diagrams |= {member.tick: diagram for member in members}
    return diagrams


def _with_masked_strings(places: dict[int, Place], fretboard: Fretboard) -> Shape:
    """Return a full shape with any gap filled where the hand has a partial of a lower note, which is seldom heard."""
    shape = tuple(places.values())
    if len(shape) < _FULL_SHAPE_STRINGS:
        return shape
    strings, frets = zip(*shape, strict=True)
    for partial in sorted({note + step for note in places for step in _PARTIAL_SEMITONES} - places.keys()):
        for place in fretboard.places(partial):
            is_inside = min(strings) < place.string < max(strings) and min(frets) <= place.fret <= max(frets)
            if is_inside and partial % 12 in {note % 12 for note in places} and can_be_strummed((*shape, place)):
                shape += (place,)
    return shape


def _diagram(shape: Shape, fretboard: Fretboard) -> Diagram:
    return Diagram(tuple(map(dict(shape).get, range(len(fretboard.tuning), 0, -1))))
