"""Sources for hearing a recording a channel at a time."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator

import numpy as np

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from .source import BLOCK_FRAMES, Source

_SAMPLE_BYTES = np.float32().itemsize


class OneChannel(Source):
    """A channel of a source, from 1, or with None all of them. Closing it leaves that source open."""

    def __init__(self, source: Source, channel: int | None) -> None:
        super().__init__(source.name, source.rate, 1 if channel else source.channels, source.frames)
        self._source = source
        self._columns = slice(channel - 1, channel) if channel else slice(None)

    def blocks(self) -> Iterator[Floats]:
        return self.blocks_from(0)

    def blocks_from(self, frame: int) -> Iterator[Floats]:
        for block in self._source.blocks_from(frame):
            yield np.ascontiguousarray(block[:, self._columns])
        self.warning = self._source.warning


class Spooled(Source):
    """A copy on disk of a source that can be read only once, such as a pipe. It may be read again and again."""

    def __init__(self, source: Source) -> None:
        try:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115
            with self._closed_on_error():
                self._file.writelines(block.tobytes() for block in source.counted_blocks(lambda share: None))
                self._file.flush()
        except OSError as error:
            raise TonewireError(f"Cannot write a working copy: {error.strerror}. Make room, or set TMPDIR.") from error
        self._frame_bytes = _SAMPLE_BYTES * source.channels
        super().__init__(source.name, source.rate, source.channels, self._file.tell() // self._frame_bytes)
        self.warning = source.warning

    def blocks(self) -> Iterator[Floats]:
        return self.blocks_from(0)

    def blocks_from(self, frame: int) -> Iterator[Floats]:
        self._file.seek(frame * self._frame_bytes)
        while data := self._file.read(BLOCK_FRAMES * self._frame_bytes):
            yield np.frombuffer(data, np.float32).reshape(-1, self.channels).copy()

    def close(self) -> None:
        self._file.close()
