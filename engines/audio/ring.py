"""The ring buffer between PortAudio's callback and the engine."""

from __future__ import annotations

import ctypes
import os
import select
import sys
import threading
import time
from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from ..dsp import kernel
from ..dsp.arrays import Floats
from ..dsp.resample import HOPS_PER_SECOND, hop_end
from ..processes.priority import Priority, request_real_time

_MAX_LAG_SECONDS = 0.3
_HOPS_KEPT = 10  # after a skip
_BUFFER_SECONDS = 2


class RingReader(ABC):
    """The engine's side. A subclass has the callback, which writes float32 frames from another thread."""

    def __init__(self, rate: int, channels: int) -> None:
        self._rate = rate
        self._channels = channels
        self._frame_bytes = 4 * channels
        self._bytes = bytearray(_BUFFER_SECONDS * rate * self._frame_bytes)
        self._read = 0
        self.arrived_at = 0.0  # when the last frame that was read was written, by time.monotonic
        self.overflows = 0  # that PortAudio has reported
        self.skips = self.skipped_frames = 0

    @abstractmethod
    def open_stream(self, sounddevice: Any, **options: Any) -> Any:
        """Return an input stream, not yet started, whose callback writes to this ring."""

    def read(self, timeout_seconds: float) -> Floats:
        """Return all new frames, as (frames, channels).

        A reader that is far behind skips whole hops, since late notes are worse than lost ones.
        """
        end = self._wait(timeout_seconds)
        bytes_per_second = self._rate * self._frame_bytes
        if end - self._read > _MAX_LAG_SECONDS * bytes_per_second:
            hops = (end - self._read) * HOPS_PER_SECOND // bytes_per_second - _HOPS_KEPT
            self._read += hop_end(hops, self._rate) * self._frame_bytes
            self.skips += 1
            self.skipped_frames += hop_end(hops, self._rate)
        start = self._read % len(self._bytes)
        size = end - self._read
        data = self._bytes[start : start + size]
        if len(data) < size:
            data += self._bytes[: size - len(data)]
        self._read = end
        return np.ndarray((size // self._frame_bytes, self._channels), np.float32, data)

    def close(self) -> None:  # noqa: B027
        """Release what the callback uses, once it will never be called again. It may be called twice."""

    @abstractmethod
    def _wait(self, timeout_seconds: float) -> int:
        """Wait for a write, note when it came, and return how many bytes have been written in all."""


class Ring(RingReader):
    """With a callback in Python."""

    def __init__(self, rate: int, channels: int) -> None:
        super().__init__(rate, channels)
        self._written = 0
        self._may_be_real_time = True
        self._last_write = (0, 0.0)  # how many bytes had been written, and when
        self._empty = threading.Lock()
        self._empty.acquire()

    def open_stream(self, sounddevice: Any, **options: Any) -> Any:
        return sounddevice.RawInputStream(callback=self.write, **options)

    def write(self, data: Any, frames: int, times: object, flags: object) -> None:
        # Each time, since the hub may have lowered this thread.
        self._may_be_real_time = self._may_be_real_time and request_real_time(Priority.CALLBACK)
        start = self._written % len(self._bytes)
        size = len(data)
        fits = min(size, len(self._bytes) - start)
        self._bytes[start : start + fits] = data[:fits]
        if fits < size:
            self._bytes[: size - fits] = data[fits:]
        self._written += size
        self._last_write = (self._written, time.monotonic())
        if flags:
            self.overflows += 1
        if self._empty.locked():  # only this thread releases it
            self._empty.release()

    def _wait(self, timeout_seconds: float) -> int:
        self._empty.acquire(timeout=timeout_seconds)
        written, self.arrived_at = self._last_write
        return written


class _CaptureState(ctypes.Structure):
    """The `Ring` of kernel/capture.h."""

    _fields_ = (
        ("bytes", ctypes.POINTER(ctypes.c_char)),
        *((name, ctypes.c_int) for name in ("size", "frame_bytes", "counter", "priority", "position", "overflows")),
        ("written_at", ctypes.c_double),
    )


if sys.platform == "linux":

    class CompiledRing(RingReader):
        """With the callback of kernel/capture.h, so that the sound server's thread never waits for the GIL."""

        def __init__(self, rate: int, channels: int) -> None:
            super().__init__(rate, channels)
            self._counter = open(os.eventfd(0), "rb", buffering=0)  # noqa: SIM115
            self._poller = select.poll()
            self._poller.register(self._counter, select.POLLIN)
            self.state = _CaptureState(
                bytes=(ctypes.c_char * len(self._bytes)).from_buffer(self._bytes),
                size=len(self._bytes),
                frame_bytes=self._frame_bytes,
                counter=self._counter.fileno(),
                priority=Priority.CALLBACK,
            )

        def open_stream(self, sounddevice: Any, **options: Any) -> Any:
            # sounddevice offers this base class to libraries that have a callback in C.
            state = sounddevice._ffi.cast("void *", ctypes.addressof(self.state))
            return sounddevice._StreamBase("input", callback=kernel.capture_address(), userdata=state, **options)

        def close(self) -> None:
            self._counter.close()

        def _wait(self, timeout_seconds: float) -> int:
            if not self._poller.poll(1000 * timeout_seconds):
                return self._read
            written = self._read + os.eventfd_read(self._counter.fileno())
            self.arrived_at = self.state.written_at
            self.overflows = self.state.overflows
            return written


def new_ring(rate: int, channels: int) -> RingReader:
    if sys.platform == "linux" and kernel.instruction_set:
        return CompiledRing(rate, channels)
    return Ring(rate, channels)
