"""Runs the offline network over a recording, and measures the notes that it finds."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from .....engines.dsp.arrays import Floats
from .....engines.dsp.levels import velocity_of
from .....engines.theory.instruments import Excitation
from .....engines.theory.notes import to_hz, to_midi
from .....engines.transcription.audio_cache import Audio
from .....engines.transcription.performance import PlayedNote
from .... import Note
from ..decoding.offline import DetectedNote, offline_notes
from ..decoding.thresholds import mode_of, offline_thresholds
from ..networks.activations import Activations
from ..networks.layout import conditioning
from ..networks.offline import STEP, OfflineNetwork
from . import measurement
from .glides import played_notes

_END_MARGIN_SECONDS = 0.01


@dataclass(frozen=True, kw_only=True)
class Analysis:
    """One recording, and what is known of it before the network is run."""

    audio: Audio
    poly: bool
    excitation: Excitation
    a4_hz: float  # as the user gave it
    tuned_a4_hz: float  # of the recording's own tuning

    def activations(self, allowed: range, report_progress: Callable[[float], object]) -> Activations:
        """Run the network. `allowed` holds the indices of the notes that may be played."""
        steps = self.audio.frames // STEP + 1
        conditions = conditioning(poly=self.poly, excitation=self.excitation)
        # A singer's notes fall all over the semitone whatever the tuning, so there it only names them.
        network = OfflineNetwork(conditions, a4_hz=self.a4_hz if self._is_sung else self.tuned_a4_hz)

        def stretches() -> Iterator[Floats]:
            done = 0
            for stretch in network.analyse(self.audio.read, steps=steps):
                done += len(stretch)
                report_progress(done / steps)
                yield stretch

        return Activations(stretches(), steps=steps, allowed=allowed)

    def notes(self, activations: Activations, wheel_semitones: int) -> list[Note]:
        """Return the notes, with their pitch, velocity and bends."""
        audio, poly = self.audio, self.poly
        thresholds = offline_thresholds(mode_of(poly=poly, excitation=self.excitation))
        detected = offline_notes(activations, thresholds, poly=poly)
        detected = [note for note in detected if note.onset < audio.seconds - _END_MARGIN_SECONDS]
        played = []
        for each in detected:
            each.offset = min(each.offset, audio.seconds)
            played.append(
                played_notes(audio, each, a4_hz=self.tuned_a4_hz, wheel_semitones=wheel_semitones, polyphonic=poly)
            )
        levels_db = [each.level_db for each in detected]
        if poly:
            ceilings_db = measurement.ceilings_db(audio, [parts[0] for parts in played], self.tuned_a4_hz)
            levels_db = (np.minimum(levels_db, ceilings_db) + measurement.stroke_gains_db(audio, detected)).tolist()
        return [
            self._measured(part, each, velocity_of(level_db))
            for each, parts, level_db in zip(detected, played, levels_db, strict=True)
            for part in parts
        ]

    @property
    def _is_sung(self) -> bool:
        return mode_of(poly=self.poly, excitation=self.excitation) == "voice"

    def _measured(self, part: PlayedNote, detected: DetectedNote, velocity: int) -> Note:
        """Measure a note's pitch, and name it in the recording's own tuning."""
        note, offset = part.note, part.offset
        if self._is_sung and not part.bends:
            hz = measurement.periodic_hz(self.audio, part, self.tuned_a4_hz)
            note = round(to_midi(hz, self.tuned_a4_hz))
        else:
            hz = measurement.played_hz(self.audio, part, self.tuned_a4_hz, polyphonic=self.poly)
        if self._is_sung:  # a voice falls away from its pitch before it stops
            offset = min(max(offset, part.audible_until), self.audio.seconds)
        shift_cents = 100 * (to_midi(to_hz(part.note, self.tuned_a4_hz), self.a4_hz) - part.note)
        return Note(
            part.onset,
            offset,
            to_midi(hz, self.a4_hz),
            velocity,
            note=note,
            confidence=min(detected.probability, 1.0),
            bends=[(seconds, cents + shift_cents) for seconds, cents in part.bends],
            audible_until=part.audible_until,
        )
