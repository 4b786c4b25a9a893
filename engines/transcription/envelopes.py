"""Measures how the loudness and brightness of each note move while it is held."""

from __future__ import annotations

from bisect import bisect_right
from itertools import count

from ..dsp import timbre
from ..dsp.resample import RATE
from ..theory.notes import to_hz
from .audio_cache import Audio
from .performance import PlayedNote

_STEP_SECONDS = 0.02
_SETTLING_SECONDS = timbre.SETTLING_SECONDS - timbre.LENGTH / RATE / 2  # these windows are centred


def add_expression(audio: Audio, notes: list[PlayedNote], a4_hz: float) -> None:
    """Fill in each note's `expression`. The notes are by onset, with their pitches measured from `a4_hz`."""
    waiting = notes[::-1]
    held: list[PlayedNote] = []
    for step in count():
        seconds = step * _STEP_SECONDS
        while waiting and waiting[-1].onset <= seconds:
            held.append(waiting.pop())
        held = [note for note in held if note.offset > seconds]
        if not held:
            if waiting:
                continue
            return
        window = audio.around(seconds, timbre.LENGTH)
        pitches_hz = [to_hz(_pitch_at(note, seconds), a4_hz) for note in held]
        for index, note in enumerate(held):
            if seconds >= note.onset + _SETTLING_SECONDS:
                _append(note, seconds, timbre.measure(window, pitches_hz, index))


def _append(note: PlayedNote, seconds: float, reading: timbre.Reading) -> None:
    level_db, brightness = reading
    if note.expression:
        *_, last_brightness = note.expression[-1]
        brightness = timbre.smoothed_brightness(last_brightness, brightness, _STEP_SECONDS)
    note.expression.append((seconds, level_db, brightness))


def _pitch_at(note: PlayedNote, seconds: float) -> float:
    """Return a note's pitch at a moment, in MIDI numbers."""
    if not note.bends:
        return note.pitch
    _, cents = note.bends[max(0, bisect_right(note.bends, seconds, key=lambda bend: bend[0]) - 1)]
    return note.note + cents / 100
