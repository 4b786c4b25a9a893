"""Measures each note in the sound itself: its exact pitch, and how hard it was struck."""

from __future__ import annotations

import statistics
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .....engines.dsp import period
from .....engines.dsp.levels import to_db, treble_gain_db
from .....engines.dsp.resample import HOP, HOP_SECONDS, RATE
from .....engines.dsp.tuner import measure, quick_length
from .....engines.theory.notes import LOWEST, to_hz, to_midi
from .....engines.transcription.audibility import own_levels_db
from .....engines.transcription.audio_cache import Audio
from .....engines.transcription.performance import PlayedNote
from ..decoding.offline import DetectedNote

_LEVEL_MARGIN_DB = 3.0  # and more in the treble, where partials fade before they are measured
_STROKE_LENGTH = 800
_BATCH_NOTES = 64
_DB_PER_TILT_DB, _MOST_TILT_GAIN_DB = 0.5, 6.0  # fitted on five pieces on one upright piano
_LONGEST_SECONDS = 4.0  # of a note, to judge its pitch by
_LEAST_CLARITY = 0.5  # of a period
_SHORT_SECONDS = 0.3  # the body rings through most of so short a note
_DOUBTFUL_SEMITONES = 0.15  # from the note


def ceilings_db(audio: Audio, notes: Sequence[PlayedNote], a4_hz: float) -> list[float]:
    """The most that each note's level can be, by its own partials.

    The network seldom believes that a note is far softer than those that sound with it.
    """
    levels_db = own_levels_db(audio, notes, a4_hz)
    return [db + _LEVEL_MARGIN_DB + treble_gain_db(note.note) for note, db in zip(notes, levels_db, strict=True)]


def stroke_gains_db(audio: Audio, notes: Sequence[DetectedNote]) -> list[float]:
    """What to add to each note's level, among several lines, so that it stands for how hard the note was struck.

    A harder stroke is brighter, which shows even where the note's own level is lost among others.
    """
    tilts_db = []
    for first in range(0, len(notes), _BATCH_NOTES):
        starts = [round(note.onset * RATE) for note in notes[first : first + _BATCH_NOTES]]
        attacks = np.array([audio.read(start, start + _STROKE_LENGTH) for start in starts])
        powers = zip(np.diff(attacks, 2).var(axis=1).tolist(), attacks.var(axis=1).tolist(), strict=True)
        tilts_db += [to_db(treble) - to_db(whole) for treble, whole in powers]
    usual_db = statistics.median(tilts_db or [0])
    brightness_db = np.clip(_DB_PER_TILT_DB * (np.array(tilts_db) - usual_db), -_MOST_TILT_GAIN_DB, _MOST_TILT_GAIN_DB)
    return [treble_gain_db(LOWEST + note.index) + db for note, db in zip(notes, brightness_db.tolist(), strict=True)]


def played_hz(audio: Audio, note: PlayedNote, a4_hz: float, *, polyphonic: bool) -> float:
    """The median of a few readings, so that vibrato and a scoop do not count."""
    hz, seconds = to_hz(note.note, a4_hz), min(note.offset - note.onset, _LONGEST_SECONDS)
    length = max(quick_length(hz, polyphonic=polyphonic), 2048 if seconds > 0.25 else 1024)
    count = min(5, 1 + int(seconds / 0.15))
    moments = [note.onset + seconds * (number / (count + 1)) for number in range(1, count + 1)]
    readings = [measure(audio.around(moment, length), hz) for moment in moments]
    heard_hz = statistics.median([reading.hz for reading in readings if reading] or [hz])
    if not polyphonic and seconds < _SHORT_SECONDS and abs(to_midi(heard_hz, a4_hz) - note.note) > _DOUBTFUL_SEMITONES:
        # The body may have pulled the partial that was read. So the period must agree.
        heard_hz = statistics.median([hz, heard_hz, periodic_hz(audio, note, a4_hz)])
    return heard_hz if abs(to_midi(heard_hz, a4_hz) - note.note) < (0.5 if polyphonic else 0.75) else hz


def periodic_hz(audio: Audio, note: PlayedNote, a4_hz: float) -> float:
    """The pitch at which the period spends its clearest time. It suits a singer, who slides into a note and out."""
    hz, start = to_hz(note.note, a4_hz), round(note.onset * RATE) - period.LENGTH // 2
    hops = max(1, round(min(note.offset - note.onset, _LONGEST_SECONDS) / HOP_SECONDS))
    frames = sliding_window_view(audio.read(start, start + period.LENGTH + hops * HOP), period.LENGTH)[::HOP]
    pitches, clarity = period.periods(frames, np.full(len(frames), hz))
    weights = (clarity > _LEAST_CLARITY) * frames.std(axis=1) * np.hanning(len(frames) + 2)[1:-1] ** 0.5
    if not weights.any():
        return hz
    return float(np.quantile(pitches, 0.5, weights=weights, method="inverted_cdf"))
