"""Blocks of audio in, events out: with no clock, thread or I/O.

The audio is first cut into hops of 10 ms, and everything is done a hop at a time. So the events
are the same however the blocks were cut.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..dsp.arrays import Floats, History
from ..dsp.resample import RATE, Resampler, hop_end
from ..errors import SettingError
from ..events import Event, Gate, Notice, Start
from ..neural.chroma import STEP_HOPS
from ..plugin import Tone
from ..settings import Settings
from .gate import SilenceGate
from .harmony import ChordTracker
from .hum import HumGuard
from .keyboard import Keyboard
from .picture import Painter
from .rack import LONGEST_WINDOW_SECONDS, LOUDEST_SAMPLE, DetectorSlot, FilterRack, Plugins

_READING_HOPS = STEP_HOPS  # the chord network's step, which tuner readings and pictures share
_BAD_SAMPLES = "The input holds NaN or infinite samples, which are taken as silence. Check what made it."


class Pipeline:
    def __init__(
        self, rate: int, channels: int, settings: Settings, plugins: Plugins, *, pictures: bool = False
    ) -> None:
        if settings.channel is not None and settings.channel > channels:
            raise SettingError(f"There is no channel {settings.channel}. Give a --channel from 1 to {channels}.")
        self._rate, self._channels, self._settings, self._plugins = rate, channels, settings, plugins
        self._warnings = plugins.clashes()
        self._hops = 0
        self._pending = np.zeros((0, channels), np.float32)
        self._had_bad_samples = False
        self._history = History(round(LONGEST_WINDOW_SECONDS * RATE))
        self._filters = FilterRack(plugins, settings.filters, rate, channels, self._warnings)
        self._gate = SilenceGate(channels, settings.gate_dbfs, settings.channel and settings.channel - 1)
        self._resample = Resampler(rate)
        self._detector = DetectorSlot(plugins, settings, self._warnings)
        self._hum = HumGuard(self._history)
        self._keyboard = Keyboard(self._history, settings)
        self._chords = ChordTracker(self._history, settings.a4_hz)
        self._painter = Painter(settings.a4_hz) if pictures else None

    @property
    def at(self) -> float:
        """The seconds of input consumed."""
        return (hop_end(self._hops, self._rate) + len(self._pending)) / self._rate

    def start(self, source: str) -> list[Event]:
        return [Start(rate=self._rate, source=source, channels=self._channels), *self._notices(0.0)]

    def process(self, block: Floats) -> Iterator[Event]:
        """Take float32 samples of shape (frames, channels). A hop's notes are yielded before the rest is worked out."""
        pending = np.concatenate([self._pending, block]) if len(self._pending) else block
        self._pending = pending[:0]
        while len(pending) >= (size := hop_end(self._hops + 1, self._rate) - hop_end(self._hops, self._rate)):
            self._hops += 1
            yield from self._hop(pending[:size])
            pending = pending[size:]
        self._pending = pending.copy()

    def adjust(self, settings: Settings) -> Iterator[Event]:
        """Change the detector, or what is asked of it, while the music plays."""
        if settings.detector != self._settings.detector:
            yield from self.release()  # first, since a plugin may take seconds to load
            self._detector = DetectorSlot(self._plugins, settings, self._warnings)
        self._detector.adjust(settings)
        self._settings = self._keyboard.settings = settings

    def release(self) -> list[Event]:
        """End whatever is sounding."""
        self._detector.reset()
        return [*self._keyboard.release(self.at), *self._chords.silence(self.at)]

    def _hop(self, block: Floats) -> Iterator[Event]:
        at, gate, keyboard = self.at, self._gate, self._keyboard
        peak = float(np.abs(block).max())
        if not peak <= LOUDEST_SAMPLE:
            block = self._mended(block)
        rows = np.ascontiguousarray(self._filters.process(block).T)
        was_open = gate.open
        # A plain detector may find notes in noise, which would keep the gate from learning it.
        gate.hear(rows, playing=keyboard.playing and (self._detector.tracks_notes or keyboard.clear))
        self._history.push(self._resample(rows[gate.channel]))

        if was_open and not gate.open:
            yield from self.release()
        if was_open != gate.open:
            yield Gate(at=at, open=gate.open)
        tones: Sequence[Tone] = self._detector.hear(self._history, gate) if gate.open else ()
        tones = self._hum.sift(tones, gate.power)
        yield from keyboard.hold(tones, at)
        if self._settings.bend and tones:
            yield from keyboard.bends(at, crowded=self._is_crowded(tones))

        if self._painter:
            self._painter.hear(peak, gate.power)
        if self._hops % _READING_HOPS == 0:
            if keyboard.playing:
                yield keyboard.pitch(at, crowded=self._is_crowded(tones))
            if gate.open:
                yield from self._chords.hear(self._detector.sounding, at)
            if self._painter:
                yield self._painter.paint(self._history, gate)
        if self._warnings:
            yield from self._notices(at)

    def _is_crowded(self, tones: Sequence[Tone]) -> bool:
        sounding = self._detector.sounding
        return len(tones) > 1 or (sounding is not None and int(np.count_nonzero(sounding > 0.6)) > 1)

    def _mended(self, block: Floats) -> Floats:
        if not self._had_bad_samples:
            self._had_bad_samples = True
            self._warnings.append(_BAD_SAMPLES)
        return np.where(np.abs(block) <= LOUDEST_SAMPLE, block, np.float32(0))

    def _notices(self, at: float) -> list[Event]:
        notices: list[Event] = [Notice(at=at, message=message) for message in self._warnings]
        self._warnings.clear()
        return notices
