"""Sound on standard input or a named pipe: WAV, or raw samples."""

from __future__ import annotations

import os
import queue
import struct
import threading
from collections.abc import Iterator

import numpy as np

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from .source import Source, to_floats

_TYPES = {"u8": "u1", "s16le": "<i2", "s24le": "V3", "s32le": "<i4", "f32le": "<f4", "f64le": "<f8"}
_WAV_FORMATS = {(1, 8): "u8", (1, 16): "s16le", (1, 24): "s24le", (1, 32): "s32le", (3, 32): "f32le", (3, 64): "f64le"}
_EXTENSIBLE = 0xFFFE
ENDLESS_BYTES = 0x7FFF0000  # recorders that cannot know their length write 0, or about this much
_NOT_WAV = "What is piped in is not PCM or float WAV. For raw samples, give - with --rate and --format."


class PipeSource(Source):
    def __init__(self, path: str, rate: int | None, sample_format: str | None, channels: int) -> None:
        name = "standard input" if path == "-" else path
        try:
            descriptor = os.dup(0) if path == "-" else os.open(path, os.O_RDONLY)
        except OSError as error:
            raise TonewireError(f"Cannot read {name}: {error.strerror}. Pipe sound into it.") from error
        if os.isatty(descriptor):
            raise TonewireError("Standard input is a terminal. Pipe sound in: arecord -f cd | tonewire listen -")
        self._descriptor = descriptor
        self._bytes_left = float("inf")
        if rate is None:
            rate, sample_format, channels = self._read_header()
        self.format = sample_format or "s16le"
        self._type = np.dtype(_TYPES[self.format])
        self.live = not os.path.isfile(descriptor)
        super().__init__(name, rate, channels)

    def blocks(self) -> Iterator[Floats]:
        # A thread reads, so that a pipe which goes quiet cannot keep the engine from ending its notes.
        chunks: queue.Queue[bytes] = queue.Queue(4)
        threading.Thread(target=self._read_all, args=(chunks,), daemon=True).start()
        frame_bytes, pending = self._type.itemsize * self.channels, b""
        while True:
            try:
                if not (chunk := chunks.get(timeout=0.1)):
                    return
                pending += chunk
            except queue.Empty:
                pass
            whole = len(pending) - len(pending) % frame_bytes
            yield self._decode(pending[:whole])
            pending = pending[whole:]

    def _read_all(self, chunks: queue.Queue[bytes]) -> None:
        frame_bytes = self._type.itemsize * self.channels
        most = 65536 // frame_bytes * frame_bytes  # whole frames, so that another engine could take over
        try:
            while chunk := os.read(self._descriptor, int(min(most, self._bytes_left))):
                self._bytes_left -= len(chunk)
                chunks.put(chunk)
        finally:
            os.close(self._descriptor)
            chunks.put(b"")

    def _decode(self, data: bytes) -> Floats:
        samples = np.frombuffer(data, self._type)
        if self._type.itemsize == 3:
            samples = np.pad(np.frombuffer(data, "u1").reshape(-1, 3), ((0, 0), (1, 0))).view("<i4")
        return to_floats(samples).reshape(-1, self.channels)

    def _read_header(self) -> tuple[int, str, int]:
        start, form = self._read(12), b""
        if start[:4] not in (b"RIFF", b"RF64") or start[8:] != b"WAVE":
            raise TonewireError(_NOT_WAV)
        while True:
            name, size = struct.unpack("<4sI", self._read(8))
            if name == b"data":
                break
            content = self._read(size + size % 2)
            form = content if name == b"fmt " else form
        if 0 < size < ENDLESS_BYTES:
            self._bytes_left = size
        kind, channels, rate, bits, subtype = struct.unpack_from("<HHI6xH8xH", form.ljust(26, b"\0"))
        if not (sample_format := _WAV_FORMATS.get((subtype if kind == _EXTENSIBLE else kind, bits))):
            raise TonewireError(_NOT_WAV)
        return rate, sample_format, channels

    def _read(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            if not (more := os.read(self._descriptor, min(65536, count - len(data)))):
                raise TonewireError(_NOT_WAV)
            data += more
        return bytes(data)
