"""Reads text files in whatever encoding and line ends an editor saved them with."""

from __future__ import annotations

import codecs
import tomllib
from pathlib import Path
from typing import Any

from ..diagnostics.errors import TonewireError

LARGEST_BYTES = 1 << 20
_BYTE_ORDER_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
          codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}  # fmt: skip


def read_bytes(path: Path, largest_bytes: int | None = LARGEST_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest_bytes + 1 if largest_bytes else -1)
    except OSError as error:
        raise TonewireError(f"Cannot open {path}: {error.strerror}. Check the name and its permissions.") from error
    if largest_bytes and len(data) > largest_bytes:
        raise TonewireError(f"{path} is over the limit of {largest_bytes >> 20} MB. Check that it is the right file.")
    return data


def encoding_of(data: bytes) -> str:
    """Guess the encoding: by a byte order mark or null bytes, then UTF-8 if that fits, or else Windows-1252."""
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None):
        return marked
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoded(data: bytes) -> str:
    """Return the text, with Unix line ends and without no-break spaces."""
    text = data.decode(encoding_of(data), "replace").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ").lstrip("\ufeff").rstrip("\x1a")


def read_text(path: Path, largest_bytes: int | None = LARGEST_BYTES) -> str:
    return decoded(read_bytes(path, largest_bytes))


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise TonewireError(
            f"{path} is not TOML: {error}. Write lines like a4 = 442, with text in 'single quotes'."
        ) from error
