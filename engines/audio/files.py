"""Audio files, read in blocks."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path

import soundfile

from ..dsp.arrays import Floats
from ..errors import TonewireError
from ..settings import LONGEST_HOURS
from ..system import hushed
from .source import BLOCK_FRAMES, Source

_UNKNOWN_FRAMES = 2**62  # libsndfile reports more than this when a header gives no length


class _OnwardFile(soundfile.SoundFile):  # type: ignore[misc]
    """soundfile seeks after every read if it can, and each seek makes an MP3 drop out for a moment."""

    def seekable(self) -> bool:
        return False


class FileSource(Source):
    def __init__(self, path: str) -> None:
        try:
            with open(path, "rb") as file, hushed():
                # By descriptor, so that the content decides the format and the suffix does not.
                self._file = _OnwardFile(os.dup(file.fileno()))
        except OSError as error:
            raise TonewireError(f"Cannot open {path}: {error.strerror}. Check the name and the folder.") from error
        except soundfile.SoundFileError as error:
            raise TonewireError(
                f"{path} holds no audio that can be read. Convert it to WAV, FLAC, AIFF, Ogg or MP3."
            ) from error
        super().__init__(Path(path).name, self._file.samplerate, self._file.channels)
        if LONGEST_HOURS * 3600 * self.rate < self._file.frames < _UNKNOWN_FRAMES:
            raise TonewireError(f"{path} is longer than the limit of {LONGEST_HOURS} hours. Cut it into parts.")

    def blocks(self) -> Iterator[Floats]:
        frames = 0
        try:
            while len(block := self._file.read(BLOCK_FRAMES, dtype="float32", always_2d=True)):
                frames += len(block)
                yield block
        except soundfile.SoundFileError as error:
            raise TonewireError(
                f"{self.name} is damaged after {frames / self.rate:.1f} s. Copy or export it again."
            ) from error

    def close(self) -> None:
        self._file.close()
