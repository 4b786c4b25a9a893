"""A recording as detectors want it: one channel, at their rate. It lies on disk, so that hours of it take no memory."""

from __future__ import annotations

import mmap
import sys
import tempfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np
import soxr

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.resample import RATE

_LEVELS_PER_SECOND = 20
_LIVELY = 0.1  # a channel with this share of the best one's music is mixed in
_LARGEST_SAMPLE = 6e4  # in half precision
_CHUNK_FRAMES = 1 << 16
_RESIDENT_FRAMES = 1 << 20  # after reading so many, the pages are given back


class _CacheMap(mmap.mmap):
    """The map of a cache, whose pages can be dropped and read again."""


class Audio:
    """Reads stretches of mono samples at RATE."""

    def __init__(self, samples: Floats) -> None:
        self.frames = len(samples)
        self.seconds = self.frames / RATE
        self._samples = samples
        self._frames_read = 0

    @classmethod
    def of(cls, blocks: Iterable[Floats], rate: int, channels: int) -> Audio:
        return cls(cached(blocks, rate, channels, to_rate=RATE))

    def read(self, start: int, end: int) -> Floats:
        """With silence before and after the recording."""
        samples = np.zeros(end - start, np.float32)
        first, last = max(start, 0), min(end, self.frames)
        if first < last:
            samples[first - start : last - start] = self._samples[first:last]
            self._frames_read += last - first
        if self._frames_read > _RESIDENT_FRAMES:
            self._frames_read = 0
            if sys.platform != "win32" and isinstance(self._samples.base, _CacheMap):
                self._samples.base.madvise(mmap.MADV_DONTNEED)
        return samples

    def around(self, seconds: float, length: int) -> Floats:
        start = round(seconds * RATE) - length // 2
        return self.read(start, start + length)


def cached(blocks: Iterable[Floats], rate: int, channels: int, *, to_rate: int) -> Floats:
    """Return the blocks, each of shape (frames, channels), resampled and mixed into one memory-mapped array."""
    try:
        with tempfile.TemporaryFile() as unmixed, tempfile.TemporaryFile() as mixed:
            mix = _store(_resampled(blocks, rate, to_rate, channels), unmixed, to_rate, channels)
            unmixed.seek(0)
            while data := unmixed.read(2 * channels * _CHUNK_FRAMES):
                mixed.write(np.frombuffer(data, np.float16).astype(np.float32).reshape(-1, channels).dot(mix).tobytes())
            mixed.flush()
            frames = mixed.tell() // np.float32().itemsize
            return np.ndarray(frames, np.float32, _CacheMap(mixed.fileno(), 0) if frames else None)
    except OSError as error:
        raise TonewireError(f"Cannot write a working copy: {error.strerror}. Make room, or set TMPDIR.") from error


def blocks_of(samples: Floats) -> Iterator[Floats]:
    """Yield mono samples in blocks, as `cached` takes them."""
    return (samples[start : start + _CHUNK_FRAMES, None] for start in range(0, len(samples), _CHUNK_FRAMES))


def _resampled(blocks: Iterable[Floats], rate: int, to_rate: int, channels: int) -> Iterator[Floats]:
    resampler = soxr.ResampleStream(rate, to_rate, channels, quality="MQ")
    for block in blocks:
        yield resampler.resample_chunk(np.ascontiguousarray(block))
    yield resampler.resample_chunk(np.zeros((0, channels), np.float32), last=True)


def _store(blocks: Iterable[Floats], file: IO[bytes], rate: int, channels: int) -> Floats:
    """Write every channel in half precision, and return the weights of their best mix."""
    products, powers = np.zeros((channels, channels)), [np.zeros((1, channels))]
    for block in blocks:
        file.write(np.clip(block, -_LARGEST_SAMPLE, _LARGEST_SAMPLE).astype(np.float16).tobytes())
        if channels > 1 and len(block):
            products += block.T @ block
            parts = np.array_split(block, max(1, len(block) // (rate // _LEVELS_PER_SECOND)))
            powers.append(np.array([part.var(axis=0) for part in parts]))
    return _best_mix(np.concatenate(powers[1:] or powers), products)


def _best_mix(powers: np.ndarray, products: np.ndarray) -> Floats:
    """Of the channels whose level moves, as hum's and hiss's does not; each the right way up."""
    floor, peak = np.percentile(powers, [5, 98], axis=0)
    music = peak - 2 * floor if (peak > 2 * floor).any() else peak
    mix = (music >= _LIVELY * music.max()) * np.where(products[music.argmax()] < 0, -1, 1)
    return np.asarray(mix / np.abs(mix).sum(), np.float32)
