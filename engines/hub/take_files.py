"""Sends the takes, and no other file, to subscribers, without blocking the hub."""

from __future__ import annotations

import base64
import os
import shlex
import stat
import threading
from pathlib import Path
from typing import BinaryIO

from ..diagnostics.errors import TonewireError
from ..protocol.events import Notice
from ..protocol.link import encode
from ..protocol.requests import GetTakePart
from ..protocol.status import Private, TakePart
from ..storage.take_names import is_take_name
from .event_loop import EventLoop
from .subscribers import Subscriber


class TakeFiles:
    def __init__(self, loop: EventLoop, folder: Path | None) -> None:
        self._loop = loop
        self._folder = folder
        self._waiting: set[Subscriber] = set()

    def send(self, request: GetTakePart, subscriber: Subscriber) -> None:
        """Read the part in a thread, since a disk may be slow. A subscriber's next request must wait for it."""

        def reply(line: bytes) -> None:
            self._waiting.discard(subscriber)
            subscriber.send(line)

        def read(folder: Path) -> None:
            line = encode(read_take_part(folder, request))
            self._loop.call_soon(lambda: reply(line))

        if self._folder and subscriber not in self._waiting:
            self._waiting.add(subscriber)
            threading.Thread(target=read, args=(self._folder,), daemon=True).start()


def read_take_part(folder: Path, request: GetTakePart) -> TakePart:
    """Read from a regular file that lies directly in `folder` and has a take's name, unless that take is private."""
    name = request.name[: Notice.MAX_MESSAGE_CHARACTERS]
    try:
        with _open_take_file(folder, name) as file:
            total_bytes = file.seek(0, os.SEEK_END)
            file.seek(min(max(request.offset, 0), total_bytes))
            data = file.read(min(max(request.max_bytes, 0), request.MAX_BYTES))
        _check_not_private(folder, name)  # after reading, since a new take's log is empty until it has sound
    except TonewireError as error:
        return TakePart(name=name, offset=request.offset, problem=str(error))
    except OSError as error:
        problem = f"Cannot read the take {name}: {error.strerror}. Record another."
        return TakePart(name=name, offset=request.offset, problem=problem)
    return TakePart(name=name, offset=request.offset, total_bytes=total_bytes, data=base64.b64encode(data).decode())


def _open_take_file(folder: Path, name: str) -> BinaryIO:
    """Open a take's .wav or .jsonl. A link is not followed."""
    if not (is_take_name(name) and stat.S_ISREG((folder / name).lstat().st_mode)):
        raise TonewireError(f"{name!r} is not a take. Only the takes in the server's own folder can be fetched.")
    return open(folder / name, "rb")


def _check_not_private(folder: Path, name: str) -> None:
    with _open_take_file(folder, Path(name).with_suffix(".jsonl").name) as log:
        log.readline()
        if log.readline().strip() == Private().to_json().encode():
            command = shlex.join(["tonewire", "transcribe", str((folder / name).with_suffix(".wav"))])
            raise TonewireError(f"A take of a file that a client chose is not sent. Run there: {command}")
