"""Quantises a performance into a score: where each note is written, how long it is, and in what key.

Positions and lengths are in ticks.
"""

from __future__ import annotations

import math
from bisect import bisect
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from ..theory.keys import Key
from ..theory.meters import Meter
from ..transcription.performance import Performance, PlayedChord, PlayedNote
from .beat_tracking import BeatTrack, track_click
from .costs import RhythmCosts
from .hands import is_for_two_hands, left_hand_counts
from .key_finding import estimate_key
from .lengths import Length, final_bar_line, written_lengths
from .meter_finding import find_rhythm
from .networks import RhythmEvidence, rhythm_evidence
from .onset_features import onset_features
from .onsets import OnsetGroup, is_one_line, onset_groups, top_notes
from .options import ScoreOptions
from .ornaments import Principal, Trill, beat_onset, principals, with_mordents, with_trills

__all__ = ["Score", "WrittenNote", "estimate_key", "quantise"]

_DEFAULT_BPM = 120.0  # of a score with no notes
_JOINED_PROBABILITY = 0.5  # with more, the network has two onsets written at one position,
_JOINED_SECONDS = 0.15  # if they are no further apart than this
_HELD_ENDING_INTERVALS, _HELD_ENDING_LOG_ODDS = 2, 2.0  # a last note that is so much longer tends to begin a bar
_DOWNBEAT_TOLERANCE_SECONDS = 0.2  # how far from a note a downbeat may be given, and still mean that note
# A change of chord this near to a bar line, or to the middle of a bar of four, belongs there.
_BAR_LINE_PULL_BEATS, _HALF_BAR_PULL_BEATS = 0.85, 0.7


@dataclass
class WrittenNote:
    start: int  # in ticks from the first bar line, which a pickup comes after
    end: int
    note: int  # the MIDI number, as it sounds
    velocity: int
    graces: tuple[int, ...] = ()  # the grace notes that lead to it, in order
    trill: int | None = None  # the note above, with which it alternates
    staccato: bool = False
    left_hand: bool = False


@dataclass(frozen=True)
class Score:
    """A quantised performance, not yet laid out on staves."""

    notes: list[WrittenNote]
    chords: dict[int, PlayedChord]  # by tick
    bpm: float  # in the meter's beats, such as dotted quarters in 6/8
    key: Key
    meter: Meter
    beat_track: BeatTrack | None = None
    swing: bool = False  # its even eighths are played long and short
    notes_left_out: int = 0  # played notes that are lost, because two were quantised to one position

    @property
    def bar_count(self) -> int:
        return max(1, math.ceil(max((note.end for note in self.notes), default=0) / self.meter.bar))

    def tick_at(self, seconds: float) -> float:
        """Return the position in the score of a time in the recording."""
        return self.beat_track.tick_at(seconds) if self.beat_track else 0.0


def quantise(played: Performance, options: ScoreOptions, *, poly: bool, instrument: str | None = None) -> Score:
    """Find the meter and the beat, and give each note and chord its written position and length."""
    if not played.notes:
        bpm = options.tempo_bpm or _DEFAULT_BPM
        return Score(notes=[], chords={}, bpm=bpm, key=options.key or estimate_key([]), meter=options.meter or Meter())
    groups, evidence, network = heard_groups(played.notes)
    track, meter = _rhythm(groups, evidence, network, options, poly=poly)
    chords = _principals_by_tick(track.ticks.tolist(), groups, poly=poly)
    if empty_bars := min(chords) // meter.bar:  # after a downbeat that was given in the silence before the music
        track = replace(track, ticks=track.ticks - empty_bars * meter.bar)
        chords = {tick - empty_bars * meter.bar: chord for tick, chord in chords.items()}
    has_two_hands = is_for_two_hands([note.note for note in played.notes], instrument, poly=poly)
    notes = _written_notes(chords, track, meter, options.grid, poly=poly, has_two_hands=has_two_hands)
    kept = sum(principal.played_count for chord in chords.values() for principal in chord)
    return Score(
        notes=notes,
        chords=_chord_changes(played.chords, track, meter, notes[0].start),
        bpm=60 / track.beat_seconds,
        key=options.key or estimate_key(played.notes),
        meter=meter,
        beat_track=track,
        swing=track.swing,
        notes_left_out=len(played.notes) - kept,
    )


def heard_groups(notes: list[PlayedNote]) -> tuple[list[OnsetGroup], RhythmEvidence, str]:
    """Return the notes that are written together, with their grace notes; the evidence on each; and its network."""
    groups = onset_groups(with_mordents(with_trills(notes)))
    network = "line" if is_one_line(groups) else "texture"
    evidence = rhythm_evidence(onset_features(groups, network), network)
    gaps = np.array([following[0].onset - group[-1].onset for group, following in pairwise(groups)] + [np.inf])
    lasts = np.flatnonzero((np.exp(evidence.joined[:, 1]) < _JOINED_PROBABILITY) | (gaps > _JOINED_SECONDS))
    joined = [list(chain(*groups[before + 1 : last + 1])) for before, last in pairwise([-1, *lasts.tolist()])]
    return joined, RhythmEvidence(*(head[lasts] for head in evidence)), network


