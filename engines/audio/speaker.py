"""An output for monitoring and for the reference tone. Nothing that it plays reaches full scale."""

from __future__ import annotations

from collections import deque
from typing import Any

import numpy as np

from ..diagnostics.errors import TonewireError
from ..diagnostics.stderr import hushed
from ..dsp.arrays import Floats, ramp
from .devices import close_stream, find, portaudio, start_or_close_stream

CEILING = 10 ** (-1 / 20)
_RELEASE_SECONDS = 0.2
_AHEAD_SECONDS, _MOST_AHEAD_SECONDS = 0.03, 0.15  # the two devices' clocks differ, so the queue needs slack
_TONE_PARTIALS = np.array([0.14, 0.07, 0.04])  # a small speaker cannot play a deep sine


class Speaker:
    def __init__(self, wanted: str | None) -> None:
        device, library = find(wanted, "output"), portaudio()
        self.rate, self._channels = device.rate, min(2, device.channels)
        self.tone_hz: float | None = None
        self.limited_seconds = 0.0  # for how long the limiter has been at work without a break
        self._queue: deque[Floats] = deque()
        self._put = self._taken = 0
        self._flowing, self._gain = False, 1.0
        self._turns, self._sounding_hz = 0.0, 0.0
        self._resampler: Any = None
        self._from_rate = self.rate
        try:
            with hushed():
                self._stream = library.OutputStream(
                    self.rate, 0, device.index, self._channels, "float32", "low", callback=self._fill
                )
            start_or_close_stream(self._stream)
        except library.PortAudioError as error:
            raise TonewireError(
                f"Cannot open the output {device.name!r} ({error.args[0]}). Pick another from `tonewire devices`."
            ) from error

    def play(self, block: Floats, rate: int) -> None:
        """Mono or stereo."""
        if block.shape[1] != self._channels:
            block = np.repeat(block.mean(axis=1, keepdims=True), self._channels, axis=1)
        if rate != self._from_rate:
            import soxr

            self._from_rate = rate
            self._resampler = (
                soxr.ResampleStream(rate, self.rate, self._channels, quality="LQ") if rate != self.rate else None
            )
        block = self._resampler.resample_chunk(np.ascontiguousarray(block)) if self._resampler else block
        if len(block) and self._put - self._taken < _MOST_AHEAD_SECONDS * self.rate:
            self._queue.append(self._limited(block))
            self._put += len(block)

    def close(self) -> None:
        close_stream(self._stream)

    def _limited(self, block: Floats) -> Floats:
        """The gain falls as soon as a sample needs it to, and climbs back slowly."""
        needed = CEILING / np.maximum(np.abs(block).max(axis=1), CEILING)
        climb = np.arange(1, len(block) + 1) / (_RELEASE_SECONDS * self.rate)
        gains = np.exp(np.minimum(np.minimum.accumulate(np.log(needed) - climb), np.log(self._gain)) + climb)
        self._gain = float(gains[-1])
        self.limited_seconds = self.limited_seconds + len(block) / self.rate if self._gain < 0.95 else 0.0
        return np.asarray(block * gains[:, None], np.float32)

    def _fill(self, out: Floats, frames: int, *_: object) -> None:
        out[:] = 0
        waiting, starting = self._put - self._taken, not self._flowing
        if waiting >= (frames if self._flowing else frames + _AHEAD_SECONDS * self.rate):
            done = 0
            while done < frames:
                block = self._queue.popleft()
                part = block[: frames - done]
                out[done : done + len(part)], done = part, done + len(part)
                if len(part) < len(block):
                    self._queue.appendleft(block[len(part) :])
            self._taken += frames
            self._flowing = waiting >= 2 * frames
            if starting or not self._flowing:  # it fades in, and fades out before it runs dry
                out *= ramp(frames)[:: 1 if starting else -1]
        if self.tone_hz or self._sounding_hz:
            out += self._tone(frames)
            np.clip(out, -CEILING, CEILING, out=out)

    def _tone(self, frames: int) -> Floats:
        was_hz, wanted_hz = self._sounding_hz, self.tone_hz or 0.0
        turns = self._turns + (wanted_hz or was_hz) / self.rate * np.arange(1, frames + 1)
        self._turns, self._sounding_hz = turns[-1] % 1, wanted_hz
        sound = (np.sin(2 * np.pi * np.outer(turns, (1, 2, 3))) @ _TONE_PARTIALS)[:, None]
        return np.asarray(
            sound if was_hz and wanted_hz else sound * ramp(frames)[:: 1 if wanted_hz else -1], np.float32
        )
