"""Runs the causal chord network, and announces its chord with a bass, spelled in the running key."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from ..dsp.arrays import Floats, History
from ..dsp.kernel import above
from ..protocol.events import Chord, Event
from ..theory.chords import HARMONIES, Harmony
from ..theory.keys import likeliest_key
from ..theory.notes import HIGHEST, LOWEST
from .chroma import FRAME_LENGTH, STEP_SECONDS, LiveChroma
from .decoder import NO_CHORD, ChordSmoother, with_power_chords
from .networks import causal_chord_network
from .thresholds import live_chord_thresholds

_TRACE, _FAINT, _CHORD_TONE, _CERTAIN = 0.15, 0.35, 0.5, 0.9  # a note's probability
_MELODY_STEPS = 33  # with one note at a time for this long it is a melody, and the network is not run
_CHORD_STEPS = 3  # several notes must sound for this long, since in a melody the last note takes a moment to fade
_EMERGING_BASS_STEPS = 6
_RESUME_SECONDS = 0.6  # after a silence as short as a choked strum's, the same chord comes straight back
_BASS_STEPS = 30  # a bass note that lasts less is an alternating or a passing one
_EXTENSION_STEPS = 20  # an added tone that lasts less is a passing note
_TRIAD_NOTES = 3
_BASS_REACH = 8  # semitones over the old bass
_KEY_DECAY = 0.999
_RUNNERS_UP = 3
_NO_NOTES = np.zeros(HIGHEST - LOWEST + 1, np.float32)


@lru_cache  # the same notes sound at most steps
def _extension_of(chord: int, *notes: int) -> Harmony | None:
    basic = HARMONIES[chord]
    extended = basic.extended({note % 12 for note in notes}, notes[0] % 12 if notes else None)
    return None if extended is basic else extended


class ChordTracker:
    def __init__(self, history: History, a4_hz: float) -> None:
        self._history, self._chroma = history, LiveChroma(a4_hz)
        self._network, self._smoother = causal_chord_network(), ChordSmoother(live_chord_thresholds())
        self._label = "N"
        self._melody_steps, self._chord_steps = _MELODY_STEPS, 0  # with one pitch class at most, and with several
        self._interrupted = NO_CHORD  # the chord that the last silence cut off
        self._interrupted_at: float | None = None
        self._bass: int | None = None
        self._bass_steps = 0
        self._extension: Harmony | None = None  # the chord that is shown, if it has an added tone
        self._extension_steps = 0
        self._voicing: list[int] = []  # the notes that sounded when the chord was last announced
        self._heard: dict[int, float] = {}  # the probability of each note of which there is a trace, from the lowest
        self._key_profile = [0.0] * 12

    def hear(self, sounding: Floats | None, at: float) -> list[Event]:
        """Call at every step of 30 ms, with the probability that each note sounds if the detector gives it."""
        notes = _NO_NOTES if sounding is None else sounding
        self._heard = above(notes, _TRACE, LOWEST)
        pitch_classes = {note % 12 for note, heard in self._heard.items() if heard > _FAINT}
        self._key_profile = list(map(_KEY_DECAY.__mul__, self._key_profile))
        self._count_for_key(pitch_classes)
        is_single = sounding is not None and len(pitch_classes) < 2
        self._melody_steps = self._melody_steps + 1 if is_single else 0
        self._chord_steps = 0 if is_single else self._chord_steps + 1
        if self._melody_steps >= _MELODY_STEPS:
            return self.silence(at) if self._melody_steps == _MELODY_STEPS else []

        if self._interrupted_at is not None and at - self._interrupted_at > _RESUME_SECONDS:
            self._network.reset()
            self._interrupted, self._interrupted_at = NO_CHORD, None
        chroma = self._chroma(notes, self._history.last(FRAME_LENGTH))
        probabilities = self._network(chroma)
        if sounding is not None:
            probabilities = with_power_chords(probabilities, chroma[0])
        smoother = self._smoother
        resumes = self._interrupted != NO_CHORD and probabilities.argmax() == self._interrupted
        if resumes:
            smoother.show(self._interrupted)
        if resumes or smoother.step(probabilities, may_start=self._may_start()):
            self._interrupted, self._interrupted_at = NO_CHORD, None
            return self._announce(probabilities, at, time=at - smoother.latency_steps * STEP_SECONDS)
        if smoother.shown == NO_CHORD:
            return []
        if sounding is None:
            self._count_for_key(HARMONIES[smoother.shown].pitch_classes)
        if self._extension_has_changed():
            return self._announce(probabilities, at, time=at - _EXTENSION_STEPS * STEP_SECONDS)
        if self._bass_has_moved():
            return self._announce(probabilities, at, time=at - _BASS_STEPS * STEP_SECONDS)
        return []

    def silence(self, at: float) -> list[Event]:
        """End the chord."""
        self._interrupted, self._interrupted_at = self._smoother.shown, at
        self._smoother.show(NO_CHORD)
        self._melody_steps = _MELODY_STEPS
        return self._if_changed(Chord(at=at, time=at, label="N", name="N"))

    def _notes_over(self, probability: float) -> list[int]:
        return [note for note, heard in self._heard.items() if heard > probability]

    def _count_for_key(self, pitch_classes: Iterable[int]) -> None:
        for pitch_class in pitch_classes:
            self._key_profile[pitch_class] += 1

    def _may_start(self) -> bool:
        """Whether several notes have sounded for long enough, and longer if a lower one is still emerging."""
        is_bass_known = next(iter(self._heard.values()), 1.0) > _FAINT
        return self._chord_steps >= (_CHORD_STEPS if is_bass_known else _EMERGING_BASS_STEPS)

    def _if_changed(self, chord: Chord) -> list[Event]:
        """The chord, unless it has the label that is shown: Am7 over C and C6 are two chords with one label."""
        before, self._label = self._label, chord.label
        return [] if before == chord.label else [chord]

    def _lowest(self) -> int | None:
        """The lowest of the chord's notes, leaving out any that is only fading from the last chord."""
        root, *others = HARMONIES[self._smoother.shown].pitch_classes
        for note, heard in self._heard.items():
            is_fading = heard <= _CERTAIN and note in self._voicing
            if heard > _FAINT and (note % 12 == root or (note % 12 in others and not is_fading)):
                return note
        return None

    def _bass_has_moved(self) -> bool:
        """A new note under the chord moves the bass. The old bass dying away does not."""
        lowest, bass = self._lowest(), self._bass
        is_new = (
            lowest and bass and lowest not in self._voicing and lowest < bass + _BASS_REACH and (lowest - bass) % 12
        )
        self._bass_steps = self._bass_steps + 1 if is_new else 0
        return self._bass_steps >= _BASS_STEPS

    def _extended(self) -> Harmony | None:
        """The shown chord with an added tone, if all its tones sound, and no other."""
        return _extension_of(self._smoother.shown, *self._notes_over(_CHORD_TONE))

    def _extension_has_changed(self) -> bool:
        """A tone is added if it lasts longer than a passing note. It is dropped only if the rest ring on without it."""
        extended = self._extended() if len(self._heard) > _TRIAD_NOTES else None
        is_other = extended is not None and extended != self._extension
        if self._extension and not extended:
            certain, heard = ({note % 12 for note in notes} for notes in (self._notes_over(_CERTAIN), self._heard))
            added = set(self._extension.pitch_classes).difference(HARMONIES[self._smoother.shown].pitch_classes)
            is_other = len(certain) >= _TRIAD_NOTES and not added <= heard
        self._extension_steps = self._extension_steps + 1 if is_other else 0
        return self._extension_steps >= _EXTENSION_STEPS

    def _announce(self, probabilities: Floats, at: float, *, time: float) -> list[Event]:
        shown, time = self._smoother.shown, round(max(time, 0.0), 4)
        if shown == NO_CHORD:
            return self._if_changed(Chord(at=at, time=time, label="N", name="N"))
        self._bass, self._bass_steps = self._lowest(), 0
        self._voicing = self._notes_over(_FAINT)
        self._extension, self._extension_steps = self._extended(), 0
        bass = None if self._bass is None else self._bass % 12
        harmony = HARMONIES[shown].over(bass)
        named = HARMONIES.index(harmony)
        if self._extension:
            harmony, bass = self._extension, self._extension.root
        probabilities = probabilities.copy()
        # The name that is shown takes the probability of the chord that was heard.
        probabilities[[shown, named]] = probabilities[[named, shown]]
        key = likeliest_key(
            [weight + (index in harmony.pitch_classes) for index, weight in enumerate(self._key_profile)]
        )
        spelling = harmony.spell(key.fifths, bass)
        others = [index for index in np.argsort(-probabilities[:NO_CHORD])[: _RUNNERS_UP + 1] if index != named]
        chord = Chord(
            at=at,
            time=time,
            label=spelling.label,
            name=spelling.name,
            notes=spelling.notes,
            confidence=round(float(probabilities[named]), 3),
            runners_up=tuple(
                (HARMONIES[index].spell(key.fifths).name, round(float(probabilities[index]), 3))
                for index in others[:_RUNNERS_UP]
            ),
            key=key.name,
        )
        return self._if_changed(chord)
