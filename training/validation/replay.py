"""Runs `listen` and `transcribe` with weights and thresholds that are not installed.

A search tries many thresholds on the same sound. So the note networks' outputs are kept from the first run, and only
the rest of the chain runs again: live, that is the gate, the onset picker, the tracker, the hum guard and the emitter.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.corpus import Take
from benchmarks.scoring import Changes, Notes, sent_notes
from tonewire.engines.chords import tracker as chord_tracker
from tonewire.engines.chords.networks import CausalChordNetwork, OfflineChordNetwork
from tonewire.engines.chords.thresholds import LiveChordThresholds, OfflineChordThresholds
from tonewire.engines.config.settings import Settings
from tonewire.engines.dsp.arrays import Floats
from tonewire.engines.dsp.resample import RATE
from tonewire.engines.live.part import Part
from tonewire.engines.live.pipeline import Pipeline
from tonewire.engines.plugin_api.detectors import make_detector
from tonewire.engines.protocol.events import Chord, Event
from tonewire.engines.transcription import chords
from tonewire.engines.transcription.audio_cache import cached
from tonewire.engines.transcription.performance import Performance
from tonewire.engines.transcription.whole_file import transcribe_whole
from tonewire.plugins.detectors.default import detector as default
from tonewire.plugins.detectors.default.decoding import thresholds
from tonewire.plugins.detectors.default.networks import causal
from tonewire.plugins.detectors.default.networks.activations import Activations
from tonewire.plugins.detectors.default.networks.detection import note_detection
from tonewire.plugins.detectors.default.networks.offline import OfflineNetwork
from tonewire.plugins.detectors.default.recording import analysis, texture
from tonewire.plugins.registry import Registry

_KEY_SAMPLES = 8  # at each end of a frame, which tell it from every other
_SKIPPED = (0, None, 0.0, 0)
_REGISTRY = Registry()


class _RecordedDetection:
    """Stands in for `NoteDetection`. A frame that was skipped in the first run is skipped again."""

    def __init__(self, weights: Path, a4_hz: float) -> None:
        with patch.object(causal, "WEIGHTS", weights):
            self._real = note_detection(a4_hz)
        self.outputs, self.peak_db, self.likeliest = self._real.outputs.copy(), 0.0, 0
        self._steps: dict[bytes, tuple[int, Floats | None, float, int]] = {}
        self.is_recording = True

    def step(self, frame: Floats, conditions: Floats, is_holding: bool) -> int:
        key, real = frame[-_KEY_SAMPLES:].tobytes() + frame[:_KEY_SAMPLES].tobytes(), self._real
        if self.is_recording and (hops := real.step(frame, conditions, is_holding)):
            self._steps[key] = (hops, real.outputs.astype(np.float16), real.peak_db, real.likeliest)
        hops, outputs, self.peak_db, self.likeliest = self._steps.get(key, _SKIPPED)
        if hops:
            self.outputs[:] = outputs
        return hops

    def reset(self, *, clear_network: bool) -> None:
        self._real.reset(clear_network=clear_network)


class LiveReplay:
    """What `listen` sends for one take, with the note network that has these weights."""

    def __init__(self, take: Take, settings: dict, weights: Path) -> None:
        self._take, self._settings = take, Settings(**settings)
        self._detection = _RecordedDetection(weights, self._settings.a4_hz)

    def notes(self, chosen: thresholds.LiveThresholds) -> Notes:
        with patch.object(default, "live_thresholds", lambda *_: chosen), patch.object(Part, "readings", lambda *_: ()):
            return sent_notes(self._events())

    def chords(self, chosen: LiveChordThresholds, weights: Path) -> Changes:
        with (
            patch.object(chord_tracker, "live_chord_thresholds", lambda: chosen),
            patch.object(chord_tracker, "causal_chord_network", partial(CausalChordNetwork, weights)),
        ):
            return [(event.at, event.label) for event in self._events() if isinstance(event, Chord)]

    def _events(self) -> list[Event]:
        default._set_up.cache_clear()
        with patch.object(default, "note_detection", lambda _: self._detection):
            pipeline = Pipeline(self._take.rate, 1, self._settings, _REGISTRY)
        events = [*pipeline.process(self._take.audio[:, None]), *pipeline.release()]
        self._detection.is_recording = False
        return events


class FileReplay:
    """What `transcribe` writes for one take, with the note network that has these weights."""

    def __init__(self, take: Take, settings: dict, weights: Path) -> None:
        self._samples = cached([take.audio[:, None]], take.rate, 1, to_rate=RATE)
        self._settings, self._activations = Settings(**settings), None
        network = partial(OfflineNetwork, path=weights)
        with patch.object(analysis, "OfflineNetwork", network), patch.object(texture, "OfflineNetwork", network):
            is_polyphonic = self._played(find_poly="poly" not in settings).polyphonic
        self._settings = replace(self._settings, poly=is_polyphonic)

    def _played(self, *, find_poly: bool = False, chords: bool = False) -> Performance:
        run_network = analysis.Analysis.activations

        def activations(*arguments: object) -> Activations:
            self._activations = self._activations or run_network(*arguments)
            return self._activations

        detector = make_detector(_REGISTRY, self._settings, [], find_poly=find_poly, report_progress=lambda _: None)
        with patch.object(analysis.Analysis, "activations", activations):
            return transcribe_whole(detector, self._samples, self._settings, chords=chords)

    def notes(self, chosen: thresholds.OfflineThresholds) -> Notes:
        with patch.object(analysis, "offline_thresholds", lambda _: chosen):
            return [(note.onset, note.offset, note.pitch, note.velocity) for note in self._played().notes]

    def chords(self, chosen: OfflineChordThresholds, weights: Path) -> Changes:
        with (
            patch.object(chords, "offline_chord_thresholds", lambda: chosen),
            patch.object(chords, "OfflineChordNetwork", partial(OfflineChordNetwork, weights)),
        ):
            found = self._played(chords=True).chords
        labels = [chord.harmony.spell(bass=chord.bass).label for chord in found]
        return [
            change
            for chord, label in zip(found, labels, strict=True)
            for change in ((chord.start, label), (chord.end, "N"))
        ]
