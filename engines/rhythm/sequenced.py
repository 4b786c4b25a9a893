"""The score of a MIDI file whose notes lie on its own grid: it is read off, with the file's meters, keys and tempos.

Positions and lengths are in ticks.
"""

from __future__ import annotations

import math
from bisect import bisect, bisect_left
from dataclasses import replace
from functools import partial
from itertools import groupby
from statistics import fmean

import numpy as np

from ..theory.meters import EIGHTH, GRIDS, QUARTER, SIXTEENTH, TRIPLET_EIGHTH, WHOLE, Bars, Meter, is_triplet
from ..transcription.performance import Performance, PlayedChord, PlayedNote
from ..transcription.sequence import SequenceGrid, TempoMap, grid_tick, is_spread
from .beat_tracking import BeatTrack
from .costs import SWUNG_PHASE
from .file_signatures import changes_from, keys_on_bar_lines, meters_on_bar_lines, tempo_marks
from .hands import is_for_two_hands
from .key_finding import estimate_key
from .onsets import OnsetGroup
from .options import MAX_BPM, MIN_BPM, ScoreOptions
from .ornaments import Principal
from .pickups import score_by_ear
from .score import Score, WrittenNote, _chord_changes, _principals_by_tick, _written_notes
from .signatures import SequencedScore, Signatures

_SAME_TEMPO_BPM = 0.5
_OCTAVE_TOLERANCE = 0.08  # a tempo so near to half or double the file's, in octaves, asks for other note values
_MOST_OCTAVES = 2
_TRIPLET_SHARE = 0.2  # of the onsets: with more, a compound meter takes the place of the triplets
_DOWNBEAT_TOLERANCE_SECONDS = 0.1
_GRACE_SECONDS = 0.09  # a note off the grid that comes so soon before one on it is written with that
_OPENING_NOTES = 64  # enough to hold the first note's grace notes or chord
_LONG_BAR_BEATS = 1024
_GATES = (1.0, 0.95, 0.9, 0.85, 0.8)  # the shares of their written lengths for which programs hold notes
_EXACT_ENDS_SHARE = 0.75
_END_TOLERANCE_TICKS = 0.3
_MIN_SWUNG_BEATS, _MIN_SWUNG_SHARE = 6, 0.6  # of the beats that are divided


def score_of(played: Performance, options: ScoreOptions, *, poly: bool, instrument: str | None) -> Score:
    """Return the score by the performance's own grid where that and the options allow, and else by ear."""
    by_ear = partial(score_by_ear, played, poly=poly, instrument=instrument)
    if not (grid := played.sequence) or not played.notes:
        return by_ear(options)
    first_tick = round(grid.tempo_map.tick_at(played.notes[0].onset))
    key = options.key or (changes_from(first_tick, grid.keys)[0] if grid.keys else None)
    has_triplets = _has_triplets(played.notes, grid)
    if not (grid.meters or options.meter):
        file_bpm = grid.tempo_map.quarter_bpm_at(first_tick)
        if options.tempo_bpm or not (grid.states_tempo and MIN_BPM <= file_bpm <= MAX_BPM):
            return by_ear(replace(options, key=key))
        heard = by_ear(replace(options, key=key, tempo_bpm=file_bpm))
        if heard.meter.is_compound and has_triplets:
            return heard
        options = replace(options, meter=Meter(heard.meter.beats_per_bar, 4), downbeat_seconds=_first_downbeat(heard))
    elif (meter := options.meter) and meter.is_compound and meter not in grid.meters.values() and has_triplets:
        return by_ear(replace(options, key=key))  # as with 12/8 for a file in 4/4
    return _read_off(played, grid, options, poly=poly, instrument=instrument)


def _has_triplets(notes: list[PlayedNote], grid: SequenceGrid) -> bool:
    return fmean(is_triplet(round(grid.tempo_map.tick_at(note.onset))) for note in notes) > _TRIPLET_SHARE


