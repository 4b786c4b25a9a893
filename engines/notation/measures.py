"""Cuts staves into measures of note values, with their rests, ties, stems, beams and accidentals."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain, groupby, pairwise
from typing import Literal, NamedTuple

from ..rhythm.ensemble import PartScore
from ..rhythm.score import Score
from ..rhythm.signatures import Signatures, signatures_of
from ..theory.keys import Key
from ..theory.meters import EIGHTH, HALF, QUARTER, SIXTEENTH, Bar, Bars, is_triplet
from ..theory.notes import fifths_name
from .staves import Staff, WrittenChord
from .values import find_triplets, note_values

_PICKUP_NOTES = 40  # enough to hold any triplet that a pickup begins in
_LEAST_MULTI_BAR_REST = 2


class Pitch(NamedTuple):
    """A note as it is spelled."""

    step: str
    alter: int  # semitones
    octave: int

    @classmethod
    def spelled(cls, fifths: int, note: int = 60) -> Pitch:
        """Return the pitch of a MIDI note, from its position on the line of fifths."""
        name = fifths_name(fifths)
        alter = name.count("#") - name.count("b")
        return cls(name[0], alter, (note - alter) // 12 - 1)


@dataclass
class NoteValue:
    """A rest, or the noteheads on one stem. A long chord is several of these, tied."""

    chord: WrittenChord
    start: int
    length: int  # 0 for a grace note
    value: float  # the length that it looks, in ticks: a triplet's eighth is an eighth
    triplet: range | None = None  # the ticks of the triplet that it is in
    hidden: bool = False  # a rest that only fills its voice
    stem: Literal["up", "down", "none"] | None = None  # None leaves it to the engraver
    beams: list[str] = field(default_factory=list)  # in MusicXML's words, from the outermost
    accidentals: set[Pitch] = field(default_factory=set)  # the pitches that show theirs
    trill_alter: int | None = None  # the accidental over its trill

    @property
    def pitches(self) -> list[Pitch]:
        return list(map(Pitch.spelled, self.chord.spellings, self.chord.notes))

    @property
    def is_tied_back(self) -> bool:
        return bool(self.chord.notes) and self.start > self.chord.start

    @property
    def is_tied_on(self) -> bool:
        return bool(self.chord.notes) and self.start + self.length < self.chord.end

    @property
    def flags(self) -> int:
        """How many flags or beams it has."""
        flags = 0
        while self.chord.notes and self.value < QUARTER / 2**flags:
            flags += 1
        return flags


@dataclass(frozen=True)
class Measure:
    """One bar of one staff."""

    clef: str
    voices: list[list[NoteValue]]  # each of which fills it

    @property
    def is_empty(self) -> bool:
        return not any(value.chord.notes for voice in self.voices for value in voice)


def first_tick(score: Score) -> int:
    """Return where the first bar begins: 0, unless it is a pickup.

    A pickup of over half a bar is written as a whole bar with rests, and none begins inside a triplet.
    """
    score = score.whole if isinstance(score, PartScore) else score
    meter = score.meter
    first = score.notes[0].start if score.notes else 0
    if 2 * first < meter.bar:
        return 0
    boundaries = {tick for note in score.notes[:_PICKUP_NOTES] for tick in (note.start, note.end)}
    if triplet := find_triplets(boundaries, signatures_of(score).bars).get(first):
        return triplet.start
    return first // meter.beat * meter.beat if first % EIGHTH else first


def measures(staff: Staff, signatures: Signatures, start: int) -> list[Measure]:
    """Return a staff's bars, of which the first begins at the tick `start`."""
    last = signatures.bars.numbered(len(staff.clefs) - 1)
    by_voice = [_by_bar(voice, signatures.bars, start, last) for voice in staff.voices]
    accidentals = _Accidentals(signatures.keys[0])
    bars: list[Measure] = []
    for clef, *voices in zip(staff.clefs, *by_voice, strict=True):
        place = signatures.bars.numbered(len(bars))
        if key := signatures.keys.get(place.start):
            accidentals = _Accidentals(key)
        bar = Measure(clef, _arranged(voices))
        if bars and bar.is_empty:  # a change of clef waits for the notes, and so is never inside a multi-bar rest
            bar = replace(bar, clef=bars[-1].clef)
        accidentals.mark(bar)
        for voice in bar.voices:
            _add_beams(voice, place)
        bars.append(bar)
    return bars


