"""Runs the chosen detector, checks what it returns, and puts the default one in its place if it fails."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..config.settings import DEFAULT_DETECTOR, Settings
from ..diagnostics.errors import SettingError, TonewireError
from ..dsp.arrays import Floats, History
from ..dsp.resample import HOP_SECONDS, RATE
from ..dsp.sums import peak_of
from ..dsp.tuner import quick_reading
from ..plugin_api.base import PluginError, Plugins, Tone, runs_live
from ..plugin_api.detectors import detector_class, make_detector, settings_attributes, warn_if_monophonic
from ..plugin_api.failures import NOTHING_WRITTEN, failure_warning
from ..theory.chords import Harmony, read_label
from ..theory.notes import HIGHEST, LOWEST, to_midi
from .detector_feed import DetectorFeed
from .framewise import FramewiseTracker
from .gate import SilenceGate
from .plugin_timing import PluginTimer

_NOTE_COUNT = HIGHEST - LOWEST + 1
_ABOVE_NOTES_RATIO = 2.0  # of the first difference's energy to the sound's, which a sine has at a quarter of RATE


def _is_above_notes(window: Floats) -> bool:
    """Return whether the sound lies mostly in the top octave of the analysis, where hardly any note is."""
    difference = np.diff(window)
    return bool(difference @ difference > _ABOVE_NOTES_RATIO * (window @ window))


class DetectorHost:
    """Calls a detector plugin at its own hop size and rate. `rate` is that of the input.

    With `fallback`, one that fails is named in `warnings` and replaced. Without, that raises `TonewireError`.
    """

    def __init__(
        self,
        plugins: Plugins,
        settings: Settings,
        rate: int,
        warnings: list[str],
        *,
        fallback: bool = True,
        timer: PluginTimer | None = None,
    ) -> None:
        self._plugins = plugins
        self._settings = settings
        self._rate = rate
        self._warnings = warnings
        self._fallback = fallback
        self._timer = timer
        try:
            self._start()
        except PluginError as error:
            self._fall_back(error)

    def _clear(self) -> None:
        self.sounding: Floats | None = None  # each of the 88 notes' probability, if the detector gives it
        self.chord: tuple[Harmony, int | None] | None = None  # and its bass, if the detector names them
        self._tracker = FramewiseTracker(self._hops_per_detection)
        self._hops = 0
        self._tones: list[Tone] = []
        self._raw_tones: list[Tone] | None = None

    @property
    def spec(self) -> str:
        return self._settings.detector

    def adjust(self, settings: Settings) -> None:
        """Pass changed settings on to the running detector."""
        was_poly = self._settings.poly
        self._settings = replace(settings, detector=self.spec)
        vars(self._detector).update(settings_attributes(settings))
        self._raw_tones = None
        if not was_poly:
            warn_if_monophonic(self._detector, settings, self._warnings)

    def detect(self, history: History, gate: SilenceGate) -> Sequence[Tone]:
        """Advance by one hop, and return a tone for each note that is held."""
        settings = self._settings
        if self._hops % self._hops_per_detection == 0:
            try:
                self._detect(self.feed.history if self.feed else history)
            except (Exception, SystemExit) as error:
                self._fall_back(error)
                return ()
        elif any(tone.began_seconds_ago is not None for tone in self._tones):
            # Between detections the last tones are repeated, but an onset must be reported only once.
            self._tones = [replace(tone, began_seconds_ago=None) for tone in self._tones]
            self._raw_tones = None
        self._hops += 1
        tones = self._tones
        if self.tracks_notes:
            return tones if settings.poly or len(tones) < 2 else tones[:1]  # the same list is quickest to follow
        # A frame-wise detector may be finding notes in the room's noise, or in a metronome's click.
        if tones and (not gate.has_signal or _is_above_notes(history.last(round(self._window_seconds * RATE)))):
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

    def _detect(self, history: History) -> None:
        """Run the detector once. Most hops repeat the last one's tones, which need no second check."""
        detector = self._detector
        raw_tones = list(self._call(history.last(self._window_samples).copy()) or ())
        if raw_tones != self._raw_tones:
            self._tones = []
            for raw_tone in raw_tones:
                tone = raw_tone if _is_plain(raw_tone) else self._validated(raw_tone)
                if tone and detector.lowest_hz <= tone.hz <= detector.highest_hz:
                    self._tones.append(tone)
            self._raw_tones = raw_tones
        self.sounding = None if detector.sounding is None else _checked_sounding(detector.sounding)
        if self.names_chords:
            self.chord = None if detector.chord == "N" else read_label(detector.chord)

    def _start(self) -> None:
        if not runs_live(detector_class(self._plugins, self._settings)):
            raise SettingError(
                f"The detector {self.spec.partition(':')[0]!r} needs the whole recording at once, so it cannot run "
                "live. Use it with `tonewire transcribe`."
            )
        self._detector = detector = make_detector(self._plugins, self._settings, self._warnings)
        self.tracks_notes = detector.tracks_notes  # if not, it is frame-wise, and gets a tracker
        self.names_chords = detector.names_chords
        shares_history = detector.rate == RATE and not detector.lookahead_seconds
        self.feed = None if shares_history else DetectorFeed(detector, self._rate)
        self._window_seconds = detector.window_seconds
        self._window_samples = round(detector.window_seconds * detector.rate)
        self._hops_per_detection = max(1, round(detector.hop_seconds / HOP_SECONDS))
        self._call: Callable[[Floats], Sequence[Tone]] = detector.detect
        if self._timer and self._can_be_replaced:
            hop_seconds = self._hops_per_detection * HOP_SECONDS
            self._call = self._timer.timed("detector", self.spec, detector.detect, lambda _: hop_seconds)
        self._clear()

    @property
    def _can_be_replaced(self) -> bool:
        return self.spec != DEFAULT_DETECTOR

    def _fall_back(self, error: BaseException) -> None:
        message = partial(failure_warning, "detector", self.spec, error)
        if not self._fallback:
            raise TonewireError(message(NOTHING_WRITTEN))
        if not self._can_be_replaced:
            raise TonewireError(message(", and there is no other to take over"))
        self._warnings.append(message(", and is set aside. The default one takes over"))
        self._settings = replace(self._settings, detector=DEFAULT_DETECTOR)
        self._start()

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


def _is_plain(tone: Tone) -> bool:
    """Return whether a tone is held, unbent and valid as it is. Most are, and need no copy."""
    return (
        type(tone) is Tone
        and type(tone.hz) is type(tone.confidence) is type(tone.bend_semitones) is float
        and 0.0 < tone.hz < math.inf
        and 0.0 <= tone.confidence <= 1.0
        and tone.began_seconds_ago is None
        and not tone.bend_semitones
        and (tone.level_db is None or (type(tone.level_db) is float and math.isfinite(tone.level_db)))
    )


def _checked_sounding(given: object) -> Floats:
    sounding = np.ascontiguousarray(given, np.float32)
    if sounding.shape != (_NOTE_COUNT,) or not math.isfinite(peak_of(sounding)):
        raise PluginError(f"set `sounding` to something other than {_NOTE_COUNT} probabilities")
    return sounding
