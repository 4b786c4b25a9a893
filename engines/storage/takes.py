"""A take on disk: NAME.wav has the sound, and NAME.jsonl has the events, as `listen --json` prints them.

Both are brought up to date several times a second, the WAV's header too, so a crash loses next to nothing.
"""

from __future__ import annotations

import queue
import threading
import time
import wave
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..protocol.events import Event, from_json

SAMPLE_BYTES = 3
_FLUSH_SECONDS = 0.25
_MOST_WAITING = 3000  # hops: half a minute


class TakeWriter:
    """A thread does the writing, so that a slow disk never delays a note."""

    def __init__(self, folder: Path, prefix: str, rate: int, channels: int) -> None:
        self.problem: str | None = None
        self.bytes = 0
        self._rate, self._channels = rate, channels
        self._waiting: queue.SimpleQueue[tuple[Floats | None, list[Event]]] = queue.SimpleQueue()
        self._ended = threading.Event()
        stem = f"{prefix}-{time.strftime('%Y-%m-%d-%H%M%S')}"
        names = (folder / f"{stem}{f'-{number}' * (number > 1)}.wav" for number in count(1))
        self.path = next(path for path in names if not path.exists())
        self._thread = threading.Thread(target=self._write, daemon=True)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._sound_file = self.path.open("xb")
        except OSError as error:
            raise TonewireError(f"Cannot record into {folder}: {error.strerror}. Choose another folder.") from error
        self._thread.start()

    def add(self, block: Floats | None, events: list[Event]) -> None:
        if self._waiting.qsize() > _MOST_WAITING:
            self.problem = "Recording stopped, since the disk cannot keep up. Record to a quicker one."
        self.bytes += 0 if block is None else SAMPLE_BYTES * block.size
        self._waiting.put((block, events))

    def end(self) -> None:
        self._ended.set()

    def wait(self, seconds: float) -> bool:
        """Whether all is on disk."""
        self._thread.join(seconds)
        return not self._thread.is_alive()

    def _write(self) -> None:
        try:
            with (
                self._sound_file as file,
                wave.open(file, "wb") as sound,
                self.path.with_suffix(".jsonl").open("w", encoding="utf-8") as log,
            ):
                sound.setparams((self._channels, SAMPLE_BYTES, self._rate, 0, "NONE", ""))
                last = False
                while not last:
                    last = self._ended.wait(_FLUSH_SECONDS)
                    hops = [self._waiting.get() for _ in range(self._waiting.qsize())]
                    log.writelines(f"{event.to_json()}\n" for _, events in hops for event in events)
                    log.flush()
                    sound.writeframes(b"".join(_pcm(block) for block, _ in hops if block is not None))
                    file.flush()
        except OSError as error:
            self.problem = f"Recording stopped: {error.strerror}. {self.path.name} has what came before. Make room."


def _pcm(block: Floats) -> bytes:
    whole = np.clip(np.round(block * 2.0**23), -(2**23), 2**23 - 1).astype("<i4", order="C")
    return whole.view(np.uint8).reshape(-1, 4)[:, :SAMPLE_BYTES].tobytes()


def is_take_log(path: str) -> bool:
    with suppress(OSError):
        if Path(path).is_file():
            with open(path, "rb") as file:
                return file.read(64).lstrip(b"\xef\xbb\xbf").startswith(b'{"type":"start"')
    return False


def read_take_log(path: str) -> Iterator[Event]:
    """A line that a crash cut short is skipped."""
    with open(path, encoding="utf-8-sig", errors="replace") as lines:
        for line in lines:
            with suppress(ValueError, KeyError, TypeError):
                if event := from_json(line):
                    yield event
