"""What every source of sound has in common, and the simplest one."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.arrays import Floats
from ..dsp.resample import hop_end
from ..errors import TonewireError
from ..settings import HIGHEST_RATE, LOWEST_RATE, MOST_CHANNELS

BLOCK_FRAMES = 8192


class Source(ABC):
    live = False  # whether it comes at its own pace

    def __init__(self, name: str, rate: int, channels: int) -> None:
        if not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise TonewireError(f"{name} has a rate of {rate} Hz, and the limits are 8 to 384 kHz. Resample it.")
        if not 1 <= channels <= MOST_CHANNELS:
            raise TonewireError(f"{name} has {channels} channels, and the limit is {MOST_CHANNELS}. Pick some out.")
        self.name, self.rate, self.channels = name, int(rate), channels

    @abstractmethod
    def blocks(self) -> Iterator[Floats]:
        """Float32 blocks of shape (frames, channels). One that has to wait yields empty ones meanwhile."""

    def close(self) -> None:  # noqa: B027
        """May be called twice."""


class ArraySource(Source):
    def __init__(self, samples: ArrayLike, rate: int, name: str = "array") -> None:
        array = np.asarray(samples)
        if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
            raise TonewireError("The samples are not audio. Give numbers of shape (frames,) or (frames, channels).")
        if array.dtype.kind != "f" and array.itemsize > 4:
            raise TonewireError("The samples are 64-bit integers, whose scale is unknown. Give floats, int16 or int32.")
        self._samples = array[:, None] if array.ndim == 1 else array
        if self._samples.shape[1] > MOST_CHANNELS >= len(array):
            raise TonewireError("The samples seem to be (channels, frames). Give their transpose, samples.T.")
        super().__init__(name, rate, self._samples.shape[1])

    def blocks(self) -> Iterator[Floats]:
        for start in range(0, len(self._samples), BLOCK_FRAMES):
            yield to_floats(self._samples[start : start + BLOCK_FRAMES])


def to_floats(samples: ArrayLike) -> Floats:
    """Integers are taken as PCM, with the whole of their type's range."""
    array = np.asarray(samples)
    if array.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return array.astype(np.float32, copy=False)
    scaled = array / 2.0 ** (8 * array.itemsize - 1) - (array.dtype.kind == "u")
    return np.asarray(scaled, np.float32)


def paced(source: Source) -> Iterator[Floats]:
    """The source's blocks, at the speed of the music."""
    step, due = hop_end(1, source.rate), time.monotonic()
    for block in source.blocks():
        for start in range(0, len(block) or 1, step):
            part = block[start : start + step]
            due = max(due + len(part) / source.rate, time.monotonic() - 0.25)  # no rush after a pause
            time.sleep(max(0.0, due - time.monotonic()))
            yield part
