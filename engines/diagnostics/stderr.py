"""Keeps the messages of C libraries (ALSA, JACK, RtMidi, the MP3 decoder) off standard error, and no one else's."""

from __future__ import annotations

import io
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

_STDERR = 2
_SINK_BYTES = 64


class _Redirection:
    """One redirection that all threads share: the first to enter makes it, and the last to leave undoes it."""

    def __init__(self) -> None:
        self.owns_descriptor = False
        self._lock = threading.RLock()
        self._users = 0
        self._undo = ExitStack()

    def enter(self) -> None:
        with self._lock:
            if not self._users:
                self._undo.enter_context(_descriptor_silenced() if self.owns_descriptor else _c_stream_silenced())
            self._users += 1

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._undo.close()


_redirection = _Redirection()


def claim_stderr() -> None:
    """Let `hushed` redirect descriptor 2. Only tonewire's own processes call this, once, as they start.

    `sys.stderr` moves to a copy of the descriptor, so that what other threads print meanwhile still arrives.
    """
    if (stream := sys.stderr) is None or stream is not sys.__stderr__:
        return
    with suppress(OSError):
        copy = io.FileIO(os.dup(_STDERR), "w", closefd=False)
        if sys.platform != "win32":  # a console there needs Python's own stream
            sys.stderr = io.TextIOWrapper(
                copy, getattr(stream, "encoding", None), "backslashreplace", write_through=True
            )
        _redirection.owns_descriptor = True


@contextmanager
def hushed() -> Iterator[None]:
    """Discard what C libraries print to standard error inside the block. Blocks may nest, and threads may overlap.

    In a program that uses the API, descriptor 2 is never touched: only C's `stderr` stream is replaced, where the C
    library allows it. That does not reach C++'s `std::cerr`, which RtMidi uses.
    """
    _redirection.enter()
    try:
        yield
    finally:
        _redirection.leave()


def hush_for_good() -> None:
    """The same for the rest of the process, except on Windows, where it would silence Python too."""
    if sys.platform != "win32":
        _redirection.enter()


@contextmanager
def _descriptor_silenced() -> Iterator[None]:
    original = os.dup(_STDERR)
    try:
        with open(os.devnull, "wb") as null:
            os.dup2(null.fileno(), _STDERR)
        yield
    finally:
        os.dup2(original, _STDERR)
        os.close(original)


@contextmanager
def _c_stream_silenced() -> Iterator[None]:
    if not (streams := _c_streams()):
        yield
        return
    variable, sink = streams
    original = variable.value
    variable.value = sink
    try:
        yield
    finally:
        variable.value = original


@cache
def _c_streams() -> tuple[Any, int] | None:
    """Return C's `stderr` variable and a stream that discards its input, or None where the variable is constant."""
    import ctypes

    if os.name != "posix":
        return None
    libc = ctypes.CDLL(None)
    with suppress(AttributeError, ValueError):
        if sys.platform == "darwin" or hasattr(libc, "gnu_get_libc_version"):
            variable = ctypes.c_void_p.in_dll(libc, "__stderrp" if sys.platform == "darwin" else "stderr")
            libc.fmemopen.restype = ctypes.c_void_p
            # It is never closed, since another thread may still be writing to it.
            if sink := libc.fmemopen(None, ctypes.c_size_t(_SINK_BYTES), b"w+"):
                return variable, sink
    return None
