"""Writes audio files, in the format that the suffix names."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
import soundfile

from ..diagnostics.errors import SettingError, TonewireError, unknown
from ..dsp.arrays import Floats
from ..storage.outputs import atomic_write
from .rf64 import convert_to_rf64
from .source import BLOCK_FRAMES
from .timeline import resampled

# libsndfile's format and codec, the most channels, and the rates if not all will do
_FORMATS: dict[str, tuple[str, str | None, int, tuple[int, ...]]] = {
    ".wav": ("WAV", None, 64, ()),
    ".flac": ("FLAC", None, 8, ()),
    ".ogg": ("OGG", "VORBIS", 64, ()),
    ".opus": ("OGG", "OPUS", 64, (8000, 12000, 16000, 24000, 48000)),
    ".mp3": ("MP3", "MPEG_LAYER_III", 2, (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)),
}
_SAMPLE_BYTES = {"PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_MAX_32_BIT_BYTES = 0xFFF00000  # a WAV's header and an MP3's have their sizes in 32 bits
_MAX_FLAC_FRAMES = (1 << 36) - 1
_HIGHEST_VORBIS_RATE = 192000
_MAX_COMPRESSION_LEVEL = 0.99
_NORMAL_PEAK = 10 ** (-1 / 20)


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise SettingError(unknown("audio format", path.suffix, _FORMATS))


class AudioWriter:
    """Writes one file. It resamples to `rate` if the format lacks the input's."""

    def __init__(
        self, path: Path, rate: int, channels: int, *, like: str = "FLOAT", frames: int = 0, quality: float = 6
    ) -> None:
        """`like` is the sample type to keep. `frames` is about how many will come, and `quality` is from 0 to 10."""
        check_suffix(path)
        self._path = path
        self._input_rate = rate
        self._channels = channels
        self._quality = quality
        self._format, codec, most_channels, rates = _FORMATS[path.suffix.lower()]
        if channels > most_channels:
            raise SettingError(f"{path.suffix} holds at most {most_channels} channels, not {channels}. Write a .wav.")
        self.rate = next((each for each in rates if each >= rate), rates[-1]) if rates else rate
        self.rate = min(self.rate, _HIGHEST_VORBIS_RATE) if codec == "VORBIS" else self.rate
        self._subtype = codec or _lossless_subtype(self._format, like)
        self.keeps_overs = self._subtype in ("FLOAT", "DOUBLE")
        if self._format == "WAV" and self._sample_bytes(frames) > _MAX_32_BIT_BYTES:
            self._format = "RF64"

    def write(self, blocks: Iterable[Floats], *, force: bool, normalize: bool = False) -> float:
        """Write blocks of shape (frames, channels). Return their peak, as it was before any clipping."""
        peak = 0.0
        lossy = self._format in ("OGG", "MP3")
        level = {"compression_level": min(_MAX_COMPRESSION_LEVEL, 1 - self._quality / 10)} if lossy else {}
        if self.rate != self._input_rate:
            blocks = resampled(blocks, self._input_rate, self.rate, self._channels)
        with atomic_write(self._path, force=force) as draft, draft.open("w+b", buffering=0) as file:
            try:
                with soundfile.SoundFile(
                    file.fileno(),
                    "w",
                    samplerate=self.rate,
                    channels=self._channels,
                    subtype=self._subtype,
                    format=self._format,
                    closefd=False,
                    **level,
                ) as sound:
                    for block in _normalized(blocks, self._channels, draft.parent) if normalize else blocks:
                        peak = max(peak, float(np.abs(block).max(initial=0)))
                        sound.write(block if self.keeps_overs else np.clip(block, -1, 1))
                        self._check_length(sound.frames, file.tell())
                    if not (frames := sound.frames):
                        raise TonewireError(f"There is no sound to write to {self._path}. Check the input.")
                _check_disk_space(file)
                if self._format == "WAV" and self._sample_bytes(frames) > _MAX_32_BIT_BYTES:  # as from a pipe
                    convert_to_rf64(draft, frames=frames, data_bytes=self._sample_bytes(frames))
            except (soundfile.SoundFileError, AssertionError) as error:  # it asserts that all was written
                _check_disk_space(file)
                raise TonewireError(f"Cannot write {self._path} ({error}). Try another format.") from error
        return peak

    def _sample_bytes(self, frames: int) -> int:
        return frames * self._channels * _SAMPLE_BYTES[self._subtype]

    def _check_length(self, frames: int, file_bytes: int) -> None:
        """Refuse to go past what the format's header can say."""
        if self._format == "MP3" and file_bytes > _MAX_32_BIT_BYTES:
            raise TonewireError(f"{self._path} would be over an MP3's limit of 4 GB. Write .opus, .ogg or .wav.")
        if self._format == "FLAC" and frames > _MAX_FLAC_FRAMES:
            raise TonewireError(f"{self._path} would be over FLAC's limit of {_MAX_FLAC_FRAMES:,} frames. Write .wav.")


def _lossless_subtype(file_format: str, like: str) -> str:
    """Return the sample type `like` if the format can hold it, or else the nearest one."""
    if like in _SAMPLE_BYTES and soundfile.check_format(file_format, like):
        return like
    return "PCM_16" if like in ("PCM_U8", "PCM_S8") else "PCM_24"


def _check_disk_space(file: BinaryIO) -> None:
    """Raise `OSError` if the disk is full, which some of libsndfile's encoders do not report."""
    end = file.seek(0, 2)
    for _ in range(2):
        file.write(bytes(4096))
    file.truncate(end)


def _normalized(blocks: Iterable[Floats], channels: int, folder: Path) -> Iterator[Floats]:
    """Yield the blocks scaled to a peak of -1 dBFS. They wait in a temporary file in `folder`."""
    with tempfile.TemporaryFile(dir=folder) as spool:
        peak = 0.0
        for block in blocks:
            peak = max(peak, float(np.abs(block).max(initial=0)))
            spool.write(block.tobytes())
        spool.seek(0)
        while data := spool.read(4 * channels * BLOCK_FRAMES):
            yield np.frombuffer(data, np.float32).reshape(-1, channels) * np.float32(_NORMAL_PEAK / (peak or 1))
