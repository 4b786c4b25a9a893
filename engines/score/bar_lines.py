"""Downbeat estimation: which of the tracked beats begin the bars. Weights are in arbitrary units of salience."""

from __future__ import annotations

import math
from statistics import fmean

from ..theory.keys import Key
from ..theory.meters import Meter
from ..transcription.performance import PlayedChord, PlayedNote
from .beat_tracking import BeatTrack

NotesByTick = dict[int, list[PlayedNote]]  # in order of time

# What makes one onset sound accented.
_WEIGHT_PER_DOUBLING = 0.8  # of the interval to the next onset, which is clipped to this range
_SHORTEST_BEATS, _LONGEST_BEATS = 0.5, 4
_LAST_INTERVAL_BEATS = 2  # assumed for the last onset
_TONIC_WEIGHT = 0.6  # for the tonic in the bass
_VELOCITY_PER_UNIT_WEIGHT = 12  # over the mean velocity
_CHORD_NOTE_WEIGHT = 0.2  # for each note of a chord
_BASS_SEMITONES_PER_UNIT_WEIGHT = 8  # of a chord's bass, under the mean bass
_CHORD_CHANGE_WEIGHT = 1.5
_LONG_NOTE_BEATS = 2.5
_LONG_NOTE_WEIGHT = 2.5
_ACCENT_SCALE = 1.5  # of all of those, over the square root of the number of bars

_NO_PICKUP_WEIGHT = 3.5
_SHORT_PICKUP_WEIGHT = 2.5  # for one of at most a beat
_HELD_ENDING_BEATS = 1.2  # a last note that is held is an ending; one like the rest tells nothing
_HELD_ENDING_WEIGHT = 2.5
_THIRD_BEAT_SHARE = 0.85  # in four it is nearly as strong as the first, so the pickup and long notes tell them apart


def find_downbeat(notes: NotesByTick, chords: list[PlayedChord], track: BeatTrack, meter: Meter, key: Key) -> int:
    """Return the tick of the bar lines, modulo one bar.

    It is the beat that long, loud, low and tonic notes, the chord changes, and the first and last notes favour.
    """
    first_tick, last_tick = min(notes), max(notes)
    beats_per_bar = meter.bar // meter.beat
    accents, long_notes = _accents(notes, meter, key)
    for chord in chords:
        accents[round(track.tick_at(chord.start) / meter.beat) % beats_per_bar] += _CHORD_CHANGE_WEIGHT
    scale = _ACCENT_SCALE / math.sqrt(1 + (last_tick - first_tick) / meter.bar)
    beat_saliences = [scale * accent for accent in accents]
    last_note = notes[last_tick][0]
    if last_tick % meter.beat == 0 and last_note.offset - last_note.onset > _HELD_ENDING_BEATS * track.beat_seconds:
        beat_saliences[last_tick % meter.bar // meter.beat] += _HELD_ENDING_WEIGHT

    def downbeat_salience(beat: int) -> float:
        strong_beats = beat_saliences[beat]
        if beats_per_bar == 4:
            strong_beats += _THIRD_BEAT_SHARE * beat_saliences[(beat + 2) % 4]
        pickup_ticks = (beat * meter.beat - first_tick) % meter.bar
        return _pickup_weight(pickup_ticks, meter) + scale * _LONG_NOTE_WEIGHT * long_notes[beat] + strong_beats

    return max(range(beats_per_bar), key=downbeat_salience) * meter.beat


def _pickup_weight(pickup_ticks: int, meter: Meter) -> float:
    if pickup_ticks == 0:
        return _NO_PICKUP_WEIGHT
    return _SHORT_PICKUP_WEIGHT if pickup_ticks <= meter.beat else 0


def _accents(notes: NotesByTick, meter: Meter, key: Key) -> tuple[list[float], list[int]]:
    """Return, for each beat of the bar, the summed accent of the onsets on it, and how many of them are long."""
    ticks = list(notes)
    beats_per_bar = meter.bar // meter.beat
    mean_velocity = fmean(note.velocity for group in notes.values() for note in group)
    mean_bass = fmean(min(note.note for note in group) for group in notes.values())
    accents = [0.0] * beats_per_bar
    long_notes = [0] * beats_per_bar
    for tick, next_tick in zip(ticks, [*ticks[1:], ticks[-1] + _LAST_INTERVAL_BEATS * meter.beat], strict=True):
        if tick % meter.beat:
            continue
        group = notes[tick]
        bass = min(note.note for note in group)
        interval_beats = (next_tick - tick) / meter.beat
        accent = 1 + _WEIGHT_PER_DOUBLING * math.log2(min(max(interval_beats, _SHORTEST_BEATS), _LONGEST_BEATS))
        if bass % 12 == key.tonic:
            accent += _TONIC_WEIGHT
        accent += (max(note.velocity for note in group) - mean_velocity) / _VELOCITY_PER_UNIT_WEIGHT
        if len(group) > 1:
            accent += _CHORD_NOTE_WEIGHT * len(group) + (mean_bass - bass) / _BASS_SEMITONES_PER_UNIT_WEIGHT
        beat = tick // meter.beat % beats_per_bar
        accents[beat] += accent
        if interval_beats > _LONG_NOTE_BEATS:
            long_notes[beat] += 1
    return accents, long_notes
