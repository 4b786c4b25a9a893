"""The base class of audio sources, and a source for an array."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from ..config.settings import HIGHEST_RATE, LONGEST_HOURS, LOWEST_RATE, MAX_CHANNELS
from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..dsp.resample import hop_end

BLOCK_FRAMES = 8192
WAIT_SECONDS = 0.1  # a live source with nothing to give yields an empty block this often
_MAX_CATCH_UP_SECONDS = 0.25  # so that a paced source does not rush after it was held up


class Source(ABC):
    """A stream of audio. Its constructor refuses a rate, a number of channels or a length that is past the limits."""

    live = False  # whether it comes at its own pace
    sample_type = "FLOAT"  # as libsndfile names it
    stall_blocks = 10  # how many empty blocks end the notes
    dropouts = lost_frames = 0
    arrived_at: float | None = None  # when the last block came from a device, by time.monotonic
    warning: str | None = None  # known once the blocks have ended

    def __init__(self, name: str, rate: int, channels: int, frames: int | None = None) -> None:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise TonewireError(f"{name} has a rate of {rate} Hz, and the limits are 8 to 384 kHz. Resample it.")
        if not 1 <= channels <= MAX_CHANNELS:
            raise TonewireError(f"{name} has {channels} channels, and the limit is {MAX_CHANNELS}. Pick some out.")
        self.name = name
        self.rate = int(rate)
        self.channels = channels
        self.frames = frames  # None if the length is unknown
        self._check_length(frames or 0)

    @property
    def length_tolerance_frames(self) -> int:
        """By how much a file may fall short of its declared length, as lossy ones do: a tenth of a second."""
        return self.rate // 10

    @abstractmethod
    def blocks(self) -> Iterator[Floats]:
        """Yield float32 blocks of shape (frames, channels). While it waits, yield an empty one every WAIT_SECONDS."""

    def blocks_from(self, frame: int) -> Iterator[Floats]:
        """In place of `blocks`, yield those from a frame on. Each that must be read to get there gives an empty one."""
        for block in self.blocks():
            yield block[frame:]
            frame = max(0, frame - len(block))

    def counted_blocks(self, progress: Callable[[float], object]) -> Iterator[Floats]:
        """Yield the blocks, up to the limit on a file's length. `progress` is told the share that has been read."""
        frames = 0
        for block in self.blocks():
            frames += len(block)
            self._check_length(frames)
            progress(frames / self.frames if self.frames else 0)
            yield block

    def _check_length(self, frames: int) -> None:
        if frames > LONGEST_HOURS * 3600 * self.rate:
            raise TonewireError(f"{self.name} is longer than the limit of {LONGEST_HOURS} hours. Cut it into parts.")

    def close(self) -> None:  # noqa: B027
        """Release the source's descriptors, threads and processes. It may be called twice."""

    @contextmanager
    def _closed_on_error(self) -> Iterator[None]:
        """Guard the rest of a constructor that has opened something, since no caller could close it."""
        try:
            yield
        except BaseException:
            self.close()
            raise


class ArraySource(Source):
    """Samples of shape (frames,) or (frames, channels): floats, or PCM integers of up to 32 bits."""

    def __init__(self, samples: ArrayLike, rate: int, name: str = "array") -> None:
        array = np.asarray(samples)
        if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
            raise TonewireError("The samples are not audio. Give numbers of shape (frames,) or (frames, channels).")
        if array.dtype.kind != "f" and array.itemsize > 4:
            raise TonewireError("The samples are 64-bit integers, whose scale is unknown. Give floats, int16 or int32.")
        self._samples = array[:, None] if array.ndim == 1 else array
        if self._samples.shape[1] > MAX_CHANNELS >= len(array):
            raise TonewireError("The samples seem to be (channels, frames). Give their transpose, samples.T.")
        super().__init__(name, rate, self._samples.shape[1])

    def blocks(self) -> Iterator[Floats]:
        for start in range(0, len(self._samples), BLOCK_FRAMES):
            yield to_floats(self._samples[start : start + BLOCK_FRAMES])


def cut_short(name: str, seconds: float) -> str:
    """Return the warning for a truncated file."""
    return f"{name} is cut short or damaged, and is read as far as {seconds:.2f} s. Copy it again if there was more."


def to_floats(samples: ArrayLike) -> Floats:
    """Return samples as float32. Integers are taken as PCM, with the whole of their type's range."""
    array = np.asarray(samples)
    if array.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return array.astype(np.float32, copy=False)
    scaled = array / 2.0 ** (8 * array.itemsize - 1)
    if array.dtype.kind == "u":
        scaled -= 1
    return np.asarray(scaled, np.float32)


def paced(source: Source) -> Iterator[Floats]:
    """Yield the source's blocks in real time, a hop at a time."""
    step = hop_end(1, source.rate)
    due = time.monotonic()
    for block in source.blocks():
        for start in range(0, len(block) or 1, step):
            part = block[start : start + step]
            catch_up_seconds = _MAX_CATCH_UP_SECONDS if len(part) else 0
            due = max(due + len(part) / source.rate, time.monotonic() - catch_up_seconds)
            time.sleep(max(0.0, due - time.monotonic()))
            yield part
