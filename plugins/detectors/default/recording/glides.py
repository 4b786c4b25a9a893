"""Follows each detected note through its bends and slides, and splits it where MIDI needs another note."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .....engines.dsp.bends import BendTracker, search_midi
from .....engines.dsp.resample import RATE
from .....engines.dsp.tuner import measure, quick_length
from .....engines.theory.notes import LOWEST, to_hz, to_midi
from .....engines.transcription.audio_cache import Audio
from .....engines.transcription.performance import PlayedNote
from ..decoding.offline import DetectedNote
from ..networks.layout import OFFLINE_STEP_SECONDS as STEP_SECONDS

_SHORTEST_START_SECONDS = 0.1  # a note that leaves its first pitch sooner was a scoop up to the next


def played_notes(
    audio: Audio, detected: DetectedNote, *, a4_hz: float, wheel_semitones: int, polyphonic: bool
) -> list[PlayedNote]:
    """One note, or several if it goes past the wheel or, with `wheel_semitones` 0, settles on other pitches.

    Bends are in cents from the tuning `a4_hz`.
    """
    notes = [PlayedNote(detected.onset, detected.offset, LOWEST + detected.index, audible_until=detected.audible_until)]
    if not wheel_semitones and len(set(detected.path)) == 1:
        return notes
    tracker, midi = BendTracker(notes[0].note), float(notes[0].note)
    left_at = detected.onset  # when the pitch was last at the current note
    length = quick_length(to_hz(midi, a4_hz), polyphonic=polyphonic)
    edge_seconds = min(
        length / RATE / 3, (detected.offset - detected.onset) / 2
    )  # nearer, a window hears the next note
    for seconds in np.arange(
        detected.onset + edge_seconds, detected.offset - edge_seconds + 1e-6, STEP_SECONDS
    ).tolist():
        centre = LOWEST + detected.path[min(round(seconds / STEP_SECONDS) - detected.step, len(detected.path) - 1)]
        near_hz = to_hz(search_midi(centre, midi), a4_hz)
        reading = measure(audio.around(seconds, length), near_hz)
        midi = to_midi(reading.hz, a4_hz) if reading else midi
        left_at = seconds if centre == tracker.note else left_at
        measured = midi if reading else None
        destination = tracker.destination(seconds, centre=centre, midi=measured, wheel_semitones=wheel_semitones)
        if destination is not None:
            onset = seconds if wheel_semitones else left_at + STEP_SECONDS / 2
            if wheel_semitones or onset - notes[-1].onset >= _SHORTEST_START_SECONDS:
                notes.append(replace(notes[-1], onset=onset, bends=[]))
                notes[-2].offset = notes[-2].audible_until = onset
            notes[-1].note, tracker = destination, BendTracker(destination)
            left_at = seconds
        if reading and wheel_semitones:
            notes[-1].bends.append((seconds, 100 * (midi - tracker.note)))
    return notes
