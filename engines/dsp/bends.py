"""Decides when a note whose pitch is moving becomes another note."""

from __future__ import annotations

from collections import deque

from ..theory.notes import HIGHEST, LOWEST

_NEW_NOTE_SEMITONES = 0.65  # a pitch that settles nearer than this is the same note, out of tune
_OVERSHOOT_SEMITONES = 0.5  # past its range the wheel stays at its end for this far
_SETTLED_SECONDS, _SETTLED_SEMITONES = 0.07, 0.2
_VIBRATO_SECONDS = 0.3  # longer than a cycle of the slowest vibrato, and than a bend takes to cross a semitone


class BendTracker:
    """Follows one note. It lasts as far as the pitch wheel reaches or, with none, until it settles elsewhere."""

    def __init__(self, note: int) -> None:
        self.note = note
        self._readings: deque[tuple[float, float]] = deque()  # seconds and MIDI pitch
        self._centre, self._centre_since = note, 0.0

    def moves(self, seconds: float, *, centre: int, midi: float | None, wheel_semitones: int) -> bool:
        """Take one more reading, and say whether `note` has changed.

        `centre` is the detector's note, which leaves out vibrato, and `midi` the measured pitch if there is one.
        `wheel_semitones` is 0 where there is no wheel.
        """
        if centre != self._centre:
            self._centre, self._centre_since = centre, seconds
        if midi is not None:
            self._readings.append((seconds, midi))
        while self._readings and self._readings[0][0] < seconds - _VIBRATO_SECONDS:
            self._readings.popleft()
        if centre == self.note:
            return False
        before, pitch = self.note, centre if midi is None else midi
        if wheel_semitones and abs(pitch - self.note) > wheel_semitones + _OVERSHOOT_SEMITONES:
            self.note = min(max(round(pitch), LOWEST), HIGHEST)
        elif not wheel_semitones and self._has_settled(seconds):
            self.note = centre
        return self.note != before

    def _has_settled(self, seconds: float) -> bool:
        """Whether the pitch is holding still at the centre, or has been swinging round it."""
        held_seconds = seconds - self._centre_since
        if held_seconds < _SETTLED_SECONDS:
            return False
        span_seconds = _VIBRATO_SECONDS if held_seconds >= _VIBRATO_SECONDS else _SETTLED_SECONDS
        pitches = [midi for time, midi in self._readings if time >= seconds - span_seconds - 1e-6]
        if len(pitches) < 3:
            return held_seconds >= _VIBRATO_SECONDS
        is_steady = held_seconds >= _VIBRATO_SECONDS or max(pitches) - min(pitches) < _SETTLED_SEMITONES
        mean = sum(pitches) / len(pitches)
        return (
            is_steady and abs(mean - self.note) > _NEW_NOTE_SEMITONES and abs(mean - self._centre) < _NEW_NOTE_SEMITONES
        )
