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
from pathlib import Path

import numpy as np

from ..diagnostics.errors import TonewireError
from ..dsp.arrays import Floats
from ..protocol.events import Event, from_json
from ..storage.take_names import numbered_stems

SAMPLE_BYTES = 3
_FLUSH_SECONDS = 0.25
_MAX_QUEUED_HOPS = 3000  # hops: half a minute


class TakeWriter:
    """Writes one take, in a thread, so that a slow disk never delays a note. A failure is kept in `problem`."""

    def __init__(self, folder: Path, prefix: str, rate: int, channels: int) -> None:
        self.problem: str | None = None
        self.bytes = 0
        self._rate = rate
        self._channels = channels
        self._queue: queue.SimpleQueue[tuple[Floats | None, list[Event]]] = queue.SimpleQueue()
        self._ended = threading.Event()
        stem = f"{prefix}-{time.strftime('%Y-%m-%d-%H%M%S')}"
        names = (folder / f"{each}.wav" for each in numbered_stems(stem))
        self.path = next(path for path in names if not path.exists())
        self._thread = threading.Thread(target=self._write, daemon=True)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._sound_file = self.path.open("xb")
        except OSError as error:
            raise TonewireError(f"Cannot record into {folder}: {error.strerror}. Choose another folder.") from error
        self._thread.start()

    def add(self, block: Floats | None, events: list[Event]) -> None:
        """Queue one hop's samples, of shape (frames, channels), and its events."""
        if self._queue.qsize() > _MAX_QUEUED_HOPS:
            self.problem = "Recording stopped, since the disk cannot keep up. Record to a quicker one."
        self.bytes += 0 if block is None else SAMPLE_BYTES * block.size
        self._queue.put((block, events))

    def end(self) -> None:
        self._ended.set()

    def wait(self, seconds: float) -> bool:
        """Wait up to `seconds` after `end`, and return whether all is on disk."""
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
                    hops = [self._queue.get() for _ in range(self._queue.qsize())]
                    log.writelines(f"{event.to_json()}\n" for _, events in hops for event in events)
                    log.flush()
                    sound.writeframes(b"".join(_pcm(block) for block, _ in hops if block is not None))
                    file.flush()
        except OSError as error:
            self.problem = f"Recording stopped: {error.strerror}. {self.path.name} has what came before. Make room."


def _pcm(block: Floats) -> bytes:
    """Return the samples as 24-bit little-endian PCM."""
    integers = np.clip(np.round(block * 2.0**23), -(2**23), 2**23 - 1).astype("<i4", order="C")
    return integers.view(np.uint8).reshape(-1, 4)[:, :SAMPLE_BYTES].tobytes()


def log_of(path: str) -> str:
    """Return where the log would be of the take whose .wav or .jsonl is `path`."""
    return str(Path(path).with_suffix(".jsonl")) if path.lower().endswith(".wav") else path


def is_take_log(path: str) -> bool:
    with suppress(OSError):
        if Path(path).is_file():
            with open(path, "rb") as file:
                return file.read(64).lstrip(b"\xef\xbb\xbf").startswith(b'{"type":"start"')
    return False


def read_take_log(path: str) -> Iterator[Event]:
    """Yield the events in a take's .jsonl. A line that a crash cut short is skipped."""
    with open(path, encoding="utf-8-sig", errors="replace") as lines:
        for line in lines:
            with suppress(ValueError, KeyError, TypeError):
                if event := from_json(line):
                    yield event
