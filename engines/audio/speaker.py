"""An output for monitoring, the reference tone and the click. Nothing that it plays reaches full scale."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

import numpy as np

from ..diagnostics.errors import TonewireError
from ..diagnostics.stderr import hushed
from ..dsp.arrays import Floats, ramp
from .click import ClickTrack
from .devices import close_stream, find, portaudio, start_or_close_stream

CEILING = 10 ** (-1 / 20)
_RELEASE_SECONDS = 0.2
_LIMITING_GAIN = 0.95  # under this, the limiter counts as at work
# The two devices' clocks differ, so the queue needs slack.
_PREBUFFER_SECONDS = 0.03
_MAX_QUEUED_SECONDS = 0.15
_MAX_LATENCY_SECONDS = 0.5  # some systems report nonsense
_TONE_PARTIALS = np.array([0.14, 0.07, 0.04])  # a small speaker cannot play a deep sine


class Speaker:
    """An output stream with a limiter, which also plays a reference tone while `tone_hz` is set, and `click`."""

    def __init__(self, wanted: str | None) -> None:
        device, library = find(wanted, "output"), portaudio()
        self.rate = device.rate
        self._channels = min(2, device.channels)
        self.tone_hz: float | None = None
        self.click = ClickTrack(self.rate)
        self.limited_seconds = 0.0  # for how long the limiter has been at work without a break
        self._queue: deque[Floats] = deque()
        self._frames_queued = self._frames_played = 0
        self._playing = False
        self._gain = 1.0
        self._phase_cycles = 0.0
        self._sounding_hz = 0.0
        self._resampler: Any = None
        self._from_rate = self.rate
        try:
            with hushed():
                self._stream = library.OutputStream(
                    samplerate=self.rate,
                    blocksize=0,
                    device=device.index,
                    channels=self._channels,
                    dtype="float32",
                    latency=device.output_latency,
                    extra_settings=device.stream_settings,
                    callback=self._callback,
                )
            start_or_close_stream(self._stream)
        except library.PortAudioError as error:
            raise TonewireError(
                f"Cannot open the output {device.name!r} ({error.args[0]}). Pick another from `tonewire devices`."
            ) from error

    @property
    def queued_seconds(self) -> float:
        """How much of what `play` was given is still to be played."""
        return (self._frames_queued - self._frames_played) / self.rate

    def play(self, block: Floats, rate: int) -> None:
        """Queue a block of shape (frames, channels). It is mixed down unless it has the output's number of channels."""
        if block.shape[1] != self._channels:
            block = np.repeat(block.mean(axis=1, keepdims=True), self._channels, axis=1)
        if rate != self._from_rate:
            import soxr

            self._from_rate = rate
            self._resampler = (
                soxr.ResampleStream(rate, self.rate, self._channels, quality="LQ") if rate != self.rate else None
            )
        block = self._resampler.resample_chunk(np.ascontiguousarray(block)) if self._resampler else block
        if len(block) and self.queued_seconds < _MAX_QUEUED_SECONDS:
            self._queue.append(self._limited(block))
            self._frames_queued += len(block)

    def close(self) -> None:
        close_stream(self._stream)

    def _limited(self, block: Floats) -> Floats:
        """Apply a peak limiter, with an instant attack and a slow release."""
        needed = CEILING / np.maximum(np.abs(block).max(axis=1), CEILING)
        release = np.arange(1, len(block) + 1) / (_RELEASE_SECONDS * self.rate)
        gains = np.exp(np.minimum(np.minimum.accumulate(np.log(needed) - release), np.log(self._gain)) + release)
        self._gain = float(gains[-1])
        self.limited_seconds = self.limited_seconds + len(block) / self.rate if self._gain < _LIMITING_GAIN else 0.0
        return np.asarray(block * gains[:, None], np.float32)

    def _callback(self, out: Floats, frames: int, times: Any, *_: object) -> None:
        out[:] = 0
        waiting = self._frames_queued - self._frames_played
        starting = not self._playing
        if waiting >= (frames if self._playing else frames + _PREBUFFER_SECONDS * self.rate):
            done = 0
            while done < frames:
                block = self._queue.popleft()
                part = block[: frames - done]
                out[done : done + len(part)] = part
                done += len(part)
                if len(part) < len(block):
                    self._queue.appendleft(block[len(part) :])
            self._frames_played += frames
            self._playing = waiting >= 2 * frames
            if starting or not self._playing:  # it fades in, and fades out before it runs dry
                out *= _fade(frames, rising=starting)
        if self.tone_hz or self._sounding_hz:
            _mix(out, self._tone(frames))
        if self.click.is_active:
            latency_seconds = times.outputBufferDacTime - times.currentTime
            heard_at = time.monotonic() + (latency_seconds if 0 < latency_seconds < _MAX_LATENCY_SECONDS else 0)
            _mix(out, self.click.render(frames, heard_at)[:, None])

    def _tone(self, frames: int) -> Floats:
        was_hz, wanted_hz = self._sounding_hz, self.tone_hz or 0.0
        cycles = self._phase_cycles + (wanted_hz or was_hz) / self.rate * np.arange(1, frames + 1)
        self._phase_cycles = cycles[-1] % 1
        self._sounding_hz = wanted_hz
        sound = (np.sin(2 * np.pi * np.outer(cycles, (1, 2, 3))) @ _TONE_PARTIALS)[:, None]
        if not (was_hz and wanted_hz):
            sound = sound * _fade(frames, rising=bool(wanted_hz))
        return np.asarray(sound, np.float32)


def _mix(out: Floats, sound: Floats) -> None:
    np.clip(out + sound, -CEILING, CEILING, out=out)


def _fade(frames: int, *, rising: bool) -> Floats:
    return ramp(frames) if rising else ramp(frames)[::-1]
