"""A file as a live source, which can be paused and sought."""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..config.settings import LONGEST_HOURS
from ..diagnostics.errors import check_range
from ..dsp.arrays import Floats
from ..dsp.resample import hop_end
from .files import open_file
from .source import Source

_PAUSE_POLL_SECONDS = 0.02
_PREVIEW_SECONDS = 0.3  # what leads up to a place that is sought during a pause is played, so that the screens show it


class Transport(Source):
    """It yields a hop at a time, and is to be controlled between two hops. Once it has ended, it can be played again.

    A pause or a seek yields empty blocks, and the first of those ends the notes.
    """

    stall_blocks = 1

    def __init__(self, path: str) -> None:
        self._path = path
        self._file = open_file(path)
        super().__init__(self._file.name, self._file.rate, self._file.channels, self._file.frames)
        self.is_paused = False
        self._position = 0  # in frames
        self._is_sought = False
        self._has_ended = False

    def status(self, at: float) -> dict[str, Any]:
        """Return `Status.transport`, when the pipeline has consumed `at` seconds."""
        return {
            "at": at,
            "seconds": round(self._position / self.rate, 3),
            "length_seconds": round(self.frames / self.rate, 3) if self.frames else None,
            "paused": self.is_paused or self._has_ended,
        }

    def control(self, *, paused: bool | None = None, seconds: float | None = None) -> None:
        """Pause or play, and seek. At its end the file plays from the start."""
        if seconds is not None:
            check_range("The position", seconds, 0, LONGEST_HOURS * 3600, "seconds")
        elif self._has_ended:
            seconds = 0
        if seconds is not None:
            self._position = round(min(seconds * self.rate, self.frames or np.inf))
            self._is_sought = True
        self.is_paused = self.is_paused or self._has_ended if paused is None else paused
        self._has_ended = False

    def blocks(self) -> Iterator[Floats]:
        nothing = np.zeros((0, self.channels), np.float32)
        hops = self._hops(0)
        frame = 0  # the next to be yielded
        while True:
            if self._is_sought:
                self._is_sought = False
                frame = max(0, self._position - round(_PREVIEW_SECONDS * self.rate) * self.is_paused)
                self._file.close()
                self._file = open_file(self._path)
                hops = self._hops(frame)
                yield nothing
            elif self.is_paused and frame >= self._position:
                yield nothing
                time.sleep(_PAUSE_POLL_SECONDS)
            elif (hop := next(hops, None)) is not None:
                frame += len(hop)
                self._position = self._position if self.is_paused else max(self._position, frame)
                yield hop
            elif self.is_paused:
                frame = self._position
            else:
                break
        self._has_ended = True
        self.warning = self._file.warning

    def close(self) -> None:
        self._file.close()
        self._is_sought = True  # which opens it again

    def _hops(self, first_frame: int) -> Iterator[Floats]:
        step = hop_end(1, self.rate)
        is_seeking = True
        for block in self._file.blocks_from(first_frame):
            is_seeking = is_seeking and not len(block)
            if is_seeking:  # which may take seconds, and requests are handled between blocks
                yield block
            yield from (block[start : start + step] for start in range(0, len(block), step))
