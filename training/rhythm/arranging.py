"""Makes excerpts of the scores: reduced, rebarred, simplified, accompanied, in canon, strummed or syncopated."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Container, Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from tonewire.engines.theory.meters import EIGHTH, QUARTER, SIXTEENTH, TRIPLET_EIGHTH, Meter
from tonewire.engines.theory.scales import MODES

from .scores import LEFT_HAND, RIGHT_HAND, VOICE, Note, Piece

_FEWEST_NOTES = 8
_MAJOR_SCALE = MODES["major"]
# By the beats of a bar of quarters: the meters that it can be cut down to, and the eighths that each then loses.
_CUTS = {
    4: [(Meter(3, 4), (2, 3)), (Meter(3, 4), (6, 7)), (Meter(6, 8), (1, 5)), (Meter(6, 8), (3, 7))],
    3: [(Meter(2, 4), (2, 3)), (Meter(2, 4), (4, 5))],
    2: [(Meter(3, 8), (1,)), (Meter(3, 8), (3,))],
}
_TRIAD_PREFERENCES = np.array([0.3, 0.1, 0, 0.2, 0.3, 0.1, -0.2])  # by the degree of the root
# A figure names the tones of an open chord, from the bass, that each of its steps plays.
_BASS, _UPPER, _ALL = (0,), (2, 3, 4), (0, 1, 3)
_FIGURES = {
    2: [(_BASS, _UPPER), (_ALL, _ALL), ((0,), (2,)), ((), _UPPER), ((0, 2), (1,))],
    3: [(_BASS, _UPPER, _UPPER), ((0,), (1,), (3,)), ((2,), (3,), (4,)), (_ALL, _ALL, _ALL), (_BASS, (), _UPPER)],
    4: [((2,), (4,), (3,), (4,)), ((0,), (1,), (2,), (3,)), (_BASS, _UPPER, _UPPER, _UPPER), (_ALL,) * 4],
    6: [((0,), (1,), (2,), (3,), (2,), (1,)), ((2,), (4,), (3,), (4,), (3,), (4,)), (_ALL,) * 6],
}


def excerpt(piece: Piece, onsets: int, rng: Generator, *, from_start: bool) -> Piece:
    """Return whole bars with about so many onsets, transposed."""
    starts, bar = piece.starts, piece.meter.bar
    first = 0 if from_start else int(rng.integers(max(1, len(starts) - onsets)))
    start = starts[first] // bar * bar
    end = (starts[min(first + onsets, len(starts) - 1)] // bar + 1) * bar
    shift = int(rng.integers(-5, 4))
    first_note, end_note = (bisect_left(piece.notes, tick, key=lambda note: note.start) for tick in (start, end))
    notes = [
        Note(at - start, length, note + shift, *rest) for at, length, note, *rest in piece.notes[first_note:end_note]
    ]
    return replace(piece, notes=notes, fifths=piece.fifths + 7 * shift, is_opening=piece.is_opening and not first)


def reduced(piece: Piece, rng: Generator) -> Piece:
    """Return all of the parts or some, with their unisons merged."""
    lowest = max(note.part for note in piece.notes)
    choices = [range(lowest + 1), (0, lowest), (0, 1, lowest), (0, 2, lowest), (0,)]
    return _of_parts(piece, choices[rng.choice(len(choices), p=(0.5, 0.17, 0.13, 0.12, 0.08))])


def for_piano(song: Piece, rng: Generator) -> Piece:
    """Return a song's piano part, alone or with the voice, or else the voice over the left hand."""
    choices = [(RIGHT_HAND, LEFT_HAND), (VOICE, RIGHT_HAND, LEFT_HAND), (VOICE, LEFT_HAND)]
    return _of_parts(song, choices[rng.choice(len(choices), p=(0.45, 0.4, 0.15))])


def trimmed(piece: Piece, rng: Generator) -> Piece:
    """Return an excerpt that breaks off within its last bar, and that may begin within its first."""
    first = rng.uniform(0, piece.meter.bar) * (not piece.is_opening and rng.random() < 0.35)
    end = piece.notes[-1].start - rng.uniform(0, piece.meter.bar)
    notes = [note for note in piece.notes if first <= note.start < end]
    return replace(piece, notes=notes) if len(notes) > _FEWEST_NOTES else piece


