"""Runs the chosen detector, and puts the default one in its place if it fails."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..config.settings import DEFAULT_DETECTOR, Settings
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats, History
from ..dsp.resample import HOP_SECONDS, RATE
from ..dsp.sums import peak_of
from ..dsp.tuner import quick_reading
from ..plugin_api.base import Detector, PluginError, Plugins, Tone
from ..plugin_api.failures import NOTHING_WRITTEN, failure_warning
from ..theory.notes import HIGHEST, LOWEST, to_hz, to_midi
from .framewise import FramewiseTracker
from .gate import SilenceGate

LONGEST_WINDOW_SECONDS = 1.0
_SHORTEST_WINDOW_SECONDS = 0.001
_RANGE_MARGIN_SEMITONES = 0.499  # so that whatever rounds to a note in the range is inside it
_NOTE_COUNT = HIGHEST - LOWEST + 1

_ABOVE_NOTES_RATIO = 2.0  # of the first difference's energy to the sound's, which a sine has at a quarter of RATE


def _is_above_notes(window: Floats) -> bool:
    """Return whether the sound lies mostly in the top octave of the analysis, where hardly any note is."""
    difference = np.diff(window)
    return bool(difference @ difference > _ABOVE_NOTES_RATIO * (window @ window))


class DetectorHost:
    """Calls a detector plugin at its own hop size and checks its output.

    With `fallback`, one that fails is named in `warnings` and replaced. Without, that raises `TonewireError`.
    """

    def __init__(self, plugins: Plugins, settings: Settings, warnings: list[str], *, fallback: bool = True) -> None:
        self._fallback = fallback
        self._plugins = plugins
        self._settings = settings
        self._warnings = warnings
        self.spec = settings.detector
        self._tones: list[Tone] = []
        self.sounding: Floats | None = None  # each of the 88 notes' probability, if the detector gives it
        try:
            self._start()
        except PluginError as error:
            self._fall_back(error)

    @property
    def tracks_notes(self) -> bool:
        """Whether the detector finds onsets and offsets itself. If not, it is frame-wise, and gets a tracker."""
        return self._detector.tracks_notes

    def adjust(self, settings: Settings) -> None:
        """Pass changed settings on to the running detector."""
        self._settings = settings
        vars(self._detector).update(self._detector_attributes())

    def detect(self, history: History, gate: SilenceGate) -> Sequence[Tone]:
        """Advance by one hop, and return a tone for each note that is held."""
        detector, settings = self._detector, self._settings
        if self._hops % self._hops_per_detection == 0:
            try:
                detected = self._detect(history.last(self._window_samples))
                self._tones = [tone for tone in detected if self._lowest_hz <= tone.hz <= self._highest_hz]
            except (Exception, SystemExit) as error:
                self._fall_back(error)
                return ()
        elif any(tone.began_seconds_ago is not None for tone in self._tones):
            # Between detections the last tones are repeated, but an onset must be reported only once.
            self._tones = [replace(tone, began_seconds_ago=None) for tone in self._tones]
        self._hops += 1
        if detector.tracks_notes:
            return self._tones if settings.poly else self._tones[:1]
        tones = self._tones
        # A frame-wise detector may be finding notes in the room's noise, or in a metronome's click.
        if tones and (not gate.has_signal or _is_above_notes(history.last(self._window_samples))):
            tones = [
                tone
                for tone in tones
                if (reading := quick_reading(history, tone.hz, polyphonic=True)) and reading.clear
            ]
        return self._tracker.step(
            tones, gate.power, poly=settings.poly, response=settings.response, a4_hz=settings.a4_hz
        )

    def reset(self) -> None:
        """Forget all notes, since the next window will not follow on from the last."""
        self._clear()
        try:
            self._detector.reset()
        except (Exception, SystemExit) as error:
            self._fall_back(error)

    def _detect(self, window: Floats) -> Sequence[Tone]:
        """Run the detector once. The default one is trusted to leave its window alone, and to give valid output."""
        if self.spec == DEFAULT_DETECTOR:
            tones = self._detector.detect(window)
            self.sounding = self._detector.sounding
            return tones
        tones = self._detector.detect(window.copy())
        self.sounding = self._read_sounding()
        return [tone for tone in map(self._validated, tones or ()) if tone]

    def _clear(self) -> None:
        self._tracker = FramewiseTracker(self._hops_per_detection)
        self._hops = 0
        self._tones = []
        self.sounding = None

    def _start(self) -> None:
        self._detector = detector = self._plugins.make(Detector, self.spec, rate=RATE, **self._detector_attributes())
        for name in ("window_seconds", "hop_seconds"):
            seconds = getattr(detector, name)
            if not (isinstance(seconds, int | float) and _SHORTEST_WINDOW_SECONDS <= seconds <= LONGEST_WINDOW_SECONDS):
                raise PluginError(f"has a {name} outside {_SHORTEST_WINDOW_SECONDS:g} to {LONGEST_WINDOW_SECONDS:g}")
        self._window_samples = round(detector.window_seconds * RATE)
        self._hops_per_detection = max(1, round(detector.hop_seconds / HOP_SECONDS))
        self._clear()

    def _fall_back(self, error: BaseException) -> None:
        message = partial(failure_warning, "detector", self.spec, error)
        if not self._fallback:
            raise TonewireError(message(NOTHING_WRITTEN))
        if self.spec == DEFAULT_DETECTOR:
            raise TonewireError(message(", and there is no other to take over"))
        self._warnings.append(message(", and is set aside. The default one takes over"))
        self.spec = DEFAULT_DETECTOR
        self._start()

    def _detector_attributes(self) -> dict[str, object]:
        """Update the instrument's range, and return what a detector may read about the settings."""
        settings = self._settings
        self._lowest_hz = to_hz(settings.note_range[0] - _RANGE_MARGIN_SEMITONES, settings.a4_hz)
        self._highest_hz = to_hz(settings.note_range[-1] + _RANGE_MARGIN_SEMITONES, settings.a4_hz)
        attributes = {name: getattr(settings, name) for name in ("poly", "response", "instrument", "a4_hz")}
        return attributes | {"lowest_hz": self._lowest_hz, "highest_hz": self._highest_hz}

    def _read_sounding(self) -> Floats | None:
        if self._detector.sounding is None:
            return None
        sounding = np.ascontiguousarray(self._detector.sounding, np.float32)
        if sounding.shape != (_NOTE_COUNT,) or not math.isfinite(peak_of(sounding)):
            raise PluginError(f"set `sounding` to something other than {_NOTE_COUNT} probabilities")
        return sounding

    def _validated(self, tone: Tone) -> Tone | None:
        """Return a detector's tone with plain floats in their ranges, or None if it has no pitch."""
        if not isinstance(tone, Tone):
            raise PluginError(f"returned a {type(tone).__name__} where a Tone belongs")
        hz = float(tone.hz)
        confidence = float(tone.confidence)
        age_seconds = tone.began_seconds_ago
        level_db = None if tone.level_db is None else float(tone.level_db)
        bend_semitones = float(tone.bend_semitones)
        if not math.isfinite(hz + confidence + (age_seconds or 0) + (level_db or 0) + bend_semitones):
            raise PluginError("returned NaN")
        if hz <= 0:
            return None
        if bend_semitones and not LOWEST - 0.5 < to_midi(hz, self._settings.a4_hz) + bend_semitones < HIGHEST + 0.5:
            bend_semitones = 0.0
        return Tone(
            hz,
            min(max(confidence, 0.0), 1.0),
            began_seconds_ago=None if age_seconds is None else max(0.0, float(age_seconds)),
            level_db=level_db,
            bend_semitones=bend_semitones,
        )