def _first_downbeat(heard: Score) -> float | None:
    """Return the time of the first onset that begins a bar."""
    track = heard.beat_track
    downbeats = track.seconds[track.ticks % heard.meter.bar == 0] if track else []
    return max(0.0, float(downbeats[0])) if len(downbeats) else None


def _read_off(
    played: Performance, grid: SequenceGrid, options: ScoreOptions, *, poly: bool, instrument: str | None
) -> Score:
    signatures, tempo_map = _signatures(played.notes, grid, options)
    groups = _groups(played.notes, tempo_map, signatures.bars, options.grid, grid.tolerance_ticks)
    swung_ticks = _swung_ticks(set(groups), signatures) if options.grid == "auto" else set()
    seconds = {tick - (SWUNG_PHASE - EIGHTH) * (tick in swung_ticks): tempo_map.seconds_at(tick) for tick in groups}
    chords = _principals_by_tick(list(seconds), list(groups.values()), poly=poly)
    bpm = signatures.tempos_by_bar[0][1]
    track = _beat_track(seconds, tempo_map, signatures.meters[0], swing=bool(swung_ticks))
    has_two_hands = is_for_two_hands([note.note for note in played.notes], instrument, poly=poly)
    meter = _common_meter(signatures)
    notes = _written_notes(chords, track, meter, options.grid, poly=poly, has_two_hands=has_two_hands)
    if not swung_ticks:
        _give_exact_lengths(notes, chords, tempo_map, signatures.bars, options.grid, poly=poly)
    return SequencedScore(
        notes=notes,
        chords=_chords(played.chords, track, signatures, notes[0].start),
        bpm=bpm,
        key=signatures.keys[0],
        meter=signatures.meters[0],
        beat_track=track,
        swing=track.swing,
        notes_left_out=len(played.notes) - sum(each.played_count for chord in chords.values() for each in chord),
        signatures=signatures,
    )


def _signatures(notes: list[PlayedNote], grid: SequenceGrid, options: ScoreOptions) -> tuple[Signatures, TempoMap]:
    """Return the file's signatures, or the user's, and its tempo map: all from the bar of the first note."""
    end_seconds = max(note.key_offset for note in notes)
    meters = meters_on_bar_lines(grid.meters, round(grid.tempo_map.tick_at(end_seconds)))
    first_tick = round(grid.tempo_map.tick_at(notes[0].onset))
    meter = options.meter or Bars(meters).at(first_tick).meter
    file_bpm = grid.tempo_map.quarter_bpm_at(first_tick) * QUARTER / meter.beat
    scale = _scale_of_values(options.tempo_bpm or file_bpm, file_bpm)
    tempo_map = grid.tempo_map.moved(0, scale)
    if options.downbeat_seconds is not None:
        meters = {_downbeat_tick(notes, tempo_map, options.downbeat_seconds): meter}
    elif options.meter or scale != 1:
        meters = {round(Bars(meters).nearest_line(first_tick) * scale): meter}
    bars = Bars(meters)
    origin = bars.at(min(_groups(notes[:_OPENING_NOTES], tempo_map, bars, options.grid, grid.tolerance_ticks))).start
    keys = keys_on_bar_lines({round(tick * scale): key for tick, key in grid.keys.items()}, bars)
    if options.key or not keys:
        keys = {origin: options.key or estimate_key(notes)}

    tempo_map = tempo_map.moved(-origin)
    start = max(0, round(tempo_map.tick_at(notes[0].onset)))
    end = max(start + 1, round(tempo_map.tick_at(end_seconds)))
    meters = changes_from(origin, meters)
    marks = tempo_marks(tempo_map, Bars(meters), range(start, end))
    signatures = Signatures(meters, changes_from(origin, keys), marks, tempo_map)
    if options.tempo_bpm and abs(options.tempo_bpm - signatures.tempos_by_bar[0][1]) > _SAME_TEMPO_BPM:
        marks = {0: options.tempo_bpm * meters[0].beat / QUARTER}
        signatures = replace(signatures, quarter_bpms=marks, tempo_map=None)
    return signatures, tempo_map


