"""Audio files, read in blocks. The content decides the format, and the suffix does not."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, nullcontext, suppress
from functools import partial, reduce
from pathlib import Path
from typing import BinaryIO

import soundfile

from ..diagnostics.errors import TonewireError, describe
from ..diagnostics.stderr import hushed
from ..diagnostics.system import reinstall_command
from ..dsp.arrays import Floats
from ..storage.midi_messages import MIDI_SUFFIXES, begins_like_midi
from .joined import JoinedSource, parts_of
from .pipe import ENDLESS_BYTES, PipeSource
from .source import BLOCK_FRAMES, Source, cut_short
from .timeline import Piece, conformed

RECORDING_SUFFIXES = {
    ".aac", ".ac3", ".aif", ".aifc", ".aiff", ".amr", ".ape", ".au", ".caf", ".flac", ".m4a", ".m4b", ".mka", ".mp2",
    ".mp3", ".oga", ".ogg", ".opus", ".w64", ".wav", ".wma", ".wv",
    ".3g2", ".3gp", ".avi", ".flv", ".m2ts", ".m4v", ".mkv", ".mov", ".mp4", ".mpeg", ".mpg", ".mts", ".ogv", ".webm",
    ".wmv",
}  # fmt: skip
_UNKNOWN_FRAMES = 2**62  # libsndfile reports more than this when a header gives no length
_HEAD_BYTES = 1 << 20
_SHORT_CHUNK = re.compile(r"^ *(?:data|SSND|Data Size|Riff size|riff) +: (\d+) \(should be (\d+)\)", re.MULTILINE)
_NO_LENGTH = re.compile(rb"data\0{4}(?![A-Za-z3 ]{4}).{64}", re.DOTALL)  # and what follows is not another chunk
_UNCLOSED = re.compile(
    r"wasn't closed properly|Last page lacks an end-of-stream bit|Opus.*File ended unexpectedly", re.DOTALL
)
_WAV_START = re.compile(rb"(RIFF|RIFX|RF64)....WAVE", re.DOTALL)
_MP4_START = re.compile(rb"....ftyp", re.DOTALL)
_MP3_LENGTH_HEADER = re.compile(rb"(?:Xing|Info)\0\0\0[\x03\x07\x0b\x0f]....(?P<bytes>....)", re.DOTALL)
_MP3_FIRST_FRAME_BYTES = 64  # the length header lies within these
_MP3_END_TAG_BYTES = 355  # ID3v1, with its extension
_ID3_HEADER_BYTES = 10


class _SequentialFile(soundfile.SoundFile):  # type: ignore[misc]
    """A file that never seeks. soundfile otherwise does after every read, and each seek makes an MP3 drop out."""

    def seekable(self) -> bool:
        return False


def open_file(path: str) -> Source:
    """Open a file with libsndfile where that reads all of it, and otherwise with FFmpeg."""
    try:
        with open(path, "rb", buffering=0) as file, hushed():
            head = file.read(_HEAD_BYTES)
            parts = parts_of(file, head)
            is_length_stated = _states_mp3_length(file, head)
            file.seek(0)
            sound = _SequentialFile(os.dup(file.fileno())) if len(parts) == 1 else None
    except OSError as error:
        raise TonewireError(f"Cannot open {path}: {error.strerror}. Check the name and the folder.") from error
    except soundfile.SoundFileError:
        return _with_ffmpeg(path, head)
    if sound is None:
        return JoinedSource(parts, partial(_with_ffmpeg, path, head))
    if sound.format == "MP3" and not is_length_stated:
        with sound:  # libsndfile would stop where it guesses the end to be
            source = _with_ffmpeg(path, head)
            source.sample_type = sound.subtype
        return source
    if not sound.frames and sound.format.startswith("WAV") and _NO_LENGTH.search(head):
        sound.close()  # a recorder crashed before it wrote the length
        source = PipeSource(path, rate=None, sample_format=None, channels=1)
        source.name = Path(path).name
        source.warning = f"{source.name} was not closed properly. All of it is read."
        return source
    return FileSource(Path(path).name, sound, partial(_with_ffmpeg, path, head))


def is_recording(path: Path) -> bool:
    """Whether a file is named like a recording, or opens as one whatever its name."""
    if path.suffix.lower() in RECORDING_SUFFIXES:
        return True
    try:
        open_file(str(path)).close()
    except TonewireError:
        return False
    return True


def _states_mp3_length(file: BinaryIO, head: bytes) -> bool:
    """Whether the file's first MP3 frame has a length header, and no more sound follows than that says."""
    start = 0
    if head.startswith(b"ID3"):
        start = _ID3_HEADER_BYTES + reduce(lambda size, byte: size << 7 | byte, head[6:_ID3_HEADER_BYTES], 0)
    file.seek(start)
    header = _MP3_LENGTH_HEADER.search(file.read(_MP3_FIRST_FRAME_BYTES))
    return bool(header and file.seek(0, os.SEEK_END) <= start + int.from_bytes(header["bytes"]) + _MP3_END_TAG_BYTES)


