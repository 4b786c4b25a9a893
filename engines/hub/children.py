"""Starts another of tonewire's processes on one end of a socket pair."""

from __future__ import annotations

import os
import re
import socket
import subprocess
import sys
from collections.abc import Sequence
from typing import IO

TONEWIRE = [sys.executable, "-P", "-m", "tonewire"]


def start_child(
    command: str, *, source: str | None, log: IO[bytes] | int = 2, also: Sequence[int] = ()
) -> tuple[subprocess.Popen[bytes], socket.socket]:
    """It has a session of its own, so that it outlives the terminal long enough to end its notes.

    It is also given the descriptor that the path `source` stands for, if there is one.
    """
    ours, theirs = socket.socketpair()
    with theirs:
        words = [*TONEWIRE, command, str(theirs.fileno())]
        if sys.platform == "win32":
            # Sockets are not inherited there, and `process` may be a launcher, so the child says who it is.
            pipe, apart = subprocess.PIPE, subprocess.CREATE_NO_WINDOW
            process = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=log, creationflags=apart)
            assert process.stdin and process.stdout
            with process.stdin:
                process.stdin.write(theirs.share(int(process.stdout.readline())))
        else:
            named = re.fullmatch(r"-|/dev/stdin|(?:/dev|/proc/self)/fd/(\d+)", source or "")
            stdin, kept = None if named else subprocess.DEVNULL, [theirs.fileno(), *also]
            kept += [int(named[1])] if named and named[1] and os.path.exists(named[0]) else []
            process = subprocess.Popen(
                words, stdin=stdin, stdout=log, stderr=log, pass_fds=kept, start_new_session=True
            )
    return process, ours


def parents_socket(descriptor: int) -> socket.socket:
    """The child's end."""
    if sys.platform == "win32":
        print(os.getpid(), flush=True)
        os.dup2(2, 1)
        return socket.fromshare(sys.stdin.buffer.read())
    os.set_inheritable(descriptor, False)
    return socket.socket(fileno=descriptor)


def end_child(process: subprocess.Popen[bytes], patience_seconds: float) -> None:
    """Once its socket is closed."""
    try:
        process.wait(patience_seconds)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