def _scale_of_values(given_bpm: float, file_bpm: float) -> float:
    """Return the power of two by which a given tempo multiplies the note values. Any other leaves them as they are."""
    octaves = math.log2(given_bpm / file_bpm)
    is_multiple = abs(octaves - round(octaves)) < _OCTAVE_TOLERANCE and abs(round(octaves)) <= _MOST_OCTAVES
    return 2.0 ** round(octaves) if is_multiple else 1


def _downbeat_tick(notes: list[PlayedNote], tempo_map: TempoMap, seconds: float) -> int:
    """Return the 16th of the note at a time, or else the nearest eighth."""
    onset = min((note.onset for note in notes), key=lambda each: abs(each - seconds))
    seconds, step = (onset, SIXTEENTH) if abs(onset - seconds) < _DOWNBEAT_TOLERANCE_SECONDS else (seconds, EIGHTH)
    return round(tempo_map.tick_at(seconds) / step) * step


def _snapped(tick: float, bars: Bars, grid: str, tolerance_ticks: float) -> int:
    """Return the nearest point of the grid. With `auto`, that is a triplet's only for a position that lies on it."""
    bar = bars.at(tick)
    position, beat = tick - bar.start, bar.meter.beat
    if grid != "auto":
        phase = position % beat
        return round(tick - phase) + min([*bar.meter.phases(grid), beat], key=lambda each: abs(each - phase))
    straight, triplet = (round(position / step) * step for step in GRIDS[grid])
    is_triplet_note = abs(triplet - position) < min(tolerance_ticks, abs(straight - position))
    return bar.start + (triplet if is_triplet_note and bar.meter.bar % EIGHTH == 0 else straight)


def _groups(
    notes: list[PlayedNote], tempo_map: TempoMap, bars: Bars, grid: str, tolerance_ticks: float
) -> dict[int, OnsetGroup]:
    """Return the notes by the tick at which they are written, with grace notes and spread chords, in order."""
    positions = [tempo_map.tick_at(note.onset) for note in notes]
    ticks = [_snapped(position, bars, grid, tolerance_ticks) for position in positions]
    misses = (abs(_snapped(position, bars, "auto", tolerance_ticks) - position) for position in positions)
    exact = [index for index, miss in enumerate(misses) if miss <= tolerance_ticks]
    groups: dict[int, OnsetGroup] = {}
    for index, note in enumerate(notes):
        after = bisect_left(exact, index)
        following = exact[after] if after < len(exact) else None
        if following != index and index and is_spread(notes[index - 1], note):
            ticks[index] = ticks[index - 1]
        elif following is not None and notes[following].onset - note.onset < _GRACE_SECONDS:
            ticks[index] = ticks[following]
        groups.setdefault(ticks[index], []).append(note)
    return dict(sorted(groups.items()))


def _swung_ticks(ticks: set[int], signatures: Signatures) -> set[int]:
    """Return the onsets that are swung eighths, if most divided beats are long and short, and none is even."""
    if any(meter.beat != QUARTER for meter in signatures.meters.values()):
        return set()
    phases_by_beat: dict[int, set[int]] = {}
    for tick in ticks:
        if tick % QUARTER:
            phases_by_beat.setdefault(tick - tick % QUARTER, set()).add(tick % QUARTER)
    swung = {beat + SWUNG_PHASE for beat, phases in phases_by_beat.items() if phases == {SWUNG_PHASE}}
    is_usual = len(swung) >= max(_MIN_SWUNG_BEATS, _MIN_SWUNG_SHARE * len(phases_by_beat))
    return swung if is_usual and {EIGHTH} not in phases_by_beat.values() else set()


