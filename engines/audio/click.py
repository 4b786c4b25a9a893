"""The metronome's click, which is timed by the output's own clock."""

from __future__ import annotations

from collections import deque
from functools import cache
from typing import NamedTuple

import numpy as np

from ..config.take_settings import MetronomeSettings
from ..dsp.arrays import Floats

# A click is a burst of noise above the highest note, so that a microphone finds no pitch in it.
_DOWNBEAT_BAND_HZ, _BEAT_BAND_HZ = (4400, 9000), (5500, 11000)
_EDGE_HZ = 800  # over which the band fades in and out
_HIGHEST_EDGE_SHARE = 0.4  # of the rate, for an output that is too slow for the band
_DOWNBEAT_DECAY_SECONDS, _BEAT_DECAY_SECONDS = 0.006, 0.003
_BEAT_GAIN = 0.6
_ATTACK_SECONDS = 0.001
_CLICK_SECONDS = 0.04
_MAX_UNREAD_CLICKS = 16


class Click(NamedTuple):
    heard_at: float  # by time.monotonic
    number: int  # of beats since the count last started
    settings: MetronomeSettings


@cache
def click_sound(rate: int, *, downbeat: bool) -> Floats:
    """Return one click, of shape (frames,). A downbeat's is lower, longer and louder, with a peak of 1."""
    times = np.arange(round(_CLICK_SECONDS * rate)) / rate
    hz = np.fft.rfftfreq(len(times), 1 / rate)
    low_hz, high_hz = _DOWNBEAT_BAND_HZ if downbeat else _BEAT_BAND_HZ
    band = np.clip(np.minimum(hz - min(low_hz, _HIGHEST_EDGE_SHARE * rate), high_hz - hz) / _EDGE_HZ, 0, 1)
    noise = np.fft.irfft(band * np.exp(2j * np.pi * np.random.default_rng(0).random(len(hz))), len(times))
    decay = np.exp(-times / (_DOWNBEAT_DECAY_SECONDS if downbeat else _BEAT_DECAY_SECONDS))
    sound = noise * decay * np.sin(np.pi / 2 * np.minimum(times / _ATTACK_SECONDS, 1)) ** 2
    return np.asarray(sound / np.abs(sound).max() * (1 if downbeat else _BEAT_GAIN), np.float32)


class ClickTrack:
    """Renders clicks in an output's callback. Another thread calls `change` and `restart`, and reads `played`."""

    def __init__(self, rate: int) -> None:
        self.played: deque[Click] = deque(maxlen=_MAX_UNREAD_CLICKS)
        self._rate = rate
        self._settings = MetronomeSettings()
        self._sounds: dict[bool, Floats] = {}
        self._restarts = False
        self._number = 0  # of the next click
        self._beats_to_next = 0.0
        self._rest = np.zeros(0, np.float32)  # of the click that is sounding

    @property
    def is_active(self) -> bool:
        return self._settings.on or bool(len(self._rest))

    def change(self, settings: MetronomeSettings) -> None:
        """Go on with other settings. A new tempo keeps the place in the bar, and a new meter begins a bar."""
        if settings.on:
            gain = np.float32(10 ** (settings.level_db / 20))
            self._sounds = {each: gain * click_sound(self._rate, downbeat=each) for each in (True, False)}
        old = self._settings
        if (settings.on, settings.meter) != (old.on, old.meter):
            self.restart()
        self._settings = settings

    def restart(self) -> None:
        """Begin a bar at once."""
        self._restarts = True

    def render(self, frames: int, heard_at: float) -> Floats:
        """Return the next samples, of shape (frames,). The first will be heard at `heard_at`, by time.monotonic."""
        settings = self._settings
        block = np.zeros(frames, np.float32)
        self._sound_from(block, 0)
        if not settings.on:
            return block
        if self._restarts:
            self._restarts = False
            self._number = 0
            self._beats_to_next = 0.0
        beat_frames = 60 / settings.tempo_bpm * self._rate
        while (start := round(self._beats_to_next * beat_frames)) < frames:
            self._rest = self._sounds[self._number % settings.beats_per_bar == 0]
            self._sound_from(block, max(start, 0))
            self.played.append(Click(heard_at + start / self._rate, self._number, settings))
            self._number += 1
            self._beats_to_next += 1
        self._beats_to_next -= frames / beat_frames
        return block

    def _sound_from(self, block: Floats, start: int) -> None:
        part = self._rest[: len(block) - start]
        block[start : start + len(part)] = part
        self._rest = self._rest[len(part) :]
