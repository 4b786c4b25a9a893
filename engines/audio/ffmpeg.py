"""Phones' .m4a, the sound of videos, and other files that FFmpeg's libraries read, by way of PyAV."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from itertools import chain, dropwhile
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.audio.plane import AudioPlane
from av.container import InputContainer
from av.stream import Disposition

from ..dsp.arrays import Floats
from .source import Source, cut_short, to_floats
from .timeline import Piece, conformed, on_timeline

# Runs of frames with no timestamps. FFmpeg only guesses their length, from the first frames' bit rate.
_BARE_STREAMS = ("aac", "ac3", "amr", "dts", "eac3", "loas", "mp3", "truehd")
# These state no length, and their clocks jump where two files were joined.
_BROADCAST_STREAMS = ("mpeg", "mpegts")
_CONTAINERS = (
    "aiff", "ape", "asf", "au", "avi", "caf", "dsf", "dv", "flac", "flv", "matroska", "mov", "mpc", "mpc8", "mxf",
    "nut", "ogg", "rm", "tak", "tta", "w64", "wav", "wtv", "wv",
)  # fmt: skip
_INDEXED = ("matroska,webm", "mov,mp4,m4a,3gp,3g2,mj2")  # their timestamps are right after a seek
# Playlists and the network's protocols are left out, since they would have FFmpeg open other files and addresses.
_OPTIONS = {
    "format_whitelist": ",".join(_BARE_STREAMS + _BROADCAST_STREAMS + _CONTAINERS),
    "protocol_whitelist": "file,subfile",
}
# Before version 19, which has no such option, PyAV refuses a file whose tags are not UTF-8.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}
_SAMPLE_TYPES = {"u8": "u1", "s16": "i2", "s32": "i4", "s64": "i8", "flt": "f4", "dbl": "f8"}

_CLOCK_JUMP_SECONDS = 10.0
_SEEK_LEAD_SECONDS = 0.5  # in which a decoder settles
_ENCODER_DELAY_SECONDS = 0.15  # sound that starts no longer than this before the picture is the encoder's padding
_SHORTFALL_SECONDS = 1.0  # by how much a whole file may end before its stated length
# By how much the sound may stray from its timestamps. With no picture to keep to, only a real gap is worth a cut.
_VIDEO_TOLERANCE_SECONDS, _SOUND_TOLERANCE_SECONDS = 0.04, 0.25


class UnreadableError(Exception):
    """FFmpeg can decode no sound from the file."""


class SilentVideoError(UnreadableError):
    """The file has a picture, and no sound."""


class FfmpegSource(Source):
    """A file's sound, on the file's own timeline: silence stands where it starts after the picture, or has a gap."""

    def __init__(self, path: str, part: range | None = None) -> None:
        """`part` is the bytes to read, if not all."""
        url = f"file:{os.path.abspath(path)}"
        self._url = f"subfile,,start,{part.start},end,{part.stop},,:{url}" if part else url
        self._opened = ExitStack()
        self._is_damaged = False
        self._end_seconds = 0.0  # of the packets so far, of any stream
        with self._closed_on_error():
            try:
                self._container = self._open()
                self._format = self._container.format.name
                self._stated_seconds = self._length_seconds()
                self._pieces = self._decode(_main_sound(self._container))
                self._first = next(self._pieces)
            except (av.FFmpegError, OSError, StopIteration) as error:
                raise UnreadableError from error
            start_seconds, rate, samples = self._first
            # Matroska counts its length from time 0, and a piece of a broadcast may start hours later.
            seconds = self._stated_seconds - ((start_seconds or 0) if self._format.startswith("matroska") else 0)
            super().__init__(Path(path).name, rate, samples.shape[1], round(seconds * rate) if seconds > 0 else None)

    def blocks(self) -> Iterator[Floats]:
        return self._blocks(chain([self._first], self._pieces), 0)

    def blocks_from(self, frame: int) -> Iterator[Floats]:
        lead_seconds = frame / self.rate - _SEEK_LEAD_SECONDS
        if lead_seconds > 0 and self._format in _INDEXED:
            stream = _main_sound(self._container)
            with suppress(av.FFmpegError):
                self._container.seek(round((self._start_seconds + lead_seconds) * av.time_base))
                return self._blocks(self._decode(stream), frame)
        return super().blocks_from(frame)

    def _blocks(self, pieces: Iterator[Piece], first_frame: int) -> Iterator[Floats]:
        if self._format not in _BARE_STREAMS:
            pieces = self._on_timeline(pieces, self._start_seconds + first_frame / self.rate)
        frames = first_frame
        for block in conformed(pieces, self.rate, self.channels):
            frames += len(block)
            yield block
        if self._is_damaged or self._end_seconds < self._stated_seconds - _SHORTFALL_SECONDS:
            self.warning = cut_short(self.name, frames / self.rate)

    def close(self) -> None:
        self._opened.close()

    def _open(self) -> InputContainer:
        container: InputContainer = av.open(self._url, "r", container_options=_OPTIONS, **_LENIENT_TAGS)
        return self._opened.enter_context(container)

    def _length_seconds(self) -> float:
        """Return the file's length, or 0 if it is unknown."""
        if self._format in _BROADCAST_STREAMS:
            return 0.0
        if self._format not in _BARE_STREAMS:
            return (self._container.duration or 0) / av.time_base
        stream = _main_sound(self._container)
        ticks = sum(packet.duration or 0 for packet in self._container.demux(stream))
        self._container = self._open()
        return float(ticks * (stream.time_base or 0))

    def _decode(self, stream: av.AudioStream) -> Iterator[Piece]:
        """Yield each frame of the stream. Like a player, pass over a packet that cannot be decoded."""
        for packet in self._packets():
            if packet.stream is not stream:
                continue
            try:
                frames = stream.decode(packet)
            except av.FFmpegError:
                self._is_damaged |= self._format != "mp3"  # there it is a tag, between files that were joined
                continue
            yield from (Piece(frame.time, frame.rate, _samples(frame)) for frame in frames)

    def _packets(self) -> Iterator[av.Packet[Any]]:
        try:
            for packet in self._container.demux():
                if packet.pts is not None and packet.time_base:
                    end_seconds = float((packet.pts + (packet.duration or 0)) * packet.time_base)
                    self._end_seconds = max(self._end_seconds, end_seconds)
                yield packet
        except (av.FFmpegError, OSError):
            self._is_damaged = True

    @property
    def _start_seconds(self) -> float:
        """The timestamp of the first frame that is yielded."""
        sound_start = self._first.seconds or 0.0
        picture_start = _picture_start_seconds(self._container)
        starts_with_picture = picture_start is not None and picture_start < sound_start + _ENCODER_DELAY_SECONDS
        return picture_start if picture_start is not None and starts_with_picture else sound_start

    def _on_timeline(self, pieces: Iterator[Piece], start_seconds: float) -> Iterator[Piece]:
        picture_start = _picture_start_seconds(self._container)
        is_broadcast = self._format in _BROADCAST_STREAMS
        return on_timeline(
            dropwhile(lambda piece: _ends_before(piece, start_seconds), pieces),
            start_seconds=start_seconds,
            tolerance_seconds=_SOUND_TOLERANCE_SECONDS if picture_start is None else _VIDEO_TOLERANCE_SECONDS,
            longest_gap_seconds=_CLOCK_JUMP_SECONDS if is_broadcast else self._stated_seconds or math.inf,
        )