def _beat_track(onset_seconds: dict[int, float], tempo_map: TempoMap, meter: Meter, *, swing: bool) -> BeatTrack:
    """Return a track through the onsets and the changes of tempo, so that it times every beat as the file does."""
    step = QUARTER if swing else 1
    changes = {math.ceil(tick / step) * step for tick in tempo_map.quarter_bpms}
    ticks, seconds = zip(
        *sorted(({tick: tempo_map.seconds_at(tick) for tick in changes} | onset_seconds).items()), strict=True
    )
    first_bpm, last_bpm = (tempo_map.quarter_bpm_at(tick) for tick in (min(onset_seconds), ticks[-1]))
    return BeatTrack(
        ticks=np.array(ticks),
        seconds=np.array(seconds),
        beat_seconds=60 / first_bpm * meter.beat / QUARTER,
        beat_ticks=meter.beat,
        last_beat_seconds=60 / last_bpm * meter.beat / QUARTER,
        swing=swing,
        after_fermata=np.zeros(len(ticks), bool),
        style=0,
        cost=0,
    )


def _common_meter(signatures: Signatures) -> Meter:
    """Return the score's meter or, if that changes, one long bar whose beat fits them all."""
    if len(signatures.meters) == 1:
        return signatures.meters[0]
    return Meter(_LONG_BAR_BEATS, WHOLE // math.gcd(*(meter.beat for meter in signatures.meters.values()), QUARTER))


def _give_exact_lengths(
    notes: list[WrittenNote],
    chords: dict[int, list[Principal]],
    tempo_map: TempoMap,
    bars: Bars,
    grid: str,
    *,
    poly: bool,
) -> None:
    """End each note where the file does, if the file's notes end on its grid, or a fixed share short of it."""
    sources = {(tick, each.note.note): each.note for tick, chord in chords.items() for each in chord}
    lengths = [tempo_map.tick_at(sources[note.start, note.note].key_offset) - note.start for note in notes]

    def exact_share(gate: float) -> float:
        ends = (note.start + length / gate for note, length in zip(notes, lengths, strict=True))
        on_grid = ((end, grid_tick(end, _END_TOLERANCE_TICKS)) for end in ends)
        return fmean(tick is not None and (tick % SIXTEENTH == 0 or tick in chords) for _, tick in on_grid)

    gate = max(_GATES, key=exact_share)
    if exact_share(gate) < _EXACT_ENDS_SHARE:
        return
    next_starts: dict[int, float] = {}
    for note, length in zip(reversed(notes), reversed(lengths), strict=True):
        end = _written_end(note.start + length, note.start + length / gate, bars, grid)
        if end > note.start:
            note.end, note.staccato = int(min(end, next_starts.get(note.note * poly, math.inf))), False
        next_starts[note.note * poly] = note.start


def _written_end(earliest: float, latest: float, bars: Bars, grid: str) -> int:
    """Return the point of the grid at `latest`, or else the last eighth after `earliest`, as of a note that is tied."""
    end = _snapped(latest, bars, grid, _END_TOLERANCE_TICKS)
    if grid != "auto" or (abs(end - latest) <= _END_TOLERANCE_TICKS and (end % SIXTEENTH == 0 or earliest == latest)):
        return end
    bar = bars.at(latest + _END_TOLERANCE_TICKS)
    for step in (EIGHTH, TRIPLET_EIGHTH, SIXTEENTH) if bar.meter.bar % QUARTER == 0 else (EIGHTH, SIXTEENTH):
        point = bar.start + int((latest + _END_TOLERANCE_TICKS - bar.start) // step) * step
        if point >= earliest - _END_TOLERANCE_TICKS:
            return point
    return end


def _chords(
    chords: list[PlayedChord], track: BeatTrack, signatures: Signatures, first_tick: int
) -> dict[int, PlayedChord]:
    """Return each change of chord by its tick, on the beats of the meter that it starts in."""
    starts = list(signatures.meters)
    changes: dict[int, PlayedChord] = {}
    for section, group in groupby(chords, lambda chord: max(bisect(starts, track.tick_at(chord.start)) - 1, 0)):
        start = starts[section]
        moved = replace(track, ticks=track.ticks - start)
        placed = _chord_changes(list(group), moved, signatures.meters[start], first_tick - start)
        changes |= {start + tick: chord for tick, chord in placed.items()}
    return changes
