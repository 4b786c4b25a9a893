"""Takes away a guitar accompaniment's false pickup.

Strumming stresses the offbeats, so its beat may be found half a beat out, and its bar lines anywhere. But it mostly
begins with a chord on a downbeat, and its chords change at the bar lines.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

import numpy as np

from ..theory.instruments import INSTRUMENTS
from ..theory.meters import EIGHTH, is_triplet
from ..theory.technique import FRETS
from ..transcription.performance import Performance
from .lengths import final_bar_line
from .options import ScoreOptions
from .score import Score, WrittenNote, _chord_changes, quantise

_LEAST_GAIN = 1.03  # in the bars' purity; set on GuitarSet's accompaniments, both whole and cut to begin with a pickup
_LEAST_NOTES_PER_ONSET = 1.5
_LEAST_REPEATED_SHARE = 0.5  # of the notes: those that were in one of the two chords before
_LEAST_BARS = 4


def score_by_ear(played: Performance, options: ScoreOptions, *, poly: bool, instrument: str | None) -> Score:
    """Quantise a performance, and begin it on a bar line if its bars then keep to one harmony clearly better."""
    score = quantise(played, options, poly=poly, instrument=instrument)
    track, meter = score.beat_track, score.meter
    if not track or options.downbeat_seconds is not None or not _may_have_false_pickup(score, instrument):
        return score
    shift = score.notes[0].start
    notes = [replace(note, start=note.start - shift, end=note.end - shift) for note in score.notes]
    if _purity(notes, meter.bar) < _LEAST_GAIN * _purity(score.notes, meter.bar):
        return score
    has_triplets = any(is_triplet(tick) for note in score.notes for tick in (note.start, note.end))
    if shift % meter.beat and (shift % EIGHTH or score.swing or has_triplets):  # these could not be written elsewhere
        given = replace(options, downbeat_seconds=played.notes[0].onset)
        return quantise(played, given, poly=poly, instrument=instrument)
    # A new search would be misled again, and slip back after some bars.
    last_start = notes[-1].start
    last_end = final_bar_line(last_start, last_start + 1, meter)
    for note in notes:
        note.end = min(note.end, last_end)
    track = replace(track, ticks=track.ticks - shift)
    return replace(score, notes=notes, beat_track=track, chords=_chord_changes(played.chords, track, meter, 0))


def _may_have_false_pickup(score: Score, instrument: str | None) -> bool:
    """Return whether a guitar could be repeating chords for some bars, from one that is on no bar line."""
    chords = [{note.note for note in chord} for _, chord in groupby(score.notes, lambda note: note.start)]
    pitches, guitar = set().union(*chords), INSTRUMENTS["guitar"]
    is_fretted = instrument in FRETS if instrument else guitar.lowest <= min(pitches) <= max(pitches) <= guitar.highest
    repeats = sum(
        len(chord & (last | earlier)) for earlier, last, chord in zip(chords, chords[1:], chords[2:], strict=False)
    )
    is_chordal = len(chords[0]) > 1 and len(score.notes) >= _LEAST_NOTES_PER_ONSET * len(chords)
    is_strummed = is_fretted and is_chordal and repeats >= _LEAST_REPEATED_SHARE * len(score.notes)
    return is_strummed and score.notes[0].start > 0 and score.bar_count >= _LEAST_BARS


def _purity(notes: list[WrittenNote], bar_ticks: int) -> float:
    """Return the probability that a note has the pitch class of another from its bar."""
    counts = np.zeros((notes[-1].start // bar_ticks + 1, 12))
    np.add.at(counts, ([note.start // bar_ticks for note in notes], [note.note % 12 for note in notes]), 1)
    return float((counts**2 / np.maximum(counts.sum(axis=1, keepdims=True), 1)).sum() / len(notes))
