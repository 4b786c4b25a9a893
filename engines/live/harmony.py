"""Decides which chord to show, from the chord network's chances, and spells it in the running key."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..dsp.arrays import Floats, History
from ..events import Chord, Event
from ..neural.chords import ChordNetwork
from ..neural.chroma import SPAN, Chroma
from ..theory.chords import HARMONIES, Harmony
from ..theory.keys import likeliest_key
from ..theory.notes import LOWEST

_NONE = len(HARMONIES)
_LIKELY, _ENOUGH = 0.25, 0.5  # a chord is shown when its chance has been over the first by the second in sum
_LEAST_STEPS = 3  # the last chord takes two to fade
_LEAD = 3.0  # and is so many times that of the chord that it replaces
_LONE_STEPS, _REST_EVIDENCE = 33, 0.04  # both slow enough to sit out the gaps between strums
_BREATH_SECONDS = 0.6  # after a silence as short as a choked strum's, the same chord comes straight back
_BASS_STEPS = 8
_KEY_FADE = 0.999


def _notes_over(sounding: Floats, chance: float) -> NDArray[np.intp]:
    return np.flatnonzero(sounding > chance) + LOWEST


class ChordTracker:
    """Call `hear` at every step of 30 ms."""

    def __init__(self, history: History, a4_hz: float) -> None:
        self._history, self._chroma, self._network = history, Chroma(a4_hz), ChordNetwork()
        self._shown = self._candidate = _NONE
        self._evidence = self._changed_at = 0.0
        self._steps, self._lone_steps = 0, _LONE_STEPS  # with several notes under the candidate, and with one
        self._label, self._paused = "N", _NONE  # the second is the chord that the last silence cut off
        self._paused_at: float | None = None
        self._bass: int | None = None
        self._bass_steps = 0
        self._voicing: list[int] = []  # the notes that sounded when the chord was last announced
        self._plain: list[int] = []  # the notes that are sounding beyond doubt
        self._tonality = np.zeros(12)

    def hear(self, sounding: Floats | None, at: float) -> list[Event]:
        notes = [] if sounding is None else _notes_over(sounding, 0.6).tolist()
        classes = [] if sounding is None else list(set((_notes_over(sounding, 0.35) % 12).tolist()))
        self._tonality *= _KEY_FADE
        self._tonality[classes] += 1
        self._lone_steps = self._lone_steps + 1 if sounding is not None and len(classes) < 2 else 0
        if self._lone_steps >= _LONE_STEPS:  # a melody costs nothing
            return self.silence(at) if self._lone_steps == _LONE_STEPS else []

        self._plain = [] if sounding is None else _notes_over(sounding, 0.9).tolist()
        resumed = _NONE if self._paused_at is None or at - self._paused_at > _BREATH_SECONDS else self._paused
        if self._paused_at is not None and resumed == _NONE:
            self._network.forget()
            self._paused_at = None
        chances = self._network(self._chroma(self._history.last(SPAN), sounding))
        best = int(chances.argmax())
        if _NONE not in (best, self._shown) and HARMONIES[best] == Harmony(HARMONIES[self._shown].root, "5"):
            best = self._shown if HARMONIES[self._shown].quality in ("maj", "min") else best  # only its third has faded
        if best != self._candidate:
            self._candidate, self._evidence, self._changed_at = best, 0.0, at
            self._steps *= self._shown == _NONE
        self._steps = self._steps + 1 if best == _NONE or not self._lone_steps else 0
        if best != self._shown and chances[best] > _LEAD * chances[self._shown]:
            self._evidence += _REST_EVIDENCE if best == _NONE else max(float(chances[best]) - _LIKELY, 0.03)
            if best == resumed != _NONE or (self._evidence >= _ENOUGH and self._steps >= _LEAST_STEPS):
                self._shown, self._paused_at = best, None
                return self._if_news(self._announce(chances, notes, at))
        if best == self._shown != _NONE:
            self._tonality[list(HARMONIES[best].pitch_classes)] += sounding is None
            if self._bass_moved(notes):
                self._changed_at = at
                return self._if_news(self._announce(chances, notes, at))
        return []

    def silence(self, at: float) -> list[Event]:
        self._paused, self._paused_at = self._shown, at
        self._shown, self._candidate, self._lone_steps = _NONE, _NONE, _LONE_STEPS
        return self._if_news(Chord(at=at, time=at, label="N", name="N"))

    def _if_news(self, chord: Chord) -> list[Event]:
        """Am7 over C and C6 are two answers with one name."""
        before, self._label = self._label, chord.label
        return [] if before == chord.label else [chord]

    def _lowest(self, notes: list[int]) -> int | None:
        """Of the chord's notes, leaving out any that is only fading from the last chord."""
        root, *others = HARMONIES[self._shown].pitch_classes
        fading = set(self._voicing) - set(self._plain)
        return next((note for note in notes if note % 12 == root or (note % 12 in others and note not in fading)), None)

    def _bass_moved(self, notes: list[int]) -> bool:
        """A new note under the chord moves the bass. The old bass dying away does not."""
        lowest, bass = self._lowest(notes), self._bass
        moved = lowest and bass and lowest not in self._voicing and lowest < bass + 8 and (lowest - bass) % 12
        self._bass_steps = self._bass_steps + 1 if moved else 0
        return self._bass_steps >= _BASS_STEPS

    def _announce(self, chances: Floats, notes: list[int], at: float) -> Chord:
        time = round(self._changed_at, 4)
        if self._shown == _NONE:
            return Chord(at=at, time=time, label="N", name="N")
        self._bass, self._voicing, self._bass_steps = self._lowest(notes), notes, 0
        bass = None if self._bass is None else self._bass % 12
        harmony = HARMONIES[self._shown].over(bass)
        twins = [self._shown, HARMONIES.index(harmony)]
        chances = chances.copy()
        chances[twins] = chances[twins[::-1]]
        key = likeliest_key([weight + (pc in harmony.pitch_classes) for pc, weight in enumerate(self._tonality)])
        spelling = harmony.spell(key.fifths, bass)
        others = [index for index in np.argsort(-chances[:_NONE])[:4] if index != twins[1]][:3]
        return Chord(
            at=at,
            time=time,
            label=spelling.label,
            name=spelling.name,
            notes=spelling.notes,
            confidence=round(float(chances[twins[1]]), 3),
            runners_up=tuple((HARMONIES[i].spell(key.fifths).name, round(float(chances[i]), 3)) for i in others),
            key=key.name,
        )
