"""Blocks of audio in, events out: with no clock, thread or I/O.

The audio is first cut into hops of 10 ms, and everything is done a hop at a time. So the events
are the same however the blocks were cut.

An event's `at` is when it was decided, and its `time` is when it happened in the sound, both in seconds of input.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..audio.source import Source
from ..chords.chroma import STEP_HOPS, STEP_SECONDS
from ..chords.given import GivenChords
from ..chords.tracker import ChordTracker
from ..config.settings import Settings
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats, History
from ..dsp.resample import HOP, RATE, Resampler, hop_end
from ..plugin_api.base import Plugins, Tone
from ..plugin_api.detectors import LONGEST_WINDOW_SECONDS
from ..plugin_api.filters import Sanitiser
from ..protocol.events import Event, Gate, Notice, Start, earlier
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

_READING_HOPS = STEP_HOPS  # the chord network's step, which tuner readings share
_SOUNDING_PROBABILITY = 0.6  # over this, a note counts towards polyphony


def _follows_voice(settings: Settings) -> bool:
    """Return whether the tuner follows the pitch wherever it goes, and not a note."""
    return settings.continuous_pitch or (
        instrument_named(settings.instrument).excitation == "sung" and not settings.poly
    )


class _Detection(NamedTuple):
    """The stages that load weights, for one detector and one pitch of A4."""

    settings: Settings
    detector: DetectorHost
    chords: ChordTracker

    def suits(self, settings: Settings) -> bool:
        return (settings.detector, settings.a4_hz) == (self.settings.detector, self.settings.a4_hz)


class Pipeline:
    """Runs the filters, the gate and the detector, and turns what they find into notes, chords and pitch readings."""

    def __init__(
        self,
        rate: int,
        channels: int,
        settings: Settings,
        plugins: Plugins,
        *,
        fallback: bool = True,
        timer: PluginTimer | None = None,
    ) -> None:
        """Without `fallback`, a detector that fails raises `TonewireError`, and no other takes its place."""
        self.rate = rate
        self._channels = channels
        self._settings = settings
        self._plugins = plugins
        self._fallback = fallback
        self._timer = timer
        self._warnings = plugins.clashes()
        self.hops = 0
        self._hop_frames = 0  # in all those hops
        self._empty_blocks = 0
        self._no_frames = np.zeros((0, channels), np.float32)
        self._pending = self._no_frames  # input that does not yet fill a hop
        self.history = History(round(LONGEST_WINDOW_SECONDS * RATE))  # the analysed channel, filtered, at RATE
        self.sanitise = Sanitiser(self._warnings)
        self.filters = FilterRack(plugins, settings.filters, rate, channels, self._warnings, timer=timer)
        settings.check_channel(self.filters.channels)
        self.gate = self._new_gate(settings)
        self._resample = Resampler(rate)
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
        # Called after each hop's events, with its sound before (dry) and after (wet) the filters.
        self.after_hop: Callable[[Floats, Floats], None] | None = None

    @property
    def at(self) -> float:
        """The seconds of input consumed."""
        return (self._hop_frames + len(self._pending)) / self.rate

    @property
    def settings(self) -> Settings:
        """The settings in force, without any plugin that has been set aside."""
        return replace(self._settings, detector=self._detector.spec, filters=self.filters.specs)

    @property
    def voices(self) -> int | None:
        """How many notes sound, whether or not they are all sent, if the detector tells."""
        sounding = self._detector.sounding
        return None if sounding is None else int(np.count_nonzero(sounding > _SOUNDING_PROBABILITY))

    def run(self, source: Source) -> Iterator[list[Event]]:
        """Yield all the events of a source, in a list for each block."""
        yield self.start(source.name)
        events: list[Event] = []
        try:
            for block in source.blocks():
                events.extend(self.process(block, source.stall_blocks))
                yield events
                events = []
            events = self.finish(source)
        except TonewireError:  # the detector may be what failed, so it is not reset
            endings = iter([*self._emitter.release(self.at), *self._end_chord()])
            yield [*events, *self._compensate_latency(endings)]
            raise
        yield events

    def start(self, source: str) -> list[Event]:
        """Return the first events for the source of this name."""
        return [Start(rate=self.rate, source=source, channels=self._channels), *self._notices(0.0)]

    def process(self, block: Floats, stall_blocks: int = 0) -> Iterator[Event]:
        """Take float32 samples of shape (frames, channels). A hop's notes are yielded before the rest is worked out.

        `stall_blocks` empty blocks in a row mean that the source has stalled, and end the notes.
        """
        self._empty_blocks = 0 if len(block) else self._empty_blocks + 1
        if stall_blocks and self._empty_blocks == stall_blocks:
            yield from self.release()
        pending = np.concatenate([self._pending, block]) if len(self._pending) else block
        self._pending = self._no_frames  # empty meanwhile, so that `at` is the end of each hop
        while len(pending) >= (size := hop_end(self.hops + 1, self.rate) - self._hop_frames):
            self.hops += 1
            self._hop_frames += size
            dry = self.sanitise(pending[:size])
            wet = self.filters.process(dry)
            yield from self._compensate_latency(self._process_hop(wet))
            if self.after_hop:
                self.after_hop(dry, wet)
            pending = pending[size:]
        if len(pending):
            self._pending = pending.copy()

    def preload(self, settings: Settings) -> None:
        """Do the slow part of `adjust`, which is to load the plugins. Another thread may call this."""
        self.filters.preload(settings.filters)
        if self._needs_new_detector(settings):
            self._preloaded = self._load_detection(settings)

    def adjust(self, settings: Settings) -> list[Event]:
        """Change any setting while the music plays. If one is refused, nothing changes."""
        old = self.settings
        channels = self.filters.channels
        settings.check_channel(channels)
        preloaded, self._preloaded = self._preloaded, None
        detection = None
        if self._needs_new_detector(settings):
            detection = preloaded if preloaded and preloaded.suits(settings) else self._load_detection(settings)
        if settings.filters != old.filters:
            self.filters.change(settings.filters)
        if (settings.channel or 0) > self.filters.channels:
            settings = replace(settings, channel=None)
        old_gate_inputs = (old.gate_dbfs, old.channel, channels)
        needs_new_gate = (settings.gate_dbfs, settings.channel, self.filters.channels) != old_gate_inputs
        events = self.release() if detection or needs_new_gate else []
        if needs_new_gate:
            if self.gate.open:
                events.append(Gate(at=self.at, open=False))
            self.gate = self._new_gate(settings)
        if detection:
            _, self._detector, self._chords = detection
        self._detector.adjust(settings)
        self._settings = self._emitter.settings = settings
        self._follows_voice = _follows_voice(settings)
        return events + self._notices(self.at)

    def release(self) -> list[Event]:
        """End whatever is sounding, and return the events that say so."""
        return list(self._compensate_latency(iter(self._end_notes_and_chord())))

    def finish(self, source: Source) -> list[Event]:
        """Return the last events, once the source has ended: the note-offs and any warnings."""
        events = self.drain()
        if source.warning:
            self._warnings.append(source.warning)
        if not self._emitter.has_played:
            self._warnings.append(f"No notes were heard in {source.name}.")
        return events + self._notices(self.at)

    def drain(self) -> list[Event]:
        """Let a detector that looks ahead reach the end of the sound, and then end whatever is sounding."""
        feed = self._detector.feed
        silence = np.zeros((feed.delay_frames if feed else 0, self._channels), np.float32)
        return [*self.process(silence), *self.release()]

    def _needs_new_detector(self, settings: Settings) -> bool:
        return (settings.detector, settings.a4_hz) != (self._detector.spec, self._settings.a4_hz)

    def _load_detection(self, settings: Settings) -> _Detection:
        detector = DetectorHost(
            self._plugins, settings, self.rate, self._warnings, fallback=self._fallback, timer=self._timer
        )
        return _Detection(settings, detector, ChordTracker(self.history, settings.a4_hz))

    def _new_gate(self, settings: Settings) -> SilenceGate:
        channel_index = settings.channel - 1 if settings.channel else None
        return SilenceGate(self.filters.channels, settings.gate_dbfs, channel_index)

    def _end_notes_and_chord(self) -> list[Event]:
        self._detector.reset()
        return [*self._emitter.release(self.at), *self._end_chord()]

    def _end_chord(self) -> list[Event]:
        return [*self._chords.silence(self.at), *self._given_chords.show(None, self.at)]

    def _compensate_latency(self, events: Iterator[Event]) -> Iterator[Event]:
        """Move each event's `time` back by the filters' latency and the detector's look-ahead."""
        feed = self._detector.feed
        latency_seconds = (self.filters.delay_frames + (feed.delay_frames if feed else 0)) / self.rate
        return (earlier(event, latency_seconds, ("time",)) for event in events) if latency_seconds else events

    def _process_hop(self, block: Floats) -> Iterator[Event]:
        """Yield the events of one filtered hop, of shape (frames, channels)."""
        at = self.at
        gate, emitter = self.gate, self._emitter
        if feed := self._detector.feed:
            block = feed.hear(block, gate.channel, self.hops - 1)
        was_open = gate.open
        # A frame-wise detector may find notes in noise, which would keep the gate from learning it.
        gate.update(block, playing=emitter.playing and (self._detector.tracks_notes or emitter.has_clear_partial))
        self.history.push(self._resample(block[:, gate.channel]))

        if was_open and not gate.open:
            yield from self._end_notes_and_chord()
        if was_open != gate.open:
            yield Gate(at=at, open=gate.open)
        tones = self._hum.without_hum(self._detector.detect(self.history, gate) if gate.open else (), gate.power)
        if (tones or emitter.playing) and not emitter.is_steady(tones):
            yield from self._expression.after(emitter.hold(tones, at, polyphonic=self._is_polyphonic(tones)), emitter)
        yield from self._readings(tones, at)

    def _readings(self, tones: Sequence[Tone], at: float) -> Iterator[Event]:
        """Yield what follows a hop's notes: expression, the tuner, the chord and any warnings."""
        gate, emitter, settings = self.gate, self._emitter, self._settings
        if settings.expression and emitter.playing:
            yield from self._expression.readings(at, emitter.pitches_hz)

        is_step = self.hops % _READING_HOPS == 0
        if gate.open and self._follows_voice:
            yield from self._voice.readings(at, tones, self._detector.sounding, settings.a4_hz)
        elif emitter.playing and emitter.is_pitch_due(at, on_step=is_step):
            yield emitter.pitch(at, polyphonic=self._is_polyphonic(tones))
        if gate.open and is_step:
            sounding = self._detector.sounding
            if self._detector.names_chords:
                yield from self._given_chords.show(self._detector.chord, at)
            else:
                yield from self._given_chords.show(None, at)  # of a detector that has been set aside
                yield from self._chords.hear(sounding, at)
            if sounding is not None:
                self._range_check.hear(sounding, STEP_SECONDS, settings)
        if settings.strings:
            yield from self._strum.readings(self.history.last(HOP), at, settings, gate_open=gate.open)
        if self._warnings:
            yield from self._notices(at)

    def _is_polyphonic(self, tones: Sequence[Tone]) -> bool:
        """Return whether several notes are sounding, so that measuring one needs a longer window."""
        return len(tones) > 1 or (self.voices or 0) > 1

    def _notices(self, at: float) -> list[Event]:
        notices: list[Event] = [Notice(at=at, message=message) for message in self._warnings]
        self._warnings.clear()
        return notices