def rebarred(piece: Piece, rng: Generator) -> Piece:
    """Return the music with some eighths cut from each bar, so that its meter cannot be known by heart."""
    if piece.meter.lower != 4 or piece.meter.upper not in _CUTS:
        return piece
    choices = _CUTS[piece.meter.upper]
    meter, cut = choices[rng.integers(len(choices))]
    eighths = np.arange(max(note.start + note.length for note in piece.notes) // EIGHTH + 1)
    is_kept = ~np.isin(eighths % (piece.meter.bar // EIGHTH), cut)
    spans = [(note.start, note.start + note.length) for note in piece.notes]
    moved = np.interp(spans, EIGHTH * eighths, EIGHTH * (np.cumsum(is_kept) - is_kept)).round(3).tolist()
    notes = [
        note._replace(start=start, length=end - start)
        for note, (start, end) in zip(piece.notes, moved, strict=True)
        if is_kept[int(note.start // EIGHTH)]
    ]
    return replace(piece, meter=meter, notes=notes) if len(notes) > _FEWEST_NOTES else piece


def in_canon(piece: Piece, rng: Generator) -> Piece:
    """Return a tune in two or three voices that enter in turn, as in a fugue. Some have a plainer rhythm."""
    registers = ((0, -12), (0, -17), (0, -5, -24), (0, -12, -17), (5, -7, -19))[rng.integers(5)]
    delay = piece.meter.bar * int(rng.choice((1, 2, 4)))
    notes = []
    for entry, part in enumerate(rng.permutation(len(registers)).tolist()):
        voice = simplified(piece, rng) if rng.random() < 0.4 else piece
        notes += [Note(n.start + entry * delay, n.length, n.note + registers[part], part) for n in voice.notes]
    notes = [note for note in notes if note.start <= piece.notes[-1].start + delay]
    return _of_parts(replace(piece, notes=notes), range(len(registers)))


def _of_parts(piece: Piece, parts: Container[int]) -> Piece:
    once = {(note.start, note.length > 0, note.note): note for note in piece.notes if note.part in parts}
    return replace(piece, notes=[once[key] for key in sorted(once)]) if len(once) > _FEWEST_NOTES else piece


def top_part(piece: Piece, rng: Generator) -> Piece:
    """Return the highest part as one line, if it plays."""
    once = {(note.start, note.length > 0): note for note in piece.notes if note.part == 0}
    return replace(piece, notes=[once[key] for key in sorted(once)]) if len(once) > _FEWEST_NOTES else piece


def as_waltz(piece: Piece) -> Piece:
    """Return a tune in 6/8 with each of its beats as a bar of 3/4."""
    notes = [note._replace(start=2 * note.start, length=2 * note.length) for note in piece.notes]
    return replace(piece, meter=Meter(3, 4), notes=notes)


def in_double_bars(piece: Piece) -> Piece:
    """Return a tune with its bars joined in pairs, from the first whole one."""
    shift = piece.meter.bar * (piece.notes[0].start > 0)
    notes = [note._replace(start=note.start + shift) for note in piece.notes]
    return replace(piece, meter=Meter(2 * piece.meter.upper, piece.meter.lower), notes=notes)


def simplified(piece: Piece, rng: Generator) -> Piece:
    """Return a tune with the plainer rhythm of a song: weak notes are left out, in a pattern that each phrase has."""
    meter = piece.meter
    phrase = 4 * meter.bar
    ticks = np.arange(phrase)
    step = EIGHTH if meter.is_compound else meter.beat
    group = 3 * step if meter.upper % 3 == 0 else 2 * step
    shares = np.select(
        [ticks % meter.bar == 0, ticks % group == 0, ticks % group == group - step, ticks % step == 0],
        [1, 0.9, rng.uniform(0.7, 1), rng.uniform(0.3, 0.9)],
        rng.uniform(0.1, 0.7) * (ticks % (step // 2) == 0),
    )
    shares[phrase - meter.bar + 1 : phrase - step] *= rng.uniform(0, 0.8)  # a phrase ends on a long note
    is_kept = np.repeat(rng.random(phrase // step), step) < shares
    is_dotted = (ticks % group == step) & (rng.random(phrase) < rng.uniform(0, 0.35))
    first_bar_line = meter.bar * (piece.notes[0].start > 0)
    pitches = {}
    for note in piece.notes:
        place = round(note.start - first_bar_line) % phrase
        if note.length and (is_kept[place] or rng.random() < 0.05):
            pitches[note.start + is_dotted[place] * (step // 2)] = note.note
    starts = sorted(pitches)
    if len(starts) <= _FEWEST_NOTES:
        return piece
    ends = [*starts[1:], starts[-1] + meter.bar - starts[-1] % meter.bar]
    notes = [Note(start, end - start, pitches[start]) for start, end in zip(starts, ends, strict=True)]
    return replace(piece, notes=notes)


def syncopated(piece: Piece, rng: Generator) -> Piece:
    """Return a line in which notes come before their beat, and some are left out, as in popular music."""
    early, silent = rng.uniform(0.1, 0.5), rng.uniform(0, 0.3)
    kept = [note for note in piece.notes if note.length and rng.random() > silent] or piece.notes
    notes = kept[:1]
    for note in kept[1:]:
        last, step = notes[-1], EIGHTH if note.start - notes[-1].start > EIGHTH else SIXTEENTH
        if note.start % QUARTER == 0 and note.start - step > last.start and rng.random() < early:
            note = note._replace(start=note.start - step, length=note.length + step)
        notes[-1:] = [last._replace(length=min(note.start - last.start, 2 * last.length)), note]
    return replace(piece, notes=notes)


def accompanied(piece: Piece, rng: Generator) -> Piece:
    """Return a tune over a left hand, whose figure changes now and then."""
    notes = list(piece.notes)
    meter = piece.meter
    for index, (start, length, chord) in enumerate(_harmony(piece, rng)):
        if index == 0 or rng.random() < 0.12:
            steps = (length, length, meter.beat, meter.beat, EIGHTH, EIGHTH, SIXTEENTH)
            step = int(rng.choice(steps if meter.is_compound else (*steps, TRIPLET_EIGHTH)))
            count = length // step
            sizes = [size for size in _FIGURES if count % size == 0 and _fits_beats(size * step, meter)]
            figures = [figure for size in sizes for figure in _FIGURES[size]] or [(_ALL,), (_BASS,), ((0, 2),)]
            figure, holds_bass = figures[rng.integers(len(figures))], rng.random() < 0.3
        for place in range(count):
            for tone in figure[place % len(figure)]:
                is_held = holds_bass and place % len(figure) == 0
                notes.append(
                    Note(start + place * step, step * len(figure) if is_held else step, chord[tone], LEFT_HAND)
                )
    once = {(note.start, note.length > 0, note.note): note for note in notes}
    return replace(piece, notes=[once[key] for key in sorted(once)])


def strummed(piece: Piece, rng: Generator) -> Piece:
    """Return a tune's chords alone, in a random pattern that varies a little from bar to bar."""
    meter, step = piece.meter, int(rng.choice((EIGHTH, EIGHTH, SIXTEENTH)))
    ticks = np.arange(0, meter.bar, step)
    shares = np.select([ticks == 0, ticks % meter.beat == 0, ticks % EIGHTH == 0], [1, 0.75, 0.55], 0.3)
    pattern, picks_bass = rng.random(len(ticks)) < shares, rng.random() < 0.4
    strokes = []
    for start, length, chord in _harmony(piece, rng):
        for tick in range(start, start + length, step):
            if pattern[tick % meter.bar // step] != (rng.random() < 0.06):
                strings = chord[:1] if picks_bass and tick == start else chord[2 * (tick % meter.beat > 0) :]
                strokes.append((tick, strings))
    notes = [Note(tick, end - tick, note) for (tick, strings), (end, _) in pairwise(strokes) for note in strings]
    return replace(piece, notes=notes) if len(strokes) > _FEWEST_NOTES else piece


def _fits_beats(ticks: int, meter: Meter) -> bool:
    return ticks % meter.beat == 0 or meter.beat % ticks == 0


def _harmony(piece: Piece, rng: Generator) -> Iterator[tuple[int, int, list[int]]]:
    """Yield the start and the length of each bar or half bar, and the triad that fits its melody, as an open chord."""
    meter, tonic = piece.meter, 7 * piece.fifths % 12
    length = meter.bar // 2 if meter.bar // meter.beat % 2 == 0 and rng.random() < 0.5 else meter.bar
    weights = np.zeros((int(piece.notes[-1].start // length) + 1, 12))
    for note in piece.notes:
        weights[int(note.start // length), (note.note - tonic) % 12] += note.length * (1 + (note.start % length == 0))
    triads = np.array([[_MAJOR_SCALE[(root + step) % 7] for step in (0, 2, 4)] for root in range(7)])
    fits = weights[:, triads].sum(axis=2) / length + _TRIAD_PREFERENCES + rng.normal(0, 0.1, (len(weights), 7))
    lowest = int(rng.integers(34, 44))
    for index, triad in enumerate(triads[fits.argmax(axis=1)].tolist()):
        if index * length >= piece.notes[0].start:
            bass, middle, top = np.roll(triad, -int(rng.random() < 0.2)).tolist()
            third, fifth = (middle - bass) % 12, (top - bass) % 12
            root = lowest + (tonic + bass - lowest) % 12
            yield index * length, length, [root + step for step in (0, fifth, 12, 12 + third, 12 + fifth)]