def silent_bars(score: Score, marked: Iterable[int] = ()) -> list[bool]:
    """Return whether each bar has no note, and none of the `marked` ticks."""
    is_silent, bars = [True] * score.bar_count, signatures_of(score).bars
    for first, last in chain(((note.start, note.end - 1) for note in score.notes), ((tick, tick) for tick in marked)):
        for index in range(bars.at(first).number, min(bars.at(last).number + 1, len(is_silent))):
            is_silent[index] = False
    return is_silent


def multi_bar_rests(is_empty: list[bool], changed_bars: Collection[int]) -> dict[int, int]:
    """Return the length of each run of empty bars that is written as one rest, by the index of its first.

    A bar in which the meter, the key or the tempo changes begins another.
    """
    sections = list(accumulate(index in changed_bars for index in range(len(is_empty))))
    groups = groupby(range(len(is_empty)), lambda index: (is_empty[index], sections[index]))
    runs = (list(indices) for (empty, _), indices in groups if empty)
    return {run[0]: len(run) for run in runs if len(run) >= _LEAST_MULTI_BAR_REST}


def _by_bar(chords: list[WrittenChord], bars: Bars, first_start: int, last: Bar) -> list[list[NoteValue]]:
    """Return one voice's values in each bar, with rests in its gaps."""
    values: list[list[NoteValue]] = [[] for _ in range(last.number + 1)]
    triplets = find_triplets({first_start, *(tick for chord in chords for tick in (chord.start, chord.end))}, bars)
    for chord in _with_rests(chords, range(first_start, last.end)):
        for grace in chord.graces:
            value = EIGHTH if len(chord.graces) == 1 else SIXTEENTH
            values[bars.at(chord.start).number].append(NoteValue(grace, chord.start, 0, value, stem="up"))
        for start, length in note_values(chord.start, chord.end, bars, triplets, rest=not chord.notes):
            triplet = triplets[start] if is_triplet(length) else None
            looks = length * (1.5 if triplet else 1)
            values[bars.at(start).number].append(NoteValue(chord, start, length, looks, triplet))
    return values


def _with_rests(chords: list[WrittenChord], ticks: range) -> Iterator[WrittenChord]:
    """Yield the chords with a rest, which may have no length, in each gap."""
    start = ticks.start
    for chord in chords:
        yield WrittenChord(start, chord.start, [])
        yield chord
        start = chord.end
    yield WrittenChord(start, ticks.stop, [])


def _arranged(voices: list[list[NoteValue]]) -> list[list[NoteValue]]:
    """Return the voices that a bar needs. Two get opposite stems.

    The lower shows the rests between its notes, and those before an entry that the upper does not share.
    """
    upper, *others = voices
    lower = next((voice for voice in others if any(value.chord.notes for value in voice)), None)
    if lower is None:
        return [upper]
    if not any(value.chord.notes for value in upper):
        for value in upper:
            value.hidden = True
        return [upper, lower]
    upper_starts = {value.start for value in upper}
    for value in upper:
        value.stem = "up"
    note_starts = [value.start for value in lower if value.chord.notes]
    enters_alone = note_starts[0] not in upper_starts
    for value in lower:
        value.stem = "down"
        is_needed = value.start < note_starts[-1] and (enters_alone or value.start > note_starts[0])
        value.hidden = not (value.chord.notes or value.triplet or is_needed)
    return [upper, lower]