def _rhythm(
    groups: list[OnsetGroup], evidence: RhythmEvidence, network: str, options: ScoreOptions, *, poly: bool
) -> tuple[BeatTrack, Meter]:
    """Return each group's position, and the meter. A group with no notes may be inserted, to mark a bar line."""
    onsets = [beat_onset(group, poly=poly) for group in groups]
    downbeat_seconds, downbeat_index = options.downbeat_seconds, None
    if options.strict_tempo and options.tempo_bpm and options.meter and downbeat_seconds is not None:
        bar_seconds = 60 / options.tempo_bpm * options.meter.bar / options.meter.beat
        silence_end = onsets[0] - 2 * _DOWNBEAT_TOLERANCE_SECONDS
        bar_line_seconds = silence_end - (silence_end - downbeat_seconds) % bar_seconds
        _, evidence = _mark_downbeat(onsets, groups, evidence, bar_line_seconds)
        costs = RhythmCosts(options.meter, options.grid, options.tempo_bpm, evidence)
        return track_click(onsets, costs, options.tempo_bpm), options.meter
    if len(onsets) > 1 and groups[-1][-1].offset - onsets[-1] > _HELD_ENDING_INTERVALS * np.median(np.diff(onsets)):
        evidence.downbeat[-1, :, 1] += _HELD_ENDING_LOG_ODDS
    if downbeat_seconds is not None:
        downbeat_index, evidence = _mark_downbeat(onsets, groups, evidence, downbeat_seconds)
    return find_rhythm(onsets, top_notes(groups), evidence, network, options, downbeat_index)


def _mark_downbeat(
    onsets: list[float], groups: list[OnsetGroup], evidence: RhythmEvidence, downbeat_seconds: float
) -> tuple[int, RhythmEvidence]:
    """Return the index of the onset on the given downbeat. If that falls in a rest, insert one with no notes."""
    index = min(range(len(onsets)), key=lambda each: abs(onsets[each] - downbeat_seconds))
    if abs(onsets[index] - downbeat_seconds) > _DOWNBEAT_TOLERANCE_SECONDS:
        index = bisect(onsets, downbeat_seconds)
        onsets.insert(index, downbeat_seconds)
        groups.insert(index, [])
        evidence = RhythmEvidence(*(np.insert(head, index, -np.log(head.shape[-1]), axis=0) for head in evidence))
    return index, evidence


def _principals_by_tick(ticks: list[int], groups: list[OnsetGroup], *, poly: bool) -> dict[int, list[Principal]]:
    """Return the notes at each tick, from the lowest. Of one pitch, or of any without `poly`, the longest is kept."""
    by_tick: dict[int, OnsetGroup] = {}
    for tick, group in zip(ticks, groups, strict=True):
        by_tick.setdefault(tick, []).extend(group)
    chords = {}
    for tick, group in by_tick.items():
        by_length = sorted(principals(group, poly=poly), key=lambda each: each.note.offset - each.note.onset)
        if kept := {each.note.note if poly else 0: each for each in by_length}:
            chords[tick] = [kept[pitch] for pitch in sorted(kept)]
    return chords


def _written_notes(
    chords: dict[int, list[Principal]], track: BeatTrack, meter: Meter, grid: str, *, poly: bool, has_two_hands: bool
) -> list[WrittenNote]:
    """Divide the notes between the hands, and give them their lengths."""
    played = [[each.note for each in chord] for chord in chords.values()]
    splits = left_hand_counts(played) if has_two_hands else [0] * len(chords)
    notes = []
    for is_left in (True, False):
        taken = [
            chord[:split] if is_left else chord[split:] for chord, split in zip(chords.values(), splits, strict=True)
        ]
        part = {tick: chord for tick, chord in zip(chords, taken, strict=True) if chord}
        played_part = {tick: [each.note for each in chord] for tick, chord in part.items()}
        lengths = written_lengths(played_part, track, meter, grid, poly=poly)
        for (start, chord), chord_lengths in zip(part.items(), lengths, strict=True):
            notes += [_written(start, *each, is_left) for each in zip(chord, chord_lengths, strict=True)]
    notes.sort(key=lambda note: (note.start, note.note))

    last_start = notes[-1].start
    last_end = final_bar_line(last_start, max(note.end for note in notes if note.start == last_start), meter)
    next_starts: dict[int, int] = {}
    for note in reversed(notes):  # a note is cut short by the next of its pitch or, without `poly`, of any
        note.end = min(note.end, next_starts.get(note.note * poly, last_end))
        next_starts[note.note * poly] = note.start
    return notes


def _written(start: int, principal: Principal, length: Length, left_hand: bool) -> WrittenNote:
    played, graces = principal
    return WrittenNote(
        start,
        length.end,
        played.note,
        played.velocity,
        graces=tuple(grace.note for grace in graces),
        trill=played.upper if isinstance(played, Trill) else None,
        staccato=length.staccato,
        left_hand=left_hand,
    )


def _chord_changes(
    chords: list[PlayedChord], track: BeatTrack, meter: Meter, first_tick: int
) -> dict[int, PlayedChord]:
    """Return each change of chord by the tick of its beat, or `first_tick` if that is later."""
    ticks = _chord_beats([track.tick_at(chord.start) for chord in chords], meter)
    by_tick = {max(first_tick, tick): chord for tick, chord in zip(ticks, chords, strict=True)}
    changes: dict[int, PlayedChord] = {}
    previous = None
    for tick, chord in by_tick.items():
        if (chord.harmony, chord.bass) != previous:
            changes[tick] = chord
        previous = chord.harmony, chord.bass
    return changes


def _chord_beats(ticks: list[float], meter: Meter) -> list[int]:
    """Return the beat of each chord: the nearest, or a strong one close by that is the nearest to no other chord."""
    pulls = {meter.bar: _BAR_LINE_PULL_BEATS}
    if meter.beats_per_bar == 4:
        pulls[meter.bar // 2] = _HALF_BAR_PULL_BEATS
    beats = [round(tick / meter.beat) * meter.beat for tick in ticks]
    for step, pull_beats in pulls.items():
        for index, tick in enumerate(ticks):
            strong = round(tick / step) * step
            if abs(strong - tick) < pull_beats * meter.beat and strong not in beats[max(index - 1, 0) : index + 2]:
                beats[index] = strong
    return beats
