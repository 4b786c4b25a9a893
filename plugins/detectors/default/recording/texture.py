"""Tells whether a recording has one line or several, from what the offline network hears in a few excerpts of it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from .....engines.dsp.arrays import Floats
from .....engines.dsp.resample import RATE
from .....engines.theory.instruments import instrument_named
from .....engines.transcription.audio_cache import Audio
from ..decoding.offline import DetectedNote, offline_notes
from ..decoding.thresholds import offline_thresholds
from ..networks.activations import Activations
from ..networks.layout import conditioning
from ..networks.offline import STEP, OfflineNetwork

_ONE_LINE_INSTRUMENTS = ("voice", "winds")
_EXCERPT_FRAMES = round(3.2 * RATE)
_FEWEST_EXCERPTS, _MOST_EXCERPTS = 4, 16
_SAMPLED_SHARE = 0.25  # of a recording, between those limits
_POLYPHONIC_SHARE = 0.3  # lines in a room stay under this by one measure at least, and duets lie well over it
_DOUBLED_SHARE = 0.6  # a tune in octaves lies over this; in one line, few partials are taken for notes
_LIKELY = 0.5  # a probability
_CHORD_SECONDS = 0.05  # notes that start so close together are a chord
_SHORTEST_CHORD_SECONDS = 0.08
_RINGING_SECONDS = 0.4  # a note may ring for so long under the next, as legato and a room make it
_LEVEL_RANGE_DB = 13.0  # a note that is so much softer than the loud ones is other music, leaking in
_LOUD_QUANTILE = 0.8


def is_polyphonic(audio: Audio, instrument_name: str | None, a4_hz: float) -> bool:
    """Whether two pitches often sound at once, or most notes are doubled in octaves."""
    if instrument_name in _ONE_LINE_INSTRUMENTS:
        return False
    instrument = instrument_named(instrument_name)
    samples = _excerpts(audio)
    steps = len(samples) // STEP + 1

    def read(start: int, end: int) -> Floats:
        inside = samples[max(0, start) : max(0, end)]
        return np.pad(inside, (max(0, -start), end - max(0, start) - len(inside)))

    network = OfflineNetwork(conditioning(poly=True, excitation=instrument.excitation), a4_hz=a4_hz)
    return _has_several_lines(Activations(network.analyse(read, steps=steps), steps=steps))


def _has_several_lines(activations: Activations) -> bool:
    """Two measures must agree, since a room's echo inflates that of time, and a stray note that of notes."""
    notes = offline_notes(activations, offline_thresholds("poly"), poly=True)
    notes = [note for note in notes if note.probability > _LIKELY]
    if notes:
        loud_db = np.quantile([note.level_db for note in notes], _LOUD_QUANTILE)
        notes = [note for note in notes if note.level_db > loud_db - _LEVEL_RANGE_DB]
    if _share_of_notes(notes, _doubles) > _DOUBLED_SHARE:
        return True
    return min(_share_of_time(activations), _share_of_notes(notes, _accompanies)) > _POLYPHONIC_SHARE


def _excerpts(audio: Audio) -> Floats:
    """Return the loudest excerpt of each of several equal parts, joined. A short recording is returned whole."""
    starts = np.arange(0, max(1, audio.frames), _EXCERPT_FRAMES)
    count = min(max(_FEWEST_EXCERPTS, round(_SAMPLED_SHARE * len(starts))), _MOST_EXCERPTS, len(starts))

    def excerpt(start: int) -> Floats:
        return audio.read(start, min(start + _EXCERPT_FRAMES, max(1, audio.frames)))

    def energy(samples: Floats) -> float:
        return len(samples) * float(samples.var())

    return np.concatenate([max(map(excerpt, part.tolist()), key=energy) for part in np.array_split(starts, count)])


def _share_of_time(activations: Activations) -> float:
    """Of the time that anything sounds, the share with two pitch classes. Neighbours are one pitch, between the two."""
    sounding = activations.frames > 255 * _LIKELY
    sounding[:, 1:] &= ~sounding[:, :-1]
    classes = sum(sounding[:, first::12].any(axis=1).astype(int) for first in range(12))
    return int(np.count_nonzero(np.greater(classes, 1))) / max(1, int(np.count_nonzero(classes)))


def _share_of_notes(notes: list[DetectedNote], goes_with: Callable[[DetectedNote, DetectedNote], bool]) -> float:
    """The share of the notes, which are in order of onset, that another goes with. Only those near it in time can."""
    upcoming, near, count = deque(notes), list[DetectedNote](), 0
    for note in notes:
        while upcoming and upcoming[0].onset <= note.onset + _CHORD_SECONDS:
            near.append(upcoming.popleft())
        near = [other for other in near if other.offset >= note.onset - _CHORD_SECONDS]
        count += any(goes_with(other, note) for other in near)
    return count / max(1, len(notes))


def _doubles(other: DetectedNote, note: DetectedNote) -> bool:
    """Whether `other` starts with `note`, in another octave."""
    interval = other.index - note.index
    return interval != 0 and interval % 12 == 0 and abs(other.onset - note.onset) < _CHORD_SECONDS


def _accompanies(other: DetectedNote, note: DetectedNote) -> bool:
    """Whether `other` sounds as `note` starts. An octave that starts with it may be only a strong partial."""
    interval = abs(other.index - note.index)
    if interval <= 1:
        return False
    if abs(other.onset - note.onset) < _CHORD_SECONDS:
        return interval % 12 != 0 and min(other.offset, note.offset) - note.onset > _SHORTEST_CHORD_SECONDS
    return other.onset < note.onset < other.offset - _RINGING_SECONDS
