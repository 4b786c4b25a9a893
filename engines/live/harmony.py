"""Names the chord, by matching templates to the notes that are sounding.

Each chord is a state of a hidden Markov model that is only ever run forwards. A note that is there
counts for more than one that is missing, so a chord keeps its name while its strings die away.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..dsp.arrays import Floats
from ..events import Chord, Event
from ..plugin import Tone
from ..theory.chords import HARMONIES, Harmony
from ..theory.keys import likeliest_key
from ..theory.notes import HIGHEST, LOWEST, to_midi

_COMMONNESS = {"maj": 1.0, "min": 1.0, "7": 0.3, "maj7": 0.3, "min7": 0.3, "5": 0.1, "sus4": 0.05, "sus2": 0.05}
_RARE = 0.03
_MISSING, _MISSING_FIFTH, _STRAY = 0.1, 0.3, 0.03  # how likely a chord is to lack a tone, or to have a foreign one
_OTHER_BASS = 0.3
_FADE = 0.95  # of a note's memory, at each step
_CHANGE = 0.01
_WEIGHT = 0.4  # successive steps hear much the same sound, so each is only part of an observation
_LEAD = 2.0  # how much likelier than the chord that is shown another must be
_SETTLE_STEPS, _LONE_STEPS = 2, 25
_KEY_FADE = 0.999

_TEMPLATES = np.array([[pc in harmony.pitch_classes for pc in range(12)] for harmony in HARMONIES], float)
_ROOTS = np.eye(12)[[harmony.root for harmony in HARMONIES]]
_FIFTHS = np.roll(_ROOTS, 7, axis=1) * _TEMPLATES * (_TEMPLATES.sum(axis=1, keepdims=True) > 2)
_TERMS = np.hstack([_TEMPLATES - _FIFTHS, _FIFTHS, 1 - _TEMPLATES])
_PRIOR = np.array([_COMMONNESS.get(harmony.quality, _RARE) for harmony in HARMONIES])
_PRIOR /= _PRIOR.sum()


class ChordTracker:
    """Call `hear` every 30 ms."""

    def __init__(self, a4_hz: float) -> None:
        self._a4_hz = a4_hz
        self._notes = np.zeros(120)  # by MIDI number: a whole count of octaves
        self._memory = np.zeros(120)
        self._tonality = np.zeros(12)
        self._belief = _PRIOR
        self._shown: tuple[int, int] | None = None  # an index into HARMONIES, and the bass's pitch class
        self._candidate: tuple[int, int] | None = None
        self._candidate_steps = self._lone_steps = 0
        self._changed_at = 0.0

    def hear(self, sounding: Floats | None, tones: Sequence[Tone], at: float) -> list[Event]:
        notes, memory = self._notes, self._memory
        if sounding is not None:
            notes[LOWEST : HIGHEST + 1] = sounding
        else:
            notes[:] = 0
            notes[[round(to_midi(tone.hz, self._a4_hz)) for tone in tones]] = 1
        np.maximum(notes, memory * _FADE, out=memory)
        chroma = notes.reshape(-1, 12).max(axis=0)
        self._tonality = self._tonality * _KEY_FADE + chroma
        if np.count_nonzero(chroma > 0.5) < 2:
            self._lone_steps += 1
            self._candidate = None
            return self.silence(at) if self._shown and self._lone_steps >= _LONE_STEPS else []
        self._lone_steps = 0
        return self._decide(self._weigh(), at)

    def silence(self, at: float) -> list[Event]:
        shown, self._shown, self._candidate, self._belief = self._shown, None, None, _PRIOR
        self._memory[:] = 0
        return [Chord(at=at, time=at, label="N", name="N")] if shown else []

    def _weigh(self) -> int:
        """Update the belief. Returns the bass's pitch class."""
        memory = self._memory
        chroma = memory.reshape(-1, 12).max(axis=0)
        bass = int(np.argmax(memory > 0.5)) % 12
        floors = np.array([[_MISSING], [_MISSING_FIFTH], [_STRAY]])
        evidence = np.log(floors + (1 - floors) * np.stack([chroma, chroma, 1 - chroma]))
        fit = _TERMS @ evidence.ravel() + np.log(_OTHER_BASS) * (1 - _ROOTS[:, bass])
        belief = ((1 - _CHANGE) * self._belief + _CHANGE * _PRIOR) * np.exp(_WEIGHT * fit)
        self._belief = belief / belief.sum()
        return bass

    def _decide(self, bass: int, at: float) -> list[Event]:
        best = int(self._belief.argmax())
        if self._shown and self._belief[best] < _LEAD * self._belief[self._shown[0]]:
            self._candidate = None
            return []
        if (best, bass) != self._candidate:
            self._candidate, self._candidate_steps, self._changed_at = (best, bass), 0, at
        self._candidate_steps += 1
        if self._candidate_steps < _SETTLE_STEPS:
            return []
        self._shown = best, bass
        return [self._announce(HARMONIES[best], bass, at)]

    def _announce(self, harmony: Harmony, bass: int, at: float) -> Chord:
        key = likeliest_key(self._tonality.tolist())
        spelling, shares = harmony.spell(key.fifths, bass), self._belief
        ranked = np.argsort(-shares)[:4]
        return Chord(
            at=at,
            time=round(self._changed_at, 4),
            label=spelling.label,
            name=spelling.name,
            notes=spelling.notes,
            confidence=round(float(shares[ranked[0]]), 3),
            runners_up=tuple((HARMONIES[i].spell(key.fifths).name, round(float(shares[i]), 3)) for i in ranked[1:]),
            key=key.name,
        )
