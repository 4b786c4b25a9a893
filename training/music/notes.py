"""Notes to be played."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from ..sampling import bernoulli, categorical, random_sign

_STEPS = {0: 3, 1: 4.5, 2: 7, 3: 2, 4: 1.5, 5: 1.8, 6: 0.3, 7: 1, 8: 0.3, 9: 0.4, 10: 0.2, 11: 0.1, 12: 0.9, 19: 0.1}
CHORD_SHAPES = {
    (0, 4, 7): 9, (0, 3, 7): 7, (0, 4, 7, 10): 3, (0, 4, 7, 11): 2.5, (0, 3, 7, 10): 3, (0, 3, 6): 0.5,
    (0, 4, 8): 0.3, (0, 2, 7): 0.6, (0, 5, 7): 0.6, (0, 7): 1, (0, 4, 7, 9): 0.8, (0, 3, 7, 9): 0.4,
    (0, 3, 6, 10): 0.8, (0, 3, 6, 9): 0.4, (0, 2, 4, 10): 0.5,
}  # fmt: skip
_FASTEST_REPEAT_SECONDS = 0.065
_FRET_FLATNESS = 0.85  # how nearly a fret holds the pitch as the finger passes over it


@dataclass
class PitchChange:
    """The same vibration goes on at another pitch: quickly in a slur or a hammer-on, slowly in a bend or a slide."""

    start: float
    seconds: float
    midi: float
    is_onset: bool
    is_fretted: bool = False  # a slide along frets, which goes a semitone at a time


@dataclass
class Note:
    onset: float
    offset: float
    midi: int
    gain_db: float = 0.0
    slurred_from: int | None = None  # the note before, when there is no new attack
    changes: list[PitchChange] = field(default_factory=list)
    muted: bool = False  # by the palm
    sharp_semitones: float = 0.0  # at its attack, as a slack string is when it is hit hard

    @property
    def last_midi(self) -> int:
        return round(self.changes[-1].midi) if self.changes else self.midi

    def pitch_curve(self, times: np.ndarray) -> np.ndarray:
        """The intended MIDI pitch at each time, without tuning or vibrato."""
        curve, midi = np.full(len(times), float(self.midi)), self.midi
        for change in self.changes:
            done = np.clip((times - change.start) / change.seconds, 0, 1)
            moved = (change.midi - midi) * (done + done * done * (3 - 2 * done)) / 2
            curve += moved - _FRET_FLATNESS * (moved - np.round(moved)) * change.is_fretted
            midi = change.midi
        return curve


def first_onset(rng: Generator) -> float:
    return 0.0 if bernoulli(rng, 0.08) else rng.uniform(0.02, 0.6)


def melodic_step(rng: Generator, midi: int, *, lowest: int, highest: int) -> int:
    """The next note of a random walk."""
    step = categorical(rng, _STEPS) * random_sign(rng)
    return int(np.clip(midi + step if lowest <= midi + step <= highest else midi - step, lowest, highest))


def damp_repeats(notes: list[Note]) -> list[Note]:
    """A string sounds once: striking it again ends what it was playing."""
    kept: list[Note] = []
    latest: dict[int, Note] = {}
    for note in sorted(notes, key=lambda note: note.onset):
        if before := latest.get(note.midi):
            if note.onset - before.onset < _FASTEST_REPEAT_SECONDS:
                continue
            before.offset = min(before.offset, note.onset - 0.004)
        kept.append(note)
        latest[note.midi] = note
    return kept
