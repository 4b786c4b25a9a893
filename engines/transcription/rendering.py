"""Finds the chords of notes that came with no sound, by playing them to the chord network on a plain synthesiser."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from ..dsp.arrays import Bytes, Floats
from ..dsp.resample import RATE
from ..theory.notes import HIGHEST, LOWEST, to_hz
from .audio_cache import Audio
from .chords import SOUNDING_STEP_SECONDS, find_chords
from .performance import Performance, PlayedChord, PlayedNote

_A4_HZ = 440.0
_BLOCK_FRAMES = RATE
_PARTIALS = 6
_DECAY_SECONDS = 1.5
_SUSTAIN_LEVEL = 0.2
_RELEASE_SECONDS = 0.08  # a note rings on so long, as in a room
_AMPLITUDE = 0.05
_LEAD_SECONDS = 5  # of any silence before the first note, so much is played


def chords_of(performance: Performance) -> list[PlayedChord]:
    notes = [note for note in performance.notes if LOWEST <= note.note <= HIGHEST]
    if not notes:
        return []
    silent_seconds = max(0, int(notes[0].onset) - _LEAD_SECONDS)  # as before an excerpt
    moved = replace(performance, notes=notes).delayed(-silent_seconds)
    audio = Audio.of(_blocks(moved.notes, moved.seconds), RATE, 1)
    chords = find_chords(audio, piano_roll(moved.notes, audio.seconds), moved.notes, _A4_HZ)
    return Performance(moved.seconds, [], chords).delayed(silent_seconds).chords


def piano_roll(notes: list[PlayedNote], seconds: float) -> Bytes:
    """Return the notes in the form of a detector's `sounding`."""
    roll = np.zeros((int(seconds / SOUNDING_STEP_SECONDS) + 1, HIGHEST - LOWEST + 1), np.uint8)
    for note in notes:
        first, last = (int(time / SOUNDING_STEP_SECONDS) for time in (note.onset, note.offset))
        roll[first : last + 1, note.note - LOWEST] = 255
    return roll


def _blocks(notes: list[PlayedNote], seconds: float) -> Iterator[Floats]:
    waiting = deque(notes)
    sounding: list[PlayedNote] = []
    frames = round(seconds * RATE)
    for start in range(0, frames, _BLOCK_FRAMES):
        times = np.arange(start, min(frames, start + _BLOCK_FRAMES)) / RATE
        while waiting and waiting[0].onset <= times[-1]:
            sounding.append(waiting.popleft())
        block = np.zeros(len(times), np.float32)
        for note in sounding:
            span = slice(*np.searchsorted(times, (note.onset, note.offset + _RELEASE_SECONDS)))
            level = _SUSTAIN_LEVEL + np.exp((note.onset - times[span]) / _DECAY_SECONDS)
            block[span] += _AMPLITUDE * note.velocity / 127 * level * _tone(note.note)[span]
        sounding = [note for note in sounding if note.offset + _RELEASE_SECONDS > times[-1]]
        yield block[:, None]


@cache
def _tone(note: int) -> Floats:
    """Return one block of a steady tone. It has a whole number of periods, so that the blocks join."""
    periods = round(to_hz(note, _A4_HZ) * _BLOCK_FRAMES / RATE)
    phases = 2 * np.pi * periods * np.arange(_BLOCK_FRAMES) / _BLOCK_FRAMES
    partials = [number for number in range(1, _PARTIALS + 1) if number * periods < _BLOCK_FRAMES / 2]
    return np.asarray(sum(np.sin(number * phases) / number for number in partials), np.float32)
