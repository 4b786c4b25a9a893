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
_STDOUT, _STDERR = 1, 2
_DESCRIPTOR_PATH = re.compile(r"-|/dev/stdin|(?:/dev|/proc/self)/fd/(?P<descriptor>\d+)")


def start_child(
    command: str, *, source: str | None, log: IO[bytes] | int = _STDERR, pass_descriptors: Sequence[int] = ()
) -> tuple[subprocess.Popen[bytes], socket.socket]:
    """Run a hidden command, and return its process and the parent's end of the socket pair.

    The child has a session of its own, so that it outlives the terminal long enough to end its notes.
    If the path `source` names a descriptor, the child inherits that too.
    """
    parent_end, child_end = socket.socketpair()
    with child_end:
        argv = [*TONEWIRE, command, str(child_end.fileno())]
        if sys.platform == "win32":
            # Sockets are not inherited there, and `process` may be a launcher, so the child reports its own id.
            pipe = subprocess.PIPE
            process = subprocess.Popen(
                argv, stdin=pipe, stdout=pipe, stderr=log, creationflags=subprocess.CREATE_NO_WINDOW
            )
            assert process.stdin and process.stdout
            with process.stdin:
                process.stdin.write(child_end.share(int(process.stdout.readline())))
        else:
            inherited = [child_end.fileno(), *pass_descriptors]
            named = _DESCRIPTOR_PATH.fullmatch(source or "")
            if named and named["descriptor"] and os.path.exists(named[0]):
                inherited.append(int(named["descriptor"]))
            stdin = None if named else subprocess.DEVNULL
            process = subprocess.Popen(
                argv, stdin=stdin, stdout=log, stderr=log, pass_fds=inherited, start_new_session=True
            )
    return process, parent_end


def socket_to_parent(descriptor: int) -> socket.socket:
    """Return the child's end of the socket pair that `start_child` made."""
    if sys.platform == "win32":
        print(os.getpid(), flush=True)
        os.dup2(_STDERR, _STDOUT)
        return socket.fromshare(sys.stdin.buffer.read())
    os.set_inheritable(descriptor, False)
    return socket.socket(fileno=descriptor)


def reap_child(process: subprocess.Popen[bytes], timeout_seconds: float) -> None:
    """Wait for a child whose socket is closed to exit, and kill it if it does not."""
    try:
        process.wait(timeout_seconds)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
