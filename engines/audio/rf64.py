"""Turns a WAV file that has outgrown its 32-bit sizes into RF64 (EBU Tech 3306), with no room needed for a copy."""

from __future__ import annotations

import os
import struct
from pathlib import Path

_RIFF_HEADER_BYTES = 12
_CHUNK_HEADER_BYTES = 8
_SEE_DS64 = b"\xff" * 4  # in place of a 32-bit size
_DS64 = struct.Struct("<4sIQQQI")  # its name and size; the sizes of the file and the data; the frames; an empty table
_MOVE_BYTES = 1 << 20


def convert_to_rf64(path: Path, *, frames: int, data_bytes: int) -> None:
    """Insert a ds64 chunk, in place. The data chunk must be the file's last."""
    with path.open("r+b") as file:
        file_bytes = file.seek(0, os.SEEK_END)
        for start in reversed(range(_RIFF_HEADER_BYTES, file_bytes, _MOVE_BYTES)):
            file.seek(start)
            piece = file.read(min(_MOVE_BYTES, file_bytes - start))
            file.seek(start + _DS64.size)
            file.write(piece)
        file_bytes += _DS64.size
        ds64 = _DS64.pack(
            b"ds64", _DS64.size - _CHUNK_HEADER_BYTES, file_bytes - _CHUNK_HEADER_BYTES, data_bytes, frames, 0
        )
        file.seek(0)
        file.write(b"RF64" + _SEE_DS64 + b"WAVE" + ds64)
        data_start = file_bytes - data_bytes - data_bytes % 2  # a chunk is padded to an even length
        file.seek(data_start - len(_SEE_DS64))
        file.write(_SEE_DS64)
