"""The plugin: it turns the settings into the networks' conditions, and their notes into tones."""

from __future__ import annotations

import math
from functools import lru_cache

from ....engines.dsp.arrays import Floats
from ....engines.dsp.levels import treble_gain_db
from ....engines.dsp.resample import HOP_SECONDS, RATE
from ....engines.theory.instruments import instrument_named
from ....engines.theory.notes import LOWEST, to_hz, to_midi
from ... import Detector, Note, Tone
from .decoding.deep_tones import DeepToneCheck
from .decoding.live_onsets import LiveOnsetPicker
from .decoding.thresholds import LiveThresholds, live_thresholds, mode_of
from .decoding.tracker import Active, NoteTracker, TrackedNote, TrackerOptions, active
from .networks.detection import note_detection
from .networks.features import FRAME_LENGTH
from .networks.layout import Head, conditioning

_SHORTEST_SECONDS = 0.055
_CONFIDENCE_STEP = 0.05  # a tone's confidence moves by this at least, so that most hops change nothing


class Default(Detector):
    """For any instrument or voice: the most accurate.

    Small neural networks: a causal one live, and a bidirectional one for files.
    Good at: latency, the right octave from A0 to C8, chords, velocity, bends, and ignoring noise and talk.
    Bad at: church bells and drums, whose pitch is not their lowest partial.
    """

    window_seconds = FRAME_LENGTH / RATE
    tracks_notes = True

    def prepare(self) -> None:
        self._detection = note_detection(self.a4_hz)
        self._probabilities = self._detection.outputs[Head.FRAME]
        self._deep_tones = DeepToneCheck(self.a4_hz)
        self._clear()

    def _clear(self) -> None:
        self._picker, self._tracker = LiveOnsetPicker(), NoteTracker()
        self._seconds = 0.0
        self._tones: dict[TrackedNote, Tone] = {}  # the newest first
        self._held: list[Tone] = []
        self.sounding = None

    def detect(self, window: Floats) -> list[Tone]:
        detection, tracker = self._detection, self._tracker
        conditions, thresholds, options = _set_up(
            self.poly, self.instrument, self.response, self.lowest_hz, self.highest_hz, self.a4_hz
        )
        hops = detection.step(window, conditions, bool(self._held))
        if not hops:
            return self._held
        now = self._seconds = self._seconds + hops * HOP_SECONDS
        self.sounding = self._probabilities
        self._deep_tones.apply(window, detection.outputs, detection.likeliest, detection.peak_db)
        frames = active(self._probabilities)
        onsets = self._picker.step(now, detection.outputs, tracker.held, thresholds, options)
        if not tracker.step(now, frames, onsets, options) and not self._has_confidence_moved(frames):
            return self._held
        self._tones = {note: self._tone(note, frames.get(note.pitch, 0.0)) for note in reversed(tracker.held)}
        self._held = list(self._tones.values())
        if not tracker.held or tracker.held[-1].started_at != now:
            return self._held
        return [
            self._tone(note, tone.confidence, now - note.onset.seconds) if note.started_at == now else tone
            for note, tone in self._tones.items()
        ]

    def transcribe(self, audio: Floats) -> list[Note]:
        # Imported here, so that the first live note does not wait for them.
        from ....engines.transcription.audio_cache import Audio
        from .recording.analysis import Analysis
        from .recording.texture import is_polyphonic
        from .recording.tuning import tuning_cents

        recording = Audio(audio)
        self.tuning_cents = tuning_cents(recording, self.a4_hz)
        tuned_a4_hz = self.a4_hz * 2 ** (self.tuning_cents / 1200)
        if self.find_poly:
            self.poly, self.find_poly = is_polyphonic(recording, self.instrument, tuned_a4_hz), False
        excitation = instrument_named(self.instrument).excitation
        analysis = Analysis(
            audio=recording, poly=self.poly, excitation=excitation, a4_hz=self.a4_hz, tuned_a4_hz=tuned_a4_hz
        )
        activations = analysis.activations(_allowed(self.lowest_hz, self.highest_hz, self.a4_hz), self.report_progress)
        self.sounding = activations.sounding
        return analysis.notes(activations, self.bend_range)

    def reset(self) -> None:
        # With no note held, the network last heard the room's noise, which is just what comes before the next note.
        self._detection.reset(clear_network=bool(self._held))
        self._clear()

    def _has_confidence_moved(self, frames: Active) -> bool:
        for note, tone in self._tones.items():
            if abs(frames.get(note.pitch, 0.0) - tone.confidence) > _CONFIDENCE_STEP:
                return True
        return False

    def _tone(self, note: TrackedNote, probability: float, age_seconds: float | None = None) -> Tone:
        index, before = note.onset.index, self._tones.get(note)
        hz = before.hz if before else to_hz(LOWEST + index, self.a4_hz)
        level_db = before.level_db if before else self._level_db(index)
        bend = float(note.pitch - index)
        return Tone(hz, probability, began_seconds_ago=age_seconds, level_db=level_db, bend_semitones=bend)

    def _level_db(self, index: int) -> float:
        return self._detection.outputs.item(Head.LEVEL, index) + self.poly * treble_gain_db(LOWEST + index)


@lru_cache
def _set_up(
    poly: bool, instrument: str | None, response: str, lowest_hz: float, highest_hz: float, a4_hz: float
) -> tuple[Floats, LiveThresholds, TrackerOptions]:
    """Return what the network, the onset picker and the tracker are told of the settings."""
    excitation = instrument_named(instrument).excitation
    thresholds = live_thresholds(mode_of(poly=poly, excitation=excitation), response)
    options = TrackerOptions(
        poly=poly,
        allowed=_allowed(lowest_hz, highest_hz, a4_hz),
        frame=thresholds.frame,
        release_seconds=thresholds.release_seconds,
        shortest_seconds=_SHORTEST_SECONDS,
        soft_onset_seconds=thresholds.soft_onset_seconds,
    )
    return conditioning(poly=poly, excitation=excitation), thresholds, options


def _allowed(lowest_hz: float, highest_hz: float, a4_hz: float) -> range:
    """Return the indices of the notes between two frequencies."""
    return range(math.ceil(to_midi(lowest_hz, a4_hz)) - LOWEST, math.floor(to_midi(highest_hz, a4_hz)) - LOWEST + 1)