def _ends_before(piece: Piece, seconds: float) -> bool:
    return piece.seconds is not None and piece.seconds + len(piece.samples) / piece.rate <= seconds


def _main_sound(container: InputContainer) -> av.AudioStream:
    """Return the sound track that a player would pick: the default one, or the first."""
    if not container.streams.audio and container.streams.video:
        raise SilentVideoError
    if not (streams := [stream for stream in container.streams.audio if stream.codec_context]):
        raise UnreadableError
    return next((stream for stream in streams if stream.disposition & Disposition.default), streams[0])


def _picture_start_seconds(container: InputContainer) -> float | None:
    """Return when the video starts, or None if there is none. Cover art does not count."""
    for stream in container.streams.video:
        if stream.start_time is not None and stream.time_base and not stream.disposition & Disposition.attached_pic:
            return float(stream.start_time * stream.time_base)
    return None


def _samples(frame: av.AudioFrame) -> Floats:
    """Return a frame's samples, of shape (frames, channels). Older PyAVs' `to_ndarray` crashes on 8 planes."""
    channels, sample_type = frame.layout.nb_channels, _SAMPLE_TYPES[frame.format.packed.name]
    plane_count = channels if frame.format.is_planar else 1
    count = frame.samples * channels // plane_count
    buffers: list[Any] = [AudioPlane(frame, index) for index in range(plane_count)]  # not typed as buffers in PyAV
    planes = [np.frombuffer(buffer, sample_type, count) for buffer in buffers]
    return to_floats(np.stack(planes, axis=1).reshape(frame.samples, channels))
