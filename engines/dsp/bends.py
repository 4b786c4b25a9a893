"""Decides when a note that has bent is sent as another: where it settles, or past the reach of the pitch wheel."""

from __future__ import annotations

from collections import deque

from ..theory.notes import HIGHEST, LOWEST

_NEW_NOTE_SEMITONES = 0.8  # a pitch that settles nearer than this is the same note, out of tune
_SWINGING_NEW_NOTE_SEMITONES = 0.92  # or this, if it never holds still
_ARRIVAL_SEMITONES = 0.65  # a pitch further than this from the detector's note has not arrived there
_OVERSHOOT_SEMITONES = 0.5  # past its range the wheel stays at its end for this far
_SETTLED_SECONDS, _SETTLED_SEMITONES = 0.08, 0.2
_VIBRATO_SECONDS = 0.3  # longer than a cycle of the slowest vibrato, and than a bend takes to cross a semitone
_SWING_SECONDS = 0.14  # longer than half a cycle of it
_FEWEST_READINGS = 4
_SEARCH_SEMITONES = 1.0


def search_midi(centre: int, last_midi: float) -> float:
    """Where to look for a moving pitch: where it was last, if that is near the detector's note."""
    return centre + min(max(last_midi - centre, -_SEARCH_SEMITONES), _SEARCH_SEMITONES)


class BendTracker:
    """Follows one note. It lasts as far as the pitch wheel reaches or, with none, until it settles elsewhere."""

    def __init__(self, note: int) -> None:
        self.note = note
        self._readings: deque[tuple[float, float]] = deque()  # seconds and MIDI pitch
        self._centre, self._centre_since = note, 0.0
        self._left_at: float | None = None  # when the pitch left the note, unless it has come back to stay

    @property
    def is_away(self) -> bool:
        """Whether it needs readings though the detector is on the note, which a vibrato only passes through."""
        return self._left_at is not None

    def destination(self, seconds: float, *, centre: int, midi: float | None, wheel_semitones: int) -> int | None:
        """Take one more reading, and return the note that it has become, if that is another.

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
            if seconds - self._centre_since > _SWING_SECONDS:
                self._left_at = None
            return None
        if self._left_at is None:
            self._left_at = seconds
        if not wheel_semitones:
            return centre if self._has_settled(seconds, seconds - self._left_at) else None
        pitch = centre if midi is None else midi
        if abs(pitch - self.note) > wheel_semitones + _OVERSHOOT_SEMITONES:
            return min(max(round(pitch), LOWEST), HIGHEST)
        return None

    def _has_settled(self, seconds: float, away_seconds: float) -> bool:
        """Whether the pitch is holding still at the centre, or has been swinging round it."""
        held_seconds, is_semitone = seconds - self._centre_since, abs(self._centre - self.note) == 1
        is_swinging = (away_seconds if is_semitone else held_seconds) >= _VIBRATO_SECONDS
        still_seconds = _SWING_SECONDS if is_semitone else _SETTLED_SECONDS
        if held_seconds < (_SETTLED_SECONDS if is_swinging else still_seconds):
            return False
        span_seconds = _VIBRATO_SECONDS if is_swinging else still_seconds
        pitches = [midi for time, midi in self._readings if time >= seconds - span_seconds - 1e-6]
        if len(pitches) < _FEWEST_READINGS:
            return held_seconds >= _VIBRATO_SECONDS
        mean = sum(pitches) / len(pitches)
        least_semitones = _SWINGING_NEW_NOTE_SEMITONES if is_swinging else _NEW_NOTE_SEMITONES
        has_arrived = abs(mean - self.note) > least_semitones and abs(mean - self._centre) < _ARRIVAL_SEMITONES
        return has_arrived and (is_swinging or max(pitches) - min(pitches) < _SETTLED_SEMITONES)
