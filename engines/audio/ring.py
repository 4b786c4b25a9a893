"""The buffer between PortAudio's callback and the engine."""

from __future__ import annotations

import threading
from contextlib import suppress

import numpy as np

from ..dsp.arrays import Floats
from ..dsp.resample import HOPS_PER_SECOND, hop_end

_MOST_BEHIND_SECONDS = 0.3


class Ring:
    """One thread writes bytes and one reads frames. The reader is woken only when a hop is complete."""

    def __init__(self, rate: int, channels: int) -> None:
        self._rate, self._channels, self._frame_bytes = rate, channels, 4 * channels
        self._bytes = bytearray(2 * rate * self._frame_bytes)
        self._written = self._read = 0
        self._wake_at = 1
        self.skips = self.skipped_frames = 0
        self._empty = threading.Lock()
        self._empty.acquire()

    def write(self, data: bytes) -> None:
        start, size = self._written % len(self._bytes), len(data)
        fits = min(size, len(self._bytes) - start)
        self._bytes[start : start + fits] = data[:fits]
        if fits < size:
            self._bytes[: size - fits] = data[fits:]
        self._written += size
        if self._written >= self._wake_at:
            with suppress(RuntimeError):  # it was released already
                self._empty.release()

    def read(self, timeout_seconds: float) -> Floats:
        """All that is new. A reader far behind skips whole hops, since late notes are worse than lost ones."""
        self._empty.acquire(timeout=timeout_seconds)
        end, second_bytes = self._written, self._rate * self._frame_bytes
        if end - self._read > _MOST_BEHIND_SECONDS * second_bytes:
            hops = (end - self._read) * HOPS_PER_SECOND // second_bytes - 10
            self._read += hop_end(hops, self._rate) * self._frame_bytes
            self.skips, self.skipped_frames = self.skips + 1, self.skipped_frames + hop_end(hops, self._rate)
        start, size = self._read % len(self._bytes), end - self._read
        data = self._bytes[start : start + size]
        data += self._bytes[: size - len(data)]
        self._read = end
        self._wake_at = hop_end(end * HOPS_PER_SECOND // second_bytes + 1, self._rate) * self._frame_bytes
        return np.frombuffer(data, np.float32).reshape(-1, self._channels)
