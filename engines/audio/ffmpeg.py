"""Phones' .m4a, and other files that only ffmpeg reads."""

from __future__ import annotations

import os
import re
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..diagnostics.errors import TonewireError
from ..diagnostics.system import install_command
from ..dsp.arrays import Floats
from .source import BLOCK_FRAMES, Source, cut_short

# Playlists are left out, since they would have ffmpeg open other files and addresses.
_CONTAINERS = "mov,matroska,aac,amr,asf,caf,wav,w64,aiff,mp3,ogg,flac,wv,ape,avi"
_SIGNATURES = re.compile(rb"....ftyp|\x1aE\xdf\xa3|#!AMR|0&\xb2u|caff|wvpk|MAC |\xff[\xf0\xf1\xf8\xf9]", re.DOTALL)
_CUT_BEFORE_SOUND = re.compile(rb"(RIFF|RIFX|RF64)....WAVE", re.DOTALL)
_AU_HEADER = struct.Struct(">4xI8xII")  # where the samples start, the rate and the channels


class FfmpegSource(Source):
    """A file that an ffmpeg process decodes to 32-bit floats."""

    def __init__(self, path: str, first_bytes: bytes) -> None:
        """`first_bytes` are the start of the file, which tell why one cannot be read."""
        unreadable = f"{path} holds no audio that can be read. Convert it to WAV, FLAC, AIFF, Ogg or MP3."
        if _CUT_BEFORE_SOUND.match(first_bytes) and b"data" not in first_bytes:
            raise TonewireError(f"{path} is cut short before any sound. Copy it again.")
        if not shutil.which("ffmpeg"):
            needed = f"{path} can be read only with ffmpeg. Install it: {install_command('ffmpeg')}"
            raise TonewireError(needed if _SIGNATURES.match(first_bytes) else unreadable)
        command = ["ffmpeg", "-nostdin", "-nostats", "-loglevel", "level+info", "-format_whitelist", _CONTAINERS]
        command += ["-i", f"file:{os.path.abspath(path)}", "-map", "0:a:0", "-c:a", "pcm_f32be", "-f", "au", "-"]
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=self._log, start_new_session=True)
        assert self._process.stdout
        self._output = self._process.stdout
        with self._closed_on_error():
            if len(header := self._output.read(_AU_HEADER.size)) < _AU_HEADER.size:
                self._process.wait()
                cut = f"{path} is cut short, and its index was at the end. Copy it again, whole."
                raise TonewireError(
                    cut if first_bytes[4:8] == b"ftyp" and "moov atom not" in self._log_text() else unreadable
                )
            start, rate, channels = _AU_HEADER.unpack(header)
            self._output.read(start - len(header))
            duration = re.search(r"Duration: (\d+):(\d+):([\d.]+)", self._log_text())
            seconds = duration and 3600 * int(duration[1]) + 60 * int(duration[2]) + float(duration[3])
            super().__init__(Path(path).name, rate, channels, round(seconds * rate) if seconds else None)

    def blocks(self) -> Iterator[Floats]:
        frames = 0
        frame_bytes = 4 * self.channels
        while count := len(data := self._output.read(BLOCK_FRAMES * frame_bytes)) // frame_bytes:
            frames += count
            yield np.frombuffer(data, ">f4", count * self.channels).astype(np.float32).reshape(count, -1)
        failed = self._process.wait() or "[error]" in self._log_text()
        if failed and frames < (self.frames or np.inf) - self.length_tolerance_frames:
            self.warning = cut_short(self.name, frames / self.rate)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._output.close()
        self._log.close()

    def _log_text(self) -> str:
        self._log.seek(0)
        return self._log.read().decode(errors="replace")
