"""A recording as the networks want it: one channel at 16 kHz. It lies on disk, so that hours of it take no memory."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable

import numpy as np
import soxr

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.resample import RATE

_LEVEL_FRAMES = RATE // 20
_LIVELY = 0.1  # a channel with this share of the best one's music is mixed in


class AudioCache:
    def __init__(self, blocks: Iterable[Floats], rate: int, channels: int) -> None:
        self._channels, self.frames = channels, 0
        self._products, self._powers = np.zeros((channels, channels)), [np.zeros((1, channels))]
        try:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            resampler = soxr.ResampleStream(rate, RATE, channels, quality="MQ")
            for block in blocks:
                self._write(resampler.resample_chunk(np.ascontiguousarray(block)))
            self._write(resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True))
            self._file.flush()
        except OSError as error:
            raise TonewireError(f"Cannot write a working copy: {error.strerror}. Make room, or set TMPDIR.") from error
        self._mix = self._best_mix()

    @property
    def seconds(self) -> float:
        return self.frames / RATE

    def read(self, start: int, end: int) -> Floats:
        """With silence before and after the recording."""
        samples = np.zeros(end - start, np.float32)
        first, last = max(start, 0), min(end, self.frames)
        if first < last:
            self._file.seek(2 * self._channels * first)
            stored = np.frombuffer(self._file.read(2 * self._channels * (last - first)), np.float16)
            samples[first - start : last - start] = stored.astype(np.float32).reshape(-1, self._channels).dot(self._mix)
        return samples

    def around(self, seconds: float, length: int) -> Floats:
        start = round(seconds * RATE) - length // 2
        return self.read(start, start + length)

    def close(self) -> None:
        self._file.close()

    def _write(self, block: Floats) -> None:
        self._file.write(np.clip(block, -6e4, 6e4).astype(np.float16).tobytes())
        self.frames += len(block)
        if self._channels > 1 and len(block):
            self._products += block.T @ block
            parts = np.array_split(block, max(1, len(block) // _LEVEL_FRAMES))
            self._powers.append(np.array([part.var(axis=0) for part in parts]))

    def _best_mix(self) -> Floats:
        """Of the channels whose level moves, as hum's and hiss's does not; each the right way up."""
        powers = np.concatenate(self._powers[1:] or self._powers)
        floor, peak = np.percentile(powers, [5, 98], axis=0)
        music = peak - 2 * floor if (peak > 2 * floor).any() else peak
        mix = (music >= _LIVELY * music.max()) * np.where(self._products[music.argmax()] < 0, -1, 1)
        return np.asarray(mix / np.abs(mix).sum(), np.float32)
