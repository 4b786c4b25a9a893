"""Runs the chosen detector, and puts the default one in its place if it misbehaves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..config.settings import DEFAULT_DETECTOR, Settings
from ..diagnostics.errors import TonewireError, describe
from ..dsp.arrays import Floats, History
from ..dsp.resample import HOP_SECONDS, RATE
from ..dsp.tuner import quick_reading
from ..plugin_api.base import Detector, PluginError, Plugins, Tone, complaint
from ..theory.instruments import instrument_named
from ..theory.notes import HIGHEST, LOWEST, to_hz, to_midi
from .gate import SilenceGate
from .note_tracker import NoteTracker

LONGEST_WINDOW_SECONDS = 1.0


class DetectorHost:
    def __init__(self, plugins: Plugins, settings: Settings, warnings: list[str]) -> None:
        self._plugins, self._settings, self._warnings = plugins, settings, warnings
        self.spec = settings.detector
        self._tones: list[Tone] = []
        self.sounding: Floats | None = None
        try:
            self._start()
        except PluginError as error:
            self._fall_back(error)

    @property
    def tracks_notes(self) -> bool:
        return self._detector.tracks_notes

    def adjust(self, settings: Settings) -> None:
        self._settings = settings
        vars(self._detector).update(self._wishes())

    def hear(self, history: History, gate: SilenceGate) -> Sequence[Tone]:
        """The notes that are held after one more hop."""
        detector, settings = self._detector, self._settings
        if self._hops % self._every == 0:
            try:
                self._tones = self._checked(detector.detect(history.last(self._length).copy()))
            except (Exception, SystemExit) as error:
                self._fall_back(error)
                return ()
        elif any(tone.began_seconds_ago is not None for tone in self._tones):
            self._tones = [replace(tone, began_seconds_ago=None) for tone in self._tones]
        self._hops += 1
        if detector.tracks_notes:
            return self._tones[: None if settings.poly else 1]
        tones = self._tones
        if not gate.is_sure:  # a plain detector may be finding notes in the room's noise
            tones = [
                tone for tone in tones if (reading := quick_reading(history, tone.hz, crowded=True)) and reading.clear
            ]
        return self._steadier.step(
            tones, gate.power, poly=settings.poly, response=settings.response, a4_hz=settings.a4_hz
        )

    def reset(self) -> None:
        self._forget()
        try:
            self._detector.reset()
        except (Exception, SystemExit) as error:
            self._fall_back(error)

    def _forget(self) -> None:
        self._steadier, self._hops = NoteTracker(self._every), 0
        self._tones, self.sounding = [], None

    def _start(self) -> None:
        self._detector = detector = self._plugins.make(Detector, self.spec, rate=RATE, **self._wishes())
        for name in ("window_seconds", "hop_seconds"):
            seconds = getattr(detector, name)
            if not (isinstance(seconds, int | float) and 0.001 <= seconds <= LONGEST_WINDOW_SECONDS):
                raise PluginError(f"has a {name} outside 0.001 to {LONGEST_WINDOW_SECONDS:g}")
        self._length = round(detector.window_seconds * RATE)
        self._every = max(1, round(detector.hop_seconds / HOP_SECONDS))
        self._forget()

    def _fall_back(self, error: BaseException) -> None:
        if self.spec == DEFAULT_DETECTOR:
            raise TonewireError(f"The default detector failed ({describe(error)}). Reinstall tonewire.") from error
        self._warnings.append(complaint("detector", self.spec, error) + " The default one takes over.")
        self.spec = DEFAULT_DETECTOR
        self._start()

    def _wishes(self) -> dict[str, object]:
        settings = self._settings
        instrument = instrument_named(settings.instrument)
        self._range_hz = (
            to_hz(instrument.lowest - 0.499, settings.a4_hz),
            to_hz(instrument.highest + 0.499, settings.a4_hz),
        )
        wishes = {name: getattr(settings, name) for name in ("poly", "response", "instrument", "a4_hz")}
        return wishes | {"lowest_hz": self._range_hz[0], "highest_hz": self._range_hz[1]}

    def _checked(self, answer: Sequence[Tone] | None) -> list[Tone]:
        tones, sounding = [], self._detector.sounding
        self.sounding = None if sounding is None else np.asarray(sounding, np.float32)
        if self.sounding is not None and not (
            self.sounding.shape == (88,) and math.isfinite(self.sounding.dot(self.sounding))
        ):
            raise PluginError("set `sounding` to something other than 88 chances")
        for tone in answer or ():
            if not isinstance(tone, Tone):
                raise PluginError(f"returned a {type(tone).__name__} where a Tone belongs")
            hz, confidence, age = float(tone.hz), float(tone.confidence), tone.began_seconds_ago
            level_db, bend_semitones = (
                None if tone.level_db is None else float(tone.level_db),
                float(tone.bend_semitones),
            )
            if not math.isfinite(hz + confidence + (age or 0) + (level_db or 0) + bend_semitones):
                raise PluginError("returned NaN")
            if self._range_hz[0] <= hz <= self._range_hz[1]:
                age = None if age is None else max(0.0, float(age))
                if (
                    bend_semitones
                    and not LOWEST - 0.5 < to_midi(hz, self._settings.a4_hz) + bend_semitones < HIGHEST + 0.5
                ):
                    bend_semitones = 0.0
                confidence = min(max(confidence, 0.0), 1.0)
                tones.append(
                    Tone(hz, confidence, began_seconds_ago=age, level_db=level_db, bend_semitones=bend_semitones)
                )
        return tones
