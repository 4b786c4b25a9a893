"""Copies a take from a box, over the link that carries its live notes."""

from __future__ import annotations

import base64
import filecmp
import queue
import shlex
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ..diagnostics.errors import TonewireError
from ..protocol.events import Event
from ..protocol.requests import GetTakePart, Request
from ..protocol.status import Status, TakePart
from ..storage.take_names import SUFFIXES, is_take_name, numbered_stems

# One part is on its way at a time, and the notes wait behind it. So its size follows the delay that it adds.
_MIN_PART_BYTES = 2048
_TARGET_DELAY_SECONDS = 0.02
_SIZE_STEP = 1.25
_MIN_REQUEST_SECONDS = 0.003  # a box drops a client that floods it
_RETRY_SECONDS = 3.0  # a request is lost while the link is down
_MAX_TRIES = 20

Progress = Callable[[float], object]  # is told the share that is done, and may raise to give up


class TakeFetcher:
    def __init__(self, request: Callable[[Request], None], folder: Path, host: str) -> None:
        """The takes go into `folder`."""
        self._request = request
        self._folder = folder
        self._host = host
        self._box_sends_takes = False
        self._parts: queue.SimpleQueue[TakePart] = queue.SimpleQueue()
        self._one_at_a_time = threading.Lock()
        self._fetched: dict[str, Path] = {}
        self._part_bytes = _MIN_PART_BYTES
        self._least_round_trip_seconds = float("inf")

    def observe(self, event: Event) -> None:
        """Take each event from the box."""
        if isinstance(event, TakePart):
            self._parts.put(event)
        elif isinstance(event, Status):
            self._box_sends_takes = event.sends_takes

    def fetch(self, take: str, progress: Progress) -> Path:
        """Copy the take whose .wav has that path on the box, with its log. Return the path of the .wav here."""
        remote = PurePosixPath(take)
        if not is_take_name(remote.name):
            command = shlex.join(["tonewire", "review", take])
            raise TonewireError(f"{self._host} sends only its takes. Copy the file here, or run there: {command}")
        if not self._box_sends_takes:
            command = shlex.join(["tonewire", "transcribe", take])
            raise TonewireError(
                f"{self._host} is too old to send takes. Update tonewire there, or run there: {command}"
            )
        with self._one_at_a_time:
            if not (take in self._fetched and self._fetched[take].exists()):
                try:
                    self._fetched[take] = self._fetch_files(remote.stem, progress)
                except OSError as error:
                    remedy = "Make room, or give another --takes."
                    raise TonewireError(f"Cannot put the take in {self._folder}: {error.strerror}. {remedy}") from error
            return self._fetched[take]

    def _fetch_files(self, stem: str, progress: Progress) -> Path:
        """No file is replaced: a take of the same name that differs makes this one take the next free name."""
        self._folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".fetching-", dir=self._folder, ignore_cleanup_errors=True) as scratch:
            drafts = {suffix: Path(scratch, stem + suffix) for suffix in SUFFIXES}
            for suffix, draft in drafts.items():
                with draft.open("wb") as file:
                    self._copy(draft.name, file, progress if suffix == ".wav" else lambda share: progress(1))

            def is_free(own_stem: str) -> bool:
                targets = ((self._folder / (own_stem + suffix), draft) for suffix, draft in drafts.items())
                return all(not target.exists() or filecmp.cmp(target, draft, False) for target, draft in targets)

            own_stem = next(filter(is_free, numbered_stems(stem)))
            for suffix, draft in drafts.items():
                if not (target := self._folder / (own_stem + suffix)).exists():
                    draft.rename(target)
        return self._folder / f"{own_stem}.wav"

    def _copy(self, name: str, file: IO[bytes], progress: Progress) -> None:
        share = 0.0
        while share < 1:
            part = self._part(name, file.tell(), partial(progress, share))
            data = base64.b64decode(part.data)
            file.write(data)
            share = file.tell() / part.total_bytes if data else 1

    def _part(self, name: str, offset: int, before_try: Callable[[], object]) -> TakePart:
        for _ in range(_MAX_TRIES):
            before_try()
            time.sleep(_MIN_REQUEST_SECONDS)
            asked_at = time.monotonic()
            self._request(GetTakePart(name=name, offset=offset, max_bytes=self._part_bytes))
            with suppress(queue.Empty):
                part = self._parts.get(timeout=_RETRY_SECONDS)
                while (part.name, part.offset) != (name, offset):  # the late answer to an earlier request
                    part = self._parts.get(timeout=_RETRY_SECONDS)
                if part.problem:
                    raise TonewireError(f"{self._host}: {part.problem}")
                self._resize_parts(time.monotonic() - asked_at)
                return part
            self._part_bytes = _MIN_PART_BYTES
        raise TonewireError(f"The take did not come from {self._host}, where it is kept. Check the link.")

    def _resize_parts(self, round_trip_seconds: float) -> None:
        self._least_round_trip_seconds = min(self._least_round_trip_seconds, round_trip_seconds)
        has_room = round_trip_seconds - self._least_round_trip_seconds < _TARGET_DELAY_SECONDS
        wanted = round(self._part_bytes * _SIZE_STEP if has_room else self._part_bytes / _SIZE_STEP)
        self._part_bytes = min(max(wanted, _MIN_PART_BYTES), GetTakePart.MAX_BYTES)
