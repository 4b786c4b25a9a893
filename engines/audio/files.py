"""Audio files, read in blocks. The content decides the format, and the suffix does not."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path

import soundfile

from ..diagnostics.errors import TonewireError
from ..diagnostics.stderr import hushed
from ..dsp.arrays import Floats
from .ffmpeg import FfmpegSource
from .pipe import ENDLESS_BYTES, PipeSource
from .source import BLOCK_FRAMES, Source, cut_short

AUDIO_SUFFIXES = {
    ".aac", ".aif", ".aifc", ".aiff", ".amr", ".au", ".caf", ".flac", ".m4a", ".mp3", ".oga", ".ogg", ".opus", ".w64",
    ".wav", ".wma",
}  # fmt: skip
_SIGNATURES = re.compile(rb"(RIFF|RIFX|RF64)....WAVE|FORM....AIF|fLaC|OggS|ID3[\2-\4]|\.snd|....ftypM4A", re.DOTALL)
_UNKNOWN_FRAMES = 2**62  # libsndfile reports more than this when a header gives no length
_HEAD_BYTES = 1 << 20
_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|Data Size|Riff size|riff) +: (\d+) \(should be (\d+)\)", re.MULTILINE)
_NO_LENGTH = re.compile(rb"data\0{4}(?![A-Za-z3 ]{4}).{64}", re.DOTALL)  # and what follows is not another chunk
_UNCLOSED = re.compile(r"wasn't closed properly|Last page lacks an end-of-stream bit")


class _SequentialFile(soundfile.SoundFile):  # type: ignore[misc]
    """A file that never seeks. soundfile otherwise does after every read, and each seek makes an MP3 drop out."""

    def seekable(self) -> bool:
        return False


def open_file(path: str) -> Source:
    """Open a file with libsndfile or, failing that, with ffmpeg."""
    try:
        with open(path, "rb", buffering=0) as file, hushed():
            head = file.read(_HEAD_BYTES)
            file.seek(0)
            sound = _SequentialFile(os.dup(file.fileno()))
    except OSError as error:
        raise TonewireError(f"Cannot open {path}: {error.strerror}. Check the name and the folder.") from error
    except soundfile.SoundFileError:
        return FfmpegSource(path, head)
    if not sound.frames and sound.format.startswith("WAV") and _NO_LENGTH.search(head):
        sound.close()  # a recorder crashed before it wrote the length
        source = PipeSource(path, rate=None, sample_format=None, channels=1)
        source.name = Path(path).name
        source.warning = f"{source.name} was not closed properly. All of it is read."
        return source
    guessed_length = sound.format == "MP3" and not re.search(rb"(Xing|Info)\0\0\0", head)
    return FileSource(Path(path).name, sound, length_is_exact=not guessed_length)


def recordings_in(folder: Path) -> list[Path]:
    """Return the files at any depth that are named like audio, or begin like it. Hidden ones are left out."""
    paths = (path for path in sorted(folder.rglob("*")) if path.is_file())
    shown = (path for path in paths if not any(part.startswith(".") for part in path.relative_to(folder).parts))
    return [path for path in shown if path.suffix.lower() in AUDIO_SUFFIXES or _begins_like_audio(path)]


def _begins_like_audio(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return bool(_SIGNATURES.match(file.read(12)))
    return False


class FileSource(Source):
    """A file that libsndfile reads."""

    def __init__(self, name: str, file: soundfile.SoundFile, *, length_is_exact: bool) -> None:
        self._file = file
        frames = file.frames if file.frames < _UNKNOWN_FRAMES else None
        with self._closed_on_error():
            super().__init__(name, file.samplerate, file.channels, frames)
        self.sample_type = file.subtype
        self._expected_frames = (frames or 0) if length_is_exact else 0

    def blocks(self) -> Iterator[Floats]:
        frames = 0
        damaged = False
        try:
            while len(block := self._read()):
                frames += len(block)
                yield block
        except soundfile.SoundFileError:
            damaged = True
        if damaged or frames < self._expected_frames - self.length_tolerance_frames or self._log_shows_truncation():
            self.warning = cut_short(self.name, frames / self.rate)

    def close(self) -> None:
        self._file.close()

    def _read(self) -> Floats:
        with hushed() if self._file.format == "MP3" else nullcontext():  # that decoder prints a line for every flaw
            block: Floats = self._file.read(BLOCK_FRAMES, "float32", always_2d=True)
        return block

    def _log_shows_truncation(self) -> bool:
        log = self._file.extra_info
        sizes = [(int(declared), int(found)) for declared, found in _SHORT_CHUNK.findall(log)]
        return bool(_UNCLOSED.search(log)) or any(found + 8 < declared < ENDLESS_BYTES for declared, found in sizes)
