"""One player's stages of the pipeline: the filters, the gate and the detector, and what is made of their findings."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..chords.chroma import STEP_HOPS, STEP_SECONDS
from ..chords.given import GivenChords
from ..chords.tracker import ChordTracker
from ..config.settings import Settings
from ..dsp.arrays import Floats, History
from ..dsp.kernel import above
from ..dsp.resample import HOP, RATE, Resampler
from ..plugin_api.base import Plugins, Tone
from ..plugin_api.detectors import LONGEST_WINDOW_SECONDS
from ..protocol.events import Event, Gate, Notice, earlier
from ..theory.instruments import instrument_named
from .detector_host import DetectorHost
from .expression_follower import ExpressionFollower
from .gate import SilenceGate
from .hum import HumGuard
from .note_emitter import NoteEmitter
from .plugin_timing import PluginTimer
from .rack import FilterRack
from .range_check import RangeCheck
from .strum import StrumFollower
from .voice import VoiceFollower

_SOUNDING_PROBABILITY = 0.6  # over this, a note counts towards polyphony


class Input(NamedTuple):
    """What all the parts of a pipeline share."""

    rate: int
    channels: int
    plugins: Plugins
    fallback: bool  # without it, a detector that fails raises `TonewireError`, and no other takes its place
    timer: PluginTimer | None


class _Detection(NamedTuple):
    """The stages that load weights, for one detector and one pitch of A4."""

    settings: Settings
    detector: DetectorHost
    chords: ChordTracker


class Part:
    """A part with a name and a channel hears only that channel. Any other filters them all, and then picks one."""

    def __init__(self, name: str, settings: Settings, source: Input) -> None:
        self.name = name
        self._source = source
        self._settings = settings
        self._warnings: list[str] = []
        self._own_channel = settings.channel if name else None
        if self._own_channel:
            settings.check_channel(source.channels)
        channels = 1 if self._own_channel else source.channels
        self.history = History(round(LONGEST_WINDOW_SECONDS * RATE))  # the analysed channel, filtered, at RATE
        self.filters = FilterRack(
            source.plugins, settings.filters, source.rate, channels, self._warnings, timer=source.timer
        )
        self.dry = self.wet = np.zeros((0, channels), np.float32)  # the last hop, before and after the filters
        self.gate = self._new_gate(settings)
        self._resample = Resampler(source.rate)
        _, self._detector, self._chords = self._load_detection(settings)
        self._preloaded: _Detection | None = None
        self._given_chords = GivenChords()
        self._hum = HumGuard(self.history)
        self._emitter = NoteEmitter(self.history, settings)
        self._voice = VoiceFollower(self.history)
        self._follows_voice = _follows_voice(settings)
        self._range_check = RangeCheck(self._warnings)
        self._strum = StrumFollower()
        self._expression = ExpressionFollower(self.history)
        self._tones: Sequence[Tone] = ()

    @property
    def settings(self) -> Settings:
        """The settings in force, without any plugin that has been set aside."""
        return replace(self._settings, detector=self._detector.spec, filters=self.filters.specs)

    @property
    def input_channel(self) -> int:
        """The channel of the source that is analysed, from 0."""
        return self._own_channel - 1 if self._own_channel else min(self.gate.channel, self._source.channels - 1)

    @property
    def voices(self) -> int | None:
        """How many notes sound, whether or not they are all sent, if the detector tells."""
        sounding = self._detector.sounding
        return None if sounding is None else len(above(sounding, _SOUNDING_PROBABILITY))

    @property
    def has_played(self) -> bool:
        return self._emitter.has_played

    @property
    def lookahead_frames(self) -> int:
        return self._detector.feed.delay_frames if self._detector.feed else 0

    def notes(self, block: Floats, hop: int, at: float) -> Iterable[Event]:
        """Take the hop of that number, of shape (frames, channels), and return its gate and note events."""
        gate, emitter, detector = self.gate, self._emitter, self._detector
        self.dry = block[:, self._own_channel - 1 : self._own_channel] if self._own_channel else block
        block = self.wet = self.filters.process(self.dry)
        if detector.feed:
            block = detector.feed.hear(block, gate.channel, hop)
        was_open = gate.open
        # A frame-wise detector may find notes in noise, which would keep the gate from learning it.
        gate.update(block, playing=emitter.hears_notes and (detector.tracks_notes or emitter.has_clear_partial))
        self.history.push(self._resample(block[:, gate.channel], hop))

        events: list[Event] = []
        if was_open != gate.open:
            events = [*(self._end_notes_and_chord(at) if was_open else ()), Gate(at=at, open=gate.open)]
        heard = detector.detect(self.history, gate) if gate.open else ()
        tones = self._tones = self._hum.without_hum(heard, gate.power)
        if not emitter.keep(tones) and (tones or emitter.hears_notes):
            held = self._expression.after(emitter.hold(tones, at, polyphonic=self._is_polyphonic()), emitter)
            return self._published([*events, *held] if events else held)
        return self._published(events) if events else events

    def readings(self, hop: int, at: float) -> Iterable[Event]:
        """Return what follows a hop's notes: expression, the tuner, the chord and any warnings."""
        gate, emitter, settings, detector = self.gate, self._emitter, self._settings, self._detector
        events: list[Event] = []
        if settings.expression and emitter.playing:
            events += self._expression.readings(at, emitter.pitches_hz)

        is_step = (hop + 1) % STEP_HOPS == 0  # of the chord network, which the tuner shares
        if gate.open and self._follows_voice:
            events += self._voice.readings(at, self._tones, detector.sounding, settings.a4_hz)
        elif emitter.is_pitch_due(at, on_step=is_step):
            events.append(emitter.pitch(at, polyphonic=self._is_polyphonic()))
        if gate.open and is_step:
            events += self._given_chords.show(detector.chord, at)
            if not detector.names_chords:
                events += self._chords.hear(detector.sounding, at)
            if detector.sounding is not None:
                self._range_check.hear(detector.sounding, STEP_SECONDS, settings)
        if settings.strings:
            events += self._strum.readings(self.history.last(HOP), at, settings, gate_open=gate.open)
        if self._warnings:
            events += self._notices(at)
        return self._published(events) if events else events

    def can_take(self, settings: Settings) -> bool:
        """Return whether `adjust` can change to these settings. If not, they need a new part."""
        return not self.name or settings.channel == self._own_channel

    def preload(self, settings: Settings) -> None:
        """Do the slow part of `adjust`, and raise if the settings are refused. Another thread may call this."""
        if not self._own_channel:
            settings.check_channel(self.filters.channels)
        self.filters.preload(settings.filters)
        is_same = (settings.detector, settings.a4_hz) == (self._detector.spec, self._settings.a4_hz)
        self._preloaded = None if is_same else self._load_detection(settings)

    def adjust(self, settings: Settings, at: float) -> list[Event]:
        """Change to the settings that were preloaded, while the music plays."""
        old, old_channels = self.settings, self.filters.channels
        detection, self._preloaded = self._preloaded, None
        if settings.filters != old.filters:
            self.filters.change(settings.filters)
        if not self._own_channel and (settings.channel or 0) > self.filters.channels:
            settings = replace(settings, channel=None)
        old_gate_inputs = (old.gate_dbfs, old.channel, old_channels)
        needs_new_gate = (settings.gate_dbfs, settings.channel, self.filters.channels) != old_gate_inputs
        events = self.release(at) if detection or needs_new_gate else []
        if needs_new_gate:
            events += self._closed_gate(at)
            self.gate = self._new_gate(settings)
        if detection:
            _, self._detector, self._chords = detection
        self._detector.adjust(settings)
        self._settings = self._emitter.settings = settings
        self._follows_voice = _follows_voice(settings)
        return events + self.notices(at)

    def release(self, at: float, *, resets_detector: bool = True) -> list[Event]:
        """End whatever is sounding, and return the events that say so."""
        return list(self._published(self._end_notes_and_chord(at, resets_detector=resets_detector)))

    def close(self, at: float) -> list[Event]:
        """Return the last events of a part that is removed."""
        return self.release(at) + self._closed_gate(at)

    def notices(self, at: float) -> list[Event]:
        return list(self._published(self._notices(at)))

    def _closed_gate(self, at: float) -> list[Event]:
        return list(self._published([Gate(at=at, open=False)])) if self.gate.open else []

    def _load_detection(self, settings: Settings) -> _Detection:
        source = self._source
        detector = DetectorHost(
            source.plugins, settings, source.rate, self._warnings, fallback=source.fallback, timer=source.timer
        )
        return _Detection(settings, detector, ChordTracker(self.history, settings.a4_hz))

    def _new_gate(self, settings: Settings) -> SilenceGate:
        if self._own_channel or not settings.channel:
            return SilenceGate(self.filters.channels, settings.gate_dbfs, None)
        settings.check_channel(self.filters.channels)
        return SilenceGate(self.filters.channels, settings.gate_dbfs, settings.channel - 1)

    def _end_notes_and_chord(self, at: float, *, resets_detector: bool = True) -> list[Event]:
        if resets_detector:
            self._detector.reset()
        return [*self._emitter.release(at), *self._chords.silence(at), *self._given_chords.show(None, at)]

    def _published(self, events: Iterable[Event]) -> Iterable[Event]:
        """Give the events the part's name, and take the filters' latency and the look-ahead off their `time`."""
        if latency_frames := self.filters.delay_frames + self.lookahead_frames:
            events = (earlier(event, latency_frames / self._source.rate, ("time",)) for event in events)
        return (event._of_part(self.name) for event in events) if self.name else events

    def _is_polyphonic(self) -> bool:
        """Return whether several notes are sounding, so that measuring one needs a longer window."""
        return len(self._tones) > 1 or (self.voices or 0) > 1

    def _notices(self, at: float) -> list[Event]:
        prefix = f"{self.name}: " if self.name else ""
        notices: list[Event] = [Notice(at=at, message=prefix + message) for message in self._warnings]
        self._warnings.clear()
        return notices


def _follows_voice(settings: Settings) -> bool:
    """Return whether the tuner follows the pitch wherever it goes, and not a note."""
    return settings.continuous_pitch or (
        instrument_named(settings.instrument).excitation == "sung" and not settings.poly
    )