def _with_ffmpeg(path: str, head: bytes, part: range | None = None) -> Source:
    """`head` is the start of the file, which tells why one cannot be read."""
    if _WAV_START.match(head) and b"data" not in head:
        raise TonewireError(f"{path} is cut short before any sound. Copy it again.")
    if begins_like_midi(head):
        raise TonewireError(f"{path} is a MIDI file, which holds no sound. Give it to `tonewire transcribe`.")
    try:
        from .ffmpeg import FfmpegSource, SilentVideoError, UnreadableError
    except ImportError as error:
        remedy = reinstall_command("av")
        raise TonewireError(f"{path} can be read only with PyAV ({describe(error)}). Run: {remedy}") from error
    try:
        return FfmpegSource(path, part)
    except SilentVideoError:
        raise TonewireError(f"{path} has a picture, but no sound. Give another file.") from None
    except UnreadableError as error:
        if Path(path).suffix.lower() in MIDI_SUFFIXES:
            raise TonewireError(f"{path} is not a MIDI file, or its start is damaged. Save it again.") from error
        if _MP4_START.match(head) and b"mdat" in head and b"moov" not in head:
            raise TonewireError(f"{path} is cut short, and its index was at the end. Copy it again, whole.") from error
        remedy = "Convert it to WAV, FLAC, AIFF, Ogg or MP3."
        raise TonewireError(f"{path} holds no audio that can be read. {remedy}") from error


class FileSource(Source):
    """A file that libsndfile reads. That stops at the first damage, so FFmpeg reads what comes after it."""

    def __init__(self, name: str, file: soundfile.SoundFile, with_ffmpeg: Callable[[], Source]) -> None:
        self._file = file
        self._opened = ExitStack()
        self._opened.enter_context(file)
        self._with_ffmpeg = with_ffmpeg
        frames = file.frames if file.frames < _UNKNOWN_FRAMES else None
        with self._closed_on_error():
            super().__init__(name, file.samplerate, file.channels, frames)
        self.sample_type = file.subtype

    def blocks(self) -> Iterator[Floats]:
        return self._blocks(0)

    def blocks_from(self, frame: int) -> Iterator[Floats]:
        can_seek = soundfile.SoundFile.seekable(self._file) and frame <= (self.frames or 0)
        return self._blocks(frame) if can_seek else super().blocks_from(frame)

    def _blocks(self, frames: int) -> Iterator[Floats]:
        damaged = False
        try:
            if frames:
                with hushed():
                    self._file.seek(frames)
            while len(block := self._read()):
                frames += len(block)
                yield block
        except soundfile.SoundFileError:
            damaged = True
            for block in self._blocks_after(frames):
                frames += len(block)
                yield block
        if damaged or frames < (self.frames or 0) - self.length_tolerance_frames or self._log_shows_truncation():
            self.warning = cut_short(self.name, frames / self.rate)

    def close(self) -> None:
        self._opened.close()

    def _read(self) -> Floats:
        with hushed() if self._file.format == "MP3" else nullcontext():  # that decoder prints a line for every flaw
            block: Floats = self._file.read(BLOCK_FRAMES, "float32", always_2d=True)
        return block

    def _blocks_after(self, frames: int) -> Iterator[Floats]:
        with suppress(TonewireError):
            source = self._opened.enter_context(closing(self._with_ffmpeg()))
            pieces = (Piece(None, source.rate, block) for block in source.blocks())
            for block in conformed(pieces, self.rate, self.channels):
                if frames < len(block):
                    yield block[max(0, frames) :]
                frames -= len(block)

    def _log_shows_truncation(self) -> bool:
        log = self._file.extra_info
        sizes = [(int(declared), int(found)) for declared, found in _SHORT_CHUNK.findall(log)]
        return bool(_UNCLOSED.search(log)) or any(found + 8 < declared < ENDLESS_BYTES for declared, found in sizes)