class _Accidentals:
    """Follows what a staff's accidentals have put in force, bar by bar."""

    def __init__(self, key: Key) -> None:
        self._signature = {
            pitch.step: pitch.alter for pitch in map(Pitch.spelled, range(key.fifths - 1, key.fifths + 6))
        }
        self._last_bar: dict[str, int] = {}  # how each letter was last altered there, in any octave

    def mark(self, bar: Measure) -> None:
        """Show each accidental that is needed, and a cautionary one where this bar or the last could mislead."""
        in_force: dict[tuple[str, int], int] = {}  # by letter and octave
        this_bar: dict[str, int] = {}
        for value in sorted(chain(*bar.voices), key=lambda value: (value.start, value.length > 0)):
            for pitch in () if value.chord.is_slash else value.pitches:
                step, alter, octave = pitch
                if not value.is_tied_back:
                    expected = in_force.get((step, octave), self._signature[step])
                    remembered = this_bar.get(step, self._last_bar.get(step, alter))
                    if alter != expected or alter != remembered:
                        value.accidentals.add(pitch)
                    in_force[step, octave] = alter
                this_bar[step] = alter
            if value.chord.trill and not value.is_tied_back:
                step, alter, octave = _upper_neighbour(value.chord)
                if alter != in_force.get((step, octave), self._signature[step]):
                    value.trill_alter = alter
        self._last_bar = this_bar


def _upper_neighbour(chord: WrittenChord) -> Pitch:
    """Return the note that a trill alternates with, which is on the next letter."""
    fifths_up = {1: -5, 2: 2}.get(chord.trill, 2)  # a minor second, and a major one
    return Pitch.spelled(chord.spellings[-1] + fifths_up, chord.notes[-1] + chord.trill)


def _add_beams(voice: list[NoteValue], bar: Bar) -> None:
    """Beam a bar's short notes so that the beats show. A rest ends a beam, as does the edge of a long triplet."""
    timed = [value for value in voice if value.length]
    spans = _beam_spans(timed, bar)

    def span(value: NoteValue) -> range | int:
        return value.triplet if value.triplet and len(value.triplet) > EIGHTH else spans[value.start]

    for (is_short, _), group in groupby(timed, lambda value: (value.flags > 0, span(value))):
        if is_short:
            _beam(list(group))
    for (is_grace, _), group in groupby(voice, lambda value: (not value.length, value.start)):
        if is_grace:
            _beam(list(group))


def _beam_spans(values: list[NoteValue], bar: Bar) -> dict[int, int]:
    """Return where in the bar each value's beam could begin, by the value's start.

    That is at each beat. But a half bar of plain eighths in 4/4 or 2/2, and a whole bar of them in 3/4, is one beam.
    """
    meter = bar.meter
    unit = meter.beat if meter.is_compound and meter.lower >= 8 else QUARTER
    last_unit = max(meter.bar // unit - 1, 0) * unit  # which takes the odd eighth of 5/8 or 7/8
    run = meter.bar if (meter.upper, meter.lower) == (3, 4) else HALF if meter.bar % HALF == 0 < meter.bar - HALF else 0
    eighths = {value.start - bar.start for value in values if value.length == EIGHTH and value.chord.notes}
    spans = {}
    for value in values:
        position = value.start - bar.start
        spans[value.start] = min(position - position % unit, last_unit)
        if run and not meter.is_compound:
            run_start = position - position % run
            if eighths.issuperset(range(run_start, run_start + run, EIGHTH)):
                spans[value.start] = run_start
    return spans


def _beam(values: list[NoteValue]) -> None:
    if len(values) < 2:
        return
    flags = [0, *(value.flags for value in values), 0]
    for value, (before, own), after in zip(values, pairwise(flags), flags[2:], strict=False):
        for level in range(1, own + 1):
            if before >= level:
                value.beams.append("continue" if after >= level else "end")
            elif after >= level:
                value.beams.append("begin")
            else:  # a hook points to the note with which it makes up a longer value
                leads = not before or (after and value.start % (2 * value.length) == 0)
                value.beams.append("forward hook" if leads else "backward hook")
