"""The app's end of a review: it fetches the take if that is on a box, and starts the review's two processes."""

from __future__ import annotations

import queue
import subprocess
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..diagnostics.error_log import report_unexpected
from ..diagnostics.errors import TonewireError
from ..processes.children import start_child
from ..protocol.events import Event
from ..protocol.link import Link, encode
from ..protocol.requests import Request
from ..protocol.review import EditTake, NotesFound, PlayerRequest, ReviewProgress, ShowPart, TakeSummary, TranscribeTake
from ..protocol.status import Stopped
from .fetching import TakeFetcher

_FLUSH_SECONDS = 2.0


class _Closed(Exception):
    """The app has no more use for the review."""


class _Child:
    """A process that is sent its messages by a thread, since a long one would hold up the app."""

    def __init__(self, command: str) -> None:
        self._command = command
        self._outbox: queue.SimpleQueue[Request | Event | None] = queue.SimpleQueue()
        self._sender: threading.Thread | None = None

    def send(self, message: Request | Event) -> None:
        self._outbox.put(message)

    def close(self) -> None:
        """Disconnect once all has been sent."""
        self._outbox.put(None)
        if sender := self._sender:
            sender.join(_FLUSH_SECONDS)

    def events(self, first: TranscribeTake) -> Iterator[Event]:
        """Start the process, and yield its events until it exits. Raise `TonewireError` if it reports a failure."""
        process, connection = start_child(self._command, log=subprocess.DEVNULL)
        link = Link(connection)
        link.request(first)
        sender = threading.Thread(target=self._send_all, args=(link,), daemon=True)
        sender.start()
        self._sender = sender
        try:
            for event in link.events():
                if isinstance(event, Stopped):
                    event.raise_problem()
                yield event
        finally:
            link.disconnect()
            process.wait()
            connection.close()

    def _send_all(self, link: Link) -> None:
        for message in iter(self._outbox.get, None):
            link.send(encode(message))
        link.disconnect()


class ReviewLink:
    def __init__(self, first: TranscribeTake, fetcher: TakeFetcher | None) -> None:
        """With a `fetcher`, the take's path is one on the box."""
        self._events: deque[Event] = deque()
        self._transcriber, self._player = _Child("private-review"), _Child("private-player")
        self._closed = False
        self._has_answered = threading.Event()
        threading.Thread(target=self._transcribe, args=(first, fetcher), daemon=True).start()

    def wait_until_open(self) -> None:
        """Raise `TonewireError` if the take cannot be opened."""
        self._has_answered.wait()
        if isinstance(event := self._events[0], Stopped):
            event.raise_problem()

    def new_events(self) -> list[Event]:
        return [self._events.popleft() for _ in range(len(self._events))]

    def request(self, request: Request) -> None:
        if not isinstance(request, PlayerRequest):
            self._transcriber.send(request)
        if isinstance(request, PlayerRequest | EditTake | ShowPart):
            self._player.send(request)

    def close(self) -> None:
        self._closed = True
        self._transcriber.close()
        self._player.close()

    def _transcribe(self, first: TranscribeTake, fetcher: TakeFetcher | None) -> None:
        with self._reporting_failure():
            if fetcher:
                first = replace(first, take=str(fetcher.fetch(first.take, self._on_fetched)))
            player = threading.Thread(target=self._play, args=(first,), daemon=True)
            for event in self._transcriber.events(first):
                self._events.append(event)
                self._has_answered.set()
                if isinstance(event, NotesFound | TakeSummary):
                    self._player.send(event)
                    if player.ident is None:  # only now, so that its imports do not delay the first notes
                        player.start()
            raise TonewireError(f"The transcription stopped. Nothing is lost: run `tonewire transcribe {first.take}`.")

    def _play(self, first: TranscribeTake) -> None:
        with self._reporting_failure():
            for event in self._player.events(first):
                self._events.append(event)
            raise TonewireError("The player stopped. Nothing is lost.")

    @contextmanager
    def _reporting_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if not self._closed:
                failure = error if isinstance(error, TonewireError) else TonewireError(report_unexpected(error))
                self._events.append(Stopped.from_error(failure))
                self._has_answered.set()

    def _on_fetched(self, share: float) -> None:
        if self._closed:
            raise _Closed
        self._events.append(ReviewProgress(work="Fetching the take", share=share))
